"""The cuts of clusters, against their sizes and the threshold."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from stream_mincut.outputs.reports.charts import curves
from stream_mincut.outputs.reports.markup import Html, id_texts, section, some_ids, table, tag
from stream_mincut.outputs.reports.plot import Axis, Plot, Series
from stream_mincut.outputs.reports.wording import number, short_number

_ROWS = 25
_CELLS = 60, 24  # across and up. One dot stands for all the clusters in a cell
_LINEAR_SPREAD = 40  # cuts that differ by more get a logarithmic axis


def cuts_section(cuts: Sequence[Any], threshold: Any, title: str) -> Html | None:
    if not (cuts := [one for one in cuts if one.value is not None]):
        return None
    poor = threshold.failed_by(cuts)
    weakest = sorted(poor or cuts, key=lambda one: (-len(one.side), one.value))[:_ROWS]
    names = id_texts(one.cluster for one in weakest)
    rows = [
        (
            tag("code", names[one.cluster]),
            number(one.vertices),
            number(one.value),
            number(len(one.side)),
            some_ids(one.side),
        )
        for one in weakest
    ]
    which = "poorly connected clusters" if poor else "clusters"
    return section(
        title,
        _scatter(cuts, {id(one) for one in poor}, threshold),
        tag("p.note", "A cluster is well connected if its cut is above the line. A dot may stand for several."),
        tag("p", f"The {which} whose cuts take off the most:" if len(poor or cuts) > _ROWS else f"The {which}:"),
        table(["Cluster", "Vertices", "Cut", "Side", "On that side"], rows, "lrrrl"),
    )


def _scatter(cuts: Sequence[Any], poor: set[int], threshold: Any) -> Html:
    """Cuts of 0 lie on a logarithmic axis a step under the others, and infinite ones at its top."""
    sizes, values = np.array([one.vertices for one in cuts]), np.array([one.value for one in cuts], float)
    along = np.geomspace(2, max(10, sizes.max()), 32)
    line = threshold.at(along)
    heights = np.append(values, line[-1])
    heights = heights[(heights > 0) & (heights < math.inf)]
    low, high = (heights.min(), heights.max()) if len(heights) else (1.0, 1.0)
    is_log = high > _LINEAR_SPREAD * low
    floor = 10.0 ** (math.floor(math.log10(low)) - 1) if is_log else 0.0
    values, line = np.clip(values, floor, high), np.maximum(line, floor)
    across = np.log(sizes) / math.log(along[-1])
    up = (np.log(values) - math.log(floor)) / (math.log(high) - math.log(floor)) if is_log else values / high
    is_poor = np.array([id(one) in poor for one in cuts])
    cells = np.column_stack([is_poor, across * _CELLS[0], up * _CELLS[1]]).astype(int)
    drawn = np.unique(cells, axis=0, return_index=True)[1]
    series = [
        Series(name, [(int(sizes[at]), float(values[at])) for at in drawn if is_poor[at] == kind], dots=True)
        for name, kind in (("well connected", False), ("poorly connected", True))
    ]
    series.append(Series(f"threshold: {threshold.spelled}", list(zip(along, line, strict=True)), guide=True))
    y = Axis("cut", lambda value: short_number(value if value > floor * 1.001 else 0), log=is_log)
    return curves(Plot("Minimum cut by size", Axis("vertices in the cluster", log=True), y, series))
