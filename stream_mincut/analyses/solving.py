"""The question of `solve`: a graph's part, its minimum cut, and the edges across that."""

from typing import NamedTuple

from sketches.core.edges import Edges
from stream_mincut.analyses.cut_edges import CutEdges, EdgesWanted, find_cut_edges, pairs_to_keep
from stream_mincut.analyses.focus import Focus
from stream_mincut.analyses.terminals import TerminalKeys, Terminals
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.solvers.stream.between_refining import minimum_cut_between, promise_to_load
from stream_mincut.solvers.stream.dictionary import admit
from stream_mincut.solvers.stream.every_cut import balanced_cut, survey_for_every_cut
from stream_mincut.solvers.stream.exact import Route
from stream_mincut.solvers.stream.loading import in_three_passes
from stream_mincut.solvers.stream.refining import Answer, minimum_cut
from stream_mincut.solvers.stream.survey import drop_dead_ids, survey
from stream_mincut.solvers.stream.surveyed import Surveyed


class Solution(NamedTuple):
    graph: Surveyed
    cut: Answer  # by its smaller side, or by A's
    edges: CutEdges | None  # if they were wanted, or at hand
    all_checked: bool  # every pair of the log was seen


def solve(
    run: Run,
    focus: Focus,
    route: Route,
    wanted: EdgesWanted,
    terminals: Terminals | None = None,
    balanced: bool = False,
) -> Passes[Solution]:
    if balanced:
        graph, ends = (yield from survey_for_every_cut(run, focus.keep_isolated)), None
    elif terminals is None:
        graph, ends = (yield from survey(run, focus.keep_isolated, keep_rows=route.sequential, alone=True)), None
    else:
        graph, ends = yield from _survey_terminals(run, focus, terminals, route.sequential)
    all_checked = graph.sample.complete
    known: Edges | None = None

    def narrow() -> Passes[None]:
        nonlocal all_checked
        all_checked = all_checked or (graph.sample.complete and graph.n >= run.ids)
        yield from focus.narrow(run, graph)
        if ends is not None:
            ends.require_kept(graph, focus)

    def find_cut() -> Passes[Answer]:
        nonlocal known
        known, extra_bytes = pairs_to_keep(run, graph, route.trees_only)
        if extra_bytes and not wanted.any:  # edges that nobody asked for must take no room from the search
            known, extra_bytes = None, 0
        with run.ledger.hold(extra_bytes):
            if balanced:
                return (yield from balanced_cut(run, graph))
            if ends is not None:
                return (yield from minimum_cut_between(run, graph, ends.roles(graph)))
            return (yield from minimum_cut(run, graph, route)).smaller()

    def narrow_and_find_cut() -> Passes[Answer]:
        yield from narrow()
        return (yield from find_cut())

    if route.trees_only:
        yield from in_three_passes(run, graph, narrow)
        cut = yield from find_cut()
    else:  # between terminals the third pass ends most runs, and is far cheaper than loading the graph
        cut = yield from in_three_passes(run, graph, narrow_and_find_cut, taken=int(ends is None))
    if not wanted.any and (known is None or cut.finer):
        return Solution(graph, cut, None, all_checked)
    with run.ledger.hold(0 if known is None else known.nbytes):
        return Solution(graph, cut, (yield from find_cut_edges(run, graph, known, cut, wanted)), all_checked)


def _survey_terminals(
    run: Run, focus: Focus, terminals: Terminals, keep_rows: bool
) -> Passes[tuple[Surveyed, TerminalKeys]]:
    """Ids with no live edge are dropped last, so that a deleted terminal is told from an unknown one."""
    promise_to_load(run)
    graph = yield from survey(run, keep_isolated=True, keep_rows=keep_rows, alone=True)
    ends = terminals.keys_among(run.log, graph.keys)
    promise_to_load(run, graph.count_pairs(run.log.updates).high)
    if not focus.keep_isolated and run.log.declared_keys is None:
        yield from drop_dead_ids(run, graph)
        ends.require_live(graph)
        admit(run, graph.n)
    return graph, ends
