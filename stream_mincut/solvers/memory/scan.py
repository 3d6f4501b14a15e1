"""The capped maximum-adjacency scan of Nagamochi, Ono and Ibaraki.

The scan always takes next a vertex with the most weight into those already taken, where weights of `cap` or more count
as equal. If that weight is at least `cap`, no cut lighter than `cap` separates the vertex from the one before it.

The priority queue is a wide tree of maxima with a leaf for each vertex. Raising a key takes no branch, so the misses of
a row's arcs overlap, and it works for any weights. Vertices that reach the cap are taken in the order in which they do,
so their rows can be fetched early.
"""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array, Bools, Int32s, Int64s, UInt64s, inline, kernel, prefetch, trailing_zeros
from stream_mincut.engine.view import CACHED_SLOTS
from stream_mincut.solvers.memory.adjacency import Graph, fetch_row, span

_FAN_BITS = 3
_FAN = 1 << _FAN_BITS
_MOST_LEVELS = 11  # for 2^31 vertices
_UNTESTED_LEVELS = 2  # above these a raised key seldom matters, so a test for that is well predicted
_AHEAD = 3  # vertices between the stages of a prefetch
_FETCHED_ARCS = 64  # of a row, whose keys are fetched before any is raised: a wrong branch would hold up the rest
_TAKEN = -(2**63)  # a key that stays negative whatever weight is added to it


class Scan(NamedTuple):
    labels: Array  # clusters that no cut lighter than `cap` splits
    clusters: int
    cap: int
    prefix: Array  # the side of a cut that weighs `cap`, if the scan lowered it, and otherwise empty


def scan(graph: Graph, cap: int, degree: Array | None = None) -> Scan:
    """One scan. Given the degrees, it also weighs each prefix of its order, and lowers the cap to the lightest."""
    n = graph.n
    order, attached = np.empty(n + 1, np.int32), np.empty(n, np.int64)
    degree = np.empty(0, np.int64) if degree is None else degree
    cap, size = order_vertices(graph, degree, cap, *tournament(np.ones(n, np.bool_)), order, attached)
    labels, starts_run = np.empty(n, np.int32), attached < cap
    starts_run[:1] = False
    labels[order[:n]] = np.cumsum(starts_run, dtype=np.int32)
    return Scan(labels, min(n, 1 + int(np.count_nonzero(starts_run))), cap, order[:size])


@kernel
def tournament(present: Bools) -> tuple[Int64s, UInt64s]:
    """A tree of maxima with a key of 0 for each marked vertex, and where its levels start, from the leaves up."""
    offsets, width, height, total = np.empty(_MOST_LEVELS, np.uint64), len(present), 0, 0
    while not height or width > 1:
        offsets[height], height, width = total, height + 1, -(-width // _FAN)
        total += width * _FAN
    tree = np.full(total, _TAKEN, np.int64)
    for x in range(len(present)):
        if present[x]:
            for level in range(height):
                tree[np.int64(offsets[level]) + (x >> (_FAN_BITS * level))] = 0
    return tree, offsets[:height]


@inline
def _largest(tree: Int64s, group: Any) -> Any:
    most = tree[group]
    for child in span(1, _FAN):
        most = max(most, tree[group + child])
    return most


@inline
def _first_reaching(tree: Int64s, group: Any, goal: Any) -> Any:
    bits = np.uint64(0)
    for child in span(0, _FAN):
        bits |= np.uint64(tree[group + child] >= goal) << child
    return np.uint64(trailing_zeros(bits))


@inline
def _fetch(graph: Graph, degree: Int64s, tree: Int64s, later: Any, sooner: Any) -> None:
    prefetch(graph.start, later)
    prefetch(degree, later)
    prefetch(tree, later)
    fetch_row(graph, sooner)


@kernel
def order_vertices(
    graph: Graph, degree: Int64s, cap: int, tree: Int64s, offsets: UInt64s, order: Int32s, attached: Int64s
) -> tuple[int, int]:
    """Fill `order`, and `attached` with each vertex's weight into those before it. Returns the cap and its prefix.

    `attached` has a place for each vertex of the tree. `order` has one more, and from the current vertex up to `queued`
    it holds those that have reached the cap.
    """
    start, neighbour, weight = graph
    n, height, shift = len(attached), len(offsets), np.uint64(_FAN_BITS)
    crossing = prefix = queued = 0
    fetched = _FETCHED_ARCS if n > CACHED_SLOTS else 0
    for index in range(n):
        if index < queued:
            x = np.uint64(order[index])
            _fetch(
                graph, degree, tree, order[min(index + 2 * _AHEAD, queued - 1)], order[min(index + _AHEAD, queued - 1)]
            )
        else:
            goal, x, queued = min(cap, _largest(tree, offsets[height - 1])), np.uint64(0), index + 1
            for level in range(height - 1, -1, -1):
                x = (x << shift) + _first_reaching(tree, offsets[level] + (x << shift), goal)
        inward, tree[x] = tree[x], _TAKEN
        order[index], attached[index] = x, inward
        first, last, node = start[x], start[np.int64(x) + 1], x
        prefetch(weight, first)
        for arc in span(first, min(last, first + fetched)):
            prefetch(tree, neighbour[arc])
            prefetch(tree, np.int64(offsets[1]) + (neighbour[arc] >> _FAN_BITS))
        for level in span(1, height):
            node >>= shift
            tree[offsets[level] + node] = _largest(tree, offsets[level - np.uint64(1)] + (node << shift))
        if len(degree) and index < n - 1:
            crossing = (crossing - inward) + (degree[x] - inward)
            if crossing < cap:
                cap, prefix = crossing, index + 1
        for arc in span(first, last):
            node = np.uint64(np.uint32(neighbour[arc]))
            key = tree[node] + weight[arc]
            order[np.uint64(queued)] = node
            queued = min(n, queued + ((tree[node] < cap) & (key >= cap)))  # in bounds even if a weight is negative
            tree[node] = key
            for level in span(1, height):
                node >>= shift
                if level > _UNTESTED_LEVELS and tree[offsets[level] + node] >= min(key, cap):
                    break
                tree[offsets[level] + node] = max(tree[offsets[level] + node], key)
    return cap, prefix
