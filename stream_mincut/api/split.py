"""The well-connected pieces of a log's clusters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sketches.core.atomic import FilePath
from sketches.core.edges import numbers_of
from sketches.core.kernels import Array
from stream_mincut.analyses.clusters.given import assign_clusters
from stream_mincut.analyses.clusters.per_cluster import cuts_per_cluster
from stream_mincut.analyses.clusters.split import split_pieces
from stream_mincut.analyses.clusters.threshold import Threshold
from stream_mincut.api.arguments import Clusters, DaskClient, Size, Source, Time
from stream_mincut.api.docstrings import documented
from stream_mincut.api.options import options_among
from stream_mincut.api.per_cluster import ClusterCut, named_cuts
from stream_mincut.api.pieces import AboutPieces, PieceQuestion, ids_by_piece, whole_number
from stream_mincut.api.public import public
from stream_mincut.logs import Column, OpValue, Repeats
from stream_mincut.notices import notice
from stream_mincut.outputs.tables import write_columns


@documented
@dataclass(kw_only=True)
class Split(AboutPieces):
    """Pieces whose minimum cuts are all above a threshold.

    `to_dict()` gives the command line's JSON, and `write_report(path)` writes an HTML page.

    Attributes
    ----------
    clusters : list of list
        The ids of each piece, the largest first. A piece's place here is its `cluster_id` in the file.
    origins : list
        The given cluster that each lies in. Connected components are numbered from 0, the largest first.
    threshold : str
        The threshold, as it was given.
    min_size : int
        The vertices that a piece needs to be kept.
    given : int
        How many clusters there were.
    untouched : int
        How many of them were well connected, and are kept as they were.
    dropped : int
        The vertices of those clusters that ended up in pieces under `min_size`.
    peeled : int
        The vertices that were taken off a very large piece because their degree was under a threshold that depends on
        the size, with no proof that this was its most balanced minimum cut.
    $pieces $costs
    """

    clusters: list[list[Any]] = field(repr=False)
    origins: list[Any] = field(repr=False)
    threshold: str
    min_size: int
    given: int
    untouched: int
    dropped: int
    peeled: int
    _threshold: Threshold = field(repr=False, compare=False)
    _before: list[ClusterCut] | None = field(repr=False, compare=False)  # the given clusters, if a report was wanted


@public
def split(
    source: Source,
    threshold: float | str,
    *,
    clusters: Clusters | None = None,
    min_size: int = 2,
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
) -> Split:
    """Cut every cluster along a minimum cut, and its pieces in turn, until each is well connected.

    It takes one pass if the graph fits in `memory`, and usually two or three otherwise. A threshold that is close to
    the minimum cut of a piece which does not fit takes more. So does a `report`, which also finds the clusters' cuts.

    Parameters
    ----------
    $source
    threshold : float or str
        A piece of n vertices is well connected if its minimum cut is greater than this. A number gives the maximal
        pieces that are. With "log10", "log2" or "sqrt" of n, perhaps with a factor as in "0.2sqrt", each cut is a most
        balanced one.
    $clusters
    min_size : int, default 2
        Drop the pieces with fewer vertices.
    $keep_isolated $core $largest_component
    out : path, optional
        A CSV, Parquet or JSON file with the columns node_id and cluster_id.
    $report $running $reading

    Returns
    -------
    Split
        The pieces as `clusters`, their `origins`, and what the run took.

    Raises
    ------
    $errors

    Examples
    --------
    >>> split([("a", "b"), ("b", "c"), ("c", "a"), ("c", "x"), ("x", "y"), ("y", "z"), ("z", "x")], 1).clusters
    [['a', 'b', 'c'], ['x', 'y', 'z']]
    """
    arguments, bar, least = dict(locals()), Threshold.parse(threshold), whole_number(min_size, "--min-size")
    own = {"threshold": threshold, "min_size": None if least == 2 else least}
    question = PieceQuestion(("split", "split"), arguments, options_among(arguments), **own)
    with question.surveyed() as session:
        run, graph, before = session.run, question.graph, None
        given = session.execute(assign_clusters(run, graph, question.clustering, question.focus))
        if report is not None:
            cuts = session.execute(cuts_per_cluster(run, graph, given.piece, graph.sample))
            before = named_cuts(run.log, graph.keys, given, cuts)
        found = session.execute(split_pieces(run, graph, given.piece, bar, np.ones(graph.n, np.int64)))
        if found.peeled:
            notice(
                f"{run.log.name}: a piece was too large to cut one minimum cut at a time, so {found.peeled:,} vertices "
                "were peeled off by their degrees. All pieces are well connected, but a few small ones may be missing."
            )
        piece, sizes, origin = _kept_pieces(found.labels, given.piece, least)
        lists = ids_by_piece(run.log, graph.keys, piece, len(sizes))
        order = sorted(range(len(lists)), key=lambda at: (-len(lists[at]), _first_of(lists[at])))
        result = Split(
            clusters=[lists[at] for at in order],
            origins=[given.names[at] for at in origin[order].tolist()],
            threshold=bar.spelled,
            min_size=least,
            given=len(given.names),
            untouched=int(np.count_nonzero(sizes == np.bincount(given.piece + 1)[1:][origin])),
            dropped=int(np.count_nonzero(given.piece >= 0) - sizes.sum()),
            peeled=found.peeled,
            _threshold=bar,
            _before=before,
            **question.shared_fields(session, found.is_sure),
        )
    if out is not None:
        kept = np.flatnonzero(piece >= 0)
        number = np.argsort(order)[piece[kept]]
        rows = np.argsort(number, kind="stable")
        write_columns(out, {"node_id": run.log.id_array(graph.keys[kept[rows]]), "cluster_id": number[rows]})
    question.finish(result)
    return result


def _kept_pieces(labels: Array, given: Array, least: int) -> tuple[Array, Array, Array]:
    """Each vertex's piece among those that are large enough, or −1, and each piece's size and given cluster."""
    sizes = np.bincount(labels + 1)[1:]
    is_kept, origin = sizes >= least, np.empty(len(sizes) + 1, np.int64)
    origin[labels] = given
    return np.append(numbers_of(is_kept), -1)[labels], sizes[is_kept], origin[:-1][is_kept]


def _first_of(ids: list[Any]) -> tuple[str, Any]:
    """Orders pieces of one size, whatever the types of their ids."""
    return type(ids[0]).__name__, ids[0] if isinstance(ids[0], int | str) else repr(ids[0])
