"""The cuts that stop a maximum flow: the sets around its source that no residual arc leaves."""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array, kernel
from stream_mincut.solvers.memory.adjacency import Graph, span
from stream_mincut.solvers.memory.flow import IN_SINK, Network

_ESCAPES, _ENCLOSED = -2, -3  # levels, during a search: the vertex has a residual path to the sink, or has none
SIZE, _ESCAPING, LAYERS = range(3)


class Chain(NamedTuple):
    """Nested sides. Each is the one before it and one more *layer*, a strong component of the residual graph."""

    vertices: Array  # layer by layer from the front. The back is scratch, for the vertices that escape
    ends: Array  # of each layer
    counts: Array  # indexed by the names above


def empty_chain(n: int) -> Chain:
    return Chain(np.empty(n, np.int32), np.empty(n, np.int32), np.zeros(3, np.int64))


@kernel
def find_chain(graph: Graph, network: Network, chain: Chain, source: int, slack: int) -> int:
    """A longest chain of the cuts that stop the flow. Residuals within `slack` count as none. Returns the arcs read.

    A side of a minimum cut is connected, so the next layer touches the last side. It also takes half of that side's
    edges by weight, or else it would be a lighter cut. So the search ends once more than half lead elsewhere.
    """
    start, neighbour, weight = graph
    outlet, level, (vertices, _, counts) = network.outlet, network.level, chain
    counts[SIZE], counts[_ESCAPING], counts[LAYERS] = 0, len(vertices), 0
    value, outlet[source] = outlet[source], 0
    work = _close(graph, network, chain, source, slack)
    head, spare = 0, value // 2 + slack
    while head < counts[SIZE] and spare >= 0:
        x = vertices[head]
        head += 1
        for arc in span(start[x], start[x + 1]):
            y: Any = np.int64(neighbour[arc])
            if level[y] == 0:
                work += _close(graph, network, chain, y, slack)
            if level[y] != _ENCLOSED:
                spare -= weight[arc]
                if spare < 0:
                    break
    outlet[source] = value
    for index in range(counts[SIZE]):
        level[vertices[index]] = 0
    for index in range(counts[_ESCAPING], len(vertices)):
        level[vertices[index]] = 0
    return work


@kernel
def _close(graph: Graph, network: Network, chain: Chain, first: int, slack: int) -> int:
    """Tarjan's search from one vertex. Each strong component that it completes is a layer. Returns the arcs read.

    It stops at the first way to the sink, which every vertex on its stack can then reach.
    """
    start, neighbour, weight = graph
    flow, outlet, level, stack, cursor, path, lowest = network
    vertices, ends, counts = chain
    stack[0], path[0], level[first], lowest[0], cursor[first] = first, first, 1, 1, start[first]
    height, depth, work, escaped = 1, 0, 0, outlet[first] > slack
    while depth >= 0 and not escaped:
        x = path[depth]
        arc, end, low = cursor[x], start[x + 1], lowest[depth]
        y: Any = -1
        while arc < end and y < 0:
            other = np.uint32(neighbour[np.uint64(arc)])
            place = level[other]
            if place not in (IN_SINK, _ENCLOSED) and weight[np.uint64(arc)] - flow[np.uint64(arc)] > slack:
                if place > 0:
                    low = min(low, place)
                else:
                    y = np.int64(other)
            arc += 1
        work += arc - cursor[x]
        cursor[x], lowest[depth] = arc, low
        if y >= 0:
            escaped = level[y] == _ESCAPES or outlet[y] > slack
            if not escaped:
                depth, height = depth + 1, height + 1
                stack[height - 1], path[depth], level[y], lowest[depth], cursor[y] = y, y, height, height, start[y]
            continue
        depth -= 1
        if low < level[x]:
            lowest[depth] = min(lowest[depth], low)
            continue
        while height >= low:
            height -= 1
            vertices[counts[SIZE]], level[stack[height]] = stack[height], _ENCLOSED
            counts[SIZE] += 1
        ends[counts[LAYERS]] = counts[SIZE]
        counts[LAYERS] += 1
    for index in range(height):
        counts[_ESCAPING] -= 1
        vertices[counts[_ESCAPING]], level[stack[index]] = stack[index], _ESCAPES
    return work
