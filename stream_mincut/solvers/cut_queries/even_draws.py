"""Drawing pairs blindly, at one query each, where they are dense enough for that to beat following a dart down.

A pair's chance is fixed by cuts that were asked before the draw. So a poor forecast makes a poor sample, and never a
false bound.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.sample import Sample

_MASS = 1 << 20  # of the heaviest vertex. Whole numbers keep each pair's chance exact


@dataclass(frozen=True)
class ListedSample(Sample):
    """A sample in which each pair has a chance of its own. `unit` is the weight that an edge stands for on average."""

    chance: Array = field(kw_only=True)

    def chances(self) -> Array:
        return self.chance

    def select(self, rows: Any) -> Self:
        return replace(self, pairs=self.pairs.select(rows), chance=self.chance[rows])

    def tilted(self, theta: float, dtype: Any = np.float64, scale: float = 1.0, cap: float = math.inf) -> Array:
        weight = self.pairs.weight.astype(np.float64)
        capacity = weight + np.log1p((1 - 1 / self.chance) * np.expm1(-theta * weight)) / theta
        return np.minimum(cap, scale * capacity).astype(dtype)


class Forecast(NamedTuple):
    """An edge between u and v, where there is one, weighs about scale · mass[u] · mass[v].

    Pairs that are drawn at that over a unit vary as little as those that are drawn at their own weight over it.
    """

    mass: Array  # int64
    scale: float

    @classmethod
    def fit(cls, drawn: Edges, stands_for: Array, degree: Array) -> Self:
        """The cheaper of equal masses and masses by degree. Each pair of the sample stands for some weight."""
        by_degree = np.ceil(degree * (_MASS / max(1, degree.max()))).astype(np.int64).clip(1)
        fits = []
        for mass in np.ones(len(degree), np.int64), by_degree:
            ratio = drawn.weight / (mass[drawn.u] * mass[drawn.v])
            fits.append(cls(mass, float(np.average(ratio, weights=stands_for)) if len(ratio) else math.inf))
        return min(fits, key=lambda fit: fit.total)

    @property
    def total(self) -> float:
        """The weight of the graph, were every pair an edge."""
        return self.scale * float(self.mass.sum()) ** 2 / 2

    def before(self) -> Array:
        return np.append(0, np.cumsum(self.mass))

    def of_ranges(self, vertex: Array, low: Array, high: Array) -> Array:
        before = self.before()
        return self.scale * self.mass[vertex] * (before[high] - before[low])

    def pick(self, low: Array, high: Array, draws: Array, rng: "np.random.Generator") -> tuple[Array, Array, Array]:
        """About `draws` vertices from each range, independently: the range of each, itself, and its chance."""
        before = self.before()
        which = np.repeat(np.arange(len(low)), rng.poisson(draws))
        other = np.searchsorted(before, rng.integers(before[low[which]], before[high[which]]), side="right") - 1
        which, other = np.divmod(np.unique(which * len(before) + other), len(before))
        share = self.mass[other] / (before[high[which]] - before[low[which]])
        return which, other.astype(np.int32), -np.expm1(-draws[which] * share)
