"""Grow one sink of vertices that no light cut splits, until it is the whole graph.

A vertex joins once it can send the cap to the sink, and a flow that falls short is a lighter cut. Two orders take
turns. In a random one, the k-th vertex has a part of the sink within about n/k vertices, so the searches tend to add up
to m log n. The sink's own neighbours are cheaper still in a graph with short cycles, and are tried while that pays.
"""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.hashing import hash_word, salt_of
from sketches.core.kernels import Array, Int32s, Int64s, inline, kernel, leading_zeros, trailing_zeros
from stream_mincut.solvers.memory.adjacency import Graph, span
from stream_mincut.solvers.memory.flow import IN_SINK, Network, empty_network, fill_outlet, new_network
from stream_mincut.solvers.memory.narrowing import SLOW_READS, finish_flow

_SLICE = 1 << 26  # arcs read between two returns to Python, where Ctrl-C ends the work
_LAST_SHARE, _THIRD_HOP_ROWS = 2, 16  # a third hop is tried for this share of the cap, and reads about so many rows
_NEARBY_ROWS = 256  # what the flow from a neighbour of the sink may read with no credit, in rows of its own length
_FIRST_CREDIT = 2  # times the arcs: less than one flow across the graph, and enough to start a sink in a dense mesh
_PATIENCE = 4 * SLOW_READS  # times the arcs, for one flow where it cannot be narrowed
_MOST_READS = 256  # and for all of them, which on most graphs take under 20
_FEW_READS = 1 << 22  # take milliseconds
_RANKS = 129


class Growth(NamedTuple):
    sink: Array  # a mask that no cut lighter than `cap` splits
    cap: int
    side: Array  # a mask of a cut that weighs `cap`, if the cap was lowered


class _Agenda(NamedTuple):
    shuffled: Array
    nearby: Array  # the neighbours of the sink, as they appear
    listed: Array  # a mask of those
    side_cap: Array  # the weight of the last cut whose side held each vertex, or its source if the cap is kept
    progress: Array  # indexed by the names below


_SHUFFLED_DONE, _NEARBY_DONE, _NEARBY_LISTED, _CREDIT, _KEEPS_CAP = range(5)


def grow_sink(graph: Graph, cap: int, seed: int, work_limit: int) -> Growth:
    """Stops early after reading about `work_limit` arcs, or at a cut of weight 0."""
    agenda, network = _first_agenda(graph.start, salt_of(seed)), empty_network(graph)
    work = _join(graph, network, agenda, int(agenda.shuffled[0]), cap)
    while agenda.progress[_SHUFFLED_DONE] < graph.n and cap and work < work_limit:
        allowance = SLOW_READS * len(graph.weight) + 1
        cap, read, slow = _advance(graph, network, agenda, cap, min(_SLICE, work_limit - work), allowance)
        work += read
        if slow >= 0:
            value, side, read = finish_flow(graph, network, slow, cap, work_limit - work)
            work += read
            if value is None:
                break
            if side is not None:
                cap = agenda.side_cap[side] = value
            work += _join(graph, network, agenda, slow, cap)
    return Growth(network.level == IN_SINK, cap, agenda.side_cap == cap)


@kernel
def grow_at_once(graph: Graph, cap: int, salt: np.uint64, keeps_cap: bool) -> tuple[int, Int64s, bool]:
    """`grow_sink` for a caller that is a kernel. It gives up at a slow flow, or where the flows take long together.

    Returns the cap, each vertex's mark and whether it got to the end. The mark is the cap on the side of a cut that
    lowered it. If it `keeps_cap`, a cut lighter than that parts any two vertices whose marks differ.
    """
    n, arcs = len(graph.start) - 1, len(graph.weight)
    agenda, network = _first_agenda(graph.start, salt), new_network(graph)
    agenda.progress[_KEEPS_CAP] = keeps_cap
    _join(graph, network, agenda, int(np.int64(agenda.shuffled[0])), cap)
    cap, _, slow = _advance(graph, network, agenda, cap, _MOST_READS * arcs + _FEW_READS, _PATIENCE * arcs + _FEW_READS)
    return cap, agenda.side_cap, slow < 0 and (agenda.progress[_SHUFFLED_DONE] == n or not cap)


@kernel
def _first_agenda(start: Int64s, salt: np.uint64) -> _Agenda:
    """The order is of random samples of doubling size, each in the order of memory.

    A vertex is drawn in proportion to its arcs, so that a hub joins before many searches have read its row.
    """
    n = len(start) - 1
    rank, place, shuffled = np.empty(n, np.uint8), np.zeros(_RANKS + 1, np.int64), np.empty(n, np.int32)
    for x in range(n):
        rank[x] = 64 - trailing_zeros(hash_word(x, salt)) + leading_zeros(np.uint64(start[x + 1] - start[x]))
        place[rank[x] + 1] += 1
    for index in range(_RANKS):
        place[index + 1] += place[index]
    for x in range(n):
        shuffled[place[rank[x]]] = x
        place[rank[x]] += 1
    progress = np.zeros(5, np.int64)
    progress[_CREDIT] = _FIRST_CREDIT * start[n]
    return _Agenda(shuffled, np.empty(n, np.int32), np.zeros(n, np.bool_), np.full(n, -1, np.int64), progress)


