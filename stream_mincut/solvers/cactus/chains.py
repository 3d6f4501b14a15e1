"""Minimum cuts that do not cross, so many that every other one crosses one of them or goes round a single vertex.

Their sides leave out one vertex, the root, and so nest as a tree. A node's *piece* is the vertices that lie in its side
and in no smaller one. One piece at a time is opened, with all else as the sink, and its vertices join the sink in turn:

1. A vertex that can send more than λ to the sink lies in no side that is left to find, and joins.
2. Otherwise the cuts that stop its flow give a chain of sides. Each becomes a node, and the largest joins the sink.
3. A later cut that crosses none of the chain lies outside it or within one layer. So each layer is a new piece.

The vertices come in a random order, as in `memory.growth`. That keeps the flows local, and it splits a deep nest of
cuts as quicksort splits a list, so a vertex tends to lie in O(log n) pieces.
"""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array, Int64s, inline, kernel
from stream_mincut.solvers.cactus.closure import LAYERS, SIZE, Chain, empty_chain, find_chain
from stream_mincut.solvers.cactus.slow_flows import finish_chain
from stream_mincut.solvers.memory.adjacency import Graph, span
from stream_mincut.solvers.memory.flow import IN_SINK, Network, empty_network, fill_outlet
from stream_mincut.solvers.memory.narrowing import SLOW_READS

_SLICE = 1 << 26  # arcs read between two returns to Python, where Ctrl-C ends the work
_NEARBY_ROWS = 256  # what the flow from a neighbour of the sink may read with no credit, in rows of its own length
_NONE, _SOURCE = -1, -2  # in `following`: the end of a list, and a vertex whose smallest side is known


class Nest(NamedTuple):
    """A tree whose node 0 holds the root. Each other node's side is the vertices in it and below it."""

    node: Array  # of each vertex
    parent: Array  # of each node, and −1 for the first


class _Agenda(NamedTuple):
    first: Array  # of each node's piece, as a list in the random order
    following: Array
    waiting: Array  # the open piece
    nearby: Array  # those of it that touch a vertex which has joined the sink, as they appear
    listed: Array  # a mask of those
    progress: Array  # indexed by the names below


_NODES, _OPEN, _WAITING_DONE, _WAITING, _NEARBY_DONE, _NEARBY, _CREDIT = range(7)


def nest_cuts(graph: Graph, degree: Array, value: int, slack: int, seed: int) -> Nest:
    """For a graph with no cut under `value`, which is positive. Cuts up to `slack` heavier count as minimum ones."""
    n, cap = graph.n, min(value + slack + 1, 2**63 - 1)
    nest = Nest(np.zeros(n, np.int32), np.full(2 * n, -1, np.int32))
    agenda, network, chain = _first_agenda(graph, int(degree.argmax()), seed), empty_network(graph), empty_chain(n)
    network.level.fill(IN_SINK)
    allowance = SLOW_READS * len(graph.weight) + 1
    while agenda.progress[_OPEN] < agenda.progress[_NODES]:
        slow = _advance(graph, degree, network, agenda, nest, chain, cap, slack, allowance)
        if slow >= 0:
            is_stopped = finish_chain(graph, network, chain, slow, cap, slack)
            _settle(graph, network, agenda, nest, chain, slow, is_stopped, cap)
    return Nest(nest.node, nest.parent[: agenda.progress[_NODES]].copy())


def _first_agenda(graph: Graph, root: int, seed: int) -> _Agenda:
    """The order is of random samples of doubling size, each in the order of memory. Hubs tend to come early."""
    n = graph.n
    delay = np.random.default_rng(seed).standard_exponential(n, np.float32) / np.diff(graph.start).astype(np.float32)
    order = np.argsort(np.frexp(delay)[1].astype(np.int8), kind="stable").astype(np.int32)
    order = order[order != root]
    first, following = np.full(2 * n, _NONE, np.int32), np.full(n, _NONE, np.int32)
    first[0], following[order[:-1]] = order[0], order[1:]
    progress = np.zeros(7, np.int64)
    progress[_NODES], progress[_OPEN] = 1, -1
    return _Agenda(first, following, np.empty(n, np.int32), np.empty(n, np.int32), np.zeros(n, np.bool_), progress)


@kernel
def _advance(
    graph: Graph,
    degree: Int64s,
    network: Network,
    agenda: _Agenda,
    nest: Nest,
    chain: Chain,
    cap: int,
    slack: int,
    allowance: int,
) -> int:
    """Try vertices for one slice of work, or until the flow from one outruns its allowance. Returns that one, or −1."""
    start, outlet, progress, work = graph.start, network.outlet, agenda.progress, 0
    while progress[_OPEN] < progress[_NODES] and work < _SLICE:
        if progress[_WAITING_DONE] == progress[_WAITING]:
            work += _open_next(graph, network, agenda, nest)
            continue
        near = progress[_CREDIT] > 0 and progress[_NEARBY_DONE] < progress[_NEARBY]
        x: Any = np.int64(agenda.nearby[progress[_NEARBY_DONE]] if near else agenda.waiting[progress[_WAITING_DONE]])
        progress[_NEARBY_DONE if near else _WAITING_DONE] += 1
        if network.level[x] == IN_SINK:
            continue
        rows, read, size = _NEARBY_ROWS * (start[x + 1] - start[x]), 0, 0
        if outlet[x] < cap and _may_have_company(graph, network, x, degree[x], cap, slack):
            most = max(rows, min(allowance, progress[_CREDIT] >> 2)) if near else allowance
            read, size = fill_outlet(graph, network, x, cap, most)
            if size:
                read += find_chain(graph, network, chain, x, slack)
            work += read
            if not size and outlet[x] < cap:
                if not near:
                    return x
                progress[_CREDIT] -= read
                continue
        # Dear tries near the sink are paid for by the cheap ones, and by a share of the other flows.
        progress[_CREDIT] += (rows >> 2) - max(0, read - rows) if near else read >> 3
        work += _settle(graph, network, agenda, nest, chain, x, size > 0, cap)
    return -1


