"""The sample certificate: vertices that the sample connects well enough lie on one side of a fixed minimum cut.

By Markov's inequality, that cut weighs λ + L/θ or more in the tilted sample with probability at most e^(−L). θ is
picked from a ladder after a look at the sample, so L also pays for every rung and for every rate that the sample
could have had.
"""

import math
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.accumulators.degrees import degrees_in
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers import memory

THRESHOLD = 1 << 16  # what λ + L/θ is scaled to; rounding hundreds of edges down then costs under 1%
_PROBED = 128  # vertices, whose median degree picks θ
# A guess asks for this share of the median degree. Above about 0.7, random samples have no core that connected.
_GUESS_SHARE = 0.6


class Clusters(NamedTuple):
    labels: Array  # int32
    n: int

    @classmethod
    def singletons(cls, n: int) -> "Clusters":
        return cls(np.arange(n, dtype=np.int32), n)

    def without(self, ejected: Array) -> "Clusters":
        """Make each marked vertex a cluster of its own."""
        return self._renumbered(np.where(ejected, self.n + np.arange(len(ejected)), self.labels))

    def split(self, marked: Array) -> "Clusters":
        """Part each cluster's marked vertices from the rest."""
        return self._renumbered(self.labels + self.n * marked)

    @staticmethod
    def _renumbered(labels: Array) -> "Clusters":
        used = np.zeros(int(labels.max()) + 1, np.bool_)
        used[labels] = True
        return Clusters((np.cumsum(used, dtype=np.int32) - 1)[labels], int(used.sum()))


def tilts(ceiling: int, choices: int, risk: float) -> tuple[Array, Array]:
    """The ladder of θ, and L/θ at each rung."""
    thetas = 2.0 ** np.arange(-ceiling.bit_length() - 1, 6)
    return thetas, math.log(len(thetas) * choices / risk) / thetas


class Certificate:
    """All that it proves holds together, except with probability `risk`.

    `ceiling` is a bound on λ that does not depend on the sample. It only sets the ladder's length.
    """

    def __init__(self, sample: Sample, ceiling: int, risk: float, threads: int = 1) -> None:
        self.sample, self._threads = sample, threads
        self._thetas, self._slack = tilts(ceiling, sample.choices, risk)
        self._typical = self._median_degrees()

    def _median_degrees(self) -> Array:
        sample = self.sample
        probed = np.zeros(sample.n, np.bool_)
        probed[:: max(1, sample.n // _PROBED)] = True
        at_u, at_v = np.flatnonzero(probed[sample.pairs.u]), np.flatnonzero(probed[sample.pairs.v])
        if not len(at_u) + len(at_v):
            return np.zeros(len(self._thetas))
        _, ends = np.unique(np.append(sample.pairs.u[at_u], sample.pairs.v[at_v]), return_inverse=True)
        near = sample.select(np.append(at_u, at_v))
        return np.array([np.sort(np.bincount(ends, near.tilted(theta)))[ends.max() // 2] for theta in self._thetas])

    def reach(self, limit: int) -> float:
        """A typical vertex's degree in the sample, as a multiple of what a cut of at most `limit` can weigh there."""
        return float((self._typical / (limit + self._slack)).max())

    def guess(self) -> int:
        """About the largest limit at which most vertices would merge. It may be negative."""
        return int(min((_GUESS_SHARE * self._typical - self._slack).max(), 2.0**62))

    def scaled(self, limit: int) -> Edges:
        """The sample under weights in which the fixed cut weighs less than THRESHOLD, if λ ≤ `limit`."""
        rung = int((self._typical / (limit + self._slack)).argmax())
        scale = (THRESHOLD - 1) / (limit + self._slack[rung])
        return self.sample.pairs._replace(weight=self.sample.tilted(self._thetas[rung], np.int64, scale, THRESHOLD))

    def merge(self, limit: int) -> Clusters:
        """Clusters that the fixed cut does not split, if λ ≤ `limit`."""
        n, pairs = self.sample.n, self.scaled(limit)
        degree = degrees_in(n, pairs)
        if np.count_nonzero(degree >= THRESHOLD) < 2:
            return Clusters.singletons(n)
        graph = memory.from_edges(n, *pairs, self._threads)
        del pairs
        return Clusters(*memory.merge_connected(graph, THRESHOLD, self._threads))
