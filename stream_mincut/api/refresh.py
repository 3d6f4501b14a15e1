"""The minimum cut of a log that grows, from the rows that are new since the last call."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from sketches.core.atomic import FilePath
from stream_mincut.analyses.focus import Focus
from stream_mincut.api.arguments import DaskClient, Size, Time
from stream_mincut.api.docstrings import documented
from stream_mincut.api.options import Options, options_among
from stream_mincut.api.public import public
from stream_mincut.api.result import Result
from stream_mincut.api.watching import watching
from stream_mincut.logs import Column, OpValue, Repeats
from stream_mincut.outputs.paths import check_outputs, open_output
from stream_mincut.outputs.reports import repeating


@documented
@dataclass(kw_only=True)
class Refreshed(Result):
    """The minimum cut of a log as it is now. `updates` counts all its rows, and the other costs are this refresh's.

    `write_report(path)` writes an HTML page with the cut's history.

    Attributes
    ----------
    rows_read : int
        The rows that this refresh decoded, over all its passes.
    replayed : bool
        Whether it read rows that an earlier refresh had read.
    replay_reason : str or None
        Why it did.
    $cut $costs
    """

    rows_read: int
    replayed: bool
    replay_reason: str | None = None
    _history: list[dict[str, Any]] = field(default_factory=list, repr=False)  # the last refreshes with new rows
    _is_new: bool = field(default=True, repr=False)  # the log has changed since the last refresh

    def write_report(self, path: FilePath) -> None:
        """One HTML file that opens with no network."""
        from stream_mincut.outputs.reports.watch_page import watch_page

        page = watch_page(self)
        with open_output(path) as file:
            file.write(page.encode())


@public
def refresh(
    source: FilePath | Sequence[FilePath],
    *,
    state: FilePath,
    keep_isolated: bool = False,
    core: float | str | None = None,
    largest_component: bool = False,
    report: FilePath | None = None,
    memory: Size | None = None,
    seed: int | None = None,
    failure_probability: float | None = None,
    threads: int | None = None,
    scheduler: str | DaskClient | None = None,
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
) -> Refreshed:
    """What `min_cut` gives for a log that grows, from its new rows and a state that the last call saved.

    The first call takes a few passes over the whole log. A later one reads old rows only if the state no longer proves
    the answer, or if they have changed. The state's size, like the memory, grows with the vertices alone.

    Parameters
    ----------
    source : path, URL or a list of them
        Files, folders, patterns or Delta Lake tables. Files may be added, and lines appended to text.
    state : path
        A local folder for this log and these options alone. It is made if need be.
    $keep_isolated $core $largest_component $report $memory $seed $failure_probability $threads $scheduler $progress
    $reading

    Returns
    -------
    Refreshed
        The result of `min_cut`, with `rows_read` and `replayed`.

    Raises
    ------
    $errors

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log, state = pathlib.Path(folder, "links.csv"), pathlib.Path(folder, "state")
    ...     _ = log.write_text("src,dst,weight\\na,b,5\\nb,c,9\\n")
    ...     first = refresh(log, state=state)
    ...     with log.open("a") as file:
    ...         _ = file.write("a,c,2\\n")
    ...     second = refresh(log, state=state)
    >>> first.value, second.value, second.rows_read, second.replayed
    (5, 7, 1, False)
    """
    options = options_among({**locals(), "checkpoint": None})
    question = {"core": core, "largest_component": largest_component, "keep_isolated": keep_isolated}
    with refreshing(source, state, question, report, options) as next_refresh:
        return next_refresh()


@contextmanager
def refreshing(
    source: Any, state: FilePath, question: dict[str, Any], report: FilePath | None, options: Options
) -> Iterator[Callable[[], Refreshed]]:
    """Hold the state, for any number of refreshes. `question` has the arguments of `Focus.of`."""
    focus, has_report = Focus.of(**question), False
    check_outputs(source, report)
    with watching(source, state, focus, options) as watcher:

        def next_refresh() -> Refreshed:
            nonlocal has_report
            result = Refreshed(**watcher.refresh())
            result._repeat = repeating("solve", source, {**question, **options, "seed": result.seed})
            if report is not None and (result._is_new or not has_report):
                result.write_report(report)
                has_report = True
            return result

        yield next_refresh
