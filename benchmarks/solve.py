"""The streaming solver against a plain read of the file, and against DuckDB + VieCut, in the same run.

    python benchmarks/solve.py [--work FOLDER] [--repeats 3] [SECTION...]

Sections: workloads, peers, trees, threads, startup, cold, million, rows, billion. All but the last run by default. A
figure is the median of whole processes, start-up included, after a first run that warms the caches. Only `cold` runs
once, with no kernel compiled. Logs are generated into the work folder unless they are there already.
"""

import argparse
import json
import os
import resource
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = [sys.executable, "-m", "stream_mincut"]
SOLVE = [*PROGRAM, "solve", "--json", "--seed", "1"]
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


def live_pairs(database: Any, path: Path) -> Any:
    database.execute("set enable_progress_bar = false")
    rows = database.read_parquet(str(path)).filter("src != dst")
    pairs = rows.aggregate("least(src, dst) as u, greatest(src, dst) as v, cast(sum(op * weight) as bigint) as w")
    return pairs.filter("w > 0")


def fold(path: Path) -> dict[str, Any]:
    """The least that any solver in memory needs: the live pairs, as Arrow."""
    import duckdb

    with duckdb.connect() as database:
        return {"edges": len(live_pairs(database, path).to_arrow_table())}


def fold_and_viecut(path: Path) -> dict[str, Any]:
    import chszlablib
    import duckdb
    from scipy.sparse import csr_array

    with duckdb.connect() as database:
        u, v, w = live_pairs(database, path).fetchnumpy().values()
    matrix = csr_array((w, (u, v)), shape=(int(v.max()) + 1,) * 2)
    del u, v, w
    matrix = matrix + matrix.T
    graph = chszlablib.Graph.from_csr(matrix.indptr, matrix.indices, edge_weights=matrix.data)
    del matrix
    return {"value": int(chszlablib.Decomposition.mincut(graph, algorithm="exact").cut_value)}


PEERS = {"scan": scan, "fold": fold, "viecut": fold_and_viecut}


def median_run(runs: Iterable[dict[str, Any]]) -> dict[str, Any]:
    ranked = sorted(runs, key=lambda run: run["wall"])
    return ranked[(len(ranked) - 1) // 2]


class Bench:
    def __init__(self, work: Path, repeats: int) -> None:
        self.work, self.repeats = work, repeats

    def log(
        self, family: str, vertices: int = 32768, degree: int = 3072, shards: int = 1, flags: Sequence[str] = ()
    ) -> Path:
        name = family if (vertices, degree) == (32768, 3072) else f"{family}-{vertices}-{degree}"
        name = "-".join([name, *(flag.lstrip("-") for flag in flags)])
        path = self.work / (name if shards > 1 else f"{name}.parquet")
        if not path.with_suffix(".json").exists():
            sizes = ["--vertices", vertices, "--degree", degree, "--shards", shards]
            self.time([*PROGRAM, "generate", family, path, *sizes, *flags], 1)
        return path

    def time(self, command: list[Any], repeats: int | None = None, **where: Any) -> dict[str, Any]:
        """The run of median wall time: what it printed, if that is JSON, and its `wall` seconds."""
        runs = []
        for _ in range(repeats or self.repeats):
            start = time.perf_counter()
            done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **where)
            wall = time.perf_counter() - start
            if done.returncode:
                raise SystemExit(f"{shlex.join(done.args)} exited with {done.returncode}:\n{done.stderr}")
            runs.append({**(json.loads(done.stdout) if done.stdout.startswith("{") else {}), "wall": wall})
        return median_run(runs)

    def peer(self, name: str, path: Path, repeats: int | None = None) -> dict[str, Any]:
        return self.time([sys.executable, __file__, "--peer", name, path], repeats)

    def solve(self, path: Path, *flags: Any, repeats: int = 1) -> dict[str, Any]:
        run = self.time([*SOLVE, path, *flags], repeats)
        expected = json.loads(path.with_suffix(".json").read_text())["value"]
        tolerance = 1e-9 * expected if isinstance(expected, float) else 0
        if expected is not None and abs(run["value"] - expected) > tolerance:
            raise SystemExit(f"{path}: the answer is {run['value']}, and should be {expected}")
        return run

    def row(self, label: str, path: Path, *flags: Any) -> None:
        """Solves and plain reads take turns, so that a machine whose speed drifts treats both alike."""
        self.solve(path, *flags)
        turns = [(self.solve(path, *flags), self.peer("scan", path, 1)["seconds"]) for _ in range(self.repeats)]
        run = median_run(run for run, _ in turns)
        scanned = statistics.median(seconds for _, seconds in turns)
        memory = [f"{run[key] >> 20:,}" for key in ("peak_state_bytes", "memory_budget_bytes", "peak_rss_bytes")]
        cells = [label, f"{run['updates']:,}", run["passes"], f"{run['wall']:.2f}", f"{run['wall'] / scanned:.1f}"]
        show(*cells, *memory)


