"""The question of `per-cluster`: the minimum cut of each cluster's own subgraph."""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.clusters import planning
from stream_mincut.analyses.clusters.alone import ask_each
from stream_mincut.analyses.clusters.pending import Pending, Wave
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.doubt import TOLERANCE, Doubt
from stream_mincut.engine.run import Run
from stream_mincut.engine.sample import Sample
from stream_mincut.logs import Log
from stream_mincut.logs.values.units import as_weights
from stream_mincut.solvers.pieces.lightest import NO_CUT, lightest_cuts
from stream_mincut.solvers.stream.refining import minimum_cut
from stream_mincut.solvers.stream.surveyed import Surveyed

_MOST_RECOUNTED = 64  # clusters. Each has a view of its own, through which every row passes


class CutsFound(NamedTuple):
    values: list[Any]  # as the user's numbers, or None for a single vertex
    side: Array  # a mask, with the smaller side of each cluster's cut
    is_exact: Array  # by cluster


def cuts_per_cluster(run: Run, graph: Surveyed, piece: Array, sample: Sample | None) -> Passes[CutsFound]:
    """`piece` is each vertex's cluster, or −1. The graph's own sample is not used."""
    log, count = run.log, int(piece.max()) + 1
    units, side, is_exact = np.full(count, NO_CUT), np.zeros(graph.n, np.bool_), np.ones(count, np.bool_)
    recounted: dict[int, Any] = {}
    pending = Pending(run, graph, piece, sample)
    del sample

    def solve_wave(wave: Wave) -> None:
        vertices, clusters = np.flatnonzero(pending.node >= 0)[wave.nodes], np.empty(int(wave.piece.max()) + 1, int)
        clusters[wave.piece] = piece[vertices]
        units[clusters], side[vertices] = lightest_cuts(wave.pairs, wave.piece, len(clusters), run.chance, run.threads)
        is_exact[clusters] = _is_exact(log, pending.doubt, piece, units)[clusters]

    def solve_alone(own: Run, alone: Surveyed, members: Array) -> Passes[None]:
        cut, cluster = (yield from minimum_cut(own, alone)).smaller(), int(piece[members[0]])
        recounted[cluster], side[members] = log.weight(cut.value, cut.finer), cut.side
        is_exact[cluster] = cut.exact and not cut.unsure

    with pending.lease:
        if not (pending.sample.whole or pending.fits_at_once()):
            yield from pending.resample(int(graph.degree.max()))
        expected = pending.expected_pairs()
        chosen = planning.worth_loading(pending.costs(), pending.sizes(), graph.view.nbytes, run.ledger.free)
        yield from pending.in_waves(chosen | pending.fits_at_once() | pending.sample.complete, solve_wave)
        left = np.unique(piece[pending.node >= 0])
        pending.drop_sample()
    doubtful = np.flatnonzero(~is_exact)
    if log.refinable and len(doubtful) <= _MOST_RECOUNTED:
        left = np.append(left, doubtful)
    yield from ask_each(run, graph, piece, {int(one): int(expected[one]) for one in left}, solve_alone)
    distinct, places = np.unique(np.maximum(units, 0), return_inverse=True)
    values = as_weights(log, distinct)[places].tolist()
    for cluster in np.flatnonzero(units == NO_CUT).tolist():
        values[cluster] = None
    for cluster, value in recounted.items():
        values[cluster] = value
    return CutsFound(values, side, is_exact)


def _is_exact(log: Log, doubt: Doubt, piece: Array, units: Array) -> Array:
    """Whether rounding can have moved no cut of a cluster by more than the tolerance. Each pair has two ends in it."""
    own = np.bincount(piece[piece >= 0], doubt.at(len(piece))[piece >= 0], len(units)) / 2
    tolerance = (TOLERANCE / 2 * log.fractional - doubt.relative) * units
    is_zero = (units == 0) & (np.minimum(own, doubt.most) <= doubt.residue)
    return (
        (units == NO_CUT)
        | is_zero
        | ((np.minimum(own, doubt.error) <= tolerance) & (units > np.minimum(own, doubt.most)))
    )
