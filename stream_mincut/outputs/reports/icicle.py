"""A hierarchy as an icicle: a row for each level, with a bar for each piece that is connected by that much."""

from typing import Any

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.outputs.reports.charts import figure, percent
from stream_mincut.outputs.reports.markup import Html, tag
from stream_mincut.outputs.reports.wording import number, short_number

_MOST_ROWS, _ROW_PIXELS = 28, 17
_LEAST_SHARE = 0.004  # of the width. Narrower pieces of one parent are drawn as one pale bar
_LABEL_SHARE = 0.05  # of the width, which a link's number needs on a phone


def icicle(found: Any, numbered: dict[int, int]) -> Html:
    """`numbered` gives the pieces of the weak links that the page describes their numbers there."""
    tree, pieces = found._nesting, found.pieces
    own = np.bincount(tree.home, minlength=len(pieces))
    start = np.cumsum(np.bincount(tree.end, own, len(pieces) + 1))  # a piece's own vertices follow its children
    above = np.append(-1, tree.connectivity[tree.parent[1:]])
    is_wide, links = tree.size >= _LEAST_SHARE * found.vertices, {one.piece for one in found.weak_links}
    levels, shapes = _levels(tree.connectivity, is_wide, list(numbered)), []
    for row, level in enumerate(levels):
        y, is_here = row * _ROW_PIXELS, (above < level) & (level <= tree.connectivity)
        value = pieces[int(np.argmax(tree.connectivity == level))].connectivity
        shapes.append(tag("text.y", short_number(value), x=-8, y=y + _ROW_PIXELS // 2))
        for first, size, many in _runs(start, tree.size, np.flatnonzero(is_here & ~is_wide), found.vertices):
            shapes.append(_bar("part1", f"{many:,} small pieces, {size:,} vertices", first, size, found.vertices, y))
        for at in np.flatnonzero(is_here & is_wide).tolist():
            piece, is_link = pieces[at], at in links and tree.connectivity[at] == level
            tip = f"Piece {at}: {piece.vertices:,} vertices, connected by {number(piece.connectivity)}"
            tip += " or more" * piece.at_least
            bar = _bar("series1" if is_link else "part0", tip, start[at], piece.vertices, found.vertices, y)
            if is_link and at in numbered:
                middle = percent((start[at] + piece.vertices / 2) / found.vertices)
                label = tag("text.mark", numbered[at], x=middle, y=y + _ROW_PIXELS // 2)
                has_room = piece.vertices >= _LABEL_SHARE * found.vertices
                bar = tag("a", bar, label if has_room else None, href=f"#link-{numbered[at]}")
            shapes.append(bar)
    title = "Pieces by connectivity"
    keys = [("part0", "a piece"), ("series1", "a weak link"), ("part1", "small pieces")]
    picture = tag("svg", shapes, height=len(levels) * _ROW_PIXELS, role="img", aria_label=title)
    return figure(title, keys, tag("div.icicle", picture))


def _levels(connectivity: Array, is_wide: Array, links: list[int]) -> list[int]:
    """Those of the weak links, and others at even steps among those of wide pieces, or of all if they are few."""
    chosen, wide = {0, *connectivity[links].tolist()}, np.unique(connectivity[is_wide])
    others = wide if len(wide) > _MOST_ROWS // 2 else np.unique(connectivity)
    steps = np.linspace(0, len(others) - 1, len(others) if len(others) <= _MOST_ROWS else _MOST_ROWS - len(chosen))
    return sorted(chosen | set(others[steps.round().astype(int)].tolist()))


def _runs(start: Array, size: Array, narrow: Array, vertices: int) -> list[tuple[float, int, int]]:
    """Narrow pieces that lie close together: where they start, their vertices and their number."""
    if not len(narrow):
        return []
    gaps = start[narrow[1:]] - start[narrow[:-1]] - size[narrow[:-1]]
    firsts = np.flatnonzero(np.append(True, gaps > _LEAST_SHARE * vertices))
    sizes, counts = np.add.reduceat(size[narrow], firsts), np.diff(firsts, append=len(narrow))
    return list(zip(start[narrow[firsts]].tolist(), sizes.tolist(), counts.tolist(), strict=True))


def _bar(tone: str, tip: str, first: float, size: int, vertices: int, y: int) -> Html:
    width = percent(max(size / vertices, _LEAST_SHARE))
    x = percent(min(first / vertices, 1 - _LEAST_SHARE))
    return tag(f"rect.{tone}", tag("title", tip), x=x, y=y, width=width, height=_ROW_PIXELS, rx=3)
