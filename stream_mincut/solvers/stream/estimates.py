"""What a log's head or a sample forecasts. Estimates only size things: a wrong one costs a pass, not an answer."""

import math
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges, numbers_of
from sketches.core.kernels import Array
from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.pair_lists import fold
from stream_mincut.engine.sample import Sample
from stream_mincut.logs.model import Log
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Clusters

_ONE = 1 << 32  # a sampled pair, in sums whose lower bits hold 1 / p
_CLASSES = 4  # of weight, for each doubling
_HEAD_ROWS = 1 << 18
_FALSE_ALARM = 1e-3  # the chance that even weights leave some vertex out of a sample all the same
_MOST_SKEW = 4  # power laws with exponents from 2.2 to 3 gave up to 3, and then the right count within a fifth


class KeyForecast(NamedTuple):
    seen: int  # distinct keys
    expected: int  # in the whole log
    likely: int  # the same, allowing for skewed degrees
    span: range
    wide: bool  # 64-bit keys


def look_at_head(log: Log, ledger: Ledger | None = None) -> KeyForecast:
    """With a ledger, look at no more rows than it has room for."""
    sides, left = [np.empty(0, np.int32)], _HEAD_ROWS if ledger is None else min(_HEAD_ROWS, ledger.free // 64 + 1)
    for rows in log.head():
        sides += [rows.src[:left], rows.dst[:left]]
        left -= len(sides[-1])
    keys = np.concatenate(sides)
    if not len(keys):
        return KeyForecast(0, 0, 0, range(0), True)
    if ledger is not None:
        ledger.hold(keys.nbytes + 2 * len(keys)).release()
    keys.sort()
    counts = np.diff(np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]])))
    once, twice, thrice = (int(np.count_nonzero(counts == times)) for times in (1, 2, 3))
    low, high = int(keys[0]), int(keys[-1])
    most = high - low + 1 - len(counts)
    if log.row_count is not None:
        most = min(most, max(0, 2 * log.row_count - len(keys)))
    unseen = once**2 // (2 * twice + 2)  # Chao's estimator, which is right for even degrees and low for skewed ones
    skew = min(_MOST_SKEW, max(1.0, 3 * once * thrice / (2 * twice**2 + 2)))  # 1 if the counts are Poisson
    expected, likely = (len(counts) + min(most, int(factor * unseen)) for factor in (1, skew))
    return KeyForecast(len(counts), expected, likely, range(low, high + 1), keys.itemsize == 8)


def count_pairs(sample: Sample, clusters: Clusters | None, rows: int, caution: int = 1) -> int:
    """A likely upper bound on the pairs between clusters that take room in a table."""
    ceiling = most_pairs(sample.n if clusters is None else clusters.n, rows)
    if not sample.whole or sample.rate <= 0 or ceiling <= sample.n:
        return ceiling
    return min(ceiling, caution * (_count_live(sample, clusters) + sample.residue))


