"""The table ΠB of one sampling level: a row of cells for each vertex, and the kernels that fill and peel it.

Each vertex has a random label, and a pair's code is the sum of its ends' labels. The code alone decides the pair's
level and its signed cell in each line, so a table is linear in the net weights and does not depend on how the
vertices are numbered. The first words of the cells are a CountSketch of the weighted incidence matrix.

Codes add as labels do. In one vertex's row that is harmless, since all its edges share an end. In the sum of a
cluster's rows, +(b, a) − (a, d) + (d, c) looks just like the edge (b, c). So what such a sum gives is only a proposal,
and each vertex may have a *check*: the sum of its edges' weights times a hash of the pair that does not add.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import numpy as np

from sketches.core.cells import add_mod, divide_mod, signed_mod, times_mod
from sketches.core.edges import Edges
from sketches.core.hashing import derive_seed, hash_word, salt_of
from sketches.core.kernels import Array, Float64s, Int32s, Int64s, UInt64s, inline, kernel, leading_zeros, prefetch
from sketches.core.pair_cells import add_to_cell, scaled, sum_cells, term_of

_HALF = np.uint64(32)
_STEP = np.uint64(0x9E3779B97F4A7C15)
_MOST_GIVEN = 3  # edges from one cell: a false one may come and go, but not for ever
_AHEAD = 6  # rows between a prefetch and its use; each has 8 or more cells in flight


class Hashes(NamedTuple):
    """All that places a pair."""

    labels: Array
    level_salt: np.uint64
    cell_salt: np.uint64
    lines: int

    @classmethod
    def of(cls, keys: Array, seed: int, lines: int) -> Self:
        """For vertices with these distinct int64 keys."""
        labels = np.empty(len(keys), np.uint64)
        _label(keys, salt_of(derive_seed(seed, "label")), labels)
        return cls(labels, salt_of(derive_seed(seed, "level")), salt_of(derive_seed(seed, "cell")), lines)


@kernel
def _label(keys: Int64s, salt: np.uint64, labels: UInt64s) -> None:
    for vertex in range(len(keys)):
        labels[vertex] = add_mod(hash_word(keys[vertex], salt), np.uint64(0))


@inline
def code_of(hashes: Hashes, u: Any, v: Any) -> Any:
    a, b = hashes.labels[np.uint32(u)], hashes.labels[np.uint32(v)]
    return a + b + np.uint64(a >= np.uint64(2**64 - 59) - b) * np.uint64(59)


@inline
def level_of(hashes: Hashes, code: Any, top: Any) -> Any:
    """Level ℓ takes a share 2^-(ℓ+1) of the pairs, and the top level takes all above it too."""
    return min(leading_zeros(hash_word(code, hashes.level_salt)), top)


@inline
def first_state(hashes: Hashes, code: Any) -> Any:
    return hash_word(code, hashes.cell_salt)


@inline
def next_cell(state: Any, line: Any, columns: Any) -> tuple[Any, Any, Any]:
    """The next state, and the pair's cell and sign in a line. Halving the columns halves each cell's number."""
    state = (state ^ (state >> _HALF)) * _STEP
    return state, line * columns + scaled(state, columns), 1 - (np.int64(state >> _HALF) & 2)


@inline
def orientation(hashes: Hashes, u: Any, v: Any) -> Any:
    return 1 - 2 * np.int64(hashes.labels[np.uint32(u)] > hashes.labels[np.uint32(v)])


@inline
def _add_pair(table: UInt64s, hashes: Hashes, code: Any, a: Any, b: Any, weight: Any) -> None:
    words = table.shape[1]
    state, term = first_state(hashes, code), term_of(weight, code)
    for line in range(hashes.lines):
        state, cell, sign = next_cell(state, line, words // (2 * hashes.lines))
        add_to_cell(table, a * words + 2 * cell, sign * weight, signed_mod(term, sign))
        add_to_cell(table, b * words + 2 * cell, -sign * weight, signed_mod(term, -sign))


@kernel
def add_edges(table: UInt64s, hashes: Hashes, edges: Edges) -> None:
    u, v, weight = edges
    words = table.shape[1]
    for row in range(len(u)):
        later = min(row + _AHEAD, len(u) - 1)
        state = first_state(hashes, code_of(hashes, u[later], v[later]))
        for line in range(hashes.lines):
            state, cell, _ = next_cell(state, line, words // (2 * hashes.lines))
            prefetch(table, u[later] * words + 2 * cell)
            prefetch(table, v[later] * words + 2 * cell)
        a, b = np.int64(u[row]), np.int64(v[row])
        _add_pair(table, hashes, code_of(hashes, a, b), a, b, weight[row] * orientation(hashes, a, b))


@contextmanager
def added(table: UInt64s, hashes: Hashes, edges: Edges) -> Iterator[None]:
    """The table with these edges in it for a while."""
    add_edges(table, hashes, edges)
    try:
        yield
    finally:
        add_edges(table, hashes, edges.negated())


def first_words(table: UInt64s, hashes: Hashes) -> Array:
    """The CountSketch, by row, line and column. It is a view."""
    return table.view(np.int64).reshape(len(table), hashes.lines, -1, 2)[..., 0]


@kernel
def _place(hashes: Hashes, u: Int32s, v: Int32s, columns: int, column: Int32s, signs: Int32s) -> None:
    for row in range(len(u)):
        state = first_state(hashes, code_of(hashes, u[row], v[row]))
        for line in range(hashes.lines):
            state, cell, sign = next_cell(state, line, columns)
            column[row, line], signs[row, line] = cell - line * columns, sign * orientation(hashes, u[row], v[row])


def places(hashes: Hashes, edges: Edges, columns: int) -> tuple[Array, Array]:
    """For each edge and line, its column, and the sign with which it adds to the row of its first end."""
    column, signs = np.empty((2, len(edges.u), hashes.lines), np.int32)
    _place(hashes, edges.u, edges.v, columns, column, signs)
    return column, signs


def readings(counts: Array, hashes: Hashes, edges: Edges, rows: Array) -> Array:
    """Each edge's weight plus the noise of the others, in each line of the row of `counts` that holds its first end."""
    column, signs = places(hashes, edges, counts.shape[2])
    return counts[rows[:, None], np.arange(hashes.lines), column] * signs