@inline
def _may_have_company(graph: Graph, network: Network, x: int, degree: int, cap: int, slack: int) -> bool:
    """False if paths of two arcs show that no side under the cap holds x and another vertex, but none of the sink.

    Such a side holds half of x's neighbours by weight, or it would be lighter without x. Each path through a neighbour
    crosses the cut, and a neighbour inside adds what is left of its outlet.
    """
    start, neighbour, weight = graph
    flow, outlet, level, _, _, _, _ = network
    missing, outside, spent, lacking = cap - outlet[x], 0, 0, 0
    for arc in span(start[x], start[x + 1]):
        y = np.uint32(neighbour[arc])
        if level[y] != IN_SINK:
            sent = min(weight[arc] - flow[arc], outlet[y])
            missing -= sent
            if missing <= 0:
                return False
            outside += weight[arc]
            spent += weight[arc] * (sent == outlet[y])
            lacking += max(0, weight[arc] - (outlet[y] - sent))
    half = (degree - slack) - (degree - slack) // 2
    return outside >= half and missing > max(half - lacking, np.int64(spent < half))


@kernel
def _settle(
    graph: Graph, network: Network, agenda: _Agenda, nest: Nest, chain: Chain, x: int, is_stopped: bool, cap: int
) -> int:
    """Add x to the sink, with the chain around it if its flow was stopped. Returns the arcs read."""
    if not is_stopped:
        return _join(graph, network, agenda, x, cap)
    work, progress, begin = 0, agenda.progress, 0
    agenda.following[x] = _SOURCE
    for layer in range(chain.counts[LAYERS]):
        new = progress[_NODES]
        progress[_NODES] += 1
        nest.parent[new] = new + 1 if layer + 1 < chain.counts[LAYERS] else progress[_OPEN]
        for index in range(begin, chain.ends[layer]):
            nest.node[chain.vertices[index]] = new
        begin = chain.ends[layer]
    for index in range(chain.counts[SIZE]):
        member: Any = np.int64(chain.vertices[index])
        if network.level[member] != IN_SINK:
            work += _join(graph, network, agenda, member, cap)
    return work


@kernel
def _join(graph: Graph, network: Network, agenda: _Agenda, first: int, cap: int) -> int:
    """Add a vertex to the sink, and then each one whose outlet reaches the cap. Returns the arcs read."""
    start, neighbour, weight = graph
    flow, outlet, level, queue, _, _, _ = network
    _, _, _, nearby, listed, progress = agenda
    queue[0], level[first], outlet[first] = first, IN_SINK, 0
    head, size, work = 0, 1, 0
    while head < size:
        x = queue[head]
        head += 1
        work += start[x + 1] - start[x]
        for arc in span(start[x], start[x + 1]):
            y = np.uint32(neighbour[arc])
            if level[y] == IN_SINK:
                continue
            outlet[y] += weight[arc] + flow[arc]
            if outlet[y] >= cap:
                queue[size], level[y], outlet[y] = y, IN_SINK, 0
                size += 1
            elif not listed[y]:
                listed[y], nearby[progress[_NEARBY]] = True, y
                progress[_NEARBY] += 1
    return work


@kernel
def _open_next(graph: Graph, network: Network, agenda: _Agenda, nest: Nest) -> int:
    """Deal the finished piece out to its layers, and take the next piece out of the sink. Returns the arcs read."""
    start, neighbour, weight = graph
    flow, outlet, level, _, _, _, _ = network
    first, following, waiting, _, listed, progress = agenda
    for index in range(progress[_WAITING] - 1, -1, -1):
        x = waiting[index]
        if nest.node[x] != progress[_OPEN] and following[x] != _SOURCE:
            following[x], first[nest.node[x]] = first[nest.node[x]], x
    piece, size, work = progress[_OPEN] + 1, 0, 0
    while piece < progress[_NODES] and (first[piece] == _NONE or following[first[piece]] == _NONE):
        piece += 1  # one vertex has only the cut around itself
    x = first[piece] if piece < progress[_NODES] else _NONE
    while x != _NONE:
        waiting[size], level[x], listed[x] = x, 0, False
        size, x = size + 1, following[x]
    for index in range(size):
        x, outward = waiting[index], 0
        for arc in span(start[x], start[x + 1]):
            flow[arc] = 0
            outward += weight[arc] * (level[np.uint32(neighbour[arc])] == IN_SINK)
        outlet[x] = outward
        work += start[x + 1] - start[x]
    progress[_OPEN], progress[_WAITING_DONE], progress[_WAITING] = piece, 0, size
    progress[_NEARBY_DONE], progress[_NEARBY], progress[_CREDIT] = 0, 0, 2 * work
    return work