def most_pairs(n: int, rows: int) -> int:
    return min(rows, n * (n - 1) // 2)


def _count_live(sample: Sample, clusters: Clusters | None) -> int:
    """Only the pairs that were sampled once stand for unseen ones."""
    if clusters is not None and clusters.n < sample.n:
        sample = sample.relabel(*clusters)
        stands_for = np.minimum(1 / sample.chances(), _ONE - 1).round().astype(np.int64)
        folded = fold(sample.pairs._replace(weight=stands_for + _ONE)).weight
        counts = np.where(folded < 2 * _ONE, folded - _ONE, 1).astype(np.float64)
    elif sample.unit == math.inf:
        return _at_most(len(sample), sample.rate)
    else:
        counts = 1 / sample.chances()
    spread = 4 * math.sqrt((counts * (counts - 1)).sum()) + 8 * (1 / sample.rate - 1)
    return math.ceil(counts.sum() * (1.02 if sample.rate < 1 else 1) + spread)


def _at_most(drawn: int, rate: float) -> int:
    return math.ceil((drawn + (4 * math.sqrt(drawn) + 8) * (1 - rate)) / rate)


class PairCount(NamedTuple):
    """Likely bounds on the pairs that take room in a table."""

    low: int
    high: int


def bracket_pairs(sample: Sample, rows: int) -> PairCount:
    """From a sample at one rate."""
    seen = len(sample) + sample.residue * sample.rate
    low = max(0.0, seen - 2 * math.sqrt(seen)) / sample.rate if sample.whole and sample.rate else len(sample)
    return PairCount(int(low), count_pairs(sample, None, rows))


def pairs_left(sample: Sample, unsure: int, components: Clusters, degree: Array, rows: int) -> int:
    """A likely upper bound on the pairs between the components of a sample, less `unsure` pairs that joined nothing.

    The sample has none of them, so it cannot count them. But take the pairs in any order: each one between two of the
    components so far is drawn with at least the sample's rate, and then joins them. So those that were passed over
    are about the joins over the rate. And each weighs a unit at the least, at an end outside the heaviest component.
    """
    ceiling = most_pairs(components.n, rows)
    if not sample.whole or sample.rate <= 0:
        return ceiling
    by_component = np.bincount(components.labels, np.maximum(degree, 0), components.n)
    passed_over = _at_most(sample.n - components.n + unsure, sample.rate)
    return min(ceiling, int(min(passed_over, by_component.sum() - by_component.max() + 1)) + sample.residue)


class Profile(NamedTuple):
    """About how many live pairs there are of each weight. Merging vertices can only make a sample of them smaller."""

    weights: Array
    counts: Array

    @classmethod
    def of(cls, sample: Sample) -> "Profile":
        step = max(1, len(sample) >> 16)
        some = sample.select(np.arange(0, len(sample), step))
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


def misses_a_vertex(sample: Sample, degree: Array, usual_weight: float) -> bool:
    """Whether a vertex has no pair in the sample though usual weights would give it many. Its own are then heavy."""
    unseen = np.ones(sample.n, np.bool_)
    unseen[sample.pairs.u] = unseen[sample.pairs.v] = False
    return float(degree.max(where=unseen, initial=0)) * sample.rate / usual_weight > math.log(sample.n / _FALSE_ALARM)


class Outlook(NamedTuple):
    """What a sample forecasts of the next."""

    profile: Profile
    pairs: int  # at most, in a table
    residue: int  # of those

    @classmethod
    def of(cls, sample: Sample, rows: int, caution: int = 1) -> "Outlook":
        pairs = count_pairs(sample, None, rows, caution)
        live = caution * _count_live(sample, None) if sample.whole and sample.rate > 0 else pairs
        return cls(Profile.of(sample if sample.whole else Sample.nothing(sample.n)), pairs, max(0, pairs - live))


class Sighting(NamedTuple):
    estimate: float
    side: Array


def sight_light_cut(sample: Sample, clusters: Clusters, seed: int) -> Sighting | None:
    """The lightest cut in the sample between clusters of several vertices. Single ones follow their neighbours."""
    large = np.bincount(clusters.labels, minlength=clusters.n) > 1
    if np.count_nonzero(large) < 2:
        return None
    number = numbers_of(large)[clusters.labels]
    between = sample.relabel(number, int(large.sum()))
    weight = between.pairs.weight / between.chances()
    scale = 2.0**50 / max(1.0, float(weight.sum()))
    graph = memory.from_edges(between.n, *between.pairs[:2], (weight * scale).astype(np.int64) + 1)
    cut = memory.min_cut(graph, seed=seed, failure_probability=0.1, spare_bytes=0)
    assert cut is not None
    vote = np.where(number < 0, 0, np.where(cut.side[number], 1, -1)).astype(np.int8)
    loose: Edges = sample.pairs.select((vote[sample.pairs.u] == 0) != (vote[sample.pairs.v] == 0))
    pull = sum(np.bincount(a, loose.weight * vote[b], sample.n) for a, b in (loose[:2], loose[1::-1]))
    return Sighting(cut.value / scale, np.where(vote == 0, np.greater(pull, 0), vote > 0))
