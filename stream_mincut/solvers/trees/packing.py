"""Greedy tree packing: each tree is a minimum spanning tree under the loads of those before it."""

from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array, Int32s, Int64s, inline, kernel
from sketches.core.union_find import find
from stream_mincut.solvers.trees.rooted import SpanningTree, round_down
from stream_mincut.solvers.trees.skeleton import Skeleton

PACKING_BYTES = 24  # a pair, beside the skeleton
_WAITING_SHARE = 8  # of the edges, at most, wait to be put back. Their copy then fits in those bytes


class _Queue(NamedTuple):
    """Edges in ascending order of (load + 1) / capacity."""

    key: Array
    u: Array
    v: Array
    pair: Array


@inline
def _move(source: _Queue, start: int, target: _Queue, end: int) -> None:
    i, j = np.uint64(start), np.uint64(end)
    target.key[j], target.u[j], target.v[j], target.pair[j] = source.key[i], source.u[i], source.v[i], source.pair[i]


@kernel
def _find_tree(queue: _Queue, start: int, ceiling: float, leader: Int32s, size: Int32s, places: Int64s) -> int:
    """Kruskal's algorithm, from `start` on. Returns the tree's size, or −1 if it needs a key above the ceiling."""
    count = 0
    for read in range(np.uint64(start), np.uint64(len(queue.key))):
        if queue.key[read] > ceiling:
            return -1
        a, b = find(leader, queue.u[read]), find(leader, queue.v[read])
        if a != b:
            if size[a] < size[b]:
                a, b = b, a
            leader[b] = a
            size[a] += size[b]
            places[count] = read
            count += 1
            if count == len(places):
                return count
    return count if ceiling == np.inf else -1


@kernel
def _close_up(queue: _Queue, start: int, places: Int64s) -> None:
    """Move the edges between these places towards the back, over them, which leaves as many free from `start` on."""
    for rank in range(len(places) - 1, -1, -1):
        for at in range(places[rank] - 1, places[rank - 1] if rank else start - 1, -1):
            _move(queue, at, queue, at + len(places) - rank)


@kernel
def _put_back(queue: _Queue, taken: _Queue, order: Int64s) -> None:
    """Merge edges into the queue, which has as many free places at its front."""
    write, read = 0, len(order)
    for edge in order:
        while read < len(queue.key) and queue.key[read] <= taken.key[edge]:
            _move(queue, read, queue, write)
            read += 1
            write += 1
        _move(taken, edge, queue, write)
        write += 1


class Packing:
    """After `count` trees, no edge lies in more than `congestion` times its capacity of them."""

    def __init__(self, skeleton: Skeleton, rng: "np.random.Generator") -> None:
        self.skeleton = skeleton
        self.count, self.congestion = 0, 0.0
        self.certain = True  # no edge so far has more capacity than its known weight
        index = rng.permutation(np.arange(len(skeleton.capacity), dtype=np.int32))  # so that ties fall at random
        words = (~skeleton.capacity.view(np.uint32)[index]).astype(np.uint64)  # positive floats order as their bits do
        words <<= np.uint64(32)
        words |= np.arange(len(index), dtype=np.uint32)
        words.sort()
        index = index[words.astype(np.uint32)]
        del words
        key = np.reciprocal(skeleton.capacity[index], dtype=np.float64)
        self._queue = _Queue(key, skeleton.pairs.u[index], skeleton.pairs.v[index], index)
        self._waiting, self._least_waiting = 0, np.inf

    def next_tree(self) -> Array:
        """The pairs of the next tree, by index. They are fewer than n − 1 if the skeleton is disconnected."""
        n, queue = self.skeleton.n, self._queue
        places = np.empty(n - 1, np.int64)
        while (size := self._find(places)) < 0:
            self._put_back()
        places, start = places[:size], self._waiting
        key, u, v, index = (column[places] for column in queue)
        capacity = self.skeleton.capacity[index].astype(np.float64)
        self.count += 1
        self.congestion = max(self.congestion, float(key[-1])) if size == n - 1 else np.inf
        self.certain = self.certain and bool((capacity <= self.skeleton.pairs.weight[index]).all())
        key += 1 / capacity
        _close_up(queue, start, places)
        for column, values in zip(queue, (key, u, v, index), strict=True):
            column[start : start + size] = values
        self._waiting, self._least_waiting = start + size, key.min(initial=self._least_waiting)
        reach = 2 * int(places.max(initial=0)) - start  # of the next tree, most likely
        if (
            _WAITING_SHARE * self._waiting > len(queue.key)
            or (queue.key[reach : reach + 1] > self._least_waiting).any()
        ):
            self._put_back()
        return index

    def _find(self, places: Array) -> int:
        self._leader, sizes = np.arange(self.skeleton.n, dtype=np.int32), np.ones(self.skeleton.n, np.int32)
        return _find_tree(self._queue, self._waiting, float(self._least_waiting), self._leader, sizes, places)

    def _put_back(self) -> None:
        """This moves much of the queue, so the edges of several trees wait for it at the front."""
        taken = _Queue(*(column[: self._waiting].copy() for column in self._queue))
        _put_back(self._queue, taken, np.argsort(taken.key, kind="stable"))
        self._waiting, self._least_waiting = 0, np.inf

    def spanning_tree(self, index: Array) -> SpanningTree:
        """A tree from `next_tree`. If it is a forest, each of its components is hung on the first."""
        u, v, weight = self.skeleton.pairs.select(index)
        if len(index) < self.skeleton.n - 1:
            roots = np.flatnonzero(self._leader == np.arange(self.skeleton.n)).astype(np.int32)
            u, v = np.append(u, roots[1:]), np.append(v, np.full(len(roots) - 1, roots[0]))
            weight = np.append(weight, np.zeros(len(roots) - 1, np.int64))
        return SpanningTree(u, v, round_down(weight))
