"""Sketches that estimate weights: Count-Min, CountSketch, and CountSketch heavy hitters."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sketches._base import Sketch
from sketches._checks import as_keys, as_weights, error_bound, fraction, whole
from sketches.core.hashing import hash_word
from sketches.core.kernels import Array, Int64s, UInt64s, inline, kernel, multiply_high
from sketches.errors import RecoveryError

_MAX_DEPTH = 4096
_TWO_LINES = 4 * 1 / 8 * 7 / 8  # by which they cut the chance of a wrong median, if each is wrong one time in 8
_ONE = np.uint64(1)


@inline
def _place(key: Any, salt: Any, width: Any, signed: Any) -> tuple[Any, Any]:
    digest = hash_word(key, salt)
    return multiply_high(digest, np.uint64(width)), 1 - 2 * (np.int64(digest & _ONE) & signed)


@kernel
def _count(counters: Int64s, salts: UInt64s, signed: int, keys: UInt64s, weights: Int64s) -> None:
    for line in range(len(counters)):
        for row in range(len(keys)):
            at, sign = _place(keys[row], salts[line], counters.shape[1], signed)
            counters[line, at] += sign * weights[row]


@kernel
def _look_up(counters: Int64s, salts: UInt64s, signed: int, keys: UInt64s, out: Int64s) -> None:
    for row in range(len(keys)):
        for line in range(len(counters)):
            at, sign = _place(keys[row], salts[line], counters.shape[1], signed)
            out[row, line] = sign * counters[line, at]


@kernel
def _count_bits(counters: Int64s, salts: UInt64s, keys: UInt64s, weights: Int64s) -> None:
    bits = counters.shape[2] - 1
    for line in range(len(counters)):
        for row in range(len(keys)):
            at, sign = _place(keys[row], salts[line], counters.shape[1], 1)
            bucket, key, change = counters[line, at], np.int64(keys[row]), sign * weights[row]
            for bit in range(bits):
                bucket[bit] += change & -((key >> bit) & 1)
            bucket[bits] += change


class _Counters(Sketch):
    """`depth` lines of `width` counters. A key adds to one counter in each line."""

    _signed = 1
    width: int
    depth: int

    @property
    def _counters(self) -> Array:
        return self._state[: self.depth * self.width].view(np.int64).reshape(self.depth, self.width)

    def update(self, keys: ArrayLike, weights: ArrayLike = 1) -> None:
        words = as_keys(keys)
        _count(self._counters, self._salts("count", self.depth), self._signed, words, as_weights(weights, len(words)))

    def _salts(self, label: str, count: int) -> Array:
        return np.array([self._salt(label, line) for line in range(count)])

    def _readings(self, keys: ArrayLike) -> Array:
        words = as_keys(keys)
        out = np.empty((len(words), self.depth), np.int64)
        _look_up(self._counters, self._salts("count", self.depth), self._signed, words, out)
        return out

    def _add(self, state: Array) -> None:
        np.add(self._state, state, out=self._state)


class CountMin(_Counters):
    """An upper bound on each key's weight, where no net weight is negative.

    It is too high by more than e/width of the total weight with probability at most e^-depth (Markov's inequality).
    Cormode and Muthukrishnan, "An Improved Data Stream Summary: The Count-Min Sketch and its Applications", 2005.

    >>> sketch = CountMin.for_error(0.01, seed=1)
    >>> sketch.update([1, 2, 1], [5, 2, -1])
    >>> sketch.estimate([1, 2, 3]).tolist()
    [4, 2, 0]
    >>> [bound.tolist() for bound in sketch.bounds([1])]
    [[4], [4]]
    """

    kind = "Count-Min sketch"
    _signed = 0

    def __init__(self, width: int, depth: int, *, seed: int = 0, max_bytes: int | None = None) -> None:
        self.width, self.depth = whole("width", width), whole("depth", depth, most=_MAX_DEPTH)
        super().__init__((self.depth * self.width,), seed, max_bytes, width=self.width, depth=self.depth)

    @classmethod
    def for_error(
        cls, epsilon: float, failure_probability: float = 0.01, *, seed: int = 0, max_bytes: int | None = None
    ) -> Self:
        """A sketch in which each estimate is within ε of the total weight, but for this probability."""
        depth = math.ceil(-math.log(fraction("failure_probability", failure_probability)))
        return cls(math.ceil(math.e / error_bound(epsilon)), depth, seed=seed, max_bytes=max_bytes)

    def estimate(self, keys: ArrayLike) -> Array:
        """Raises RecoveryError if a counter shows that some key has a negative weight."""
        if self._counters.min() < 0:
            raise RecoveryError("A key has a negative net weight, so Count-Min bounds nothing. Use CountSketch.")
        return self._readings(keys).min(axis=1)

    def bounds(self, keys: ArrayLike) -> tuple[Array, Array]:
        """The least and the most that each key weighs. The first fails with `failure_probability`, the second never."""
        upper, total = self.estimate(keys), int(self._counters[0].sum())
        return np.maximum(0, upper - min(total, math.floor(math.e * total / self.width))), upper

    @property
    def failure_probability(self) -> float:
        """A bound on the chance that one key's weight is outside its `bounds`."""
        return math.exp(-self.depth)


class _SignedCounters(_Counters):
    def estimate(self, keys: ArrayLike) -> Array:
        """Each key's weight, as the median over the lines."""
        return np.sort(self._readings(keys), axis=1)[:, self.depth // 2]

    def norm(self) -> float:
        """An estimate of the Euclidean norm of the weights."""
        return float(np.median([np.linalg.norm(line) for line in self._counters]))

    def bounds(self, keys: ArrayLike) -> tuple[Array, Array]:
        """The least and the most that each key weighs, as floats, except with `failure_probability` for each."""
        estimate, error = self.estimate(keys), math.sqrt(8 / self.width) * self.norm_bounds()[1]
        return estimate - error, estimate + error

    def norm_bounds(self) -> tuple[float, float]:
        """The same for the norm. A line's square is off by over 4/√width of it at most one time in 8 (Chebyshev).

        With 16 counters a line or fewer, there is no upper bound.
        """
        norm, error = self.norm(), 4 / math.sqrt(self.width)
        return norm / math.sqrt(1 + error), norm / math.sqrt(1 - error) if error < 1 else math.inf

    @property
    def failure_probability(self) -> float:
        """A bound on the chance that one key's weight is outside its `bounds`: its median fails, or the norm's."""
        return min(1.0, 2 * _TWO_LINES ** (self.depth / 2))


def _median_depth(failure_probability: float) -> int:
    """An odd number of lines, each wrong one time in 8, whose median is wrong at most this often (Chernoff)."""
    return math.ceil(2 * math.log(failure_probability) / math.log(_TWO_LINES)) | 1


class CountSketch(_SignedCounters):
    """An unbiased estimate of each key's weight, for weights of either sign.

    A line is off by more than √(8/width) of the Euclidean norm at most one time in 8 (Chebyshev's inequality).
    Charikar, Chen and Farach-Colton, "Finding Frequent Items in Data Streams", 2002. The norm is estimated as by Alon,
    Matias and Szegedy, "The Space Complexity of Approximating the Frequency Moments", 1996.

    >>> sketch = CountSketch.for_error(0.1, seed=1)
    >>> sketch.update([1, 2], [5, -2])
    >>> sketch.estimate([1, 2, 3]).tolist()
    [5, -2, 0]
    """

    kind = "CountSketch"

    def __init__(self, width: int, depth: int, *, seed: int = 0, max_bytes: int | None = None) -> None:
        self.width, self.depth = whole("width", width), whole("depth", depth, most=_MAX_DEPTH)
        super().__init__((self.depth * self.width,), seed, max_bytes, width=self.width, depth=self.depth)

    @classmethod
    def for_error(
        cls, epsilon: float, failure_probability: float = 0.01, *, seed: int = 0, max_bytes: int | None = None
    ) -> Self:
        """A sketch in which each estimate is within ε of the Euclidean norm, but for this probability."""
        depth = _median_depth(fraction("failure_probability", failure_probability))
        return cls(math.ceil(8 / error_bound(epsilon) ** 2), depth, seed=seed, max_bytes=max_bytes)


class HeavyHitters(_SignedCounters):
    """The keys whose weight is at least ε of the Euclidean norm, found with no list of candidates.

    `finders` CountSketch lines keep a counter for each bit of the key, so a key that dominates its bucket can be
    read off. A plain CountSketch then weighs what they propose, and gives their `bounds`. The counters for bits follow
    Cormode and Muthukrishnan, "What's Hot and What's Not: Tracking Most Frequent Items Dynamically", 2003.

    >>> sketch = HeavyHitters.for_error(0.3, key_bits=16, seed=1)
    >>> sketch.update(range(1000))
    >>> sketch.update([77], [-500])
    >>> sketch.heavy_hitters()[0].tolist()
    [77]
    """

    kind = "heavy-hitter sketch"

    def __init__(
        self,
        epsilon: float,
        finders: int,
        depth: int,
        key_bits: int = 64,
        *,
        seed: int = 0,
        max_bytes: int | None = None,
    ) -> None:
        self.epsilon, self.key_bits = error_bound(epsilon), whole("key_bits", key_bits, most=64)
        self.finders, self.depth = whole("finders", finders, most=_MAX_DEPTH), whole("depth", depth, most=_MAX_DEPTH)
        self.width = math.ceil(128 / self.epsilon**2)  # a line is off by ε/4 of the norm at most one time in 8
        self._finder_shape = self.finders, _finder_width(self.epsilon), self.key_bits + 1
        sizes = {"epsilon": self.epsilon, "finders": self.finders, "depth": self.depth, "key_bits": self.key_bits}
        super().__init__((self.depth * self.width + math.prod(self._finder_shape),), seed, max_bytes, **sizes)

    @classmethod
    def for_error(
        cls,
        epsilon: float,
        failure_probability: float = 0.01,
        *,
        key_bits: int = 64,
        seed: int = 0,
        max_bytes: int | None = None,
    ) -> Self:
        """A sketch that, but for this probability, reports every key above ε of the norm and none below ε/10."""
        epsilon, half = error_bound(epsilon), fraction("failure_probability", failure_probability) / 2
        finders = math.ceil(-math.log(half * epsilon**2))  # there are at most 1/ε² heavy keys
        depth = _median_depth(half / (finders * _finder_width(epsilon) + 1))
        return cls(epsilon, finders, depth, key_bits, seed=seed, max_bytes=max_bytes)

    @property
    def _bit_counters(self) -> Array:
        return self._state[self.depth * self.width :].view(np.int64).reshape(self._finder_shape)

    def update(self, keys: ArrayLike, weights: ArrayLike = 1) -> None:
        words = as_keys(keys, self.key_bits)
        changes = as_weights(weights, len(words))
        super().update(words, changes)
        _count_bits(self._bit_counters, self._salts("find", self.finders), words, changes)

    def heavy_hitters(self) -> tuple[Array, Array]:
        """The heavy keys, heaviest first, and estimates of their weights that are within ε/4 of the norm."""
        places = _ONE << np.arange(self.key_bits, dtype=np.uint64)
        proposed = [(abs(line[:, :-1]) > abs(line[:, -1:] - line[:, :-1])) @ places for line in self._bit_counters]
        keys = np.unique(np.concatenate(proposed))
        weights = self.estimate(keys)
        heavy = np.flatnonzero(abs(weights) > self.epsilon / 2 * self.norm())
        heavy = heavy[np.argsort(-abs(weights[heavy]), kind="stable")]
        return keys[heavy], weights[heavy]


def _finder_width(epsilon: float) -> int:
    """A width at which a line misreads a heavy key with probability under 1/e.

    The rest of its bucket has more than 1/14 of its squared weight with probability 14/57 (Markov). If not, one of
    65 signed sums outweighs it with probability at most 130·e^-7 (Hoeffding).
    """
    return math.ceil(57 / epsilon**2)