@kernel
def add_to_checks(checks: UInt64s, hashes: Hashes, edges: Edges) -> None:
    """One end adds and the other subtracts, so in the sum over a cluster only the edges that leave it remain."""
    u, v, weight = edges
    for row in range(len(u)):
        x, y = np.uint32(u[row]), np.uint32(v[row])
        x, y = (x, y) if hashes.labels[x] < hashes.labels[y] else (y, x)
        digest = hash_word(hashes.labels[x], hash_word(hashes.labels[y], ~hashes.cell_salt))
        term = times_mod(weight[row], digest)
        checks[x], checks[y] = add_mod(checks[x], term), add_mod(checks[y], signed_mod(term, -1))


@kernel
def sum_checks(checks: UInt64s, places: Int32s, factor: int, sums: UInt64s) -> None:
    """Add each check, times a factor, to the sum in its place."""
    for index in range(len(checks)):
        sums[places[index]] = add_mod(sums[places[index]], times_mod(factor, checks[index]))


@kernel
def _split(hashes: Hashes, edges: Edges, degree: Int64s, starts: Int64s, out: Edges) -> None:
    u, v, weight = edges
    level = np.empty(len(u), np.uint8)
    top = len(starts) - 3
    for row in range(len(u)):
        if u[row] == v[row]:
            level[row] = top + 1
        else:
            level[row] = level_of(hashes, code_of(hashes, u[row], v[row]), top)
            degree[u[row]] += weight[row]
            degree[v[row]] += weight[row]
            starts[level[row] + 2] += 1
    for index in range(1, len(starts)):
        starts[index] += starts[index - 1]
    for row in range(len(u)):
        at = starts[level[row] + 1]
        out.u[at], out.v[at], out.weight[at] = u[row], v[row], weight[row]
        starts[level[row] + 1] += 1


