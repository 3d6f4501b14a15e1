"""What one sample says of the next. Estimates only size things: a wrong one costs a pass and never an answer."""

import math
from typing import NamedTuple

import numpy as np

from sketches._jit import Array
from stream_mincut import offline
from stream_mincut.contraction.certificate import Clusters
from stream_mincut.passes.pairs import Pairs, fold
from stream_mincut.passes.sample import Sample

_ONE = 1 << 32  # a sampled pair, in sums whose lower bits hold 1 / p
_CLASSES = 4  # of weight, for each doubling


def count_pairs(sample: Sample, clusters: Clusters | None, rows: int) -> int:
    """A likely upper bound on the live pairs between clusters. Only those sampled once stand for unseen ones."""
    n = sample.n if clusters is None else clusters.n
    ceiling = min(rows, n * (n - 1) // 2)
    if not sample.whole or sample.rate <= 0 or ceiling <= sample.n:
        return ceiling
    if clusters is not None and clusters.n < sample.n:
        sample = sample.relabel(*clusters)
        stands_for = np.minimum(1 / sample.chances(), _ONE - 1).round().astype(np.int64)
        folded = fold(n, sample.pairs._replace(weight=stands_for + _ONE)).weight
        counts = np.where(folded < 2 * _ONE, folded - _ONE, 1).astype(np.float64)
    elif sample.unit == math.inf:
        return min(
            ceiling, math.ceil((len(sample) + (4 * math.sqrt(len(sample)) + 8) * (1 - sample.rate)) / sample.rate)
        )
    else:
        counts = 1 / sample.chances()
    spread = 4 * math.sqrt((counts * (counts - 1)).sum()) + 8 * (1 / sample.rate - 1)
    return min(ceiling, math.ceil(counts.sum() * (1.02 if sample.rate < 1 else 1) + spread))


class Profile(NamedTuple):
    """About how many live pairs there are of each weight. Merging vertices can only make a sample of them smaller."""

    weights: Array
    counts: Array

    @classmethod
    def of(cls, sample: Sample) -> "Profile":
        step = max(1, len(sample) >> 16)
        some = Sample(sample.n, sample.pairs.where(np.arange(0, len(sample), step)), sample.rate, sample.unit)
        classes = (_CLASSES * np.log2(some.pairs.weight)).astype(np.int64)
        stands_for = step / some.chances()
        counts, totals = np.bincount(classes, stands_for), np.bincount(classes, stands_for * some.pairs.weight)
        return cls(totals[counts > 0] / counts[counts > 0], counts[counts > 0])

    @property
    def total(self) -> float:
        return float((self.weights * self.counts).sum())

    @property
    def usual_weight(self) -> float:
        """The weight of the pair that a random unit of weight lies in, on average."""
        return float((self.weights**2 * self.counts).sum()) / self.total if len(self.counts) else 1.0

    def size_at(self, unit: float) -> float:
        """The pairs that a sample by weight takes."""
        return float((np.minimum(1, self.weights / unit) * self.counts).sum())

    def unit_for(self, size: float, least: float) -> float:
        unit = least
        while self.size_at(unit) > size:
            unit *= 1.05
        return unit


class Sighting(NamedTuple):
    estimate: float
    side: Array


def sight_light_cut(sample: Sample, clusters: Clusters, seed: int) -> Sighting | None:
    """The lightest cut in the sample between clusters of several vertices. Single ones follow their neighbours."""
    large = np.bincount(clusters.labels, minlength=clusters.n) > 1
    if np.count_nonzero(large) < 2:
        return None
    number = np.where(large, np.cumsum(large) - 1, -1).astype(np.int32)[clusters.labels]
    between = sample.relabel(number, int(large.sum()))
    weight = between.pairs.weight / between.chances()
    scale = 2.0**50 / max(1.0, float(weight.sum()))
    graph = offline.from_edges(between.n, *between.pairs[:2], (weight * scale).astype(np.int64) + 1)
    cut = offline.min_cut(graph, seed=seed, failure_probability=0.1, spare_bytes=0)
    assert cut is not None
    vote = np.where(number < 0, 0, np.where(cut.side[number], 1, -1)).astype(np.int8)
    loose: Pairs = sample.pairs.where((vote[sample.pairs.u] == 0) != (vote[sample.pairs.v] == 0))
    pull = sum(np.bincount(a, loose.weight * vote[b], sample.n) for a, b in (loose[:2], loose[1::-1]))
    return Sighting(cut.value / scale, np.where(vote == 0, np.greater(pull, 0), vote > 0))
