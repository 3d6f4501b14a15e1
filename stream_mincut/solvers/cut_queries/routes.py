"""Chooses between learning, contraction and trees, and holds the cap on queries.

The cap is an invariant: the queries so far, and the most that learning the present quotient could still take, are
together at most n(n − 1). A step that would break it gives way to learning.
"""

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.run import Chance
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Certificate, Clusters
from stream_mincut.solvers.contraction.expanders import find_expanders
from stream_mincut.solvers.cut_queries.bisection import Bisection, most_queries
from stream_mincut.solvers.cut_queries.function import CutFunction
from stream_mincut.solvers.cut_queries.hidden import HiddenGraph, Lightest
from stream_mincut.solvers.cut_queries.learning import LAST_QUERIES, solve_by_learning
from stream_mincut.solvers.cut_queries.queried_trees import Costly, skeleton_plan, solve_by_queried_trees
from stream_mincut.solvers.cut_queries.thin_samples import BUCKETS_A_STRAY, order_by, propose_cuts, without_strays
from stream_mincut.solvers.trees.method import Stalled

# Mean degrees of a sample: enough to show communities, and enough for a random one to show a spectral gap.
_THIN_DEGREE, _EXPANDING_DEGREE = 16, 32
_HEAVY = 4  # a mean degree of this many times the limit makes contraction cheaper than a skeleton
_FEWER_VERTICES, _LESS_WEIGHT = 0.8, 0.6  # a merge must leave at most one of these shares, as it costs the splits
_FINER = 16  # a second look at rounded answers must cut their noise by this factor
_BLIND_DEGREE = 64  # a sample that still merges nothing may have missed heavy pairs, so denser ones follow darts
_SPLITS_SHARE = 4  # a bisection with under this many pairs left for each of its splits is too far on to start again
_SEARCH_QUERIES = 110  # a vertex, over all trees, as measured on dense regular graphs


class _Heavy(Exception):
    """The limit has fallen so far that contraction should come first."""


