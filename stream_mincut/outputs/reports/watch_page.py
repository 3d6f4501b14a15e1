"""The report of `watch`: the cut as it is now, and as the last refreshes found it."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from stream_mincut.outputs.reports.command import scope_of
from stream_mincut.outputs.reports.cut_picture import sides_section
from stream_mincut.outputs.reports.frame import document, facts, sampled_note
from stream_mincut.outputs.reports.markup import Html, folded, section, table, tag
from stream_mincut.outputs.reports.over_time import time_chart
from stream_mincut.outputs.reports.wording import confidence, count, number

_OPEN_ROWS = 24  # older refreshes are folded away
_COLUMNS = ["Refreshed, UTC", "Minimum cut", "Smaller side", "Vertices", "Rows", "Rows read", "Why it was replayed"]


def watch_page(result: Any) -> str:
    history = result._history
    headline = f"The minimum cut{scope_of(result)} is {'' if result.exact else 'about '}{number(result.value)}"
    replays = sum(bool(entry["replay_reason"]) for entry in history)
    sizes = {"Vertices": result.vertices, "Rows": result.updates, "Refreshes": len(history), "Replays": replays}
    body = [
        tag("p", confidence(result)),
        sampled_note(result),
        facts((name, number(one)) for name, one in sizes.items()),
    ]
    return document(result, result, (headline, [*body, _history(history), sides_section(result, False)]), None, {})


def _history(entries: Sequence[dict[str, Any]]) -> Html:
    times = [datetime.fromisoformat(entry["time"]) for entry in entries]

    def chart(title: str, key: str) -> Html:
        return time_chart(times, title, [entry[key] for entry in entries])

    rows = [
        (
            tag("span.name", f"{time:%Y-%m-%d %H:%M:%S}"),
            *(number(entry[key]) for key in ("value", "side", "vertices", "updates", "rows_read")),
            entry["replay_reason"] or "",
        )
        for time, entry in zip(times, entries, strict=True)
    ][::-1]
    latest, older = rows[:_OPEN_ROWS], rows[_OPEN_ROWS:]
    return section(
        "History",
        chart("Minimum cut", "value"),
        tag("div.columns", chart("Vertices", "vertices"), chart("Vertices on the smaller side", "side")),
        table(_COLUMNS, latest, "lrrrrrl"),
        folded(count(len(older), "earlier result"), table(_COLUMNS, older, "lrrrrrl")) if older else None,
    )
