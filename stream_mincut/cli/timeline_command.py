"""stream-mincut timeline"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_mincut.cli.console import console
from stream_mincut.cli.flags import (
    READING,
    RUNNING,
    Core,
    Json,
    KeepIsolated,
    LargestComponent,
    Logs,
    Report,
    Table,
    with_flags,
)
from stream_mincut.cli.printing import (
    checking_lines,
    cost_lines,
    print_answer,
    print_json,
    print_table,
    some_ids,
)
from stream_mincut.cli.terminals import Between, terminals_of

if TYPE_CHECKING:
    from stream_mincut.api.timeline import TimedResult


@with_flags(RUNNING, READING)
def timeline(
    logs: Logs,
    options: dict[str, Any],
    steps: Annotated[
        int | None, typer.Option(metavar="K", help="This many equal steps, from the first time to the last.")
    ] = None,
    at: Annotated[list[str] | None, typer.Option(metavar="T", help="A time, in place of steps. Repeat it.")] = None,
    between: Between = None,
    core: Core = None,
    largest_component: LargestComponent = False,
    keep_isolated: KeepIsolated = False,
    as_json: Json = False,
    out: Table = None,
    report: Report = None,
) -> None:
    """Find the minimum cut at several times, in shared passes."""
    from stream_mincut.api.timeline import timeline

    console().make_way(as_json, out, report)
    options |= {"core": core, "largest_component": largest_component, "keep_isolated": keep_isolated}
    results = timeline(logs, steps, at=at, between=terminals_of(between), out=out, report=report, **options)
    if as_json:
        print_json([result.to_dict() for result in results])
        return
    times = ["time", "UTC"] if results[0].utc else ["time"]
    header, align = [*times, "rows", "vertices", "minimum cut"], "l" * len(times) + "rrr"
    print_table(
        header, list(map(_row, results)), align, list(map(_side, results)), "A's side" if between else "smaller side"
    )
    console().say()
    checked = "all" if all(result.pairs_checked == "all" for result in results) else "sampled"
    print_answer(checking_lines(checked) + cost_lines(results[-1]), results)


def _row(result: "TimedResult") -> list[str]:
    times = [str(result.time), f"{result.utc:%Y-%m-%d %H:%M:%S}"] if result.utc else [str(result.time)]
    value = "none" if result.value is None else "about " * (not result.exact) + str(result.value)
    return [*times, f"{result.updates:,}", f"{result.vertices:,}", value]


def _side(result: "TimedResult") -> str:
    return f"({result.note})" if result.value is None else f"{len(result.side):,}: {some_ids(result.side, 4)}"


def register(app: typer.Typer) -> None:
    app.command()(timeline)
