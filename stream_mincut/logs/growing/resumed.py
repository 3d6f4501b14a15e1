"""Logs whose notes outlast a run, so that a later one can add rows to them, or read all again, in the same way."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.logs.model import Notes, ReadOptions
from stream_mincut.logs.replay import SourceLog
from stream_mincut.logs.sources.source import TRAITS, Piece, Source
from stream_mincut.logs.values.marks import REPLAY_PAIRS
from stream_mincut.logs.values.notes import WORD, Reading, ReplayNotes
from stream_mincut.logs.values.roles import ROLES, Roles, plain

_FEW_DEAD_NAMES = 1024  # so few stay, since the notices on stray names go by how many there are
_OTHER_READINGS = {
    "places": "the new weights need another unit",
    "infinite": "the new weights need another stand-in for inf",
    "salt": "a new id has the hash of an old one",
    "hash_integers": "the new ids are of another kind",
    "clock": "the new times are of another kind",
    "moment": "the latest start has moved, and with it the time of the graph",
}


class Outdated(Exception):
    """What was saved cannot be brought up to date by adding rows to it. The message says why."""


class Columns(Source):
    """A source without its rows."""

    def __init__(self, inner: Source) -> None:
        for name in TRAITS:
            setattr(self, name, getattr(inner, name))
        self._inner, self.fields, self.file, self.row_count, self.row_estimate = inner, inner.fields, None, 0, 1

    def sample(self, column: int) -> list[Any]:
        return self._inner.sample(column)

    def roles(self, options: ReadOptions) -> Roles:
        return self._inner.roles(options)

    def select(self, roles: Roles) -> None:
        self._inner.select(roles)

    def pieces(self, threads: int) -> Iterator[Piece]:
        return iter(())


def _totals(notes: ReplayNotes) -> list[int]:
    """The rows that were read, those that count, and their checksum."""
    return [sum(tally[at] for tally in notes.tallies.values()) % WORD for at in range(3)]


class KeptLog(SourceLog):
    """A whole log, read as any other is. After its first replay, `saved` gives what a `ResumedLog` needs."""

    _kept: dict[str, Array] = {}  # noqa: RUF012 (it is replaced, and never changed)

    def _look_at_head(self) -> None:
        super()._look_at_head()
        self._watch()  # even if the head is all, since later rows are judged together with these

    def _watch(self) -> None:
        reading = self._reading
        if self._interpretation.watches or reading.meaning.ops.deletes is not None:
            self._reading = replace(reading, meaning=replace(reading.meaning, watching=REPLAY_PAIRS))

    def _confirm(self, notes: ReplayNotes) -> None:
        super()._confirm(notes)
        self._kept = replace(notes, tallies={0: _totals(notes)}).arrays()

    @property
    def nbytes(self) -> int:
        return super().nbytes + sum(array.nbytes for name, array in self._kept.items() if name.startswith("name"))

    def layout(self) -> str:
        """What the columns were taken to mean. A Delta table has the same whether or not its change feed is read."""
        first = next((source for source in self._sources if source.row_estimate != 0), self._sources[0])
        roles = [role for role in ROLES if role in self._roles and (role != "time" or self._is_clocked)]
        columns = {role: plain(first.fields[self._roles[role]]) or self._roles[role] for role in roles}
        if first.version is not None and columns.get("op") == plain("_change_type"):
            del columns["op"]
        return f"{columns} {replace(self._reading.meaning.ops, deletes=None)} {self.repeats}"

    def saved(self, keys: Array) -> dict[str, Array]:
        """The notes of all its rows, without the spelling of ids whose keys are not among these."""
        arrays = dict(self._kept)
        if "name_keys" in arrays and np.count_nonzero(~(kept := np.isin(arrays["name_keys"], keys))) > _FEW_DEAD_NAMES:
            lengths = np.diff(arrays["name_ends"], prepend=0)
            arrays["name_bytes"] = arrays["name_bytes"][np.repeat(kept, lengths)]
            arrays["name_keys"], arrays["name_ends"] = arrays["name_keys"][kept], np.cumsum(lengths[kept])
        return arrays


class ResumedLog(KeptLog):
    """Sources, read as the saved notes say. Its counts, ids and weights are those of all the rows so far.

    If they are `added`, its replays bring only their rows. Otherwise they must be the rows of the notes again.
    Raises Outdated where a log of all the rows would be read in another way.
    """

    def __init__(
        self,
        name: str,
        sources: list[Source],
        options: ReadOptions,
        after_replay: Callable[[], None],
        saved: tuple[str, dict[str, Array]],
        added: bool,
    ) -> None:
        (layout, self._kept), self._is_added = saved, added
        super().__init__(name, sources, options, after_replay)
        if self.layout() != layout:
            raise Outdated("the new rows show that its columns mean something else than they seemed to")

    def _set_clock(self, reading: Reading) -> Reading:
        return reading  # the saved one follows

    def _suggest(self, reading: Reading) -> None:
        self._before = notes = ReplayNotes(reading)
        notes.restore(self._kept)
        self._suggested = self._reading = replace(notes.reading, first=self._is_added)
        self._totals = _totals(notes)
        self.updates = self._totals[1]
        self._learn(notes)
        if not self._is_added:
            self._before = ReplayNotes(reading)

    def _look_at_head(self) -> None:
        if self._is_added:
            self._watch()
        self._interpretation.check_updates(lambda: None)

    def notes(self) -> Notes:
        return ReplayNotes(self._reading)  # they will not grow to hold the old ids

    def finish(self, notes: Notes) -> bool:
        assert isinstance(notes, ReplayNotes)
        if self._confirmed is not None:
            return super().finish(notes)
        self._end_replay(notes)
        if self._is_added:
            self._add(notes)
        elif _totals(notes)[1:] != self._totals[1:]:
            raise Outdated("its old rows are not those that were read")
        self._confirmed = ReplayNotes(notes.reading, dict(notes.tallies))
        self._head.forget()
        return True

    def _add(self, notes: ReplayNotes) -> None:
        for index, source in enumerate(self._sources):
            source.verify(notes.tallies.get(index, [0])[0])
        both, self._before = self._before, ReplayNotes(notes.reading)
        both.reading = notes.reading
        both.merge(notes)
        if (better := self._better_reading(both)) != both.reading:
            causes = [
                why for name, why in _OTHER_READINGS.items() if getattr(better, name) != getattr(both.reading, name)
            ]
            raise Outdated(causes[0] if causes else "the new rows show that it must be read in another way")
        self._reading = replace(both.reading, first=False)
        self._confirm(both)
