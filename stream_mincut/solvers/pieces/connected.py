"""The maximal k-connected pieces, in rounds as by Chang, Yu, Qin, Lin, Liu and Liang.

A round peels the vertices of degree under k, merges what a scan connects by k, and peels the merged ones in turn. Flows
take over where scans merge little. Whatever falls off does so along a cut lighter than k, which splits no k-connected
piece. But a merge may have rested on paths through vertices that fell off later. So a part is done only if nothing has
fallen off since its first merge, and otherwise it gets a round of its own.
"""

import numpy as np

from sketches.core.kernels import Array, Bools, Int32s, Int64s, UInt8s, kernel
from stream_mincut.solvers.memory.adjacency import Graph, contract_at_once, span
from stream_mincut.solvers.memory.growth import grow_at_once
from stream_mincut.solvers.memory.scan import order_vertices, tournament
from stream_mincut.solvers.memory.solver import min_cut
from stream_mincut.solvers.pieces.partition import (
    DONE,
    HARD,
    LARGE_ARCS,
    OPEN,
    Partition,
    degrees_at_once,
    divide,
    end_of,
    induced,
    reopen,
)

_STALLED = 0.9  # of the vertices. Scans go on for longer than in the search for one cut, since they let more be peeled
NO_TREES = -(2**62)  # as `spare_bytes`, which makes `min_cut` certain


def connected_pieces(graph: Graph, piece: Array, least: Array, threads: int) -> tuple[Array, int]:
    """Divide each piece into its maximal k-connected ones, where k ≥ 1 is `least` of it. Nothing rests on chance.

    Returns the piece of each vertex, numbered by their first vertices, and how many there are.
    """
    pieces = Partition.of(piece)
    refine(graph, pieces, least[piece], threads)
    return pieces.labels()


def refine(graph: Graph, pieces: Partition, least: Array, threads: int) -> None:
    """The same for the open pieces of a partition, where `least` is by vertex."""
    while True:
        pieces.work_through(graph, lambda low, high: _refine(graph, pieces, least, low, high), threads)
        if not (hard := pieces.stretches(HARD)):
            return
        for low, high in hard:
            bound = int(least[pieces.order[low]])
            cut = min_cut(induced(graph, pieces, low, high), bound=bound, threads=threads, spare_bytes=NO_TREES)
            if cut is None:
                pieces.state[low] = DONE
            else:
                reopen(pieces, low, cut.side)


@kernel
def _refine(graph: Graph, pieces: Partition, least: Int64s, low: int, stop: int) -> None:
    while low < stop:
        high = end_of(pieces, low)
        if pieces.state[low] != OPEN:
            low = high
            continue
        part, states = np.empty(high - low, np.int32), np.empty(high - low, np.uint8)
        count, arcs = _round(graph, pieces, low, least[pieces.order[low]], part, states)
        divide(pieces, low, part, states[:count])
        if arcs >= LARGE_ARCS:
            low = high


@kernel
def _round(whole: Graph, pieces: Partition, low: int, k: int, part: Int32s, states: UInt8s) -> tuple[int, int]:
    """Fill in the parts of a piece and their states. Returns how many there are, and the piece's arcs."""
    graph = induced(whole, pieces, low, low + len(part))
    for x in range(len(part)):
        part[x] = ~x  # its vertex in the quotient, until it has fallen off
    count, arcs, is_first, is_intact = 0, len(graph.weight), True, True
    while True:
        degree = degrees_at_once(graph)
        alive, fate = np.ones(len(degree), np.bool_), np.empty(len(degree), np.int32)
        left, was_intact = _peel(graph, degree.copy(), k, alive, fate), is_intact
        labels, merged = _merge(graph, k, alive, left)
        for x in range(len(degree)):
            fate[x] = ~labels[x] if alive[x] else count
            if not alive[x]:
                states[count] = DONE if was_intact and not degree[x] else OPEN
                count, is_intact = count + 1, is_intact and (is_first or not degree[x])
        _follow(part, fate)
        if not left:
            return count, arcs
        graph, is_first = contract_at_once(graph, labels, merged), False
        if merged > _STALLED * left:
            return _part_by_flows(graph, k, part, states, count, is_intact), arcs


@kernel
def _peel(graph: Graph, degree: Int64s, k: int, alive: Bools, queue: Int32s) -> int:
    """Returns how many vertices are left."""
    head = size = 0
    for x in range(len(degree)):
        if degree[x] < k:
            alive[x], queue[size] = False, x
            size += 1
    while head < size < len(degree):
        x = queue[head]
        head += 1
        for arc in span(graph.start[x], graph.start[x + 1]):
            y = np.uint32(graph.neighbour[arc])
            degree[y] -= graph.weight[arc]
            if degree[y] < k <= degree[y] + graph.weight[arc]:
                alive[y], queue[size] = False, y
                size += 1
    return len(degree) - size


@kernel
def _merge(graph: Graph, k: int, alive: Bools, left: int) -> tuple[Int32s, int]:
    """The clusters of one scan of the live vertices, and how many there are. That is the label of the others."""
    labels, order, attached = np.empty(len(alive), np.int32), np.empty(left + 1, np.int32), np.empty(left, np.int64)
    tree, offsets = tournament(alive)
    order_vertices(graph, attached[:0], k, tree, offsets, order, attached)
    count = 0
    for index in range(left):
        count += attached[index] < k
        labels[order[index]] = count - 1
    for x in range(len(alive)):
        labels[x] = labels[x] if alive[x] else count
    return labels, count


@kernel
def _follow(part: Int32s, fate: Int32s) -> None:
    for x in range(len(part)):
        if part[x] < 0:
            part[x] = fate[~part[x]]


@kernel
def _part_by_flows(graph: Graph, k: int, part: Int32s, states: UInt8s, count: int, is_intact: bool) -> int:
    """End a round. The order of the flows changes only the time, so it needs no seed of the run's."""
    _, mark, is_finished = grow_at_once(graph, k, np.uint64(len(part)), True)
    number, fate, before = np.full(len(mark) + 1, -1, np.int32), np.empty(len(mark), np.int32), count
    for x in range(len(mark)):
        if number[mark[x] + 1] < 0:
            number[mark[x] + 1], states[count] = count, OPEN
            count += 1
        fate[x] = number[mark[x] + 1]
    if count == before + 1 and is_intact:
        states[before] = DONE if is_finished else HARD
    _follow(part, fate)
    return count
