"""An upper bound on the cut around a side that has too many edges to recover.

The sparsest levels choose the side, so the others are a fresh sample of its cut. That sample's error depends on the sum
of the squared weights, heavy pairs in full levels included, which the cells bound. docs/sketches.md has the derivation.
"""

import math
from collections.abc import Sequence

import numpy as np

from sketches.core.edges import Edges
from sketches.core.incidence import first_words, places
from sketches.core.kernels import Array
from sketches.core.levels import Level

_SQUARES_SHARE = 0.75  # of the risk
_CHUNK_ROWS = 1 << 16


def bound_side(levels: Sequence[Level], chosen_by: int, side: Array, risk: float) -> tuple[int, bool] | None:
    """At least the weight of a side that only the levels from `chosen_by` on have chosen, and whether it is that."""
    labels, measured = side.astype(np.int32), chosen_by
    while measured:
        levels[measured - 1].peel_clusters(labels)
        if not levels[measured - 1].separates(labels):
            break
        measured -= 1
    across = [level.edges.select(side[level.edges.u] != side[level.edges.v]) for level in levels]
    known, seen = (
        sum(int(one.weight.sum()) for one in part) for part in (across[chosen_by:], across[measured:chosen_by])
    )
    if not measured:
        return known + seen, True
    squares = _most_squares(levels, side, across, _SQUARES_SHARE * risk)
    rate = (0.5**measured - 0.5**chosen_by) / (1 - 0.5**chosen_by)
    if not rate or squares == math.inf:
        return None
    variance = squares * (rate * (1 - rate) if rate < 0.5 else 0.25)
    error = math.sqrt(2 * variance * math.log(len(levels) / ((1 - _SQUARES_SHARE) * risk)))
    return known + math.ceil((seen + error) / rate), False


def _most_squares(levels: Sequence[Level], side: Array, across: list[Edges], risk: float) -> float:
    """Each line's squared cells have the squared weights as their mean. By Cantelli, not all lines are far under it."""
    hashes = levels[0].hashes
    tables = [first_words(level.table, hashes) for level in levels if not level.complete]
    cells = np.sum([table.sum(axis=0, where=side[:, None, None]) for table in tables], axis=0)
    for edges in across:
        for start in range(0, len(edges.u), _CHUNK_ROWS):
            some = edges.select(slice(start, start + _CHUNK_ROWS))
            column, signs = places(hashes, some, cells.shape[1])
            np.add.at(
                cells,
                (np.arange(hashes.lines), column),
                signs * np.where(side[some.u], some.weight, -some.weight)[:, None],
            )
    share = 1 - math.sqrt(2 * (risk ** (-1 / hashes.lines) - 1) / cells.shape[1])
    return float((cells.astype(np.float64) ** 2).sum(axis=1).max()) / share if share > 0 else math.inf
