"""The k-connected pieces of a log for every k, and its weak links."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from sketches.core.atomic import FilePath
from sketches.core.kernels import Array
from stream_mincut.analyses.clusters.hierarchy import Levels, find_levels
from stream_mincut.analyses.clusters.weak_links import LinkEdges, default_min_size, find_link_edges, pairs_at_hand
from stream_mincut.analyses.cut_edges import Edge
from stream_mincut.api.arguments import DaskClient, Size, Source, Time
from stream_mincut.api.docstrings import documented
from stream_mincut.api.options import options_among
from stream_mincut.api.pieces import AboutPieces, PieceQuestion, whole_number
from stream_mincut.api.public import public
from stream_mincut.errors import InputError
from stream_mincut.logs import Column, Log, OpValue, Repeats
from stream_mincut.logs.values.units import parse_weight
from stream_mincut.notices import notice
from stream_mincut.outputs.tables import in_order, write_columns
from stream_mincut.solvers.pieces.nesting import Nesting


@dataclass
class Piece:
    """A maximal subgraph whose minimum cut is at least k, for some k. It has two vertices or more.

    Attributes
    ----------
    id : int
        Its place in the list of pieces. Piece 0 is the whole graph, and each piece comes before those within it.
    parent : int or None
        The smallest piece around it.
    vertices : int
        How many it has, with those of the pieces within it.
    connectivity : int or float
        Its minimum cut.
    at_least : bool
        True if the hierarchy stopped here. Its minimum cut may then be heavier, and it may hold further pieces.
    """

    id: int
    parent: int | None
    vertices: int
    connectivity: int | float
    at_least: bool


@dataclass
class WeakLink:
    """A piece that falls into two or more large parts once the threshold reaches its connectivity.

    Attributes
    ----------
    value : int or float
        That connectivity.
    parts : list of int
        The vertices of each large part, the largest first.
    piece : int
        The id of the piece.
    edge_count : int
        The edges that join two of those parts, single vertices aside. Paths may also run through smaller ones.
    edges : list of (id, id, weight)
        The heaviest 12 of them, each with its end in the larger part first.
    """

    value: int | float
    parts: list[int]
    piece: int
    edge_count: int
    edges: list[Edge] = field(repr=False)


@documented
@dataclass(kw_only=True)
class Hierarchy(AboutPieces):
    """The maximal k-connected subgraphs for every k, as a tree.

    `members(id)` lists a piece's ids. `to_dict()` gives the command line's JSON, and `write_report(path)` writes an
    HTML page.

    Attributes
    ----------
    weak_links : list of WeakLink
        The lightest first.
    min_size : int
        The vertices that make a part large.
    pieces : list of Piece
        The tree.
    strength : dict
        For each id, the greatest connectivity of a piece that holds it.
    complete : bool
        False if it stopped below the top, at `up_to` or for lack of memory. Strengths from there on are lower bounds.
    $pieces $costs
    """

    weak_links: list[WeakLink] = field(repr=False)
    min_size: int
    pieces: list[Piece] = field(repr=False)
    strength: dict[Any, int | float] = field(repr=False)
    complete: bool
    _nesting: Nesting = field(repr=False, compare=False)

    def members(self, piece: int) -> list[Any]:
        """The ids in a piece, in order if they have one."""
        if not 0 <= piece < len(self.pieces):
            raise InputError(f"There is no piece {piece}. They are numbered from 0 to {len(self.pieces) - 1}.")
        home = self._nesting.home
        return in_order(list(compress(self.strength, ((piece <= home) & (home < self._nesting.end[piece])).tolist())))


@public
def hierarchy(
    source: Source,
    *,
    min_size: int | None = None,
    up_to: float | str | None = None,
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
) -> Hierarchy:
    """The maximal k-connected subgraphs for every k, each vertex's strength, and the light cuts between large parts.

    It takes one pass if the graph fits in `memory`. Otherwise it takes a few, and goes as high as that allows.

    Parameters
    ----------
    $source
    min_size : int, optional
        The vertices that make a part large. The default is half of the square root of the graph's vertices, or less if
        no piece has two parts that large.
    up_to : float or str, optional
        Stop at pieces whose connectivity is this or more.
    $keep_isolated $core $largest_component
    out : path, optional
        A CSV, Parquet or JSON file with the columns node_id, strength and piece, the smallest that holds the vertex.
    $report $running $reading

    Returns
    -------
    Hierarchy
        The `weak_links`, the tree of `pieces`, each id's `strength`, and what the run took.

    Raises
    ------
    $errors

    Examples
    --------
    >>> found = hierarchy([("a", "b"), ("b", "c"), ("c", "a"), ("c", "x"), ("x", "y"), ("y", "z"), ("z", "x")])
    >>> found.weak_links[0].value, found.weak_links[0].parts, found.strength["a"]
    (1, [3, 3], 2)
    """
    arguments, least = dict(locals()), None if min_size is None else whole_number(min_size, "--min-size")
    if (top := None if up_to is None else parse_weight(up_to, "--up-to")) == 0:
        raise InputError(f"--up-to {up_to} is out of range: every graph is connected by 0. Give a positive number.")
    question = PieceQuestion(("hierarchy",) * 2, arguments, options_among(arguments), min_size=min_size, up_to=up_to)
    with question.surveyed() as session:
        run, graph = session.run, question.graph
        known = pairs_at_hand(run, graph)
        levels = session.execute(find_levels(run, graph, top))
        nesting, values = levels.nesting, _as_numbers(run.log, levels.values)
        least = least or default_min_size(nesting)
        edges = session.execute(find_link_edges(run, graph, known, levels, least))
        pieces = _pieces(levels, values)
        if top is None and (capped := [one for one in pieces if one.at_least]):
            notice(
                f"{run.log.name}: the hierarchy stops at a connectivity of {capped[0].connectivity}, since what lies "
                "above does not fit the budget. Strengths from there on are lower bounds. More --memory goes higher."
            )
        strength = nesting.connectivity[nesting.home]
        result = Hierarchy(
            weak_links=_weak_links(run.log, graph.keys, pieces, nesting, least, edges),
            min_size=least,
            pieces=pieces,
            strength=dict(zip(run.log.ids(graph.keys), map(values.__getitem__, strength.tolist()), strict=True)),
            complete=not levels.is_capped.any(),
            _nesting=nesting,
            **question.shared_fields(session, levels.is_exact),
        )
    if out is not None:
        columns = {"node_id": run.log.id_array(graph.keys), "strength": levels.values[strength], "piece": nesting.home}
        write_columns(out, columns)
    question.finish(result)
    return result


def _as_numbers(log: Log, values: Array) -> list[int | float]:
    """Integers that are too large for an array of them come as floats."""
    return [one if log.fractional or one == math.inf else int(one) for one in values.tolist()]


def _pieces(levels: Levels, values: list[int | float]) -> list[Piece]:
    tree = levels.nesting
    parents, connectivities = [None, *tree.parent[1:].tolist()], map(values.__getitem__, tree.connectivity.tolist())
    return list(map(Piece, range(len(parents)), parents, tree.size.tolist(), connectivities, levels.is_capped.tolist()))


def _weak_links(
    log: Log, keys: Array, pieces: list[Piece], nesting: Nesting, least: int, found: list[LinkEdges]
) -> list[WeakLink]:
    order, is_part = nesting.large_parts(least)
    links = {at: WeakLink(pieces[at].connectivity, [], at, 0, []) for at in order.tolist()}
    for part in np.flatnonzero(is_part).tolist():
        links[int(nesting.parent[part])].parts.append(pieces[part].vertices)
    for link in links.values() if least == 1 else ():
        link.parts += [1] * (pieces[link.piece].vertices - sum(link.parts))
    for total, (u, v, weight), owners in found:
        edges = zip(log.ids(keys[u]), log.ids(keys[v]), _as_numbers(log, weight), strict=True)
        for piece, edge in zip(owners.tolist(), edges, strict=True):
            links[piece].edge_count = int(total[piece])
            links[piece].edges.append(edge)
    return list(links.values())
