"""Kill `solve --checkpoint` with SIGKILL at random moments, rerun it each time, and print a Markdown table.

A trial passes if the rerun gives the answer of an undisturbed run, restores every pass that had been saved, and no
output was ever half written. Most of a short run is start-up, so the moments are drawn from the time when the run takes
its lock to the time when an undisturbed one ends. The exit status is 1 if any trial fails.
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
from pathlib import Path

from stream_mincut import generate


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--log", type=Path, help="default: communities, with 2,048 vertices and a million rows")
    parser.add_argument("--memory", default="8MiB")
    parser.add_argument("--method", default="trees")
    parser.add_argument("--trials", type=int, default=50)
    arguments = parser.parse_args()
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