class Routes:
    def __init__(self, function: CutFunction, chance: Chance, trees_only: bool) -> None:
        self._function, self._chance, self._trees_only = function, chance, trees_only
        self._cap = function.n * (function.n - 1)
        self._graph = HiddenGraph(function, Clusters.singletons(function.n))
        self.steps: list[tuple[str, int]] = []  # each route taken, and the vertices that it began with

    def solve(self) -> Lightest:
        clusters: Clusters | None = None
        while self._graph.n > 3 and self._graph.limit >= 0:  # every cut of three vertices is around one of them
            self._bisection, self._before = Bisection(self._graph, self._chance.rng()), self._function.queries
            try:
                clusters = self._contract_or_search()
            except (Costly, Stalled):
                self.steps.append(("learn", self._graph.n))
                clusters = solve_by_learning(self._graph, self._bisection, self._chance)
                if clusters is not None and _FINER * self._weight_between(clusters) > self._graph.total:
                    clusters = None
            if clusters is None or clusters.n < 2:
                break
            self._graph = self._graph.quotient(clusters)
        return self._graph.lightest

    def _contract_or_search(self) -> Clusters | None:
        """Clusters to go on with, or None once the minimum cut is known."""
        self._may_reorder = True
        while self._graph.limit >= 0:
            clusters, graph = self._contract(), self._graph
            if clusters is not None:
                self._afford(most_queries(clusters.n) - self._bisection.most_left())
                self.steps.append(("contract", graph.n))
                return clusters
            if graph.limit < 0:
                break
            self._tried = graph.limit
            try:
                self._approve_skeleton(max(1, graph.limit) / skeleton_plan(graph, self._chance.limit)[0])
                self.steps.append(("trees", graph.n))
                solve_by_queried_trees(graph, self._bisection, self._ask, self._chance, self._approve_skeleton)
            except _Heavy:
                continue
            if not (graph.noise and self._newly_heavy()):  # rounding in heavy cuts may hide a lighter one
                break
        return None

    def _heavy(self) -> bool:
        return 2 * self._graph.total > _HEAVY * self._graph.n * self._graph.limit

    def _newly_heavy(self) -> bool:
        return self._heavy() and 2 * self._graph.limit < self._tried

    def _contract(self) -> Clusters | None:
        """Try ever denser samples, for as long as they are thinner than a skeleton."""
        chance, degree = self._chance, _THIN_DEGREE
        while True:
            graph = self._graph
            unit = 2 * graph.total / (graph.n * degree)
            self._compare_with_learning(self._bisection.sample_queries(unit))
            sample = self._bisection.sample(unit, self._ask if degree <= _BLIND_DEGREE else None)
            graph.spot_check(self._ask, chance.rng())
            communities = propose_cuts(graph, self._ask, sample, chance.rng())
            if graph.limit < 0:
                return None
            may_merge = self._heavy() or not self._trees_only
            if may_merge and (clusters := self._merge(sample, degree >= _EXPANDING_DEGREE)) is not None:
                return clusters
            if communities is not None:
                self._reorder(communities, sample)
            degree *= 2
            thinner = self._heavy() and unit * skeleton_plan(graph, chance.limit)[0] > 4 * graph.limit
            if self._bisection.complete or not (thinner or (degree <= _EXPANDING_DEGREE and not self._trees_only)):
                return None

    def _merge(self, sample: Sample, may_expand: bool) -> Clusters | None:
        """The clusters that the known edges prove, or else the sample, if they are worth going on with."""
        graph, chance = self._graph, self._chance
        known = memory.from_edges(graph.n, *self._bisection.known())
        if self._pays(clusters := Clusters(*memory.merge_connected(known, graph.limit + 1)), sample):
            return clusters
        risk = chance.allot(1 / 8)
        certificate = Certificate(sample, graph.total, risk / 2)
        clusters = certificate.merge(graph.limit)
        stuck = not self._trees_only and may_expand and 2 * clusters.n > graph.n
        if stuck and (expanders := find_expanders(certificate, graph.limit, risk / 2, chance.rng())):
            self._compare_with_learning(BUCKETS_A_STRAY * int(expanders.strays[expanders.clusters.labels].sum()))
            other = without_strays(graph, self._ask, expanders, chance.rng())
            clusters = min(clusters, other, key=lambda choice: choice.n)
        if not self._pays(clusters, sample):
            return None
        chance.spend(risk)
        return clusters

    def _reorder(self, communities: Clusters, sample: Sample) -> None:
        """Start the bisection again with each community as a range, which makes its cells dense or empty."""
        graph, bisection = self._graph, self._bisection
        loses_little = _SPLITS_SHARE * bisection.splits < bisection.most_left() and np.median(sample.chances()) < 0.5
        if self._may_reorder and loses_little:
            self._compare_with_learning(bisection.sample_queries(sample.unit / 2))
            self._afford(most_queries(graph.n) - bisection.most_left())
            order = order_by(communities, sample, self._chance.rng())
            self._graph, self._may_reorder = graph.quotient(order), False
            self._bisection = bisection.reordered(self._graph, order.labels)

    def _pays(self, clusters: Clusters, sample: Sample) -> bool:
        between = clusters.labels[sample.pairs.u] != clusters.labels[sample.pairs.v]
        stands_for = sample.pairs.weight / sample.chances()
        left = stands_for[between].sum() + max(0.0, self._graph.total - stands_for.sum())
        lighter = clusters.n < self._graph.n and left <= _LESS_WEIGHT * self._graph.total
        return bool(lighter or clusters.n <= _FEWER_VERTICES * self._graph.n)

    def _weight_between(self, clusters: Clusters) -> int:
        return int(self._bisection.known().relabel(clusters.labels).weight.sum())

    def _approve_skeleton(self, unit: float) -> None:
        if self._newly_heavy():
            raise _Heavy
        self._compare_with_learning(self._bisection.sample_queries(unit) + _SEARCH_QUERIES * self._graph.n)

    def _compare_with_learning(self, queries: float) -> None:
        """Learn if that is cheaper than the next step, or than all that has gone to other routes on this quotient."""
        elsewhere = self._function.queries - self._before - self._bisection.splits
        if not self._trees_only and self._bisection.likely_left() <= max(queries, elsewhere):
            raise Costly

    def _afford(self, queries: int) -> None:
        if self._trees_only:
            return
        if self._function.queries + queries + self._bisection.most_left() + LAST_QUERIES > self._cap:
            raise Costly

    def _ask(self, position: Array, low: Array, high: Array, toggle: Array | None = None) -> Array:
        self._afford(len(low))
        return self._graph.cuts(position, low, high, toggle)