@kernel
def _advance(
    graph: Graph, network: Network, agenda: _Agenda, cap: int, share: int, allowance: int
) -> tuple[int, int, int]:
    """Try vertices for about `share` arcs, or until the flow from one outruns its allowance.

    Returns the cap, the arcs read, and that vertex or -1.
    """
    start, neighbour, weight = graph
    flow, outlet, level, queue, _, _, _ = network
    shuffled, nearby, _, side_cap, progress = agenda
    work = 0
    while progress[_SHUFFLED_DONE] < len(shuffled) and cap and work < share:
        near = progress[_CREDIT] > 0 and progress[_NEARBY_DONE] < progress[_NEARBY_LISTED]
        x: Any = np.int64(nearby[progress[_NEARBY_DONE]] if near else shuffled[progress[_SHUFFLED_DONE]])
        progress[_NEARBY_DONE if near else _SHUFFLED_DONE] += 1
        if level[x] == IN_SINK:
            continue
        rows, read = _NEARBY_ROWS * (start[x + 1] - start[x]), 0
        missing = _beyond_two_hops(start, neighbour, weight, flow, outlet, x, cap)
        if 0 < missing <= cap // _LAST_SHARE:
            missing, read = _beyond_three_hops(graph, network, x, missing)
            work += read
        if missing > 0:
            most = max(rows, min(allowance, progress[_CREDIT] >> 2)) if near else allowance
            read, size = fill_outlet(graph, network, x, cap, most)
            work += read
            if size:
                cap, mark = (cap, x) if progress[_KEEPS_CAP] else (outlet[x], outlet[x])
                for index in range(size):
                    side_cap[queue[index]] = mark
            elif outlet[x] < cap:
                if not near:
                    return cap, work, x
                progress[_CREDIT] -= read
                continue
        # Failed tries near the sink are paid for by the successful ones, and by a share of the other flows.
        progress[_CREDIT] += (rows >> 2) - max(0, read - rows) if near else read >> 3
        work += _join(graph, network, agenda, x, cap)
    return cap, work, -1


@inline
def _beyond_two_hops(
    start: Int64s, neighbour: Int32s, weight: Int64s, flow: Int64s, outlet: Int64s, x: int, cap: int
) -> int:
    """What x cannot send of the cap through its own outlet and those of its neighbours. These paths share no arc."""
    missing = cap - outlet[x]
    for arc in span(start[x], start[x + 1]):
        if missing <= 0:
            break
        missing -= min(weight[arc] - flow[arc], outlet[np.uint32(neighbour[arc])])
    return missing


@inline
def _beyond_three_hops(graph: Graph, network: Network, x: int, missing: int) -> tuple[int, int]:
    """What is still missing after paths through two vertices, and the arcs read. It leaves the flow as it is.

    In a dense graph that is far cheaper than sending it, since each arc that is used must find its reverse.
    """
    start, neighbour, weight = graph
    flow, outlet, level, queue, _, _, spent = network
    size, work, most = 0, 0, _THIRD_HOP_ROWS * (start[x + 1] - start[x])
    for arc in span(start[x], start[x + 1]):
        y = np.uint32(neighbour[arc])
        if level[y] == 0:
            queue[size], level[y], spent[y] = y, 1, min(weight[arc] - flow[arc], outlet[y])
            size += 1
    for arc in span(start[x], start[x + 1]):
        y = np.uint32(neighbour[arc])
        left = min(missing, weight[arc] - flow[arc] - outlet[y]) if level[y] != IN_SINK and work < most else 0
        onward = np.uint64(start[y])
        while left > 0 and onward < np.uint64(start[y + 1]):
            z = np.uint32(neighbour[onward])
            if outlet[z] > 0 and z != x:
                if level[z] == 0:
                    queue[size], level[z], spent[z] = z, 1, 0
                    size += 1
                taken = min(left, weight[onward] - flow[onward], outlet[z] - spent[z])
                spent[z] += taken
                left, missing = left - taken, missing - taken
            onward, work = onward + np.uint64(1), work + 1
    for index in range(size):
        level[queue[index]] = 0
    return missing, work


@kernel
def _join(graph: Graph, network: Network, agenda: _Agenda, first: int, cap: int) -> int:
    """Add a vertex to the sink, and then each one whose outlet reaches the cap. Returns the arcs read."""
    start, neighbour, weight = graph
    flow, outlet, level, queue, _, _, _ = network
    _, nearby, listed, _, progress = agenda
    queue[0], level[first], outlet[first] = first, IN_SINK, 0
    head, size, work = 0, 1, 0
    while head < size:
        x = queue[head]
        head += 1
        work += start[x + 1] - start[x]
        for arc in span(start[x], start[x + 1]):
            y = np.uint32(neighbour[arc])
            outlet[y] += (weight[arc] + flow[arc]) & -np.int64(level[y] != IN_SINK)
            if outlet[y] >= cap and level[y] != IN_SINK:
                queue[size], level[y], outlet[y] = y, IN_SINK, 0
                size += 1
            if not listed[y]:
                listed[y], nearby[progress[_NEARBY_LISTED]] = True, y
                progress[_NEARBY_LISTED] += 1
    return work
