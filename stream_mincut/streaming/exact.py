"""The exact minimum cut of a surveyed graph: sample and shrink until it can be loaded, or else search trees."""

import math
from collections.abc import Callable

import numpy as np

from sketches._jit import Array
from stream_mincut.offline.by_trees import cut_by_trees, sequential_bytes
from stream_mincut.oracles.range_counts import SampleGuide
from stream_mincut.passes.accumulator import Passes
from stream_mincut.passes.degrees import Degrees
from stream_mincut.passes.pairs import Pairs, pairs_in
from stream_mincut.passes.run import Run, too_small
from stream_mincut.passes.sample import Sample
from stream_mincut.streaming.components import find_components
from stream_mincut.streaming.counting import lift, representatives, search_trees
from stream_mincut.streaming.estimates import Profile, count_pairs
from stream_mincut.streaming.negative import NegativeSum, name_negative_pair
from stream_mincut.streaming.quotient import Incumbent, Quotient
from stream_mincut.streaming.sampling import sample_by_weight, sample_evenly
from stream_mincut.streaming.shrinking import Shrinking, solve_loaded
from stream_mincut.streaming.sizing import load_bytes
from stream_mincut.streaming.survey import Surveyed
from stream_mincut.trees.method import Stalled, solve_by_trees
from stream_mincut.trees.rooted import SpanningTree
from stream_mincut.trees.skeleton import CUT_EDGES, Skeleton, skeleton_of_graph, skeleton_of_sample, tilt_for

_ENOUGH_CUT_EDGES = 100  # in a skeleton. With fewer, merging vertices first is the better use of a sample
_MOST_SHRINKINGS = 64  # in a row; each halves the limit or the vertices
# Gives the trees their skeleton in place of a sample: called with the run, the graph and the limit.
Sparsifier = Callable[[Run, Surveyed, int], Passes[Skeleton]]


