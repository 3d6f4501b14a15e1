"""Cut the pieces of a log's graph until each is well connected, by the weights as they are counted.

Sample and merge until what is left can be loaded. Where a sample merges little, a cut is due, or a piece is too near
its threshold for a sample to tell. Exact counts then settle it: light nodes first, then the cuts that the sample
proposes, and last the solver of one cut.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sketches.core.edges import numbered
from sketches.core.kernels import Array
from stream_mincut.analyses.clusters import planning
from stream_mincut.analyses.clusters.alone import ask_each
from stream_mincut.analyses.clusters.merging import Merger
from stream_mincut.analyses.clusters.pending import Pending, Wave, within_pieces
from stream_mincut.analyses.peeling import peel_to_core
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.degrees import Degrees
from stream_mincut.engine.run import Run
from stream_mincut.errors import BudgetError
from stream_mincut.solvers.memory import from_edges, propagate_labels
from stream_mincut.solvers.pieces.connected import connected_pieces
from stream_mincut.solvers.pieces.well_connected import Division, well_connected
from stream_mincut.solvers.stream.every_cut import balanced_cut
from stream_mincut.solvers.stream.refining import minimum_cut
from stream_mincut.solvers.stream.survey import resurvey
from stream_mincut.solvers.stream.surveyed import Surveyed

STALLED = 0.75  # of the nodes. If a fresh sample leaves more, another would do no better
_MOST_ROUNDS = 48  # of exact cuts. More would be thousands, as where a dense piece unravels from one end
_PROPAGATIONS = 8
_FEW_LIGHT = 2  # nodes, which are worth an exact cut each where the order of the cuts matters


class Bar(NamedTuple):
    """The lightest cut with which a piece is well connected, by its size. Rounding may leave a lower one possible."""

    least: Array
    lower: Array | None = None

    @property
    def grows(self) -> bool:
        return bool(self.least[0] != self.least[-1])


class Pieces(NamedTuple):
    labels: Array  # of each vertex, or −1 for one that was left out. Some numbers are not used
    peeled: int = 0  # vertices that were taken off with no proof that this was a most balanced minimum cut
    is_sure: bool = True  # the lower bar would have given the same


def split_counted(pending: Pending, size: Array, bar: Bar) -> Passes[Pieces]:
    """`size` is by vertex of the graph. It settles all that is pending."""
    splitter = _Splitter(pending, size, bar)
    yield from splitter.split()
    return Pieces(splitter.labels, splitter.peeled, splitter.is_sure)


class _Splitter:
    def __init__(self, pending: Pending, size: Array, bar: Bar) -> None:
        self.pending, self.run, self._size, self.bar = pending, pending.run, size, bar
        self.labels, self._count = np.full(pending.graph.n, -1, np.int32), 0
        self.peeled, self.is_sure, self._rounds = 0, True, 0

    def split(self) -> Passes[None]:
        pending, is_first = self.pending, self.pending.sample.whole
        while not (yield from self._load_if_few()):
            if not is_first:
                yield from pending.resample(self._highest())
            before, has_peeled = pending.n, not self.bar.grows and self._drop_light()
            if (yield from self._load_if_few()):
                return
            merger = Merger(pending)
            merger.merge(merger.labels(self._highest()))
            if (yield from self._load_if_few()):
                return
            if not is_first and pending.n > STALLED * before:
                yield from self._cut(has_peeled)
            is_first = False

    def _sizes(self) -> tuple[Array, Array]:
        """Of the nodes and of the pieces."""
        node, piece = self.pending.node, self.pending.piece
        size = np.bincount(node[node >= 0], self._size[node >= 0], len(piece)).astype(np.int64)
        return size, np.bincount(piece, size).astype(np.int64)

    def _highest(self) -> int:
        return int(self.bar.least[self._sizes()[1].max()])

    def _record(self, nodes: Array, labels: Array) -> None:
        final = np.full(self.pending.n + 1, -1, np.int32)
        final[nodes] = self._count + labels
        np.maximum(self.labels, final[self.pending.node], out=self.labels)
        self._count += int(labels.max(initial=-1)) + 1

    def _settle(self, is_done: Array, labels: Array, piece: Array | None = None) -> None:
        """The marked nodes end up with these labels, and the others go on in these pieces."""
        self._record(np.flatnonzero(is_done), numbered(labels[is_done]))
        self.pending.regroup(np.where(is_done, -1, np.arange(self.pending.n)), piece)

    def _load_if_few(self) -> Passes[bool]:
        """True if nothing is left."""
        pending, room = self.pending, self.run.ledger.free
        if pending.n:
            costs = pending.costs()
            if pending.fits_at_once() or (costs.max() <= room and costs.sum() <= planning.FEW_WAVES * room):
                yield from pending.in_waves(np.ones(len(costs), np.bool_), self._solve)
        return not pending.n

    def _solve(self, wave: Wave) -> None:
        graph, size = from_edges(len(wave.nodes), *wave.pairs, self.run.threads), self._sizes()[0][wave.nodes]

        def divide(least: Array) -> Division:
            if self.bar.grows:
                return well_connected(graph, wave.piece, size, least, self.run.threads)
            return Division(*connected_pieces(graph, wave.piece, np.full(graph.n, least[0]), self.run.threads), 0)

        found = divide(self.bar.least)
        self._record(wave.nodes, found.labels)
        self.peeled += found.peeled
        if self.bar.lower is not None:
            self.is_sure = self.is_sure and np.array_equal(found.labels, divide(self.bar.lower).labels)

    def _drop_light(self) -> bool:
        """Take off the nodes whose degree is under the bar, the lightest first, since the bar falls with each."""
        pending, (size, total) = self.pending, self._sizes()
        least = self.bar.least if self.bar.lower is None else self.bar.lower
        order = np.flatnonzero(pending.degree < least[total][pending.piece])
        order = order[np.lexsort((pending.degree[order], pending.piece[order]))]
        piece, gone = pending.piece[order], np.cumsum(size[order]) - size[order]
        light = order[pending.degree[order] < least[total[piece] - gone + gone[np.searchsorted(piece, piece)]]]
        if len(light) <= _FEW_LIGHT * self.bar.grows:
            return False
        self.peeled += int(size[light].sum(where=pending.degree[light] > 0)) * self.bar.grows
        self._settle(np.isin(np.arange(pending.n), light), np.arange(pending.n))
        return True

    def _cut(self, is_unravelling: bool) -> Passes[None]:
        """Settle or divide at least one piece."""
        pending, self._rounds = self.pending, self._rounds + 1
        if self._rounds > _MOST_ROUNDS:
            raise pending.refusal()
        chosen = planning.worth_loading(
            pending.costs(), pending.sizes(), pending.graph.view.nbytes, self.run.ledger.free
        )
        yield from pending.in_waves(chosen, self._solve)
        if not pending.n:
            return
        self.is_sure = self.is_sure and self.bar.lower is None
        if is_unravelling:
            yield from self._peel_to_core()
        elif not (self._drop_light() if self.bar.grows else (yield from self._try_proposals())):
            yield from self._cut_each()

    def _peel_to_core(self) -> Passes[None]:
        pending, run = self.pending, self.run
        quotient, nodes = pending.quotient(), np.arange(pending.n)
        degrees = Degrees(quotient.view)
        yield [degrees]
        parent = within_pieces(pending.graph, pending.piece_by_vertex()), quotient.labels
        graph = Surveyed(nodes, quotient.view, degrees.sums, pending.sample, run.ledger.hold(0), quotient.doubt, parent)
        with graph.lease:
            yield from peel_to_core(run, graph, self._highest() / Fraction(10) ** (run.log.places + graph.view.finer))
        self._settle(~np.isin(nodes, graph.keys), nodes)

    def _try_proposals(self) -> Passes[bool]:
        """Make the cuts that are too light between the sample's communities. False if there are none."""
        pending, run, sample = self.pending, self.run, self.pending.sample
        sample = sample.select(slice(max(0, planning.sample_size(pending.n, run.ledger.free))))
        with run.ledger.hold(planning.load_bytes(pending.n, len(sample))):
            weight: Array = sample.pairs.weight / sample.chances()
            weight = (weight * (2.0**50 / max(1.0, weight.sum()))).astype(np.int64) + 1
            graph = from_edges(pending.n, *sample.pairs[:2], weight, run.threads)
            labels, count = propagate_labels(graph, run.chance.seed(), _PROPAGATIONS)
            del graph, weight, sample
        piece, pairs = np.empty(count, np.int32), pending.pairs_after(labels)
        piece[labels] = pending.piece
        if count == len(pending.sizes()) or planning.load_bytes(count, pairs) > run.ledger.free:
            return False
        if (between := (yield from pending.load(labels, pairs, run.ledger.free))) is None:
            return False
        with run.ledger.hold(planning.load_bytes(count, len(between.u))):
            least = np.full(count, self._highest())
            parts, found = connected_pieces(from_edges(count, *between, run.threads), piece, least, run.threads)
        if found == len(pending.sizes()):
            return False
        pending.regroup(np.arange(pending.n), parts[labels])
        return True

    def _cut_each(self) -> Passes[None]:
        """Merged nodes lie within well-connected pieces, so no cut that is made here parts one."""
        pending, graph, total = self.pending, self.pending.graph, self._sizes()[1]
        piece = pending.piece_by_vertex()
        pairs = dict(enumerate(pending.unmerged_pairs(piece).tolist()))
        side, is_done = np.zeros(pending.n, np.int32), np.zeros(pending.n, np.bool_)

        def cut_once(own: Run, alone: Surveyed, members: Array) -> Passes[None]:
            number, nodes = int(piece[members[0]]), pending.node[members]
            cut = yield from minimum_cut(own, alone)
            passes = cut.value >= int(self.bar.least[total[number]]) * 10 ** (cut.finer - graph.view.finer)
            if not passes and self.bar.grows:
                try:
                    yield from resurvey(own, alone, max(alone.n, pairs[number]))
                    cut = yield from balanced_cut(own, alone)
                except BudgetError:
                    self.peeled += int(self._size[members[cut.smaller().side]].sum())
            side[nodes] = cut.side & (not passes)
            is_done[nodes] = side[nodes].min() == side[nodes].max()

        pending.drop_sample()
        yield from ask_each(self.run, graph, piece, pairs, cut_once)
        self._settle(is_done, pending.piece, 2 * pending.piece + side)