def split_by_level(hashes: Hashes, edges: Edges, levels: int, degree: Array) -> list[Edges]:
    """The rows of each level, without loops. Adds the rows to the degrees on the way."""
    starts, out = np.zeros(levels + 2, np.int64), Edges.empty(len(edges.u))
    _split(hashes, edges, degree, starts, out)
    return [out.select(slice(starts[level], starts[level + 1])) for level in range(levels)]


@kernel
def _draw(hashes: Hashes, edges: Edges, out: Float64s) -> None:
    for row in range(len(out)):
        out[row] = (hash_word(code_of(hashes, edges.u[row], edges.v[row]), hashes.level_salt) >> np.uint64(11)) / 2**53


def draws(hashes: Hashes, edges: Edges) -> Array:
    """Each pair's uniform number. It is below 2^-ℓ just if the pair's level is ℓ or more."""
    out = np.empty(len(edges.u))
    _draw(hashes, edges, out)
    return out


@kernel
def sum_clusters(table: UInt64s, groups: tuple[Array, Array], sums: UInt64s) -> None:
    starts, members = groups
    for cluster in range(len(sums)):
        sum_cells(table, members[starts[cluster] : starts[cluster + 1]], sums[cluster])


@inline
def _slot_of(slots: Int32s, labels: UInt64s, label: Any) -> Any:
    at = scaled(label, len(slots))
    while slots[at] >= 0 and labels[slots[at]] != label:
        at = at + 1 if at + 1 < len(slots) else 0
    return at


@kernel
def peel_edges(table: UInt64s, hashes: Hashes, cluster: Int32s, groups: tuple[Array, Array], out: Edges) -> int:
    """Move edges out of a table that has a row for each cluster, and return how many.

    In the row of a single vertex, a cell with several edges is taken for one with probability about n/2^64. In a sum
    of rows that is common. The false edge then comes out again with the opposite weight, so the edges must be tallied.
    """
    labels, (starts, members) = hashes.labels, groups
    slots = np.full(8 * len(labels) + 1, -1, np.int32)
    for vertex in range(len(labels)):
        slots[_slot_of(slots, labels, labels[vertex])] = vertex
    cells = table.shape[1] // 2
    columns = cells // hashes.lines
    changed, given = np.ones((len(table), cells), np.bool_), np.zeros((len(table), cells), np.uint8)
    found, before = 0, -1
    while found > before:
        before = found
        for own in range(len(table)):
            for cell in range(cells):
                if not changed[own, cell] or table[own, 2 * cell] == 0 or found == len(out.u):
                    continue
                changed[own, cell] = False
                total = np.int64(table[own, 2 * cell])
                code = divide_mod(table[own, 2 * cell + 1], total)
                state, place, sign = first_state(hashes, code), 0, 0
                for line in range(cell // columns + 1):
                    state, place, sign = next_cell(state, line, columns)
                if place != cell or given[own, cell] == _MOST_GIVEN:
                    continue
                for index in range(starts[own], starts[own + 1]):
                    u = members[index]
                    v = slots[_slot_of(slots, labels, add_mod(code, signed_mod(labels[u], -1)))]
                    if v < 0 or cluster[v] == own:
                        continue
                    out.u[found], out.v[found], out.weight[found] = u, v, total * sign * orientation(hashes, u, v)
                    found += 1
                    given[own, cell] += 1
                    _add_pair(table, hashes, code, np.int64(own), np.int64(cluster[v]), -total * sign)
                    state = first_state(hashes, code)
                    for line in range(hashes.lines):
                        state, place, _ = next_cell(state, line, columns)
                        changed[own, place] = changed[cluster[v], place] = True
                    break
    return found
