"""A picture of a cactus, with its nodes sized by their vertices and its leaves gathered."""

from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.outputs.cactus_files import NamedCactus
from stream_mincut.outputs.reports.cactus_outline import Mark, outline, places
from stream_mincut.outputs.reports.markup import Html, folded, id_texts, join, section, table, tag
from stream_mincut.outputs.reports.wording import count, short_number
from stream_mincut.solvers.cactus.structure import Cactus

_WIDTH, _HEIGHT = 640, 480  # the most that the picture takes, in its own units
_LONGEST_EDGE, _LARGEST_RADIUS, _LEAST_RADIUS = 130, 0.38, 2.5  # the largest is a share of an edge
_DIGIT = 3.6  # half of a digit's width
_IDS_SHOWN = 4
_KEYS = {
    "series0": "the smaller side of the most balanced cut",
    "series1": "its larger side",
    "guide": "both, or empty",
}


class _Content(NamedTuple):
    what: str
    vertices: Array
    tone: str


def cactus_section(named: NamedCactus) -> Html:
    assert named.cactus is not None
    shape = outline(named.cactus)
    contents, points = [_content(named.cactus, named.side, mark) for mark in shape.marks], places(shape)
    points -= complex(points.real.min(), points.imag.min())
    unit = min(_LONGEST_EDGE, _WIDTH / (points.real.max() + 1), _HEIGHT / (points.imag.max() + 1))
    points = unit * (points + 0.5j) + (_WIDTH - unit * points.real.max()) / 2
    sizes = np.array([len(one.vertices) for one in contents])
    radii = np.maximum(min(_LEAST_RADIUS, unit / 4), _LARGEST_RADIUS * unit * np.sqrt(sizes / max(4, sizes.max())))
    some = [named.named(one.vertices[:_IDS_SHOWN]) for one in contents]
    texts = id_texts(one for ids in some for one in ids)
    lines = [_line(points[a], points[b], on_cycle) for a, b, on_cycle in shape.edges]
    nodes = [
        _node(mark, content, point, radius, [texts[one] for one in ids])
        for mark, content, point, radius, ids in zip(shape.marks, contents, points, radii, some, strict=True)
    ]
    box = f"0 0 {_WIDTH} {points.imag.max() + unit / 2:.0f}"
    picture = tag("svg", lines, nodes, viewBox=box, role="img", aria_label="The cactus of all minimum cuts")
    tones = {one.tone for one in contents}
    keys = [tag("span.key", tag(f"i.{tone}"), text) for tone, text in _KEYS.items() if tone in tones]
    rows = [
        (one.what, f"{len(one.vertices):,}", _ids([texts[name] for name in ids], len(one.vertices)))
        for one, ids in sorted(zip(contents, some, strict=True), key=lambda row: -len(row[0].vertices))
    ]
    note = "A minimum cut removes one thick edge, or two thin edges of one cycle. A node's area shows its vertices."
    if any(mark.is_gathered for mark in shape.marks):
        note += " A dashed node gathers several, and its edges stand for all of theirs."
    return section(
        "The cactus",
        tag("figure.cactus", tag("figcaption", keys), picture),
        tag("p.note", note),
        folded("The nodes in the picture", table(["Node", "Vertices", "Ids"], rows, "lrl")),
    )


def _content(cactus: Cactus, side: Array, mark: Mark) -> _Content:
    count_of_nodes, tops = len(cactus.parent), mark.tops
    stops = cactus.end[tops] if mark.is_gathered else tops + 1
    inside = np.cumsum(
        np.bincount(tops, minlength=count_of_nodes + 1) - np.bincount(stops, minlength=count_of_nodes + 1)
    )
    vertices = np.flatnonzero(inside[cactus.node])
    what = "One node" if len(vertices) else "An empty node"
    if mark.is_gathered and cactus.is_ring[cactus.parent[tops[0]]]:
        what = f"{count(len(tops), 'node')} of a cycle" + " and what hangs there" * bool((stops > tops + 1).any())
    elif mark.is_gathered:
        what = count(len(tops), *(("leaf", "leaves") if (stops == tops + 1).all() else ("branch", "branches")))
    smaller = np.count_nonzero(side[vertices])
    is_mixed = 0 < smaller < len(vertices) or not len(vertices)
    return _Content(what, vertices, "guide" if is_mixed else "series0" if smaller else "series1")


def _line(a: complex, b: complex, on_cycle: bool) -> Html:
    ends = {name: f"{at:.1f}" for name, at in {"x1": a.real, "y1": a.imag, "x2": b.real, "y2": b.imag}.items()}
    return tag("line.edge", style="stroke:var(--soft)", stroke_width=1 if on_cycle else 2.5, **ends)


def _node(mark: Mark, content: _Content, point: complex, radius: float, ids: list[str]) -> Html:
    size, x, y = len(content.vertices), f"{point.real:.1f}", f"{point.imag:.1f}"
    tip = f"{content.what}: {count(size, 'vertex', 'vertices')}" + f", {', '.join(ids)}" * bool(ids)
    looks: dict[str, Any] = {}
    if mark.is_gathered:
        looks = {"style": "fill:var(--panel);stroke:currentColor", "stroke_width": 1.5, "stroke_dasharray": "3 2"}
    circle = tag(f"circle.{content.tone}", cx=x, cy=y, r=f"{radius:.1f}", **looks)
    label, ink = short_number(size), "ink" if mark.is_gathered else "page"
    style = f"fill:var(--{ink});text-anchor:middle;dominant-baseline:central"
    text = tag("text", label, x=x, y=y, style=style) if size and radius > _DIGIT * (len(label) + 1) else None
    return tag("g", tag("title", tip, ", …" * (size > len(ids))), circle, text)


def _ids(texts: list[str], size: int) -> Html:
    return join([join(tag("code", text), " ") for text in texts], "…" * (size > len(texts)))
