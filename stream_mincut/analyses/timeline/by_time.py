"""Accumulators that know the times of rows."""

import threading
from collections.abc import Iterator, Sequence

import numpy as np

from sketches.core.kernels import Array, Int32s, Int64s, kernel
from stream_mincut.engine.accumulator import Accumulator, Sums
from stream_mincut.engine.view import Parameters, View
from stream_mincut.logs.model import Rows

_BUCKETS = 4096
NEVER = 2**63 - 1


@kernel
def _count_times(counts: Int64s, time: Int64s, shift: int, base: int) -> None:
    for row in range(len(time)):
        counts[np.uint64((time[row] >> shift) - base)] += 1


class TimeHistogram(Accumulator):
    """The first and last time, and the rows in buckets of the least power-of-two width that spans them."""

    name = "time histogram"
    purpose = "times"
    nbytes = 8 * _BUCKETS

    def allocate(self) -> None:
        self.first, self.last, self._shift = NEVER, -NEVER - 1, 0
        self._counts = np.zeros(_BUCKETS, np.int64)

    def _widen(self, first: int, last: int) -> None:
        old = self._counts, self.first, self._shift
        self.first, self.last = min(self.first, first), max(self.last, last)
        while (self.last >> self._shift) - (self.first >> self._shift) >= _BUCKETS:
            self._shift += 1
        if (self.first, self._shift) != old[1:]:
            self._counts = np.zeros(_BUCKETS, np.int64)
            self._add(*old)

    def _add(self, counts: Array, first: int, shift: int) -> None:
        used = np.flatnonzero(counts)
        if len(used):
            buckets = ((used + (first >> shift)) >> (self._shift - shift)) - (self.first >> self._shift)
            np.add.at(self._counts, buckets, counts[used])

    def update(self, batch: Rows) -> None:
        assert batch.time is not None
        self._widen(int(batch.time.min()), int(batch.time.max()))
        _count_times(self._counts, batch.time, self._shift, self.first >> self._shift)

    def arrays(self) -> dict[str, Array]:
        return {"counts": self._counts, "span": np.array([self.first, self.last, self._shift], np.int64)}

    def absorb(self, arrays: dict[str, Array]) -> None:
        first, last, shift = arrays["span"].tolist()
        if first <= last:
            self._widen(first, last)
            self._add(arrays["counts"], first, shift)

    def at_most(self, after: int | None, until: int) -> int:
        """A bound on the rows later than one tick and no later than another."""
        low, high = self.first if after is None else max(self.first, after + 1), min(self.last, until)
        base = self.first >> self._shift
        if low > high:
            return 0
        return int(self._counts[(low >> self._shift) - base : (high >> self._shift) - base + 1].sum())


class TimedRows(Accumulator):
    """The rows themselves, if they are at most `capacity`."""

    name = "timed rows"
    purpose = "keep the rows"
    shared = True

    def __init__(self, capacity: int, wide: bool) -> None:
        self._capacity, self._row_bytes = capacity, 32 if wide else 24

    def parameters(self) -> Parameters:
        return super().parameters() | {"capacity": self._capacity, "row_bytes": self._row_bytes}

    @property
    def nbytes(self) -> int:
        return self._capacity * self._row_bytes

    def allocate(self) -> None:
        self.rows: list[Rows] = []
        self._count, self._lock = 0, threading.Lock()

    @property
    def kept_every_row(self) -> bool:
        return self._count <= self._capacity

    def _add(self, count: int, batch: Rows | None) -> None:
        with self._lock:
            self._count += count
            if not self.kept_every_row:
                self.rows.clear()
            elif batch is not None and count:
                self.rows.append(
                    Rows(np.array(batch.src), np.array(batch.dst), np.array(batch.change), np.array(batch.time))
                )

    def update(self, batch: Rows) -> None:
        self._add(len(batch.src), batch)

    def arrays(self) -> dict[str, Array]:
        if not self.rows:
            return {"count": np.array([self._count])}
        return {name: np.concatenate([rows[at] for rows in self.rows]) for at, name in enumerate(Rows._fields[:4])}

    def absorb(self, arrays: dict[str, Array]) -> None:
        if "count" in arrays:
            self._add(int(arrays["count"][0]), None)
        else:
            self.update(Rows(arrays["src"], arrays["dst"], arrays["change"], arrays["time"]))


