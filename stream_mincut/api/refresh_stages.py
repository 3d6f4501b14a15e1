"""The stages of one refresh, each with a session of its own.

The first adds the new rows to the state, and tries to prove the answer. The second replays the log for new clusters,
and keeps the sample. The third starts from nothing.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple

from sketches.core.kernels import Array
from stream_mincut.analyses.cut_edges import EdgesWanted
from stream_mincut.analyses.focus import Focus
from stream_mincut.analyses.solving import solve
from stream_mincut.analyses.watching.renewing import Found, Stage, is_worn
from stream_mincut.api.options import Options, read_options
from stream_mincut.api.result import side_ids, value_fields
from stream_mincut.api.saved_state import Record
from stream_mincut.api.session import Session, open_unfolded
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.executor import Pass
from stream_mincut.engine.state_folder import StateFolder
from stream_mincut.logs.growing.resumed import KeptLog, Outdated, ResumedLog
from stream_mincut.logs.growing.snapshots import Snapshot
from stream_mincut.logs.model import SPELLING_FACTOR
from stream_mincut.notices import remark
from stream_mincut.solvers.stream.exact import Route
from stream_mincut.solvers.stream.lasting.proving import Unproved
from stream_mincut.solvers.stream.lasting.standing import Standing
from stream_mincut.solvers.stream.lasting.updating import Overflow

_COUNT_AGAIN = "its rounded weights have to be counted in a finer unit, or a negative pair has to be named"
_NOTHING_LASTS = "no clusters that its sample proves were found at the last replay, or the budget had no room for them"
_NO_EDGES = EdgesWanted.of(None, 0)


class Answered(NamedTuple):
    fields: dict[str, Any]
    layout: str
    notes: dict[str, Array]
    standing: Standing | None
    lacks: str | None


class _NeedsOldRows(Exception):
    """The state is as good as it was, and its answer takes a pass."""


class Stages:
    """One refresh, and the costs of all its stages."""

    def __init__(self, folder: StateFolder, record: Record, focus: Focus, options: Options) -> None:
        self._folder, self._record, self._focus = folder, record, focus
        self._options: Options = {**options, "seed": record.seed}
        self._reading = read_options(options, infinite=True, refining=True)
        self.trace: list[Pass] = []
        self.rows_read = self.peak_bytes = 0
        self.replayed, self.reason = False, ""

    def answer(self, snapshot: Snapshot) -> Answered | None:
        """None if the log's changes bring no rows."""
        reason = self._record.lacks
        if self._record.refreshes and reason is None:
            try:
                return self._resume(snapshot)
            except Outdated as outdated:
                reason = str(outdated)
            except Overflow:
                reason = "the new rows are too many to be added within the budget"
        self._announce(snapshot, reason)
        return self._build(snapshot)

    def _announce(self, snapshot: Snapshot, reason: str | None) -> None:
        if reason is not None:
            self.reason = reason
            remark(f"{snapshot.name} is replayed: {reason}.")

    @contextmanager
    def _session(self, snapshot: Snapshot, opener: Callable[[], KeptLog], is_added: bool) -> Iterator[Session]:
        """New rows are read on local threads, since they are few."""
        options = self._options.copy()
        if is_added:
            options.pop("scheduler", None)
        with open_unfolded(opener, {}, options) as session:
            log, start = session.run.log, time.perf_counter()
            assert isinstance(log, KeptLog)
            snapshot.confirm(is_added)
            try:
                yield session
            finally:
                costs = session.costs()
                self.trace += costs["trace"]
                if log.replays > costs["passes"]:
                    counted = sum(one.seconds + one.seconds_after for one in costs["trace"])
                    self.trace.append(
                        Pass("given up", time.perf_counter() - start - counted, costs["peak_state_bytes"])
                    )
                self.rows_read += log.rows_read
                self.peak_bytes = max(self.peak_bytes, costs["peak_state_bytes"])
                self.replayed |= bool(log.replays and self._record.refreshes and not is_added)

    def _resume(self, snapshot: Snapshot) -> Answered | None:
        if not (sources := snapshot.added()):
            return None
        (notes, standing), layout, name = self._record.load_rest(self._folder), self._record.layout, snapshot.name

        def opener(is_added: bool) -> Callable[[], KeptLog]:
            return lambda: ResumedLog(
                name,
                sources if is_added else snapshot.sources(),
                self._reading,
                snapshot.check,
                (layout, notes),
                is_added,
            )

        with self._session(snapshot, opener(True), is_added=True) as session:
            stage = Stage(session.run, standing, self._focus, self._record.refreshes, "added")
            with session.run.ledger.hold(SPELLING_FACTOR * session.run.log.nbytes // 2):  # the table of the old ids
                session.execute(stage.keeper.add_rows())
            try:
                return self._answered(session, session.execute(_without_old_rows(stage.prove())))
            except Unproved as unproved:
                reason, is_proved = str(unproved), False
            except _NeedsOldRows:
                reason, is_proved = _COUNT_AGAIN, True
            notes, said = _kept(session).saved(standing.keys), session.costs()["notices"]
        if not is_proved and is_worn(standing):
            raise Outdated(f"{reason}, and most of its sample has been deleted")
        self.reason = reason
        with self._session(snapshot, opener(False), is_added=False) as session:
            stage = Stage(session.run, standing, self._focus, self._record.refreshes, "replayed")
            steps = _announcing(_renewed(stage, is_proved), lambda: self._announce(snapshot, reason))
            answered = self._answered(session, session.execute(steps))
        answered.fields["notices"] = list(dict.fromkeys([*said, *answered.fields["notices"]]))
        return answered

    def _build(self, snapshot: Snapshot) -> Answered:
        def opener() -> KeptLog:
            return KeptLog(snapshot.name, snapshot.sources(), self._reading, snapshot.check)

        with self._session(snapshot, opener, is_added=False) as session:
            if (log := _kept(session)).repeats != "sum":
                with session.folded(by_time=False):
                    graph, cut, _, checked = session.execute(solve(session.run, self._focus, Route(), _NO_EDGES))
                    fields = _fields(session, Found(cut, graph.keys[cut.side], graph.n, checked, None))
                return Answered(fields, "", {}, None, f"under --repeats {log.repeats}, rows do not add up")
            stage = Stage(session.run, Standing(self._record.seed), self._focus, self._record.refreshes, "built")
            return self._answered(session, session.execute(stage.build(self._record.misses)))

    def _answered(self, session: Session, found: Found) -> Answered:
        log, fields = _kept(session), _fields(session, found)
        if found.standing is None:
            return Answered(fields, "", {}, None, _NOTHING_LASTS)
        if log.declared_keys is not None:
            return Answered(fields, "", {}, None, "it declares its vertices, so it is a whole graph and not a log")
        return Answered(fields, log.layout(), log.saved(found.standing.keys), found.standing, None)


def _kept(session: Session) -> KeptLog:
    assert isinstance(session.run.log, KeptLog)
    return session.run.log


def _fields(session: Session, found: Found) -> dict[str, Any]:
    run = session.run
    return {
        **value_fields(run.log, found.cut),
        "side": side_ids(run.log, found.side),
        "failure_probability": run.chance.spent if found.cut.value else 0.0,
        "vertices": found.vertices,
        "pairs_checked": "all" if found.all_checked else "sampled",
        "method": "auto",
        "candidates": list(run.candidates),
        "live_pairs": run.live_pairs,
        **session.costs(),
    }


def _without_old_rows(steps: Passes[Found]) -> Passes[Found]:
    """The steps, if they ask for no pass. The log at hand has only the new rows."""
    yield from ()
    with closing(steps):
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value
    raise _NeedsOldRows


def _announcing(steps: Passes[Found], announce: Callable[[], None]) -> Passes[Found]:
    """A graph that was kept whole may get its clusters with no pass, and then there is no replay to speak of."""
    try:
        first = [next(steps)]
    except StopIteration as stop:
        return stop.value
    announce()
    yield first.pop()
    return (yield from steps)


def _renewed(stage: Stage, is_proved: bool) -> Passes[Found]:
    with suppress(Unproved):
        if is_proved:
            return (yield from stage.prove())
    return (yield from stage.renew())
