"""A state is never lost, and never serves another question."""

import errno
import os
import random
import resource
import shutil

import numpy as np
import pytest

from benchmarks.crashes import kill_refreshes
from sketches.core.container import open_container, write_container
from stream_mincut import InputError
from stream_mincut.api.refresh import refresh, refreshing
from stream_mincut.engine.state_folder import FILE, KIND, VERSION


def refused(growing, message, log=None, **options):
    before = growing.contents()
    with pytest.raises(InputError, match=message):
        refresh(log or growing.log, state=growing.state, **options)
    assert growing.contents() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"core": 2}, "core"),
        ({"largest_component": True}, "largest.component"),
        ({"keep_isolated": True}, "keep.isolated"),
        ({"weight": "none"}, "weight"),
        ({"repeats": "once"}, "repeats"),
        ({"mirrored": True}, "mirrored"),
        ({"until": 5}, "until"),
        ({"seed": 2}, "seed"),
        ({"failure_probability": 1e-9}, "failure.probability"),
    ],
)
def test_other_flags_are_refused(ring, options, message):
    refused(ring, f"holds the state of a run .*{message}", **options)


def test_another_log_is_refused_and_another_spelling_of_the_same_is_not(ring, tmp_path, monkeypatch):
    refused(ring, "holds the state of another log", shutil.copytree(ring.log, tmp_path / "copy"))
    monkeypatch.chdir(tmp_path)
    assert refresh("./log/", state="state", threads=1, memory="1MiB").seed == 1


def test_damage_anywhere_is_refused(ring):
    ring.add([(0, 2, 1)])
    data, rng = (ring.state / FILE).read_bytes(), random.Random(0)
    for place in [0, 9, 20, len(data) - 1, *rng.sample(range(len(data)), 20)]:
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]):
            (ring.state / FILE).write_bytes(damaged)
            refused(ring, "Delete the file to start again")


def rewrite(growing, version=VERSION, **changes):
    with open_container(growing.state / FILE, KIND, VERSION) as container:
        header, arrays = container.header, container.read_all()
    changed = {name: changes.get(name.replace("/", "_").replace(" ", "_"), one) for name, one in arrays.items()}
    write_container(growing.state / FILE, KIND, version, header, changed)


def test_a_later_format_is_refused(ring):
    rewrite(ring, VERSION + 1)
    refused(ring, "a later release wrote this state")


@pytest.mark.parametrize(
    "changes",
    [
        {"standing_sample_v": np.full(5, 99, np.int32)},
        {"standing_degree": np.zeros(2, np.int64)},
        {"notes_state": np.zeros(3, np.uint8)},
        {"answer": np.frombuffer(b"{}", np.uint8)},
    ],
)
def test_arrays_that_disagree_are_refused_though_their_checksum_is_right(ring, changes):
    ring.add([(0, 2, 1)])
    rewrite(ring, **changes)
    refused(ring, "damaged")


def test_one_writer_at_a_time(ring):
    question = {"core": None, "largest_component": False, "keep_isolated": False}
    with refreshing(ring.log, ring.state, question, None, {}):
        refused(ring, "another run is using this state")
    assert ring.refresh().value == 6


def test_a_full_disk_leaves_the_state_whole_and_the_rows_unread(halves, monkeypatch):
    halves.refresh()
    halves.add([(0, 399, 1)])
    before, limits = halves.contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))  # a real write that stops partway
    try:
        with pytest.raises(InputError, match="cannot keep the state"):
            halves.refresh()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(InputError, match="the disk is full"):
        patch.setattr(os, "fsync", full)
        halves.refresh()
    assert halves.contents() == before
    assert ((found := halves.refresh()).value, found.rows_read) == (8, 1)


def test_a_state_may_lie_in_the_folder_of_its_log(ring):
    assert [refresh(ring.log, state=ring.log).rows_read for _ in range(2)] == [5, 0]


@pytest.mark.parametrize(
    ("state", "message"), [("s3://bucket/state", "not a local folder"), (__file__, "it is a file")]
)
def test_a_state_needs_a_local_folder(ring, state, message):
    with pytest.raises(InputError, match=message):
        refresh(ring.log, state=state)


def test_refreshes_that_are_killed_count_each_row_once(tmp_path):
    outcomes = kill_refreshes(tmp_path, trials=3, vertices=512, degree=256)
    assert outcomes.total() == 3 and not any(fault for _, fault in outcomes)
