"""The capped maximum-adjacency scan of Nagamochi, Ono and Ibaraki.

The scan always takes next a vertex with the most weight into those already taken, where weights of `cap` or more count
as equal. If that weight is at least `cap`, no cut lighter than `cap` separates the vertex from the one before it.
"""

from typing import NamedTuple

import numpy as np

from sketches._jit import Array, inline, kernel
from stream_mincut.offline.graph import Graph, span


class Scan(NamedTuple):
    labels: Array  # clusters that no cut lighter than `cap` splits
    clusters: int
    cap: int
    prefix: Array  # the side of a cut that weighs `cap`, if the scan lowered it, and otherwise empty


class _Heap(NamedTuple):
    """A 4-ary max-heap of vertices."""

    key: Array
    vertex: Array
    place: Array


def scan(graph: Graph, cap: int, degree: Array | None = None) -> Scan:
    """One scan. Given the degrees, it also weighs each prefix of its order, and lowers the cap to the lightest."""
    n = graph.n
    heap = _Heap(np.empty(n, np.int64), np.empty(n, np.int32), np.empty(n, np.int32))
    order, attached = np.empty(n, np.int32), np.empty(n, np.int64)
    degree = np.empty(0, np.int64) if degree is None else degree
    cap, size = _order_vertices(graph, degree, cap, heap, np.zeros(n, np.uint64), order, attached)
    labels = heap.place
    return Scan(labels, _label_runs(order, attached, cap, labels), cap, order[:size])


@inline
def _sift_up(keys: Array, vertex: Array, place: Array, at: int, x: int, key: int) -> None:
    while at > 0:
        above = np.uint64((at - 1) >> 2)
        if keys[above] >= key:
            break
        keys[np.uint64(at)], vertex[np.uint64(at)] = keys[above], vertex[above]
        place[np.uint32(vertex[above])] = at
        at = np.int64(above)  # type: ignore[assignment]
    keys[np.uint64(at)], vertex[np.uint64(at)], place[np.uint32(x)] = key, x, at


@inline
def _drop_top(keys: Array, vertex: Array, place: Array, size: int) -> None:
    """Refill the top from the entry at `size`, which has just left the heap."""
    at, key, x = 0, keys[size], vertex[size]
    while 4 * at + 1 < size:
        best, most = at, key
        for child in range(4 * at + 1, min(4 * at + 5, size)):
            if keys[np.uint64(child)] > most:
                best, most = child, keys[np.uint64(child)]
        if best == at:
            break
        keys[at], vertex[at] = most, vertex[best]
        place[np.uint32(vertex[at])] = at
        at = best
    keys[at], vertex[at], place[x] = key, x, at


@kernel
def _order_vertices(
    graph: Graph, degree: Array, cap: int, heap: _Heap, reach: Array, order: Array, attached: Array
) -> tuple[int, int]:
    """Fill `order`, and `attached` with each vertex's weight into those before it. Returns the cap and its prefix.

    `reach` is each vertex's weight into the prefix. A vertex that is taken gets the cap, so one test skips both kinds.
    """
    start, neighbour, weight = graph
    keys, vertex, place = heap
    n = len(order)
    size = fresh = crossing = prefix = 0
    for index in range(n):
        if size:
            x = np.int64(vertex[0])
            size -= 1
            _drop_top(keys, vertex, place, size)
        else:
            while reach[fresh]:
                fresh += 1
            x = np.int64(fresh)
        inward = np.int64(reach[x])
        order[index], attached[index], reach[x] = x, inward, cap
        if len(degree) and index < n - 1:
            crossing = (crossing - inward) + (degree[x] - inward)
            if crossing < cap:
                cap, prefix = crossing, index + 1
                if cap == 0:
                    for rest in range(index + 1, n):
                        order[rest], attached[rest] = x, 0
                    break
        for arc in span(start[x], start[x + 1]):
            y = np.uint32(neighbour[arc])
            before = reach[y]
            reach[y] = before + np.uint64(weight[arc])
            if before < np.uint64(cap):
                at = np.int64(place[y])
                if before == 0:
                    at = np.int64(size)
                    size += 1
                _sift_up(keys, vertex, place, at, y, min(cap, np.int64(reach[y])))
    return cap, prefix


@kernel
def _label_runs(order: Array, attached: Array, cap: int, labels: Array) -> int:
    count = 0
    for index in range(len(order)):
        count += index == 0 or attached[index] < cap
        labels[order[index]] = count - 1
    return count
