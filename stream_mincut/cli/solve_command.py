"""stream-mincut solve"""

from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from stream_mincut.cli.console import complain, console
from stream_mincut.cli.flags import (
    READING,
    RUNNING,
    Core,
    CutEdges,
    Json,
    KeepIsolated,
    LargestComponent,
    Logs,
    Report,
    flag,
    with_flags,
)
from stream_mincut.cli.printing import cost_lines, cut_lines, print_answer, print_json
from stream_mincut.cli.terminals import Between, side_files, terminals_of

if TYPE_CHECKING:
    from stream_mincut.api.arguments import Method, SparsifierKind

_WEAK_LINKS = "`stream-mincut hierarchy` finds the light cuts between large parts."
_FEW_VERTICES = 4  # the fewest that can fall into two parts of more than one


@with_flags(RUNNING, READING)
def solve(
    logs: Logs,
    options: dict[str, Any],
    between: Between = None,
    balanced: Annotated[
        bool, typer.Option("--balanced", help="Of all minimum cuts, one whose smaller side is the largest.")
    ] = False,
    method: Annotated[str, flag("method")] = "auto",
    sparsifier: Annotated[str, flag("sparsifier")] = "sample",
    epsilon: Annotated[float | None, flag("epsilon")] = None,
    core: Core = None,
    largest_component: LargestComponent = False,
    keep_isolated: KeepIsolated = False,
    as_json: Json = False,
    side: Annotated[
        str | None, flag("side", "Write the smaller side's ids, or A's: text, CSV or Parquet; - is standard output.")
    ] = None,
    cut_edges: CutEdges = None,
    report: Report = None,
) -> None:
    """Find the minimum cut of a log, or that between two vertices or sets."""
    from stream_mincut.api.solve import min_cut
    from stream_mincut.outputs.paths import check_outputs
    from stream_mincut.outputs.tables import write_table

    console().make_way(as_json, side, cut_edges, report)
    terminals = terminals_of(between)
    check_outputs(logs, side, cut_edges, report, inputs=side_files(terminals))
    result = min_cut(
        logs,
        between=terminals,
        balanced=balanced,
        method=cast("Method", method),
        sparsifier=cast("SparsifierKind", sparsifier),
        epsilon=epsilon,
        keep_isolated=keep_isolated,
        core=core,
        largest_component=largest_component,
        cut_edges=cut_edges,
        report=report,
        **options,
    )
    if side is not None:
        write_table(side, {"id": result.side})
    if as_json:
        print_json(result.to_dict())
    else:
        print_answer(cut_lines(result) + cost_lines(result), result)
    if between is not None:
        if result.value == 0 and result.exact:
            complain("No path joins the terminals, and the side is all that A reaches.")
    elif result.value == 0 and (result.exact or method == "sketch"):
        side_is = "a union of components" if balanced else "a component"
        complain(f"The graph is disconnected, and the side is {side_is}. Try --largest-component. {_WEAK_LINKS}")
    elif len(result.side) == 1 and result.vertices >= _FEW_VERTICES and method != "sketch":
        complain(f"The side is one vertex. {_WEAK_LINKS}")


def register(app: typer.Typer) -> None:
    app.command()(solve)
