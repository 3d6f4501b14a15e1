"""The question of `split`: from a threshold in the user's numbers to a bar in units, and a finer one if need be."""

import math

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.clusters.pending import Pending, from_zero, within_pieces
from stream_mincut.analyses.clusters.splitting import Bar, Pieces, split_counted
from stream_mincut.analyses.clusters.threshold import Threshold
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.doubt import TOLERANCE, Doubt
from stream_mincut.engine.run import Run
from stream_mincut.logs import Log
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.stream.recounting import finer_digits, recount
from stream_mincut.solvers.stream.surveyed import Surveyed

_GREATEST = 2**63 - 2


def split_pieces(run: Run, graph: Surveyed, piece: Array, threshold: Threshold, size: Array) -> Passes[Pieces]:
    """`piece` and `size` are by vertex, and the first is −1 for one that is left out. Uses up the graph's sample."""
    pending = Pending(run, graph, piece, graph.take_sample())
    largest = int(np.bincount(piece[piece >= 0], size[piece >= 0]).max())
    least, doubt = threshold.least(run.log, max(2, largest), graph.view.finer), pending.doubt
    bar = _with_margin(run.log, least, doubt)
    with pending.lease:
        found = yield from split_counted(pending, size, bar)
    hides_edges = doubt.most > max(least[2] - 1, doubt.residue)
    if (found.is_sure and not hides_edges) or len(np.unique(found.labels)) == len(np.unique(piece)):  # or none is cut
        return found._replace(is_sure=True)
    sure = found
    if bar.grows and run.log.refinable:
        with (pending := Pending(run, graph, piece)).lease:
            sure = yield from split_counted(pending, size, Bar(np.full_like(least, bar.least[-1])))
    labels = from_zero(sure.labels)
    clusters, kept = Clusters(labels, int(labels.max()) + 1), labels >= 0
    weight = float(bar.least[-1]) * clusters.n  # since the quotient has no piece that is so well connected
    digits = finer_digits(
        weight, graph.doubt.for_passes(run.log.rounding).relabel(*clusters), clusters.n, run.log.updates
    )
    if not (digits and run.log.refinable):
        return found._replace(is_sure=False)
    home = np.empty(clusters.n, np.int32)
    home[labels[kept]] = piece[kept]
    with run.refinement():
        finer = yield from recount(run, within_pieces(graph, piece), clusters, digits)
        with finer.lease:
            run.candidates.append(("counted in a finer unit", finer.n))
            sizes = np.bincount(labels[kept], size[kept]).astype(np.int64)
            found = yield from split_pieces(run, finer, home, threshold, sizes)
    return found._replace(labels=np.append(found.labels, np.int32(-1))[labels])


def _with_margin(log: Log, least: Array, doubt: Doubt) -> Bar:
    """A cut that passes the bar is truly above the threshold, and one that fails the lower bar is not.

    The lower one is left out where all that lies between them counts as equal to the threshold.
    """
    if not log.rounding.rows:
        return Bar(least)
    margin = (doubt.relative * least).astype(np.int64) + min(math.ceil(doubt.most), _GREATEST // 2)
    bar, lightest = np.minimum(least, _GREATEST - margin) + margin, int(least[2]) - 1
    if doubt.most <= (TOLERANCE / 4 * log.fractional * lightest if lightest else doubt.residue):
        return Bar(bar)
    return Bar(bar, np.maximum(1, least - margin))