def split_by_time(rows: Rows, ticks: Array) -> Iterator[tuple[int, Rows]]:
    """The rows of each interval (ticks[i − 1], ticks[i]]. Later rows are left out."""
    assert rows.time is not None
    first, last = np.searchsorted(ticks, [rows.time.min(), rows.time.max()]).tolist()
    if first == last:
        if first < len(ticks):
            yield first, rows
        return
    ends, order = np.zeros(last - first + 2, np.int64), np.empty(len(rows.src), np.int64)
    _order_by_interval(rows.time, ticks[first:last].copy(), np.empty(len(order), np.int32), ends, order)
    start = 0
    for interval, end in zip(range(first, len(ticks)), ends[:-1].tolist(), strict=False):
        if end > start:
            src, dst, change = (column.take(order[start:end]) for column in rows[:3])
            yield interval, Rows(src, dst, change)
        start = end


@kernel
def _order_by_interval(time: Int64s, borders: Int64s, interval: Int32s, ends: Int64s, order: Int64s) -> None:
    for row in range(len(time)):
        low, width = 0, len(borders)
        while width > 1:  # a search with no branch to mispredict
            half = width >> 1
            low, width = low + half * (borders[low + half - 1] < time[row]), width - half
        low += borders[low] < time[row]
        interval[row] = low
        ends[low + 1] += 1
    for one in range(1, len(ends)):
        ends[one] += ends[one - 1]
    for row in range(len(time)):
        order[ends[interval[row]]] = row
        ends[interval[row]] += 1


class ByInterval(Accumulator):
    """Gives each row to the accumulator of its own interval alone. Sums of linear states give those of any time."""

    name = "by interval"

    def __init__(self, view: View, ticks: Array, parts: Sequence[Accumulator]) -> None:
        """With fewer parts than ticks, the rows of the first intervals are left out."""
        self._view, self._ticks, self._plans = view, ticks, parts
        self.purpose, self.shared = f"{parts[0].purpose} by time", parts[0].shared

    def parameters(self) -> Parameters:
        return {"view": self._view, "ticks": self._ticks, "plans": self._plans}

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self._plans)

    def allocate(self) -> None:
        self.parts = [part.twin() for part in self._plans]

    def update(self, batch: Rows) -> None:
        for interval, rows in split_by_time(batch, self._ticks):
            if (part := interval - len(self._ticks) + len(self.parts)) >= 0:
                self.parts[part].update(self._view.batch(rows))

    def arrays(self) -> dict[str, Array]:
        return {f"{at} {name}": array for at, part in enumerate(self.parts) for name, array in part.arrays().items()}

    def absorb(self, arrays: dict[str, Array]) -> None:
        states: list[dict[str, Array]] = [{} for _ in self.parts]
        for label, array in arrays.items():
            at, name = label.split(" ", 1)
            states[int(at)][name] = array
        for part, state in zip(self.parts, states, strict=True):
            part.absorb(state)


class RowCounts(Sums):
    """The rows of each interval."""

    name = "row counts"

    def __init__(self, ticks: Array) -> None:
        super().__init__(None, "count rows", len(ticks))  # type: ignore[arg-type]
        self._ticks = ticks

    def parameters(self) -> Parameters:
        return super().parameters() | {"ticks": self._ticks}

    def update(self, batch: Rows) -> None:
        for interval, rows in split_by_time(batch, self._ticks):
            self.sums[interval] += len(rows.src)


class FirstSeen(Accumulator):
    """The earliest time at which each of some sorted keys appears, in a loop too."""

    name = "first seen"
    purpose = "find when ids appear"

    def __init__(self, keys: Array) -> None:
        self._keys = keys

    def parameters(self) -> Parameters:
        return super().parameters() | {"keys": self._keys}

    @property
    def nbytes(self) -> int:
        return self._keys.nbytes

    def allocate(self) -> None:
        self.ticks = np.full(len(self._keys), NEVER, np.int64)

    def update(self, batch: Rows) -> None:
        assert batch.time is not None
        for ends in batch[:2]:
            np.minimum.at(self.ticks, np.searchsorted(self._keys, ends).clip(max=len(self._keys) - 1), batch.time)

    def arrays(self) -> dict[str, Array]:
        return {"ticks": self.ticks}

    def absorb(self, arrays: dict[str, Array]) -> None:
        np.minimum(self.ticks, arrays["ticks"], out=self.ticks)
