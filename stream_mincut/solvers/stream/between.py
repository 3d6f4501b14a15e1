"""The minimum cut between two sets of a surveyed graph: sample and merge until the quotient can be loaded.

`roles` is 1 on the set A, −1 on the set B and 0 elsewhere. The cut that has to survive is the minimum one whose side
of A is smallest. In every quotient A is in vertex 0 and B in vertex 1. docs/between.md describes the steps.
"""

import math
from dataclasses import replace

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.pair_lists import components_of
from stream_mincut.engine.run import Run
from stream_mincut.engine.sample import Sample
from stream_mincut.errors import BudgetError, InternalError
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.contraction.residual import ResidualCertificate, Rung, terminal_roles
from stream_mincut.solvers.gate import check_cut_of_pairs
from stream_mincut.solvers.memory.separation import Separation
from stream_mincut.solvers.stream import between_planner, planner
from stream_mincut.solvers.stream.components import join_components
from stream_mincut.solvers.stream.counting import representatives
from stream_mincut.solvers.stream.estimates import Outlook, Profile, count_pairs, most_pairs
from stream_mincut.solvers.stream.incumbent import Incumbent, Survivors
from stream_mincut.solvers.stream.landmarks import Landmarks, Proposal
from stream_mincut.solvers.stream.quotient import Quotient
from stream_mincut.solvers.stream.recounting import finer_digits
from stream_mincut.solvers.stream.sampling import sample_by_weight, sample_evenly
from stream_mincut.solvers.stream.surveyed import Surveyed


class Unsettled(BudgetError):
    """The quotient cannot be made to fit. The minimum cut is from `lower` to `upper`, in the log's own weights."""

    def __init__(self, message: str, needed_bytes: int = 0, lower: float = 0, upper: float = math.inf) -> None:
        super().__init__(message, needed_bytes)
        self.lower, self.upper = lower, upper

    @classmethod
    def of(cls, run: Run, lower: float, upper: float, when: str = "") -> "Unsettled":
        refusal = run.too_small()
        finding = f"The minimum cut between the terminals{when} is at least {lower} and at most {upper}"
        return cls(f"{refusal} {finding}.", refusal.needed_bytes, lower, upper)


def lightest_between(run: Run, graph: Surveyed, roles: Array) -> Passes[Incumbent]:
    """A minimum cut of the counted weights by A's side, except with the probability that it adds to `chance.spent`.

    Uses up the graph's sample. Raises NegativeSum and Unsettled.
    """
    sample = graph.take_sample(run.log.updates)
    if sample.complete and planner.load_bytes(graph.n, len(sample)) <= run.ledger.free:
        best = Incumbent(graph.doubt)
        with run.ledger.hold(sample.pairs.nbytes):
            _solve_loaded(run, graph.whole, sample.pairs, roles, best)
        return best
    graph.doubt = graph.doubt.for_passes(run.log.rounding)
    search = _Search(run, graph, roles, sample)
    del sample
    with search.lease:
        yield from search.finish()
    return search.best


def _solve_loaded(run: Run, quotient: Quotient, pairs: Edges, roles: Array, best: Incumbent) -> None:
    """Offer the minimum cut of a quotient whose pairs are all known."""
    run.candidates.append(("loaded", quotient.n))
    with memory.metered(run.ledger, quotient.n):
        flow = Separation(pairs, roles, run.threads)
        side = flow.side()
        check_cut_of_pairs(side, flow.value, *pairs)
        if not np.array_equal(side[roles != 0], roles[roles != 0] > 0):
            raise InternalError(f"a cut of {flow.value} does not part the terminals")
        best.offer(flow.value, side[quotient.labels], only_as_bound=True)
        if best.margin and best.limit >= 0:
            labels, count = flow.clusters(best.limit + 1) or (side.astype(np.int32), 2)
            del flow
            joined, count = components_of(count, pairs.select(pairs.weight > best.limit).relabel(labels))
            labels = joined[labels]
            weight = float(pairs.weight.sum(where=labels[pairs.u] != labels[pairs.v]))
            best.survivors = Survivors(Clusters(labels[quotient.labels], count), weight)


