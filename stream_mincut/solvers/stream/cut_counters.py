"""Cut queries answered by a pass: one counter for each, and a sweep that keeps their number out of a row's cost.

A row is the point (x, y) of its ends' positions, and F(a, b) is the weight of the points with x < a and y < b. The rows
inside the range from i to j weigh F(j, j) − F(j, i) − F(i, j) + F(i, i), and its cut is its volume less twice that. The
sweep goes up x and keeps block sums over y, so it needs the rows only by their first end, in an order that no tree
changes.
"""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import (
    BLOCK,
    Array,
    Int32s,
    UInt32s,
    UInt64s,
    aligned_zeros,
    inline,
    kernel,
    prefetch,
    sum_in_block,
)
from stream_mincut.engine.accumulator import Passes, Sums
from stream_mincut.engine.by_vertex import ByVertex, by_vertex
from stream_mincut.engine.view import Parameters, View
from stream_mincut.solvers.memory.adjacency import span
from stream_mincut.solvers.stream.cut_table import TABLE_QUERY_BYTES, CutTable, Grid
from stream_mincut.solvers.trees.rooted import Tree

_DIGIT = np.uint64(BLOCK.bit_length() - 1)  # wide blocks make an update cheap, and rows outnumber queries
_HEIGHTS = 4, 5, 7  # levels of block sums. The sweep is compiled for each, since a loop over them takes twice the time
_LINE, _LINES_AHEAD = 8, 6  # words in a cache line, and the lines of a later vertex's rows that are fetched early
_QUERIES_AHEAD = np.uint64(16)
_SWEEP_BYTES = 29  # a vertex: the order, the index by high end, the block sums and the volumes
_ROWS_A_VERTEX, _ROWS_A_QUERY = 48, 8  # in a batch. With more, the sort leaves the cache and the sweep gains little
_MOST_TABLE_BYTES = 16 << 20  # a larger table leaves the cache, and is no faster than the sweep


class _Queries(NamedTuple):
    """Ranges in the order of their low ends, with an index by their high ends."""

    low_start: Array  # int32
    length: Array  # int32
    high_start: Array  # uint32
    by_high: Array  # uint32


@kernel
def _sort_queries(ends: Int32s, start: Int32s) -> None:
    """Group the queries by their low end. Row 0 of `ends` becomes each one's first index, and row 1 its length."""
    for low in ends[0]:
        start[low + 2] += 1
    for at in range(2, len(start)):
        start[at] += start[at - 1]
    unsorted = ends.copy()
    for query in range(ends.shape[1]):
        at = start[unsorted[0, query] + 1]
        start[unsorted[0, query] + 1] += 1
        ends[0, at], ends[1, at] = query, unsorted[1, query] - unsorted[0, query]


@kernel
def _index(position: Int32s, vertex: UInt32s, queries: _Queries) -> None:
    """What a sweep needs beside the counters. It is cheap to make again, and many trees could not all keep it."""
    low_start, length, high_start, by_high = queries
    for one in range(len(position)):
        vertex[np.uint32(position[one])] = one
    for low in range(len(position) + 1):
        for query in span(low_start[low], low_start[low + 1]):
            high_start[np.uint32(low + length[query] + 2)] += np.uint32(1)
    for at in range(2, len(high_start)):
        high_start[at] += high_start[at - 1]
    for low in range(len(position) + 1):
        for query in span(low_start[low], low_start[low + 1]):
            cursor = np.uint32(low + length[query] + 1)
            by_high[high_start[cursor]] = query
            high_start[cursor] += np.uint32(1)


@inline
def _before(blocks: UInt64s, levels: tuple[Any, ...], end: Any) -> Any:
    at, total = np.uint64(end), np.uint64(0)
    for level in levels:
        total += sum_in_block(blocks, level + at)
        at >>= _DIGIT
    return total


