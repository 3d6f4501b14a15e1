"""What one sample can do: merge vertices, sight a light cut, and end the run where the quotient can be loaded."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Accumulator, Passes
from stream_mincut.engine.accumulators.degrees import Degrees
from stream_mincut.engine.run import Run
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Certificate, Clusters
from stream_mincut.solvers.contraction.expanders import Buckets, find_expanders
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.estimates import count_pairs, sight_light_cut
from stream_mincut.solvers.stream.incumbent import Incumbent, Singles, Survivors
from stream_mincut.solvers.stream.loading import solve_loaded
from stream_mincut.solvers.stream.quotient import Quotient
from stream_mincut.solvers.stream.sampling import sample_evenly


class Shrunk(NamedTuple):
    """Clusters that a fixed minimum cut does not split, if it is within the limit."""

    clusters: Clusters
    solved: bool = False  # every cut between them has been offered, so the search is over


def shrink(
    run: Run, quotient: Quotient, sample: Sample, degree: Array, best: Incumbent, ceiling: int, may_load: bool
) -> Passes[Shrunk]:
    """One use of one sample, in at most four passes. Unless `may_load`, it only bounds λ and merges.

    `ceiling` is a bound on λ that was known before the sample was drawn.
    """
    with run.ledger.hold(planner.SHRINKING_BYTES * len(quotient.labels)) as lease:
        if memory.merging_bytes(sample.n, 0) > run.ledger.free:
            raise run.too_small()
        if (most := planner.thinned_size(sample.n, len(sample), run.ledger.free)) < len(sample):
            sample = sample.thin(most, run.chance.rng())
            lease.resize(lease.nbytes + sample.pairs.nbytes)
        risk = run.chance.allot(1 / 4)
        cuts = sample.n if best.keeps_ties else 1  # fewer than n of the minimum cuts part all that any of them parts
        steps = _Steps(run, quotient, Certificate(sample, ceiling, risk / cuts, run.threads), best, may_load)
        shrunk = yield from steps.take(degree)
        if shrunk.solved or shrunk.clusters.n < sample.n:
            run.chance.spend(risk)
        return shrunk


class _Steps:
    def __init__(self, run: Run, quotient: Quotient, certificate: Certificate, best: Incumbent, may_load: bool) -> None:
        self.run, self.quotient, self.certificate, self.best, self.may_load = run, quotient, certificate, best, may_load
        self.sample = certificate.sample
        self._counted: tuple[Clusters, int] | None = None

    def take(self, degree: Array) -> Passes[Shrunk]:
        """Merge under the limit, then under a guess, then where clusters expand, until the quotient can be loaded."""
        limit = self.best.limit
        promising = self.certificate.reach(limit) >= 1  # if not, a guess comes first and may spare this scan
        clusters = self._merge(limit) if promising else Clusters.singletons(self.sample.n)
        if clusters.n > 1 and not self._fits(clusters, planner.CHEAP_PAIRS):
            guessed = yield from self._try_guess()
            if self.best.limit < 0 or (guessed is not None and guessed.solved):
                return Shrunk(clusters, solved=True)
            if self.best.limit < limit or not promising:
                clusters = self._merge(self.best.limit) if guessed is None else guessed.clusters
        if self.may_load and clusters.n > 1 and not self._fits(clusters):
            checked = yield from self._try_expanders(degree, clusters.n)
            if checked is not None and checked.solved:
                return checked
            clusters = clusters if checked is None else checked.clusters
        return Shrunk(
            clusters, self._is_trivial(clusters) or (self._fits(clusters) and (yield from self._load(clusters)))
        )

    @contextmanager
    def _at_work(self) -> Iterator[None]:
        """The sample's tilted weights, and the graphs that are built of them."""
        with self.run.ledger.hold(8 * len(self.sample)), memory.metered(self.run.ledger, self.sample.n):
            yield

    def _merge(self, limit: int) -> Clusters:
        with self._at_work():
            return self.certificate.merge(limit)

    def _is_trivial(self, clusters: Clusters) -> bool:
        """Whether there is one cluster, and so no cut to look for."""
        if clusters.n == 1:
            self.best.survivors = Survivors(Clusters(clusters.labels[self.quotient.labels], 1), 0.0)
        return clusters.n == 1

    def _pairs(self, clusters: Clusters) -> int:
        if self._counted is None or self._counted[0] is not clusters:
            self._counted = clusters, count_pairs(self.sample, clusters, self.run.log.updates, self.run.caution)
        return self._counted[1]

    def _fits(self, clusters: Clusters, most: float = math.inf, beside: int = 0) -> bool:
        capacity = planner.loadable_pairs(clusters.n, self.run.ledger.free - beside)
        return self.may_load and self._pairs(clusters) <= min(most, capacity)

    def _load(self, clusters: Clusters, beside: Sequence[Accumulator] = ()) -> Passes[bool]:
        """Tally the quotient and offer its minimum cut. False if it had more pairs than expected."""
        run, quotient, pairs = self.run, self.quotient.merge(clusters), self._pairs(clusters)
        beside_bytes = sum(one.nbytes for one in beside)
        if clusters.n < self.quotient.n:
            pairs = planner.quotient_capacity(clusters.n, pairs, run.log.updates, run.ledger.free - beside_bytes)
        run.candidates.append(("loaded", quotient.n))
        loaded = yield from sample_evenly(run, quotient, pairs, pairs, "load the quotient", beside)
        with run.ledger.hold(loaded.pairs.nbytes + beside_bytes):
            if not loaded.complete or memory.solver_bytes(quotient.n, len(loaded)) > run.ledger.free:
                return False
            solve_loaded(run, quotient, loaded.pairs, self.best)
        return True

    def _try_guess(self) -> Passes[Shrunk | None]:
        """Merge as if λ were far under the limit, if the sample hints at that. None unless it proves so."""
        guess = self.certificate.guess()
        if not 0 <= guess < self.best.limit:
            return None
        clusters = self._merge(guess)
        with self._at_work():
            sighting = sight_light_cut(self.sample, clusters, self.run.chance.seed())
        if sighting is None or not planner.is_worth_a_pass(sighting.estimate, guess, self.best.limit):
            return None
        lower = planner.lower_guess(sighting.estimate, guess)
        is_cheap = self._fits(clusters, max(planner.CHEAP_PAIRS, len(self.sample)))
        if self.may_load and lower < guess and not is_cheap and (fewer := self._merge(lower)).n > 1:
            guess, clusters = lower, fewer  # one cluster would only say that the lower guess is wrong
        loaded = self._fits(clusters) and (yield from self._load(clusters))
        if not loaded:
            yield from self._count_cuts(clusters, Clusters(sighting.side.astype(np.int32), 2))
        return Shrunk(clusters, loaded) if self.best.limit <= guess else None

    def _count_cuts(self, *proposals: Clusters) -> Passes[None]:
        """Offer the cut around each cluster."""
        quotients = [self.quotient.merge(clusters) for clusters in proposals]
        counters = [Degrees(one.view, "count proposed cuts") for one in quotients]
        yield counters
        for one, degrees in zip(quotients, counters, strict=True):
            self.best.offer_lightest(degrees.sums, one, only_as_bound=not self.may_load)

    def _try_expanders(self, degree: Array, rival: int) -> Passes[Shrunk | None]:
        """Check clusters that expand, in the pass that loads their quotient. None unless under `rival` are left."""
        run, risk = self.run, self.run.chance.allot(1 / 8)
        with self._at_work():
            found = find_expanders(self.certificate, self.best.limit, risk, run.chance.rng(), run.is_inherited())
        if found is None or 2 * found.clusters.n > rival:
            return None
        buckets = Buckets(self.quotient.view, found, degree, run.chance.rng(), self.quotient.doubt.most)
        if buckets.nbytes > run.ledger.free:
            return None
        run.chance.spend(risk)
        if self.best.margin or self.best.keeps_ties:
            self.best.singles.append(Singles(self.quotient, degree))
        loaded = self._is_trivial(found.clusters)
        if loaded or not self._fits(found.clusters, beside=buckets.nbytes):
            yield [buckets]
        else:
            loaded = yield from self._load(found.clusters, [buckets])
        with run.ledger.hold(buckets.nbytes):
            doubtful = buckets.doubtful()
        clusters = found.clusters.without(doubtful)
        return Shrunk(clusters, loaded and not doubtful.any()) if clusters.n < rival else None
