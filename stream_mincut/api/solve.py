"""The minimum cut of a log."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from sketches.core.atomic import FilePath
from stream_mincut.analyses.cut_edges import EdgesWanted
from stream_mincut.analyses.focus import Focus
from stream_mincut.analyses.solving import solve
from stream_mincut.api.arguments import DaskClient, Method, Size, Source, SparsifierKind, Time
from stream_mincut.api.asking import asking
from stream_mincut.api.between import read_between
from stream_mincut.api.one_pass_budget import Loading
from stream_mincut.api.options import check_choice, options_among
from stream_mincut.api.public import public
from stream_mincut.api.result import Result, edge_fields, side_ids, value_fields
from stream_mincut.api.session import Session
from stream_mincut.engine.run import Run
from stream_mincut.errors import InputError
from stream_mincut.logs import Column, OpValue, Repeats
from stream_mincut.outputs.paths import check_outputs
from stream_mincut.outputs.reports import EDGES_SHOWN, repeating
from stream_mincut.solvers.stream.exact import Route, SkeletonSource

METHODS = get_args(Method)
SPARSIFIERS = get_args(SparsifierKind)


@public
def min_cut(
    source: Source,
    *,
    between: Sequence[Any] | None = None,
    balanced: bool = False,
    method: Method = "auto",
    sparsifier: SparsifierKind = "sample",
    epsilon: float | None = None,
    keep_isolated: bool = False,
    core: float | str | None = None,
    largest_component: bool = False,
    cut_edges: FilePath | bool | None = None,
    heaviest_cut_edges: int = 0,
    report: FilePath | None = None,
    memory: Size | None = None,
    seed: int | None = None,
    failure_probability: float | None = None,
    threads: int | None = None,
    scheduler: str | DaskClient | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    op: Column = None,
    deletes: OpValue | Sequence[OpValue] | None = None,
    time: Column = None,
    end: Column = None,
    repeats: Repeats = "sum",
    format: str | None = None,
    encoding: str | None = None,
    mirrored: bool = False,
    strict: bool = False,
    since: Time | None = None,
    until: Time | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> Result:
    """The lightest cut of the graph that a log of insertions and deletions leaves behind.

    It takes one pass if the graph fits in `memory`, and otherwise a few, in memory that grows with the vertices alone.
    The answer is a real cut. It is the minimum except with the probability that the result states.

    Parameters
    ----------
    $source $between $balanced $method $sparsifier $epsilon $keep_isolated $core $largest_component $cut_edges
    heaviest_cut_edges : int, default 0
        Keep this many of the edges that cross the cut, for a later `Result.write_report`. It can cost further passes.
    $report $running $reading

    Returns
    -------
    Result
        The cut's `value`, the ids on its smaller `side` or on A's, and what the run took. The method "sketch" gives a
        `SketchResult`.

    Raises
    ------
    $errors

    Examples
    --------
    >>> import pyarrow as pa
    >>> log = pa.table({"src": [1, 2, 1, 2], "dst": [2, 3, 3, 1], "weight": [5, 9, 1, -3]})
    >>> result = min_cut(log)
    >>> result.value, result.side, result.passes
    (3, [1], 1)
    >>> result = min_cut(log, between=(2, 3))
    >>> result.value, result.side
    (10, [1, 2])
    """
    options = options_among(locals())
    check_choice("--method", method, METHODS)
    check_choice("--sparsifier", sparsifier, SPARSIFIERS)
    if sparsifier != "sample" and method != "trees":
        raise InputError(f"--sparsifier {sparsifier} is for the trees. Add --method trees.")
    if epsilon is not None and not 0 < epsilon < 1:
        raise InputError(f"--epsilon {epsilon} is out of range. Give a number between 0 and 1.")
    if report is not None:
        heaviest_cut_edges = heaviest_cut_edges or EDGES_SHOWN
    focus, wanted = Focus.of(core, largest_component, keep_isolated), EdgesWanted.of(cut_edges, heaviest_cut_edges)
    if method == "sketch" and (focus.narrows or cut_edges):
        raise InputError(
            "--core, --largest-component and --cut-edges can need several passes, and --method sketch makes one. "
            "Drop the method."
        )
    if between is not None and method != "auto":
        raise InputError(
            f"--method {method} finds the lightest of all cuts, and cannot serve --between. Drop the method."
        )
    if balanced and between is not None:
        raise InputError("--balanced chooses among the lightest of all cuts, and cannot serve --between. Drop one.")
    if balanced and method != "auto":
        raise InputError(f"--method {method} finds one minimum cut, and --balanced needs them all. Drop the method.")
    ends = read_between(between, source)
    check_outputs(source, wanted.path, report, inputs=ends.files)
    flags = {"--method": method, "--sparsifier": sparsifier, "--epsilon": epsilon, **focus.as_flags()}
    flags |= {"--cut-edges or --report": wanted.any, "the number of edges kept for --report": wanted.heaviest}
    flags |= ends.as_flags() | ({"--balanced": True} if balanced else {})  # older checkpoints have no such key

    def reported(result: Result) -> Result:
        asked = {"between": ends.spelled, "method": method, "sparsifier": sparsifier, "epsilon": epsilon, "core": core}
        asked |= {"balanced": balanced, "largest_component": largest_component, "keep_isolated": keep_isolated}
        result._repeat = repeating("solve", source, {**asked, **options, "seed": result.seed})
        if report is not None:
            result.write_report(report)
        return result

    loading: Loading | None = (
        None if method == "sketch" or sparsifier != "sample" else "trees" if method == "trees" else "graph"
    )
    with asking(source, {"solve": flags}, options, loading, infinite=True, refining=method != "sketch") as session:
        if method == "sketch":
            return reported(_by_sketch(session, epsilon, keep_isolated))
        run, trees_only = session.run, method == "trees"
        prefers_rows = (trees_only and sparsifier == "sample") or between is not None
        sequential = prefers_rows and (_in_memory(source) or not run.log.replayable)
        route = Route(trees_only, sequential, _sparsifier(run, sparsifier, epsilon))
        graph, cut, edges, all_checked = session.execute(
            solve(run, focus, route, wanted, ends.terminals, bool(balanced))
        )
        result = Result(
            **value_fields(run.log, cut),
            side=side_ids(run.log, graph.keys[cut.side]),
            failure_probability=run.chance.spent if cut.value else 0.0,
            vertices=graph.n,
            pairs_checked="all" if all_checked else "sampled",
            method=method,
            candidates=run.candidates,
            live_pairs=run.live_pairs,
            **edge_fields(edges, wanted),
            **session.costs(),
        )
    return reported(result)


def _in_memory(source: Any) -> bool:
    if isinstance(source, list | tuple) and source:
        source = source[0]
    return not (isinstance(source, str | os.PathLike) or callable(source) or hasattr(source, "scanner"))


def _by_sketch(session: Session, epsilon: float | None, keep_isolated: bool) -> Result:
    from stream_mincut.api.approximate import solve_by_sketch

    return solve_by_sketch(session, epsilon, keep_isolated)


def _sparsifier(run: Run, name: str, epsilon: float | None) -> SkeletonSource | None:
    if name == "sample":
        return None
    from stream_mincut.solvers.one_pass.spectral_skeletons import spectral_skeletons

    return spectral_skeletons(run, epsilon)
