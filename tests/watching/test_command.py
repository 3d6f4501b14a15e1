"""`watch` as a part of a pipeline."""

import json
import signal
import subprocess
import sys

import pytest

from stream_mincut import cli
from stream_mincut.engine.threads import Threads


def words(growing, *flags):
    return ["watch", str(growing.log), "--state", str(growing.state), *map(str, flags)]


@pytest.mark.parametrize(("below", "status"), [("6", 0), ("6.5", 4)])
def test_once_prints_the_answer_and_a_light_cut_is_a_status(ring, capsys, below, status):
    ring.add([(0, 2, 1)])
    for read in (1, 0):
        assert cli.run(words(ring, "--once", "--below", below)) == status
        printed = capsys.readouterr().out
        assert "minimum cut  6 (exact)" in printed and f"read         {read} row" in printed


@pytest.mark.parametrize(
    "flags", ["--every 0", "--every nan", "--once --every 1", "--below light", "--json --report -"]
)
def test_bad_flags_are_refused_before_anything_is_saved(growing, capsys, flags):
    assert cli.run(words(growing, *flags.split())) == 2
    assert flags.split()[0] in capsys.readouterr().err and not growing.state.exists()


def test_polling_waits_for_a_cut_prints_each_change_and_ends_below_the_limit(growing, capsys, monkeypatch):
    batches = iter([[(0, 0, 1)], [(0, 1, 5), (1, 2, 9)], None, [(0, 2, 1)], None, [(0, 1, -4)]])
    monkeypatch.setattr("time.sleep", lambda seconds: (rows := next(batches)) and growing.add(rows))
    assert cli.run(words(growing, "--below", 3)) == 4
    out, err = capsys.readouterr()
    assert [line.split("minimum cut ")[1][0] for line in out.splitlines()] == ["5", "6", "2"]
    assert err.count("Still watching") == 2 and err.count("Parquet: ") == 1 and "2, is below 3" in err


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 130)])
def test_a_signal_stops_it_cleanly(ring, stop, status):
    line = [sys.executable, "-m", "stream_mincut", *words(ring, "--every", 0.05, "--json")]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert json.loads(process.stdout.readline())["rows_read"] == 0
            ring.add([(0, 1, -1)])
            assert (found := json.loads(process.stdout.readline()))["value"] == 5 and found["replayed"] is False
        finally:
            process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=30)[1] and process.returncode == status
    assert ring.refresh().rows_read == 0


def test_a_log_without_a_cut_is_not_read_again_at_each_poll(growing, monkeypatch):
    growing.add([(0, 1, 1)])
    passes, batches = [], iter([None, None, None, [(0, 1, 9)]])
    replay = Threads.replay
    monkeypatch.setattr(Threads, "replay", lambda *arguments: passes.append(1) or replay(*arguments))
    monkeypatch.setattr("time.sleep", lambda seconds: (rows := next(batches)) and growing.add(rows))
    assert cli.run(words(growing, "--core", 5, "--below", 11)) == 4 and len(passes) == 2
