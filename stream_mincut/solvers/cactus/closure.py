"""The cuts that stop a maximum flow: the sets around its source that no residual arc leaves."""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array, kernel
from stream_mincut.solvers.memory.adjacency import Graph, span
from stream_mincut.solvers.memory.flow import Network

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
    level, (vertices, _, counts) = network.level, chain
    counts[SIZE], counts[_ESCAPING], counts[LAYERS] = 0, len(vertices), 0
    work = _enclose(graph, network, chain, source, slack)
    head, spare = 0, network.outlet[source] // 2 + slack
    while head < counts[SIZE] and spare >= 0:
        x = vertices[head]
        head += 1
        for arc in span(start[x], start[x + 1]):
            y: Any = np.int64(neighbour[arc])
            if level[y] == 0:
                work += _seek_sink(graph, network, chain, y, slack)
            if level[y] == 0:
                work += _enclose(graph, network, chain, y, slack)
            if level[y] != _ENCLOSED:
                spare -= weight[arc]
                if spare < 0:
                    break
    for index in range(counts[SIZE]):
        level[vertices[index]] = 0
    for index in range(counts[_ESCAPING], len(vertices)):
        level[vertices[index]] = 0
    return work


@kernel
def _seek_sink(graph: Graph, network: Network, chain: Chain, first: int, slack: int) -> int:
    """Search breadth first for a residual path to the sink, and mark the vertices on it. Returns the arcs read."""
    start, neighbour, weight = graph
    flow, outlet, level, queue, _, came_from, _ = network
    vertices, _, counts = chain
    queue[0], level[first], came_from[first] = first, 1, -1
    head, size, work = 0, 1, 0
    last: Any = first if outlet[first] > slack else -1
    while head < size and last < 0:
        x = queue[head]
        head += 1
        for arc in span(start[x], start[x + 1]):
            y = np.uint32(neighbour[arc])
            work += 1
            if (level[y] == 0 or level[y] == _ESCAPES) and weight[arc] - flow[arc] > slack:
                if level[y] == _ESCAPES or outlet[y] > slack:
                    last = np.int64(x)
                    break
                queue[size], level[y], came_from[y] = y, 1, x
                size += 1
    for index in range(size):
        level[queue[index]] = 0
    while last >= 0:
        counts[_ESCAPING] -= 1
        vertices[counts[_ESCAPING]], level[last], last = last, _ESCAPES, came_from[last]
    return work


@kernel
def _enclose(graph: Graph, network: Network, chain: Chain, first: int, slack: int) -> int:
    """Tarjan's search from a vertex that cannot reach the sink. Each strong component becomes a layer as it is done.

    Returns the arcs read. A vertex's level is its height on the stack.
    """
    start, neighbour, weight = graph
    flow, _, level, stack, cursor, path, lowest = network
    vertices, ends, counts = chain
    stack[0], path[0], level[first], lowest[0], cursor[first] = first, first, 1, 1, start[first]
    height, depth, work = 1, 0, 0
    while depth >= 0:
        x = path[depth]
        low, cursor_before, cursor[x] = lowest[depth], cursor[x], start[x + 1]
        y: Any = -1
        for arc in span(cursor_before, start[x + 1]):
            place = level[np.uint32(neighbour[arc])]
            if 0 <= place < low and weight[arc] - flow[arc] > slack:
                if place == 0:
                    y, cursor[x] = np.int64(neighbour[arc]), np.int64(arc) + 1
                    break
                low = place
        work += cursor[x] - cursor_before
        lowest[depth] = low
        if y >= 0:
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
    return work
