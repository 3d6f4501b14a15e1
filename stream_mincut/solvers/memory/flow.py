"""Local maximum flows from one vertex into a growing set, the sink.

The sink counts as one vertex. Arcs into it are never read: `outlet[x]` is the residual capacity from x into it. Flow
that leaves a vertex for the sink is credited to that vertex's outlet, as if it had come back. So the flow is always a
circulation, every cut has its own weight as its residual capacity, and no flow ever has to be undone.
"""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array, Int32s, Int64s, inline, kernel
from stream_mincut.solvers.memory.adjacency import Graph, span
from stream_mincut.solvers.memory.meter import charge

IN_SINK = -1  # a level


class Network(NamedTuple):
    flow: Array  # by arc, and opposite on its reverse
    outlet: Array
    level: Array  # IN_SINK, or 1 + the distance in the current search, or 0
    queue: Array  # the vertices of the current search
    cursor: Array  # the next arc that the blocking flow tries
    path: Array
    unsent: Array  # by depth on the path, and scratch between flows


def empty_network(graph: Graph) -> Network:
    network = new_network.py_func(graph)  # type: ignore[attr-defined]
    charge(network.flow.nbytes, network.flow)
    return network


@kernel
def new_network(graph: Graph) -> Network:
    """For a caller that is a kernel, and whose own caller charges the memory."""
    n, flow = len(graph.start) - 1, np.zeros(len(graph.weight), np.int64)
    outlet, cursor, unsent = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    level, queue, path = np.zeros(n, np.int32), np.zeros(n, np.int32), np.zeros(n, np.int32)
    return Network(flow, outlet, level, queue, cursor, path, unsent)


@kernel
def fill_outlet(graph: Graph, network: Network, source: int, target: int, allowance: int) -> tuple[int, int]:
    """Send flow from `source` until its outlet holds `target`, or until about `allowance` arcs have been read.

    Returns the arcs read and a size. If that is not 0, the flow is maximum and short of the target, and that many
    vertices at the head of the queue are the side of a cut which weighs what the outlet holds.
    """
    start, outlet, level, queue = graph.start, network.outlet, network.level, network.queue
    need, outlet[source] = target - outlet[source], 0
    # Arcs under need / spread cannot carry half of the need between them. Leaving them out at first keeps light edges
    # from drawing the search over the whole graph while the heavy paths are still to be found.
    spread = 2 * max(start[source + 1] - start[source], start[-1] // len(level), 1)
    floor, breadth, work, side = need, 0, 0, 0
    while need and work < allowance and not side:
        floor = max(1, min(floor, need // spread))
        size, found, exhausted, heaviest, read = _search(graph, network, source, need, floor, breadth, allowance - work)
        work += read
        if found:
            sent, read = _block(graph, network, source, need, floor, allowance - work)
            work += read
            need -= sent
            breadth = 2 * size if sent < need else 0  # after a poor yield, look further before the next try
        elif exhausted and heaviest == 0:
            side = size
        elif exhausted:
            floor = heaviest >> 3
        for index in range(size):
            level[queue[index]] = 0
    outlet[source] = target - need
    return work, side


@kernel
def _search(
    graph: Graph, network: Network, source: int, need: int, floor: int, breadth: int, allowance: int
) -> tuple[int, int, bool, int, int]:
    """Label vertices breadth first, along residuals of `floor` or more, until their outlets could take the need.

    Returns the vertices labelled, the outlet found, whether none is left to label, the largest residual that was
    passed over, and the arcs read.
    """
    start, neighbour, weight = graph
    flow, outlet, level, queue, cursor, _, _ = network
    queue[0], level[source], cursor[source] = source, 1, start[source]
    head, size, missing, passed_over, work = 0, 1, need, 0, 0
    while head < size and (missing or size < breadth) and work < allowance:
        x = np.uint32(queue[head])
        head += 1
        work += start[x + 1] - start[x]
        deeper = level[x] + 1
        for arc in span(start[x], start[x + 1]):
            y = np.uint32(neighbour[arc])
            if level[y] == 0:
                residual = weight[arc] - flow[arc]
                if residual >= floor:
                    queue[np.uint64(size)], level[y], cursor[y] = y, deeper, start[y]
                    size += 1
                    missing -= min(missing, outlet[y])
                else:
                    passed_over = max(passed_over, residual)
    return size, need - missing, head == size, passed_over, work


@inline
def _reverse(start: Int64s, neighbour: Int32s, x: Any, y: Any) -> np.uint64:
    """The arc from y to x. With no early exit the loop is vectorised, which beats keeping a table of reverses."""
    begin, offset, wanted = np.uint64(start[y]), np.uint32(0), np.int32(x)
    for index in span(0, start[y + 1] - start[y]):
        offset = np.uint32(offset | (np.uint32(index) if neighbour[begin + index] == wanted else np.uint32(0)))
    return begin + np.uint64(offset)


@kernel
def _block(graph: Graph, network: Network, source: int, need: int, floor: int, allowance: int) -> tuple[int, int]:
    """Send a blocking flow down the levels, into any outlet that it meets. Returns the flow sent and the arcs read."""
    start, neighbour, weight = graph
    flow, outlet, level, _, cursor, path, unsent = network
    depth, work = 0, 0
    path[0], unsent[0] = source, need
    while True:
        x = np.uint32(path[depth])
        arc, end = np.uint64(cursor[x]), np.uint64(start[x + 1])
        going = unsent[depth] > 0 and work < allowance
        if going:
            while arc < end:
                y = np.uint32(neighbour[arc])
                if (level[y] == depth + 2 or outlet[y] > 0) and weight[arc] - flow[arc] >= floor:
                    break
                arc += np.uint64(1)
            work += np.int64(arc) - cursor[x] + 1
            cursor[x] = arc
        if going and arc < end:
            y = np.uint32(neighbour[arc])
            offered = min(unsent[depth], weight[arc] - flow[arc])
            taken = min(offered, outlet[y])
            outlet[y] -= taken
            left = offered - taken
            if left and level[y] == depth + 2 and cursor[y] < start[y + 1]:
                depth += 1
                path[depth], unsent[depth] = y, left
                continue
        elif depth == 0:
            return need - unsent[0], work
        else:
            y, left = x, unsent[depth]
            depth -= 1
            x = np.uint32(path[depth])
            arc = np.uint64(cursor[x])
        sent = min(unsent[depth], weight[arc] - flow[arc]) - left
        if sent:
            unsent[depth] -= sent
            flow[arc] += sent
            flow[_reverse(start, neighbour, x, y)] -= sent
            work += (start[y + 1] - start[y]) >> 3
        if left:
            cursor[x] += 1
