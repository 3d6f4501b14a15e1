"""The strengths of a log's graph as it is counted, up to a level that is given or that the budget allows.

Merging what lies within k-connected pieces changes no strength under k, and leaves a graph that weighs under k a node.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from sketches.core.union_find import components
from stream_mincut.analyses.clusters.merging import Merger
from stream_mincut.analyses.clusters.pending import Pending, Wave, from_zero
from stream_mincut.analyses.clusters.splitting import STALLED, Bar, split_counted
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.doubt import Doubt
from stream_mincut.engine.run import Run
from stream_mincut.solvers.pieces.strengths import spanning_links
from stream_mincut.solvers.stream.surveyed import Surveyed

_PRECISION = 1.05  # of the search for the highest level
_MOST_WAVES = 4  # for the pieces above that level
_SURE_SHARE = 0.8  # of the room. The search picks the level at which the estimate is most flattering


class Climb(NamedTuple):
    links: Edges  # as from `spanning_links`
    unopened: Array  # a mask of the vertices in pieces that the budget left at a lower level than was asked for
    doubt: Doubt


def climb(run: Run, graph: Surveyed, top: int, must_reach: bool) -> Passes[Climb]:
    """Strengths above `top` count as that. Raises BudgetError if it `must_reach` it and cannot. Uses up the sample."""
    climber = _Climber(Pending(run, graph, np.zeros(graph.n, np.int32), graph.take_sample()), top, must_reach)
    first = climber.pending
    yield from climber.reach_level()
    unopened = (yield from climber.open_pieces(first)) if climber.level < top else np.zeros(graph.n, np.bool_)
    return Climb(climber.links, unopened, first.doubt)


class _Climber:
    def __init__(self, pending: Pending, top: int, must_reach: bool) -> None:
        self.pending, self.run, self.graph = pending, pending.run, pending.graph
        self.top, self.level, self.must_reach = top, top, must_reach
        self.links = Edges.empty()

    def reach_level(self) -> Passes[None]:
        is_first, is_split = self.must_reach and self.pending.sample.whole, False
        while not (yield from self._load()):
            pending, before = self.pending, self.pending.n
            if not is_first:
                yield from pending.resample(min(self.level, int(np.median(self.graph.degree)) + 1))
                if (yield from self._load()):
                    break
            if is_split:
                raise pending.refusal()
            merger = Merger(pending)
            self.level = self.level if self.must_reach else self._highest_level(merger)
            merger.merge(merger.labels(self.level))
            if not is_first and pending.n > STALLED * before and not pending.fits_at_once():
                yield from self._split()
                is_split = True
            is_first = False
        self.pending.lease.release()

    def _highest_level(self, merger: Merger) -> int:
        """At which what the sample merges leaves a quotient that seems to fit. It is 1 if there is none."""
        pending = self.pending
        low, high = 1, min(self.level, int(pending.degree.max())) + 1
        while high > max(low + 1, _PRECISION * low):
            level = min(high - 1, max(low + 1, math.isqrt(low * high)))
            cost = pending.cost_after(merger.labels(level))
            low, high = (level, high) if cost <= _SURE_SHARE * self.run.ledger.free else (low, level)
        return low

    def _split(self) -> Passes[None]:
        """Find the very pieces of this level, and merge them."""
        n, bar = self.graph.n, Bar(np.full(self.graph.n + 1, self.level))
        with self.pending.lease:
            self.pending.drop_sample()
            pieces = yield from split_counted(self.pending, np.ones(n, np.int64), bar)
        self.pending = Pending(self.run, self.graph, np.zeros(n, np.int32))
        self.pending.regroup(pieces.labels)

    def _load(self) -> Passes[bool]:
        if self.pending.fits_at_once():
            yield from self.pending.in_waves(np.ones(1, np.bool_), partial(self._solve, 0, self.level), most=1)
        return not self.pending.n

    def _solve(self, low: int, high: int, wave: Wave) -> None:
        """The wave's links take the place of those that its vertices had among themselves."""
        pending, n = self.pending, self.graph.n
        one, is_loaded = np.empty(pending.n + 1, np.int32), np.zeros(pending.n + 1, np.bool_)
        one[pending.node], is_loaded[wave.nodes] = np.arange(n), True
        u, v, weight = spanning_links(wave.pairs, wave.piece, low, high, self.run.threads)
        merged = np.flatnonzero(is_loaded[pending.node] & (one[pending.node] != np.arange(n))).astype(np.int32)
        within = Edges(one[pending.node[merged]], merged, np.full(len(merged), high))
        others = self.links.select(~is_loaded[pending.node[self.links.u]] | (self.links.weight < low))
        self.links = Edges.join([others, within, Edges(one[wave.nodes[u]], one[wave.nodes[v]], weight)])

    def open_pieces(self, first: Pending) -> Passes[Array]:
        """Go on within the pieces of the level that fit by themselves. Returns a mask of the vertices of the others."""
        labels, _ = components(self.graph.n, *self.links.select(self.links.weight >= self.level)[:2])
        piece = from_zero(np.where(np.bincount(labels)[labels] > 1, labels, -1))
        self.pending = pending = Pending(self.run, self.graph, piece)
        with pending.lease:
            if pending.n:
                pending.expect(first.unmerged_pairs(piece))
                everything = np.ones(len(pending.sizes()), np.bool_)
                yield from pending.in_waves(everything, partial(self._solve, self.level, self.top), _MOST_WAVES)
        return pending.node >= 0
