"""A quick spectral test of clusters that have passed one before.

It is the test of `contraction.expanders`, with a polynomial that is tuned to each cluster. The walk on a random sample
has its other eigenvalues within a radius of about 2/√degree, so a quarter of the steps give as good a bound. A cluster
of another kind gets a poor bound and never a wrong one: all that the proof needs is that the polynomial grows beyond
that radius.
"""

from collections.abc import Iterator

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Float64s, kernel
from stream_mincut.engine.accumulators.degrees import degrees_in
from stream_mincut.engine.parts import on_threads, stretches
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.contraction.expanders import Expanders, centre, count_lightest, inside, most_stray_volume
from stream_mincut.solvers.stream.lasting.sizing import MOST_STRAYS

_WEAK = 0.35  # of the cluster's mean degree in the sample: a weaker vertex would raise the bound on strays
_LEAST_RISK = 1e-13  # a cluster, as for any spectral test
_STEPS = (24, 48, 96)  # the polynomial's degrees
_RADIUS, _LEAST_RADIUS = 2.05, 0.1  # times 1/√degree; and so that the last polynomial's square fits in a float
_PARTS = 4  # of the pairs, whatever the threads, since sums of floats depend on their order
_NO_BOUND = 2**31  # strays
_GLANCE = 8  # one pair in this many gives the radius
_HALVINGS = 3
_CLEAR, _OUTLYING = 0.45, 1.3  # the least eigenvalue that is worth a split, and the same as a multiple of the radius
_TORN, _MOST_TORN = 0.4, 0.002  # a vertex with this share of its weight across a split stays single, if so few have


@kernel
def _walk(pairs: Edges, values: Float64s, out: Float64s) -> None:
    out.fill(0.0)
    for edge in range(len(pairs.u)):
        u, v = np.uint32(pairs.u[edge]), np.uint32(pairs.v[edge])
        out[u] += pairs.weight[edge] * values[v]
        out[v] += pairs.weight[edge] * values[u]


class _Polynomial:
    """Chebyshev polynomials of rising degree in each cluster's walk, applied to one Gaussian vector."""

    def __init__(
        self, pairs: Edges, degree: Array, clusters: Clusters, rng: "np.random.Generator", threads: int
    ) -> None:
        """The pairs lie inside the clusters."""
        (self._labels, self._count), self.degree = clusters, np.maximum(degree, 1).astype(np.float64)
        self.volume, some = self._sums(self.degree), pairs.select(slice(None, None, _GLANCE))
        squares = 2 * _GLANCE * np.bincount(self._labels[some.u], some.weight.astype(np.float64) ** 2, self._count)
        radius = _RADIUS * np.sqrt(squares * np.bincount(self._labels)) / self.volume
        self.radius, self.steps = np.clip(radius, _LEAST_RADIUS, 1.0), 0
        self._parts = [pairs.select(rows) for rows in stretches(len(pairs.u), _PARTS)]
        self._threads, self._walks = min(threads, len(self._parts)), np.empty((len(self._parts), len(degree)))
        self.vector, self._previous = rng.standard_normal(len(degree)) / np.sqrt(self.degree), np.zeros(len(degree))
        centre(self.vector, self.degree, self._labels, self.volume)

    def _sums(self, values: Array) -> Array:
        return np.bincount(self._labels, values, self._count)

    def raise_to(self, steps: int) -> None:
        scale = 1 / (self.degree * self.radius[self._labels])
        while self.steps < steps:
            work = [(part, self.vector, walk) for part, walk in zip(self._parts, self._walks, strict=True)]
            list(on_threads(lambda one: _walk(*one), work, self._threads))
            following = self._walks.sum(axis=0) * scale * (2 if self.steps else 1) - self._previous
            self.vector, self._previous, self.steps = following, self.vector, self.steps + 1
            centre(self.vector, self.degree, self._labels, self.volume)

    def least_gap(self, risk: float) -> Array:
        """A lower bound for each cluster, which fails with this probability."""
        norm = np.sqrt(self._sums(self.degree * self.vector**2))
        return 1 - self.radius * np.cosh(np.arccosh(np.maximum(1.0, 2 * norm / risk)) / self.steps)  # 2 for rounding

    def greatest_gap(self) -> Array:
        """An upper bound, by the Rayleigh quotient of the last vector but one."""
        energy = np.maximum(self._sums(self.degree * self._previous**2), 1e-300)
        return 1 - self._sums(self._previous * self._walks.sum(axis=0)) / energy


def tightening_bounds(
    pairs: Edges, clusters: Clusters, risk: float, rng: "np.random.Generator", threads: int
) -> Iterator[Expanders]:
    """The clusters without their weakest vertices, and ever better bounds on their strays. `risk` covers them all.

    The pairs are a certificate's, scaled so that the cut weighs less than its threshold.
    """
    pairs, degree = inside(pairs, clusters)
    sizes = np.bincount(clusters.labels)
    mean = (np.bincount(clusters.labels, degree) / sizes)[clusters.labels]
    if (weak := (degree <= _WEAK * mean) & (sizes[clusters.labels] > 1)).any():
        clusters = clusters.without(weak)
        pairs, degree = inside(pairs, clusters)
    is_single = np.bincount(clusters.labels) == 1
    if (each := risk / max(1, int((~is_single).sum()))) < _LEAST_RISK:
        return
    is_broken = np.bincount(clusters.labels, degree == 0) > 0
    polynomial = _Polynomial(pairs, degree, clusters, rng, threads)

    def strays_at(gap: Array) -> Array:
        most = most_stray_volume(np.where(is_broken, 0, gap), polynomial.volume)
        strays = np.where(np.isfinite(most), count_lightest(polynomial.degree, clusters, most), _NO_BOUND)
        return np.where(is_single, 0, strays)

    for steps in _STEPS:
        polynomial.raise_to(steps)
        yield Expanders(clusters, strays := strays_at(polynomial.least_gap(each)))
        if not (strays_at(polynomial.greatest_gap()) < np.minimum(strays, MOST_STRAYS)).any():
            return


def halved(pairs: Edges, clusters: Clusters, rng: "np.random.Generator", threads: int) -> Clusters:
    """Split each cluster that has two clear halves, which pass the test sooner and leave fewer strays. A heuristic."""
    for _ in range(_HALVINGS):
        pairs, degree = inside(pairs, clusters)
        polynomial = _Polynomial(pairs, degree, clusters, rng, threads)
        polynomial.raise_to(_STEPS[0])
        is_loose = 1 - polynomial.greatest_gap() > np.maximum(_CLEAR, _OUTLYING * polynomial.radius)
        if not (half := is_loose[clusters.labels] & (polynomial.vector > 0)).any():
            break
        across = degrees_in(len(degree), pairs.select(half[pairs.u] != half[pairs.v]))
        torn = across > _TORN * degree
        is_clear = is_loose & (np.bincount(clusters.labels, torn) <= _MOST_TORN * np.bincount(clusters.labels))
        if not is_clear.any():
            break
        clusters = clusters.split(half & is_clear[clusters.labels]).without(torn & is_clear[clusters.labels])
    return clusters
