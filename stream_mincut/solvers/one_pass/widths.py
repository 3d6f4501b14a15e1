"""How wide a one-pass sketch is, when neither the vertices nor the rows are known beforehand."""

import math
from dataclasses import dataclass

import numpy as np

from sketches.core.pair_cells import PAIR_CELL_BYTES
from sketches.core.sparsifying import LINES, columns_for, widening
from stream_mincut.engine.run import Run, half_of_ram
from stream_mincut.errors import BudgetError
from stream_mincut.logs.model import Log
from stream_mincut.notices import remark
from stream_mincut.sizes import memory_flag
from stream_mincut.solvers.stream.estimates import look_at_head

LEAST_EPSILON = 1e-3  # this keeps every pair of unit weight unless the degrees are in the millions
CUT_LINES = 4  # with 3, two of a hundred cut edges share all their cells one time in 60
DEFAULT_ROOM = 256 << 20  # with no --memory, a sketch is wider than it must be only while it fits in this
EXACT_ROW_BYTES = 96  # a row that is kept as it is, and its share of the in-memory solver
VERTEX_BYTES = 256  # the numbering, labels and degrees, and the arrays of a decoding
_LEAST_CUT_COLUMNS = 48  # recovers a cut of about 250 edges
_LEAST_BOUNDING_COLUMNS = 192  # with far fewer, the cells say too little of the squared weights
_MOST_WIDENING = 6  # of DEFAULT_ROOM, for weights that are spread
_LEAST_COLUMNS = 8
_HEADROOM = 16  # doublings above the usual width at which a sketch starts
_ASSUMED_VERTICES = 1 << 16  # the spectral width grows only with the logarithm


@dataclass(frozen=True)
class Sizing:
    """A sketch starts with `columns`, and halves them as needed to fit in `room`, but not below `least_columns`.

    What it needs only grows with the vertices and rows, so the final width does not depend on the order of rows.
    """

    lines: int
    columns: int
    least_columns: int
    room: int
    limit: int  # past this it is refused
    forced: bool = False  # even a graph that is smaller than its sketch goes through it
    wanted: int = 0  # columns, under which it goes only to stay within `limit`

    def holds_rows(self, vertices: int, rows: int) -> bool:
        return not self.forced and EXACT_ROW_BYTES * rows + VERTEX_BYTES * vertices <= self.room

    def is_too_wide(self, vertices: int, rows: int, columns: int) -> bool:
        room = self.room if columns > self.wanted else self.limit
        return columns > self.least_columns and self.needs(vertices, rows, columns) > room

    def needs(self, vertices: int, rows: int, columns: int) -> int:
        """A table for each level with more rows than a table has cells, one more for the other rows, 3 to decode."""
        cells = max(1, vertices * self.lines * columns)
        return int(PAIR_CELL_BYTES * cells * (math.log2(max(1, rows / cells)) + 4)) + VERTEX_BYTES * vertices


def cut_columns(epsilon: float) -> int:
    return max(_LEAST_CUT_COLUMNS, math.ceil(3 / epsilon**2))


def bounding_columns(epsilon: float) -> int:
    """The levels that peel then hold 50/ε² edges of a vertex, which bound λ within ε where weights are even."""
    return max(_LEAST_BOUNDING_COLUMNS, math.ceil(12 / epsilon**2))


def spectral_columns(epsilon: float, failure_probability: float) -> int:
    return columns_for(_ASSUMED_VERTICES, epsilon, failure_probability)


def lines_for(spectral: bool) -> int:
    return LINES if spectral else CUT_LINES


def limit_of(run: Run) -> int:
    """What a sketch may take. A default budget is raised to suit, since it cannot know the sketch's size."""
    if run.budget_is_default:
        run.ledger.budget = max(run.ledger.budget, half_of_ram())
    return run.ledger.free - run.log.notes().expected_bytes * (not run.is_inherited())


def settle_budget(run: Run) -> None:
    """Report a default budget as what the run came to need."""
    if run.budget_is_default:
        run.ledger.budget = max(DEFAULT_ROOM, run.ledger.peak)


def _weight_range(log: Log) -> float:
    """The heaviest of the first rows over the lightest."""
    sizes = [np.abs(rows.change[rows.change != 0].astype(np.float64)) for rows in log.head()]
    ends = [end for some in sizes if len(some) for end in (some.min(), some.max())]
    return max(ends, default=1) / min(ends, default=1)


def elastic(run: Run, lines: int, columns: int, wanted: int = 0) -> Sizing:
    """As wide as the budget allows. With a default budget, at least `columns` wide, and `wanted` if the RAM allows."""
    limit = limit_of(run)
    if run.budget_is_default and wanted > columns:
        halvings = int(math.log2(wanted / columns))
        least = -(-wanted >> halvings)
        wanted = least << halvings
        room = min(limit, int(DEFAULT_ROOM * min(_MOST_WIDENING, widening(_weight_range(run.log)))))
        return Sizing(lines, wanted << _HEADROOM, least, room, limit, wanted=wanted)
    if run.budget_is_default:
        return Sizing(lines, columns << _HEADROOM, columns, DEFAULT_ROOM, limit)
    halvings = max(0, int(math.log2(columns / _LEAST_COLUMNS)))
    least = -(-columns >> halvings)
    return Sizing(lines, least << halvings + _HEADROOM, least, limit, limit)


def check_head(run: Run, plan: Sizing, wanted: int) -> None:
    """Refuse a budget that the vertices of the first rows already pass, and warn of one under `wanted` columns."""
    vertices, rows = look_at_head(run.log, run.ledger).seen, run.log.row_count
    ample = plan.needs(vertices, rows or vertices**2, wanted)
    ample = min(ample, EXACT_ROW_BYTES * rows + VERTEX_BYTES * vertices) if rows else ample
    if (VERTEX_BYTES + plan.forced * PAIR_CELL_BYTES * plan.lines * plan.columns) * vertices > plan.limit:
        raise past_budget(f"the sketch of the {vertices:,} vertices in the first rows", ample * 9 // 8, plan.limit)
    if ample > plan.limit and not (plan.forced or run.log.replayable):
        remark(
            f"{run.log.name} can be read only once, and this budget may leave its sketch too narrow for the error that "
            f"is asked for. The {vertices:,} vertices of its first rows may need {memory_flag(ample * 9 // 8)[0]}."
        )


def fixed(run: Run, lines: int, columns: int, forced: bool) -> Sizing:
    return fixed_within(limit_of(run), lines, columns, forced)


def fixed_within(limit: int, lines: int, columns: int, forced: bool) -> Sizing:
    return Sizing(lines, columns, columns, min(limit, DEFAULT_ROOM), limit, forced)


def past_budget(what: str, nbytes: int, limit: int) -> BudgetError:
    flag, needed = memory_flag(nbytes)
    return BudgetError(f"{what} needs more than the budget of {limit:,} bytes. Pass {flag}.", needed)
