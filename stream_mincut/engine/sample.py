"""A random subgraph with exact weights, and the reweighting that bounds what it makes of one fixed cut."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Float64s, Int64s, inline, kernel
from stream_mincut.engine.pair_lists import relabelled

_THINNINGS = 16  # the rates that `thin` can end at; past them it truncates


@inline
def keep_chance(weight: Any, rate: float, unit: float) -> float:
    return min(1.0, max(rate, weight / unit))


@kernel
def _chances(weight: Int64s, rate: float, unit: float, out: Float64s) -> None:
    for index in range(len(weight)):
        out[index] = keep_chance(weight[index], rate, unit)


@kernel
def _tilt(
    weight: Int64s, rate: float, unit: float, theta: float, scale: float, cap: float, out: Int64s | Float64s
) -> None:
    known = np.full(256, -1.0)  # most logs have small weights, and a logarithm costs more than all else here
    for index in range(len(weight)):
        w = weight[index]
        if 0 <= w < len(known) and known[w] >= 0:
            out[index] = known[w]
            continue
        odds = 1.0 / keep_chance(w, rate, unit) - 1.0
        value = min(cap, scale * (w + math.log1p(-odds * math.expm1(-theta * w)) / theta))
        out[index] = value
        if 0 <= w < len(known):
            known[w] = value


@dataclass(frozen=True)
class Sample:
    """Pairs of positive weight w, each drawn independently with probability min(1, max(rate, w / unit)).

    Drawn pairs may be missing, for any reason: that only makes cuts lighter, and every bound is on how heavy one
    gets. Pairs may repeat once their ends are merged.
    """

    n: int
    pairs: Edges
    rate: float
    unit: float = math.inf
    whole: bool = True  # no drawn pair is missing
    choices: int = 1  # the rates that could have been chosen after a look at the hashes
    residue: int = 0  # about how many more pairs the graph has that are rounding residue, and so take room in a table

    @classmethod
    def nothing(cls, n: int) -> "Sample":
        return cls(n, Edges.empty(), 0.0, whole=False)

    def without_residue(self, live: Edges) -> "Sample":
        """The sample with only these of its pairs."""
        dropped = len(self) - len(live.u)
        residue = (dropped + 4 * math.sqrt(dropped * (1 - self.rate))) / self.rate if dropped else 0
        return replace(self, pairs=live, residue=self.residue + math.ceil(residue))

    def __len__(self) -> int:
        return len(self.pairs.u)

    @property
    def complete(self) -> bool:
        return self.whole and self.rate >= 1

    def select(self, rows: Any) -> "Sample":
        return replace(self, pairs=self.pairs.select(rows))

    def chances(self) -> Array:
        out = np.empty(len(self))
        _chances(self.pairs.weight, float(self.rate), float(self.unit), out)
        return out

    def tilted(self, theta: float, dtype: Any = np.float64, scale: float = 1.0, cap: float = math.inf) -> Array:
        """The weights f = ln(1 + (e^(θw) − 1) / p) / θ, times `scale` and at most `cap`.

        They make E[e^(θ·f·[drawn])] = e^(θw) for each pair, and so E[e^(θ·(sampled weight))] = e^(θ·weight) for
        any set of pairs that is fixed in advance.
        """
        out = np.empty(len(self), dtype)
        _tilt(self.pairs.weight, float(self.rate), float(self.unit), float(theta), float(scale), float(cap), out)
        return out

    def relabel(self, labels: Array, n: int, threads: int = 1, in_place: bool = False) -> "Sample":
        return replace(self, n=n, pairs=relabelled(self.pairs, labels, threads, in_place))

    def redraw(self, rate: float, unit: float, rng: "np.random.Generator") -> "Sample":
        """A sample at lower probabilities."""
        lower = replace(self, rate=rate, unit=unit)
        threshold = lower.chances()
        threshold /= self.chances()
        return replace(lower, pairs=self.pairs.select(rng.random(len(self)) < threshold))

    def thin(self, most: int, rng: "np.random.Generator") -> "Sample":
        """A sample of at most this many pairs."""
        if len(self) <= most:
            return self
        sample = replace(self, choices=self.choices * (_THINNINGS + 1))
        for _ in range(_THINNINGS):
            sample = sample.redraw(sample.rate * 0.75, sample.unit / 0.75, rng)
            if len(sample) <= most:
                return sample
        return replace(sample, pairs=sample.pairs.select(rng.permutation(len(sample))[:most]), whole=False)
