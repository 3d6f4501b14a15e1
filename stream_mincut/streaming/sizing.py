"""How large the first sample should be, from the budget and a look at the head of the log."""

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sketches._cells import CELL_BYTES, keys_for
from stream_mincut import offline
from stream_mincut.logs.model import Log
from stream_mincut.passes.ledger import Ledger
from stream_mincut.passes.pairs import PAIR_BYTES, PairTally
from stream_mincut.passes.view import View

_BAND_PAIRS = 16  # a vertex. The sample then has a mean degree of 32 to 64, where contraction starts to succeed at 30
_LEAST_BAND = 1 << 18  # pairs; a smaller table saves no time
# The rates at which bands end, as multiples of the rate that fits whatever the rows hold. The last serves a log with
# nine in ten insertions deleted. Each further one would double the rows that reach a table.
_LADDER = (1, 2, 4, 8, 20)
_BLIND_LADDER = tuple(4.0**-band for band in range(7, -1, -1))  # as rates, where the number of rows is unknown
_ROWS_WORTH_KEEPING = 40  # a vertex: beyond this, a sample and a second pass are faster than loading every row
_HEAD_ROWS = 1 << 18
_ALWAYS_KEPT = 1 << 22  # rows


class Head(NamedTuple):
    seen: int  # distinct keys
    expected: int  # in the whole log
    span: range
    wide: bool  # 64-bit keys


def look_at_head(log: Log, ledger: Ledger | None = None) -> Head:
    """With a ledger, look at no more rows than it has room for."""
    sides, left = [np.empty(0, np.int32)], _HEAD_ROWS if ledger is None else min(_HEAD_ROWS, ledger.free // 64 + 1)
    for rows in log.head():
        sides += [rows.src[:left], rows.dst[:left]]
        left -= len(sides[-1])
    keys = np.concatenate(sides)
    if not len(keys):
        return Head(0, 0, range(0), True)
    if ledger is not None:
        ledger.hold(keys.nbytes + 2 * len(keys)).release()
    keys.sort()
    counts = np.diff(np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]])))
    once, twice = np.count_nonzero(counts == 1), np.count_nonzero(counts == 2)
    low, high = int(keys[0]), int(keys[-1])
    expected = min(len(counts) + int(once) ** 2 // (2 * int(twice) + 2), high - low + 1)  # Chao's estimator
    if log.row_count is not None:
        expected = min(expected, len(counts) + max(0, 2 * log.row_count - len(keys)))
    return Head(len(counts), expected, range(low, high + 1), keys.itemsize == 8)


def key_window(head: Head, budget: int) -> range:
    """The keys that get a place in an array: those of the head and room to grow, if they are dense."""
    width = head.span.stop - head.span.start
    if not 0 < width <= min(8 * head.expected + 1024, budget // 128):
        return range(0)
    start = max(-(2**63), head.span.start - width // 16 - 2)
    return range(start, min(2**63 - 1, head.span.stop + max(width // 16 + 2, min(4 * width, budget // 1024))))


def most_that_fit(cost: Callable[[int], int], room: int) -> int:
    """The largest count whose cost is within `room`, or 0."""
    return max(0, bisect_right(range(max(0, room) + 1), room, key=cost) - 1)


def load_bytes(n: int, pairs: int) -> int:
    return PAIR_BYTES * pairs + offline.solver_bytes(n, pairs)


def rows_to_keep(log: Log, vertices: int, room: int, at_any_cost: bool) -> int:
    """How many rows the survey keeps as they are, in the hope that they are all."""
    most = most_that_fit(lambda rows: load_bytes(vertices, rows), room)
    if log.replayable and not at_any_cost:
        most = min(most, max(_ALWAYS_KEPT, _ROWS_WORTH_KEEPING * vertices))
    if log.row_count is not None:
        return log.row_count if log.row_count <= most else 0
    return most if log.row_estimate is None or log.row_estimate <= 2 * most else 0


def plan_tally(view: View | None, seed: int, vertices: int, rows: int | None, room: int) -> PairTally:
    """Bands of rising rates. The lowest hold their pairs for certain, and the higher ones if many rows cancel."""

    def capacity_of(bands: int) -> int:  # reading out needs room for two more bands' worth of pairs
        return max(1, keys_for(room * 40 // (40 * bands + 2 * PAIR_BYTES) // CELL_BYTES))

    wanted = max(_LEAST_BAND, _BAND_PAIRS * vertices)
    if rows is None:
        return PairTally(view, "sample", seed, min(2 * wanted, capacity_of(len(_BLIND_LADDER))), (0, *_BLIND_LADDER))
    if rows <= min(capacity_of(1), 2 * wanted):
        return PairTally(view, "sample", seed, rows)
    if (
        rows > _ALWAYS_KEPT
    ):  # an eighth or more of a sparse graph contracts well, and that is faster than loading all of it
        wanted = min(wanted, rows // 16)
    capacity = min(wanted, capacity_of(len(_LADDER)))
    rates = [min(1.0, step * capacity / rows) for step in _LADDER]
    if vertices * (vertices - 1) // 2 <= capacity or rows <= _ALWAYS_KEPT:
        rates[-1] = 1.0  # the whole graph may well fit, and then one pass is enough
    return PairTally(view, "sample", seed, capacity, sorted({0.0, *rates}))
