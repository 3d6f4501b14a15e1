"""The paper's schema: the lightest cut that crosses a tree at most twice, by batches of cut queries alone."""

from dataclasses import dataclass

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.ledger import Lease, Ledger
from stream_mincut.solvers.trees import interest, monge
from stream_mincut.solvers.trees.oracle import QUERY_BYTES, Guide, Oracle
from stream_mincut.solvers.trees.pairing import MARK_BYTES, Slice, instances_of
from stream_mincut.solvers.trees.rooted import SpanningTree, Tree, root_tree

TREE_BYTES = 32  # a vertex: the rooted tree, its edges' cuts and the oracle's index
LEAST_ROOM = 96  # bytes a vertex: the searches for interest, or the largest instance, and a round of queries on them
LEAST_SCRATCH = 256  # bytes a vertex: the marks of the largest instance
GLANCE_BYTES = TREE_BYTES + QUERY_BYTES  # a vertex: all that a glance takes
_END_BYTES = 8  # the part of a query that is not the oracle's answer


@dataclass
class Best:
    """The lightest cut so far. Only cuts of at most `limit` are still wanted."""

    limit: int
    value: int | None = None
    side: Array | None = None

    def offer(self, value: int, tree: Tree, *edges: int) -> None:
        if value <= self.limit:
            self.limit, self.value, self.side = value - 1, value, tree.side(*edges)


def _subtrees(tree: Tree) -> Array:
    return np.array([tree.first[:-1], np.arange(1, tree.n)], np.int32)


@dataclass
class Search:
    """The search of one tree at a time, or of several that share `best` and the passes.

    Each tree keeps TREE_BYTES a vertex and `room` bytes between rounds. All share `scratch`, which they use in turn.
    """

    oracle: Oracle
    guide: Guide | None
    best: Best
    ledger: Ledger
    room: int
    scratch: int
    most_queries: int = 1 << 62  # in a round that could do with fewer. More would cost more than a further round

    def tree(self, edges: SpanningTree) -> Passes[None]:
        if self.best.limit < 0:
            return
        tree = root_tree(edges)
        with self.ledger.hold(TREE_BYTES * tree.n), self.ledger.hold(0) as state:
            if edges.glance:
                state.resize(_END_BYTES * tree.n)
                self._offer_singles(tree, (yield from self.oracle.cuts(tree, _subtrees(tree))))
                return
            degree, pivots = yield from self._find_interest(tree, state)
            pending = [Slice()]
            while pending and self.best.limit >= 0:
                yield from self._solve(tree, degree, pivots, pending, state)

    def _offer_singles(self, tree: Tree, degree: Array) -> None:
        self.best.offer(int(degree.min()), tree, int(degree.argmin()))

    def _find_interest(self, tree: Tree, state: Lease) -> Passes[tuple[Array, interest.Pivots]]:
        """The cut through each single edge, and where its partner can be. The first round asks for both."""
        searches, degree = interest.start_searches(tree), None
        while degree is None or (len(searches.open()) and self.best.limit >= 0):
            singles = tree.n - 1 if degree is None else 0
            queries = max(6, (self.room - searches.nbytes) // (QUERY_BYTES + 3) - singles)
            with self.ledger.hold(self.guide.bytes_at_work(tree.n) if self.guide else 0):
                columns = min(self.oracle.columns, self.most_queries // (2 * max(1, len(searches.open()))))
                active, offsets = interest.plan_round(tree, searches, self.guide, queries, columns)
            ends = np.empty((2, singles + 2 * offsets.size), np.int32)
            ends[:, :singles] = _subtrees(tree)[:, :singles]
            interest.write_queries(tree, searches, active, offsets, ends[0, singles:], ends[1, singles:])
            state.resize(searches.nbytes + active.nbytes + offsets.nbytes + ends.nbytes)
            answers = yield from self.oracle.cuts(tree, ends)
            if degree is None:
                degree = answers[:singles].copy()
                self._offer_singles(tree, degree)
            interest.narrow(searches, active, offsets, degree, answers[singles:])
            del active, offsets, ends, answers
            searches = interest.drop_hopeless(tree, searches, degree, self.best.limit)
        return degree, interest.pivots_of(tree, searches)

    def _solve(
        self, tree: Tree, degree: Array, pivots: interest.Pivots, pending: list[Slice], state: Lease
    ) -> Passes[None]:
        """Search the instances of the next slice, or halve the slice if they do not fit."""
        part, room = pending.pop(), self.room - pivots.nbytes
        most = max(self.scratch, LEAST_SCRATCH * tree.n) // (MARK_BYTES + 16)
        instances = instances_of(tree, pivots, degree, self.best.limit, part, most)
        if instances is not None:
            with self.ledger.hold(MARK_BYTES * len(instances.edges)):
                instances = monge.prune(instances, tree, degree, self.best.limit)
        if instances is None or (2 * instances.nbytes > room and len(instances.nested) > 1):
            pending += part.halves()
            return
        while len(instances.nested) and self.best.limit >= 0:
            plan = monge.plan_round(
                instances, (room - instances.nbytes) // QUERY_BYTES, self.oracle.columns, self.most_queries
            )
            ends = np.empty((2, plan.queries), np.int32)
            monge.write_queries(tree.first, instances, plan, ends[0], ends[1])
            state.resize(pivots.nbytes + instances.nbytes + _END_BYTES * plan.queries)
            answers = yield from self.oracle.cuts(tree, ends)
            instances, (value, row, column) = monge.split(instances, plan, degree, answers)
            del ends, answers
            self.best.offer(value, tree, row, column)
            instances = monge.prune(instances, tree, degree, self.best.limit)