def show(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


_headers: list[tuple[str, ...]] = []


def header(*names: str) -> None:
    """Begin a table, or go on with the last if it has the same columns."""
    names = names or ("Log", "Rows", "Passes", "Seconds", "Plain reads", "State, MiB", "Budget, MiB", "RSS, MiB")
    if _headers[-1:] != [names]:
        _headers.append(names)
        print()
        show(*names)
        show(*["---"] * len(names))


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
    header("`--method trees`", "Passes", "Trees", "Seconds", "Plain reads", "State, MiB")
    for family in FAMILIES:
        path = bench.log(family)
        run, scanned = bench.solve(path, "--method", "trees"), bench.peer("scan", path)["seconds"]
        searched = sum(int(step.split()[1]) for step, _ in run["candidates"] if step.startswith("searched"))
        figures = run["passes"], searched, f"{run['wall']:.1f}", f"{run['wall'] / scanned:.0f}"
        show(f"`{family}`", *figures, run["peak_state_bytes"] >> 20)


def rows(bench: Bench) -> None:
    header()
    bench.row("`communities`, degree 307", bench.log("communities", degree=307))


def threads(bench: Bench) -> None:
    header("`communities`", "Two threads are faster by")
    runs = [bench.solve(bench.log("communities"), "--threads", count, repeats=bench.repeats) for count in (1, 2)]
    for label, (one, two) in {
        "The whole process": [run["wall"] for run in runs],
        "The passes alone": [sum(one["seconds"] for one in run["trace"]) for run in runs],
    }.items():
        show(label, f"{one / two:.2f}×")


def startup(bench: Bench) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = bench.work / "ten.parquet"
    pq.write_table(pa.table({"src": range(10), "dst": [*range(1, 10), 0]}), path)
    commands = {
        '`python -c "import pyarrow.parquet"`': [sys.executable, "-c", "import pyarrow.parquet"],
        "`--help`": [*PROGRAM, "--help"],
        "A log of ten edges": [*SOLVE, path],
    }
    walls = {label: statistics.median(bench.time(one, 1)["wall"] for _ in range(9)) for label, one in commands.items()}
    header("Command", "Seconds", "Ratio")
    for label, wall in walls.items():
        show(label, f"{wall:.2f}", f"{wall / next(iter(walls.values())):.1f}")


def cold(bench: Bench) -> None:
    """Each row is one run. The kernels go to temporary folders, so the usual cache is neither read nor changed."""
    lines = (ROOT / "docs" / "tutorial.md").read_text().splitlines()
    tutorial = [shlex.split(line)[2:] for line in lines if line.startswith("$ stream-mincut ")]

    def seconds(commands: list[list[str]], cache: Path) -> float:
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(ROOT / "data", Path(folder, "data"))
            path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
            environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": path}
            return sum(bench.time([*PROGRAM, *one], 1, cwd=folder, env=environment)["wall"] for one in commands)

    header("Commands", "Kernel cache", "Seconds", "Ratio")
    with tempfile.TemporaryDirectory() as caches:
        label = f"The tutorial's {len(tutorial)}"
        empty, filled = (seconds(tutorial, Path(caches, "tutorial")) for _ in range(2))
        show(label, "Filled by them", f"{filled:.1f}", "1.0")
        show(label, "Empty", f"{empty:.1f}", f"{empty / filled:.1f}")
        for name, commands, cache in ("`warm`", [["warm"]], "Empty"), (label, tutorial, "Filled by `warm`"):
            wall = seconds(commands, Path(caches, "warm"))
            show(name, cache, f"{wall:.1f}", f"{wall / filled:.1f}")


def million(bench: Bench) -> None:
    path = bench.log("communities", 1 << 20, 64)
    header()
    bench.row("`communities`, 2²⁰ vertices, `--memory 1GiB`", path, "--memory", "1GiB")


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


SECTIONS = {one.__name__: one for one in (workloads, peers, trees, threads, startup, cold, million, rows, billion)}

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
    elif unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r}: choose from {', '.join(SECTIONS)}")
    else:
        arguments.work.mkdir(parents=True, exist_ok=True)
        for name in arguments.sections:
            SECTIONS[name](Bench(arguments.work, arguments.repeats))
