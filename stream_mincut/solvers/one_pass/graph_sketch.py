"""The linear sketch of a log whose vertices are not known beforehand."""

import threading
from dataclasses import astuple

import numpy as np

from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.incidence import Hashes, add_edges, add_to_checks, split_by_level, sum_checks
from sketches.core.kernels import Array, Int32s, Int64s, UInt64s, kernel
from sketches.core.levels import Level
from sketches.core.pair_cells import PAIR_CELL_BYTES, add_cells, add_to_cell
from stream_mincut.engine.accumulator import Accumulator
from stream_mincut.engine.ledger import Lease
from stream_mincut.engine.pair_lists import fold
from stream_mincut.engine.view import Parameters, View
from stream_mincut.logs.model import Rows
from stream_mincut.solvers.one_pass.kept_rows import KeptRows
from stream_mincut.solvers.one_pass.numbering import Numbering
from stream_mincut.solvers.one_pass.widths import VERTEX_BYTES, Sizing, past_budget

LEVELS = 24  # the last holds one pair in 2^23, so it peels up to a degree of a billion
_CHUNK_ROWS = 1 << 16  # the most by which the rows that are kept pass their limit


@kernel
def _halve(words: UInt64s) -> None:
    """Add neighbouring cells, into the first half of the array."""
    for at in range(0, len(words) // 2, 2):
        weight, term = np.int64(words[2 * at + 2]), words[2 * at + 3]
        words[at], words[at + 1] = words[2 * at], words[2 * at + 1]
        add_to_cell(words, at, weight, term)


@kernel
def _add_rows(table: UInt64s, numbers: Int32s, other: UInt64s) -> None:
    for row in range(len(other)):
        add_cells(table[numbers[row]], other[row])


@kernel
def _permute_rows(table: UInt64s, order: Int64s) -> None:
    """table = table[order], in place, by following the cycles of `order`, which is overwritten."""
    for start in range(len(order)):
        row = start
        while order[row] != start and order[row] != row:
            source = order[row]
            for at in range(table.shape[1]):
                table[row, at], table[source, at] = table[source, at], table[row, at]
            order[row], row = row, source
        order[row] = row


class GraphSketch(Accumulator):
    """Exact degrees, and for each sampling level a table with a row of cells for each vertex.

    A level keeps its rows as they come while they are smaller than its table. So only the dense levels have
    tables, and a graph that is smaller than its sketch is simply tallied. Each table has its vertices' `checks`,
    unless some of its rows came from a file or a checkpoint of format 1.
    """

    name = "graph sketch"
    shared = True
    stores = LEVELS  # a subclass may keep other rows after the levels, in the same way
    hashes: Hashes
    degree: Array
    tables: dict[int, Array]
    checks: dict[int, Array]
    _kept: list[KeptRows]

    def __init__(self, sizing: Sizing, seed: int, view: View | None = None, checked: bool = True) -> None:
        self.sizing, self.seed, self.view = sizing, seed, view
        self.checked = checked
        self._clear()

    def parameters(self) -> Parameters:
        *sizing, wanted = astuple(self.sizing)
        own = {"sizing": tuple(sizing), "seed": self.seed, "checked": self.checked}
        return super().parameters() | own | ({"wanted": wanted} if wanted else {})

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("_lock", "_level_locks")}

    @property
    def purpose(self) -> str:  # type: ignore[override]
        if not self.is_tally:
            return f"linear sketch, {self.sizing.lines * self.columns:,} cells wide"
        return "exact tally, as the graph is smaller than its sketch" if self.rows else "linear sketch"

    @property
    def is_tally(self) -> bool:
        return not (self.sizing.forced or any(level < LEVELS for level in self.tables))

    @property
    def keys(self) -> Array:
        return self._numbering.keys

    @property
    def table_bytes(self) -> int:
        return PAIR_CELL_BYTES * self._cells

    @property
    def nbytes(self) -> int:
        return (
            VERTEX_BYTES * len(self.keys) + len(self.tables) * self.table_bytes + PAIR_BYTES * sum(map(len, self._kept))
        )

    def allocate(self) -> None:
        self._clear()
        self.checks = {}
        self._lock = threading.Lock()  # for all but the contents of the levels, which threads fill side by side
        self._level_locks = [threading.Lock() for _ in range(self.stores)]

    def update(self, batch: Rows | Edges) -> None:
        for start in range(0, len(batch[2]), _CHUNK_ROWS):
            src, dst, change = (column[start : start + _CHUNK_ROWS] for column in batch[:3])
            with self._lock:
                self.rows += len(src)
                edges = Edges(self.number(src), self.number(dst), change.copy())
                parts = split_by_level(self.hashes, edges, LEVELS, self.degree)
            self._add_parts(parts)
            with self._lock:
                self._fit()

    def number(self, keys: Array) -> Array:
        """The keys' vertex numbers. New keys become vertices."""
        before = len(self.keys)
        numbers = self._numbering.number(keys)
        if len(self.keys) > before:
            labels = Hashes.of(self.keys[before:], self.seed, self.sizing.lines).labels
            self.hashes = self.hashes._replace(labels=np.concatenate([self.hashes.labels, labels]))
            self.degree = np.concatenate([self.degree, np.zeros(len(labels), np.int64)])
            self._narrow()
            self._check_room()
            for level, table in self.tables.items():
                with self._level_locks[level]:
                    table.resize((len(self.keys), table.shape[1]), refcheck=False)  # in place, with zeros
                    if level in self.checks:
                        self.checks[level].resize(len(self.keys), refcheck=False)
        return numbers

    def arrays(self) -> dict[str, Array]:
        arrays = {"keys": self.keys, "degree": self.degree, "counts": np.array([self.rows, self.columns], np.int64)}
        arrays |= {f"table {level}": table for level, table in self.tables.items()}
        arrays |= {f"check {level}": self.checks[level] for level in self.tables if level in self.checks}
        for level, kept in enumerate(self._kept):
            if kept:
                arrays |= {f"{name} {level}": column for name, column in kept.copy()._asdict().items()}
        return arrays

    def absorb(self, arrays: dict[str, Array]) -> None:
        rows, columns = arrays["counts"].tolist()
        self.rows += rows
        while self.columns > columns:
            self._halve()
        numbers = self.number(arrays["keys"])
        self._narrow()
        self.degree[numbers] += arrays["degree"]
        for level in range(self.stores):
            if f"table {level}" in arrays and self._is_kept(level):
                table = arrays[f"table {level}"]
                while table.shape[1] > self._words:
                    table = _halved(table.copy())
                _add_rows(self._table(level), numbers, table)
                if f"check {level}" not in arrays:
                    self.checks.pop(level, None)
                elif level in self.checks:
                    sum_checks(arrays[f"check {level}"], numbers, 1, self.checks[level])
            if f"u {level}" in arrays:
                u, v, weight = (arrays[f"{name} {level}"] for name in Edges._fields)
                self._add(level, Edges(numbers[u], numbers[v], weight))
            self._fit()

    def sort(self) -> None:
        """Number the vertices in the order of their keys, and tally the rows that were kept."""
        order = np.argsort(self.keys)
        rank = np.argsort(order).astype(np.int32)
        keys, self._numbering = self.keys[order], Numbering()
        self._numbering.number(keys)
        self.degree, self.hashes = self.degree[order], self.hashes._replace(labels=self.hashes.labels[order])
        for table in self.tables.values():
            _permute_rows(table, order.copy())
        self.checks = {level: checks[order] for level, checks in self.checks.items()}
        for kept in self._kept:
            if kept:
                kept.fold(rank)

    def take_levels(self, lease: Lease) -> list[Level]:
        """Sort the vertices, and give up the levels for decoding. The lease follows what they take."""
        lease.resize(self.nbytes + PAIR_BYTES * max(map(len, self._kept)))  # their order, and a sorted column
        self.sort()
        levels: list[Level] = []
        for index in range(LEVELS):
            if index in self.tables or (self.sizing.forced and self._kept[index]):
                lease.resize(self.nbytes + sum(level.nbytes for level in levels) + 2 * self.table_bytes)
            levels.append(self._take(index))
        lease.resize(self.nbytes + sum(level.nbytes for level in levels))
        return levels

    def _take(self, level: int) -> Level:
        if level in self.tables or (self.sizing.forced and self._kept[level]):
            self._table(level)
            return Level(self.tables.pop(level), self.hashes, self.checks.pop(level, None))
        edges, self._kept[level] = self._kept[level].copy(), KeptRows()
        return Level.of_edges(edges, self.hashes)

    def compact(self) -> None:
        """Replace each table that peels whole by its edges. With a forced width, equal graphs then look alike."""
        self.sort()
        for index in range(LEVELS):
            if index in self.tables or (self.sizing.forced and self._kept[index]):
                level = Level(self._table(index).copy(), self.hashes)
                if level.complete:
                    del self.tables[index]
                    self.checks.pop(index, None)
                    self._add(index, fold(Edges(*level.edges)))
        self.tables = dict(sorted(self.tables.items()))

    @property
    def _words(self) -> int:
        return 2 * self.sizing.lines * self.columns

    @property
    def _cells(self) -> int:
        return len(self.keys) * self.sizing.lines * self.columns

    def _clear(self) -> None:
        self.rows, self.columns = 0, self.sizing.columns
        self._numbering = Numbering()
        self.hashes = Hashes.of(self.keys, self.seed, self.sizing.lines)
        self.degree = np.zeros(0, np.int64)
        self.tables = {}
        self._kept = [KeptRows() for _ in range(self.stores)]

    def _add_parts(self, parts: list[Edges]) -> None:
        for level, part in enumerate(parts):
            self._add(level, part)

    def _is_kept(self, store: int) -> bool:
        return True

    def _add(self, level: int, edges: Edges) -> None:
        with self._level_locks[level]:
            if level in self.tables:
                self._add_to_table(level, edges)
            elif self._is_kept(level):
                self._kept[level].extend(edges)

    def _table(self, level: int) -> Array:
        if level not in self.tables:
            self._check_room(self.table_bytes)
            with self._level_locks[level]:
                self.tables[level] = np.zeros((len(self.keys), self._words), np.uint64)
                if self.checked and level < LEVELS:
                    self.checks[level] = np.zeros(len(self.keys), np.uint64)
                for rows in self._kept[level].drain():
                    self._add_to_table(level, rows)
        return self.tables[level]

    def _add_to_table(self, level: int, edges: Edges) -> None:
        add_edges(self.tables[level], self.hashes, edges)
        if level in self.checks:
            add_to_checks(self.checks[level], self.hashes, edges)

    def _fit(self) -> None:
        if not self.sizing.holds_rows(len(self.keys), self.rows):
            self._narrow()
            for level in range(self.stores):
                if len(self._kept[level]) > self._cells:
                    self._table(level)
            self._check_room()

    def _narrow(self) -> None:
        while self.sizing.is_too_wide(len(self.keys), self.rows, self.columns):
            self._halve()

    def _halve(self) -> None:
        self.columns //= 2
        for level, table in self.tables.items():
            with self._level_locks[level]:
                _halved(table)

    def _check_room(self, more: int = 0) -> None:
        if self.nbytes + more > self.sizing.limit:
            needed = max(2 * self.sizing.limit, self.sizing.needs(len(self.keys), self.rows, self.columns))
            what = f"after {self.rows:,} rows, the sketch of {len(self.keys):,} vertices"
            raise past_budget(what, needed, self.sizing.limit)


def _halved(table: Array) -> Array:
    _halve(table.reshape(-1))
    table.resize((len(table), table.shape[1] // 2), refcheck=False)
    return table
