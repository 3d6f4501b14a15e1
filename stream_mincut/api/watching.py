"""The refreshes of one state: the look at the log that starts each, and what it saves."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from sketches.core.atomic import FilePath
from stream_mincut.analyses.focus import Focus
from stream_mincut.api.asking import has_no_cut_yet, naming_span
from stream_mincut.api.keywords import for_caller
from stream_mincut.api.options import Options, check_options, read_options
from stream_mincut.api.refresh_stages import Answered, Stages
from stream_mincut.api.saved_state import ANSWER_KEYS, Record, flags_of, log_of
from stream_mincut.api.session import peak_rss
from stream_mincut.engine.state_folder import StateFolder
from stream_mincut.errors import InputError
from stream_mincut.logs.growing.snapshots import Snapshot, take_snapshot
from stream_mincut.logs.sources.files import Changed, Unreadable
from stream_mincut.notices import gathering_notices, notice

_MOST_HISTORY = 1000  # refreshes
_MOST_RESTARTS = 3  # of a refresh whose log changes under it


class Watcher:
    """A state that this process holds the lock of."""

    def __init__(self, paths: list[str], folder: StateFolder, focus: Focus, options: Options) -> None:
        self._paths, self._folder, self._focus, self._options = paths, folder, focus, options
        seed = options.get("seed")
        record = Record(log_of(paths), flags_of(options, focus), secrets.randbits(32) if seed is None else int(seed))
        self.record = Record.load(folder) if folder.has_state else record
        self.record.require_same(folder, record, seed)
        self._without_cut: dict[bytes, str] = {}  # the last refusal, by the log's marks, so that no poll reads it again

    def refresh(self) -> dict[str, Any]:
        """The fields of the result. An error leaves the state as it was."""
        start, options = time.perf_counter(), self._options
        with naming_span(options), gathering_notices(bool(options.get("strict"))) as listing_notices:
            work = Stages(self._folder, self.record, self._focus, options)
            snapshot, answered = self._attempts(work)
            for text in [*(self.record.answer["notices"] if answered is None else ()), *snapshot.waiting]:
                notice(text)
        if answered is None:
            self.record.marks = snapshot.marks()
        else:
            self._save(snapshot, answered, work)
        answer = self.record.answer
        return answer | {
            "notices": list(dict.fromkeys([*answer["notices"], *map(for_caller, listing_notices)])),
            "rows_read": work.rows_read,
            "replayed": work.replayed,
            "replay_reason": for_caller(work.reason) if work.replayed and work.reason else None,
            "passes": len(work.trace),
            "trace": work.trace,
            "peak_state_bytes": work.peak_bytes,
            "peak_rss_bytes": peak_rss(),
            "seed": self.record.seed,
            "seconds": time.perf_counter() - start,
            "_history": self.record.history,
            "_is_new": answered is not None,
        }

    def _attempts(self, work: Stages) -> tuple[Snapshot, Answered | None]:
        """Start again without each file that proves to be unfinished, and when the log changes under a pass."""
        unfinished, restarts, reading = set[str](), 0, read_options(self._options, infinite=True, refining=True)
        while True:
            snapshot, marks = None, b""
            try:
                snapshot = take_snapshot(self._paths, reading, self.record.marks, unfinished)
                if (marks := snapshot.marks().tobytes()) in self._without_cut:
                    raise InputError(self._without_cut[marks])
                return snapshot, work.answer(snapshot) if snapshot.is_new or not self.record.refreshes else None
            except InputError as error:
                if has_no_cut_yet(error):
                    self._without_cut = {marks: str(error)} if marks else {}
                    raise
                if snapshot is not None and (path := snapshot.unfinished(error)) is not None:
                    unfinished.add(path)
                    continue
                is_race = isinstance(error, Changed) or (snapshot is None and isinstance(error, Unreadable))
                if not is_race or (restarts := restarts + 1) > _MOST_RESTARTS:
                    raise

    def _save(self, snapshot: Snapshot, answered: Answered, work: Stages) -> None:
        answer = {key: answered.fields.get(key) for key in ANSWER_KEYS}
        entry = {key: answered.fields[key] for key in ("value", "vertices", "updates")}
        entry |= {"time": datetime.now(UTC).isoformat(), "side": len(answered.fields["side"])}
        entry |= {"rows_read": work.rows_read, "replay_reason": work.reason if work.replayed else None}
        record = replace(
            self.record,
            refreshes=self.record.refreshes + 1,
            marks=snapshot.marks(),
            layout=answered.layout,
            lacks=answered.lacks,
            misses=0 if answered.lacks is None else self.record.misses + 1,
            answer=answer,
            history=[*self.record.history, entry][-_MOST_HISTORY:],
        )
        record.save(self._folder, answered.notes, answered.standing)
        self.record = record


@contextmanager
def watching(source: Any, state: FilePath, focus: Focus, options: Options) -> Iterator[Watcher]:
    check_options(options)
    items = list(source) if isinstance(source, list | tuple) else [source]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise InputError(
            "Only files, folders, patterns and URLs can be watched, since nothing else shows which rows are new. "
            "Pass a path, or call min_cut."
        )
    if not isinstance(state, str | os.PathLike):
        raise InputError(f"--state {state!r} is not a local folder. Name one.")
    folder = StateFolder(state)
    with folder.locked():
        yield Watcher(list(map(os.fspath, items)), folder, focus, options)