class _Stream:
    """The stream as a `trees.method.Problem`. Unless `trees_only`, the hunt for a skeleton often ends the run."""

    def __init__(self, run: Run, graph: Surveyed, trees_only: bool, sparsifier: Sparsifier | None) -> None:
        self.run, self.graph, self.trees_only, self.sparsifier = run, graph, trees_only, sparsifier
        self.quotient = Quotient.whole(graph.view)
        self.best = Incumbent(run.log.noise)
        self.best.offer_lightest(graph.degree, self.quotient, only_as_bound=trees_only)
        self.sample: Sample | None = graph.take_sample()
        self.degree: Array = graph.degree  # of the quotient
        self.theta: float | None = None  # for the sample, if it was drawn for packing
        self.guide: SampleGuide | None = None
        self.even_weights = True  # until vertices merge, or a sample at one rate disappoints
        self.lease = run.ledger.hold(0)
        self._charge()

    @property
    def limit(self) -> int:
        return self.best.limit

    def _charge(self) -> None:
        held = (one.pairs.nbytes for one in (self.sample, self.guide) if one is not None)
        self.lease.resize(self.quotient.nbytes + 2 * self.graph.n + self.degree.nbytes + sum(held))

    def skeleton(self, same_vertices: bool) -> Passes[Skeleton | None]:
        if self.sparsifier is not None:
            self.sample = None
            self._charge()
            return self._guide_by((yield from self.sparsifier(self.run, self.graph, self.limit)))
        passed_over = False
        for _ in range(_MOST_SHRINKINGS):
            ceiling, n = self.limit, self.quotient.n
            if self.sample is None:
                yield from self._draw()
            if self.limit < 0 or (not same_vertices and (yield from self._shrink(ceiling))):
                return None
            # A sample that changed the picture is followed by a better one, which is cheaper than searching its trees.
            outdated = not same_vertices and (2 * self.limit < ceiling or 2 * self.quotient.n < n)
            if (skeleton := self._use_sample(outdated)) is not None:
                return self._guide_by(skeleton._replace(passed_over=passed_over))
            passed_over = passed_over or self.theta is not None
        raise Stalled

    def _use_sample(self, outdated: bool) -> Skeleton | None:
        sample, self.sample = self.sample, None
        assert sample is not None
        self.profile, self.pairs = Profile.of(sample), count_pairs(sample, None, self.run.log.updates)
        if sample.complete:
            return skeleton_of_graph(sample.n, sample.pairs, self.limit, self.run.chance.rng())
        if self.theta is not None and not outdated:
            return skeleton_of_sample(sample, self.theta)
        self._charge()
        return None

    def _guide_by(self, skeleton: Skeleton) -> Skeleton:
        n = self.graph.n if self.trees_only else skeleton.n
        most = SampleGuide.pairs_in(n, self.run.ledger.budget // 5)
        self.guide = SampleGuide(skeleton.pairs, skeleton.capacity, min(most, 24 * n), self.run.chance.rng())
        if skeleton.n < n:
            centre, (u, v, weight) = representatives(self.quotient.labels, skeleton.n), self.guide.pairs
            self.guide.pairs = Pairs(centre[u], centre[v], weight)
        self._charge()
        return skeleton

    def _sample_size(self) -> int:
        """The most pairs that can be tallied, and then packed beside the trees that are drawn."""
        ledger = self.run.ledger
        room = ledger.free + (self.sample.pairs.nbytes if self.sample is not None else 0) - 96 * self.graph.n
        return pairs_in(max(0, min(room, (room - ledger.budget // 8) * 56 // 48)))

    def _shrink(self, ceiling: int) -> Passes[bool]:
        """True if that solved the problem."""
        run, sample = self.run, self.sample
        assert sample is not None
        if sample.n <= 3 and not self.trees_only:  # every cut is one vertex, and their degrees have been offered
            return True
        if sample.complete and self.trees_only:
            return False
        if sample.complete and load_bytes(sample.n, len(sample)) <= run.ledger.free + sample.pairs.nbytes:
            run.candidates.append(("loaded", sample.n))
            solve_loaded(run, self.quotient, sample, self.best)
            return True
        shrinking = Shrinking(run, self.quotient, self.best, may_load=not self.trees_only)
        clusters = yield from shrinking.clusters(sample, self.degree, ceiling)
        if shrinking.solved or self.limit < 0:
            return True
        del shrinking
        needless = self.trees_only and Profile.of(sample).size_at(self.limit / _ENOUGH_CUT_EDGES) <= self._sample_size()
        if clusters.n < sample.n and not needless:
            self.even_weights = self.even_weights and clusters.n > 0.9 * sample.n
            self.quotient, self.sample = self.quotient.merge(clusters), sample.relabel(*clusters)
            run.candidates.append(("merged", clusters.n))
            self._charge()
        return False

    def _draw(self) -> Passes[None]:
        """Take the sample that gives a cut of the limit's weight the most edges, up to what a skeleton needs."""
        run, quotient, profile, pairs = self.run, self.quotient, self.profile, self.pairs
        self.guide = None
        self._charge()
        size, finest = self._sample_size(), max(1, self.limit) / CUT_EDGES
        if size < 2 * quotient.n and size < pairs:
            raise too_small(run.ledger.budget, self.graph.n)
        degrees = Degrees(quotient.view)
        unit = profile.unit_for(0.6 * size, finest)
        even_unit = max(finest, profile.usual_weight * pairs / size)
        accounted = profile.total > 0.4 * float(self.degree.sum(dtype=np.float64)) * (
            1 if self.even_weights else math.inf
        )
        if pairs <= size and (pairs <= 4 * profile.size_at(finest) or not self.trees_only or pairs < 1 << 20):
            self.theta, draw = None, sample_evenly(run, quotient, pairs, pairs, "sample", [degrees])
        elif not len(profile.counts) or (accounted and even_unit <= 1.5 * unit):
            size = min(size, math.ceil(pairs * profile.usual_weight / even_unit))
            self.theta, draw = tilt_for(even_unit), sample_evenly(run, quotient, pairs, size, "sample", [degrees])
        else:
            self.theta, draw = tilt_for(unit), sample_by_weight(run, quotient, pairs, size, unit, profile, [degrees])
        self.sample = yield from draw
        self.degree = degrees.sums
        self._charge()
        self.best.offer_lightest(self.degree, quotient, only_as_bound=self.trees_only)

    def search(self, trees: list[SpanningTree]) -> Passes[None]:
        quotient, ledger = self.quotient, self.run.ledger
        self.even_weights = False  # if this search does not end the run, the next skeleton must be better
        with ledger.hold(0) as lifted:
            if self.trees_only and quotient.n < self.graph.n:
                trees = [lift(tree, quotient.labels) for tree in trees]
                lifted.resize(sum(tree.nbytes for tree in trees))
                quotient = Quotient.whole(self.graph.view)
            self.run.candidates.append((f"searched {len(trees)} tree{'s' * (len(trees) > 1)}", quotient.n))
            found = yield from search_trees(quotient.view, trees, self.guide, self.limit, ledger)
        if found.value is not None and found.side is not None:
            self.best.offer(found.value, found.side[quotient.labels])

    def solve_in_sequential_model(self) -> bool:
        """The paper's method with range counts in place of passes, if the whole graph is at hand and that fits."""
        run, sample = self.run, self.sample
        if sample is None or not sample.complete or sequential_bytes(sample.n, len(sample)) > run.ledger.free:
            return False
        found = cut_by_trees(sample.n, sample.pairs, self.limit, run.chance, run.ledger, run.threads)
        if found.value is not None and found.side is not None:
            self.best.offer(found.value, found.side)
        return True

    def narrow_to_component(self) -> Passes[None]:
        """A side of weight 0 may hold several components."""
        whole = Quotient.whole(self.graph.view)
        if self.sample is None or not self.sample.complete or self.sample.n < whole.n:
            self.sample = None
        self.guide = None
        self._charge()
        self.best.offer_component((yield from find_components(self.run, whole, self.sample)))


def minimum_cut(
    run: Run, graph: Surveyed, trees_only: bool = False, sequential: bool = False, sparsifier: Sparsifier | None = None
) -> Passes[Incumbent]:
    """A minimum cut, except with the probability that it adds to `run.chance.spent`. Uses up the graph's sample."""
    if not run.candidates:
        run.candidates.append(("surveyed", graph.n))
    run.live_pairs = round(len(graph.sample) / graph.sample.rate) if graph.sample.whole else None
    stream = _Stream(run, graph, trees_only, sparsifier)
    with stream.lease:
        try:
            if stream.limit >= 0 and not (sequential and stream.solve_in_sequential_model()):
                yield from solve_by_trees(stream, run.chance, run.ledger)
            if stream.best.value == 0 and not stream.best.is_component:
                yield from stream.narrow_to_component()
        except NegativeSum as found:
            raise (yield from name_negative_pair(run, graph.keys, graph.view, found)) from None
        except Stalled:
            raise too_small(run.ledger.budget, graph.n) from None
    return stream.best
