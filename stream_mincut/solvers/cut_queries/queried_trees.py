"""The paper's method in the cut-query model: bisection draws the skeletons, and the function answers the search."""

import math
from collections.abc import Callable

from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.run import Chance
from stream_mincut.engine.scheduler import without_passes
from stream_mincut.solvers.cut_queries.bisection import Bisection
from stream_mincut.solvers.cut_queries.hidden import HiddenGraph, contradiction
from stream_mincut.solvers.cut_queries.range_cuts import QueryOracle, RangeCuts
from stream_mincut.solvers.cut_queries.thin_samples import weigh_side
from stream_mincut.solvers.trees.method import solve_by_trees
from stream_mincut.solvers.trees.range_counts import SampleGuide
from stream_mincut.solvers.trees.rooted import SpanningTree
from stream_mincut.solvers.trees.search import Best, Search
from stream_mincut.solvers.trees.skeleton import CUT_EDGES, Skeleton, skeleton_of_graph, skeleton_of_sample

_ROOM = 4096  # bytes a vertex for a search: enough that no round waits for memory
_GUIDE_PAIRS = 24  # a vertex
_REACH = 2.9  # the skeleton's capacity in a cut that most trees cross thrice, over the packing's value at its best
_SURPLUS = 1.1  # cut edges beyond what endless trees would need, which keeps the trees to a few dozen
_TILT = 0.8  # of the tilt that is best for endless trees: a few dozen are fewer with less
_GROWTH = 1.5  # from one skeleton to the next


class Costly(Exception):
    """Another route has become the better one."""


def skeleton_plan(graph: HiddenGraph, failure_probability: float) -> tuple[float, float]:
    """The sampled edges that a cut at the limit should have, and θ times the weight that each stands for.

    A packing's value is at most the limit, and at most the total weight over n − 1. A cut of K sampled edges has x
    times its share with probability about exp(−K(x ln x − x + 1)), and θ = (x − 1) / unit is the tilt that shows it.
    """
    x = _REACH * min(1.0, max(0.5, graph.total / ((graph.n - 1) * max(1, graph.limit))))
    edges = _SURPLUS * math.log(4 / failure_probability) / (x * math.log(x) - x + 1)
    return min(edges, CUT_EDGES), _TILT * (x - 1)


class _Queried:
    def __init__(
        self, graph: HiddenGraph, bisection: Bisection, ask: RangeCuts, chance: Chance, approve: Callable[[float], None]
    ) -> None:
        self.graph, self.bisection, self.ask, self.chance, self.approve = graph, bisection, ask, chance, approve
        self.growth, self.first = 1.0, True

    @property
    def limit(self) -> int:
        return self.graph.limit

    def skeleton(self, same_vertices: bool) -> Passes[Skeleton]:
        yield from ()
        n, (edges, tilt) = self.graph.n, skeleton_plan(self.graph, self.chance.limit)
        if self.bisection.complete:
            skeleton = skeleton_of_graph(n, self.bisection.known(), self.limit, self.chance.rng())
        else:
            unit = max(1, self.limit) / (edges * self.growth)
            self.approve(unit)
            # Blind draws may starve a part of the graph that hangs on a few heavy pairs.
            sample = self.bisection.sample(unit, self.ask if self.first else None)
            self.first = False
            skeleton = skeleton_of_sample(sample, tilt / unit)
            self.growth = min(_GROWTH * self.growth, CUT_EDGES / edges)
        self.guide = SampleGuide(skeleton.pairs, skeleton.capacity, _GUIDE_PAIRS * n, self.chance.rng())
        return skeleton

    def search(self, trees: list[SpanningTree]) -> Passes[None]:
        room = _ROOM * self.graph.n
        for tree in trees:
            best = Best(self.limit)
            yield from Search(QueryOracle(self.ask), self.guide, best, Ledger(room), room, room).tree(tree)
            if best.side is None or best.value is None:
                continue
            if abs(weigh_side(self.ask, best.side) - best.value) > self.graph.slack:
                raise contradiction("a cut's weight differs from what the cuts around its parts imply")


def solve_by_queried_trees(
    graph: HiddenGraph, bisection: Bisection, ask: RangeCuts, chance: Chance, approve: Callable[[float], None]
) -> None:
    """`approve` hears the unit of each skeleton before it is drawn. It and `ask` may raise Costly. Raises Stalled."""
    without_passes(
        solve_by_trees(_Queried(graph, bisection, ask, chance, approve), chance, Ledger(_ROOM * graph.n * 4))
    )
