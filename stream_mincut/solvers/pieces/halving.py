"""Cut small pieces along a most balanced minimum cut, again and again, until each is well connected.

A vertex may stand for several, and its *size* says how many. `least[n]` is the lightest minimum cut with which a piece
of size n is well connected.
"""

from typing import Any

import numpy as np

from sketches.core.kernels import Bools, Int32s, Int64s, kernel
from stream_mincut.errors import InternalError
from stream_mincut.solvers.cactus.closure import LAYERS, Chain, find_chain
from stream_mincut.solvers.memory.adjacency import Graph, span, weight_of_side
from stream_mincut.solvers.memory.flow import IN_SINK, fill_outlet, new_network
from stream_mincut.solvers.pieces.partition import DONE, FAULTY, HARD, OPEN, Partition, divide, end_of, induced

_NO_LIMIT = 2**62


def halve_all(graph: Graph, pieces: Partition, size: Int64s, least: Int64s, most: int, threads: int) -> None:
    """Work through the open pieces. Those with over `most` vertices are left as HARD."""
    pieces.work_through(graph, lambda low, high: _halve(graph, pieces, size, least, most, low, high), threads)
    if (pieces.state == FAULTY).any():
        raise InternalError("the side of a most balanced cut does not weigh what its flow carried")


@kernel
def _halve(whole: Graph, pieces: Partition, size: Int64s, least: Int64s, most: int, low: int, stop: int) -> None:
    while low < stop:
        high = end_of(pieces, low)
        if pieces.state[low] == OPEN and high - low > most:
            pieces.state[low] = HARD
        if pieces.state[low] != OPEN:
            low = high
            continue
        own, total = np.empty(high - low, np.int64), 0
        for x in range(high - low):
            own[x] = size[pieces.order[low + x]]
            total += own[x]
        graph, side, part = (
            induced(whole, pieces, low, high),
            np.zeros(len(own), np.bool_),
            np.empty(len(own), np.int32),
        )
        value = _most_balanced(graph, own, total, least[total], side)
        if value >= least[total] or value != weight_of_side(graph, side):
            pieces.state[low] = DONE if value >= least[total] else FAULTY
            continue
        for x in range(len(own)):
            part[x] = side[x]
        divide(pieces, low, part, np.full(2, OPEN, np.uint8))


@kernel
def _most_balanced(graph: Graph, size: Int64s, total: int, cap: int, side: Bools) -> int:
    """The minimum cut if it is under the cap, and otherwise the cap. It marks the side of a most balanced one.

    Vertices join a sink, each next to an earlier one. Take the first to lie across a minimum cut from the sink. Two
    such cuts cannot cross, since its edge to the sink is in both. So they form one chain (Karzanov and Timofeev).
    """
    start, neighbour, weight = graph
    n, order = len(size), np.empty(len(size), np.int32)
    if _reach(graph, size, order, side) < n:
        return 0
    network, chain = new_network(graph), Chain(np.empty(n, np.int32), np.empty(n, np.int32), np.zeros(3, np.int64))
    best, balance, chosen = cap - 1, 0, order[:0].copy()
    for index in range(n):
        x: Any = np.int64(order[index])
        if (
            index
            and network.outlet[x] <= best
            and fill_outlet(graph, network, x, best + 1, int(np.int64(_NO_LIMIT)))[1]
        ):
            best, balance = network.outlet[x], balance * (network.outlet[x] == best)
            find_chain(graph, network, chain, x, int(np.int64(0)))
            inside, begin, length = 0, 0, 0
            for end in chain.ends[: chain.counts[LAYERS]]:
                for y in chain.vertices[begin:end]:
                    inside += size[y]
                begin = end
                if min(inside, total - inside) > balance:
                    balance, length = min(inside, total - inside), end
            chosen = chain.vertices[:length].copy() if length else chosen
        network.level[x], network.outlet[x] = IN_SINK, 0
        for arc in span(start[x], start[x + 1]):
            if network.level[neighbour[arc]] != IN_SINK:
                network.outlet[neighbour[arc]] += weight[arc] + network.flow[arc]
    side.fill(False)
    for y in chosen:
        side[y] = True
    return best if balance else cap


@kernel
def _reach(graph: Graph, size: Int64s, order: Int32s, seen: Bools) -> int:
    """List and mark the component of the largest vertex, breadth first. Returns how many vertices it has."""
    root = 0
    for x in range(len(size)):
        root = x if size[x] > size[root] else root
    order[0], seen[root], head, count = root, True, 0, 1
    while head < count:
        x, head = order[head], head + 1
        for arc in span(graph.start[x], graph.start[x + 1]):
            y = graph.neighbour[arc]
            if not seen[y]:
                order[count], seen[y] = y, True
                count += 1
    return count
