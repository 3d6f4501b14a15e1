"""Bounds on the minimum cut, from the levels of a sketch.

The sparse levels peel whole and form a sample, whose certificate merges vertices. In the sum of a cluster's rows
only the edges that leave it remain, so denser levels then peel too. Once the densest has, the quotient is exact.
Where it does not, the sample itself bounds λ from below.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.kernels import Array
from sketches.core.levels import Level, live
from stream_mincut.engine.accumulators.degrees import degrees_in
from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.run import Chance
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import THRESHOLD, Certificate, Clusters
from stream_mincut.solvers.contraction.expanders import find_expanders
from stream_mincut.solvers.gate import smaller
from stream_mincut.solvers.one_pass.heavy_rows import TakenHints
from stream_mincut.solvers.one_pass.sample_bound import bound_by_sample
from stream_mincut.solvers.one_pass.side_bound import bound_side
from stream_mincut.solvers.one_pass.sure_pairs import THRESHOLDS, SampleWithSurePairs, SurePairs, find_sure_pairs
from stream_mincut.solvers.stream.estimates import sight_light_cut
from stream_mincut.solvers.stream.planner import most_that_fit

_GUESSES = 10  # of λ. Each at least halves the logarithm of the range in which the best one lies
_CLOSE = 1.05  # a range this narrow is not worth another guess
_LEAST_DEGREE = 24  # a sparser sample merges nothing at any useful guess
_ENOUGH_PAIRS = 30  # a vertex, over ε². Where weights are even, such a sample bounds λ well enough
_FEW_PAIRS = 1 << 22  # take too little time and memory to be worth leaving out
_THIN_PAIRS = 64  # a vertex: a sample that shows a light cut, and is enough where sure pairs carry the weight


class Means(NamedTuple):
    """What a decoding may spend."""

    ledger: Ledger
    chance: Chance
    threads: int


class Bounds(NamedTuple):
    """λ lies from `lower` to `upper`. The cut with this side weighs `upper`, or at most that if it is not `weighed`."""

    lower: int
    upper: int
    side: Array
    weighed: bool = True

    def estimate(self, epsilon: float) -> int | None:
        """A value within 1 ± ε of all that the bounds allow, and the side's own weight if that is one."""
        value = min(self.upper, self.lower + int(epsilon * self.lower))
        return value if self.upper - value <= epsilon * self.upper else None


