"""The pieces of a log's graph that a question has yet to settle, and the passes that they share."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges, numbers_of
from sketches.core.kernels import Array
from stream_mincut.analyses.clusters import planning
from stream_mincut.engine.accumulator import Passes, Result
from stream_mincut.engine.accumulators.degrees import Degrees, degrees_in
from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.pair_lists import fold, relabelled
from stream_mincut.engine.run import Run
from stream_mincut.engine.sample import Sample
from stream_mincut.engine.sifted_views import SiftedView
from stream_mincut.errors import BudgetError
from stream_mincut.solvers.stream.estimates import Outlook, most_pairs
from stream_mincut.solvers.stream.loading import collect_pairs
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.quotient import Quotient
from stream_mincut.solvers.stream.sampling import sample_by_weight, sample_evenly
from stream_mincut.solvers.stream.surveyed import Surveyed

_ROUNDING_UP = 1 + 2.0**-24  # covers a sum of 2^27 floats
_ROOMY = 2  # times the pairs that a survey suggests
_VERTEX_BYTES = 96  # its node, a node's piece, degree and estimates, and the question's answer, bars or links


class Wave(NamedTuple):
    """Some pieces in memory, with their nodes and the pieces themselves numbered afresh."""

    pairs: Edges
    piece: Array  # of each of its nodes
    nodes: Array  # the number that each has outside


class Pending:
    """Vertices that have merged are one *node*, and each node lies in a piece. Rows between pieces do not count.

    Nodes and pieces are numbered from 0, and anew at each `regroup`. It owns its sample, and a lease to release.
    """

    def __init__(self, run: Run, graph: Surveyed, piece: Array, sample: Sample | None = None) -> None:
        """`piece` is −1 for a vertex that is left out."""
        self.run, self.graph, self.sample = run, graph, Sample.nothing(graph.n) if sample is None else sample
        self.node, self.piece = np.arange(graph.n, dtype=np.int32), np.zeros(graph.n, np.int32)
        self.degree: Array = graph.degree  # of each node, or more until `resample`
        self.lease, self._caution = run.ledger.hold(0), 1
        self._expected: Array | None = None
        self._is_at_hand = False
        del sample
        self.regroup(np.where(piece < 0, -1, self.node), piece)
        self._is_at_hand = self.sample.complete and self.fits_at_once()  # and so it will take no pass
        self.doubt = graph.doubt if self._is_at_hand else graph.doubt.for_passes(run.log.rounding)
        self._pairs_at = np.zeros(graph.n, np.float32)
        if not self._is_at_hand:
            self._pairs_at[piece >= 0] = self._count_pairs(np.arange(self.n))

    @property
    def n(self) -> int:
        return len(self.piece)

    def _charge(self) -> None:
        self.lease.resize(_VERTEX_BYTES * self.graph.n + self.graph.view.nbytes + self.sample.pairs.nbytes)

    def regroup(self, labels: Array, piece: Array | None = None) -> None:
        """Nodes with one label merge, and those with −1 are settled. `piece`, by the old nodes, divides the pieces."""
        kept, is_divided = labels >= 0, piece is not None
        piece, labels = self.piece if piece is None else piece, from_zero(labels)
        count = int(labels.max(initial=-1)) + 1
        own, is_same = np.zeros(count, np.int32), np.array_equal(labels, np.arange(self.n))
        own[labels[kept]] = piece[kept]
        if not is_same:
            degree = np.bincount(labels[kept], self.degree[kept], count) * _ROUNDING_UP
            self.degree = np.minimum(degree, 2.0**63 - 1024).astype(np.int64)
        self.node, self.piece, self._expected = np.append(labels, np.int32(-1))[self.node], from_zero(own), None
        with self.run.ledger.hold(self.sample.pairs.nbytes * (not is_same or (is_divided and bool(self.piece.any())))):
            self.sample = self.sample if is_same else self.sample.relabel(labels, count, self.run.threads)
            if self.sample.complete and count < np.count_nonzero(kept):
                self.sample = replace(self.sample, pairs=fold(self.sample.pairs))
            if is_divided and self.piece.any():
                inner = SiftedView.within(self.graph.view, self.piece).sift(self.sample.pairs, self.run.threads)
                self.sample = replace(self.sample, pairs=inner)
        self._charge()

    def sizes(self) -> Array:
        """The nodes of each piece."""
        return np.bincount(self.piece)

    def expected_pairs(self) -> Array:
        """About how many each piece has at most."""
        if self._expected is None:
            is_merged = self.n < int(np.count_nonzero(self.node >= 0)) and not self.sample.complete
            self._expected = self._count_pairs(self.piece, np.arange(self.n, dtype=np.int32) if is_merged else None)
        sizes = self.sizes()
        most = np.minimum(sizes * (sizes - 1) // 2, self.run.log.updates)
        return np.ceil(np.minimum(most, self._caution * self._expected + self._caution - 1)).astype(np.int64)

    def _count_pairs(self, piece: Array, labels: Array | None = None) -> Array:
        """By piece. With `labels`, the pieces are of those, and pairs may repeat. It looks at as many as fit."""
        sample, ledger = self.sample, self.run.ledger
        nbytes = planning.counting_bytes(sample, labels is not None)
        step = max(1, math.ceil(nbytes / max(1, ledger.free)))
        with ledger.hold(nbytes // step):
            if step > 1:
                sample = replace(
                    sample.select(np.arange(0, len(sample), step)), rate=sample.rate / step, unit=sample.unit * step
                )
            sample = sample if labels is None else sample.relabel(labels, len(piece))
            return planning.pairs_by_piece(sample, piece, labels is not None)

    def unmerged_pairs(self, piece: Array) -> Array:
        """About how many the first sample saw at the vertices of each piece, which is by vertex, or −1."""
        pairs = np.bincount(piece[piece >= 0], self._pairs_at[piece >= 0])
        return np.minimum(pairs, self.run.log.updates).astype(np.int64)

    def expect(self, pairs: Array) -> None:
        """In place of what the sample suggests."""
        self._expected = pairs

    def costs(self) -> Array:
        """The bytes in which each piece can be loaded and solved."""
        return planning.load_bytes(self.sizes(), self.expected_pairs())

    def cost_after(self, labels: Array) -> int:
        """The bytes in which all could be loaded and solved, if the nodes with one label merged."""
        return planning.load_bytes(int(labels.max()) + 1, self.pairs_after(labels))

    def pairs_after(self, labels: Array) -> int:
        count = int(labels.max()) + 1
        pairs = self._count_pairs(np.zeros(count, np.int32), labels)[0]
        return math.ceil(min(self._caution * pairs, count * (count - 1) // 2, self.run.log.updates))

    def fits_at_once(self) -> bool:
        room = self.run.ledger.free + self.sample.pairs.nbytes * self.sample.complete
        return self._is_at_hand or int(self.costs().sum()) <= room

    def refusal(self) -> BudgetError:
        """Only a budget that loads the whole graph is sure to do."""
        pairs = most_pairs(self.run.vertices, self.run.log.updates)
        pairs = min(pairs, _ROOMY * (self.run.live_pairs or pairs))
        return replace(self.run, extra_bytes=lambda _: planning.whole_bytes(pairs)).too_small()

    def piece_by_vertex(self) -> Array:
        return np.append(self.piece, np.int32(-1))[self.node]

    def _naming_negatives(self, algorithm: Passes[Result]) -> Passes[Result]:
        return naming_negatives(self.run.log, within_pieces(self.graph, self.piece_by_vertex()), algorithm)

    def quotient(self, labels: Array | None = None) -> Quotient:
        """For a pass: of the nodes, or of their `labels`, which may be −1."""
        labels = np.arange(self.n, dtype=np.int32) if labels is None else labels
        count, of_vertex = int(labels.max()) + 1, np.append(labels, np.int32(-1))[self.node]
        view, piece = self.graph.view.relabel(of_vertex, count), np.zeros(count + 1, np.int32)
        piece[labels] = self.piece
        view = SiftedView.within(view, piece[:count]) if self.piece.any() else view
        return Quotient(view, of_vertex, self.doubt.relabel(of_vertex, count))

    def resample(self, limit: int) -> Passes[None]:
        """Exact degrees, and the sample that tells most about cuts of this weight. A complete one serves as it is."""
        run, old = self.run, self.sample
        if old.complete:
            self.degree = degrees_in(old.n, old.pairs)
            return
        outlook, quotient = Outlook.of(old, run.log.updates, run.caution), self.quotient()
        outlook = outlook._replace(pairs=max(1, min(outlook.pairs, int(self.expected_pairs().sum()))))
        del old
        self.drop_sample()
        with run.ledger.hold(quotient.nbytes):
            size, unit = planning.plan_sample(
                self.n, outlook, run.ledger.free, limit, float(self.degree.sum(dtype=float))
            )
            if size < 1:
                raise run.too_small()
            degrees = Degrees(quotient.view)

            def draw() -> Passes[None]:
                if unit is None:
                    self.sample = yield from sample_evenly(run, quotient, outlook.pairs, size, "sample", [degrees])
                else:
                    self.sample = yield from sample_by_weight(run, quotient, outlook, size, unit, [degrees])
                quotient.check_degrees(degrees.sums)

            yield from self._naming_negatives(draw())
        self.degree, self._expected = degrees.sums, None
        self._charge()

    def drop_sample(self) -> None:
        self.sample, self._expected = Sample.nothing(self.n), None
        self._charge()

    def load(self, labels: Array, pairs: int, room: int) -> Passes[Edges | None]:
        """The pairs between the nodes' labels, which may be −1. None if they are far more than `pairs`."""
        if self.sample.complete:
            if np.array_equal(labels, np.arange(self.n)):
                return self.sample.pairs
            between = relabelled(self.sample.pairs, labels, self.run.threads)
            return fold(between) if labels.max() + 1 < np.count_nonzero(labels >= 0) else between
        if labels.max() < len(np.unique(self.piece[labels >= 0])):  # one for each piece
            return Edges.empty()
        quotient = self.quotient(labels)
        table, most = planning.plan_load(quotient.n, pairs, room)
        with self.run.ledger.hold(quotient.nbytes):
            held = yield from self._naming_negatives(collect_pairs(self.run, quotient, table, most))
        self._caution *= 1 if held else 2
        return held.pop() if held else None

    def in_waves(self, chosen: Array, solve: Callable[[Wave], None], most: float = np.inf) -> Passes[None]:
        """Load the marked pieces, as many at once as fit, and settle them. Some may prove too large, and stay."""
        run, is_settled = self.run, np.zeros(len(chosen), np.bool_)
        while most > 0:
            is_all = chosen.all() and not is_settled.any() and self.fits_at_once()
            wave = chosen if is_all else planning.next_wave(self.costs(), chosen & ~is_settled, run.ledger.free)
            if not wave.any():
                break
            nodes, most = np.flatnonzero(wave[self.piece]), most - 1
            labels = from_zero(np.where(wave[self.piece], np.arange(self.n), -1))
            pairs = yield from self.load(labels, int(self.expected_pairs()[wave].sum()), run.ledger.free)
            if pairs is not None:
                shared = pairs.nbytes * (pairs is self.sample.pairs)
                with run.ledger.hold(int(planning.load_bytes(len(nodes), len(pairs.u))) - shared):
                    run.candidates.append(("loaded", len(nodes)))
                    solve(Wave(pairs, from_zero(self.piece[nodes]), nodes))
                is_settled |= wave
            del pairs
        if is_settled.all():
            self.drop_sample()
        if is_settled.any():
            self.regroup(np.where(is_settled[self.piece], -1, np.arange(self.n)))


def within_pieces(graph: Surveyed, piece: Array) -> Surveyed:
    """The same graph for passes in which rows between pieces do not count, as they might hide a negative sum."""
    return replace(graph, view=SiftedView.within(graph.view, piece), lease=Ledger(0).hold(0))


def from_zero(labels: Array) -> Array:
    """The labels in their order with no gap between them. −1 stays."""
    used = np.zeros(int(labels.max(initial=-1)) + 2, np.bool_)
    used[labels] = True
    used[-1] = False
    return numbers_of(used)[labels]
