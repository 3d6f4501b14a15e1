"""The minimum cut within each cluster of a log."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sketches.core.atomic import FilePath
from sketches.core.kernels import Array
from stream_mincut.analyses.clusters.clustering import Assignment
from stream_mincut.analyses.clusters.given import assign_clusters
from stream_mincut.analyses.clusters.per_cluster import CutsFound, cuts_per_cluster
from stream_mincut.analyses.clusters.threshold import Threshold
from stream_mincut.api.arguments import Clusters, DaskClient, Size, Source, Time
from stream_mincut.api.docstrings import documented
from stream_mincut.api.options import options_among
from stream_mincut.api.pieces import AboutPieces, PieceQuestion, ids_by_piece
from stream_mincut.api.public import public
from stream_mincut.logs import Column, Log, OpValue, Repeats
from stream_mincut.outputs.tables import write_records


@dataclass
class ClusterCut:
    """The minimum cut of the subgraph that one cluster induces.

    Attributes
    ----------
    cluster : int or str
        Its name. Connected components are numbered from 0, the largest first.
    vertices : int
        How many it has.
    value : int, float or None
        The weight of the cut. It is 0 if the cluster is disconnected, and None if it is a single vertex.
    side : list
        The ids on the cut's smaller side.
    """

    cluster: Any
    vertices: int
    value: int | float | None
    side: list[Any] = field(repr=False)


@documented
@dataclass(kw_only=True)
class ClusterCuts(AboutPieces):
    """The minimum cut within each cluster.

    `to_dict()` gives the command line's JSON, and `write_report(path)` writes an HTML page.

    Attributes
    ----------
    clusters : list of ClusterCut
        In the order in which the clustering first names them.
    threshold : str
        The threshold, as it was given.
    poorly_connected : list
        The names of the clusters whose cut is not above it.
    $pieces $costs
    """

    clusters: list[ClusterCut] = field(repr=False)
    threshold: str
    poorly_connected: list[Any] = field(repr=False)
    _threshold: Threshold = field(repr=False, compare=False)


@public
def min_cut_per_cluster(
    source: Source,
    clusters: Clusters | None = None,
    *,
    threshold: float | str = "log10",
    keep_isolated: bool = False,
    core: float | str | None = None,
    largest_component: bool = False,
    out: FilePath | None = None,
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
) -> ClusterCuts:
    """The minimum cut of each cluster's own subgraph, without the edges that leave it.

    It takes one pass if the graph fits in `memory`. Otherwise all clusters share a few more.

    Parameters
    ----------
    $source $clusters
    threshold : float or str, default "log10"
        As for `split`. It decides only which clusters are called poorly connected.
    $keep_isolated $core $largest_component
    out : path, optional
        A CSV, Parquet or JSON file with a row for each cluster.
    $report $running $reading

    Returns
    -------
    ClusterCuts
        Each of the `clusters` with its cut's `value` and `side`, and what the run took.

    Raises
    ------
    $errors

    Examples
    --------
    >>> log = [("a", "b", 5), ("b", "c", 2), ("c", "d", 9), ("d", "e", 4)]
    >>> found = min_cut_per_cluster(log, {"a": "left", "b": "left", "c": "left", "d": "right", "e": "right"})
    >>> [(one.cluster, one.value, len(one.side)) for one in found.clusters]
    [('left', 2, 1), ('right', 4, 1)]
    """
    arguments, bar = dict(locals()), Threshold.parse(threshold)
    shown = None if bar.spelled == "log10" else threshold
    question = PieceQuestion(
        ("per-cluster", "min_cut_per_cluster"), arguments, options_among(arguments), threshold=shown
    )
    with question.surveyed() as session:
        run, graph = session.run, question.graph
        given = session.execute(assign_clusters(run, graph, question.clustering, question.focus))
        found = session.execute(cuts_per_cluster(run, graph, given.piece, graph.take_sample()))
        cuts = named_cuts(run.log, graph.keys, given, found)
        result = ClusterCuts(
            clusters=cuts,
            threshold=bar.spelled,
            poorly_connected=[one.cluster for one in bar.failed_by(cuts)],
            _threshold=bar,
            **question.shared_fields(session, bool(found.is_exact.all())),
        )
    if out is not None:
        write_records(out, {name: [getattr(one, name) for one in cuts] for name in vars(cuts[0])})
    question.finish(result)
    return result


def named_cuts(log: Log, keys: Array, given: Assignment, found: CutsFound) -> list[ClusterCut]:
    sides = ids_by_piece(log, keys, np.where(found.side, given.piece, -1), len(given.names))
    return list(map(ClusterCut, given.names, np.bincount(given.piece + 1)[1:].tolist(), found.values, sides))
