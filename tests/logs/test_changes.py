"""A log that changes between replays, and a log that is resumed from the notes of one."""

import json
import os

import numpy as np
import pytest

from stream_mincut.errors import InputError
from stream_mincut.logs import ReadOptions, head, open_log


def rewrite_unseen(path, content):
    """Keep the size and the time, so that only the rows can tell."""
    before = path.stat()
    path.write_text(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda path: path.unlink(), "was removed"),
        (lambda path: path.write_text("2,3,4\n5,6,7\n1,1,1\n"), "went from 12 to 18 bytes"),
        (lambda path: os.utime(path, ns=(0, 0)), "was rewritten"),
        (lambda path: rewrite_unseen(path, "2,3,7\n5,6,4\n"), "has other rows"),
        (lambda path: rewrite_unseen(path, "2,6,4\n5,3,7\n"), "has other rows"),
        (lambda path: rewrite_unseen(path, "2,3,4\n\n\n\n\n\n\n"), "had 2 rows"),
    ],
)
def test_the_file_that_changed_is_named(read, replay, saved, change, message):
    folder = saved("1,2,3\n", "a.csv").parent
    second = saved("2,3,4\n5,6,7\n", "b.csv")
    log = read(folder).log
    change(second)
    with pytest.raises(InputError, match=rf"b\.csv changed during the run: it {message}"):
        replay(log)


def test_new_files_are_left_out_with_one_notice(read, replay, saved, caplog):
    log = read(saved("1,2,3\n", "a.csv").parent).log
    saved("2,3,4\n", "b.csv")
    assert [len(replay(log)[0]) for _ in range(2)] == [1, 1]
    assert caplog.text.count("left out") == 1 and "b.csv" in caplog.text


def test_a_function_may_reorder_its_rows_but_not_change_them(read, replay):
    rows = np.random.default_rng(1).integers(50, size=(999, 4))

    def batches():
        np.random.default_rng(len(calls)).shuffle(rows)
        calls.append(1)
        for chunk in np.array_split(rows, 3 + len(calls)):
            yield dict(zip(("src", "dst", "weight", "time"), chunk.T, strict=True))

    calls = []
    log = read(batches, with_times=True).log
    assert replay(log, 3)[2]
    rows[0, 3] += 1
    with pytest.raises(InputError, match="the function batches changed"):
        replay(log)


def test_stored_notes_stand_for_a_replay(read, replay, saved, monkeypatch):
    monkeypatch.setattr(head, "HEAD_ROWS", 1)
    saved("a,b,1,5\n", "a.csv")
    second = saved("b,c,0.25,6\n", "b.csv")
    flags = {"weight": 3, "time": 4, "until": 9}
    first = read(second.parent, **flags)
    assert first.replays == 2
    assert all(array.dtype.kind in "iuf" for array in first.notes.arrays().values())

    log = open_log(second.parent, ReadOptions(**flags))
    assert json.dumps(log.identity()) == json.dumps(first.log.identity())
    for stored in (first.notes, replay(first.log)[1]):
        notes = log.notes()
        notes.restore(stored.arrays())
        assert log.finish(notes)
    last = first.batches[-1]
    assert (log.updates, log.ids(last.dst), log.weight(last.change[0])) == (2, ["c"], 0.25)
    assert replay(log)[2]
    rewrite_unseen(second, "b,d,0.25,6\n")
    with pytest.raises(InputError, match=r"b\.csv changed"):
        replay(log)


def test_identity_tells_tables_and_flags_apart():
    table = {"src": np.arange(300_000), "dst": np.arange(300_000) + 1, "weight": np.ones(300_000, int)}
    identity = open_log(table).identity()
    assert open_log(table).identity() == identity != open_log(table, ReadOptions(weight="none")).identity()
    table["weight"][-1] = 2
    assert open_log(table).identity() != identity
