"""A picture of a cut: its two sides, and the heaviest edges between them."""

import math
from typing import Any

from stream_mincut.outputs.reports.command import side_names, terminals_of
from stream_mincut.outputs.reports.markup import Html, folded, id_texts, section, table, tag
from stream_mincut.outputs.reports.shortening import shortened
from stream_mincut.outputs.reports.wording import EDGES_SHOWN, count, number, short_number

_ROW = 26  # pixels, as in the style sheet
_IDS_LISTED = 500
_LEAST_ROWS = 3
_LONGEST_VALUE = 9  # characters that fit between the sides on a phone
_LONGEST_WEIGHT = 7  # and above the level stretch of an edge there
_COLUMNS = {"narrow": 12, "medium": 20, "wide": 40}  # of an id in a side, at the style sheet's three widths of page


def sides_section(result: Any, in_python: bool, when: str = "") -> Html:
    edges = list(getattr(result, "_heaviest_cut_edges", None) or [])[:EDGES_SHOWN]
    small, total = len(result.side), result.cut_edge_count or result._edges_at_hand
    left = list(dict.fromkeys([u for u, _, _ in edges] or result.side[:_LEAST_ROWS]))
    right = list(dict.fromkeys(v for _, v, _ in edges))
    rows = max(len(edges), _LEAST_ROWS)
    texts = id_texts([*left, *right, *result.side[:_IDS_LISTED]])
    names = _names([*left, *right], texts)
    own, other, phrase = side_names(result)
    picture = tag(
        "div.cut",
        _side(own, small, [names[one] for one in left], rows),
        _between(result.value, edges, left, right, rows, texts),
        _side(other, result.vertices - small, [names[one] for one in right], rows),
    )
    listed = [(tag("span.id", texts[u]), tag("span.id", texts[v]), number(weight)) for u, v, weight in edges]
    rest = "The result's side holds" if in_python else "--side FILE writes"
    more = f"The first {_IDS_LISTED}. {rest} them all." if small > _IDS_LISTED else None
    return section(
        f"The two sides{when}",
        tag("figure", picture),
        tag("p.note", _caption(result, edges, total, in_python)),
        folded("The edges in the picture", table([own, other, "Weight"], listed, "llr")) if edges else None,
        folded(
            f"The ids on {phrase}",
            tag("p.ids", (tag("code", texts[one]) for one in result.side[:_IDS_LISTED])),
            more and tag("p.note", more),
        ),
    )


def _caption(result: Any, edges: list[Any], total: int | None, in_python: bool) -> str:
    if not (value := result.value) and result.exact:
        if terminals_of(result):
            return "No edge crosses: no path joins the terminals, and the side is all that A reaches."
        hint = "largest_component=True" if in_python else "--largest-component"
        return f"No edge crosses: the graph is disconnected, and the side is a component or several. Try {hint}."
    if not edges:
        if hasattr(result, "time"):
            lister = "min_cut(log, until=T, report=FILE)" if in_python else "solve --until T --report"
        else:
            lister = "An exact run with " + ("report=FILE" if in_python else "--report")
        return f"The band stands for all the edges that cross. {lister} shows the heaviest, one by one."
    lightest, heaviest = number(edges[-1][2]), number(edges[0][2])
    weights = (
        f"{'each ' * (len(edges) > 1)}of weight {heaviest}"
        if lightest == heaviest
        else f"of weights {lightest} to {heaviest}"
    )
    if total is None or total <= len(edges) or not 0 < value < math.inf:
        return f"{count(len(edges), 'edge crosses', 'edges cross')} the cut, {weights}."
    share = sum(weight for _, _, weight in edges) / value
    return f"The {len(edges)} heaviest of the {total:,} edges that cross, {weights}. They carry {share:.1%} of the cut."


def _top(listed: list[Any], rows: int) -> float:
    """A short list stands in the middle of its panel."""
    return _ROW * (rows - len(listed)) / 2


def _names(ids: list[Any], texts: dict[Any, str]) -> dict[Any, Html]:
    """A long id has a label for each width of page, of which the style sheet shows one."""
    labels = {page: shortened(ids, columns) for page, columns in _COLUMNS.items()}

    def name(one: Any) -> Html:
        if labels["narrow"][one] == texts[one]:
            return tag("div.id", texts[one], title=texts[one])
        return tag("div.id", (tag(f"span.{page}", labels[page][one]) for page in labels), title=texts[one])

    return {one: name(one) for one in ids}


def _side(title: str, size: int, names: list[Html], rows: int) -> Html:
    unit = tag("span.unit", " vertex" if size == 1 else " vertices")
    return tag(
        "div.side",
        tag("header", tag("span.note", title), tag("b", f"{size:,}", unit)),
        tag("div", names, style=f"height:{_ROW * rows}px;padding-top:{_top(names, rows)}px"),
        tag("div.note", f"and {size - len(names):,} more") if 0 < len(names) < size else None,
    )


def _between(
    value: int | float, edges: list[Any], left: list[Any], right: list[Any], rows: int, texts: dict[Any, str]
) -> Html:
    """Each edge crosses the middle on a level of its own, so that no label meets another."""
    shapes, labels = [tag("line.knife", x1="50%", x2="50%", y1=-24, y2="100%")], []
    if len(number(value)) <= _LONGEST_VALUE:
        shapes.append(tag("text", number(value), x="50%", y=-32))
    if value and not edges:
        shapes.append(tag("rect.band", y=_ROW * (rows - 1) / 2, width="100%", height=_ROW))
    levels = sorted(edges, key=lambda edge: (left.index(edge[0]), right.index(edge[1])))
    for level, (u, v, weight) in enumerate(levels):
        y1, y2 = (_top(ids, rows) + _ROW * (ids.index(end) + 0.5) for ids, end in ((left, u), (right, v)))
        y = _top(edges, rows) + _ROW * (level + 0.5)
        is_graded = edges[-1][2] < edges[0][2] < math.inf
        lines = [
            tag("line", x1=0, x2="28%", y1=y1, y2=y),
            tag("line.edge", x1="28%", x2="72%", y1=y, y2=y),
            tag("line", x1="72%", x2="100%", y1=y, y2=y2),
        ]
        tip = tag("title", f"{texts[u]} – {texts[v]}: {number(weight)}")
        shapes.append(tag("g", tip, lines, stroke_width=f"{0.8 + 3.7 * weight / edges[0][2]:.1f}" if is_graded else 2))
        spelled = number(weight) if len(number(weight)) <= _LONGEST_WEIGHT else short_number(weight)
        labels.append(tag("text.weight", spelled, x="50%", y=y - 6))
        labels += [tag("circle.series0", cx=0, cy=y1, r=4.5), tag("circle.series1", cx="100%", cy=y2, r=4.5)]
    return tag("svg", shapes, labels, height=_ROW * rows, role="img", aria_label="The edges between the two sides")
