"""Take a graph apart by always removing a vertex of least degree."""

from typing import Any

import numpy as np

from sketches.core.kernels import Int32s, Int64s, inline, kernel, prefetch
from stream_mincut.solvers.memory.adjacency import Graph, span
from stream_mincut.solvers.pieces.partition import degrees_at_once

_FAN = 4  # children in the heap
_GONE = -1  # a slot


@kernel
def unravel(graph: Graph) -> tuple[Int32s, Int64s]:
    """The vertices in the order of their removal, and each one's degree at that moment, in the same order."""
    start, neighbour, weight = graph
    key = degrees_at_once(graph)  # by slot, from here on
    n = len(key)
    heap, slot = np.empty(n, np.int32), np.empty(n, np.int32)
    order, degree = np.empty(n, np.int32), np.empty(n, np.int64)
    for x in range(n):
        _rise(heap, key, slot, x, x, key[x])
    for index in range(n):
        x, size = heap[0], n - index - 1
        order[index], degree[index] = x, key[0]
        for arc in span(start[x], min(start[x + 1], start[x] + 32)):
            prefetch(slot, neighbour[arc])
        _sink(heap, key, slot, size)
        slot[x] = _GONE
        for arc in span(start[x], start[x + 1]):
            at = slot[np.uint32(neighbour[arc])]
            if at != _GONE:
                _rise(heap, key, slot, np.int64(at), neighbour[arc], key[at] - weight[arc])
    return order, degree


@inline
def _rise(heap: Int32s, key: Int64s, slot: Int32s, at: Any, x: Any, value: Any) -> None:
    while at and key[(at - 1) // _FAN] > value:
        above = (at - 1) // _FAN
        heap[at], key[at], slot[heap[above]] = heap[above], key[above], at
        at = above
    heap[at], key[at], slot[x] = x, value, at


@inline
def _sink(heap: Int32s, key: Int64s, slot: Int32s, size: Any) -> None:
    """Put the entry behind the first `size` in the place of the first."""
    at, x, value = 0, heap[size], key[size]
    while _FAN * at + 1 < size:
        least = _FAN * at + 1
        for child in range(least + 1, min(least + _FAN, size)):
            least = child if key[child] < key[least] else least
        if key[least] >= value:
            break
        heap[at], key[at], slot[heap[least]] = heap[least], key[least], at
        at = least
    heap[at], key[at], slot[x] = x, value, at
