"""A graph in memory: building it from rows, and contracting it."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array, Bools, Int32s, Int64s, inline, kernel, prefetch
from stream_mincut.engine.parts import count_parts, run_parts, stretches
from stream_mincut.engine.view import CACHED_SLOTS
from stream_mincut.solvers.memory.meter import charge

_AHEAD = 12  # rows between a prefetch and its use
_FEW_ARCS = 128  # do not repay compiling the kernels that contract
_ARCS_PER_SCRATCH_VERTEX = 16  # each part has 8 bytes a vertex of scratch: all the extra parts take half a byte an arc


class Graph(NamedTuple):
    """Symmetric adjacency rows. Each edge is two arcs, and those of x are `start[x]:start[x + 1]`, in no set order."""

    start: Array
    neighbour: Array
    weight: Array

    @property
    def n(self) -> int:
        return len(self.start) - 1

    @property
    def nbytes(self) -> int:
        return self.start.nbytes + self.neighbour.nbytes + self.weight.nbytes


class Cut(NamedTuple):
    """A real cut, one side of it as a mask, and the chance that a lighter one exists."""

    value: int
    side: Array
    failure_probability: float = 0.0


@inline
def span(low: Any, high: Any) -> Any:
    """A range of unsigned indices, which spare each array access its test for a negative one."""
    return range(np.uint64(low), np.uint64(high))


def from_edges(n: int, u: Array, v: Array, w: Array, threads: int = 1) -> Graph:
    """Fold signed rows into a graph. Loops and pairs of net weight 0 are dropped, and negative pairs are kept."""
    u, v, w = np.ascontiguousarray(u, np.int32), np.ascontiguousarray(v, np.int32), np.ascontiguousarray(w, np.int64)
    if not len(u) == len(v) == len(w):
        raise ValueError("u, v and w must have the same length")
    if len(u) and max(u.view(np.uint32).max(), v.view(np.uint32).max()) >= n:
        raise ValueError(f"vertices must be numbered from 0 to {n - 1}")
    rows, cursor, start = place_arcs(n, u, v, threads)
    parts = len(rows)
    graph = _allocate(start)
    run_parts(lambda part: _scatter(u[rows[part]], v[rows[part]], w[rows[part]], cursor[part], graph), range(parts))
    ranges, length = _split_rows(start, parts), np.empty(n, np.int32)
    cursor.fill(-1)
    run_parts(lambda part: _fold_rows(graph, *ranges[part], cursor[part], length), range(parts))
    return _packed(graph, length)


def place_arcs(n: int, u: Array, v: Array, threads: int) -> tuple[list[slice], Array, Array]:
    """Stretches of the rows, where each stretch writes its first arc of each vertex, and where the vertices start."""
    rows = stretches(len(u), _count_parts(threads, n, 2 * len(u)))
    cursor, start = np.zeros((len(rows), n), np.int64), np.empty(n + 1, np.int64)
    run_parts(lambda part: _count_arcs(u[rows[part]], v[rows[part]], cursor[part]), range(len(rows)))
    _place_rows(cursor, start)
    return rows, cursor, start


def edges_of(graph: Graph) -> tuple[Array, Array, Array]:
    """Each pair once, with u < v."""
    m = len(graph.neighbour) // 2
    u, v, w = np.empty(m, np.int32), np.empty(m, np.int32), np.empty(m, np.int64)
    _list_edges(graph, u, v, w)
    return u, v, w


def degrees_of(graph: Graph) -> Array:
    degree, has_arcs = np.zeros(graph.n, np.int64), graph.start[:-1] < graph.start[1:]
    degree[has_arcs] = np.add.reduceat(graph.weight, graph.start[:-1][has_arcs])
    return degree


@kernel
def weight_of_side(graph: Graph, side: Bools) -> int:
    """It reads the rows of the marked vertices alone."""
    start, neighbour, weight = graph
    total = 0
    for x in range(len(side)):
        if side[x]:
            for arc in span(start[x], start[x + 1]):
                total += weight[arc] * (not side[np.uint32(neighbour[arc])])
    return total


@kernel
def weight_between(graph: Graph, labels: Int32s) -> int:
    start, neighbour, weight = graph
    total = 0
    for x in range(len(labels)):
        for arc in span(start[x], start[x + 1]):
            total += weight[arc] * (labels[x] < labels[np.uint32(neighbour[arc])])
    return total


def contract(graph: Graph, labels: Array, count: int, threads: int = 1) -> Graph:
    """The quotient by labels in `range(count)`. Weights must be positive.

    The cluster with the most arcs is never read, since its row follows from the others by symmetry.
    """
    if len(graph.weight) <= _FEW_ARCS:
        u, v = np.repeat(labels, np.diff(graph.start)), labels[graph.neighbour]
        return from_edges(count, u[u < v], v[u < v], graph.weight[u < v])
    first, member = np.zeros(count + 1, np.int32), np.empty(graph.n, np.int32)
    volume = np.zeros(count + 1, np.int64)
    _group(graph.start, labels, first, member, volume[1:])
    giant = int(volume[1:].argmax())
    quotient = _allocate(np.minimum(volume, count - 1).cumsum())
    volume[giant + 1] = 0
    np.cumsum(volume, out=volume)
    parts = _count_parts(threads, count, int(volume[-1]))
    ranges, length = _split_rows(volume, parts), np.zeros(count, np.int32)
    del volume

    def gather(part: int) -> None:
        slot = np.full(count, -1, np.int64)
        _gather_rows(graph, labels, first, member, *ranges[part], giant, slot, quotient, length)

    run_parts(gather, range(parts))
    _mirror_row(quotient, giant, length)
    return _packed(quotient, length)


@kernel
def contract_at_once(graph: Graph, labels: Int32s, count: int) -> Graph:
    """`contract` for a caller that is a kernel. Vertices with the label `count` are left out."""
    first, member = np.zeros(count + 2, np.int32), np.empty(len(labels), np.int32)
    start, length = np.zeros(count + 2, np.int64), np.zeros(count + 1, np.int32)
    _group(graph.start, labels, first, member, start[1:])
    giant, most = 0, 0
    for cluster in range(count + 1):
        if cluster < count and start[cluster + 1] > most:
            giant, most = cluster, start[cluster + 1]
        start[cluster + 1] = start[cluster] + min(start[cluster + 1], count) * (cluster < count)
    quotient = Graph(start, np.empty(start[count], np.int32), np.empty(start[count], np.int64))
    slot = np.full(count + 1, -1, np.int64)
    _gather_rows(graph, labels, first, member, int(np.int64(0)), count, giant, slot, quotient, length)
    for x in range(count):
        last = start[x] + length[x] - 1
        for arc in span(start[x], last + 1):
            if quotient.neighbour[arc] == count:
                quotient.neighbour[arc], quotient.weight[arc] = quotient.neighbour[last], quotient.weight[last]
                length[x] -= 1
                break
    _mirror_row(quotient, giant, length)
    _pack_rows(quotient, length)
    return Graph(start[: count + 1], quotient.neighbour[: start[count]], quotient.weight[: start[count]])


def _count_parts(threads: int, n: int, arcs: int) -> int:
    return count_parts(min(threads, 1 + arcs // (_ARCS_PER_SCRATCH_VERTEX * n + 1)), arcs)


def _split_rows(start: Array, parts: int) -> list[tuple[int, int]]:
    """Ranges of rows that hold about as many arcs each."""
    inner = np.searchsorted(start, [int(start[-1]) * part // parts for part in range(1, parts)]).tolist()
    return list(pairwise([0, *inner, len(start) - 1]))


def _allocate(start: Array) -> Graph:
    return Graph(start, np.empty(start[-1], np.int32), np.empty(start[-1], np.int64))


def _packed(graph: Graph, length: Array) -> Graph:
    """Close the gaps after rows that did not fill their room, and give the memory back."""
    charge(graph.nbytes - graph.start.nbytes)  # the arrays over vertices are charged as a whole
    _pack_rows(graph, length)
    graph.neighbour.resize(graph.start[-1], refcheck=False)
    graph.weight.resize(graph.start[-1], refcheck=False)
    charge(graph.nbytes - graph.start.nbytes, graph.weight)
    return graph


@kernel
def _count_arcs(u: Int32s, v: Int32s, count: Int64s) -> None:
    for row in range(len(u)):
        if u[row] != v[row]:
            count[np.uint32(u[row])] += 1
            count[np.uint32(v[row])] += 1


@kernel
def _place_rows(cursor: Int64s, start: Int64s) -> None:
    """Turn each part's counts into where it writes, so that a row's arcs stand in the order of the input."""
    parts, n = cursor.shape
    total = 0
    for x in range(n):
        start[x] = total
        for part in range(parts):
            cursor[part, x], total = total, total + cursor[part, x]
    start[n] = total


@kernel
def _scatter(u: Int32s, v: Int32s, w: Int64s, cursor: Int64s, graph: Graph) -> None:
    _, neighbour, weight = graph
    for row in range(len(u)):
        if row + 2 * _AHEAD < len(u):
            for later, sooner in (u[row + 2 * _AHEAD], u[row + _AHEAD]), (v[row + 2 * _AHEAD], v[row + _AHEAD]):
                prefetch(cursor, later)
                prefetch(neighbour, cursor[np.uint32(sooner)])
                prefetch(weight, cursor[np.uint32(sooner)])
        x, y = np.uint32(u[row]), np.uint32(v[row])
        if x != y:
            out, back = np.uint64(cursor[x]), np.uint64(cursor[y])
            cursor[x] += 1
            cursor[y] += 1
            neighbour[out], weight[out] = y, w[row]
            neighbour[back], weight[back] = x, w[row]


@kernel
def _fold_rows(graph: Graph, low: int, high: int, slot: Int64s, length: Int32s) -> None:
    """Add up the repeats of each row in place. `slot` holds where each neighbour was last written."""
    start, neighbour, weight = graph
    for x in range(low, high):
        begin = end = start[x]
        zeros = False
        for arc in span(begin, start[x + 1]):
            y, w = np.uint32(neighbour[arc]), weight[arc]
            if slot[y] >= begin:
                w += weight[slot[y]]
                weight[slot[y]] = w
            else:
                slot[y] = end
                neighbour[np.uint64(end)], weight[np.uint64(end)] = y, w
                end += 1
            zeros |= w == 0
        if zeros:
            folded, end = end, begin
            for arc in span(begin, folded):
                if weight[arc] != 0:
                    neighbour[end], weight[end] = neighbour[arc], weight[arc]
                    end += 1
        length[x] = end - begin


@kernel
def _pack_rows(graph: Graph, length: Int32s) -> None:
    start, neighbour, weight = graph
    end = 0
    for x in range(len(length)):
        gap = np.uint64(start[x] - end)
        if gap:
            for arc in span(end, end + length[x]):
                neighbour[arc], weight[arc] = neighbour[arc + gap], weight[arc + gap]
        start[x] = end
        end += length[x]
    start[len(length)] = end


@kernel
def _list_edges(graph: Graph, u: Int32s, v: Int32s, w: Int64s) -> None:
    start, neighbour, weight = graph
    row = 0
    for x in range(len(start) - 1):
        for arc in span(start[x], start[x + 1]):
            if x < neighbour[arc]:
                u[row], v[row], w[row] = x, neighbour[arc], weight[arc]
                row += 1


@kernel
def _group(start: Int64s, labels: Int32s, first: Int32s, member: Int32s, volume: Int64s) -> None:
    """List the members of cluster c at `first[c]:first[c + 1]`, and count its arcs."""
    for x in range(len(labels)):
        first[labels[x]] += 1
        volume[labels[x]] += start[x + 1] - start[x]
    for cluster in range(len(volume)):
        first[cluster + 1] += first[cluster]
    for x in range(len(labels) - 1, -1, -1):
        first[labels[x]] -= 1
        member[first[labels[x]]] = x


@inline
def fetch_row(graph: Graph, x: Any) -> None:
    """Start to fetch a row's first 32 arcs. A cache line holds 16 neighbours, or 8 weights."""
    first = graph.start[np.uint32(x)]
    for arc in (first, first + 16):
        prefetch(graph.neighbour, arc)
        prefetch(graph.weight, arc)
        prefetch(graph.weight, arc + 8)


