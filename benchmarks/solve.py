"""The streaming solver against a plain scan of the file, and against DuckDB + VieCut, in the same run.

    python benchmarks/solve.py [--work FOLDER] [--repeats 3] [SECTION...]

Sections: workloads, peers, trees, rows, threads, startup, million, billion. All but the last run by default. A figure
is the median of whole processes, start-up included, after a first run that warms the caches. Logs are generated into
the work folder unless they are there already.
"""

import argparse
import json
import math
import os
import resource
import shutil
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

SOLVE = [sys.executable, "-m", "stream_mincut", "solve", "--json", "--seed", "1"]
FAMILIES = ["communities", "skewed", "window", "expander", "close-call", "heavy-ring", "heavy-regular"]
PEER_FAMILIES = FAMILIES[:3]  # the others are nearly regular, which stalls VieCut, or have weights past its 32 bits


def scan(path: Path) -> dict[str, Any]:
    """Decode every row group with pyarrow, on all cores, and do nothing else. Its time includes the import."""
    import pyarrow.parquet as pq

    files = sorted(path.glob("*.parquet")) if path.is_dir() else [path]
    groups = [(file, group) for file in files for group in range(pq.read_metadata(file).num_row_groups)]

    def decode(task: tuple[Path, int]) -> int:
        return pq.ParquetFile(task[0]).read_row_group(task[1], use_threads=False).num_rows

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return {"updates": sum(pool.map(decode, groups))}


def fold_and_viecut(path: Path) -> dict[str, Any]:
    import chszlablib
    import duckdb
    from scipy.sparse import csr_array

    with duckdb.connect() as database:
        database.execute("set enable_progress_bar = false")
        rows = database.read_parquet(str(path)).filter("src != dst")
        pairs = rows.aggregate("least(src, dst) as u, greatest(src, dst) as v, cast(sum(op * weight) as bigint) as w")
        u, v, w = pairs.filter("w > 0").fetchnumpy().values()
    matrix = csr_array((w, (u, v)), shape=(int(v.max()) + 1,) * 2)
    del u, v, w
    matrix = matrix + matrix.T
    graph = chszlablib.Graph.from_csr(matrix.indptr, matrix.indices, edge_weights=matrix.data)
    del matrix
    return {"value": int(chszlablib.Decomposition.mincut(graph, algorithm="exact").cut_value)}


PEERS = {"scan": scan, "viecut": fold_and_viecut}


