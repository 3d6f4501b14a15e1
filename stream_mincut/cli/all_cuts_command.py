"""stream-mincut all-cuts"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_mincut.cli.console import complain, console
from stream_mincut.cli.flags import (
    READING,
    RUNNING,
    Core,
    Json,
    KeepIsolated,
    LargestComponent,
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
    sides_line,
    some_ids,
)

if TYPE_CHECKING:
    from stream_mincut.api.all_cuts import AllMinCuts

_CACTUS = "Write the cactus: .json or .graphml; - is JSON on standard output."
_SIDE = "Write the smaller side of the most balanced cut: text, CSV or Parquet; - is standard output."
_EDGES = "Write the edges that lie in any minimum cut: text, CSV or Parquet; - is standard output."
_RISK = "The most that the chance of missing a minimum cut may be. Default: 1e-6."


@with_flags(RUNNING, reworded(failure_probability=_RISK), READING)
def all_cuts(
    logs: Logs,
    options: dict[str, Any],
    core: Core = None,
    largest_component: LargestComponent = False,
    keep_isolated: KeepIsolated = False,
    as_json: Json = False,
    cactus: Annotated[str | None, typer.Option("--cactus", metavar="FILE", help=_CACTUS)] = None,
    side: Annotated[str | None, flag("side", _SIDE)] = None,
    cut_edges: Annotated[str | None, flag("cut_edges", _EDGES)] = None,
    report: Report = None,
) -> None:
    """Find all minimum cuts, and the most balanced one."""
    from stream_mincut.api.all_cuts import all_min_cuts
    from stream_mincut.outputs.paths import check_outputs
    from stream_mincut.outputs.tables import write_table

    console().make_way(as_json, cactus, side, cut_edges, report)
    check_outputs(logs, cactus, side, cut_edges, report)
    options |= {"core": core, "largest_component": largest_component, "keep_isolated": keep_isolated}
    cuts = all_min_cuts(logs, cactus=cactus, cut_edges=cut_edges, report=report, **options)
    if side is not None:
        write_table(side, {"id": cuts.side})
    if as_json:
        print_json(cuts.to_dict())
    else:
        print_answer(_lines(cuts) + checking_lines(cuts.pairs_checked) + cost_lines(cuts), cuts)
    if cuts.count is None and cuts.exact:
        complain("The graph is disconnected, so every union of components is a minimum cut. Try --largest-component.")


def _lines(cuts: "AllMinCuts") -> list[tuple[str, str]]:
    lines = [
        ("minimum cut", f"{cuts.value} ({confidence(cuts)})"),
        ("components", f"{cuts.components:,}") if cuts.count is None else ("cuts", f"{cuts.count:,}"),
        ("most even", sides_line(len(cuts.side), cuts.vertices)[1]),
        ("smaller side", some_ids(cuts.side)),
    ]
    return lines + [
        ("cut edges", f"{count:,} in any of the cuts") for count in [cuts.cut_edge_count] if count is not None
    ]


def register(app: typer.Typer) -> None:
    app.command("all-cuts")(all_cuts)
