"""A graph sketch that also keeps its heaviest rows apart, as hints of the pairs that a full level hides.

A row's *rank* is its pair's level plus the bits of its size, so the rows above a rank are a sample in proportion to
size. Each rank is stored as a level is, and the lowest are dropped to fit. A pair's rows may differ in rank, so a hint
is not its net weight.
"""

from typing import NamedTuple

import numpy as np

from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.incidence import draws, split_by_level
from sketches.core.kernels import Array
from sketches.core.levels import Level
from sketches.core.sparsifying import Hints
from stream_mincut.engine.pair_lists import fold
from stream_mincut.engine.view import Parameters
from stream_mincut.solvers.one_pass.graph_sketch import LEVELS, GraphSketch
from stream_mincut.solvers.one_pass.kept_rows import KeptRows
from stream_mincut.solvers.one_pass.widths import Sizing

_LIGHT_BITS = 4  # a row with no more never stands out from the others
_RANKS = LEVELS + 65


class TakenHints(NamedTuple):
    hints: Hints
    choices: int  # the sets of hints that the cells' hashes could have led to


NO_HINTS = TakenHints(Hints([Edges.empty()] * LEVELS, []), 1)


class HintedSketch(GraphSketch):
    """The ranks follow the levels, and take at most `share` times the bytes of a table."""

    name = "hinted graph sketch"
    stores = LEVELS + _RANKS

    def __init__(self, sizing: Sizing, seed: int, share: float) -> None:
        super().__init__(sizing, seed)
        self._share = share

    def parameters(self) -> Parameters:
        return super().parameters() | {"share": self._share}

    def allocate(self) -> None:
        super().allocate()
        self._floor = 0  # the lowest rank that is kept

    def arrays(self) -> dict[str, Array]:
        return super().arrays() | {"floor": np.array([self._floor])}

    def absorb(self, arrays: dict[str, Array]) -> None:
        self._raise_floor(int(arrays["floor"][0]))
        super().absorb(arrays)

    def take_hints(self, levels: list[Level]) -> TakenHints:
        """Give up the ranks, as the sums of the rows of those that peel, for the pairs of the unfinished levels."""
        stuck = max((index + 1 for index, level in enumerate(levels) if not level.complete), default=0)
        parts, floor, choices = list[Edges](), self._floor, 1 + sum(store >= LEVELS for store in self.tables)
        for rank in reversed(range(floor, _RANKS if stuck else 0)):
            table = self.tables.pop(LEVELS + rank, None)
            level = None if table is None else Level(table, self.hashes)
            if level is not None and not level.complete:
                floor = rank + 1
                break
            edges = self._kept[LEVELS + rank].copy() if level is None else level.edges
            parts.append(edges.select(draws(self.hashes, edges) >= 0.5**stuck))
        self._raise_floor(_RANKS)
        sums = fold(Edges.join(parts))
        by_level = split_by_level(self.hashes, sums.select(sums.weight > 0), LEVELS, np.zeros_like(self.degree))
        least = [2 ** max(_LIGHT_BITS, floor - index - 1) for index in range(LEVELS)]
        return TakenHints(Hints(by_level, least), choices)

    def _add_parts(self, parts: list[Edges]) -> None:
        super()._add_parts(parts)
        rows = Edges.join(parts)
        bits = np.frexp(rows.weight)[1]
        rank = (bits + np.repeat(np.arange(LEVELS), [len(part.u) for part in parts])).astype(np.uint8)
        kept = np.flatnonzero((bits > _LIGHT_BITS) & (rank >= self._floor))
        kept = kept[np.argsort(rank[kept], kind="stable")]
        for alike in np.split(kept, np.flatnonzero(np.diff(rank[kept])) + 1) if len(kept) else ():
            self._add(LEVELS + int(rank[alike[0]]), rows.select(alike))

    def _is_kept(self, store: int) -> bool:
        return not LEVELS <= store < LEVELS + self._floor

    def _fit(self) -> None:
        self._drop_ranks()
        super()._fit()

    def _check_room(self, more: int = 0) -> None:
        self._drop_ranks()
        super()._check_room(more)

    def _drop_ranks(self) -> None:
        sizing, table = self.sizing, self.table_bytes
        spare = sizing.limit - sizing.needs(len(self.keys), self.rows, self.columns)
        room = min(self._share * table, spare + table)  # one of the tables for decoding is free until then
        for rank in reversed(range(self._floor, _RANKS)):
            store = LEVELS + rank
            room -= table if store in self.tables else min(table, PAIR_BYTES * len(self._kept[store]))
            if room < 0:
                return self._raise_floor(rank + 1)

    def _raise_floor(self, floor: int) -> None:
        before, self._floor = self._floor, max(self._floor, floor)
        for store in range(LEVELS + before, LEVELS + floor):
            with self._level_locks[store]:
                self._kept[store] = KeptRows()
                self.tables.pop(store, None)
