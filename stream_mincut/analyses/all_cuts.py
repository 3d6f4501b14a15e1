"""The question of `all-cuts`: a graph's part, its minimum cuts, and the edges that lie in any of them."""

from typing import NamedTuple

from sketches.core.edges import Edges
from stream_mincut.analyses.cut_edges import CutEdges, EdgesWanted, find_cut_edges, pairs_to_keep
from stream_mincut.analyses.focus import Focus
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.solvers.cactus.solver import VERTEX_BYTES
from stream_mincut.solvers.stream.every_cut import EveryCut, every_cut, survey_for_every_cut
from stream_mincut.solvers.stream.loading import in_three_passes
from stream_mincut.solvers.stream.surveyed import Surveyed

_CACTUS_BYTES = 24  # a vertex: its node and its side, and two nodes of the tree


class AllCutsFound(NamedTuple):
    graph: Surveyed
    cuts: EveryCut
    edges: CutEdges | None  # if they were wanted
    all_checked: bool  # every pair of the log was seen


def find_all_cuts(run: Run, focus: Focus, wanted: EdgesWanted) -> Passes[AllCutsFound]:
    graph = yield from survey_for_every_cut(run, focus.keep_isolated)
    all_checked = graph.sample.complete
    known: Edges | None = None

    def narrow_and_find_cuts() -> Passes[EveryCut]:
        nonlocal all_checked, known
        all_checked = all_checked or (graph.sample.complete and graph.n >= run.ids)
        yield from focus.narrow(run, graph)
        with run.ledger.hold(VERTEX_BYTES * graph.n):  # as the search will
            known, extra_bytes = pairs_to_keep(run, graph, streamed=False) if wanted.any else (None, 0)
        with run.ledger.hold(extra_bytes):
            return (yield from every_cut(run, graph))

    cuts = yield from in_three_passes(run, graph, narrow_and_find_cuts)
    if not wanted.any:
        return AllCutsFound(graph, cuts, None, all_checked)
    graph.take_sample(run.log.updates)
    with run.ledger.hold(_CACTUS_BYTES * graph.n + (0 if known is None else known.nbytes)):
        edges = yield from find_cut_edges(run, graph, known, cuts.balanced, wanted, cuts.node)
    return AllCutsFound(graph, cuts, edges, all_checked)
