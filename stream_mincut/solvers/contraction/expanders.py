"""Contraction for nearly regular graphs, in which no two vertices are connected well above λ.

Label propagation proposes clusters. A spectral gap in the sample then shows that a minimum cut leaves at most k
*strays* on the minority side of a cluster. One pass splits each vertex's weight into its own cluster between buckets
of neighbours. A vertex that keeps over half of its degree without its k − 1 heaviest buckets is no stray, since
moving it would make the cut lighter. docs/guarantees.md has the proofs.
"""

import math
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Float64s, Int32s, Int64s, UInt16s, UInt32s, UInt64s, kernel
from stream_mincut.engine.accumulator import Sums
from stream_mincut.engine.accumulators.degrees import add_degrees, degrees_in
from stream_mincut.engine.view import Parameters, View
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import THRESHOLD, Certificate, Clusters

_MOST_STRAYS = 32
_BUCKETS_A_STRAY = 3.2  # so that k − 1 buckets, even the heaviest, hold well under half of a degree
_ROUNDS = 12  # of label propagation, which settles a random graph in about six
_WEAK = 0.5  # of the cluster's usual degree: a weaker vertex would lower the gap, and is left single
_GAP = 0.6  # the gap that the polynomial is tuned for: 1 − 2/√degree, for a random sample of degree 25
_STEPS = (40, 96, 192)  # the polynomial's degrees; at the last, its square still fits in a float
_ATTEMPTS = 4  # a cluster that fails is halved and tried again
_NEGLIGIBLE = 0.01  # of the vertices
_BORDER = 0.01  # of a cluster's volume: with less weight to another, few of its vertices lie on their border
_LEAST_RISK = 1e-13  # a cluster: a smaller component of the start vector would drown in rounding error


class Expanders(NamedTuple):
    clusters: Clusters
    strays: Array  # for each cluster, the most vertices that the fixed cut can split off


@kernel
def _chebyshev_step(
    pairs: Edges, degree: Float64s, current: Float64s, previous: Float64s, factor: float, walk: Float64s
) -> None:
    """previous ← factor · Z · current − previous, where Z maps the eigenvalues from _GAP to 2 into [−1, 1]."""
    walk.fill(0.0)
    for edge in range(len(pairs.u)):
        u, v = np.uint32(pairs.u[edge]), np.uint32(pairs.v[edge])
        walk[u] += pairs.weight[edge] * current[v]
        walk[v] += pairs.weight[edge] * current[u]
    for x in range(len(walk)):
        previous[x] = factor * (2 * walk[x] / degree[x] + _GAP * current[x]) / (2 - _GAP) - previous[x]


@kernel
def centre(values: Float64s, degree: Float64s, labels: Int32s, volume: Float64s) -> None:
    """Remove each cluster's constant eigenvector."""
    total = np.zeros(len(volume))
    for x in range(len(values)):
        total[labels[x]] += degree[x] * values[x]
    for x in range(len(values)):
        values[x] -= total[labels[x]] / volume[labels[x]]


def inside(pairs: Edges, clusters: Clusters) -> tuple[Edges, Array]:
    """The pairs within the clusters, which may be the given arrays, and the degrees in those."""
    is_inner = clusters.labels[pairs.u] == clusters.labels[pairs.v]
    inner = pairs if is_inner.all() else pairs.select(is_inner)
    return inner, degrees_in(len(clusters.labels), inner)


def most_stray_volume(gap: Array, volume: Array) -> Array:
    """A set of volume x in a cluster of volume V has a cut of at least gap · x · (1 − x/V). The most that allows."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = THRESHOLD / (gap * volume)
        return np.where((gap > 0) & (share < 0.25), 2 * THRESHOLD / gap / (1 + np.sqrt(1 - 4 * share)), np.inf)


def count_lightest(cost: Array, clusters: Clusters, most: Array) -> Array:
    """How many of each cluster's cheapest vertices cost no more than its `most` together."""
    order, total = np.lexsort((cost, clusters.labels)), np.bincount(clusters.labels, cost, clusters.n)
    labels, lightest = clusters.labels[order], np.cumsum(cost[order])
    lightest -= (np.cumsum(total) - total)[labels]
    counts = np.bincount(labels, lightest <= most[labels] * (1 + 1e-6), clusters.n).astype(np.int64)
    return np.where(np.isfinite(most), counts, _MOST_STRAYS + 1)


class Strays(NamedTuple):
    """Bounds for each cluster, on the lighter side of a cut that weighs less than THRESHOLD."""

    vertices: Array
    volume: Array
    vector: Array  # where the gap is small, its signs split the cluster at a sparse cut


