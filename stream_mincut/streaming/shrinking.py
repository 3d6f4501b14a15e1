"""What one sample can do: merge vertices, sight a light cut, and end the run where the quotient can be loaded."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from stream_mincut import offline
from stream_mincut.contraction.certificate import Certificate, Clusters
from stream_mincut.contraction.expanders import Buckets, find_expanders
from stream_mincut.passes.accumulator import Accumulator, Passes
from stream_mincut.passes.degrees import Degrees
from stream_mincut.passes.pairs import PAIR_BYTES, table_bytes
from stream_mincut.passes.run import Run
from stream_mincut.passes.sample import Sample
from stream_mincut.streaming.estimates import count_pairs, sight_light_cut
from stream_mincut.streaming.quotient import Incumbent, Quotient
from stream_mincut.streaming.sampling import sample_evenly
from stream_mincut.streaming.sizing import load_bytes, most_that_fit

_CHEAP_PAIRS = 1 << 20  # a quotient this small loads faster than anything that could shrink it
_VERTEX_BYTES = 64  # labels and views, while several quotients are weighed


def solve_loaded(run: Run, quotient: Quotient, sample: Sample, best: Incumbent) -> None:
    """Offer the minimum cut of a quotient whose pairs are all known."""
    n, risk = quotient.n, run.chance.allot(1 / 8)
    with offline.metered(run.ledger, n):
        labels, count = offline.components(n, *sample.pairs[:2])
        if count > 1:
            best.offer_component(Clusters(labels[quotient.labels], count))
            return
        del labels
        graph = offline.from_edges(n, *sample.pairs, run.threads)
        cut = offline.min_cut(
            graph,
            threads=run.threads,
            seed=run.chance.seed(),
            failure_probability=risk,
            spare_bytes=max(0, run.ledger.free - offline.solver_bytes(n, len(sample))),
        )
    assert cut is not None
    run.chance.spend(cut.failure_probability)
    best.offer(cut.value, cut.side[quotient.labels])


def _certificate_bytes(n: int, pairs: int) -> int:
    return PAIR_BYTES // 2 * pairs + offline.merging_bytes(n, pairs)


class Shrinking:
    """One use of one sample of a quotient. With `may_load` false it only bounds λ and merges."""

    def __init__(self, run: Run, quotient: Quotient, best: Incumbent, may_load: bool) -> None:
        self.run, self.quotient, self.best, self.may_load = run, quotient, best, may_load
        self.solved = False
        self._counted: tuple[Clusters, int] | None = None

    def clusters(self, sample: Sample, degree: np.ndarray, ceiling: int) -> Passes[Clusters]:
        """Clusters that a fixed minimum cut does not split, if it is within the limit. See also `solved`."""
        run, n = self.run, sample.n
        with run.ledger.hold(_VERTEX_BYTES * len(self.quotient.labels)) as lease:
            most = most_that_fit(lambda pairs: _certificate_bytes(n, pairs), run.ledger.free)
            if len(sample) > most:
                most = most_that_fit(lambda pairs: PAIR_BYTES * pairs + _certificate_bytes(n, pairs), run.ledger.free)
                sample = sample.thin(most, run.chance.rng())
                lease.resize(lease.nbytes + sample.pairs.nbytes)
            self.sample, risk = sample, run.chance.allot(1 / 4)
            self.certificate = Certificate(sample, ceiling, risk, run.threads)
            clusters = yield from self._shrink(degree)
            if clusters.n < n or self.solved:
                run.chance.spend(risk)
            return clusters

    def _shrink(self, degree: np.ndarray) -> Passes[Clusters]:
        limit = self.best.limit
        promising = self.certificate.reach(limit) >= 1  # if not, a guess comes first and may spare this scan
        clusters = self._merge(limit) if promising else Clusters.singletons(self.sample.n)
        if clusters.n > 1 and not self._fits(clusters, _CHEAP_PAIRS):
            guessed = yield from self._try_guess()
            if self.solved or self.best.limit < 0:
                return clusters
            if self.best.limit < limit or not promising:
                clusters = guessed or self._merge(self.best.limit)
        if self.may_load and clusters.n > 1 and not self._fits(clusters):
            clusters = (yield from self._try_expanders(degree, clusters.n)) or clusters
        if clusters.n == 1:
            self.solved = True
        elif not self.solved and self._fits(clusters):
            self.solved = yield from self._load(clusters)
        return clusters

    @contextmanager
    def _at_work(self) -> Iterator[None]:
        """The sample's tilted weights, and the graphs that are built of them."""
        with self.run.ledger.hold(8 * len(self.sample)), offline.metered(self.run.ledger, self.sample.n):
            yield

    def _merge(self, limit: int) -> Clusters:
        with self._at_work():
            return self.certificate.merge(limit)

    def _pairs(self, clusters: Clusters) -> int:
        if self._counted is None or self._counted[0] is not clusters:
            self._counted = clusters, count_pairs(self.sample, clusters, self.run.log.updates)
        return self._counted[1]

    def _capacity(self, n: int, beside: int) -> int:
        """The most pairs on n vertices that can be tallied and solved."""

        def cost(pairs: int) -> int:
            return max(load_bytes(n, pairs), table_bytes(pairs) + PAIR_BYTES * pairs)

        return most_that_fit(cost, self.run.ledger.free - beside)

    def _fits(self, clusters: Clusters, most: float = math.inf, beside: int = 0) -> bool:
        return self.may_load and self._pairs(clusters) <= min(most, self._capacity(clusters.n, beside))

    def _load(self, clusters: Clusters, beside: Sequence[Accumulator] = ()) -> Passes[bool]:
        """Tally the quotient and offer its minimum cut. False if it had more pairs than expected."""
        quotient, pairs = self.quotient.merge(clusters), self._pairs(clusters)
        if clusters.n < self.quotient.n:
            # The vertices that stay single are those that the sample short-changed, so it undercounts their pairs.
            most = min(self._capacity(clusters.n, sum(one.nbytes for one in beside)), self.run.log.updates)
            pairs = min(most, 5 * pairs // 2)
        self.run.candidates.append(("loaded", quotient.n))
        loaded = yield from sample_evenly(self.run, quotient, pairs, pairs, "load the quotient", beside)
        with self.run.ledger.hold(loaded.pairs.nbytes + sum(one.nbytes for one in beside)):
            if not loaded.complete or offline.solver_bytes(quotient.n, len(loaded)) > self.run.ledger.free:
                return False
            solve_loaded(self.run, quotient, loaded, self.best)
        return True

    def _try_guess(self) -> Passes[Clusters | None]:
        """Merge as if λ were far under the limit, if the sample hints at that. Return the clusters if it proves so."""
        guess = self.certificate.guess()
        if not 0 <= guess < self.best.limit:
            return None
        clusters = self._merge(guess)
        with self._at_work():
            sighting = sight_light_cut(self.sample, clusters, self.run.chance.seed())
        if sighting is None or sighting.estimate > min(3 * guess, 0.6 * self.best.limit):
            return None
        if (
            self.may_load
            and not self._fits(clusters, max(_CHEAP_PAIRS, len(self.sample)))
            and sighting.estimate < guess / 2
        ):
            guess = max(guess // 2, int(2 * sighting.estimate))
            clusters = self._merge(guess)
        if self._fits(clusters) and (yield from self._load(clusters)):
            self.solved = self.best.limit <= guess
        else:
            merged = self.quotient.merge(clusters)
            halves = self.quotient.merge(Clusters(sighting.side.astype(np.int32), 2))
            counters = [Degrees(one.view, "count proposed cuts") for one in (merged, halves)]
            yield counters
            for one, degrees in zip((merged, halves), counters, strict=True):
                self.best.offer_lightest(degrees.sums, one, only_as_bound=not self.may_load)
        return clusters if self.best.limit <= guess else None

    def _try_expanders(self, degree: np.ndarray, rival: int) -> Passes[Clusters | None]:
        run, risk = self.run, self.run.chance.allot(1 / 8)
        with self._at_work():
            found = find_expanders(self.certificate, self.best.limit, risk, run.chance.rng())
        if found is None or 2 * found.clusters.n > rival:
            return None
        buckets = Buckets(self.quotient.view, found, degree, run.chance.rng())
        if buckets.nbytes > run.ledger.free:
            return None
        run.chance.spend(risk)
        loaded = found.clusters.n == 1
        if loaded or not self._fits(found.clusters, beside=buckets.nbytes):
            yield [buckets]
        else:
            loaded = yield from self._load(found.clusters, [buckets])
        with run.ledger.hold(buckets.nbytes):
            doubtful = buckets.doubtful()
        self.solved = loaded and not doubtful.any()
        clusters = found.clusters.without(doubtful)
        return clusters if clusters.n < rival else None
