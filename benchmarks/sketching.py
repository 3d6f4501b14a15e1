"""The figures on sketches in docs/benchmarks.md, as Markdown tables.

    python benchmarks/sketching.py [--only PART,...] [--workloads FOLDER] [--small]

The parts are vectors, graphs, forests, error, forced, logs and pipes. Peak memory is that of a fresh process. `--small`
only shows that the script runs.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import sketches
import stream_mincut

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from sketch_graphs import (
    as_table,
    barbell,
    churned,
    clique,
    join,
    lanczos_error,
    noise,
    ring,
    spectral_error,
    spread_clique,
    weighted_expander,
)

COMMAND = [sys.executable, "-c", "from stream_mincut.cli import main; main()"]
FAMILIES = ["communities", "skewed", "window", "expander", "close-call", "heavy-ring", "heavy-regular"]
EDGE_BYTES = 16  # of an edge list: two int32 ends and an int64 weight


def table(header, rows):
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def rates(sketch, *columns):
    """Millions of updates a second, by the clock and by CPU time: the best of three, after one to warm up."""
    clock, cpu = [], []
    for _ in range(4):
        start = time.perf_counter(), time.process_time()
        sketch.update(*columns)
        clock.append(time.perf_counter() - start[0])
        cpu.append(time.process_time() - start[1])
    return [f"{len(columns[0]) / min(times[1:]) / 1e6:.1f}" for times in (clock, cpu)]


def vectors(arguments):
    keys = np.random.default_rng(0).integers(0, 2**64, 1 << (14 if arguments.small else 21), np.uint64)
    made = {
        "SparseRecovery.for_error(10_000)": sketches.SparseRecovery.for_error(10_000),
        "L0Sampler.for_error()": sketches.L0Sampler.for_error(),
        "CountMin.for_error(0.001)": sketches.CountMin.for_error(0.001),
        "CountSketch.for_error(0.05)": sketches.CountSketch.for_error(0.05),
        "HeavyHitters.for_error(0.2)": sketches.HeavyHitters.for_error(0.2),
    }
    table(
        ["Sketch", "Bytes", "M updates/CPU s", "Smaller than the vector from"],
        (
            [f"`{name}`", f"{one.nbytes:,}", rates(one, keys)[1], f"{one.nbytes // 16:,} keys"]
            for name, one in made.items()
        ),
    )


def graphs(arguments):
    def row(name, sketch):
        n = sketch.vertices
        u, v = np.random.default_rng(0).integers(0, n, (2, 1 << (16 if arguments.small else 23)), np.int32)
        degree = 2 * sketch.nbytes // n // EDGE_BYTES
        even = f"degree {degree:,} ({degree / (n - 1):.1%} of pairs)" if degree < n else "never"
        return [name, f"{n:,}", f"{sketch.nbytes // n:,}", *rates(sketch, u, v), even]

    def rows():
        for n in (2**10,) if arguments.small else (2**13, 2**17):
            yield row("`SpanningForest`", sketches.SpanningForest.for_error(n))
        for n in (2**10,) if arguments.small else (2**10, 2**13, 2**15):
            yield row("`SpectralSketch`, ε = 0.5", sketches.SpectralSketch.for_error(n, 0.5))

    header = ["Sketch", "Vertices", "Bytes a vertex", "M updates/s", "M updates/CPU s", "Smaller than the edges from"]
    table(header, rows())


def error(arguments):
    rng, seeds = np.random.default_rng(0), 2 if arguments.small else 20
    cases = {
        "clique": (1024, clique(1024)),
        "barbell": (1400, barbell(700)),
        "expander, weights 1 to 100": (1024, weighted_expander(1024, rng)),
    }

    def row(name, n, graph):
        log, errors, kept = churned(graph, rng), [], []
        for seed in range(seeds):
            sketch = sketches.SpectralSketch.for_error(n, 0.5, seed=seed)
            sketch.update(*log)
            result = sketch.sparsifier()
            errors.append(spectral_error(n, graph, result))
            kept.append(len(result.u) / len(graph[0]))
        within = f"{sum(one <= 0.5 for one in errors)} of {seeds}"
        return [name, f"{n:,}", within, f"{np.median(errors):.2f}", f"{max(errors):.2f}", f"{max(kept):.0%}"]

    header = ["Graph", "Vertices", "Within 0.5", "Median error", "Worst error", "Edges kept"]
    table(header, (row(name, *case) for name, case in cases.items()))


def forests(arguments):
    rng, trials = np.random.default_rng(0), 20 if arguments.small else 2000
    cases = {"cycle": ring(256, 1), "clique": clique(64), "barbell": barbell(32), "degree 8": noise(256, 8, rng)}

    def declines(graph, seed):
        sketch = sketches.SpanningForest.for_error(int(max(graph[0].max(), graph[1].max())) + 1, seed=seed)
        sketch.update(*graph)
        try:
            sketch.components()
        except sketches.RecoveryError:
            return True
        return False

    counts = (
        [name, f"{sum(declines(graph, seed) for seed in range(trials))} of {trials:,}"] for name, graph in cases.items()
    )
    table(["Graph", "`SpanningForest` declined, at δ = 0.01"], counts)


def forced(arguments):
    rng, (seeds, n) = np.random.default_rng(0), (2, 1024) if arguments.small else (20, 8192)
    couples = np.arange(n).reshape(-1, 2).repeat(300, axis=0).T
    halves = noise(n // 2, 700, rng), noise(n // 2, 700, rng, n // 2), ([0], [n - 1], [1])
    cases = {
        "two halves of degree 700, a bridge, and couples of 300 unit rows": (
            n,
            join(*halves, (*couples, np.ones(150 * n, np.int64))),
        ),
        "clique, weights 1 to 10⁶": (1024, spread_clique(1024, rng)),
        "the same": (2048, spread_clique(2048, rng)),
    }

    def row(name, n, graph):
        log, error_of, errors, kept = (
            as_table(graph if n > 2048 else churned(graph, rng)),
            lanczos_error(n, graph),
            [],
            [],
        )
        for seed in range(seeds):
            try:
                result = stream_mincut.sparsify(log, epsilon=0.5, one_pass=True, width=360, seed=seed)
            except stream_mincut.BudgetError:
                continue
            errors.append(error_of([column.to_numpy() for column in result.table.columns]))
            kept.append(2 * result.edges / n)
        within = f"{sum(one <= 0.5 for one in errors)} of {seeds}"
        return [
            name,
            f"{n:,}",
            within,
            seeds - len(errors),
            f"{max(errors, default=np.nan):.2f}",
            f"{max(kept, default=0):.0f}",
        ]

    table(
        ["Graph", "Vertices", "Within 0.5", "Refused", "Worst error", "Degree kept"],
        (row(name, *case) for name, case in cases.items()),
    )


def workload(family, arguments, folder):
    log = (arguments.workloads or folder) / f"{family}.parquet"
    if not log.exists():
        stream_mincut.generate(family, log, **{"vertices": 1024, "degree": 256} if arguments.small else {})
    return log, json.loads(log.with_suffix(".json").read_text())["value"]


def pipes(arguments):
    def row(family, folder):
        log, truth = workload(family, arguments, folder)
        words, file = (
            ["solve", "-", "--method", "sketch", "--epsilon", "0.25", "--seed", "0", "--json"],
            pq.ParquetFile(log),
        )
        with subprocess.Popen([*COMMAND, *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            with pa.ipc.new_stream(process.stdin, file.schema_arrow) as writer:
                for batch in file.iter_batches(1 << 17, use_threads=False):
                    writer.write_batch(batch)
            result = json.loads(process.communicate()[0])
        if not result["lower_bound"] <= truth <= result["upper_bound"]:
            sys.exit(f"{family}: the truth, {truth}, is outside the bounds of {result}")
        shares = (f"{result[key] / truth:.3f}" for key in ("lower_bound", "value", "upper_bound"))
        return [f"`{family}`", *shares, f"{result['seconds']:.0f}", f"{result['peak_rss_bytes'] >> 20:,}"]

    with tempfile.TemporaryDirectory() as folder:
        header = ["Log", "Lower bound", "Value", "Upper bound", "Seconds", "RSS, MiB"]
        table(header, (row(family, Path(folder)) for family in FAMILIES))


def logs(arguments):
    def run(*words):
        command = [*COMMAND, *map(str, words), "--seed", "0", "--json"]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    def row(name, flags, result, answer):
        memory = f"{result['peak_rss_bytes'] >> 20:,} MiB"
        return [name, f"`{' '.join(flags)}`", result["passes"], memory, answer]

    def rows(folder):
        graph, log, out = clique(1024), folder / "clique.parquet", folder / "out.parquet"
        pq.write_table(as_table(churned(graph, np.random.default_rng(0))), log)
        for flags in ["--one-pass", "--width", "324"], ["--memory", "16MiB"]:
            for _ in range(2):  # the first compiles
                result = run("sparsify", log, "--out", out, "--epsilon", 0.5, *flags)
            found = spectral_error(1024, graph, [column.to_numpy() for column in pq.read_table(out).columns])
            answer = f"{result['edges'] / len(graph[0]):.0%} of pairs, error {found:.2f}"
            yield row("clique of 1,024", ["sparsify", *flags], result, answer)
        log, _ = workload("communities", arguments, folder)
        result = run("sparsify", log, "--out", out, "--epsilon", 0.5)
        yield row("`communities`", ["sparsify"], result, f"{result['edges']:,} edges")

    with tempfile.TemporaryDirectory() as folder:
        table(["Log", "Command", "Passes", "Peak memory", "Answer"], rows(Path(folder)))


def main():
    parts = {part.__name__: part for part in (vectors, graphs, forests, error, forced, logs, pipes)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default=",".join(parts))
    parser.add_argument(
        "--workloads", type=Path, help="a folder with FAMILY.parquet and .json; those it lacks are generated"
    )
    parser.add_argument("--small", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.only.split(","):
        parts[name](arguments)


if __name__ == "__main__":
    main()
