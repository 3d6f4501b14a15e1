"""The minimum cut of a surveyed graph as it is counted: sample and shrink until it can be loaded, or else search trees.

docs/how-it-works.md describes the steps, and `planner` decides their sizes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.degrees import Degrees
from stream_mincut.engine.accumulators.doubt import TOLERANCE, Doubt
from stream_mincut.engine.run import Run
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.gate import check_cut_of_pairs
from stream_mincut.solvers.memory.sequential_trees import cut_by_trees, sequential_bytes
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.components import join_components
from stream_mincut.solvers.stream.counting import lift, representatives, search_trees
from stream_mincut.solvers.stream.estimates import Outlook, Profile, misses_a_vertex
from stream_mincut.solvers.stream.incumbent import Incumbent, Survivors
from stream_mincut.solvers.stream.loading import collect_pairs, solve_by_flows, solve_loaded
from stream_mincut.solvers.stream.recounting import finer_digits
from stream_mincut.solvers.stream.sampling import sample_by_weight, sample_evenly
from stream_mincut.solvers.stream.shrinking import shrink
from stream_mincut.solvers.stream.surveyed import Surveyed
from stream_mincut.solvers.trees.method import Stalled, solve_by_trees
from stream_mincut.solvers.trees.range_counts import SampleGuide
from stream_mincut.solvers.trees.rooted import SpanningTree
from stream_mincut.solvers.trees.skeleton import Skeleton, skeleton_of_graph, skeleton_of_sample, tilt_for

# Gives the trees their skeleton in place of a sample: called with the run, the graph and the limit.
SkeletonSource = Callable[[Run, Surveyed, int], Passes[Skeleton]]


class Route(NamedTuple):
    """How the cut is to be found. By default, in the fewest passes."""

    trees_only: bool = False  # the search of trees must do the finding
    sequential: bool = False  # and may use range counts in place of passes
    sparsifier: SkeletonSource | None = None
    incumbent: Callable[[Doubt, bool], Incumbent] = Incumbent


def lightest_counted(run: Run, graph: Surveyed, route: Route) -> Passes[Incumbent]:
    """A minimum cut of the counted weights, except with the probability that it adds to `run.chance.spent`.

    Uses up the graph's sample. Raises NegativeSum.
    """
    if not _stays_in_memory(run, graph, route):
        graph.doubt = graph.doubt.for_passes(run.log.rounding)
    stream = _Stream(run, graph, route)
    with stream.lease:
        try:
            if stream.limit >= 0 and not (route.sequential and stream.solve_in_sequential_model()):
                yield from solve_by_trees(stream, run.chance, run.ledger, run.is_inherited)
            if stream.best.lacks_quotient and stream.limit < stream.merged_under:  # the trees lowered it
                yield from stream.skeleton(same_vertices=False)
        except Stalled:
            raise run.too_small() from None
        if stream.best.is_zero and not stream.best.is_component:  # such a side may hold several components
            yield from stream.find_component()
    return stream.best


def _stays_in_memory(run: Run, graph: Surveyed, route: Route) -> bool:
    n, pairs = graph.n, len(graph.sample)
    room = run.ledger.free - graph.view.nbytes - graph.doubt.nbytes - planner.STREAM_BYTES * n
    needed = (
        sequential_bytes(n, pairs) if route.trees_only else planner.load_bytes(n, pairs) - graph.sample.pairs.nbytes
    )
    return graph.sample.complete and needed <= room and (route.sequential or not route.trees_only)


class _Stream:
    """The stream as a `trees.method.Problem`. Unless `trees_only`, the hunt for a skeleton often ends the run."""

    def __init__(self, run: Run, graph: Surveyed, route: Route) -> None:
        self.run, self.graph, self.trees_only, self.sparsifier = run, graph, route.trees_only, route.sparsifier
        self.quotient = graph.whole
        self.degree: Array = graph.degree  # of the quotient, when its sample was drawn
        self.best = route.incumbent(graph.doubt, not route.trees_only)
        self.best.offer_lightest(graph.degree, self.quotient, only_as_bound=route.trees_only)
        self.merged_under = self.limit  # when a sample was last used for that
        self.sample: Sample | None = graph.take_sample(run.log.updates)
        self.theta: float | None = None  # for the sample, if it was drawn for packing
        self.guide: SampleGuide | None = None
        self.even_weights = True  # until vertices merge, or a sample at one rate disappoints
        self.searched = False  # and not ended the run, which shows that the skeleton was poor
        self.may_round = True  # rows, in a sample by weight, until the skeleton of such a sample has been poor
        self.by_weight = False  # the last sample
        self.may_collect = not route.trees_only  # until that has failed
        self.collected: list[Edges] = []  # all of the quotient's pairs, on their way to the flows
        self.lease = run.ledger.hold(0)
        self._charge()

    @property
    def limit(self) -> int:
        return self.best.limit

    def _charge(self) -> None:
        held = (one.pairs.nbytes for one in (self.sample, self.guide) if one is not None)
        arrays = self.quotient.nbytes + self.degree.nbytes + sum(one.nbytes for one in self.collected)
        self.lease.resize(2 * self.graph.n + sum(held) + arrays)

    def skeleton(self, same_vertices: bool) -> Passes[Skeleton | None]:
        """Sample and shrink, until that ends the search or no longer gains much. The last sample is the skeleton."""
        if self.sparsifier is not None:
            self._drop_samples()
            return self._guide_by((yield from self.sparsifier(self.run, self.graph, self.limit)))
        passed_over = False
        for _ in range(planner.MOST_SAMPLES):
            ceiling, n = self.limit, self.quotient.n
            if self.sample is None:
                if (yield from self._end_without_sample(same_vertices)):
                    return None
                yield from self._draw()
            if self.limit < 0 or (not same_vertices and (yield from self._shrink(ceiling))):
                return None
            outdated = not same_vertices and planner.is_outdated((ceiling, n), (self.limit, self.quotient.n))
            if (skeleton := self._use_sample(outdated, same_vertices)) is not None:
                self._leave_survivors(self._is_lost_in_rounding())
                return None if self.best.stopped_early else self._guide_by(skeleton._replace(passed_over=passed_over))
            passed_over = passed_over or self.theta is not None
        raise Stalled

    def _end_without_sample(self, same_vertices: bool) -> Passes[bool]:
        """Hand over to a finer unit, or collect the pairs for the flows, where that beats another sample."""
        if self._needs_finer_unit():
            self._leave_survivors(stopped_early=True)
            return True
        return not same_vertices and self._can_collect() and (yield from self._collect_and_solve())

    def _shrink(self, ceiling: int) -> Passes[bool]:
        """Merge what the sample allows. True if that solved the problem."""
        run, sample, quotient = self.run, self.sample, self.quotient
        assert sample is not None
        if self.trees_only and sample.complete:
            return False
        if not self.trees_only and (yield from self._solve_directly(sample)):
            return True
        clusters, solved = yield from shrink(
            run, quotient, sample, self.degree, self.best, ceiling, not self.trees_only
        )
        if solved or self.limit < 0:
            return True
        self.merged_under = self.limit
        if clusters.n < sample.n and not (self.trees_only and self._skeleton_fits(sample)):
            self.even_weights = self.even_weights and clusters.n > planner.EVEN_SHARE * sample.n
            self.quotient, self.sample = quotient.merge(clusters), sample.relabel(*clusters)
            run.candidates.append(("merged", clusters.n))
            self._charge()
        return False

    def _skeleton_fits(self, sample: Sample) -> bool:
        """Whether a good skeleton can be had without merging. Once one has failed to end the run, it cannot."""
        share = 1 if self.run.is_inherited() else 0 if self.searched else planner.TUNING.fill
        return planner.skeleton_fits(Profile.of(sample), self.limit, share * self._sample_size())

    def _solve_directly(self, sample: Sample) -> Passes[bool]:
        """The cases that need no certificate. True if this is one."""
        run, quotient, only_zero_is_lighter = self.run, self.quotient, self.limit == 0 and not self.run.is_inherited()
        if sample.n <= 3 and not self.best.keeps_ties:  # every cut is one vertex, whose degree has been offered
            self._leave_survivors()
        elif only_zero_is_lighter and self.graph.connected:
            pass
        elif sample.complete and planner.load_bytes(sample.n, len(sample)) <= run.ledger.free + sample.pairs.nbytes:
            run.candidates.append(("loaded", sample.n))
            solve_loaded(run, quotient, sample.pairs, self.best, self.graph.connected and not quotient.doubt.most)
        elif only_zero_is_lighter:
            self.best.offer_component((yield from join_components(run, quotient, sample, self.degree)).clusters)
        else:
            return False
        return True

    def _leave_survivors(self, stopped_early: bool = False) -> None:
        self.best.survivors = Survivors(Clusters(self.quotient.labels, self.quotient.n), self._weight())
        self.best.stopped_early = stopped_early

    def _is_lost_in_rounding(self) -> bool:
        """Trees would then only search the residue, which counters see and a skeleton lacks, and prove nothing."""
        if not self.trees_only:
            return self.best.value < self.best.margin
        return self.best.value < self.graph.doubt.most and self.run.log.refinable and not self.run.is_inherited()

    def _weight(self) -> float:
        return float(self.degree.sum(dtype=np.float64)) / 2

    def _needs_finer_unit(self) -> bool:
        """Whether a long search lies ahead in the log's own unit, which would have to be done again in a finer one."""
        run, n, doubt = self.run, self.quotient.n, self.quotient.doubt
        if not (self.best.margin and run.log.refinable and self.graph.parent is None) or run.is_inherited():
            return False
        digits = finer_digits(self._weight() + self.best.value, doubt, n, run.log.updates)
        fits = self.outlook.pairs <= planner.loadable_pairs(n, self._flow_room())
        return doubt.error > TOLERANCE * self.best.value and digits >= planner.LEAST_DIGITS and not fits

    def _use_sample(self, outdated: bool, same_vertices: bool) -> Skeleton | None:
        """Give up the sample: as a skeleton if it was drawn for that, and in any case as a forecast of the next."""
        sample, self.sample = self.sample, None
        assert sample is not None
        self.outlook = Outlook.of(sample, self.run.log.updates, self.run.caution)
        if self.even_weights and sample.whole and sample.n == len(self.degree) and not self.run.is_inherited():
            self.even_weights = not misses_a_vertex(sample, self.degree, self.outlook.profile.usual_weight)
        if not same_vertices and self._can_collect():
            self.collected = [sample.pairs] if sample.complete else []
        elif sample.complete:
            return skeleton_of_graph(sample.n, sample.pairs, self.limit, self.run.chance.rng())
        elif self.theta is not None and not outdated:
            return skeleton_of_sample(sample, self.theta)
        self._charge()
        return None

    def _flow_room(self) -> int:
        return self.run.ledger.free + self.lease.nbytes - self.quotient.nbytes - planner.STREAM_BYTES * self.graph.n

    def _can_collect(self) -> bool:
        fits = planner.can_collect(self.quotient.n, self.outlook, self._flow_room())
        return fits and self.may_collect and not self.run.is_inherited()

    def _collect_and_solve(self) -> Passes[bool]:
        """A quotient that is a little too large to load may still fit as flows need it. True if they solved it."""
        run, quotient, self.may_collect = self.run, self.quotient, False
        self._drop_samples()
        most = planner.flow_pairs(quotient.n, self._flow_room())
        held = self.collected or (yield from collect_pairs(run, quotient, self.outlook.pairs, most))
        self.collected = []
        self._charge()
        run.candidates += [("loaded", quotient.n)] * len(held)
        return bool(held) and solve_by_flows(run, quotient, held, self.best)

    def _drop_samples(self) -> None:
        self.sample = self.guide = None
        self._charge()

    def _sample_size(self) -> int:
        ledger, held = self.run.ledger, 0 if self.sample is None else self.sample.pairs.nbytes
        return planner.sample_size(self.graph.n, ledger.free + held, ledger.budget)

    def _draw(self) -> Passes[None]:
        """Take the sample that gives a cut of the limit's weight the most edges, up to what a skeleton needs."""
        run, quotient, outlook = self.run, self.quotient, self.outlook
        self._drop_samples()
        volume = 2 * self._weight() if self.even_weights else None
        tuning = planner.FORMAT_1_TUNING if run.is_inherited() else planner.TUNING
        plan = planner.plan_sample(
            quotient.n, outlook, self._sample_size(), self.limit, volume, self.trees_only, tuning
        )
        if plan is None:
            raise run.too_small()
        degrees, self.by_weight = Degrees(quotient.view), plan.by_weight
        if plan.by_weight:
            assert plan.unit is not None
            self.sample = yield from sample_by_weight(
                run, quotient, outlook, plan.size, plan.unit, [degrees], self.may_round
            )
        else:
            self.sample = yield from sample_evenly(run, quotient, outlook.pairs, plan.size, "sample", [degrees])
        self.theta, self.degree = plan.steepening * tilt_for(plan.unit) if plan.unit else None, degrees.sums
        self._charge()
        self.best.offer_lightest(self.degree, quotient, only_as_bound=self.trees_only)

    def _guide_by(self, skeleton: Skeleton) -> Skeleton:
        n = self.graph.n if self.trees_only else skeleton.n
        most = planner.guide_size(n, self.run.ledger.budget)
        self.guide = SampleGuide(skeleton.pairs, skeleton.capacity, most, self.run.chance.rng())
        if skeleton.n < n:
            centre, (u, v, weight) = representatives(self.quotient.labels, skeleton.n), self.guide.pairs
            self.guide.pairs = Edges(centre[u], centre[v], weight)
        self._charge()
        return skeleton

    def search(self, trees: list[SpanningTree]) -> Passes[None]:
        run, quotient = self.run, self.quotient
        self.even_weights, self.searched = False, True  # if the run goes on, the next skeleton must be better
        self.may_round = self.may_round and not (self.by_weight or run.is_inherited())
        with run.ledger.hold(0) as lifted:
            if self.trees_only and quotient.n < self.graph.n:
                trees = [lift(tree, quotient.labels) for tree in trees]
                lifted.resize(sum(tree.nbytes for tree in trees))
                quotient = self.graph.whole
            run.candidates.append((f"searched {len(trees)} tree{'s' * (len(trees) > 1)}", quotient.n))
            found = yield from search_trees(run, quotient.view, trees, self.guide, self.limit)
        if found.value is not None and found.side is not None:
            self.best.offer(found.value, found.side[quotient.labels])

    def solve_in_sequential_model(self) -> bool:
        """The paper's method with range counts in place of passes, if the whole graph is at hand and that fits."""
        run, sample = self.run, self.sample
        if sample is None or not sample.complete or sequential_bytes(sample.n, len(sample)) > run.ledger.free:
            return False
        found = cut_by_trees(sample.n, sample.pairs, self.limit, run.chance, run.ledger, run.threads)
        if found.value is not None and found.side is not None:
            check_cut_of_pairs(found.side, found.value, *sample.pairs)
            self.best.offer(found.value, found.side)
        return True

    def find_component(self) -> Passes[None]:
        sample, whole = self.sample, self.graph.whole
        if sample is None or sample.n < whole.n or (self.run.is_inherited() and not sample.complete):
            self.sample = sample = None
        self.guide = None
        self._charge()
        self.best.offer_component((yield from join_components(self.run, whole, sample, self.graph.degree)).clusters)
