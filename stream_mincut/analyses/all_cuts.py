"""The question of `all-cuts`: a graph's part, its minimum cuts, and the edges that lie in any of them."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import NamedTuple

from sketches.core.edges import PAIR_BYTES, Edges
from stream_mincut.analyses.cut_edges import CutEdges, Edge, EdgesWanted, pairs_to_keep
from stream_mincut.analyses.focus import Focus
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.logs.values.units import as_weights
from stream_mincut.outputs.tables import Columns, is_binary, table_writer
from stream_mincut.solvers.cactus.solver import VERTEX_BYTES
from stream_mincut.solvers.stream.every_cut import EveryCut, every_cut, survey_for_every_cut
from stream_mincut.solvers.stream.loading import in_three_passes
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.slices import Marks, each_pair
from stream_mincut.solvers.stream.surveyed import Surveyed

_ROWS_AT_ONCE = 1 << 14  # since ids may be Python objects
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
        return AllCutsFound(graph, cuts, (yield from _edges_in_any(run, graph, known, cuts, wanted)), all_checked)


def _edges_in_any(
    run: Run, graph: Surveyed, known: Edges | None, cuts: EveryCut, wanted: EdgesWanted
) -> Passes[CutEdges]:
    """They join two nodes of the cactus. Unless the pairs are `known`, it takes a pass for each budget's worth."""
    log, (cut, _, node), total, listed = run.log, cuts, 0, list[Edge]()
    binary = wanted.path is not None and is_binary(wanted.path)
    write: Callable[[Columns], None] | None = None

    def columns(pairs: Edges, binary: bool = False) -> Columns:
        spell, weights = log.id_array if binary else log.ids, as_weights(log, pairs.weight, cut.finer)
        return {"src": spell(graph.keys[pairs.u]), "dst": spell(graph.keys[pairs.v]), "weight": weights}

    def consume(pairs: Edges) -> None:
        nonlocal total
        for start in range(0, len(pairs.u), _ROWS_AT_ONCE):
            some = pairs.select(slice(start, start + _ROWS_AT_ONCE))
            some = some.select(node[some.u] != node[some.v]).tallied()
            total += len(some.u)
            if write is not None and len(some.u):
                write(columns(some, binary))
            if wanted.listed:
                src, dst, weights = columns(some).values()
                listed.extend(zip(src, dst, weights.tolist(), strict=True))

    with ExitStack() as stack:
        if wanted.path is not None:
            write = stack.enter_context(table_writer(wanted.path, columns(Edges.empty(), binary)))
        most = min(cut.value * (int(node.max()) + 1), graph.count_pairs(log.updates).high)
        stack.enter_context(run.ledger.hold(min(4 * PAIR_BYTES * min(most, _ROWS_AT_ONCE), run.ledger.free // 4)))
        if known is not None and not cut.finer:
            consume(known)
        elif cut.value:
            doubt = cut.doubt if cut.finer else graph.doubt.for_passes(log.rounding)
            whole = graph.whole._replace(view=graph.view.finer_by(cut.finer), doubt=doubt)
            listing = each_pair(run, whole, Marks(node, inner=False), "list the cut edges", consume, most, hopeful=True)
            yield from naming_negatives(log, graph, listing, cut.finer)
    with suppress(TypeError):  # ids of several types have no order
        listed = sorted(listed)
    return CutEdges(total, listed if wanted.listed else None, [])
