"""A maximum flow between two sets of vertices, by the pushes and relabellings of Goldberg and Tarjan.

The terminals' edges are filled at once, which leaves every other vertex an *excess*, or a *deficit* if that is
negative. Excess is then pushed towards deficits until none can reach one. What is left over is never sent back.
"""

from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Int8s, Int32s, Int64s, kernel, prefetch
from stream_mincut.engine.parts import run_parts
from stream_mincut.solvers.memory.adjacency import Graph, place_arcs, span
from stream_mincut.solvers.memory.meter import charge

_AHEAD = 12  # rows or vertices between a prefetch and its use
# How long the distances are trusted, as a share of the work of measuring them. The first was measured on meshes. Along
# heavy arcs excess gathers into a few lumps with far to go, and the second was measured on heavy rings.
_PUSHING, _HEAVY_PUSHING = 0.25, 2
_PATIENT_ROUNDS, _HEAVY_ROUNDS = 16, 256  # of measuring and pushing, within which most stages of each kind end
_MOST_LOANS = 32  # heavy rings take up to four
_VISIT = 8  # arcs that could be read in the time that it takes to turn to a vertex
_FLOOR_STEP = 16  # between the least spare capacities that two stages use
_WEIGHTS_SEEN = 1024  # of which the median says what a light arc is


class Residual(NamedTuple):
    """Adjacency rows as in `Graph`, in which pairs may repeat, and what a flow leaves of them."""

    start: Array
    neighbour: Array
    mate: Array  # the arc in the other direction
    spare: Array  # what each arc can still carry
    excess: Array


def residual_of(n: int, pairs: Edges, roles: Array, threads: int) -> tuple[Residual, int]:
    """The network once the terminals' edges are full, and the weight of the cut around the vertices of role 1.

    Those send, the vertices of role −1 receive, and all others have the role 0.
    """
    rows, cursor, start = place_arcs(n, pairs.u, pairs.v, threads)
    arcs = int(start[-1])
    kinds = np.int32, np.uint32 if arcs < 2**32 else np.int64, np.int64
    neighbour, mate, spare = (np.empty(arcs, kind) for kind in kinds)
    for array in neighbour, mate, spare:
        charge(array.nbytes, array)
    residual = Residual(start, neighbour, mate, spare, np.zeros(n, np.int64))
    run_parts(lambda part: _scatter_mates(pairs.select(rows[part]), cursor[part], residual), range(len(rows)))
    return residual, _fill_terminals(residual, roles)


