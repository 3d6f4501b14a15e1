"""Exact net weights of pairs: of all of them, or of those that a hash picks."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from sketches.core.cells import (
    CELL_BYTES,
    add_keys,
    add_keys_modular,
    cells_for,
    empty_cells,
    keys_for,
    merge_cells,
    merge_cells_modular,
    peel,
)
from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.hashing import derive_seed, hash_word, pair_key, salt_of
from sketches.core.kernels import Array, Bools, Int32s, Int64s, UInt32s, inline, kernel
from stream_mincut.engine.accumulator import Accumulator, Sums
from stream_mincut.engine.view import Parameters, View
from stream_mincut.logs.model import Rows

HASH_RANGE = 1 << 62
TABLE_PAIR_BYTES = 40  # 1.25 cells
_GLANCED_CELLS, _LEAST_EMPTY = 1 << 14, 0.07  # peeling stalls where e^(−3 · 0.818), or 8.6%, of the cells are empty


@inline
def fingerprint(key: Any) -> Any:
    """32 bits that stand for a key in a pair. A key that fits in an int32 is its own fingerprint."""
    word = np.uint64(np.int64(key))
    high = (word + np.uint64(1 << 31)) >> np.uint64(32)
    return np.uint32(word + ((high * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)))


@kernel
def fingerprints(keys: Int64s, out: Int64s) -> None:
    for index in range(len(keys)):
        out[index] = np.int32(fingerprint(keys[index]))


@inline
def pair_hash(key: Any, salt: Any) -> Any:
    """Uniform below HASH_RANGE. Only the pair decides it, so all the pieces of a weight share one fate."""
    return np.int64(hash_word(key, salt) >> np.uint64(2))


@kernel
def _pick(
    src: Int32s | Int64s, dst: Int32s | Int64s, salt: np.uint64, low: int, high: int, hashes: Int64s, picked: UInt32s
) -> int:
    for row in range(len(src)):  # kept apart from the compaction so that it vectorises
        digest = pair_hash(pair_key(fingerprint(src[row]), fingerprint(dst[row])), salt)
        hashes[row] = digest if src[row] != dst[row] else -1
    count = np.uint64(0)
    for row in range(len(src)):
        picked[count] = row
        count += np.uint64(np.uint64(hashes[row] - low) < np.uint64(high - low))
    return int(np.int64(count))


@kernel
def _group(
    src: Int32s | Int64s,
    dst: Int32s | Int64s,
    change: Int64s,
    hashes: Int64s,
    picked: UInt32s,
    bounds: Int64s,
    ends: Int64s,
    out: Int64s,
) -> None:
    """Write the picked rows' keys to out[0] and changes to out[1], band after band."""
    for row in picked:
        band = 0
        for bound in bounds[1:-1]:
            band += hashes[row] >= bound
        hashes[row] = band
        ends[band + 1] += 1
    for band in range(1, len(ends)):
        ends[band] += ends[band - 1]
    for row in picked:
        at = np.uint64(ends[hashes[row]])
        ends[hashes[row]] += 1
        out[0, at] = np.int64(pair_key(fingerprint(src[row]), fingerprint(dst[row])))
        out[1, at] = change[row]


@kernel
def _mark_drawn(u: Int32s, v: Int32s, salt: np.uint64, bound: int, drawn: Bools) -> None:
    for index in range(len(u)):
        drawn[index] = pair_hash(pair_key(u[index], v[index]), salt) < bound


def drawn_at(rate: float, seed: int, u: Array, v: Array) -> Array:
    """Which pairs a `PairTally` with this seed would hold, from the rate 0 up to this one."""
    drawn = np.empty(len(u), np.bool_)
    _mark_drawn(u, v, salt_of(seed), int(rate * HASH_RANGE), drawn)
    return drawn


def table_bytes(pairs: int) -> int:
    return CELL_BYTES * cells_for(pairs)


