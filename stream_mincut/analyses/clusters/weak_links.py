"""The pieces that fall into large parts, and the edges between those parts."""

import math
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Int32s, kernel
from stream_mincut.analyses.clusters import planning
from stream_mincut.analyses.clusters.hierarchy import Levels
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.engine.sifted_views import SiftedView
from stream_mincut.outputs.reports import EDGES_SHOWN
from stream_mincut.solvers.pieces.nesting import Nesting
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.quotient import Quotient
from stream_mincut.solvers.stream.slices import each_pair
from stream_mincut.solvers.stream.surveyed import Surveyed

_VERTEX_BYTES = 32  # its part, that part's range, and the view


class LinkEdges(NamedTuple):
    total: Array  # by piece
    heaviest: Edges  # a few of each piece, piece after piece, each with its end in the larger part first
    piece: Array  # of those


def default_min_size(nesting: Nesting) -> int:
    """Half of the square root of the vertices, or less if no piece has two parts that large."""
    return max(2, min(math.isqrt(len(nesting.home)) // 2, int(nesting.second_parts().max())))


def pairs_at_hand(run: Run, graph: Surveyed) -> Edges | None:
    """The whole graph, if it is at hand and can outlast the search for the levels, which charges these arrays."""
    pairs = graph.sample.pairs
    fits = planning.load_bytes(2 * graph.n, len(pairs.u)) <= run.ledger.free
    return pairs if graph.sample.complete and (fits or not run.log.replayable) else None


def find_link_edges(run: Run, graph: Surveyed, known: Edges | None, levels: Levels, least: int) -> Passes[LinkEdges]:
    """Between parts of `least` vertices or more. It takes a pass if there can be any and the pairs are not `known`.

    Give each vertex the smallest large part that holds it. An edge joins two large parts of one piece just if neither
    of its ends' parts holds the other.
    """
    nesting = levels.nesting
    links, is_part = nesting.large_parts(least)
    found = LinkEdges(np.zeros(len(is_part), np.int64), Edges.empty(), np.zeros(0, np.int32))
    nearest, last = nesting.nearest(is_part), nesting.end - 1
    part, above = np.maximum(nearest[nesting.home], 0), np.append(0, nearest[nesting.parent[1:]]).astype(np.int32)

    def consume(pairs: Edges) -> None:
        nonlocal found
        is_turned = part[pairs.u] > part[pairs.v]
        pairs = Edges(np.where(is_turned, pairs.v, pairs.u), np.where(is_turned, pairs.u, pairs.v), pairs.weight)
        piece = np.empty(len(pairs.u), np.int32)
        _find_owners(part[pairs.u], part[pairs.v], above, nesting.parent, last, piece)
        total = found.total + np.bincount(piece, minlength=len(is_part))
        pairs, piece = Edges.join([found.heaviest, pairs]), np.append(found.piece, piece)
        order = np.lexsort((pairs.v, pairs.u, -pairs.weight, piece))
        order = order[np.arange(len(order)) - np.searchsorted(piece[order], piece[order]) < EDGES_SHOWN]
        found = LinkEdges(total, pairs.select(order), piece[order])

    with run.ledger.hold(_VERTEX_BYTES * graph.n + (0 if known is None else 2 * known.nbytes)):
        view = SiftedView(graph.view, part, last[part], meeting=False)
        if known is not None:
            consume(view.sift(known))
        elif levels.values[nesting.connectivity[links]].any():
            quotient = Quotient(view, graph.whole.labels, graph.doubt.for_passes(run.log.rounding))
            listing = each_pair(run, quotient, None, "list the weak links", consume, 16 * graph.n, hopeful=True)
            yield from naming_negatives(run.log, graph, listing)
    return found


@kernel
def _find_owners(first: Int32s, second: Int32s, above: Int32s, parent: Int32s, last: Int32s, out: Int32s) -> None:
    """The smallest piece that holds two parts, of which the first comes first. `above` is the next part around each."""
    for row in range(len(out)):
        part = first[row]
        while last[parent[part]] < second[row]:
            part = above[part]
        out[row] = parent[part]
