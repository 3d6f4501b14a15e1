"""The k-connected pieces for every k at once, by halving the range of k as Chang and Wang do.

An edge's *strength* is the greatest k for which a k-connected piece holds it. A *task* is a graph that is known to be
connected by `low`, and has no strength above `high`. Its maximal pieces at a *pivot* between the two make new tasks:
each piece, from the pivot up, and their quotient, under the pivot. Every edge goes to one of them. So all the tasks of
one depth are one graph, no larger than the first.
"""

from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Int32s, Int64s, kernel
from stream_mincut.solvers.memory.adjacency import Graph, from_edges, span
from stream_mincut.solvers.pieces.connected import refine
from stream_mincut.solvers.pieces.partition import DONE, OPEN, Partition, end_of, induced
from stream_mincut.solvers.pieces.unravelling import unravel

UNBOUNDED = 2**63 - 1
_FREE_DEPTH, _HALVING = 12, 3  # below that depth, every third pivot halves its range, which bounds the depth


class _Tasks(NamedTuple):
    """By vertex of the tasks' graph."""

    task: Array
    origin: Array  # one vertex of the first graph that it holds
    low: Array
    high: Array

    def select(self, chosen: Array) -> "_Tasks":
        return _Tasks(*(column[chosen] for column in self))


def spanning_links(pairs: Edges, piece: Array, low: int, high: int, threads: int) -> Edges:
    """A tree of links on each piece. Those of weight k or more join just the vertices of its k-connected pieces.

    The pieces must be connected by `low`, with no pair between two. Strengths above `high` count as that.
    """
    n = len(piece)
    tasks = _Tasks(piece, np.arange(n, dtype=np.int32), np.full(n, low), np.full(n, high))
    links, depth = list[Edges](), 0
    while len(tasks.task):
        graph, pieces = from_edges(len(tasks.task), *pairs, threads), Partition.of(tasks.task)
        del pairs
        pivot = _choose_pivots(graph, pieces, tasks, depth > _FREE_DEPTH and not depth % _HALVING, threads)
        refine(graph, pieces, pivot, threads)
        part, parts = pieces.labels()
        is_open, one = tasks.high > tasks.low, np.empty(parts, np.int32)
        one[part] = np.arange(len(part), dtype=np.int32)
        inner = _Tasks(part, tasks.origin, np.where(is_open, pivot, tasks.low), tasks.high)
        outer = tasks._replace(task=tasks.task + parts, high=np.where(is_open, pivot - 1, tasks.low)).select(one)
        tasks, number = _close(_Tasks(*map(np.concatenate, zip(inner, outer, strict=True))), links)
        pairs = _deal_pairs(graph, part, number[: len(part)], number[len(part) :][part])
        del graph, pieces, inner, outer
        depth += 1
    return Edges.join(links)


def _choose_pivots(graph: Graph, pieces: Partition, tasks: _Tasks, halving: bool, threads: int) -> Array:
    """By vertex. It lowers the tasks' `high`, and leaves open the pieces of those that still have a range."""
    median, greatest = np.zeros(graph.n, np.int64), np.zeros(graph.n, np.int64)
    pieces.work_through(graph, lambda low, high: _find_cores(graph, pieces, low, high, median, greatest), threads)
    low, high = tasks.low, np.minimum(tasks.high, np.maximum(greatest, tasks.low), out=tasks.high)
    starts = np.flatnonzero(pieces.state[:-1])
    pieces.state[starts[(high > low)[pieces.order[starts]]]] = OPEN
    return np.maximum(low + 1, np.where(halving | (median > high), high - (high - low) // 2, median))


@kernel
def _find_cores(whole: Graph, pieces: Partition, low: int, stop: int, median: Int64s, greatest: Int64s) -> None:
    """No strength is above a piece's greatest core number, and most edges are about as strong as their own."""
    while low < stop:
        high = end_of(pieces, low)
        graph = induced(whole, pieces, low, high)
        order, degree = unravel(graph)
        core, middle, arcs = degree.copy(), 0, 0
        for index in range(1, len(order)):
            core[index] = max(core[index], core[index - 1])
            arcs += graph.start[order[index - 1] + 1] - graph.start[order[index - 1]]
            middle = index if 2 * arcs <= len(graph.weight) else middle
        for x in pieces.order[low:high]:
            median[x], greatest[x] = core[middle], core[-1]
        pieces.state[low], low = DONE, high


def _close(tasks: _Tasks, links: list[Edges]) -> tuple[_Tasks, Array]:
    """Link up the tasks whose range is one value. Returns the others, and each vertex's number in them or −1."""
    head = np.empty(int(tasks.task.max()) + 1, np.int32)
    head[tasks.task] = tasks.origin
    is_closed = tasks.high <= tasks.low
    links.append(
        Edges(head[tasks.task], tasks.origin, tasks.low).select(is_closed & (head[tasks.task] != tasks.origin))
    )
    kept = np.flatnonzero(~is_closed & (np.bincount(tasks.task) > 1)[tasks.task])
    kept, number = kept[np.argsort(tasks.task[kept], kind="stable")], np.full(len(tasks.task), -1, np.int32)
    number[kept] = np.arange(len(kept), dtype=np.int32)
    tasks = tasks.select(kept)
    return tasks._replace(task=np.cumsum(np.diff(tasks.task, prepend=tasks.task[:1]) != 0, dtype=np.int32)), number


def _deal_pairs(graph: Graph, part: Array, inner: Array, outer: Array) -> Edges:
    pairs = Edges.empty(len(graph.weight) // 2)
    return pairs.select(slice(_deal(graph, part, inner, outer, pairs)))


@kernel
def _deal(graph: Graph, part: Int32s, inner: Int32s, outer: Int32s, out: Edges) -> int:
    count = 0
    for x in range(len(part)):
        for arc in span(graph.start[x], graph.start[x + 1] if max(inner[x], outer[x]) >= 0 else 0):
            y = np.uint32(graph.neighbour[arc])
            if x < y:
                u, v = (inner[x], inner[y]) if part[x] == part[y] else (outer[x], outer[y])
                out.u[count], out.v[count], out.weight[count] = u, v, graph.weight[arc]
                count += u >= 0
    return count
