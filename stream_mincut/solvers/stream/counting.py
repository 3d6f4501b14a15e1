"""Many trees searched on the same passes."""

from functools import partial

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.engine.scheduler import in_turns
from stream_mincut.engine.view import View
from stream_mincut.solvers.stream.cut_counters import StreamOracle
from stream_mincut.solvers.trees.range_counts import SampleGuide
from stream_mincut.solvers.trees.rooted import SpanningTree
from stream_mincut.solvers.trees.search import GLANCE_BYTES, LEAST_ROOM, LEAST_SCRATCH, TREE_BYTES, Best, Search

# A query costs about as much as six rows of each batch, so a pass with many more than these is slower than two passes.
_PASS_QUERIES, _QUERIES_A_VERTEX = 1 << 19, 1


def search_trees(
    run: Run, view: View, trees: list[SpanningTree], guide: SampleGuide | None, limit: int
) -> Passes[Best]:
    """The glances come first, since they lower the limit for the rest."""
    best = Best(limit)
    for glance in True, False:
        if alike := [tree for tree in trees if tree.glance == glance]:
            yield from _search_in_waves(run, view, alike, guide, best)
    return best


def _search_in_waves(
    run: Run, view: View, trees: list[SpanningTree], guide: SampleGuide | None, best: Best
) -> Passes[None]:
    """As many trees at once as fit. A quarter of the memory is left for work between passes and batches within them."""
    n, ledger = view.n, run.ledger
    scratch = max(ledger.free // 4, LEAST_SCRATCH * n, guide.bytes_at_work(n) if guide else 0)
    available = ledger.free - scratch
    most = available // ((GLANCE_BYTES if trees[0].glance else TREE_BYTES + LEAST_ROOM) * n)
    if most < 1:
        raise run.too_small()
    width = -(-len(trees) // -(-len(trees) // most))  # waves of equal size
    room = min(available // width - TREE_BYTES * n, 2 * scratch)

    def search_one(tree: SpanningTree, run: Run) -> Passes[None]:
        if run.is_inherited():
            return Search(StreamOracle(view), guide, best, run.ledger, room, scratch).tree(tree)
        oracle, queries = StreamOracle(view, room - 2 * LEAST_ROOM * n), _PASS_QUERIES // width + _QUERIES_A_VERTEX * n
        return Search(oracle, guide, best, run.ledger, room, scratch, queries).tree(tree)

    yield from in_turns(run, (partial(search_one, tree) for tree in trees), width)


def representatives(labels: Array, clusters: int) -> Array:
    chosen = np.empty(clusters, np.int32)
    chosen[labels[::-1]] = np.arange(len(labels) - 1, -1, -1)
    return chosen


def lift(tree: SpanningTree, labels: Array) -> SpanningTree:
    """A tree on clusters, extended to their vertices. A cut that splits no cluster crosses it no more often."""
    centre = representatives(labels, len(tree.u) + 1)
    others = np.flatnonzero(centre[labels] != np.arange(len(labels))).astype(np.int32)
    u, v = np.append(centre[tree.u], others), np.append(centre[tree.v], centre[labels[others]])
    return SpanningTree(u, v, np.zeros(len(u), np.float32) if len(others) else tree.known, tree.glance)