class Decoding:
    """`levels` run from the densest. `degree` is exact, and the graph has the vertices marked `present`."""

    def __init__(self, levels: Sequence[Level], degree: Array, present: Array, noise: int, means: Means) -> None:
        self._levels, self._noise = levels, noise
        self._ledger, self._chance, self._threads = means
        degree = degree[present]
        self._n, self._ceiling = len(degree), int(degree.min())
        self._present = present
        self._start = Clusters(np.where(present, np.cumsum(present) - 1, 0).astype(np.int32), self._n)
        self._sampled = False
        self._cut_short = self._only_vertices = False  # a sample reached `_most`; its lightest cut was one vertex
        self.bounds = Bounds(0, self._ceiling, np.arange(self._n) == degree.argmin())

    def narrow(self, epsilon: float, hints: TakenHints, may_bound_side: bool) -> Bounds:
        """From what costs least to what proves least, until the bounds are within 1 ± ε."""
        whole, plain_risk = all(level.complete for level in self._levels), self._chance.allot(1 / 2)
        side_risk, sure_risk = (0.0, 0.0) if whole else (self._chance.allot(1 / 2), self._chance.allot(1 / 2))
        sure = find_sure_pairs(self._levels, hints, self._noise, sure_risk / 2)
        enough = math.inf if whole else max(_FEW_PAIRS, _ENOUGH_PAIRS * self._n / epsilon**2)
        with self._ledger.hold(sum(edges.nbytes for edges in sure.by_level) if sure else 0):
            # Sure pairs count for no more than they weigh, which weakens the parts of a graph where they do not show.
            ways = [(sure, sure_risk / 2)] * (sure is not None) + [(None, plain_risk)]
            done = sure is not None and self._attempt(epsilon, _THIN_PAIRS * self._n, *ways[0])
            self._cut_short = False
            done = done or any(self._attempt(epsilon, enough, *way) for way in ways)
            done = done or (self._cut_short and any(self._attempt(epsilon, math.inf, *way) for way in ways))
        if may_bound_side and not done:
            self._bound_side(side_risk)
        if self._sampled:
            self._chance.spend(plain_risk + (sure_risk if sure else 0))
        return self.bounds

    def _attempt(self, epsilon: float, most: float, sure: SurePairs | None, risk: float) -> bool:
        """With samples of at most this many pairs. The certificates of all guesses rest on the same events."""
        self._most, self._sure, self._risk = most, sure, risk
        self._try_guesses(epsilon)
        self._try_gap(epsilon)
        return self.bounds.estimate(epsilon) is not None

    def _try_guesses(self, epsilon: float) -> None:
        """A high guess of λ proves more, but merges less, so that the dense levels may not peel."""
        failed, guess = math.inf, max(self.bounds.lower, self._ceiling // 4)
        for _ in range(_GUESSES):
            if self.bounds.lower >= self.bounds.upper:
                break
            if not self._try(guess):
                failed = guess
            lower, upper = self.bounds[:2]
            if lower * (1 + epsilon) >= upper and (upper == self._ceiling or failed <= upper):
                break
            if failed == guess and self._only_vertices and self.bounds.estimate(epsilon) is not None:
                break
            if upper < failed:
                guess = upper if upper < self._ceiling else math.ceil(upper / (1 + epsilon))
            elif failed <= max(lower, 1) * _CLOSE or failed <= lower + 1:
                break
            else:
                guess = int(math.sqrt(lower * failed)) if lower else int(failed) // 8

    def _try_gap(self, epsilon: float) -> None:
        for share in (1, 1 - epsilon / 2, 1 - epsilon):  # from what lets the side's own weight stand, to the least
            guess = math.ceil(share * self._ceiling / (1 + epsilon))
            if (
                self.bounds.lower < guess
                and self.bounds.upper == self._ceiling
                and not self._rule_out_large_sides(guess)
            ):
                break

    def _try(self, guess: int) -> bool:
        """Find the minimum cut if it weighs at most `guess`, and otherwise show that it does not, or come near that."""
        clusters, pairs = self._start, Edges.empty()
        for index in reversed(range(len(self._levels))):
            level = self._levels[index]
            if not level.separates(clusters.labels):
                with self._ledger.hold(level.table.nbytes * min(self._n, clusters.n + 1) // self._n):
                    level.peel_clusters(clusters.labels)
            if not level.separates(clusters.labels) or self._is_enough(len(pairs.u), level, clusters):
                break
            pairs = Edges.join([pairs, self._pairs(level).relabel(clusters.labels)])
            if index and self._should_merge(index, clusters, len(pairs.u)):
                merged = self._merge(self._sample(clusters, pairs, index), guess)
                if merged.n < clusters.n:
                    clusters, pairs = Clusters(merged.labels[clusters.labels], merged.n), pairs.relabel(merged.labels)
        else:
            if clusters.n == 1 or self._solver_bytes(clusters.n, len(pairs.u)) <= self._ledger.free:
                self._solve(clusters, pairs, guess + 1 if clusters.n < self._n else self.bounds.upper)
                return True
        del pairs
        return self._bound_below(clusters, guess)

    def _is_enough(self, count: int, level: Level, clusters: Clusters, most: float = math.inf) -> bool:
        """Whether this level would make a sample of `count` pairs larger than it has to be, or than `most`."""
        (u, v, _), labels = level.edges, clusters.labels
        count += len(u) if count + len(u) <= min(most, self._most) else int(np.count_nonzero(labels[u] != labels[v]))
        self._cut_short |= self._most < count <= most
        return count > min(most, self._most)

    def _pairs(self, level: Level) -> Edges:
        return Edges(*live(level.edges, self._noise))

    def _should_merge(self, index: int, clusters: Clusters, pairs: int) -> bool:
        denser = self._levels[:index]
        if all(level.complete for level in denser):
            known = pairs + sum(len(level.edges.u) for level in denser)
            if self._solver_bytes(clusters.n, known) <= self._ledger.free:
                return False
        return clusters.n > 1 and (2 * pairs >= _LEAST_DEGREE * clusters.n or not denser[-1].complete)

    def _sample(self, clusters: Clusters, pairs: Edges, index: int) -> Sample:
        """The pairs of this level and above, or as many as fit: a pair that is left out only weakens the sample."""
        sure, choices = self._sure, len(self._levels)
        if sure is not None:
            pairs = Edges.join([*(edges.relabel(clusters.labels) for edges in sure.by_level[:index]), pairs])
        room = self._ledger.free - memory.merging_bytes(clusters.n, 0) - PAIR_BYTES * len(pairs.u)
        most = max(0, room) // (memory.merging_bytes(0, 1) - memory.merging_bytes(0, 0) + 8)
        drawn = clusters.n, pairs.select(slice(most)), 0.5**index, math.inf, most >= len(pairs.u)
        if sure is None:
            return Sample(*drawn, choices)
        return SampleWithSurePairs(*drawn, choices * THRESHOLDS, least=sure.least)

    def _merge(self, sample: Sample, guess: int) -> Clusters:
        self._sampled = True
        with self._ledger.hold((PAIR_BYTES + 8) * len(sample)), memory.metered(self._ledger, sample.n):
            return Certificate(sample, self._ceiling, self._risk, self._threads).merge(guess)

    def _solver_bytes(self, n: int, pairs: int) -> int:
        return memory.solver_bytes(n, pairs) + PAIR_BYTES * pairs

    def _min_cut(self, n: int, pairs: Edges, bound: int | None = None) -> memory.Cut | None:
        spare = max(0, self._ledger.free - self._solver_bytes(n, len(pairs.u)))
        with self._ledger.hold(pairs.nbytes), memory.metered(self._ledger, n):
            risk = self._chance.allot(0.25)
            cut = memory.min_cut(
                memory.from_edges(n, *pairs, self._threads),
                bound=bound,
                threads=self._threads,
                seed=self._chance.seed(),
                failure_probability=risk,
                spare_bytes=spare,
            )
        self._chance.spend(risk if cut is None else cut.failure_probability)
        return cut

    def _lightest(self, n: int, pairs: Edges) -> memory.Cut:
        cut = self._min_cut(n, pairs)
        assert cut is not None
        return cut

    def _solve(self, clusters: Clusters, pairs: Edges, proved: int) -> None:
        """Take the quotient's minimum cut. No cut that splits a cluster is both minimum and lighter than `proved`."""
        lower, upper, side = self.bounds[:3]
        if clusters.n > 1 and (cut := self._min_cut(clusters.n, pairs, upper + 1)) is not None:
            upper, side = cut.value, cut.side[clusters.labels[self._present]]
        self.bounds = Bounds(max(lower, min(proved, upper)), upper, side)

    def _bound_below(self, clusters: Clusters, guess: int) -> bool:
        """Raise the lower bound by the sample between the clusters. True if that shows λ to be above the guess."""
        most = most_that_fit(lambda count: self._solver_bytes(clusters.n, count) + 8 * count, self._ledger.free)
        spare = most - (sum(len(edges.u) for edges in self._sure.by_level) if self._sure else 0)

        def is_enough(count: int, level: Level) -> bool:
            return not level.separates(clusters.labels) or self._is_enough(count, level, clusters, spare)

        sample = self._sample(clusters, *self._sparsest(clusters, is_enough)).select(slice(most))
        self._sampled = True
        with self._ledger.hold(8 * len(sample)):
            bound, side = bound_by_sample(sample, self._ceiling, self._risk, partial(self._lightest, sample.n))
        self._only_vertices = np.count_nonzero(smaller(side[clusters.labels[self._present]])) == 1
        bound = min(bound, self.bounds.upper, guess + 1 if clusters.n < self._n else bound)
        self.bounds = self.bounds._replace(lower=max(self.bounds.lower, bound))
        return bound > guess

    def _sparsest(self, clusters: Clusters, enough: Callable[[int, Level], bool]) -> tuple[Edges, int]:
        """The pairs of the sparsest levels, until there are `enough` beside the next, and the last level taken."""
        parts, index = list[Edges](), len(self._levels)
        while index and not enough(sum(len(part.u) for part in parts), self._levels[index - 1]):
            index -= 1
            parts.append(self._pairs(self._levels[index]).relabel(clusters.labels))
        return Edges.join(parts), index

    def _bound_side(self, risk: float) -> None:
        """Take a cut that the sparsest levels show, if it is surely lighter than the best that could be weighed."""
        pairs, index = self._sparsest(
            self._start, lambda count, level: count >= _THIN_PAIRS * self._n or not level.complete
        )
        if len(pairs.u) < _THIN_PAIRS * self._n or self._solver_bytes(self._n, len(pairs.u)) > self._ledger.free:
            return
        side = self._lightest(self._n, pairs).side
        if np.count_nonzero(smaller(side)) == 1:  # a vertex that the sample has short-changed
            sample = Sample(self._n, pairs, 0.5**index)
            with self._ledger.hold((PAIR_BYTES + 8) * len(sample)), memory.metered(self._ledger, self._n):
                certificate = Certificate(sample, self._ceiling, risk, self._threads)
                sighting = sight_light_cut(sample, certificate.merge(max(0, certificate.guess())), self._chance.seed())
            side = side if sighting is None else sighting.side
        found = bound_side(self._levels, index, side[self._start.labels], risk)
        if found is not None and found[0] < self.bounds.upper:
            self._chance.spend(0 if found[1] else risk)
            self.bounds = Bounds(min(self.bounds.lower, found[0]), found[0], side, weighed=found[1])

    def _rule_out_large_sides(self, guess: int) -> bool:
        """In an expander nothing merges, but a spectral gap can show that only single vertices have light cuts.

        False if the graph is several clusters, so that no lower guess will do either.
        """
        pairs, index = self._sparsest(
            self._start, lambda count, level: count + len(level.edges.u) > self._most or not level.complete
        )
        sample, risk = self._sample(self._start, pairs, index), self._chance.allot(0.5)
        del pairs
        with self._ledger.hold((PAIR_BYTES + 8) * len(sample)), memory.metered(self._ledger, self._n):
            certificate = Certificate(sample, self._ceiling, self._risk)
            found = find_expanders(certificate, guess, risk, self._chance.rng())
            if found is None or found.clusters.n > 1:
                return found is None
            scaled = certificate.scaled(guess)
            degree = degrees_in(self._n, scaled)
        # The fixed cut splits off at most `strays` vertices, and s of them keep all but s - 1 edges each.
        lightest, heaviest = int(degree.min()), int(scaled.weight.max())
        if all(size * (lightest - (size - 1) * heaviest) >= THRESHOLD for size in range(2, found.strays[0] + 1)):
            self._sampled = True
            self._chance.spend(risk)
            self.bounds = self.bounds._replace(lower=min(guess + 1, self.bounds.upper))
        return True