def pairs_in(nbytes: int) -> int:
    """How many pairs a `PairTally` of one band can hold and then read out within these bytes."""
    return keys_for(nbytes * TABLE_PAIR_BYTES // (TABLE_PAIR_BYTES + PAIR_BYTES) // CELL_BYTES)


class PairTally(Accumulator):
    """The net weight of each live pair whose hash, as a share of its range, lies between the first and last rate.

    Each band between two rates has a sparse-recovery table for `capacity` live pairs. Pairs that are inserted and
    deleted again leave no trace in it. Without a view, the ends of a pair are the fingerprints of its keys.
    """

    name = "pair tally"
    shared = True

    def __init__(
        self, view: View | None, purpose: str, seed: int, capacity: int, rates: Sequence[float] = (0, 1)
    ) -> None:
        self.view, self.purpose, self.capacity = view and view.for_tables(), purpose, capacity
        self._bounds = np.array([int(rate * HASH_RANGE) for rate in rates], np.int64)
        self._salt, self._table_salt = salt_of(seed), salt_of(derive_seed(seed, "cells"))
        self.bands = len(rates) - 1

    def parameters(self) -> Parameters:
        return super().parameters() | {
            "purpose": self.purpose,
            "capacity": self.capacity,
            "bounds": self._bounds,
            "salt": self._salt,
            "table_salt": self._table_salt,
        }

    @property
    def nbytes(self) -> int:
        return self.bands * table_bytes(self.capacity)

    @property
    def _modular(self) -> bool:
        return self.view is not None and self.view.modular

    def allocate(self) -> None:
        self._tables = [empty_cells(cells_for(self.capacity)) for _ in range(self.bands)]
        self._locks = [threading.Lock() for _ in range(self.bands)]

    def update(self, batch: Rows | Edges) -> None:
        src, dst, change = batch[:3]
        hashes, picked = np.empty(len(src), np.int64), np.empty(len(src), np.uint32)
        count = _pick(src, dst, self._salt, self._bounds[0], self._bounds[-1], hashes, picked)
        ends, out = np.zeros(self.bands + 1, np.int64), np.empty((2, count), np.int64)
        _group(src, dst, change, hashes, picked[:count], self._bounds, ends, out)
        start = 0
        for band, end in enumerate(ends[:-1].tolist()):
            self.add(band, out[0, start:end].view(np.uint64), out[1, start:end])
            start = end

    def add(self, band: int, keys: Array, change: Array) -> None:
        with self._locks[band]:
            (add_keys_modular if self._modular else add_keys)(self._tables[band], keys, change, self._table_salt)

    def arrays(self) -> dict[str, Array]:
        return {f"band {band}": table for band, table in enumerate(self._tables)}

    def absorb(self, arrays: dict[str, Array]) -> None:
        for band, table in enumerate(self._tables):
            (merge_cells_modular if self._modular else merge_cells)(table, arrays[f"band {band}"])

    def rate(self, bands: int) -> float:
        """The chance that a pair lies in one of the first bands."""
        return float(self._bounds[bands] - self._bounds[0]) / HASH_RANGE

    def seems_whole(self) -> bool:
        """Whether it covers all pairs, and a glance at each band shows enough empty cells to read it out."""
        glances = (table[:_GLANCED_CELLS, 0] for table in self._tables)
        return self.rate(self.bands) == 1 and all((sums == 0).mean() > _LEAST_EMPTY for sums in glances)

    def take(self, band: int = 0) -> tuple[Edges, bool]:
        """Empty a band. The pairs are exact in any case, and the flag says whether they are all of them."""
        table, self._tables[band] = self._tables[band], empty_cells(0)
        room = len(table) * 5 // 6  # peeling stalls beyond 0.818 keys a cell
        keys, weights = np.empty(room, np.uint64), np.empty(room, np.int64)
        found, whole = peel(table, self._table_salt, keys, weights, self._modular)
        del table
        keys = keys[:found]
        return Edges((keys >> np.uint64(32)).astype(np.int32), keys.astype(np.int32), weights[:found].copy()), whole


@kernel
def _add_dense(sums: Int64s, batch: Edges) -> None:
    for row in range(len(batch.u)):
        low, high = np.uint64(min(batch.u[row], batch.v[row])), np.uint64(max(batch.u[row], batch.v[row]))
        sums[((high * (high - np.uint64(1))) >> np.uint64(1)) + low] += batch.weight[row]


@kernel
def _read_dense(sums: Int64s, out: Edges) -> None:
    low, high, count = 0, 1, 0
    for weight in sums:
        if weight:
            out.u[count], out.v[count], out.weight[count] = low, high, weight
            count += 1
        low, high = (low + 1, high) if low + 1 < high else (0, high + 1)


class DenseTally(Sums):
    """A counter for every pair of a view with few vertices."""

    name = "dense tally"

    def __init__(self, view: View, purpose: str, capacity: int) -> None:
        super().__init__(view, purpose, view.n * (view.n - 1) // 2)
        self.capacity = capacity

    def parameters(self) -> Parameters:
        return super().parameters() | {"capacity": self.capacity}

    def update(self, batch: Edges) -> None:
        _add_dense(self.sums, batch)

    def take(self) -> tuple[Edges, bool]:
        """As `PairTally.take`."""
        sums, self.sums = self.sums, np.zeros(0, np.int64)
        live = int(np.count_nonzero(sums))
        if live > self.capacity:
            return Edges.empty(), False
        pairs = Edges.empty(live)
        _read_dense(sums, pairs)
        return pairs, True


def whole_tally(view: View, purpose: str, seed: int, capacity: int, room: int) -> PairTally | DenseTally:
    """The faster way to tally all of a view's pairs, if at most `capacity` are live. Reading out fits in `room`."""
    dense = DenseTally(view, purpose, min(capacity, view.n * (view.n - 1) // 2))
    cheap = max(4 * table_bytes(capacity), 16 << 20)  # zeroing and scanning this much takes milliseconds
    if dense.nbytes <= min(cheap, room - PAIR_BYTES * dense.capacity):
        return dense
    return PairTally(view, purpose, seed, capacity)
