"""The certificate for a cut between two terminals: what a flow leaves of the sample ties vertices together.

The fixed cut weighs less than λ + L/θ in the tilted sample, as in `certificate`. A flow in the sample takes up most of
that, so the cut can hold little of the capacity that is left. Pairs that were tallied for certain keep their own
weights. Where they make up the cut, little more than L/θ is left, however heavy it is.
"""

import math
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.memory.meter import charge
from stream_mincut.solvers.memory.separation import Separation

_THETAS = 2.0 ** np.arange(-64, 6)  # the ladder, which spans all weights of 63 bits
_PROBED = 128  # vertices, whose median degree picks θ
_AMPLE = 3  # times L/θ: the degree that leaves a vertex enough to merge, after a flow has passed through it
_FEW_PAIRS = 4  # a flow may fill a vertex's heaviest pairs, so at first none counts for more than L/θ over this
_OTHER_RUNGS = (
    2,
    -1,
    5,
)  # from the first: for vertices of lower degree, for a cut that was sampled, and for stragglers
_GUESS_SHARE = 0.55  # of the median degree. Above about 0.7, random samples have no core that connected
_TOTAL = 2.0**61  # that the scaled weights add up to at most
_FLOAT_ERROR = 2.0**-44  # of a tilted weight or a threshold, with room to spare


def terminal_roles(n: int) -> Array:
    """The roles in a quotient whose vertex 0 holds A, and whose vertex 1 holds B."""
    roles = np.zeros(n, np.int8)
    roles[:2] = 1, -1
    return roles


class Rung(NamedTuple):
    theta: float
    typical: float  # the median degree under that tilt


class TiltedFlow:
    """A maximum flow under one tilt. `slack` is L/θ, and `limit` is at least λ."""

    def __init__(self, sample: Sample, known: Edges, rung: Rung, slack: float, limit: int, threads: int) -> None:
        most = 2 * (limit + slack)  # a heavier pair is in no cut that matters, and this one cannot be filled
        weight = np.append(sample.tilted(rung.theta, cap=most), np.minimum(known.weight, most))
        self._scale = 2.0 ** math.floor(math.log2(_TOTAL / max(most, weight.sum())))
        weight *= self._scale
        weight = weight.astype(np.int64)
        pairs = Edges(np.append(sample.pairs.u, known.u), np.append(sample.pairs.v, known.v), weight)
        charge(pairs.nbytes, weight)
        self._flow, self._rung, self._slack = Separation(pairs, terminal_roles(sample.n), threads), rung, slack
        self.side = self._flow.side()  # of the sample's own minimum cut
        # On λ, since the fixed cut weighs at least the flow in the sample.
        self.lower_bound = max(0, math.floor(self._flow.value / self._scale * (1 - _FLOAT_ERROR) - slack))

    def guess(self) -> int:
        """About the largest limit at which most vertices would merge. It may be negative."""
        return int(self._flow.value / self._scale + _GUESS_SHARE * self._rung.typical - self._slack)

    def merge(self, limit: int) -> Clusters | None:
        """Clusters that the fixed cut does not split, if λ ≤ `limit`. None shows that it is not. Uses up the flow."""
        threshold = math.ceil((limit + self._slack) * self._scale * (1 + _FLOAT_ERROR)) + 1
        found = self._flow.clusters(threshold)
        del self._flow
        return None if found is None else Clusters(*found)


class ResidualCertificate:
    """All that it proves holds together, except with probability `risk`.

    The terminals are the vertices 0 and 1. `known` has the pairs that were to be tallied for certain, which were
    chosen before the sample was drawn, and the sample has none of those.
    """

    def __init__(self, sample: Sample, known: Edges, risk: float, threads: int = 1) -> None:
        self.sample, self.known, self._threads = sample, known, threads
        self._log_odds = math.log(len(_THETAS) * sample.choices / risk)  # L

    @property
    def nbytes(self) -> int:
        return self.sample.pairs.nbytes + self.known.nbytes

    def flow(self, rung: Rung, limit: int) -> TiltedFlow:
        return TiltedFlow(self.sample, self.known, rung, self._log_odds / rung.theta, limit, self._threads)

    def contract(self, clusters: Clusters) -> None:
        """Go on in a quotient that keeps the fixed cut. Its weight in the sample stays the same."""
        self.sample, self.known = self.sample.relabel(*clusters, self._threads), self.known.relabel(clusters.labels)

    def pairs_across(self, side: Array) -> tuple[float, float]:
        """About how many pairs cross a cut, and their weight."""
        drawn = self.sample.select(side[self.sample.pairs.u] != side[self.sample.pairs.v])
        stands_for, known = 1 / drawn.chances(), self.known.weight[side[self.known.u] != side[self.known.v]]
        return float(stands_for.sum()) + len(known), float((stands_for * drawn.pairs.weight).sum() + known.sum())

    def rungs(self) -> list[Rung]:
        """The tilts that are worth a flow, the most promising first.

        A steeper tilt shrinks L/θ, but also the sampled weights, and so the flow.
        """
        sample = self.sample
        probed = np.zeros(sample.n, np.bool_)
        probed[2 :: max(1, sample.n // _PROBED)] = True
        at_u, at_v = np.flatnonzero(probed[sample.pairs.u]), np.flatnonzero(probed[sample.pairs.v])
        if not len(at_u) + len(at_v):
            return [Rung(float(_THETAS[-1]), 0.0)]
        _, ends = np.unique(np.append(sample.pairs.u[at_u], sample.pairs.v[at_v]), return_inverse=True)
        near = sample.select(np.append(at_u, at_v))
        whole, spread = np.empty((2, len(_THETAS)))  # median degrees in units of L/θ
        for rung, theta in enumerate(_THETAS):
            weight = near.tilted(theta, scale=theta / self._log_odds)
            whole[rung] = np.median(np.bincount(ends, weight))
            spread[rung] = np.median(np.bincount(ends, np.minimum(weight, 1 / _FEW_PAIRS)))
        first, by_heavy = (int(np.argmax(degree >= min(_AMPLE, degree.max()))) for degree in (spread, whole))
        order = [first, by_heavy, *(first + step for step in _OTHER_RUNGS), len(_THETAS) - 1]
        chosen = dict.fromkeys(np.clip(order, 0, len(_THETAS) - 1).tolist())
        return [Rung(float(_THETAS[rung]), float(whole[rung] * self._log_odds / _THETAS[rung])) for rung in chosen]
