"""Kill `solve --checkpoint` with SIGKILL at random moments, rerun it each time, and print a Markdown table.

A trial passes if the rerun gives the answer of an undisturbed run, restores every pass that had been saved, and no
output was ever half written. Most of a short run is start-up, so the moments are drawn from the time when the run takes
its lock to the time when an undisturbed one ends. The exit status is 1 if any trial fails.

With `--watch` it kills refreshes of a growing log instead. A trial passes if the next refresh has the value and the
rows of `solve`. With every fifth new file an old one is renamed, which makes a replay. `--full DIR` names a small file
system of your own, which is filled up before a refresh.
"""

import argparse
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pyarrow.parquet as pq

from stream_mincut import InputError, generate, min_cut, refresh


class Run:
    def __init__(self, log, folder, flags):
        self.checkpoint, self.side = folder / "checkpoint", folder / "side.txt"
        outputs = ["--checkpoint", self.checkpoint, "--side", self.side, "--json"]
        self._command = [sys.executable, "-m", "stream_mincut", "solve", log, *outputs, *flags]

    def start(self, *flags):
        """Returns once the run has its lock."""
        process = subprocess.Popen([*self._command, *flags], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        while process.poll() is None and not (self.checkpoint / "_stream-mincut.lock").exists():
            time.sleep(0.002)
        return process

    def saved(self):
        return {file.name: file.stat().st_mtime_ns for file in self.checkpoint.glob("*.ckpt")}


def result_of(process):
    output, errors = process.communicate()
    if process.returncode:
        raise SystemExit(f"a run ended with status {process.returncode}:\n{errors}")
    return json.loads(output)


def trial(run, delay, expected, side):
    """The passes that had been saved and the faults, or None if the run ended before the kill."""
    process = run.start("--seed", "1")
    time.sleep(delay)
    process.kill()
    process.communicate()
    if process.returncode != -signal.SIGKILL:
        return None
    saved, faults = run.saved(), []
    if run.side.exists() and run.side.read_bytes() != side:
        faults.append("a half-written output")
    result = result_of(run.start() if saved else run.start("--seed", "1"))
    if any(result[key] != expected[key] for key in ("value", "side", "seed")) or run.side.read_bytes() != side:
        faults.append("another answer")
    if sum(one["restored"] for one in result["trace"]) != len(saved) or not saved.items() <= run.saved().items():
        faults.append("a finished pass repeated")
    return len(saved), faults


class Watched:
    """A folder that gets a file for each trial: a slice of its first rows, as insertions."""

    def __init__(self, scratch, state, vertices, degree):
        self.log, self.state, self.files, self.memory = Path(scratch, "log"), state, 0, 4096 * vertices
        self.log.mkdir()
        generate("communities", Path(scratch, "first.parquet"), vertices=vertices, degree=degree, seed=1)
        rows = pq.read_table(Path(scratch, "first.parquet").rename(self.log / "first.parquet"))
        self._insertions = rows.filter(rows["op"].to_numpy() > 0)
        self.refresh()

    def grow(self):
        self.files += 1
        pq.write_table(self._insertions.slice(20 * self.files, 20), self.log / f"{self.files}.parquet")
        if self.files % 5 == 0:
            (self.log / f"{self.files - 1}.parquet").rename(self.log / f"compacted-{self.files}.parquet")

    def refresh(self):
        return refresh(self.log, state=self.state, memory=self.memory)

    def fault(self):
        """That of the next refresh, if it has one, and the rows that it read."""
        found, solved = self.refresh(), min_cut(self.log)
        is_right = (found.value, found.updates) == (solved.value, solved.updates)
        return None if is_right else "another answer", found.rows_read

    def start(self):
        """A process that refreshes at each line that it gets, so that a kill does not just hit its start-up."""
        code = "import sys; from stream_mincut.api.refresh import refresh\nfor _ in sys.stdin: print(%s, flush=True)"
        call = f"refresh({str(self.log)!r}, state={str(self.state)!r}, memory={self.memory}).seconds"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        return subprocess.Popen([sys.executable, "-c", code % call], text=True, bufsize=1, **pipes)


def kill_refreshes(scratch, trials, vertices=2048, degree=512):
    """How often each pair of a moment and a fault came about."""
    watched, rng, outcomes = Watched(scratch, Path(scratch, "state"), vertices, degree), random.Random(0), Counter()
    while outcomes.total() < trials:
        with watched.start() as process:
            for _ in range(2):
                watched.grow()
                print(file=process.stdin)
                seconds = float(process.stdout.readline())
            watched.grow()
            print(file=process.stdin)
            time.sleep(rng.uniform(0, seconds))
            process.kill()
            if process.stdout.read():  # it had ended
                continue
        is_saving = any(watched.state.glob("*.draft"))
        fault, rows = watched.fault()
        moment = "while the state is written" if is_saving else "before that" if rows else "after it is in place"
        outcomes[moment, fault] += 1
    return outcomes


def fill_the_disk(scratch, folder):
    watched, filler = Watched(scratch, folder / "state", 2048, 512), folder / "filler"
    watched.grow()
    with suppress(OSError), open(filler, "wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    try:
        watched.refresh()
    except InputError as error:
        print(f"On a full disk: {error}")
    else:
        raise SystemExit("the refresh found room")
    finally:
        filler.unlink()
    return watched.fault()[0]


def watch(arguments):
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = kill_refreshes(scratch, arguments.trials)
    if arguments.full:
        with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory(dir=arguments.full) as folder:
            outcomes["a full disk", fill_the_disk(scratch, Path(folder))] += 1
    print("| Moment | Trials | Fault |\n| --- | ---: | --- |")
    for (moment, fault), count in sorted(outcomes.items(), key=str):
        print(f"| {moment} | {count} | {fault or 'none'} |")
    sys.exit(any(fault for _, fault in outcomes))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--log", type=Path, help="default: communities, with 2,048 vertices and a million rows")
    parser.add_argument("--memory", default="8MiB")
    parser.add_argument("--method", default="trees")
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--watch", action="store_true")
    parser.add_argument("--full", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    if arguments.watch:
        return watch(arguments)
    flags, rng = ["--memory", arguments.memory, "--method", arguments.method], random.Random(0)
    kills, faults = Counter(), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        log = arguments.log or Path(scratch, "communities.parquet")
        if arguments.log is None:
            generate("communities", log, vertices=2048, degree=512, seed=1)
        for name in ("warming", "timed"):
            run = Run(log, Path(tempfile.mkdtemp(name, dir=scratch)), flags)
            process, start = run.start("--seed", "1"), time.monotonic()
            expected, seconds = result_of(process), time.monotonic() - start
        side = run.side.read_bytes()
        while kills.total() < arguments.trials:
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                outcome = trial(Run(log, Path(folder), flags), rng.uniform(0, seconds), expected, side)
            if outcome is not None:
                kills[outcome[0]] += 1
                faults.update((outcome[0], fault) for fault in outcome[1])
    print(f"{kills.total()} kills of a run of {expected['passes']} passes over {expected['updates']:,} rows.\n")
    print("| Passes saved at the kill | Trials | Faults |\n| ---: | ---: | --- |")
    for passes in sorted(kills):
        found = [f"{fault} ×{count}" for (at, fault), count in faults.items() if at == passes]
        print(f"| {passes} | {kills[passes]} | {', '.join(found) or 'none'} |")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
