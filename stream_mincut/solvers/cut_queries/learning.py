"""The route that learns every edge, and solves the graph in memory."""

import numpy as np

from stream_mincut.engine.accumulators.degrees import degrees_in
from stream_mincut.engine.run import Chance
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.cut_queries.bisection import Bisection
from stream_mincut.solvers.cut_queries.hidden import HiddenGraph, contradiction
from stream_mincut.solvers.cut_queries.thin_samples import weigh_side

_SPOT_CHECKS = 4
LAST_QUERIES = _SPOT_CHECKS + 1  # beside those of the bisection
_PRECISION = 1e-10  # of the value


def solve_by_learning(graph: HiddenGraph, bisection: Bisection, chance: Chance) -> Clusters | None:
    """Where rounding in heavy cuts may hide a lighter cut, returns clusters in which to look again."""
    n, pairs, rng = graph.n, bisection.learn(), chance.rng()
    degree = degrees_in(n, pairs)
    if np.abs(degree - graph.degree).max() > graph.slack:
        raise contradiction("the edges that they imply do not add up to the cuts around single vertices")
    learned = memory.from_edges(n, *pairs)
    cut = memory.min_cut(learned, seed=chance.seed(), failure_probability=chance.allot(1 / 2))
    assert cut is not None
    chance.spend(cut.failure_probability)
    for side in [cut.side, *(rng.random((_SPOT_CHECKS, n)) < 0.5)]:
        expected = int(pairs.weight[side[pairs.u] != side[pairs.v]].sum())
        if abs(weigh_side(graph.cuts, side) - expected) > graph.slack:
            raise contradiction("the edges that they imply give another weight to a cut")
    if graph.limit < 0 or n * graph.noise <= _PRECISION * graph.value:
        return None
    return Clusters(*memory.merge_connected(learned, graph.limit + n * graph.noise))