class _Search:
    """A quotient that keeps the cut, the last sample of it, and what is known of the cut's weight."""

    def __init__(self, run: Run, graph: Surveyed, roles: Array, sample: Sample) -> None:
        self.run, self.graph, self.best = run, graph, Incumbent(graph.doubt)
        self.lease = run.ledger.hold(0)
        others = np.cumsum(roles == 0, dtype=np.int32)
        clusters = Clusters(np.where(roles, roles < 0, others + 1).astype(np.int32), int(others[-1]) + 2)
        self.quotient = graph.whole.merge(clusters)
        self.volume = float(graph.degree.sum(dtype=np.float64))  # the sum of the degrees, at the last sample
        self.sampled_vertices = graph.n  # at that time
        self.saw_the_weight = False  # the last sample, so that what it suggests is worth a pass
        self.proposal = self.quotient.labels == 0  # the side that the last sample favoured
        # The edges inside a set count in its degrees, so their sum is a cut only for a single vertex.
        degrees = [sum(np.maximum(graph.degree[roles == role], 0).tolist()) for role in (1, -1)]
        self.lower, self.ceiling = 0, min(*degrees, 2**63 - 1) + 2 * self.best.margin
        for role, side in (-1, roles >= 0), (1, roles > 0):
            if len(terminal := np.flatnonzero(roles == role)) == 1:
                self.best.offer(int(graph.degree[terminal[0]]), side, only_as_bound=True)
        self._certify(sample, Edges.empty())
        self.certificate.contract(clusters)
        self._charge()

    @property
    def limit(self) -> int:
        """At least the cut's counted weight. Ties are kept, so that the side does not depend on the seed."""
        return min(self.ceiling, max(0, self.best.limit))

    def finish(self) -> Passes[None]:
        run, idle = self.run, 0
        for turn in range(between_planner.MOST_SAMPLES):
            before = self.quotient.n, self.limit - self.lower
            if turn and not (yield from self._draw(turn, idle)):
                break
            if self.best.is_zero:
                return (yield from self._find_component())
            if (yield from self._shrink(is_first=not turn)):
                return
            if self._needs_finer_unit():
                self.best.survivors = Survivors(Clusters(self.quotient.labels, self.quotient.n), self.volume / 2)
                self.best.stopped_early = True
                return
            gained = between_planner.has_gained(before, (self.quotient.n, self.limit - self.lower))
            if (idle := 0 if gained or not turn else idle + 1) == between_planner.MOST_IDLE_SAMPLES:
                break
        doubt, finer = self.graph.doubt, self.graph.view.finer
        error = math.ceil(doubt.most + doubt.relative * self.limit)
        upper = min(self.ceiling, self.best.value) + error
        raise Unsettled.of(run, run.log.weight(max(0, self.lower - error), finer), run.log.weight(upper, finer))

    def _certify(self, sample: Sample, known: Edges) -> None:
        """Take a new sample, thinned to what a flow has room for."""
        run = self.run
        room = run.ledger.free + self.lease.nbytes - self._vertex_bytes()
        if (most := between_planner.certified_pairs(sample.n, room) - len(known.u)) < len(sample):
            sample = sample.thin(max(0, most), run.chance.rng())
        weight = Profile.of(sample).total + float(known.weight.sum())
        self.saw_the_weight = between_planner.saw_the_weight(weight, self.volume)
        self.risk = run.chance.allot(1 / 4)
        self.certificate = ResidualCertificate(sample, known, self.risk, run.threads)
        self._charge()

    def _vertex_bytes(self) -> int:
        return self.quotient.nbytes + planner.SHRINKING_BYTES * self.graph.n

    def _charge(self) -> None:
        self.lease.resize(self._vertex_bytes() + self.certificate.nbytes)

    def _shrink(self, is_first: bool) -> Passes[bool]:
        """Merge under one tilt after another, and load the quotient once it fits. True if that found the cut."""
        run, before = self.run, self.quotient.n
        for place, rung in enumerate(self.certificate.rungs()):
            if place and self._pairs() <= min(planner.CHEAP_PAIRS, self._loadable(self.quotient.n)):
                break
            n = self.quotient.n
            guess, clusters = self._merge(rung, leads=not place)
            if guess < self.limit:
                if clusters is not None and (yield from self._load(clusters)) and self.best.limit <= guess:
                    run.chance.spend(self.risk)
                    return True
            elif clusters is not None and clusters.n < n:
                self.quotient = self.quotient.merge(clusters)
                self.certificate.contract(clusters)
                self._charge()
            if is_first and guess >= self.limit and not between_planner.has_gained((n, 0), (self.quotient.n, 0)):
                break  # the next sample, with the terminals' pairs, is a better buy than more flows in this one
        if self.quotient.n < before:
            run.chance.spend(self.risk)
            run.candidates.append(("merged", self.quotient.n))
        if self.quotient.n == 2 and np.array_equal(self.best.side, self.quotient.labels == 0):
            self.best.survivors = Survivors(Clusters(self.quotient.labels, 2), 0.0)
            return True
        if is_first and not between_planner.is_worth_loading(self.quotient.n, self._pairs()):
            return False
        return (yield from self._load())

    def _merge(self, rung: Rung, leads: bool) -> tuple[int, Clusters | None]:
        """One flow. Returns a limit and the clusters under it. The flow that `leads` may guess one below ours."""
        limit = self.limit
        with memory.metered(self.run.ledger, self.quotient.n):
            flow = self.certificate.flow(rung, limit)
            self.lower = max(self.lower, min(limit, flow.lower_bound))
            if leads:
                self.proposal = flow.side[self.quotient.labels]
                if self.saw_the_weight:
                    sighted = self.certificate.pairs_across(flow.side)[1] + self.best.margin
                    limit = between_planner.guessed_limit(limit, flow.lower_bound, sighted, flow.guess())
            return limit, flow.merge(limit)

    def _pairs(self, clusters: Clusters | None = None) -> int:
        """A likely upper bound on the pairs between clusters of the quotient."""
        sample, known, rows = self.certificate.sample, self.certificate.known, self.run.log.updates
        n = sample.n if clusters is None else clusters.n
        return min(most_pairs(n, rows), count_pairs(sample, clusters, rows, self.run.caution) + len(known.u))

    def _loadable(self, n: int) -> int:
        return planner.loadable_pairs(n, self.run.ledger.free)

    def _load(self, guessed: Clusters | None = None) -> Passes[bool]:
        """Tally the quotient, or one that is merged further, and offer its cut. False if it does not fit."""
        run, pairs = self.run, self._pairs(guessed)
        quotient = self.quotient if guessed is None else self.quotient.merge(guessed)
        if pairs > self._loadable(quotient.n):
            return False
        if quotient.n < self.graph.n:
            pairs = planner.quotient_capacity(quotient.n, pairs, run.log.updates, run.ledger.free)
        pairs = max(1, pairs)
        loaded = yield from sample_evenly(run, quotient, pairs, pairs, "load the quotient")
        if not loaded.complete or planner.load_bytes(quotient.n, len(loaded)) > run.ledger.free:
            return False
        with run.ledger.hold(loaded.pairs.nbytes):
            _solve_loaded(run, quotient, loaded.pairs, terminal_roles(quotient.n), self.best)
        return True

    def _proposals(self, size: int) -> list[Proposal]:
        """The best side so far and the last sample's, as far as the quotient has them."""
        n, proposals = self.quotient.n, list[Proposal]()
        for mask in filter(len, (self.best.side, self.proposal)):
            side = np.zeros(n, np.bool_)
            side[self.quotient.labels] = mask
            side[:2] = True, False
            if 1 < np.count_nonzero(side) < n - 1 and not any(np.array_equal(side, one.side) for one in proposals):
                crossing = self.certificate.pairs_across(side)[0]
                proposals.append(Proposal(side, between_planner.crossing_capacity(n, crossing, size)))
        return proposals

    def _draw(self, turn: int, idle: int) -> Passes[bool]:
        """A new sample, in whose last pass the landmarks are tallied. False if there is no room for one."""
        run, quotient, n = self.run, self.quotient, self.quotient.n
        size = between_planner.certified_pairs(n, run.ledger.free + self.certificate.nbytes)
        landmarks = Landmarks(run, quotient, self._proposals(size))
        outlook = Outlook.of(self.certificate.sample, run.log.updates, run.caution)
        outlook = outlook._replace(pairs=self._pairs())
        is_even = not idle and n > planner.EVEN_SHARE * self.sampled_vertices
        self.certificate = ResidualCertificate(Sample.nothing(n), Edges.empty(), self.risk)
        self._charge()
        size = between_planner.sample_size(n, turn, size - landmarks.most_pairs, run.ledger.free - landmarks.nbytes)
        if (plan := planner.plan_sample(n, outlook, size, 0, self.volume if is_even else None, False)) is None:
            return False
        beside = landmarks.accumulators
        if plan.by_weight and plan.unit:
            sample = yield from sample_by_weight(run, quotient, outlook, plan.size, plan.unit, beside, not idle)
        else:
            sample = yield from sample_evenly(run, quotient, outlook.pairs, plan.size, "sample", beside)
        with run.ledger.hold(landmarks.nbytes + 2 * sample.pairs.nbytes):
            landmarks.offer_cuts(self.best)
            known, sample = landmarks.take(), sample.select(~landmarks.covers(sample.pairs))
        self.volume = float(landmarks.degrees.sums.sum(dtype=np.float64))
        self.sampled_vertices = n
        self._certify(sample, known)
        return True

    def _find_component(self) -> Passes[None]:
        """No edge leaves the best side, but it may hold more than what A reaches."""
        sample = self.certificate.sample
        self.certificate = ResidualCertificate(Sample.nothing(sample.n), self.certificate.known, self.risk)
        sample = replace(sample, pairs=Edges.join([sample.pairs, self.certificate.known]), rate=min(sample.rate, 0.5))
        self.lease.resize(self._vertex_bytes() + sample.pairs.nbytes + self.certificate.nbytes)
        unknown = np.full(sample.n, 2.0**62)  # the degrees, which only size tables
        labels = (yield from join_components(self.run, self.quotient, sample, unknown)).clusters.labels
        a, b = representatives(self.quotient.labels, sample.n)[:2]
        if labels[a] != labels[b]:
            self.best.offer(0, labels == labels[a])

    def _needs_finer_unit(self) -> bool:
        """Whether the cut is lost in the rounding, and the quotient could be counted in a finer unit."""
        run, best, quotient = self.run, self.best, self.quotient
        if not (best.value < best.margin and run.log.refinable and quotient.n < self.graph.n):
            return False
        return finer_digits(self.volume / 2, quotient.doubt, quotient.n, run.log.updates) >= planner.LEAST_DIGITS
