"""Weighted 2-D range counting and range sampling over a graph's edges, as points in a tree's positions.

The structure is a wavelet matrix with prefix sums: O(m log n) to build, and O(log n) to count the weight in a
rectangle or to pick the point at a given share of that weight. Its levels are kept where they fit. Otherwise each
batch of queries rebuilds them one at a time, in O(m) memory.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Int32s, Int64s, UInt32s, inline, kernel
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.degrees import add_degrees
from stream_mincut.solvers.trees.oracle import Ends
from stream_mincut.solvers.trees.rooted import Tree

POINT_BYTES = 48  # the points, two working copies and one level
LEVEL_BYTES = 12  # a point, for each level that is kept


class _BitPlane(NamedTuple):
    """Among the first i points of a level: how many have a 0 at its bit of y, and their weight."""

    bit: int
    zeros: Array
    weight: Array


@kernel
def _place(position: Int32s, pairs: Edges, both_ways: bool, start: UInt32s, y: Int32s, weight: Int64s) -> None:
    for edge in range(len(pairs.u)):
        a, b = position[pairs.u[edge]], position[pairs.v[edge]]
        start[min(a, b) + 2] += 1
        start[max(a, b) + 2] += both_ways
    for at in range(2, len(start)):
        start[at] += start[at - 1]
    for edge in range(len(pairs.u)):
        a, b = position[pairs.u[edge]], position[pairs.v[edge]]
        a, b = min(a, b), max(a, b)
        for _ in range(1 + both_ways):
            y[start[a + 1]], weight[start[a + 1]] = b, pairs.weight[edge]
            start[a + 1] += 1
            a, b = b, a


@kernel
def _partition(y: Int32s, weight: Int64s, level: _BitPlane, next_y: Int32s, next_weight: Int64s) -> None:
    ones = np.uint64(len(y))
    for value in y:
        ones -= np.uint64((value >> level.bit) & 1)
    zeros, total = np.uint64(0), 0
    for point in range(len(y)):
        level.zeros[point], level.weight[point] = zeros, total
        bit = np.uint64((y[point] >> level.bit) & 1)
        at = zeros + bit * (ones - zeros)
        next_y[at], next_weight[at] = y[point], weight[point]
        total += weight[point] & (np.int64(bit) - 1)
        ones += bit
        zeros += np.uint64(1) - bit
    level.zeros[len(y)], level.weight[len(y)] = zeros, total


@inline
def _weight_of_zeros(level: _BitPlane, spans: UInt32s, query: int) -> int:
    total = 0
    for side in range(0, spans.shape[1], 2):
        total += level.weight[spans[query, side + 1]] - level.weight[spans[query, side]]
    return total


@inline
def _descend(level: _BitPlane, spans: UInt32s, query: int, bit: Any) -> None:
    for end in range(spans.shape[1]):
        zeros = level.zeros[spans[query, end]]
        spans[query, end] = zeros + np.uint32(bit) * (level.zeros[-1] + spans[query, end] - zeros - zeros)


@kernel
def _count_step(level: _BitPlane, spans: UInt32s, below: Int32s, total: Int64s) -> None:
    for query in range(len(spans)):
        bit = (below[query] >> level.bit) & 1
        total[query] += bit * _weight_of_zeros(level, spans, query)
        _descend(level, spans, query, bit)


@kernel
def _select_step(level: _BitPlane, spans: UInt32s, rank: Int64s, y: Int32s) -> None:
    for query in range(len(spans)):
        weight = _weight_of_zeros(level, spans, query)
        bit = np.int64(rank[query] >= weight)
        rank[query] -= bit * weight
        y[query] |= bit << level.bit
        _descend(level, spans, query, bit)


class RangeCounter:
    """Each edge is the point (lower position, higher position), and with `both_ways` its mirror image too.

    A query gives ranges of x as a row of ends: start, stop, and optionally another start and stop.
    """

    def __init__(self, tree: Tree, pairs: Edges, both_ways: bool, keep_levels: bool) -> None:
        count = len(pairs.u) * (1 + both_ways)
        self._bits, self._start = tree.n.bit_length(), np.zeros(tree.n + 2, np.uint32)
        self._points = np.empty(count, np.int32), np.empty(count, np.int64)
        _place(tree.position, pairs, both_ways, self._start, *self._points)
        self._kept = list(self._build(reuse=False)) if keep_levels else None

    def _build(self, reuse: bool) -> Iterator[_BitPlane]:
        points, count = self._points, len(self._points[0])
        copies = [(np.empty(count, np.int32), np.empty(count, np.int64)) for _ in range(2)]
        arrays = None
        for bit in reversed(range(self._bits)):
            if arrays is None or not reuse:
                arrays = np.empty(count + 1, np.uint32), np.empty(count + 1, np.int64)
            level = _BitPlane(bit, *arrays)
            _partition(*points, level, *copies[bit % 2])
            points = copies[bit % 2]
            yield level

    def count(self, x: Array, below: Array) -> Array:
        """The weight of the points in the ranges whose y is under `below`."""
        spans, total = np.ascontiguousarray(self._start[x]), np.zeros(len(x), np.int64)
        below = below.astype(np.int32)
        for level in self._kept or self._build(reuse=True):
            _count_step(level, spans, below, total)
        return total

    def select(self, x: Array, rank: Array) -> Array:
        """The y at which the weight of the points in the ranges passes `rank`. A uniform rank samples by weight."""
        spans, rank, y = np.ascontiguousarray(self._start[x]), rank.astype(np.int64), np.zeros(len(x), np.int32)
        for level in self._kept or self._build(reuse=True):
            _select_step(level, spans, rank, y)
        return y


class RangeOracle:
    """The sequential model: the graph is in memory. It serves one tree at a time."""

    columns = 1

    def __init__(self, pairs: Edges, keep_levels: bool) -> None:
        self._pairs, self._keep_levels = pairs, keep_levels
        self._tree: Tree | None = None
        self._degree: Array | None = None

    def cuts(self, tree: Tree, ends: Array) -> Passes[Array]:
        if self._degree is None:
            self._degree = np.zeros(tree.n, np.int64)
            add_degrees(self._degree, *self._pairs)
        if tree is not self._tree:
            self._tree, self._volume = tree, np.zeros(tree.n + 1, np.int64)
            self._volume[tree.position + 1] = self._degree
            np.cumsum(self._volume, out=self._volume)
            self.__dict__.pop("_counter", None)
            self._counter = RangeCounter(tree, self._pairs, both_ways=False, keep_levels=self._keep_levels)
        yield from ()
        return self._volume[ends[1]] - self._volume[ends[0]] - 2 * self._counter.count(ends.T, ends[1])


class SampleGuide:
    """Tells the interest search where to look, by range sampling in a thin copy of a skeleton."""

    _PAIR_BYTES = 2 * POINT_BYTES
    _VERTEX_BYTES = 200  # the queries of one tree

    @classmethod
    def work_bytes(cls, n: int, pairs: int) -> int:
        return cls._PAIR_BYTES * pairs + cls._VERTEX_BYTES * n

    @classmethod
    def pairs_in(cls, n: int, nbytes: int) -> int:
        return max(1, (nbytes - cls._VERTEX_BYTES * n) // cls._PAIR_BYTES)

    def __init__(self, pairs: Edges, capacity: Array, most: int, rng: "np.random.Generator") -> None:
        total = float(capacity.sum(dtype=np.float64))
        unit = total / most if len(capacity) > most else 0.0
        if unit:
            probe = capacity[:: max(1, len(capacity) // 4096)].astype(np.float64)
            for _ in range(6):  # heavy pairs take one place each however heavy they are, which leaves room for more
                unit *= float(np.minimum(1, probe / unit).mean()) * len(capacity) / (0.9 * most)
            keep = np.flatnonzero(rng.random(len(capacity), np.float32) * unit < capacity)[:most]
            pairs, capacity = pairs.select(keep), capacity[keep]
        weight = np.maximum(capacity, unit, dtype=np.float64)
        weight *= 2.0**50 / max(float(weight.sum()), 1e-300)
        self.pairs = Edges(pairs.u, pairs.v, weight.astype(np.int64) + 1)

    def bytes_at_work(self, n: int) -> int:
        return self.work_bytes(n, len(self.pairs.u))

    def _touching(self, tree: Tree, edges: Array) -> Edges:
        """The pairs with an end under one of these edges, or all if those are many. Later rounds have few."""
        depth = np.cumsum(np.bincount(tree.first[edges], minlength=tree.n) - np.bincount(edges + 1, minlength=tree.n))
        under = (depth > 0)[tree.position]
        return self.pairs if under.mean() > 1 / 3 else self.pairs.select(under[self.pairs.u] | under[self.pairs.v])

    def quantiles(self, tree: Tree, ends: Ends, shares: tuple[float, ...]) -> Array:
        n, counter = tree.n, RangeCounter(tree, self._touching(tree, ends.edge), both_ways=True, keep_levels=False)
        x = np.zeros((len(ends.edge), 4), np.int32)  # the edges' other ends: inside the subtree, or around it
        x[:, 1], x[:, 2] = tree.first[ends.edge], ends.edge + 1
        x[:, 3] = n
        x[~ends.inner] = x[~ends.inner][:, [1, 2, 0, 0]]
        stop = ends.start.astype(np.int64) + ends.length
        limits = np.concatenate([ends.start, np.where(stop > n, stop - n, stop), np.full(len(x), n)])
        before, after, total = counter.count(np.tile(x, (3, 1)), limits).reshape(3, -1)
        inside = after - before + total * (stop > n)
        ranks = (before + (np.array(shares)[:, None] * inside).astype(np.int64)) % np.maximum(total, 1)
        found = counter.select(np.tile(x, (len(shares), 1)), ranks.ravel()).reshape(len(shares), -1)
        return np.where(inside > 0, (found - ends.start) % n, -1)
