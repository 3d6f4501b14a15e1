"""A log's graph at many times, surveyed at once: each row is accumulated in its own interval, and the intervals add."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.kernels import Array
from stream_mincut.analyses.timeline.by_time import (
    ByInterval,
    FirstSeen,
    RowCounts,
    TimedRows,
    TimeHistogram,
    split_by_time,
)
from stream_mincut.engine.accumulator import Accumulator, Passes
from stream_mincut.engine.accumulators.degrees import Degrees, add_degrees
from stream_mincut.engine.accumulators.tallies import HASH_RANGE, PairTally, drawn_at, table_bytes
from stream_mincut.engine.pair_lists import fold, summed
from stream_mincut.engine.run import Run
from stream_mincut.engine.sample import Sample
from stream_mincut.engine.view import View
from stream_mincut.errors import InputError
from stream_mincut.logs.model import Rows
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.dictionary import Dictionary, admit

_SAMPLED_ROWS = 56  # a vertex and time. If half of them cancel, the mean degree is still where contraction succeeds
_LEAST_SAMPLED_ROWS = 1 << 19  # fewer save no time
_THRIFT = 0.85  # the share of those rows that is still worth it, to fit more times in one pass


class Snapshot(NamedTuple):
    """The graph at one time, on all the log's keys. Its pairs may be negative, or residue."""

    rows: int
    degree: Array
    sample: Sample


class _Interval(NamedTuple):
    rows: int
    degree: Array | None  # None where the pairs are all there are
    pairs: Edges | None  # the folded changes of the pairs whose hash is under `rate`; None if the table overflowed
    rate: float

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (self.degree, self.pairs) if part is not None)


class Wave:
    """Some consecutive times. Iterating gives their snapshots in order, and frees the intervals."""

    def __init__(self, run: Run, n: int, intervals: list[_Interval], seed: int = 0) -> None:
        self._n, self._intervals, self._seed = n, intervals, seed
        self._lease = run.ledger.hold(8 * n + sum(interval.nbytes for interval in intervals))
        self.times = len(intervals)
        # A bound on the pairs of the largest snapshot that is complete.
        self.loaded_pairs = sum(len(one.pairs.u) for one in intervals if one.pairs is not None and one.rate == 1)
        self.complete_times = sum(one.rate == 1 for one in intervals)  # the first, unless a table has overflowed
        degrees = accumulate(one.degree for one in intervals if one.degree is not None)
        self.greatest_degree = max((int(degree.max(initial=0)) for degree in degrees), default=0)  # if any was sampled

    def __iter__(self) -> Iterator[Snapshot]:
        rows, degree = 0, np.zeros(self._n, np.int64)
        pairs: Edges | None = Edges.empty()
        while self._intervals:
            interval = self._intervals.pop(0)
            rows, rate = rows + interval.rows, interval.rate
            if interval.degree is not None:
                degree += interval.degree
            elif interval.pairs is not None:
                add_degrees(degree, *interval.pairs)
            # With a change missing, no later weight is exact.
            pairs = None if pairs is None or interval.pairs is None else summed(pairs, interval.pairs)
            sample = Sample.nothing(self._n)
            if pairs is not None:
                sample = Sample(self._n, pairs, int(rate * HASH_RANGE) / HASH_RANGE)
            del interval
            pairs = self._drawn(pairs, self._intervals[0].rate) if self._intervals and pairs is not None else None
            held = (one.nbytes for one in (*self._intervals, pairs) if one is not None)
            self._lease.resize(sum(held) + (degree.nbytes if self._intervals else 0))
            handed = [Snapshot(rows, degree.copy(), sample)]
            del sample  # or this frame would keep it alive beside a thinned copy
            yield handed.pop()

    def _drawn(self, pairs: Edges, rate: float) -> Edges:
        return pairs if rate == 1 else pairs.select(drawn_at(rate, self._seed, pairs.u, pairs.v))


