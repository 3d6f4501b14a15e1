"""Time `--between`: in memory beside scipy's and igraph's maximum flow, and in passes on a full-size log.

Run it as `python -m benchmarks.between`. In memory, every solver starts from the same three arrays of distinct edges,
so its time includes building its own graph. The peers are handed each set as one vertex already. Each run is a forked
process, and a peer is stopped once it has taken several times as long as we did. Needs Linux and the `peers` extra.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import igraph
import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import maximum_flow

import stream_mincut
from benchmarks.offline import ORDINARY, STALLING, build

FAMILIES = ["communities", "geometric core", "power-law core", "mesh", "regular"]
MOST_PASSES = 4
SET_SIZE = 100


def by_ours(n, u, v, w, a, b):
    return stream_mincut.min_cut((u, v, w), between=(a, b), memory="4GiB", seed=0).value


def by_scipy(n, u, v, w, a, b):
    rows = scipy.sparse.csr_array((w.astype(np.int32), (u, v)), shape=(n, n))
    return maximum_flow(rows + rows.T, a[0], b[0]).flow_value


def by_igraph(n, u, v, w, a, b):
    return igraph.Graph(n, np.column_stack([u, v])).maxflow_value(a[0], b[0], w.tolist())


PEERS = {"scipy": by_scipy, "igraph": by_igraph}


def timed(solver, question, seconds):
    """The value and the time, or None if it takes longer than this."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work():
        start = time.perf_counter()
        sender.send((int(solver(*question)), time.perf_counter() - start))

    child = context.Process(target=work)
    child.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds) else None
    finally:
        child.kill()
        child.join()


def merged(n, u, v, w, a, b):
    labels = np.arange(n, dtype=np.int32)
    labels[a], labels[b] = a[0], b[0]
    kept = labels[u] != labels[v]
    return n, labels[u[kept]], labels[v[kept]], w[kept], a, b


def compare(family, edges, options):
    """Print a row for two random vertices, and one for two random sets. Returns whether we won both and agreed."""
    graph, met = build(family, edges), True
    for size in options.set_sizes:
        a, b = np.random.default_rng(size).choice(graph[0], (2, size), replace=False).tolist()
        if (ours := timed(by_ours, (*graph, a, b), options.seconds)) is None:
            print(f"| {family} | {len(graph[1]):,} | {size} | | over {options.seconds:g} s | | |", flush=True)
            met = False
            continue
        (value, seconds), cells, question = ours, [], merged(*graph, a, b)
        for peer in PEERS.values():
            found = timed(peer, question, options.patience * seconds)
            cells.append(f"over {options.patience:g}×" if found is None else f"{found[1] / seconds:.1f}×")
            cells[-1] += f" (gives {found[0]})" if found and found[0] != value else ""
            met &= found is None or (found[0] == value and found[1] > seconds)
        print(
            f"| {family} | {len(graph[1]):,} | {size} | {value:,} | {seconds:.2f} s | {' | '.join(cells)} |", flush=True
        )
    return met


def in_memory(options):
    for edges in 10**4, 10**6:  # loads the kernels, which the forked runs inherit
        by_ours(*build("communities", edges), [0], [1])
    print("| Graph | Edges | Vertices a set | Cut | stream-mincut | scipy | igraph |\n" + "| --- " * 7 + "|")
    met = [compare(family, options.edges, options) for family in options.families]
    return all(met)


def on_a_stream(log):
    """The halves come from `solve`, and each side is weighed again by `cut`."""
    whole = stream_mincut.min_cut(log, seed=0)
    left, right = whole.side, sorted(set(range(whole.vertices)) - set(whole.side))
    questions = {
        "across the halves": (left[0], right[0]),
        "within one": (left[0], left[1]),
        f"sets of {SET_SIZE} within one": (left[:SET_SIZE], left[-SET_SIZE:]),
    }
    print("| Terminals | Cut | Passes | Time | Of `solve`'s | Peak state | Budget |\n" + "| --- " * 7 + "|")
    met = True
    for name, between in questions.items():
        found = stream_mincut.min_cut(log, between=between, seed=0)
        state = " | ".join(f"{size >> 20} MiB" for size in (found.peak_state_bytes, found.memory_budget_bytes))
        times = f"{found.seconds:.1f} s | {found.seconds / whole.seconds:.1f}×"
        print(f"| {name} | {found.value:,} | {found.passes} | {times} | {state} |", flush=True)
        met &= found.passes <= MOST_PASSES and found.peak_state_bytes <= found.memory_budget_bytes
        met &= stream_mincut.cut(log, found.side).value == found.value
        met &= name != "across the halves" or found.value == whole.value
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=["memory", "stream"], default=["memory", "stream"])
    parser.add_argument("--log", help="a log from `stream-mincut generate communities`; by default one is written")
    parser.add_argument("--edges", type=lambda text: int(float(text)), default=10**7)
    parser.add_argument("--families", nargs="+", choices=ORDINARY | STALLING, default=FAMILIES)
    parser.add_argument("--set-sizes", type=int, nargs="+", default=[1], help="the vertices in each of A and B")
    parser.add_argument("--patience", type=float, default=3, help="a peer is stopped at this many times our time")
    parser.add_argument("--seconds", type=float, default=30, help="the cap on our own run")
    options, met = parser.parse_args(), True
    if "memory" in options.parts:
        met &= in_memory(options)
    if "stream" in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            log = options.log or Path(folder) / "communities.parquet"
            if options.log is None:
                stream_mincut.generate("communities", log)
            print()
            met &= on_a_stream(log)
    return None if met else "A target was missed, or the solvers disagree."


if __name__ == "__main__":
    sys.exit(main())
