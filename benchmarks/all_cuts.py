"""Time the cactus of all minimum cuts beside VieCut's and beside `solve`, and print Markdown tables.

memory  The families of offline.py. Both solvers start from three arrays, warm, in a process of their own.
cycle   A cycle, through the public functions.
stream  Whole commands on generated logs, start-up included, in the default budget.
"""

import argparse
import json
import multiprocessing
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from offline import ORDINARY, STALLING, build

import stream_mincut
from stream_mincut.offline import from_edges, min_cut
from stream_mincut.solvers.cactus.solver import all_cuts

WORKLOADS = ("communities", "skewed", "expander", "close-call")


def by_ours(n, u, v, w):
    threads = len(os.sched_getaffinity(0))
    graph = from_edges(n, u, v, w, threads)
    cuts = all_cuts(graph, min_cut(graph, threads=threads).value, threads=threads)
    return cuts.balanced.value, cuts.cactus.count_cuts()


def by_viecut(n, u, v, w):
    import chszlablib
    import scipy.sparse

    rows = scipy.sparse.csr_array((w, (u, v)), shape=(n, n))
    rows = rows + rows.T
    graph = chszlablib.Graph.from_csr(rows.indptr, rows.indices, edge_weights=rows.data)
    return chszlablib.Decomposition.mincut(graph, algorithm="cactus").cut_value, None


def timed(task, seconds=0.0):
    """The median of up to three runs, and the last result. With `seconds`, a longer run ends the process."""
    times = []
    while len(times) < 3 and sum(times) < 2:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        start = time.perf_counter()
        result = task()
        times.append(time.perf_counter() - start)
        signal.setitimer(signal.ITIMER_REAL, 0)
    return statistics.median(times), result


def run_peer(graph, seconds, pipe):
    by_viecut(*build("mesh", 200))
    pipe.send(timed(lambda: by_viecut(*graph), seconds))


def measure_peer(graph, seconds):
    """Its time and result, or why there are none."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["__main__", "scipy.sparse"])
    ours, theirs = context.Pipe()
    child = context.Process(target=run_peer, args=(graph, seconds, theirs))
    child.start()
    child.join()
    if ours.poll():
        return ours.recv()
    return f"over {seconds:g} s" if child.exitcode == -signal.SIGALRM else f"failed with status {child.exitcode}"


def memory(options):
    print("| Graph | Vertices | Edges | Minimum cuts | stream-mincut | VieCut's cactus | Over VieCut |")
    print("| --- " * 7 + "|")
    for family in "regular", "heavy ring", "communities":
        by_ours(*build(family, 100_000))
    for family in options.families:
        for size in options.sizes if family in ORDINARY else options.stall_sizes:
            graph = build(family, size)
            seconds, (value, count) = timed(lambda graph=graph: by_ours(*graph))
            if isinstance(peer := measure_peer(graph, options.seconds), str):
                cells = f"{peer} | "
            elif peer[1][0] != value:
                sys.exit(f"On {family}, VieCut gives {peer[1][0]} and stream-mincut {value}.")
            else:
                cells = f"{peer[0]:.3f} s | {peer[0] / seconds:.1f}×"
            print(
                f"| {family} | {graph[0]:,} | {len(graph[1]):,} | {count:,} | {seconds:.3f} s | {cells} |", flush=True
            )


def cycle(options):
    print("| Cycle's ids | Vertices | Minimum cuts | `min_cut` | `all_min_cuts` | Ratio |\n" + "| --- " * 6 + "|")
    n = options.cycle
    for name, ids in ("in order", np.arange(n)), ("shuffled", np.random.default_rng(0).permutation(n)):
        log = ids, np.roll(ids, 1)
        stream_mincut.all_min_cuts((ids[:5000], np.roll(ids[:5000], 1)))
        one, _ = timed(lambda log=log: stream_mincut.min_cut(log))
        every, cuts = timed(lambda log=log: stream_mincut.all_min_cuts(log))
        if (cuts.value, cuts.count, len(cuts.side)) != (2, n * (n - 1) // 2, n // 2):
            sys.exit(f"The cycle's cuts are wrong: {cuts}")
        print(f"| {name} | {n:,} | {cuts.count:,} | {one:.2f} s | {every:.2f} s | {every / one:.1f}× |", flush=True)


def command(name, path):
    start = time.perf_counter()
    output = subprocess.check_output(
        [sys.executable, "-m", "stream_mincut", name, path, "--json"], stderr=subprocess.PIPE
    )
    return time.perf_counter() - start, json.loads(output)


def stream(options):
    print("| Log | Minimum cuts | `solve` | `all-cuts` | Ratio | State, MiB | Budget, MiB |\n" + "| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        small = Path(scratch) / "small.parquet"
        stream_mincut.generate("close-call", small, vertices=4096, degree=1400)
        command("all-cuts", small)  # so that no kernel is left to compile
        for family in options.workloads:
            path = Path(options.work or scratch) / f"{family}.parquet"
            if not path.exists():
                stream_mincut.generate(family, path, vertices=32768, degree=3072)
            path.read_bytes()  # into the page cache
            (one, solved), (every, cuts) = command("solve", path), command("all-cuts", path)
            if cuts["value"] != solved["value"]:
                sys.exit(f"On {family}, all-cuts gives {cuts['value']} and solve {solved['value']}.")
            runs = f"{solved['passes']} passes, {one:.2f} s | {cuts['passes']} passes, {every:.2f} s"
            sizes = f"{cuts['peak_state_bytes'] >> 20} | {cuts['memory_budget_bytes'] >> 20}"
            print(f"| `{family}` | {cuts['count']:,} | {runs} | {every / one:.2f}× | {sizes} |", flush=True)


def main():
    def count(text):
        return int(float(text))

    parts = {"memory": memory, "cycle": cycle, "stream": stream}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--families", nargs="+", choices=ORDINARY | STALLING, default=list(ORDINARY | STALLING))
    parser.add_argument("--sizes", type=count, nargs="*", default=[10**5, 10**6], help="edges of the ordinary graphs")
    parser.add_argument("--stall-sizes", type=count, nargs="*", default=[2**16], help="edges of the others")
    parser.add_argument("--seconds", type=float, default=8, help="the cap on a run of the peer")
    parser.add_argument("--cycle", type=count, default=10**6, help="its vertices")
    parser.add_argument("--workloads", nargs="+", default=WORKLOADS, help="families of `generate`")
    parser.add_argument("--work", help="where the logs are kept as FAMILY.parquet. Those that it lacks are generated")
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)
        print()


if __name__ == "__main__":
    main()
