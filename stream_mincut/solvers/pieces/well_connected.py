"""Cut pieces along most balanced minimum cuts until each is well connected, where that depends on its size.

No cut that is made is as heavy as the threshold of the piece that it began with, so whatever is connected by that much
merges first. Small quotients go to `halving`. A large one takes the first of these steps that applies:

1. It falls into its components.
2. It has a *hub*: a merged vertex that is large enough to keep the threshold up by itself, and that is larger than each
   *branch*, a component of the rest. A minimum cut then lies in one branch, and is the more balanced the more it takes
   off. So each branch is cut down on its own, with a copy of the hub. Merging by less makes smaller branches, and
   serves for the cuts that are lighter still.
3. It is cut once, by its cactus. If that takes little off, so will the next thousands of cuts. They go to `halving` if
   it can afford them. Otherwise the lightest vertices are *peeled* while they are under the falling threshold, with no
   proof that each is a minimum cut.
"""

from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from sketches.core.union_find import components
from stream_mincut.solvers.cactus.solver import all_cuts
from stream_mincut.solvers.gate import smaller
from stream_mincut.solvers.memory.adjacency import Graph, contract, edges_of, from_edges
from stream_mincut.solvers.memory.solver import min_cut
from stream_mincut.solvers.pieces.connected import NO_TREES, connected_pieces
from stream_mincut.solvers.pieces.halving import halve_all
from stream_mincut.solvers.pieces.partition import DONE, HARD, Partition, induced, reopen
from stream_mincut.solvers.pieces.unravelling import unravel

_FEW_VERTICES = 192  # in a quotient that takes `halving` no longer than a look for its hub would
_MOST_WORK = 1 << 24  # vertices times arcs, for `halving`: about a second
_TRIES = 8  # levels at which a hub is looked for
_LITTLE = 16  # a cut that takes off under one vertex in this many takes little


class Division(NamedTuple):
    labels: Array
    n: int
    peeled: int  # the size of what was taken off in step 3 with no proof


def well_connected(graph: Graph, piece: Array, size: Array, least: Array, threads: int) -> Division:
    """`size` is by vertex, and `least` by the size of a piece. It must not fall as that grows."""
    node, count = connected_pieces(graph, piece, least[_sums(piece, size)], threads)
    graph, size, home = contract(graph, node, count, threads), _sums(node, size), np.empty(count, np.int32)
    home[node] = piece
    pieces, peeled = Partition.of(home), 0
    while True:
        halve_all(graph, pieces, size, least, _FEW_VERTICES, threads)
        if not (hard := pieces.stretches(HARD)):
            labels, count = pieces.labels()
            return Division(labels[node], count, peeled)
        for low, high in hard:
            step = _step(induced(graph, pieces, low, high), size[pieces.order[low:high]], least, threads)
            reopen(pieces, low, step.labels)
            pieces.state[low] = DONE if step.n == 1 else pieces.state[low]
            peeled += step.peeled


def _sums(labels: Array, size: Array) -> Array:
    return np.bincount(labels, size).astype(np.int64)


def _step(graph: Graph, size: Array, least: Array, threads: int) -> Division:
    """Some of the next cuts of one piece. There are none only if it is well connected."""
    labels, count = components(graph.n, *edges_of(graph)[:2])
    if count > 1:
        return Division(labels, count, 0)
    node, count = _merged(graph, int(least[size.sum()]), threads)
    if count == 1:
        return Division(node, 1, 0)
    graph, size = contract(graph, node, count, threads), _sums(node, size)
    step = _around_hub(graph, size, least, threads) or _cut_once(graph, size, least, threads)
    return step._replace(labels=step.labels[node])


def _merged(graph: Graph, level: int, threads: int) -> tuple[Array, int]:
    return connected_pieces(graph, np.zeros(graph.n, np.int32), np.array([level]), threads)


def _around_hub(graph: Graph, size: Array, least: Array, threads: int) -> Division | None:
    """Make all the cuts that are lighter than some level. The graph is connected, and merged by its own threshold."""
    node, low, high = np.arange(graph.n, dtype=np.int32), 1, int(least[size.sum()])
    for _ in range(_TRIES):
        if high <= least[size.max()] and (step := _cut_branches(graph, size, np.minimum(least, high), threads)):
            return step._replace(labels=step.labels[node])
        if high - low < 2:
            break
        level = int(least[size.max()]) if low < least[size.max()] < high else (low + high) // 2
        labels, count = _merged(graph, level, threads)
        if count == 1:
            low = level
        else:
            graph, size, node, high = contract(graph, labels, count, threads), _sums(labels, size), labels[node], level
    return None


def _cut_branches(graph: Graph, size: Array, least: Array, threads: int) -> Division | None:
    hub, (u, v, weight) = int(size.argmax()), edges_of(graph)
    is_apart = (u != hub) & (v != hub)
    branch, count = components(graph.n, u[is_apart], v[is_apart])  # the hub is one of them
    work = np.bincount(branch) * np.bincount(branch, np.diff(graph.start))
    if _sums(branch, size).max() > size[hub] or np.delete(work, branch[hub]).max() > _MOST_WORK:
        return None
    pairs = Edges(np.where(u == hub, graph.n + branch[v], u), np.where(v == hub, graph.n + branch[u], v), weight)
    home, size = np.append(branch, np.arange(count)), np.append(size, np.full(count, size[hub]))
    size[graph.n + branch[hub]] = 0
    pieces = Partition.of(home)
    halve_all(from_edges(len(home), *pairs, threads), pieces, size, least, len(home), threads)
    labels, count = pieces.labels()  # the hub was a maximal piece, so each copy ends up alone
    return Division(labels[: graph.n], count, 0)


def _cut_once(graph: Graph, size: Array, least: Array, threads: int) -> Division:
    cut = min_cut(graph, threads=threads, spare_bytes=NO_TREES)
    assert cut is not None
    held = np.repeat(np.arange(graph.n, dtype=np.int32), size)
    balanced = all_cuts(graph, cut.value, labels=held, threads=threads).balanced
    assert balanced is not None
    side = smaller(balanced.side[np.cumsum(size) - 1])
    if _LITTLE * np.count_nonzero(side) >= graph.n:
        return Division(side.astype(np.int32), 2, 0)
    if graph.n * len(graph.weight) > _MOST_WORK:
        return _peel_beside(graph, side, size, least)
    pieces = Partition.of(side.astype(np.int32))
    halve_all(graph, pieces, size, least, graph.n, threads)
    return Division(*pieces.labels(), 0)


def _peel_beside(graph: Graph, side: Array, size: Array, least: Array) -> Division:
    """Cut off the side, and peel up to half of the rest."""
    labels = side.astype(np.int32)
    halves = Partition.of(labels)
    order, degree = unravel(induced(graph, halves, 0, graph.n - int(np.count_nonzero(side))))
    order = halves.order[order]
    left = np.cumsum(size[order][::-1])[::-1]
    count = int(np.append((degree >= least[left])[: len(order) // 2], True).argmax())
    labels[order[:count]] = np.arange(2, count + 2)
    return Division(labels, count + 2, int(size[order[:count]].sum()))