def bound_strays(inner: Edges, degree: Array, clusters: Clusters, risk: float, rng: "np.random.Generator") -> Strays:
    """`risk` is for each cluster.

    A Gaussian vector has a component of at least `risk` along the second eigenvector of the normalised Laplacian,
    except with that probability. A Chebyshev polynomial multiplies that component by a known function of the
    eigenvalue, so the norm of the result bounds the eigenvalue from below.
    """
    labels, n = clusters.labels, len(degree)
    degree = np.maximum(degree, 1).astype(np.float64)  # a vertex with no edge keeps its cluster's gap from showing
    volume = np.bincount(labels, degree, clusters.n).astype(np.float64, copy=False)
    single = np.bincount(labels, minlength=clusters.n) == 1
    current, previous, walk = rng.standard_normal(n) / np.sqrt(degree), np.zeros(n), np.empty(n)
    centre(current, degree, labels, volume)
    linked = np.zeros(n, np.bool_)
    linked[inner.u] = linked[inner.v] = True
    broken = np.bincount(labels, ~linked, clusters.n) > 0
    strays, most = np.full(clusters.n, _MOST_STRAYS + 1), np.full(clusters.n, np.inf)
    for step in range(1, _STEPS[-1] + 1):
        _chebyshev_step(inner, degree, current, previous, 1.0 if step == 1 else 2.0, walk)
        current, previous = previous, current
        centre(current, degree, labels, volume)
        if step in _STEPS:
            norm = np.sqrt(np.bincount(labels, degree * current**2, clusters.n))
            z = np.cosh(np.arccosh(np.maximum(1.0, 2 * norm / risk)) / step)  # the 2 covers rounding
            gap = np.where(broken, 0, 1 - (z * (2 - _GAP) - _GAP) / 2)
            most = np.minimum(most, most_stray_volume(gap, volume))
            strays = np.where(single, 0, count_lightest(degree, clusters, most))
            energy = np.maximum(np.bincount(labels, degree * previous**2, clusters.n), 1e-300)
            best_gap = 1 - np.bincount(labels, previous * walk, clusters.n) / energy
            at_best = count_lightest(degree, clusters, most_stray_volume(best_gap, volume))
            if ((strays > _MOST_STRAYS // 3) & (at_best <= _MOST_STRAYS // 2))[labels].mean() < _NEGLIGIBLE:
                break  # by its Rayleigh quotient, no large cluster would gain from more steps
    return Strays(strays, most, current)


def _first_clusters(n: int, pairs: Edges, seed: int) -> Clusters:
    clusters = Clusters(*memory.propagate_labels(memory.from_edges(n, *pairs), seed, _ROUNDS))
    settled = np.bincount(clusters.labels)[clusters.labels] > _MOST_STRAYS
    return clusters if settled.mean() > 0.9 else Clusters(*memory.components(n, *pairs[:2]))


def _usual_degrees(degree: Array, clusters: Clusters, skew_aware: bool) -> Array:
    """Each cluster's mean, or its median if hubs have raised the mean far above that."""
    sizes = np.bincount(clusters.labels)
    mean = np.bincount(clusters.labels, degree) / sizes
    if not skew_aware:
        return mean
    return np.minimum(mean, degree[np.lexsort((degree, clusters.labels))][np.cumsum(sizes) - (sizes + 1) // 2])


def join_expanders(pairs: Edges, degree: Array, found: Expanders, stray_volume: Array) -> Expanders:
    """Join clusters whose majorities the cut cannot part, since that would cut most of the weight between them.

    Their strays share one cut, so together they are hardly more than those of one. `degree` is the weight inside
    the cluster, and `stray_volume` is by vertex: the bound of its cluster, or infinity if that is a single vertex.
    """
    (labels, count), outward = found.clusters, np.zeros(len(degree), np.int64)
    across = pairs.select(
        (labels[pairs.u] != labels[pairs.v]) & np.isfinite(stray_volume[pairs.u] + stray_volume[pairs.v])
    )
    add_degrees(outward, *across)
    carried = np.zeros(count)  # the most weight to other clusters that a cluster's strays can have
    np.maximum.at(carried, labels, outward * found.strays[labels].astype(np.float64))
    volume, (a, b, weight) = np.bincount(labels, degree, count), across.relabel(labels).tallied()
    sure = (weight - carried[a] - carried[b] >= THRESHOLD) & (weight >= _BORDER * np.minimum(volume[a], volume[b]))
    if not sure.any():
        return found
    groups = Clusters(*memory.components(count, a[sure], b[sure]))
    joined, apart = Clusters(groups.labels[labels], groups.n), np.bincount(groups.labels, found.strays).astype(np.int64)
    cost = np.minimum(2, np.maximum(degree, 1) / stray_volume)  # of the whole cut, at the least
    strays = np.minimum(apart, count_lightest(cost, joined, np.ones(groups.n)))
    return Expanders(joined, strays) if strays.max() <= 2 * _MOST_STRAYS else found


def find_expanders(
    certificate: Certificate, limit: int, risk: float, rng: "np.random.Generator", as_format_1: bool = False
) -> Expanders | None:
    """Clusters with few strays, if λ ≤ `limit`. The spectral tests fail with probability at most `risk` in all."""
    if certificate.reach(limit) * _GAP * _WEAK * _MOST_STRAYS < 1:
        return None
    n, pairs = certificate.sample.n, certificate.scaled(limit)
    clusters = _first_clusters(n, pairs, int(rng.integers(2**63)))
    for attempt in range(1, _ATTEMPTS + 1):
        degree = inside(pairs, clusters)[1]
        clusters = clusters.without(degree < _WEAK * _usual_degrees(degree, clusters, not as_format_1)[clusters.labels])
        each = risk / 2**attempt / max(1, int((np.bincount(clusters.labels) > 1).sum()))
        if each < _LEAST_RISK:
            return None
        inner, degree = inside(pairs, clusters)
        bounds = bound_strays(inner, degree, clusters, each, rng)
        del inner
        strays = bounds.vertices[clusters.labels]
        if attempt == _ATTEMPTS or (strays > _MOST_STRAYS).mean() < _NEGLIGIBLE:
            break
        clusters = clusters.split((strays > _MOST_STRAYS) & (bounds.vector > 0))
    stray_volume = np.where(strays > _MOST_STRAYS, np.inf, bounds.volume[clusters.labels])
    clusters = clusters.without(strays > _MOST_STRAYS)
    if 2 * clusters.n >= n:
        return None
    found = Expanders(clusters, np.zeros(clusters.n, np.int64))
    found.strays[clusters.labels] = np.where(strays > _MOST_STRAYS, 0, strays)
    return found if as_format_1 else join_expanders(pairs, degree, found, stray_volume)


@kernel
def add_to_buckets(sums: UInt16s | UInt32s | UInt64s, tags: UInt32s, shift: int, batch: Edges) -> None:
    """A vertex's tag is its cluster, shifted left, plus the bucket that it falls in."""
    bits, mask = np.uint64(shift), np.uint64((1 << shift) - 1)
    for row in range(len(batch.u)):
        u, v = np.uint64(np.uint32(batch.u[row])), np.uint64(np.uint32(batch.v[row]))
        a, b = np.uint64(tags[u]), np.uint64(tags[v])
        change = np.uint64(batch.weight[row]) * np.uint64((a ^ b) <= mask)
        sums[(u << bits) + (b & mask)] += change
        sums[(v << bits) + (a & mask)] += change


@kernel
def _light_buckets(buckets: Int64s | UInt16s | UInt32s, dropped: Int64s, out: Int64s) -> None:
    for x in range(len(buckets)):
        for bucket in range(buckets.shape[1] - dropped[x]):
            out[x] += np.int64(buckets[x, bucket])


class Buckets(Sums):
    """Each vertex's weight into its own cluster, split by a hash of the neighbour."""

    name = "buckets"

    def __init__(
        self, view: View, expanders: Expanders, degree: Array, rng: "np.random.Generator", doubt: float = 0
    ) -> None:
        self._shift = math.ceil(math.log2(max(1, _BUCKETS_A_STRAY * (int(expanders.strays.max()) - 1))))
        # No bucket ends above its vertex's degree, so narrow counters come out right though they wrap on the way.
        dtype = np.promote_types(np.min_scalar_type(int(degree.max())), np.uint16)
        dtype = np.dtype(np.uint64) if doubt else dtype  # residue may end a bucket under 0
        self._doubt = math.ceil(min(doubt, 2**60))  # the most by which rounding can have moved a sum
        super().__init__(view, "check the clusters", view.n << self._shift, dtype)
        self._expanders, self._degree = expanders, degree
        tags = expanders.clusters.labels.astype(np.int64) << self._shift | rng.integers(1 << self._shift, size=view.n)
        self._tags = tags.astype(np.promote_types(np.min_scalar_type(int(tags.max())), np.uint32))

    def parameters(self) -> Parameters:
        return super().parameters() | {
            "shift": self._shift,
            "expanders": self._expanders,
            "degree": self._degree,
            "tags": self._tags,
        }

    def update(self, batch: Edges) -> None:
        add_to_buckets(self.sums, self._tags, self._shift, batch)

    def doubtful(self) -> Array:
        """The vertices that may be strays, unless the cut is one around a single vertex."""
        strays = self._expanders.strays[self._expanders.clusters.labels]
        buckets, kept = self.sums.reshape(len(strays), -1), np.zeros(len(strays), np.int64)
        if buckets.itemsize == 8:
            buckets = buckets.view(np.int64)
        buckets.sort(axis=1)
        _light_buckets(buckets, np.maximum(strays - 1, 0), kept)
        return (strays > 0) & (kept - 3 * self._doubt <= self._degree - kept)