@kernel
def _sweep(
    rows: ByVertex,
    position: Int32s,
    vertex: UInt32s,
    queries: _Queries,
    levels: tuple[Any, ...],
    blocks: UInt64s,
    volume: UInt64s,
    sums: UInt64s,
) -> None:
    """`levels` says where each level of `blocks` starts, and `volume` becomes the volume before each position."""
    n, mask, scale = len(position), (1 << rows.bits) - 1, np.uint64(1) << np.uint64(rows.scale)
    twice, (low_start, length, high_start, by_high) = scale + scale, queries
    for x in range(n + 1):
        square = _before(blocks, levels, x)
        for query in span(low_start[x], low_start[x + 1]):
            sums[query] += (_before(blocks, levels, x + length[query]) - square) * twice
        for at in span(high_start[x], high_start[x + 1]):
            later = np.int64(by_high[min(at + _QUERIES_AHEAD, np.uint64(len(by_high) - 1))])
            prefetch(sums, later)
            prefetch(length, later)
            sums[by_high[at]] += (_before(blocks, levels, x - length[by_high[at]]) - square) * twice
        if x < n:
            for line in range(_LINES_AHEAD):
                prefetch(rows.words, np.int64(rows.start[vertex[min(x + 2, n - 1)]]) + _LINE * line)
            total = np.uint64(0)
            for row in span(rows.start[vertex[x]], rows.start[vertex[x] + np.uint32(1)]):
                word = rows.words[row]
                y, change = np.uint64(np.uint32(position[np.uint64(word & mask)])), np.uint64(word >> rows.bits)
                for level in levels:
                    blocks[level + y] += change
                    y >>= _DIGIT
                total += change
            volume[x + 1] = total
    for x in range(n):
        volume[x + 1] += volume[x] + blocks[x]
    for x in range(n):
        for query in span(low_start[x], low_start[x + 1]):
            sums[query] += (volume[np.uint32(x + length[query])] - volume[x]) * scale


def _level_starts(n: int) -> Array:
    height = min(one for one in _HEIGHTS if n < BLOCK**one)
    return np.cumsum([0, *((n // BLOCK ** (level + 1) + 1) * BLOCK for level in range(height))]).astype(np.uint64)


class CutCounters(Sums):
    """The weights of the cuts around ranges of a tree's positions."""

    name = "cut counters"

    def __init__(self, view: View, position: Array, ends: Array) -> None:
        super().__init__(view, "cut counters", ends.shape[1], np.uint64)
        self.rows_wanted = max(1 << 18, _ROWS_A_VERTEX * view.n + _ROWS_A_QUERY * ends.shape[1])
        self.scratch_bytes = _SWEEP_BYTES * view.n + 4 * ends.shape[1]
        self._position, self._ends, self._start = position, ends, np.zeros(view.n + 3, np.int32)
        self._levels = _level_starts(view.n)
        _sort_queries(ends, self._start)

    def parameters(self) -> Parameters:
        n, ends = len(self._position), self._ends.copy()
        ends[1] += np.repeat(np.arange(n + 2, dtype=np.int32), np.diff(self._start))
        return super().parameters() | {"position": self._position, "ends": ends, "start": self._start}

    def update(self, batch: Edges | ByVertex) -> None:
        for rows in by_vertex(batch, len(self._position)) if isinstance(batch, Edges) else [batch]:
            self._count(rows)

    def _count(self, rows: ByVertex) -> None:
        n = len(self._position)
        queries = _Queries(self._start, self._ends[1], np.zeros(n + 3, np.uint32), np.empty(len(self.sums), np.uint32))
        _index(self._position, vertex := np.empty(n, np.uint32), queries)
        blocks, volume = aligned_zeros(int(self._levels[-1])), np.zeros(n + 1, np.uint64)
        _sweep(rows, self._position, vertex, queries, tuple(self._levels[:-1]), blocks, volume, self.sums)

    def answers(self) -> Array:
        answers = np.empty(len(self.sums), np.int64)
        answers[self._ends[0]] = self.sums.view(np.int64)
        return answers


class StreamOracle:
    columns = 1 << 30  # a round is a pass, so read all that memory allows

    def __init__(self, view: View, table_room: int = 0) -> None:
        """A round takes a `CutTable` if that fits in `table_room` bytes, with its queries."""
        self._view, self._table_room = view, table_room

    def _counters(self, tree: Tree, ends: Array) -> CutCounters | CutTable:
        room = min(_MOST_TABLE_BYTES, self._table_room - TABLE_QUERY_BYTES * ends.shape[1] - ends.nbytes)
        if room > 0 and 8 * (grid := Grid.of(ends)).cells <= room:
            return CutTable(self._view, tree.position, ends, grid)
        return CutCounters(self._view, tree.position, ends)

    def cuts(self, tree: Tree, ends: Array) -> Passes[Array]:
        counters = self._counters(tree, ends)
        yield [counters]
        answers = counters.answers()
        del counters.sums  # the pass's list of accumulators lives until every tree has taken its turn
        return answers
