"""stream-mincut per-cluster, split and hierarchy"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_mincut.cli.console import console
from stream_mincut.cli.flags import (
    QUESTION,
    READING,
    RUNNING,
    Clusters,
    Json,
    Logs,
    Report,
    flag,
    reworded,
    with_flags,
)
from stream_mincut.cli.printing import (
    checking_lines,
    confidence,
    cost_lines,
    print_answer,
    print_json,
    print_lines,
    print_table,
    some_ids,
)

if TYPE_CHECKING:
    from stream_mincut.api.hierarchy import WeakLink
    from stream_mincut.api.pieces import AboutPieces

_ROWS, _IDS = 10, 4
_BAR = "A number, or log10, log2 or sqrt of a piece's vertices, with an optional factor as in 0.2sqrt."
_FLAGS = (
    {name: QUESTION[name] for name in ("core", "largest_component", "keep_isolated")},
    RUNNING,
    reworded(failure_probability="The most that the chance of missing a light cut may be. Default: 1e-6."),
    READING,
)


def _out(columns: str) -> Any:
    return flag("out", f"Write {columns}: CSV, Parquet or JSON; - is standard output.")


@with_flags(*_FLAGS)
def per_cluster(
    logs: Logs,
    options: dict[str, Any],
    clusters: Clusters = None,
    threshold: Annotated[
        str, typer.Option("--threshold", metavar="T", help=f"Call a cut that is not above this poor. {_BAR}")
    ] = "log10",
    as_json: Json = False,
    out: Annotated[str | None, _out("each cluster's vertices, value and side")] = None,
    report: Report = None,
) -> None:
    """Find the minimum cut within each cluster."""
    from stream_mincut.api.per_cluster import min_cut_per_cluster

    console().make_way(as_json, out, report)
    found = min_cut_per_cluster(logs, clusters, threshold=threshold, out=out, report=report, **options)
    if as_json:
        return print_json(found.to_dict())
    poor = f"{len(found.poorly_connected):,} with a cut of at most {found.threshold}"
    print_lines([("clusters", f"{len(found.clusters):,}, of which {poor} ({confidence(found)})")])
    cuts = sorted(found.clusters, key=lambda one: (one.value is None, one.value or 0, -len(one.side)))[:_ROWS]
    rows = [
        (
            some_ids([one.cluster]),
            f"{one.vertices:,}",
            "-" if one.value is None else str(one.value),
            f"{len(one.side):,}",
        )
        for one in cuts
    ]
    notes = [some_ids(one.side, _IDS) for one in cuts]
    print_table(["cluster", "vertices", "cut", "side"], rows, "lrrr", notes, "on that side")
    return _conclude(found, len(found.clusters), "--out")


@with_flags(*_FLAGS)
def split(
    logs: Logs,
    options: dict[str, Any],
    threshold: Annotated[
        str, typer.Option("--threshold", metavar="T", help=f"Each piece's minimum cut must be above this. {_BAR}")
    ],
    clusters: Clusters = None,
    min_size: Annotated[int, typer.Option("--min-size", metavar="S", help="Drop pieces with fewer vertices.")] = 2,
    as_json: Json = False,
    out: Annotated[str | None, _out("node_id and cluster_id")] = None,
    report: Report = None,
) -> None:
    """Cut clusters until each piece is well connected."""
    from stream_mincut.api.split import split

    console().make_way(as_json, out, report)
    found = split(logs, threshold, clusters=clusters, min_size=min_size, out=out, report=report, **options)
    if as_json:
        return print_json(found.to_dict())
    print_lines(
        [
            ("pieces", f"{len(found.clusters):,} with a cut above {found.threshold} ({confidence(found)})"),
            ("given", f"{found.given:,}, of which {found.untouched:,} needed no cut"),
            ("vertices", f"{sum(map(len, found.clusters)):,} in those pieces, and {found.dropped:,} dropped"),
        ]
    )
    if shown := found.clusters[:_ROWS]:
        rows = [(str(at), f"{len(ids):,}", some_ids([found.origins[at]])) for at, ids in enumerate(shown)]
        print_table(["piece", "vertices", "from"], rows, "rrl", [some_ids(ids, _IDS) for ids in shown], "ids")
    return _conclude(found, len(found.clusters), "--out")


@with_flags(*_FLAGS)
def hierarchy(
    logs: Logs,
    options: dict[str, Any],
    min_size: Annotated[
        int | None,
        typer.Option(
            "--min-size", metavar="S", help="The vertices that make a part large. Default: to suit the graph."
        ),
    ] = None,
    up_to: Annotated[
        str | None, typer.Option("--up-to", metavar="K", help="Stop at pieces whose connectivity is K or more.")
    ] = None,
    as_json: Json = False,
    out: Annotated[str | None, _out("node_id, strength and piece")] = None,
    report: Report = None,
) -> None:
    """Find the light cuts between large parts, and the well-connected pieces at every threshold."""
    from stream_mincut.api.hierarchy import hierarchy

    console().make_way(as_json, out, report)
    found = hierarchy(logs, min_size=min_size, up_to=up_to, out=out, report=report, **options)
    if as_json:
        return print_json(found.to_dict())
    values = [one.connectivity for one in found.pieces]
    span = f"connected by {values[0]} to {max(values)}{' or more' * (not found.complete)}"
    print_lines(
        [
            ("pieces", f"{len(values):,} in {found.vertices:,} vertices, {span} ({confidence(found)})"),
            ("weak links", f"{len(found.weak_links):,} between parts of {found.min_size:,} or more vertices"),
        ]
    )
    if found.weak_links:
        _print_links(found.weak_links[:_ROWS])
    return _conclude(found, len(found.weak_links), "--json")


def _print_links(links: Sequence["WeakLink"]) -> None:
    from stream_mincut.outputs.reports.wording import some_sizes

    rows = [(str(link.value), some_sizes(link.parts), f"{link.edge_count:,}") for link in links]
    notes = ["".join(f"{some_ids([u])} -- {some_ids([v])}" for u, v, _ in link.edges[:1]) for link in links]
    print_table(["cut", "parts", "edges"], rows, "rlr", notes, "heaviest")


def _conclude(found: "AboutPieces", rows: int, flag_for_all: str) -> None:
    if rows > _ROWS:
        console().say(f"... and {rows - _ROWS:,} more, which {flag_for_all} has")
    print_answer(checking_lines(found.pairs_checked) + cost_lines(found), found)


def register(app: typer.Typer) -> None:
    app.command("per-cluster")(per_cluster)
    app.command()(split)
    app.command()(hierarchy)
