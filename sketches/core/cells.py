"""The cells of an invertible Bloom table over 64-bit keys with signed 64-bit weights.

A cell is four words: the sum of w, the 128-bit sum of w·key, and the sum of w·hash(key) modulo a prime. A key
goes to one cell in each third of the table. A cell that holds one live key reveals it by a division, and a cell
that holds several passes the hash test with probability about 2^-64. Sums of |w| must stay under 2^63.

A *modular* table keeps all its sums modulo the prime. It takes weights of any size, given as their residues, and is
right where each key's net weight is under 2^62.5 in the end. Its keys must be under the prime.
"""

import math
from typing import Any

import numpy as np

from sketches.core.hashing import hash_word
from sketches.core.kernels import (
    Array,
    Int64s,
    UInt64s,
    aligned_zeros,
    inline,
    kernel,
    multiply_high,
    prefetch,
    trailing_zeros,
)

CELL_BYTES = 32
_GAP = np.uint64(59)
_PRIME = np.uint64(2**64 - 59)  # above every |w|, so no live weight vanishes from the hash test
_ZERO, _ONE = np.uint64(0), np.uint64(1)
_STEP = np.uint64(0x9E3779B97F4A7C15)
_AHEAD = 12  # rows between a prefetch and its use: enough to cover a miss to main memory


def cells_for(keys: int) -> int:
    """Cells that recover this many keys, nearly always. Peeling with three hashes needs 1.222 cells a key."""
    return 3 * math.ceil((1.25 * keys + 6 * math.sqrt(keys) + 24) / 3)


def keys_for(cells: int) -> int:
    """The inverse of `cells_for`."""
    return int(((math.sqrt(36 + 5 * max(0, cells - 27)) - 6) / 2.5) ** 2)


def empty_cells(cells: int) -> Array:
    return aligned_zeros(4 * cells).reshape(cells, 4)


@inline
def add_mod(a: Any, b: Any) -> Any:
    total = a + b
    return total + (_GAP & -np.uint64((total < a) | (total >= _PRIME)))  # a branch here would be a coin toss


@inline
def times_mod(weight: Any, word: Any) -> Any:
    """A signed weight times a word, modulo the prime."""
    size = np.uint64(abs(weight))
    low, high = size * word, multiply_high(size, word)
    folded = high * _GAP
    product = add_mod(add_mod(low, _ZERO), add_mod(add_mod(folded, _ZERO), multiply_high(high, _GAP) * _GAP))
    negate = -np.uint64((weight < 0) & (product != _ZERO))
    return (product & ~negate) | ((_PRIME - product) & negate)


@inline
def signed_mod(word: Any, sign: Any) -> Any:
    """The word, negated modulo the prime if `sign` is negative. Signs are random, so this does not branch."""
    flip = np.uint64(np.int64(sign) >> 63) & (_ZERO - np.uint64(word != _ZERO))
    return (word ^ flip) - (flip & (_GAP - _ONE))


@kernel
def divide_mod(word: Any, weight: Any) -> Any:
    """The word over a non-zero signed weight, modulo the prime.

    With p = qw + r, 1/w = -q/r, and r < w. A small weight takes a few such steps.
    """
    size = np.uint64(abs(weight))
    while size > _ONE:
        times = _PRIME // size
        size = _PRIME - times * size
        word = times_mod(-np.int64(times), word)
    return signed_mod(word, weight)


@inline
def nearest_zero(word: Any) -> Any:
    """The signed number of least size that a word stands for, modulo the prime."""
    return np.int64(word + _GAP * np.uint64(word > _PRIME >> _ONE))


@inline
def _terms(key: Any, weight: Any, digest: Any) -> tuple[Any, Any, Any, Any]:
    word = np.uint64(weight)
    high = multiply_high(word, key) - (key & np.uint64(weight >> 63))
    return word, word * key, high, times_mod(weight, digest)


@inline
def _add(cells: UInt64s, at: Any, terms: tuple[Any, Any, Any, Any]) -> None:
    low = cells[at, 1] + terms[1]
    cells[at, 0] += terms[0]
    cells[at, 1] = low
    cells[at, 2] += terms[2] + np.uint64(low < terms[1])
    cells[at, 3] = add_mod(cells[at, 3], terms[3])


