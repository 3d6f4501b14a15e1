"""The pieces that fall into large parts, and the edges between those parts."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Int32s, kernel
from stream_mincut.analyses.clusters import planning
from stream_mincut.analyses.clusters.hierarchy import Levels, Unit
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.doubt import Doubt
from stream_mincut.engine.run import Run
from stream_mincut.engine.sifted_views import SiftedView
from stream_mincut.logs.values.units import as_weights
from stream_mincut.outputs.reports import EDGES_SHOWN
from stream_mincut.solvers.pieces.nesting import Nesting
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.quotient import Quotient
from stream_mincut.solvers.stream.slices import each_pair
from stream_mincut.solvers.stream.surveyed import Surveyed

_PURPOSE = "list the weak links"
_PAIRS = 16  # a vertex: a first guess at those between large parts, which is nearly always far too many
_LEAST_STEP = 1 << 10  # pairs
_VERTEX_BYTES = 160  # its part, that part's range, the view, and a pair of those that are looked at together


class LinkEdges(NamedTuple):
    """Those of the weak links that were counted in one unit, weighed in the user's numbers."""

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


def find_link_edges(
    run: Run, graph: Surveyed, known: Edges | None, levels: Levels, least: int
) -> Passes[list[LinkEdges]]:
    """Between parts of `least` vertices or more. It takes a pass unless the pairs are `known`, and one a finer unit."""
    nesting, log = levels.nesting, run.log
    (links, is_part), value = nesting.large_parts(least), levels.values[nesting.connectivity]
    units = [Unit(0, math.inf, graph.doubt.for_passes(log.rounding)), *levels.units]
    depth, found = np.sum([value <= unit.heaviest for unit in units], axis=0) - 1, list[LinkEdges]()
    for place, unit in enumerate(units):
        if ((depth == place) & (value > 0))[links].any():  # heavier links would wrap around in this unit
            with run.ledger.hold(_VERTEX_BYTES * graph.n + (0 if known is None else known.nbytes)):
                finder = _Finder(graph, nesting, is_part & (depth >= place)[nesting.parent], depth == place)
                if known is not None and not place:
                    for start in range(0, len(known.u), step := max(graph.n, _LEAST_STEP)):
                        finder.consume(graph.doubt, finder.view.sift(known.select(slice(start, start + step))))
                else:
                    crossing = Quotient(finder.view.finer_by(unit.finer), graph.whole.labels, unit.doubt)
                    consume = partial(finder.consume, unit.doubt)
                    listing = each_pair(run, crossing, None, _PURPOSE, consume, _PAIRS * graph.n, hopeful=True)
                    yield from naming_negatives(log, graph, listing, unit.finer)
            weight = as_weights(log, finder.heaviest.weight, unit.finer)
            found.append(LinkEdges(finder.total, finder.heaviest._replace(weight=weight), finder.piece))
    return found


class _Finder:
    """Gives each vertex the smallest large part that holds it.

    An edge joins two large parts of one piece just if neither of its ends' parts holds the other.
    """

    def __init__(self, graph: Surveyed, nesting: Nesting, is_part: Array, is_wanted: Array) -> None:
        nearest, self._last = nesting.nearest(is_part), nesting.end - 1
        self._parent, self._is_wanted, self._part = nesting.parent, is_wanted, np.maximum(nearest[nesting.home], 0)
        self._above = np.append(0, nearest[nesting.parent[1:]]).astype(np.int32)
        self.view = SiftedView(graph.view, self._part, self._last[self._part], meeting=False)
        self.total, self.heaviest, self.piece = np.zeros(len(is_part), np.int64), Edges.empty(), np.zeros(0, np.int32)

    def consume(self, doubt: Doubt, pairs: Edges) -> None:
        """A pair that may be mere residue is no edge to name."""
        pairs = pairs.select(pairs.weight > doubt.of_pairs(pairs))
        part, piece = self._part, np.empty(len(pairs.u), np.int32)
        is_turned = part[pairs.u] > part[pairs.v]
        pairs = Edges(np.where(is_turned, pairs.v, pairs.u), np.where(is_turned, pairs.u, pairs.v), pairs.weight)
        _find_owners(part[pairs.u], part[pairs.v], self._above, self._parent, self._last, piece)
        pairs, piece = pairs.select(self._is_wanted[piece]), piece[self._is_wanted[piece]]
        self.total += np.bincount(piece, minlength=len(self.total))
        pairs, piece = Edges.join([self.heaviest, pairs]), np.append(self.piece, piece)
        order = np.lexsort((pairs.v, pairs.u, -pairs.weight, piece))
        order = order[np.arange(len(order)) - np.searchsorted(piece[order], piece[order]) < EDGES_SHOWN]
        self.heaviest, self.piece = pairs.select(order), piece[order]


@kernel
def _find_owners(first: Int32s, second: Int32s, above: Int32s, parent: Int32s, last: Int32s, out: Int32s) -> None:
    """The smallest piece that holds two parts, of which the first comes first. `above` is the next part around each."""
    for row in range(len(out)):
        part = first[row]
        while last[parent[part]] < second[row]:
            part = above[part]
        out[row] = parent[part]
