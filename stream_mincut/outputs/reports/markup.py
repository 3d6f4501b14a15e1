"""HTML in which everything is text unless `tag` made it."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from stream_mincut.outputs.reports.shortening import shortened
from stream_mincut.outputs.streams import escaped

_LONGEST_ID = 200  # characters; keeps a page small whatever the ids are


class Html(str):
    """Markup, which is not escaped again."""


def _text(value: Any) -> str:
    return escape(escaped(str(value)))


def join(*children: Any) -> Html:
    """Children may be markup, text, numbers, None, or lists and generators of those."""
    parts = []
    for child in children:
        if isinstance(child, Html):
            parts.append(str(child))
        elif isinstance(child, Iterable) and not isinstance(child, str):
            parts.append(join(*child))
        elif child is not None:
            parts.append(_text(child))
    return Html("".join(parts))


def tag(name: str, /, *children: Any, **attributes: Any) -> Html:
    """`tag("p.note", "a < b", aria_label="c")` is `<p class="note" aria-label="c">a &lt; b</p>`."""
    name, *classes = name.split(".")
    given = {"class": " ".join(filter(None, classes)) or None} | attributes
    written = "".join(f' {key.replace("_", "-")}="{_text(value)}"' for key, value in given.items() if value is not None)
    return Html(f"<{name}{written}>{join(*children)}</{name}>")


def id_texts(ids: Iterable[Any]) -> dict[Any, str]:
    return shortened(ids, _LONGEST_ID)


def some_ids(ids: Sequence[Any], most: int = 4) -> Html:
    return tag("span.ids", [tag("code", text) for text in id_texts(ids[:most]).values()], "…" * (len(ids) > most))


def notice_lines(result: Any) -> list[Html]:
    return [tag("p.notice", tag("b", "Notice."), " ", text) for text in getattr(result, "notices", ())]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], align: str) -> Html:
    """`align` has an l or an r for each column."""

    def line(cell: str, values: Sequence[Any]) -> Html:
        return tag("tr", (tag(f"{cell}.{side}", value) for side, value in zip(align, values, strict=True)))

    body = tag("tbody", (line("td", row) for row in rows))
    return tag("div.scroll", tag("table", tag("thead", line("th", header)), body))


def section(title: str, *children: Any) -> Html:
    return tag("section", tag("h2", title), *children)


def folded(title: str, *children: Any) -> Html:
    return tag("details", tag("summary", title), *children)
