"""Charts as inline SVG. Places across are percentages, so a chart fits any width and its text keeps its size."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from stream_mincut.outputs.reports.markup import Html, tag
from stream_mincut.outputs.reports.plot import Plot, Scale, Series

_HEIGHT = 190  # pixels
_MOST_MARKS = 60  # on a curve; more would hide it


class Bar(NamedTuple):
    label: str
    parts: Sequence[float]  # stacked
    text: str
    tone: str = ""  # a class of the style sheet


def percent(share: float) -> str:
    return f"{100 * share:.2f}%"


def figure(title: str, names: Iterable[tuple[str, str]], *body: Html) -> Html:
    keys = [tag("span.key", tag(f"i.{tone}"), name) for tone, name in names]
    return tag("figure", tag("figcaption", tag("b", title), keys), *body)


def bars(title: str, rows: Sequence[Bar], parts: Sequence[str] = ()) -> Html:
    """One bar for each row, on one scale from zero. `parts` names what is stacked."""
    longest = max((sum(row.parts) for row in rows), default=0) or 1

    def draw(row: Bar) -> Html:
        # Each part is drawn from zero, over the longer ones, so a sliver that is widened to be seen hides nothing.
        ends = [(place, sum(row.parts[: place + 1]) / longest) for place, part in enumerate(row.parts) if part > 0]
        shapes = [
            tag(f"rect.part{place}", width=percent(max(end, 0.004)), height="100%", rx=2) for place, end in ends[::-1]
        ]
        picture = tag("svg", shapes, aria_hidden="true")
        return tag(f"div.bar.{row.tone}", tag("span", row.label), tag("span.amount", row.text), picture)

    return figure(title, [(f"part{place}", name) for place, name in enumerate(parts)], *map(draw, rows))


def curves(plot: Plot) -> Html:
    across, up = plot.scales()
    shapes = []
    for tick in up.ticks:
        y = percent(1 - up.share(tick))
        shapes += [tag("line.grid", x1=0, x2="100%", y1=y, y2=y), tag("text.y", plot.y.label(tick), x=-8, y=y)]
    for tick in across.ticks:
        share = across.share(tick)
        anchor = "start" if share < 0.03 else "end" if share > 0.97 else "middle"
        x = percent(share)
        shapes.append(tag("line.grid", x1=x, x2=x, y1=_HEIGHT, y2=_HEIGHT + 5))
        shapes.append(tag("text", plot.x.label(tick), x=x, y=_HEIGHT + 19, text_anchor=anchor))
    shapes.append(tag("text", plot.x.title, x="50%", y=_HEIGHT + 38, text_anchor="middle"))
    tones = ["guide" if one.guide else f"series{place}" for place, one in enumerate(plot.series)]
    shapes += [tag(f"g.{tone}", _curve(plot, one, across, up)) for tone, one in zip(tones, plot.series, strict=True)]
    names = [(tone, one.name) for tone, one in zip(tones, plot.series, strict=True) if len(tones) > 1]
    picture = tag("svg", shapes, height=_HEIGHT, role="img", aria_label=plot.title)
    return figure(plot.title, names, tag("div.curves", picture))


def _curve(plot: Plot, series: Series, across: Scale, up: Scale) -> list[Html]:
    lines, marks = [], []
    for _, stretch in groupby(series.points, key=lambda point: point[1] is None):
        points = [(x, y, across.share(x), 1 - up.share(y)) for x, y in stretch if y is not None]
        if len(points) > 1 and not series.dots:
            lines.append(tag("polyline", points=" ".join(f"{a:.4f},{b:.4f}" for _, _, a, b in points)))
        if not series.guide and (series.dots or len(series.points) <= _MOST_MARKS or len(points) == 1):
            for x, y, a, b in points:
                tip = tag("title", f"{plot.x.label(x)}: {plot.y.label(y)}")
                marks.append(tag("circle", tip, cx=percent(a), cy=percent(b), r=3.5))
    return [tag("svg", lines, viewBox="0 0 1 1", preserveAspectRatio="none", width="100%", height="100%"), *marks]