class Bench:
    def __init__(self, work: Path, repeats: int) -> None:
        self.work, self.repeats = work, repeats

    def log(self, family: str, vertices: int = 32768, degree: int = 3072, shards: int = 1) -> Path:
        name = family if (vertices, degree) == (32768, 3072) else f"{family}-{vertices}-{degree}"
        path = self.work / (name if shards > 1 else f"{name}.parquet")
        if not path.with_suffix(".json").exists():
            sizes = ["--vertices", vertices, "--degree", degree, "--shards", shards]
            self.time([sys.executable, "-m", "stream_mincut", "generate", family, path, *sizes], 1)
        return path

    def time(self, command: list[Any], repeats: int | None = None) -> dict[str, Any]:
        """The run of median wall time: what it printed, if that is JSON, and its `wall` seconds."""
        runs = []
        for _ in range(repeats or self.repeats):
            start = time.perf_counter()
            printed = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout
            wall = time.perf_counter() - start
            runs.append({**(json.loads(printed) if printed.startswith("{") else {}), "wall": wall})
        return sorted(runs, key=lambda run: run["wall"])[(len(runs) - 1) // 2]

    def peer(self, name: str, path: Path, repeats: int | None = None) -> dict[str, Any]:
        return self.time([sys.executable, __file__, "--peer", name, path], repeats)

    def solve(self, path: Path, *flags: Any, repeats: int = 1) -> dict[str, Any]:
        run = self.time([*SOLVE, path, *flags], repeats)
        expected = json.loads(path.with_suffix(".json").read_text())["value"]
        if run["value"] != expected:
            raise SystemExit(f"{path}: the answer is {run['value']}, and should be {expected}")
        return run

    def row(self, label: str, path: Path, *flags: Any) -> None:
        """Solves and scans take turns, so that a machine whose speed drifts treats both alike."""
        self.solve(path, *flags)
        turns = [(self.solve(path, *flags), self.peer("scan", path, 1)["seconds"]) for _ in range(self.repeats)]
        run = sorted((run for run, _ in turns), key=lambda run: run["wall"])[(len(turns) - 1) // 2]
        scanned = statistics.median(seconds for _, seconds in turns)
        memory = [f"{run[key] >> 20:,}" for key in ("peak_state_bytes", "memory_budget_bytes", "peak_rss_bytes")]
        cells = [label, f"{run['updates']:,}", run["passes"], f"{run['wall']:.2f}", f"{run['wall'] / scanned:.1f}"]
        show(*cells, *memory)


def show(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    show(*(names or ("Log", "Rows", "Passes", "Seconds", "Scans", "State, MiB", "Budget, MiB", "RSS, MiB")))
    show(*["---"] * (len(names) or 8))


def workloads(bench: Bench) -> None:
    paths = {family: bench.log(family) for family in FAMILIES}
    header()
    for family, path in paths.items():
        bench.row(f"`{family}`", path)


def peers(bench: Bench) -> None:
    header("Log", "DuckDB + VieCut, s", "Its RSS, MiB", "We are faster by", "And smaller by")
    for family in PEER_FAMILIES:
        peer, run = bench.peer("viecut", bench.log(family)), bench.solve(bench.log(family), repeats=bench.repeats)
        if peer["value"] != run["value"]:
            raise SystemExit(f"{family}: VieCut found {peer['value']}, and we found {run['value']}")
        ratios = peer["seconds"] / run["wall"], peer["rss"] / run["peak_rss_bytes"]
        show(f"`{family}`", f"{peer['seconds']:.1f}", f"{peer['rss'] >> 20:,}", *(f"{ratio:.1f}×" for ratio in ratios))


def trees(bench: Bench) -> None:
    header("`--method trees`", "Vertices", "Passes", "log₂ n", "Trees", "Seconds", "Scans a tree in a counter pass")
    for family, vertices, degree in [*((family, 4096, 512) for family in FAMILIES), ("close-call", 32768, 3072)]:
        path = bench.log(family, vertices, degree)
        run, scanned = bench.solve(path, "--method", "trees"), bench.peer("scan", path)["seconds"]
        counting = [one for one in run["trace"] if one["purpose"].startswith("cut counters")]
        widths = [int(one["purpose"].partition("×")[2] or 1) for one in counting]
        cost = max(one["seconds"] / width for one, width in zip(counting, widths, strict=True)) / scanned
        searched = sum(int(step.split()[1]) for step, _ in run["candidates"] if step.startswith("searched"))
        figures = run["passes"], round(math.log2(vertices)), searched, f"{run['wall']:.1f}", f"{cost:.2f}"
        show(f"`{family}`", f"{vertices:,}", *figures)


def rows(bench: Bench) -> None:
    header()
    for degree in (307, 3072):
        bench.row(f"`communities`, degree {degree:,}", bench.log("communities", degree=degree))


def threads(bench: Bench) -> None:
    header("`communities`", "One thread, s", "Two threads, s", "Ratio")
    runs = [bench.solve(bench.log("communities"), "--threads", count, repeats=bench.repeats) for count in (1, 2)]
    for label, (one, two) in {
        "The whole process": [run["wall"] for run in runs],
        "The passes alone": [sum(one["seconds"] for one in run["trace"]) for run in runs],
    }.items():
        show(label, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")


def startup(bench: Bench) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = bench.work / "ten.parquet"
    pq.write_table(pa.table({"src": range(10), "dst": [*range(1, 10), 0]}), path)
    commands = {
        '`python -c "import pyarrow.parquet"`': [sys.executable, "-c", "import pyarrow.parquet"],
        "`--help`": [*SOLVE[:3], "--help"],
        "A log of ten edges": [*SOLVE, path],
    }
    walls = {label: statistics.median(bench.time(one, 1)["wall"] for _ in range(9)) for label, one in commands.items()}
    header("Command", "Seconds", "Ratio")
    for label, wall in walls.items():
        show(label, f"{wall:.2f}", f"{wall / next(iter(walls.values())):.1f}")


def million(bench: Bench) -> None:
    path = bench.log("communities", 1 << 20, 64)
    header()
    bench.row("`communities`, 2²⁰ vertices, `--memory 1GiB`", path, "--memory", "1GiB")
    bench.row("The same, with the default budget", path)


def billion(bench: Bench) -> None:
    if shutil.disk_usage(bench.work).free < 10 << 30:
        raise SystemExit("The billion-row log needs 10 GiB of free disk.")
    path = bench.log("communities", 1 << 17, 7630, shards=16)
    try:
        header()
        bench.row("`communities`, 2¹⁷ vertices, 16 files", path)
    finally:
        shutil.rmtree(path)
        path.with_suffix(".json").unlink()


SECTIONS = {one.__name__: one for one in (workloads, peers, trees, rows, threads, startup, million, billion)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS)[:-1], metavar="SECTION")
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.peer:
        began = time.perf_counter()
        report = PEERS[arguments.peer[0]](Path(arguments.peer[1]))
        usage = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(json.dumps({**report, "seconds": time.perf_counter() - began, "rss": usage}))
    else:
        arguments.work.mkdir(parents=True, exist_ok=True)
        for name in arguments.sections:
            SECTIONS[name](Bench(arguments.work, arguments.repeats))
