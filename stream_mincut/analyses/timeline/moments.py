"""The minimum cut at many times, in shared passes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.focus import Focus, TooFewVertices
from stream_mincut.analyses.terminals import MissingTerminal, TerminalKeys, Terminals
from stream_mincut.analyses.timeline.carried import Carried
from stream_mincut.analyses.timeline.history import History, Snapshot, survey_history
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.doubt import EXACT, Doubt
from stream_mincut.engine.run import Chance, Run
from stream_mincut.engine.sample import Sample
from stream_mincut.engine.scheduler import in_turns
from stream_mincut.errors import BudgetError, InputError
from stream_mincut.logs import Log
from stream_mincut.solvers.stream.between import Unsettled
from stream_mincut.solvers.stream.between_refining import minimum_cut_between, promise_to_load
from stream_mincut.solvers.stream.dictionary import LEAST_BYTES
from stream_mincut.solvers.stream.estimates import bracket_pairs
from stream_mincut.solvers.stream.loading import in_three_passes
from stream_mincut.solvers.stream.negative import validate
from stream_mincut.solvers.stream.planner import load_bytes
from stream_mincut.solvers.stream.refining import Answer, minimum_cut
from stream_mincut.solvers.stream.survey import drop_dead_ids, resurvey
from stream_mincut.solvers.stream.surveyed import Surveyed

_CLAIM_BYTES = 2816  # a vertex: what one time may use while others wait. It covers the contraction of its sample
_SAMPLE_PAIRS = 30  # a vertex. A larger sample contracts little better, and takes room from the other times
_THINNINGS = 8  # the rates that a larger one may be brought down to, each 0.9 of the last
_LEAST_SAMPLE_PAIRS = 1 << 18
_LEAST_CARRIED = 12  # times. Fewer share one or two passes though each has clusters of its own


class Moment(NamedTuple):
    """The answer at one time. `cut` is None, and `cause` says why, where the graph has no cut."""

    rows: int
    vertices: int
    all_checked: bool
    cut: Answer | None = None  # without its mask
    side: Array = np.zeros(0, np.int64)  # the keys on the smaller side, or on A's
    failure_probability: float = 0.0
    candidates: Sequence[tuple[str, int]] = ()
    cause: str | None = None
    unsure: bool = False  # of that, because of rounding


def even_times(log: Log, first: int, last: int, steps: int) -> dict[int, Any]:
    """The ends of equal steps from the first tick to the last, each with the time that `until` would take for it.

    They are rounded down to whole days or seconds where the log's own times are, and repeats are left out.
    """
    ends = log.time(first), log.time(last)
    in_days = all(isinstance(end, date) and not isinstance(end, datetime) for end in ends)
    in_seconds = all(isinstance(end, datetime) and not end.microsecond for end in ends)
    times = {}
    for step in range(1, steps):
        time = log.time(first + (last - first) * step // steps)
        if isinstance(time, datetime):
            time = time.date() if in_days else time.replace(microsecond=0) if in_seconds else time
        if (tick := log.tick(time)) < last:
            times[tick] = time
    return times | {last: ends[1]}


def _thinned(sample: Sample, run: Run) -> Sample:
    """The rate is chosen after a look at the sample, so the failure bound pays for each that could have been."""
    excess = len(sample) / max(_SAMPLE_PAIRS * sample.n, _LEAST_SAMPLE_PAIRS)
    steps = min(_THINNINGS, round(math.log(max(1.0, excess), 1 / 0.9)))
    if steps:
        sample = sample.redraw(sample.rate * 0.9**steps, sample.unit, run.chance.rng())
    return replace(sample, choices=_THINNINGS + 1)


class _Moments:
    def __init__(
        self, run: Run, history: History, focus: Focus, times: dict[int, Any], ends: TerminalKeys | None
    ) -> None:
        self.run, self.history, self.focus, self.times, self.ends = run, history, focus, times, ends
        self.moments: dict[int, Moment] = {}
        self.deferred: dict[int, int] = {}  # the rows up to each tick that its share of the budget could not solve
        self._carried: Carried | None = None
        is_plain = ends is None and not (focus.core or run.log.rounding.rows or run.is_inherited())
        if is_plain and history.kept is None and len(times) >= _LEAST_CARRIED:
            # The sample decides which of two routes answers a time, so each has half of the risk.
            run.chance = Chance(run.chance.seed(), run.chance.limit / 2)
            self._carried = Carried(run, history.keys, history.view, focus)

    def solve(self) -> Passes[None]:
        run, n, ticks = self.run, self.history.view.n, sorted(self.times)
        while ticks:
            wave = yield from self.history.wave(ticks, self.focus.keep_isolated and run.log.declared_keys is None)
            free, snapshots = run.ledger.free, iter(wave)
            claim = min(free, max(_CLAIM_BYTES * n, free // 3, load_bytes(n, wave.loaded_pairs) + LEAST_BYTES * n))
            times = ticks[: wave.times]
            if self._carried is not None and wave.complete_times < wave.times:
                yield from self._in_turns(times[: wave.complete_times], snapshots, claim)
                del times[: wave.complete_times]
                snapshots = yield from self._carry(times, snapshots, wave.greatest_degree, claim)
            yield from self._in_turns(times, snapshots, claim)
            del ticks[: wave.times], wave, snapshots
        if self._carried is not None:
            self._carried.drop()
        for tick, rows in self.deferred.items():
            fork = run.fork(run.ledger.free)
            try:
                yield from self._at(tick, rows, None, fork)
            except Unsettled as error:
                raise Unsettled.of(run, error.lower, error.upper, f" up to the time {self.times[tick]}") from None
            except BudgetError:
                raise run.too_small() from None
            fork.ledger.charge(-fork.ledger.held)

    def _in_turns(self, ticks: list[int], snapshots: Iterator[Snapshot], claim: int) -> Passes[None]:
        """Each time as a question of its own."""
        claim = max(1, min(claim, self.run.ledger.free))
        return in_turns(self.run, (partial(self._shared, tick, snapshots) for tick in ticks), claim=claim)

    def _carry(
        self, ticks: list[int], snapshots: Iterator[Snapshot], greatest_degree: int, claim: int
    ) -> Passes[Iterator[Snapshot]]:
        """Answer the first times with shared clusters, and take them off the list. Returns the others' snapshots."""
        while ticks and (carried := self._carried) is not None:
            held = [next(snapshots)]
            rows, degree, sample = held[0]
            with self.run.ledger.hold(sample.pairs.nbytes + degree.nbytes):
                is_useful = sample.whole and not self._all_fit(sample.n, bracket_pairs(sample, rows).high)
                del sample, degree
                if is_useful and (yield from self._by_clusters(carried, ticks, held[0], greatest_degree)):
                    ticks.pop(0)
                    continue
            if not (is_useful and carried.pays):
                carried.drop()
                self._carried = None
                return chain((held.pop() for _ in range(1)), snapshots)
            yield from self._in_turns([ticks.pop(0)], (held.pop() for _ in range(1)), claim)
        return snapshots

    def _by_clusters(
        self, carried: Carried, ticks: list[int], snapshot: Snapshot, greatest_degree: int
    ) -> Passes[bool]:
        tick, run = ticks[0], self.run.fork(self.run.ledger.free)
        sample = _thinned(snapshot.sample, run)

        def graph_now() -> Passes[Surveyed]:
            graph = self._graph_at(tick, snapshot.degree, sample, run)
            yield from validate(run.log, graph)
            yield from self._choose_vertices(tick, graph, run)
            return graph

        with self._naming(tick):
            found = yield from carried.cut_at(run, ticks, graph_now, greatest_degree)
        if found is not None:
            graph, cut = found
            self.moments[tick] = _answered(snapshot.rows, graph, False, cut, run)
        return found is not None

    @contextmanager
    def _naming(self, tick: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"Up to the time {self.times[tick]} in {error}") from None

    def _all_fit(self, n: int, pairs: int) -> bool:
        return 2 * len(self.times) * load_bytes(n, pairs) <= self.run.ledger.budget

    def _choose_vertices(self, tick: int, graph: Surveyed, run: Run) -> Passes[None]:
        if (seen := self.history.first_seen) is not None:
            graph.keep(seen <= tick)
        elif run.log.declared_keys is None:
            yield from drop_dead_ids(run, graph)

    def _graph_at(self, tick: int, degree: Array, sample: Sample, run: Run) -> Surveyed:
        rounding, history = run.log.rounding, self.history
        doubt = Doubt.of_log(rounding) if rounding.rows else EXACT
        return Surveyed(history.keys, history.view.up_to(tick), degree, sample, run.ledger.hold(0), doubt)

    def _shared(self, tick: int, snapshots: Iterator[Snapshot], run: Run) -> Passes[None]:
        snapshot = next(snapshots)
        rows, sample = snapshot.rows, snapshot.sample
        sample = sample if sample.complete else _thinned(sample, run)
        graph = self._graph_at(tick, snapshot.degree, sample, run)
        del snapshot, sample
        try:
            yield from self._at(tick, rows, graph, run)
        except BudgetError:
            self.deferred[tick] = rows

    def _at(self, tick: int, rows: int, graph: Surveyed | None, run: Run) -> Passes[None]:
        with self._naming(tick):
            if graph is None:
                graph = self._graph_at(tick, np.zeros(0, np.int64), Sample.nothing(len(self.history.keys)), run)
                yield from resurvey(run, graph, rows)
            else:
                yield from validate(run.log, graph)
            self.moments[tick] = yield from self._moment(tick, rows, graph, run)

    def _moment(self, tick: int, rows: int, graph: Surveyed, run: Run) -> Passes[Moment]:
        checked = graph.sample.complete
        yield from self._choose_vertices(tick, graph, run)
        if graph.n < 2:
            cause = "has only one vertex" if graph.n else graph.why_empty("") if rows else "has no rows yet"
            return Moment(rows, graph.n, checked, cause=f"the graph {cause}", unsure=graph.unsure)

        def question() -> Passes[Answer]:
            yield from self.focus.narrow(run, graph)
            if self.ends is None:
                return (yield from minimum_cut(run, graph)).smaller()
            self.ends.require_kept(graph, self.focus, each=False)
            return (yield from minimum_cut_between(run, graph, self.ends.roles(graph)))

        # Where the graphs of all the times fit at once, they are loaded in the pass after their samples'.
        all_fit = self._all_fit(graph.n, graph.count_pairs(rows).high)
        try:
            if self.ends is not None:
                self.ends.require_live(graph, each=False)
            cut = yield from in_three_passes(run, graph, question, taken=2 if all_fit else int(self.ends is None))
        except TooFewVertices as error:
            vertices = graph.n if isinstance(error, MissingTerminal) else min(graph.n, 1)
            return Moment(rows, vertices, checked, cause=f"the graph {error.cause}", unsure=graph.unsure)
        return _answered(rows, graph, checked, cut, run)


