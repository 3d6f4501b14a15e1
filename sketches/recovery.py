"""Sketches that give keys back exactly: s-sparse recovery and the ℓ0 sampler."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sketches._base import Sketch
from sketches._checks import as_keys, as_weights, fraction, whole
from sketches.core.cells import _add, _only_key, _terms, add_keys, cells_for, merge_cells, peel, times_mod
from sketches.core.hashing import hash_word
from sketches.core.kernels import Array, Int64s, UInt64s, kernel, leading_zeros
from sketches.errors import RecoveryError


class SparseRecovery(Sketch):
    """All the keys and their net weights, if at most `capacity` are live. An update touches three cells a table.

    Goodrich and Mitzenmacher, "Invertible Bloom Lookup Tables", 2011.

    >>> sketch = SparseRecovery.for_error(capacity=10, seed=1)
    >>> sketch.update([5, 7, 9, 7], [2, 3, 1, -3])
    >>> [array.tolist() for array in sketch.recover()]
    [[5, 9], [2, 1]]
    """

    kind = "sparse-recovery sketch"

    def __init__(self, capacity: int, tables: int = 1, *, seed: int = 0, max_bytes: int | None = None) -> None:
        self.capacity, self.tables = whole("capacity", capacity), whole("tables", tables, most=1024)
        shape = self.tables, cells_for(self.capacity), 4
        super().__init__(shape, seed, max_bytes, capacity=self.capacity, tables=self.tables)

    @classmethod
    def for_error(
        cls, capacity: int, failure_probability: float = 0.01, *, seed: int = 0, max_bytes: int | None = None
    ) -> Self:
        """The smallest sketch that fails at most this often on `capacity` keys."""
        each = _table_failure(whole("capacity", capacity))
        tables = math.ceil(math.log(fraction("failure_probability", failure_probability), each))
        return cls(capacity, tables, seed=seed, max_bytes=max_bytes)

    @property
    def failure_probability(self) -> float:
        """A bound on the chance that `recover` raises with `capacity` live keys."""
        return _table_failure(self.capacity) ** self.tables

    def update(self, keys: ArrayLike, weights: ArrayLike = 1) -> None:
        words = as_keys(keys)
        changes = as_weights(weights, len(words))
        for index, table in enumerate(self._state):
            add_keys(table, words, changes, self._salt(index))

    def recover(self) -> tuple[Array, Array]:
        """The live keys in increasing order, and their weights. Raises RecoveryError, and never gives a part."""
        keys, weights = np.empty(self._shape[1], np.uint64), np.empty(self._shape[1], np.int64)
        for index, table in enumerate(self._state):
            found, emptied = peel(table.copy(), self._salt(index), keys, weights, False)
            if emptied:
                order = np.argsort(keys[:found])
                return keys[order], weights[order]
        raise RecoveryError(f"{self._call} cannot recover its keys: it most likely holds more than {self.capacity:,}.")

    def _add(self, state: Array) -> None:
        merge_cells(self._state.reshape(-1, 4), state.reshape(-1, 4))


def _table_failure(keys: int) -> float:
    """Twice the chance that two keys share all three cells, which is how a table nearly always fails.

    The factor 2 covers the larger ways to fail, and is measured.
    """
    return keys**2 / (cells_for(keys) // 3) ** 3


@kernel
def _add_to_levels(
    cells: UInt64s, levels: int, keys: UInt64s, weights: Int64s, check: np.uint64, salts: UInt64s
) -> None:
    for row in range(len(keys)):
        terms = _terms(keys[row], weights[row], hash_word(keys[row], check))
        for column in range(len(salts)):
            _add(cells, column * levels + min(leading_zeros(hash_word(keys[row], salts[column])), levels - 1), terms)


@kernel
def _sole_key(cells: UInt64s, at: int, check: np.uint64) -> tuple[bool, int]:
    weight = np.int64(cells[at, 0])
    if weight == 0:
        return False, np.uint64(0)  # type: ignore[return-value]
    key = _only_key(cells, at)
    return times_mod(weight, hash_word(key, check)) == cells[at, 3], key


class L0Sampler(Sketch):
    """One live key, uniform whatever the weights, with its exact weight.

    Each column gives a key a geometric level, and answers if the highest occupied level has only one key. That
    treats all keys alike, and fails with probability at most 1/3 + 2^-15 on up to 2^(levels - 8) live keys.
    Cormode and Firmani, "A Unifying Framework for ℓ0-Sampling Algorithms", 2014.

    >>> sampler = L0Sampler.for_error(seed=1)
    >>> sampler.update([3, 4, 3], [5, 2, -5])
    >>> sampler.sample()
    (4, 2)
    """

    kind = "l0 sampler"

    def __init__(self, columns: int, levels: int = 48, *, seed: int = 0, max_bytes: int | None = None) -> None:
        self.columns, self.levels = whole("columns", columns, most=1024), whole("levels", levels, 9, 64)
        super().__init__((self.columns * self.levels, 4), seed, max_bytes, columns=self.columns, levels=self.levels)

    @classmethod
    def for_error(
        cls, failure_probability: float = 0.01, *, max_keys: int = 2**40, seed: int = 0, max_bytes: int | None = None
    ) -> Self:
        """The smallest sampler that fails at most this often on up to `max_keys` live keys."""
        columns = math.ceil(math.log(fraction("failure_probability", failure_probability), _COLUMN_FAILURE))
        return cls(columns, whole("max_keys", max_keys, most=2**55).bit_length() + 8, seed=seed, max_bytes=max_bytes)

    @property
    def failure_probability(self) -> float:
        """A bound on the chance that `sample` raises."""
        return _COLUMN_FAILURE**self.columns

    def update(self, keys: ArrayLike, weights: ArrayLike = 1) -> None:
        words = as_keys(keys)
        salts = np.array([self._salt(column) for column in range(self.columns)])
        _add_to_levels(self._state, self.levels, words, as_weights(weights, len(words)), self._salt("check"), salts)

    def sample(self) -> tuple[int, int] | None:
        """A key and its weight, or None if no key is live. The seed fixes the choice. Raises RecoveryError."""
        occupied = self._state.any(axis=1).reshape(self.columns, self.levels)
        if not occupied.any():
            return None
        for column, levels in enumerate(occupied):
            at = (column + 1) * self.levels - 1 - int(levels[::-1].argmax())
            alone, key = _sole_key(self._state, at, self._salt("check"))
            if alone:
                return int(key), int(self._state.view(np.int64)[at, 0])
        raise RecoveryError(f"{self._call} isolated no key. Use more columns or another seed.")

    def _add(self, state: Array) -> None:
        merge_cells(self._state, state)


_COLUMN_FAILURE = 1 / 3 + 2**-15  # two keys tie with probability 1/3, more keys less often; the rest is the last level
