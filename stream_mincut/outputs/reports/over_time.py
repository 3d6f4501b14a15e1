"""The minimum cut as a curve over time."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any

from stream_mincut.outputs.reports.charts import curves
from stream_mincut.outputs.reports.command import side_names, terminals_of
from stream_mincut.outputs.reports.markup import Html, folded, join, section, table, tag
from stream_mincut.outputs.reports.plot import Axis, Plot, Series
from stream_mincut.outputs.reports.wording import moment, number

_MOST_ROWS = 2000
_OPEN_ROWS = 24  # a longer table is folded away
_DAY = 86400


def weakest(results: Sequence[Any]) -> Any:
    """The first time with the lightest cut, or None if no time has a cut."""
    return min((one for one in results if one.value is not None), key=lambda one: one.value, default=None)


def _instant(result: Any) -> Any:
    """Where a result stands on the axis. Its `time` may be the text that the user typed."""
    is_day = type(result.time) is date and isinstance(result._instant, date)
    is_number = isinstance(result.time, int | float) and not isinstance(result._instant, date)
    time = result.time if is_day or is_number or result._instant is None else result._instant
    if isinstance(time, date) and not isinstance(time, datetime):
        time = datetime(time.year, time.month, time.day)
    if isinstance(time, datetime) and time.tzinfo is None:
        time = time.replace(tzinfo=UTC)
    return time


def _instants(results: Sequence[Any]) -> list[Any]:
    """Unix times become dates, unless they are too close for those to tell them apart."""
    dates = [one.utc for one in results if one.utc]
    if len(dates) == len(results) and (len(dates) == 1 or max(dates) - min(dates) >= timedelta(seconds=2)):
        return dates
    return list(map(_instant, results))


def _time_axis(times: list[Any]) -> tuple[list[float], Axis]:
    """Places count from the first time, since a float cannot tell apart nanoseconds since 1970."""
    first = min(times)
    dated = isinstance(first, date)
    places = [(time - first).total_seconds() if dated else float(time - first) for time in times]
    whole_days = dated and all(time.time() == datetime.min.time() for time in times)
    span, known = max(places), dict(zip(places, times, strict=True))

    def label(place: float) -> str:
        if not dated:
            return str(known[place]) if isinstance(first, int) else f"{known[place]:.12g}"
        time = first + timedelta(seconds=place)
        if whole_days or span >= 4 * _DAY:
            return f"{time:%Y-%m-%d}"
        return f"{time:%m-%d %H:%M}" if span >= 3600 else f"{time:%H:%M:%S}"

    room = 3 if max(len(label(0)), len(label(span))) <= 11 else 2  # labels, on a phone
    middle = min(places, key=lambda place: abs(place - span / 2))
    ticks = {0, span, middle} if room == 3 and abs(middle - span / 2) <= span / 10 else {0, span}
    return places, Axis("time", label, ticks=sorted(ticks))


def time_chart(times: list[Any], title: str, heights: list[Any]) -> Html:
    """A height that is None or infinite leaves a gap."""
    places, across = _time_axis(times)
    whole = not any(isinstance(height, float) for height in heights)
    points = [(place, None if height == math.inf else height) for place, height in zip(places, heights, strict=True)]
    return curves(Plot(title, across, Axis(title, whole=whole), [Series(title, points)]))


def _time_cell(result: Any) -> Html:
    utc = result.utc and tag("div.name.note", f"{result.utc:%Y-%m-%d %H:%M:%S} UTC")
    return join(tag("span.name", moment(result.time)), utc)


def time_table(results: Sequence[Any]) -> Html:
    rows = [(_time_cell(one), *map(number, (one.value, len(one.side), one.vertices, one.updates))) for one in results]
    side = side_names(results[0] if results else None).own
    return table(["Time", "Minimum cut", side, "Vertices", "Rows"], rows, "lrrrr")


def timeline_section(results: Sequence[Any]) -> Html:
    results = sorted(results, key=_instant)
    chart = partial(time_chart, _instants(results))

    listed = time_table(results[:_MOST_ROWS])
    title = "The times as a table" if len(results) <= _MOST_ROWS else f"The first {_MOST_ROWS:,} times as a table"
    gaps = any(one.value is None for one in results)
    lack = "at which a terminal is no vertex" if terminals_of(results[0]) else "with fewer than two vertices"
    return section(
        "The timeline",
        chart("Minimum cut", [one.value for one in results]),
        tag("p.note", f"A time {lack} has no cut, and leaves a gap.") if gaps else None,
        tag(
            "div.columns",
            chart("Vertices", [one.vertices for one in results]),
            chart(f"Vertices on {side_names(results[0]).phrase}", [len(one.side) or None for one in results]),
        ),
        listed if len(results) <= _OPEN_ROWS else folded(title, listed),
    )