def _answered(rows: int, graph: Surveyed, checked: bool, cut: Answer, run: Run) -> Moment:
    side, risk = graph.keys[cut.side], run.chance.spent if cut.value else 0.0
    return Moment(rows, graph.n, checked, cut._replace(side=side[:0]), side, risk, run.candidates)


def cuts_over_time(
    run: Run, steps: int | None, at: Sequence[Any], focus: Focus, terminals: Terminals | None = None
) -> Passes[list[tuple[Any, Moment]]]:
    """The minimum cut at the ends of `steps` equal steps, or else at the given times, in order of time.

    Each answer is wrong with at most the run's failure probability, on its own. Each set of `terminals` stands for
    those of its ids that are vertices at the time.
    """
    log = run.log
    for time in at:
        log.tick(time)  # a misspelled one is refused before any pass
    if terminals is not None:
        promise_to_load(run)
    history = yield from survey_history(run)
    ends = None if terminals is None else terminals.keys_among(log, history.keys)
    if steps is None:
        times = {log.tick(time): time for time in at}
    else:
        times = even_times(log, history.times.first, history.times.last, steps)
    timeline = _Moments(run, history, focus, times, ends)
    yield from timeline.solve()
    return [(times[tick], timeline.moments[tick]) for tick in sorted(times)]
