"""Time the refreshes of `watch`, and a long timeline, each as a ratio to fresh runs of `solve` on the same rows.

    python -m benchmarks.watch communities skewed close-call once timeline

A family's log gets files of 10^5 rows, one at a time, under a running `watch`. A refresh is timed from the moment that
its file appears to its line of JSON. Every tenth is checked against `solve`, whose median time is the peer.
`once` does the same with `watch --once`, after ten hard links of `communities`, which make 10^9 rows.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import stream_mincut
from benchmarks.real_logs import ROWS_A_SECOND, command

ROWS, CHECKED, STEPS, LINKS = 100_000, 10, 64, 10
FAMILIES = ("communities", "skewed", "close-call")
_POOL = 12  # one pair in this many is known to the writer, and can be deleted
_TARGETS = 4  # vertices all of whose pairs are known, so that the cut can be moved to them


class Writer:
    """Batches that delete live edges and insert others, about half each, and that move the cut.

    A new edge closes a path of two, as friends of friends meet, or else joins any two vertices. Each batch also changes
    edges of the first minimum cut, and brings a new vertex. In two batches of ten, one vertex is lighter than that cut.
    """

    def __init__(self, path, first, anywhere, copies=1):
        self.rng, self.anywhere, self.n, self.value = np.random.default_rng(1), anywhere, first.vertices, first.value
        self.side = np.isin(np.arange(self.n), first.side)
        self.targets, self.schema = self.rng.choice(self.n, _TARGETS, replace=False), pq.read_schema(path)
        u, v, weight = self._known_pairs(path)
        pairs, self.owed, self.count = np.stack([u, v, weight * copies], axis=1), np.zeros((0, 3), np.int64), 0
        at_target, crosses = np.isin(u, self.targets) | np.isin(v, self.targets), self.side[u] != self.side[v]
        self.at_targets, self.link = pairs[at_target & ~crosses], list(pairs[crosses])
        self.pool = self.rng.permutation(pairs[~at_target & ~crosses])
        self.by_first = self.pool[np.argsort(self.pool[:, 0])]

    def _known_pairs(self, path):
        parts, is_target = [], np.isin(np.arange(self.n), self.targets)
        for batch in pq.ParquetFile(path).iter_batches(1 << 20):
            a, b, weight, op = (batch[name].to_numpy().astype(np.int64) for name in ("src", "dst", "weight", "op"))
            u, v = np.minimum(a, b), np.maximum(a, b)
            drawn = ((u * 0x9E3779B1 ^ v * 0x85EBCA6B) >> 11) % _POOL == 0
            known = (drawn | is_target[u] | is_target[v] | (self.side[u] != self.side[v])) & (u != v)
            parts.append(np.stack([u << 32 | v, weight * op])[:, known])
        words, change = np.concatenate(parts, axis=1)
        words, owner = np.unique(words, return_inverse=True)
        net = np.bincount(owner, change).astype(np.int64)
        return words[net > 0] >> 32, words[net > 0] & 0xFFFFFFFF, net[net > 0]

    def _new_edges(self, count):
        edges = self.by_first[self.rng.integers(len(self.by_first), size=count)]
        if self.anywhere:
            edges[:, 1] = self.rng.integers(self.n, size=count)
        else:
            places = np.searchsorted(self.by_first[:, 0], edges[:, 0]) + self.rng.integers(32, size=count)
            other = self.by_first[np.minimum(places, len(self.by_first) - 1)]
            edges[:, 0] = np.where(other[:, 0] == edges[:, 0], other[:, 1], edges[:, 0])
        return edges[~np.isin(edges[:, :2], self.targets).any(axis=1)]

    def _moves(self):
        """Rows, with signed weights."""
        rng, turn, gone = self.rng, self.count % CHECKED, np.array([1, 1, -1])
        changed = np.array([self.link.pop(rng.integers(len(self.link))) for _ in range(3)])
        heavier = changed[: rng.choice([1, 2, 3])] * [1, 1, rng.choice([1, 2])]
        self.link += list(heavier)
        hub = self.by_first[rng.integers(len(self.by_first)), 0]
        copied = self.by_first[slice(*np.searchsorted(self.by_first[:, 0], [hub, hub + 24]))][:3000].copy()
        copied = copied[self.side[copied[:, 1]] == self.side[copied[0, 1]]] * [0, 1, 0]
        copied += [self.n + self.count, 0, 1 + 2 * self.value // len(copied)]
        rows = [changed * gone, heavier, copied]
        if turn == CHECKED - 1:
            own = self.at_targets[
                (self.at_targets[:, :2] == self.targets[self.count // CHECKED % _TARGETS]).any(axis=1)
            ]
            own = own[np.argsort(own[:, 2])]
            self.owed = own[np.cumsum(own[:, 2]) > self.value // 2]
            rows.append(self.owed * gone)
        elif turn == 1:
            rows.append(self.owed)
        return np.concatenate(rows)

    def write(self, folder):
        """Returns the moment at which the file appeared."""
        moves = self._moves()
        deleted, self.pool = np.split(self.pool, [(ROWS - len(moves)) // 2])
        wanted = ROWS - len(moves) - len(deleted)
        rows = self.rng.permutation(np.concatenate([moves, deleted * [1, 1, -1], self._new_edges(2 * wanted)[:wanted]]))
        columns = {"src": rows[:, 0], "dst": rows[:, 1], "weight": abs(rows[:, 2]), "op": np.sign(rows[:, 2])}
        self.count += 1
        pq.write_table(pa.table(columns).cast(self.schema), folder / "_draft")
        os.replace(folder / "_draft", folder / f"new-{self.count:03}.parquet")
        return time.perf_counter()


def workload(family, options):
    path = options.work / f"{family}.parquet"
    if not path.exists():
        options.work.mkdir(parents=True, exist_ok=True)
        stream_mincut.generate(family, path, vertices=options.vertices, degree=options.degree)
    return path


def checked(result, folder):
    fresh, (seconds, _) = command("solve", folder)
    if (fresh["value"], fresh["updates"]) != (result["value"], result["updates"]):
        raise SystemExit(f"the refresh gave {result['value']}, and solve gives {fresh['value']}")
    return seconds


def row(name, results, seconds, fresh, state):
    if any(one["peak_state_bytes"] > one["memory_budget_bytes"] for one in results):
        raise SystemExit(f"{name}: a refresh went over its budget")
    quick = [took for one, took in zip(results, seconds, strict=True) if one["rows_read"] == ROWS] or [float("nan")]
    cuts, peak = len({one["value"] for one in results}), max(one["peak_state_bytes"] for one in results)
    saved = sum(file.stat().st_size for file in state.iterdir())
    cells = [
        f"{results[-1]['updates']:,}",
        f"{sum(one['rows_read'] == ROWS for one in results)} of {len(results)}",
        cuts,
    ]
    cells += [
        f"{median(quick):.2f}",
        f"{max(quick):.2f}",
        f"{median(fresh):.1f}",
        f"{median(quick) / median(fresh):.3f}",
    ]
    cells += [f"{peak >> 20} of {results[-1]['memory_budget_bytes'] >> 20}", saved >> 20]
    print(f"| {name} | {' | '.join(map(str, cells))} |", flush=True)


def running(family, options, scratch):
    path, log, state = workload(family, options), scratch / "log", scratch / "state"
    log.mkdir()
    os.link(path, log / path.name)
    writer = Writer(path, stream_mincut.min_cut(path), options.anywhere)
    line = [sys.executable, "-m", "stream_mincut", "watch", log, "--state", state, "--every", "0.02", "--json"]
    results, seconds, fresh = [], [], []
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            json.loads(process.stdout.readline())
            for number in range(1, options.files + 1):
                start, answer = writer.write(log), process.stdout.readline()
                seconds.append(time.perf_counter() - start)
                results.append(json.loads(answer))
                fresh += [checked(results[-1], log)] if number % CHECKED == 0 or number == options.files else []
        finally:
            process.terminate()
    row(f"`{family}`, in a running `watch`", results, seconds, fresh, state)


def once(options, scratch):
    path, log, state = workload("communities", options), scratch / "log", scratch / "state"
    log.mkdir()
    for copy in range(LINKS):
        os.link(path, log / f"copy-{copy}.parquet")
    first = stream_mincut.min_cut(path)
    first.value *= LINKS
    writer, results, seconds = Writer(path, first, options.anywhere, LINKS), [], []
    command("watch", log, "--state", state, "--once")
    for _ in range(min(options.files, CHECKED)):
        writer.write(log)
        result, (took, _) = command("watch", log, "--state", state, "--once")
        results.append(result)
        seconds.append(took)
    row(f"{LINKS} copies of `communities`, with `--once`", results, seconds, [checked(results[-1], log)], state)


def timeline(options):
    """Against twelve runs up to times that are spread evenly over its steps."""
    file, path, done = pq.ParquetFile(workload("communities", options)), options.work / "timed.parquet", 0
    if not path.exists():
        with pq.ParquetWriter(path, file.schema_arrow.append(pa.field("time", pa.int64()))) as writer:
            for rows in map(file.read_row_group, range(file.num_row_groups)):
                times = 1_700_000_000 + np.arange(done, done := done + len(rows)) // ROWS_A_SECOND
                writer.write_table(rows.append_column("time", pa.array(times)))
    results, (shared, _) = command("timeline", path, "--steps", STEPS)
    chosen = [results[STEPS * part // 12 - 1] for part in range(1, 13)]
    runs = [command("solve", path, "--until", result["time"]) for result in chosen]
    if [result["value"] for result in chosen] != [result["value"] for result, _ in runs]:
        raise SystemExit("the timeline and the separate runs disagree")
    apart, passes, peak = sum(seconds[0] for _, seconds in runs), results[0]["passes"], results[0]["peak_state_bytes"]
    print(
        f"\n`timeline --steps {STEPS}` took {shared:.1f} s in {passes} passes and {peak >> 20} MiB, "
        f"and 12 separate runs {apart:.1f} s. That is the time of {12 * shared / apart:.1f} runs."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measures", nargs="+", choices=[*FAMILIES, "once", "timeline"])
    parser.add_argument("--vertices", type=int, default=32768)
    parser.add_argument("--degree", type=int, default=3072, help="the log has about vertices × degree rows")
    parser.add_argument("--files", type=int, default=50)
    parser.add_argument("--anywhere", action="store_true", help="new edges join any two vertices, and fill the link")
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work" / "watch", help="for the logs")
    options = parser.parse_args()
    columns = "Log", "Rows", "Only new rows", "Distinct cuts", "Median, s", "Slowest, s", "`solve`, s", "Ratio"
    print(f"| {' | '.join(columns)} | State, MiB | Saved, MiB |")
    print("| --- |" + " ---: |" * 9)
    options.work.mkdir(parents=True, exist_ok=True)
    for measure in options.measures:
        with tempfile.TemporaryDirectory(dir=options.work) as scratch:
            if measure in FAMILIES:
                running(measure, options, Path(scratch))
            elif measure == "once":
                once(options, Path(scratch))
            else:
                timeline(options)


if __name__ == "__main__":
    main()