@dataclass
class History:
    """What the first pass learns of a log with times."""

    run: Run
    keys: Array
    view: View
    times: TimeHistogram
    kept: TimedRows | None  # every row, if they fit
    first_seen: Array | None = None  # the tick at which each key appears, once asked for

    def __post_init__(self) -> None:
        self.run.ledger.hold(2 * self.keys.nbytes + self.view.nbytes + self.times.nbytes)
        self._rows = self.run.ledger.hold(self.kept.nbytes if self.kept else 0)

    def wave(self, ticks: list[int], with_first_seen: bool) -> Passes[Wave]:
        """As many of the first of these ascending times as fit: one pass, or none if the rows were kept."""
        seen = [FirstSeen(self.keys)] if with_first_seen and self.first_seen is None else []
        if self.kept is not None:
            wave = self._from_rows(np.array(ticks, np.int64), self.kept.rows, seen)
        else:
            wave = yield from self._by_sampling(ticks, seen)
        self.first_seen = seen[0].ticks if seen else self.first_seen
        return wave

    def _from_rows(self, ticks: Array, batches: list[Rows], beside: list[FirstSeen]) -> Wave:
        counts, parts = [0] * len(ticks), [list[Edges]() for _ in ticks]
        for accumulator in beside:
            accumulator.allocate()
        while batches:
            batch = batches.pop()
            for accumulator in beside:
                accumulator.update(batch)
            for at, rows in split_by_time(batch, ticks):
                counts[at] += len(rows.src)
                parts[at].append(Edges(*self.view.batch(rows)))
        self._rows.resize(3 * PAIR_BYTES * sum(counts))
        intervals = []
        for count in counts:
            pairs = fold(Edges.join(parts.pop(0)))
            intervals.append(_Interval(count, None, pairs, 1.0))
        self.kept = None
        self._rows.release()
        return Wave(self.run, self.view.n, intervals)

    def _plan(self, ticks: list[int], size: float) -> list[tuple[float, int]]:
        """A rate and a capacity for each interval, such that no time's sample has more than about `size` pairs.

        An earlier time has fewer rows and so a higher rate. The rates depend on no hash.
        """
        n, plan = self.view.n, []
        for after, until in zip([None, *ticks], ticks, strict=False):
            rate = min(1.0, size / max(1, min(self.times.at_most(None, until), n * (n - 1) // 2)))
            pairs = rate * min(self.times.at_most(after, until), n * (n - 1) // 2)
            plan.append((rate, math.ceil(pairs + 5 * math.sqrt(pairs * (1 - rate)) + min(n, 256) + 8)))
        return plan

    def _by_sampling(self, ticks: list[int], beside: list[FirstSeen]) -> Passes[Wave]:
        run, view, n = self.run, self.view, self.view.n
        room = planner.sample_room(run.ledger.free - planner.SHRINKING_BYTES * n)

        def cost(count: int, size: float) -> int:
            capacities = [capacity for _, capacity in self._plan(ticks[:count], size)]
            return 8 * n * count + sum(map(table_bytes, capacities)) + 2 * PAIR_BYTES * max(capacities)

        count, size = len(ticks), float(max(_SAMPLED_ROWS * n, _LEAST_SAMPLED_ROWS))
        while count > 1 and cost(count, _THRIFT * _SAMPLED_ROWS * n) > room:
            count = count * 3 // 4
        while size > 1 and cost(count, size) > room:
            size *= 0.95
        plan, seed, ends = self._plan(ticks[:count], size), run.chance.seed(), np.array(ticks[:count], np.int64)
        tallies = [PairTally(view, "sample", seed, capacity, (0, rate)) for rate, capacity in plan]
        degrees: Any = ByInterval(view, ends, [Degrees(view)] * count)
        samples: Any = ByInterval(view, ends, tallies)
        rows = RowCounts(ends)
        wanted: list[Accumulator] = [degrees, samples, rows, *beside]
        yield wanted
        intervals = []
        with run.ledger.hold(cost(count, size)):
            for at, (rate, _) in enumerate(plan):
                pairs, whole = samples.parts[at].take()
                intervals.append(
                    _Interval(int(rows.sums[at]), degrees.parts[at].sums, fold(pairs) if whole else None, rate)
                )
        return Wave(run, n, intervals, seed)


def survey_history(run: Run) -> Passes[History]:
    """One pass: the keys, the span of the times, and the rows themselves if they fit."""
    log, dictionary, times = run.log, Dictionary(run), TimeHistogram()
    # A time's graph is loaded while the rows of later times wait.
    room = (dictionary.room - 2 * times.nbytes) * 2 // 3
    capacity = planner.rows_to_keep(log.row_count, log.row_estimate, dictionary.expected, room, not log.replayable)
    kept = TimedRows(capacity, dictionary.wide) if capacity else None
    keys, _ = yield from dictionary.fill([times, *([kept] if kept else [])])
    declared = log.declared_keys
    if not log.updates:
        raise InputError(f"{log.name} has no rows{' in this time span' if log.row_count else ''}, and so no times.")
    admit(run, max(len(keys), 0 if declared is None else len(declared)))
    if declared is not None:
        keys = np.union1d(keys, np.array(declared, np.int64))
    return History(run, keys, View(keys), times, kept if kept and kept.kept_every_row else None)
