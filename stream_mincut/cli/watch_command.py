"""stream-mincut watch"""

import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from stream_mincut.cli.console import complain, console
from stream_mincut.cli.flags import READING, RUNNING, Core, KeepIsolated, LargestComponent, flag, with_flags
from stream_mincut.cli.printing import cost_lines, cut_lines, print_answer, print_json, some_ids
from stream_mincut.cli.signals import Terminated, tidy_on_signals
from stream_mincut.errors import InputError

if TYPE_CHECKING:
    from stream_mincut.api.options import Options
    from stream_mincut.api.refresh import Refreshed

LIGHT_CUT_STATUS = 4
_USUAL_SECONDS, _MOST_SECONDS = 5.0, 366 * 86400


@with_flags(RUNNING, READING, without=("checkpoint",))
def watch(
    logs: Annotated[list[str], typer.Argument(metavar="LOG...", help="Files, folders, globs, URLs or tables.")],
    options: dict[str, Any],
    state: Annotated[str, typer.Option(metavar="DIR", help="The folder that keeps the state between refreshes.")],
    once: Annotated[bool, typer.Option("--once", help="Refresh once and exit, as from cron.")] = False,
    every: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The time between looks at the log. Default: 5.")
    ] = None,
    below: Annotated[
        str | None, typer.Option(metavar="V", help="Exit with status 4 once the cut is lighter than this.")
    ] = None,
    core: Core = None,
    largest_component: LargestComponent = False,
    keep_isolated: KeepIsolated = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print each result as a line of JSON.")] = False,
    report: Annotated[str | None, flag("report", "Keep a page with the cut's history up to date.")] = None,
) -> None:
    """Keep the minimum cut of a growing log, reading only its new rows."""
    from stream_mincut.api.refresh import refreshing
    from stream_mincut.logs.values.units import parse_weight

    if once and every is not None:
        raise InputError("--once refreshes one time, and --every again and again. Drop one.")
    if every is not None and not 0 < every <= _MOST_SECONDS:
        raise InputError(f"--every {every:g} is out of range. Give a number of seconds above 0, and up to a year.")
    least = None if below is None else parse_weight(below, "--below")
    console().make_way(as_json, report)
    question = {"core": core, "largest_component": largest_component, "keep_isolated": keep_isolated}
    try:
        with tidy_on_signals(), refreshing(logs, state, question, report, cast("Options", options)) as refresh:
            for result in [refresh()] if once else _changes(refresh, every or _USUAL_SECONDS):
                _print(result, as_json, once)
                if least is not None and result.value != math.inf and parse_weight(result.value, "a cut of") < least:
                    complain(f"The minimum cut, {result.value}, is below {below}.")
                    raise typer.Exit(LIGHT_CUT_STATUS)
    except Terminated:
        if once:  # it has not done its work, whereas polling has no other end
            raise


def _changes(refresh: Callable[[], "Refreshed"], seconds: float) -> Iterator["Refreshed"]:
    """The first result, and each for a log that has changed. It outlasts a log with no cut, and a store's outage."""
    from stream_mincut.api.asking import has_no_cut_yet
    from stream_mincut.logs.sources.files import StoreError

    has_answered, trouble = False, ""
    while True:
        due = time.monotonic() + seconds
        try:
            result = refresh()
        except InputError as error:
            if not (has_no_cut_yet(error) or (has_answered and isinstance(error, StoreError))):
                raise
            if trouble != (trouble := str(error)):
                complain(f"stream-mincut: {trouble} Still watching.")
        else:
            if result._is_new or trouble or not has_answered:
                yield result
            has_answered, trouble = True, ""
        time.sleep(max(0.0, due - time.monotonic()))


def _print(result: "Refreshed", as_json: bool, in_full: bool) -> None:
    read = f"{result.rows_read:,} row{'s' * (result.rows_read != 1)}" + ", in a replay" * result.replayed
    if as_json:
        print_json(result.to_dict())
    elif in_full:
        others = cost_lines(result)[1:]
        print_answer([*cut_lines(result), ("log", f"{result.updates:,} rows"), ("read", read), *others], result)
    else:
        console().say(
            f"{time.strftime('%Y-%m-%d %H:%M:%S')}  minimum cut {'about ' * (not result.exact)}{result.value}, around "
            f"{len(result.side):,} of {result.vertices:,} vertices ({some_ids(result.side, 4)}); read {read}; "
            f"{result.seconds:.2f} s"
        )
    if sys.stdout is not None:
        sys.stdout.flush()


def register(app: typer.Typer) -> None:
    app.command()(watch)
