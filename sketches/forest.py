"""The spanning-forest sketch of Ahn, Guha and McGregor, and k-edge-connectivity certificates from k of them."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sketches._base import Sketch
from sketches._checks import MAX_VERTICES, as_edges, fraction, whole
from sketches.core.cells import divide_mod
from sketches.core.edges import Edges, grouped
from sketches.core.hashing import pair_key
from sketches.core.kernels import Array, Int32s, UInt64s, inline, kernel, leading_zeros, prefetch
from sketches.core.pair_cells import add_cells, add_to_cell, is_empty, sum_cells, term_of
from sketches.core.union_find import components, find
from sketches.errors import RecoveryError

_CHUNK_ROWS = 1 << 21  # sorted at a time, so that a vertex's cells are fetched once for many rows; 64 MiB
_THREADED_ROWS = 1 << 15  # below this, starting threads costs more than it saves
_HALF = np.uint64(32)
_FORWARD = np.uint64(0x9FB21C651E98DF25)
_BACKWARD = np.uint64(pow(int(_FORWARD), -1, 2**64))


@inline
def _scramble(word: Any, factor: Any) -> Any:
    """A permutation of words. The inverse factor undoes it."""
    for _ in range(3):
        word = (word ^ (word >> _HALF)) * factor
    return word ^ (word >> _HALF)


@inline
def _level(code: Any, factor: Any, levels: Any) -> Any:
    return min(leading_zeros(code * factor), levels - 1)


@kernel
def _add_ends(table: UInt64s, salt: np.uint64, factors: UInt64s, edges: Edges, first: int, last: int) -> None:
    """Apply the ends that lie in a range of vertices, vertex by vertex."""
    u, v, weight = edges
    span = last - first  # other threads' ends are all written to one spare slot, which saves a branch
    ends = np.zeros(span + 1, np.int64)
    for row in range(len(u)):
        for end in (u[row], v[row]):
            ends[min(np.uint64(end - first), np.uint64(span))] += 1
    total = 0
    for slot in range(span + 1):
        ends[slot], total = total, total + ends[slot]
    sorted_ends = np.empty((ends[span] + 1, 2), np.int64)
    for row in range(len(u)):
        later = min(row + 16, len(u) - 1)
        for end, other, coming in ((u[row], v[row], u[later]), (v[row], u[row], v[later])):
            place = min(np.uint64(end - first), np.uint64(span))
            at = np.uint64(ends[place])
            prefetch(sorted_ends, 2 * ends[min(np.uint64(coming - first), np.uint64(span))])
            sorted_ends[at, 0] = other
            sorted_ends[at, 1] = weight[row] * (np.int64(other > end) - np.int64(other < end))
            ends[place] += place < np.uint64(span)
    columns, start = len(factors), 0
    levels = table.shape[1] // (2 * columns)
    for slot in range(span):
        words = table[first + slot]
        # k ends reach about log2(k) + 3 levels. Those of the next vertex are fetched a few lines a row.
        ahead = (first + slot + 1) * len(words)
        limit = ahead + 2 * columns * (67 - leading_zeros(np.uint64(ends[slot + 1] - ends[slot])))
        for row in range(start, ends[slot]):
            for _ in range(min(4, (limit - ahead) >> 3)):
                prefetch(table, ahead)
                ahead += 8
            code = _scramble(pair_key(first + slot, sorted_ends[row, 0]) ^ salt, _FORWARD)
            change = sorted_ends[row, 1]
            term = term_of(change, code)
            for column in range(columns):
                add_to_cell(words, 2 * (_level(code, factors[column], levels) * columns + column), change, term)
        start = ends[slot]


@kernel
def _join(
    table: UInt64s,
    salt: np.uint64,
    factors: UInt64s,
    groups: tuple[Array, Array],
    label: Int32s,
    parent: Int32s,
    out: Edges,
) -> tuple[int, int]:
    """One round of Borůvka's method. Return the edges that it added, and the components that had edges leaving."""
    starts, members = groups
    words = np.empty(table.shape[1], np.uint64)
    columns = len(factors)
    levels = len(words) // (2 * columns)
    found = unfinished = 0
    for part in range(len(starts) - 1):
        sum_cells(table, members[starts[part] : starts[part + 1]], words)
        unfinished += not is_empty(words)
        for cell in range(len(words) // 2):
            weight = np.int64(words[2 * cell])
            if weight == 0:
                continue
            code = divide_mod(words[2 * cell + 1], weight)
            key = _scramble(code, _BACKWARD) ^ salt
            u, v = np.int64(key >> _HALF), np.int64(np.uint32(key))
            if not u < v < len(table) or (label[u] == part) == (label[v] == part):
                continue
            a, b = find(parent, np.int32(u)), find(parent, np.int32(v))
            if a != b and _level(code, factors[cell % columns], levels) == cell // columns:
                parent[max(a, b)] = min(a, b)
                out.u[found], out.v[found], out.weight[found] = u, v, weight if label[u] == part else -weight
                found += 1
    return found, unfinished


class SpanningForest(Sketch):
    """The connected components of a graph on the vertices 0 to n - 1, and `forests` edge-disjoint spanning forests.

    Each vertex has `columns` ℓ0 samplers of its edges. Their sums over a component sample the edges that leave it,
    and are zero once none does, so an answer is checked before it is given. Ahn, Guha and McGregor, "Analyzing Graph
    Structure via Linear Measurements", 2012.

    >>> sketch = SpanningForest.for_error(4, seed=1)
    >>> sketch.update([0, 1, 2], [1, 2, 3])
    >>> sketch.update([2], [1], -1)
    >>> sketch.components().tolist()
    [0, 0, 1, 1]
    """

    kind = "spanning-forest sketch"

    def __init__(
        self, vertices: int, columns: int, forests: int = 1, *, seed: int = 0, max_bytes: int | None = None
    ) -> None:
        self.vertices = whole("vertices", vertices, most=MAX_VERTICES)
        self.columns, self.forests = whole("columns", columns, most=1024), whole("forests", forests)
        levels = max(8, (self.vertices**2 // 4).bit_length())  # a cut has at most n²/4 edges
        sizes = {"vertices": self.vertices, "columns": self.columns, "forests": self.forests}
        super().__init__((self.forests, self.vertices, 2 * levels * self.columns), seed, max_bytes, **sizes)

    @classmethod
    def for_error(
        cls,
        vertices: int,
        failure_probability: float = 0.01,
        *,
        forests: int = 1,
        seed: int = 0,
        max_bytes: int | None = None,
    ) -> Self:
        """A sketch that declines to answer at most this often.

        A column misses a cut at most about one time in 3, and each forest needs up to n cuts. Every round reuses
        every column, so these cuts are not independent of the hashes, and the bound is measured, not proved.
        """
        cuts = whole("vertices", vertices, most=MAX_VERTICES) * whole("forests", forests)
        columns = math.ceil(math.log(cuts, 3) - math.log(fraction("failure_probability", failure_probability), 3))
        return cls(vertices, columns, forests, seed=seed, max_bytes=max_bytes)

    def update(self, u: ArrayLike, v: ArrayLike, weights: ArrayLike = 1, *, threads: int | None = None) -> None:
        """Add weight to pairs. Loops are ignored. Batches of a million rows or more are the fastest."""
        edges = Edges(*as_edges(u, v, weights, self.vertices))
        threads = whole("threads", (os.cpu_count() or 1) if threads is None else threads)
        for forest in range(self.forests):
            self._apply(forest, edges, threads)

    def spanning_forest(self) -> Edges:
        """A spanning forest of the pairs with non-zero weight, with their exact weights. Raises RecoveryError."""
        return self._grow(0)

    def components(self) -> Array:
        """Each vertex's component, numbered from 0. Raises RecoveryError."""
        return components(self.vertices, *self._grow(0)[:2])[0]

    def certificate(self) -> Edges:
        """At most k(n - 1) edges, for k forests, that keep every edge of each cut or at least k of them.

        So they are k-edge-connected exactly if the graph is. Raises RecoveryError.
        """
        taken = Edges.empty()
        for forest in range(self.forests):
            self._apply(forest, taken.negated())
            try:
                grown = self._grow(forest)
            finally:
                self._apply(forest, taken)
            taken = Edges.join([taken, grown])
        return taken

    def _hashes(self, forest: int) -> tuple[np.uint64, Array]:
        return self._salt(forest), np.array([self._salt(forest, column) for column in range(self.columns)]) | 1

    def _apply(self, forest: int, edges: Edges, threads: int = 1) -> None:
        edges = Edges(*as_edges(*edges, self.vertices)) if edges.u.flags.writeable else edges
        table, hashes = self._state[forest], self._hashes(forest)
        threads = min(threads, 1 + len(edges.u) // _THREADED_ROWS)

        def apply_share(thread: int) -> None:
            first, last = (self.vertices * index // threads for index in (thread, thread + 1))
            for start in range(0, len(edges.u), _CHUNK_ROWS):
                _add_ends(table, *hashes, edges.select(slice(start, start + _CHUNK_ROWS)), first, last)

        if threads == 1:
            return apply_share(0)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(apply_share, range(threads)))

    def _grow(self, forest: int) -> Edges:
        parent = np.arange(self.vertices, dtype=np.int32)
        out, total, hashes = Edges.empty(self.vertices), 0, self._hashes(forest)
        while True:
            label = components(self.vertices, out.u[:total], out.v[:total])[0]
            room = out.select(slice(total, None))
            found, unfinished = _join(self._state[forest], *hashes, grouped(label), label, parent, room)
            total += found
            if not unfinished:
                return out.select(slice(total))
            if not found:
                raise RecoveryError(
                    f"{self._call} found no edge out of {unfinished:,} parts that have one. Use more columns."
                )

    def _add(self, state: Array) -> None:
        add_cells(self._state.reshape(-1), state.reshape(-1))