@inline
def _places(digest: Any, third: Any) -> tuple[Any, Any, Any]:
    second = (digest ^ (digest >> np.uint64(32))) * _STEP
    last = (second ^ (second >> np.uint64(32))) * _STEP
    return (
        multiply_high(digest, third),
        multiply_high(second, third) + third,
        multiply_high(last, third) + third + third,
    )


@kernel
def add_keys(cells: UInt64s, keys: UInt64s, weights: Int64s, salt: np.uint64) -> None:
    third = np.uint64(len(cells) // 3)
    for row in range(len(keys)):
        for at in _places(hash_word(keys[min(row + _AHEAD, len(keys) - 1)], salt), third):
            prefetch(cells, np.int64(at) * 4)
        digest = hash_word(keys[row], salt)
        terms = _terms(keys[row], weights[row], digest)
        for at in _places(digest, third):
            _add(cells, at, terms)


@kernel
def add_keys_modular(cells: UInt64s, keys: UInt64s, weights: Int64s, salt: np.uint64) -> None:
    for row in range(len(keys)):
        digest, weight = hash_word(keys[row], salt), weights[row]
        terms = times_mod(weight, _ONE), times_mod(weight, keys[row]), _ZERO, times_mod(weight, digest)
        for at in _places(digest, np.uint64(len(cells) // 3)):
            for word in range(4):
                cells[at, word] = add_mod(cells[at, word], terms[word])


@kernel
def merge_cells_modular(cells: UInt64s, other: UInt64s) -> None:
    for at in range(len(cells)):
        for word in range(4):
            cells[at, word] = add_mod(cells[at, word], other[at, word])


@kernel
def merge_cells(cells: UInt64s, other: UInt64s) -> None:
    for at in range(len(cells)):
        _add(cells, at, (other[at, 0], other[at, 1], other[at, 2], other[at, 3]))


@inline
def _only_key(cells: UInt64s, at: Any) -> Any:
    """The cell's key if it holds just one: an exact division, by the inverse of w's odd part modulo 2^64."""
    weight = np.int64(cells[at, 0])
    shift = trailing_zeros(np.uint64(weight))
    odd = np.uint64(weight >> shift)
    inverse = (np.uint64(3) * odd) ^ np.uint64(2)  # right in 5 bits, and each Newton step doubles that
    for _ in range(4):
        inverse *= np.uint64(2) - odd * inverse
    return ((cells[at, 1] >> np.uint64(shift)) | ((cells[at, 2] << _ONE) << np.uint64(63 - shift))) * inverse


@kernel
def peel(cells: UInt64s, salt: np.uint64, keys: UInt64s, weights: Int64s, modular: bool) -> tuple[int, bool]:
    """Move keys out of the table. Return how many, and whether the table is then empty.

    The cells of one third are independent of each other, so each third is swept first and its keys are then
    removed in one prefetched run.
    """
    third = len(cells) // 3
    found = idle = part = 0
    while idle < 3:
        start = found
        for at in range(part * third, (part + 1) * third):
            weight = nearest_zero(cells[at, 0]) if modular else np.int64(cells[at, 0])
            if weight != 0 and found < len(keys):
                key = divide_mod(cells[at, 1], weight) if modular else _only_key(cells, at)
                digest = hash_word(key, salt)
                if _places(digest, np.uint64(third))[part] == at and times_mod(weight, digest) == cells[at, 3]:
                    keys[found], weights[found] = key, -weight
                    found += 1
        if modular:
            add_keys_modular(cells, keys[start:found], weights[start:found], salt)
        else:
            add_keys(cells, keys[start:found], weights[start:found], salt)
        idle = 0 if found > start else idle + 1
        part = (part + 1) % 3
    for index in range(found):
        weights[index] = -weights[index]
    left = _ZERO
    for at in range(len(cells)):
        left |= cells[at, 0] | cells[at, 1] | cells[at, 2] | cells[at, 3]
    return found, left == _ZERO