@inline
def _fetch_members(graph: Graph, labels: Int32s, member: Int32s, index: Any) -> None:
    """In three stages, since each needs the one before: where a row starts, its arcs, and its neighbours' labels."""
    last = len(member) - 1
    prefetch(graph.start, member[min(index + 6, last)])
    fetch_row(graph, member[min(index + 3, last)])
    if len(labels) > CACHED_SLOTS:
        x = member[min(index + 1, last)]
        for arc in span(graph.start[x], min(graph.start[x + 1], graph.start[x] + 32)):
            prefetch(labels, graph.neighbour[arc])


@kernel
def _gather_rows(
    graph: Graph,
    labels: Int32s,
    first: Int32s,
    member: Int32s,
    low: int,
    high: int,
    giant: int,
    slot: Int64s,
    quotient: Graph,
    length: Int32s,
) -> None:
    start, neighbour, weight = graph
    room, far, total = quotient
    for cluster in range(low, high):
        if cluster == giant:
            continue
        begin = end = room[cluster]
        for index in span(first[cluster], first[cluster + 1]):
            x = member[index]
            _fetch_members(graph, labels, member, np.int64(index))
            for arc in span(start[x], start[x + 1]):
                other = np.uint32(labels[np.uint32(neighbour[arc])])
                if other == cluster:
                    continue
                new = np.int64(slot[other] < begin)  # as arithmetic, since a branch on it is often mispredicted
                at = slot[other] = max(slot[other], end * new)
                far[np.uint64(at)], total[np.uint64(at)] = other, weight[arc] + (total[np.uint64(at)] & (new - 1))
                end += new
        length[cluster] = end - begin


@kernel
def _mirror_row(graph: Graph, giant: int, length: Int32s) -> None:
    start, neighbour, weight = graph
    end = start[giant]
    for x in range(len(length)):
        for arc in span(start[x], start[x] + length[x]):
            if neighbour[arc] == giant:
                neighbour[end], weight[end] = x, weight[arc]
                end += 1
                break
    length[giant] = end - start[giant]
