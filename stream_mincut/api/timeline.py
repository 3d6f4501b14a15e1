"""The minimum cut at many times."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from numbers import Integral
from typing import Any

from sketches.core.atomic import FilePath
from stream_mincut.analyses.focus import Focus
from stream_mincut.analyses.timeline.moments import Moment, cuts_over_time
from stream_mincut.api.arguments import DaskClient, Size, Source, Time
from stream_mincut.api.asking import asking
from stream_mincut.api.between import read_between
from stream_mincut.api.docstrings import documented
from stream_mincut.api.keywords import for_caller
from stream_mincut.api.options import options_among
from stream_mincut.api.public import public
from stream_mincut.api.result import Result, side_ids, value_fields
from stream_mincut.errors import InputError
from stream_mincut.logs import Column, Log, OpValue, Repeats
from stream_mincut.logs.values.layout import epoch_unit
from stream_mincut.notices import notice
from stream_mincut.outputs.paths import check_outputs
from stream_mincut.outputs.reports import Reported, repeating
from stream_mincut.outputs.tables import write_records

MOST_STEPS = 10_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_WRITTEN = ("value", "exact", "vertices", "updates", "failure_probability", "pairs_checked", "note", "side")


@documented
@dataclass(kw_only=True)
class TimedResult(Result):
    """The minimum cut of the rows up to one time. `updates` counts those rows, and the other costs are the timeline's.

    Attributes
    ----------
    time : number, date or datetime
        The last time that counts.
    utc : datetime or None
        The same as a date, where the log's times are numbers that look like Unix times.
    note : str or None
        Why `value` is None, which it is where fewer than two vertices are left, or a side of `between` has none.
    $cut $costs
    """

    time: Any
    value: int | float | None  # type: ignore[assignment]
    utc: datetime | None = None
    note: str | None = None
    _instant: Any = field(default=None, repr=False)  # `time` as the log counts it, where the user gave it as text

    def to_dict(self) -> dict[str, Any]:
        return {"time": self.time, "value": self.value} | super().to_dict()


class Timeline(list[TimedResult], Reported):
    """A list with one `TimedResult` for each time.

    `write_report(path)` writes an HTML page of them all.
    """

    @property
    def reading(self) -> str:
        """How the log's columns were read."""
        return self[0].reading if self else ""

    @property
    def notices(self) -> list[str]:
        """What is worth knowing beside the answers. Each of them holds the same list."""
        return self[0].notices if self else []


@public
def timeline(
    source: Source,
    steps: int | None = None,
    *,
    at: Iterable[Time] | Time | None = None,
    between: Sequence[Any] | None = None,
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
) -> Timeline:
    """The minimum cut at each of several times: what `min_cut(source, until=time)` gives.

    The times share their passes, as many at once as fit in `memory`. Each needs memory that grows with the vertices.

    Parameters
    ----------
    $source
    steps : int, optional
        Take the ends of this many equal steps, from the log's first time to its last. At most 10,000.
    at : iterable of times, optional
        Take these times, in place of `steps`. Each is as for `until`.
    $between $keep_isolated $core $largest_component
    out : path, optional
        A Parquet, Arrow, CSV or JSON file for the table, with a row for each time.
    $report $running $reading

    Returns
    -------
    Timeline
        A list with one `TimedResult` for each time.

    Raises
    ------
    $errors

    Examples
    --------
    >>> import pyarrow as pa
    >>> log = pa.table({"src": [1, 2, 1], "dst": [2, 3, 3], "weight": [5, 9, 1], "time": [10, 20, 30]})
    >>> [(one.time, one.value) for one in timeline(log, steps=2)]
    [(20, 5), (30, 6)]
    """
    options = options_among(locals())
    times: list[Any] = [] if at is None else list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]
    if (steps is None) == (not times):
        raise InputError("Choose the times: give either --steps K, or --at T for each.")
    if steps is not None and not (isinstance(steps, Integral) and 1 <= steps <= MOST_STEPS):
        raise InputError(f"--steps {steps} is out of range. Give a whole number from 1 to {MOST_STEPS:,}.")
    if len(times) > MOST_STEPS:
        raise InputError(f"--at names {len(times):,} times, and the limit is {MOST_STEPS:,}.")
    steps, focus = None if steps is None else int(steps), Focus.of(core, largest_component, keep_isolated)
    ends = read_between(between, source)
    check_outputs(source, out, report, inputs=ends.files)
    question = {"timeline": {"--steps": steps, "--at": list(map(str, times)), **focus.as_flags(), **ends.as_flags()}}
    with asking(source, question, options, "history", with_times=True, infinite=True, refining=True) as session:
        log, moments = (
            session.run.log,
            session.execute(cuts_over_time(session.run, steps, times, focus, ends.terminals)),
        )
        if steps is not None and len(moments) < steps:
            notice(f"{log.name}: the times are too close for {steps} steps, so the timeline has {len(moments)}.")
        answers = [_answer(log, time, moment) for time, moment in moments]  # before the costs, which hold the notices
        costs = session.costs()
        results = Timeline(TimedResult(**costs | answer) for answer in answers)
    _add_dates(results)
    asked = {"steps": steps, "at": times or None, "between": ends.spelled, "core": core}
    asked |= {"largest_component": largest_component, "keep_isolated": keep_isolated}
    results._repeat = repeating("timeline", source, {**asked, **options, "seed": session.seed})
    for one in results:
        one._repeat = results._repeat
    if out is not None:
        _write(out, results)
    if report is not None:
        results.write_report(report)
    return results


def _answer(log: Log, time: Any, moment: Moment) -> dict[str, Any]:
    return {
        "time": time,
        "_instant": log.time(log.tick(time)),
        **({"value": None, "exact": not moment.unsure} if moment.cut is None else value_fields(log, moment.cut)),
        "note": moment.cause and for_caller(moment.cause),
        "side": side_ids(log, moment.side),
        "failure_probability": moment.failure_probability,
        "vertices": moment.vertices,
        "updates": moment.rows,
        "pairs_checked": "all" if moment.all_checked else "sampled",
        "method": "auto",
        "candidates": list(moment.candidates),
    }


def _add_dates(results: Timeline) -> None:
    """Set `utc`, if all the times read as Unix times in one unit."""
    units = {None if isinstance(one._instant, date) else epoch_unit(one._instant) for one in results}
    if len(units) == 1 and (unit := units.pop()) is not None:
        for one in results:
            one.utc = _EPOCH + timedelta(microseconds=int(Fraction(str(one._instant)) * 10**6 / unit))


def _write(out: FilePath, results: Timeline) -> None:
    """Times that were given as text or in several types are written as the log counts them, to make one column."""
    kinds = {type(one.time) for one in results}
    as_given = len(kinds) == 1 and kinds <= {int, float, date, datetime}
    columns = {"time": [one.time if as_given else one._instant for one in results]}
    columns |= {"utc": [one.utc for one in results]} if results[0].utc else {}
    write_records(out, columns | {name: [getattr(one, name) for one in results] for name in _WRITTEN})