def push_excess(residual: Residual) -> None:
    """Push until no excess can reach a deficit.

    Heavy arcs go first, in stages. Among light ones the shortest paths would be many, and each would carry little.
    Those stages and the loans only save time: any flow may come out of them, and the last stage ends it.
    """
    spare, excess = residual.spare, residual.excess
    some, heaviest = spare[:: max(1, len(spare) // _WEIGHTS_SEEN)], int(spare.max(initial=0))
    light = _FLOOR_STEP * (float(np.median(some[some > 0])) if some.any() else 1)
    for attempt in range(_MOST_LOANS):
        floor, floors = min(heaviest, int(excess.sum(where=excess > 0))), []
        while (floor := floor // _FLOOR_STEP) > light:
            floors.append(floor)
            _push_above(residual, floor, _HEAVY_ROUNDS, _HEAVY_PUSHING)
        if not floors or heaviest >= 2**62:  # a loan could double such a spare capacity
            break
        if attempt and any(_lend(residual, floor) for floor in floors):
            for floor in floors:
                _push_above(residual, floor, _HEAVY_ROUNDS, _HEAVY_PUSHING)
        if _push_above(residual, 1, _PATIENT_ROUNDS):
            return
    _push_above(residual, 1, 2**62)


def _push_above(residual: Residual, floor: int, rounds: int, share: float = _PUSHING) -> bool:
    """Push along the arcs with `floor` or more to spare. False if that was not over within the rounds."""
    n = len(residual.excess)
    (label, earlier, queue), cursor = np.zeros((3, n), np.int32), np.empty(n, np.int64)
    for _ in range(rounds):
        active, work = _measure_distances(residual, floor, label, queue)
        np.maximum(label, earlier, out=label)  # labels never fall, so the pushes come to an end
        cursor[:] = residual.start[:-1]
        if not _discharge(residual, floor, label, cursor, queue, active, int(share * (work + n)) + 1):
            return True
        earlier, label = label, earlier
    return False


def _lend(residual: Residual, floor: int) -> bool:
    """Push as if excess were spread over all that heavy arcs lead to from it, and deficits likewise.

    Otherwise a flow across many light edges would work its way along a heavy path, one vertex in each round. Taking
    the loan back leaves excess and deficits that the heavy arcs can even out. False if there was nothing to spread.
    """
    excess, regions = residual.excess, [tied_to(residual, role, floor) for role in (1, -1)]
    amount = min(int(excess.sum(where=regions[0])), -int(excess.sum(where=regions[1])))
    if amount <= 0 or (regions[0] & regions[1]).any():
        return False
    loan, arcs = np.where(regions[0] | regions[1], -excess, 0), np.diff(residual.start)
    for role, region in zip((1, -1), regions, strict=True):
        loan[region] += role * (arcs[region] * (amount / max(1, arcs[region].sum()))).astype(np.int64)
    excess += loan
    _push_above(residual, 1, _PATIENT_ROUNDS, _HEAVY_PUSHING)
    excess -= loan
    return True


def tied_to(residual: Residual, role: int, gap: int) -> Array:
    """A mask of the vertices that are on the terminals' side in every cut that is less than `gap` above the flow."""
    lack = gap - np.clip(role * residual.excess, 0, gap)
    _spread(residual, role > 0, lack, np.empty(len(lack), np.int32))
    return lack == 0


def two_way_graph(residual: Residual) -> Graph:
    """What each edge can still carry in both directions. It uses up the network."""
    _keep_least(residual)
    return Graph(residual.start, residual.neighbour, residual.spare)


@kernel
def _scatter_mates(pairs: Edges, cursor: Int64s, residual: Residual) -> None:
    u, v, weight = pairs
    _, neighbour, mate, spare, _ = residual
    for row in range(len(u)):
        if row + 2 * _AHEAD < len(u):
            for later, sooner in (u[row + 2 * _AHEAD], u[row + _AHEAD]), (v[row + 2 * _AHEAD], v[row + _AHEAD]):
                prefetch(cursor, later)
                prefetch(neighbour, cursor[np.uint32(sooner)])
                prefetch(mate, cursor[np.uint32(sooner)])
                prefetch(spare, cursor[np.uint32(sooner)])
        x, y = np.uint32(u[row]), np.uint32(v[row])
        if x != y:
            out, back = np.uint64(cursor[x]), np.uint64(cursor[y])
            cursor[x] += 1
            cursor[y] += 1
            neighbour[out], mate[out], spare[out] = y, back, weight[row]
            neighbour[back], mate[back], spare[back] = x, out, weight[row]


@kernel
def _fill_terminals(residual: Residual, roles: Int8s) -> int:
    """Turn the terminals' edges into excess and deficit. Returns the weight that leaves the senders."""
    start, neighbour, mate, spare, excess = residual
    sent = 0
    for x in range(len(roles)):
        if roles[x]:
            for arc in span(start[x], start[x + 1]):
                y = np.uint32(neighbour[arc])
                if roles[x] > 0 and roles[y] <= 0:
                    sent += spare[arc]
                if roles[y] == 0:
                    excess[y] += roles[x] * spare[arc]
                    spare[mate[arc]] = 0
                spare[arc] = 0
    return sent


@kernel
def _measure_distances(residual: Residual, floor: int, label: Int32s, queue: Int32s) -> tuple[int, int]:
    """Label each vertex with a lower bound on its distance to a deficit, or with n if it can reach none.

    The bound is exact for those with excess, which it lists in `queue`, the farthest first. Returns their number and
    the work done.
    """
    start, neighbour, mate, spare, excess = residual
    n, size, waiting = len(label), 0, 0
    for x in range(n):
        label[x] = 0 if excess[x] < 0 else n
        queue[size] = x
        size += excess[x] < 0
        waiting += excess[x] > 0
    head = work = 0
    while head < size and waiting:
        prefetch(start, queue[min(head + _AHEAD, size - 1)])
        sooner = start[queue[min(head + _AHEAD // 2, size - 1)]]
        prefetch(neighbour, sooner)
        prefetch(mate, sooner)
        x = queue[head]
        head += 1
        work += start[x + 1] - start[x] + _VISIT
        for arc in span(start[x], start[x + 1]):
            y = np.uint32(neighbour[arc])
            if label[y] == n and spare[mate[arc]] >= floor:
                queue[size], label[y] = y, label[x] + 1
                size += 1
                waiting -= excess[y] > 0
    if head < size:
        beyond = label[queue[head]] + 1
        for x in range(n):
            label[x] = min(label[x], beyond)
    active = 0
    for index in range(size):
        queue[active] = queue[index]
        active += excess[queue[index]] > 0
    for index in range(active // 2):
        queue[index], queue[active - 1 - index] = queue[active - 1 - index], queue[index]
    return active, work


@kernel
def _discharge(
    residual: Residual, floor: int, label: Int32s, cursor: Int64s, queue: Int32s, active: int, allowance: int
) -> int:
    """Push from the vertices of a circular queue, for about `allowance` arcs. Returns how many are left in it."""
    start, neighbour, mate, spare, excess = residual
    n, head, work = len(label), 0, 0
    while active and work < allowance:
        x = np.uint32(queue[head])
        head, active = head + 1 if head + 1 < n else 0, active - 1
        left, height, arc, end = excess[x], label[x], cursor[x], start[x + 1]
        work += _VISIT
        while left and height < n:
            if arc == end:
                height = n
                for other in span(start[x], end):
                    if spare[other] >= floor and label[np.uint32(neighbour[other])] + 1 < height:
                        height, arc = label[np.uint32(neighbour[other])] + 1, np.int64(other)
                work += end - start[x]
                continue
            y = np.uint32(neighbour[arc])
            if label[y] < height and spare[arc] >= floor:
                sent = min(left, spare[arc])
                spare[arc] -= sent
                spare[mate[arc]] += sent
                if -sent < excess[y] <= 0:
                    queue[head + active if head + active < n else head + active - n] = y
                    active += 1
                excess[y] += sent
                left -= sent
            arc += left > 0
            work += 1
        excess[x], label[x], cursor[x] = left, height, arc
    return active


@kernel
def _spread(residual: Residual, forwards: bool, lack: Int64s, queue: Int32s) -> None:
    """From the vertices that lack nothing, take the spare capacity of their arcs off what their neighbours lack."""
    start, neighbour, mate, spare, _ = residual
    head = size = 0
    for x in range(len(lack)):
        queue[size] = x
        size += lack[x] == 0
    while head < size:
        x = queue[head]
        head += 1
        for arc in span(start[x], start[x + 1]):
            y = np.uint32(neighbour[arc])
            if lack[y]:
                lack[y] -= min(lack[y], spare[arc] if forwards else spare[mate[arc]])
                if not lack[y]:
                    queue[size] = y
                    size += 1


@kernel
def _keep_least(residual: Residual) -> None:
    _, _, mate, spare, _ = residual
    for arc in range(len(spare)):
        spare[arc] = min(spare[arc], spare[mate[arc]])
