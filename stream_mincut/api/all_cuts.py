"""All minimum cuts of a log."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from sketches.core.atomic import FilePath
from sketches.core.edges import grouped
from stream_mincut.analyses.all_cuts import find_all_cuts
from stream_mincut.analyses.cut_edges import Edge, EdgesWanted
from stream_mincut.analyses.focus import Focus
from stream_mincut.api.arguments import DaskClient, Size, Source, Time
from stream_mincut.api.asking import asking
from stream_mincut.api.docstrings import documented
from stream_mincut.api.options import options_among
from stream_mincut.api.public import public
from stream_mincut.api.result import Costs, value_fields
from stream_mincut.errors import InputError
from stream_mincut.logs import Column, OpValue, Repeats
from stream_mincut.notices import notice
from stream_mincut.outputs.cactus_files import NamedCactus, check_cactus_path, write_cactus
from stream_mincut.outputs.paths import check_outputs
from stream_mincut.outputs.reports import Reported, repeating


@documented
@dataclass(kw_only=True)
class AllMinCuts(Costs, Reported):
    """All minimum cuts of a graph, held as a cactus.

    `sides()` goes through them, and `to_networkx()` and `write_cactus(path)` give the cactus. `to_dict()` gives the
    command line's JSON, and `write_report(path)` writes an HTML page.

    Attributes
    ----------
    value : int or float
        The weight of each cut. It is 0 if the graph is disconnected.
    count : int or None
        How many there are. None if the graph is disconnected, where every union of components is one.
    components : int
        The connected components of the graph.
    side : list
        The ids on the smaller side of a most balanced cut.
    exact : bool
        False where rounding may have moved the value by more than 1e-9 of itself.
    lower_bound, upper_bound : int, float or None
        Where it is not exact, the minimum cut is at least the first, and the side weighs at most the second.
    failure_probability : float
        A bound on the chance that a minimum cut is missing. It is 0 if nothing relied on chance.
    vertices : int
        The vertices of the graph.
    pairs_checked : {"all", "sampled"}
        Which pairs were tested for a negative net weight.
    candidates : list of (str, int)
        The steps of the run, each with the vertices that it had left to separate.
    live_pairs : int or None
        The edges of the graph, if known: exact if all pairs were checked, and otherwise estimated from the sample.
    cut_edge_count : int or None
        How many edges lie in any minimum cut, if they were asked for.
    cut_edges : list of (id, id, weight) or None
        Those edges if `cut_edges` was True.
    $costs
    """

    value: int | float
    count: int | None
    components: int
    side: list[Any] = field(repr=False)
    exact: bool
    lower_bound: int | float | None = None
    upper_bound: int | float | None = None
    failure_probability: float
    vertices: int
    pairs_checked: str
    candidates: list[tuple[str, int]] = field(default_factory=list, repr=False)
    live_pairs: int | None = None
    cut_edge_count: int | None = None
    cut_edges: list[Edge] | None = field(default=None, repr=False)
    _cactus: NamedCactus = field(repr=False, compare=False)

    def sides(self) -> Iterator[list[Any]]:
        """Each minimum cut once, by the ids on its smaller side. For a disconnected graph, each component instead."""
        if self._cactus.cactus is not None:
            return map(self._cactus.named, self._cactus.cactus.smaller_sides())
        starts, order = grouped(self._cactus.node)
        return (self._cactus.named(order[low:high]) for low, high in pairwise(starts))

    def to_networkx(self) -> Any:
        """The cactus as a networkx.Graph, whose minimum cuts are those of the graph.

        A node has `vertices`, a list of ids that may be empty, and their number as `size`. An edge has a `weight`, and
        the number of its `cycle` unless it is a bridge. A disconnected graph gives a node for each component.
        """
        try:
            import networkx
        except ImportError:
            raise InputError("This needs networkx. Install it with: pip install networkx") from None
        graph = networkx.Graph(**self._cactus.facts())
        graph.add_nodes_from(self._cactus.nodes())
        graph.add_edges_from(self._cactus.edges())
        return graph

    def write_cactus(self, path: FilePath) -> None:
        """The graph of `to_networkx`, as .json or .graphml."""
        write_cactus(path, self._cactus)

    def _repr_html_(self) -> str:
        from stream_mincut.outputs.reports.all_cuts_page import summary

        return summary(self)


@public
def all_min_cuts(
    source: Source,
    *,
    keep_isolated: bool = False,
    core: float | str | None = None,
    largest_component: bool = False,
    cactus: FilePath | None = None,
    cut_edges: FilePath | bool | None = None,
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
) -> AllMinCuts:
    """Every lightest cut of the graph that a log of insertions and deletions leaves behind.

    It takes one pass if the graph fits in `memory`, and otherwise about as many as `min_cut`. Unlike that, it must
    load the edges between the vertices that it cannot merge, and on some graphs those need more than the default.

    Parameters
    ----------
    $source $keep_isolated $core $largest_component
    cactus : path, optional
        A .json or .graphml file for the cactus.
    cut_edges : path or bool, optional
        A text, CSV or Parquet file for the edges that lie in any minimum cut, or True to have them in the result. It
        can cost further passes.
    $report $running $reading

    Returns
    -------
    AllMinCuts
        The cuts' `value` and `count`, the `side` of the most balanced, and what the run took.

    Raises
    ------
    $errors

    Examples
    --------
    >>> cuts = all_min_cuts([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
    >>> cuts.value, cuts.count, len(cuts.side)
    (2, 6, 2)
    >>> sorted(map(len, cuts.sides()))
    [1, 1, 1, 1, 2, 2]
    """
    options = options_among(locals())
    focus, wanted = Focus.of(core, largest_component, keep_isolated), EdgesWanted.of(cut_edges)
    check_cactus_path(cactus)
    check_outputs(source, cactus, wanted.path, report)
    question = {"all-cuts": {**focus.as_flags(), "--cut-edges": wanted.any}}
    with asking(source, question, options, "graph", infinite=True, refining=True) as session:
        run = session.run
        graph, (cut, tree, node), edges, all_checked = session.execute(find_all_cuts(run, focus, wanted))
        weighed = value_fields(run.log, cut)
        if weighed["value"] == math.inf:
            notice(f"{run.log.name}: every cut has an edge of weight inf, so these are the lightest with the fewest.")
        named = NamedCactus(tree, node, run.log.ids(graph.keys), cut.side, weighed["value"])
        result = AllMinCuts(
            **weighed,
            count=None if tree is None else tree.count_cuts(),
            components=int(node.max()) + 1 if tree is None else 1,
            side=named.named(cut.side.nonzero()[0]),
            failure_probability=run.chance.spent if cut.value else 0.0,
            vertices=graph.n,
            pairs_checked="all" if all_checked else "sampled",
            candidates=run.candidates,
            live_pairs=run.live_pairs,
            cut_edge_count=None if edges is None else edges.total,
            cut_edges=None if edges is None else edges.listed,
            _cactus=named,
            **session.costs(),
        )
    asked: dict[str, Any] = {"core": core, "largest_component": largest_component, "keep_isolated": keep_isolated}
    asked |= {**options, "seed": result.seed}
    result._repeat = repeating("all-cuts", source, asked)
    if not result._repeat.log:
        result._repeat = repeating("all_min_cuts", source, asked)
    if cactus is not None:
        result.write_cactus(cactus)
    if report is not None:
        result.write_report(report)
    return result
