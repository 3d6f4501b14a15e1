"""The one implementation of `Log`: sources, a reading of them, and the checks at the end of each replay."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.errors import InputError
from stream_mincut.logs.confirming import check_read_once, check_sums
from stream_mincut.logs.decode import DecodedPart, decode
from stream_mincut.logs.envelopes import opened
from stream_mincut.logs.fingerprints import check_unchanged, identity_of
from stream_mincut.logs.head import HEAD_ROWS, Head
from stream_mincut.logs.interpreting import Interpretation, check_order
from stream_mincut.logs.model import SPELLING_FACTOR, Log, Notes, Part, ReadOptions, Rounding, Rows
from stream_mincut.logs.sources.files import changed
from stream_mincut.logs.sources.objects import matched_roles
from stream_mincut.logs.sources.source import Piece, Source
from stream_mincut.logs.values import scale
from stream_mincut.logs.values.ids import Labels, Spelling, keys_clash
from stream_mincut.logs.values.marks import REPLAY_PAIRS, is_watched
from stream_mincut.logs.values.notes import Reading, ReplayNotes, Seen
from stream_mincut.logs.values.ops import Ops
from stream_mincut.logs.values.roles import describe, needs_time
from stream_mincut.notices import notice, reading_notice

_ONE_PASS = (
    "can be read only once. Save it with `stream-mincut convert - --out log.parquet` and solve that, "
    "or take an approximate answer in one pass with --method sketch."
)
_MAX_REREADS = 8  # each fault of a reading is mended at once, so more means that the rows keep changing


class SourceLog(Log):
    def __init__(
        self, name: str, sources: list[Source], options: ReadOptions, after_replay: Callable[[], None] | None = None
    ) -> None:
        sources = list(map(opened, sources))
        self.name, self._sources, self._options, self._after_replay = name, sources, options, after_replay
        self.repeats = sources[0].repeats if options.repeats == "sum" and not options.mirrored else options.repeats
        self.replayable = all(source.replayable for source in sources)
        self.declared_keys = _declared(sources)
        self.rows_read = 0  # over all replays
        self.updates = self.replays = self._rereads = 0
        self._confirmed: ReplayNotes | None = None
        self.refinable = options.refining and self.replayable
        self._rounding_noticed = options.refining  # such a question accounts for rounding itself
        reading = self._select_columns()
        self._head = Head(sources)
        if self._is_clocked:
            reading = self._set_clock(reading)
        self.row_count = _total([source.row_count for source in sources])
        self.row_estimate = _total([source.row_estimate for source in sources])
        self._is_short = self._head.is_whole
        if self._is_short:
            self.row_estimate = self._head.rows
            self.row_count = self._head.rows if self.row_count is None else self.row_count
        self._suggest(reading)
        self._look_at_head()

    def _select_columns(self) -> Reading:
        options = self._options
        first = next((source for source in self._sources if source.row_estimate != 0), self._sources[0])
        roles = first.roles(options)
        self._roles, self.description = roles, f"{first.format}: {describe(first.fields, roles)}"
        self._interpretation = found = Interpretation(self.name, first, roles, options)
        self.description, self.if_negative = self.description + found.description, found.if_negative
        self._is_clocked = needs_time(options) or (options.repeats == "last" and "time" in roles)
        roles = {role: column for role, column in roles.items() if role != "time" or self._is_clocked} | found.watched
        for source in self._sources:
            if source.mirrored != first.mirrored:
                raise InputError(f"{source.name} and {first.name} list their edges differently. Convert each first.")
            source.select(matched_roles(first, roles, source.name, source.fields))
        if self.repeats == "last" and "time" not in roles:
            check_order(self.name, [source.name for source in self._sources])
        self._may_be_mirrored = first.mirrored is None and not options.mirrored
        self._may_be_doubled = not options.mirrored and first.mirrored is False and self.repeats == "sum"
        return Reading(
            mirrored=options.mirrored or first.mirrored is not False,
            truth=found.meaning.ops.truth,
            infinite=0 if options.infinite else None,
            meaning=found.meaning,
        )

    def _set_clock(self, reading: Reading) -> Reading:
        from stream_mincut.logs.values import times

        clock = times.choose_clock([batch for _, batch in self._head.batches()])
        span = times.span_of(self._options, clock)
        if span is not None:
            narrowed = [source.narrow(times.overlap_test(span, clock)) for source in self._sources]
            if any(narrowed):
                self._head.forget()
        reading = replace(reading, clock=clock, span=span)
        with_times = self._options.with_times or self.repeats == "last"
        return replace(reading, with_times=with_times, moment=self._moment(reading, None))

    def _moment(self, reading: Reading, last_start: int | None) -> int | None:
        """The tick whose graph is meant, where rows have ends and one graph is asked for."""
        if "end" not in self._roles or (self._options.with_times and not self._options.one_graph):
            return None
        return reading.span[1] if reading.span and self._options.until is not None else last_start or 0

    def _suggest(self, reading: Reading) -> None:
        """Take up the reading that the head suggests, so that a first replay is seldom in vain."""
        self._reading = reading
        notes = self._read_head()[1]
        if self._head.is_whole:
            for _ in range(_MAX_REREADS):
                if (better := self._better_reading(notes)) == self._reading:
                    break
                self._reading = better
                notes = self._read_head()[1]
        else:
            unknown = scale.LIKELY_ROWS if self.replayable else scale.PIPE_ROWS
            rows = 4 * self.row_estimate if self.row_estimate else unknown
            growth = max(1.0, rows / max(1, sum(kept for _, kept, _ in notes.tallies.values())))
            best = scale.best_reading(notes, self.refinable, growth, spare=not self.replayable)
            self._reading = replace(best, hash_integers=keys_clash(notes), moment=self._moment(best, notes.last_start))
            if self._reading != reading:
                notes = self._read_head()[1]
        self._suggested = self._reading
        self._learn(notes)

    def _look_at_head(self) -> None:
        """Judge the unread columns at once if the head is the whole log, and otherwise have the first replay watch."""
        found, reading, whole = self._interpretation, self._reading, self._head.is_whole
        watched = (is_watched(role) for _, batch in self._head.batches() for role in batch.columns)
        if reading.meaning.ops.deletes is not None or reading.meaning.guessed or any(watched):
            notes = self._read_head(meaning=replace(reading.meaning, watching=2 * HEAD_ROWS))[1]
            found.judge(notes, whole)
        if not whole and (found.watches or reading.meaning.ops.deletes is not None):
            self._reading = replace(reading, meaning=replace(reading.meaning, watching=REPLAY_PAIRS))
        found.check_updates(lambda: self.head() if whole else None)

    def _read_head(self, **changes: Any) -> tuple[list[Rows], ReplayNotes]:
        reading = replace(replace(self._reading, first=True, meaning=self._interpretation.meaning), **changes)
        notes = ReplayNotes(reading)
        decoded = [decode(batch, source, reading, notes) for source, batch in self._head.batches()]
        return [rows for rows in decoded if rows is not None], notes

    def _learn(self, notes: ReplayNotes) -> None:
        labels = self._sources[0].labels
        self._spelling = Spelling(notes) if labels is None else Labels(labels)
        self.fractional = bool(notes.seen & Seen.FRACTIONAL_WEIGHT)
        self.places, self.infinite = notes.reading.places, notes.reading.infinite or 0
        self._take_rounding(scale.rounding(notes))

    def _take_rounding(self, rounding: Rounding) -> None:
        self.rounding = rounding
        self.noise, self.sum_noise = scale.noise(rounding), scale.noise(rounding, rounding.rows)

    def head(self) -> Sequence[Rows]:
        return self._read_head()[0]

    def notes(self) -> Notes:
        notes = ReplayNotes(self._reading)
        notes.expected_bytes = SPELLING_FACTOR * self.nbytes * self._reading.first
        return notes

    def parts(self, threads: int = 1) -> Iterator[Part]:
        if self.replays and not self.replayable:
            raise InputError(f"This needs another pass, and {self.name} {_ONE_PASS}")
        self.replays += 1
        reading, indices = self._reading, range(len(self._sources))
        pieces = ((piece, index) for index in indices for piece in self._pieces_of(index, threads))
        return (DecodedPart(piece, index, reading, number) for number, (piece, index) in enumerate(pieces))

    def _pieces_of(self, index: int, threads: int) -> Iterator[Piece]:
        rows = self._sources[index].row_estimate
        if rows is not None and self.row_estimate and 4 * threads * rows <= self.row_estimate:
            threads = 1  # there are files enough to go round
        return self._head.pieces(index, threads)

    def _end_replay(self, notes: ReplayNotes) -> None:
        self.rows_read += sum(read for read, _, _ in notes.tallies.values())
        if self._after_replay is not None:
            self._after_replay()

    def finish(self, notes: Notes) -> bool:
        assert isinstance(notes, ReplayNotes)
        self._end_replay(notes)
        if self._confirmed is not None and replace(notes.reading, first=False) == self._reading:
            check_unchanged(self._sources, notes, self._confirmed)
            return True
        for index, source in enumerate(self._sources):
            source.verify(notes.tallies.get(index, [0])[0])
        self._reading = self._better_reading(notes)
        if self._reading != notes.reading and self._can_reread(notes):
            return False
        self._reading = replace(notes.reading, first=False)
        self._confirm(notes)
        return True

    def _better_reading(self, notes: ReplayNotes) -> Reading:
        reading = notes.reading if scale.is_good_enough(notes) else scale.best_reading(notes, self.refinable)
        if notes.seen & (Seen.FINER_TIME | Seen.TIME_OVERFLOW):
            from stream_mincut.logs.values import times

            clock = times.better_clock(notes)
            reading = replace(reading, clock=clock, span=times.span_of(self._options, clock))
        reading = replace(reading, moment=self._moment(reading, notes.last_start))
        if keys_clash(notes):
            reading = replace(reading, hash_integers=True)
        elif notes.names is not None and notes.names.collided:
            reading = replace(reading, salt=reading.salt + 1)
        if notes.asymmetry and self._may_be_mirrored:
            reading = replace(reading, mirrored=False)
        return reading

    def _can_reread(self, notes: ReplayNotes) -> bool:
        """False if the reading in the notes has to do, and will."""
        self._rereads += 1
        if self._rereads > _MAX_REREADS:
            raise changed(self.name, "gives other rows each time")
        if not self.replayable:
            check_read_once(self.name, notes, self._reading)
        return self.replayable

    def _confirm(self, notes: ReplayNotes) -> None:
        check_sums(self.name, notes, self._options)
        self._learn(notes)
        self._interpretation.conclude(notes)
        if self._may_be_doubled and notes.volume and not notes.lean and not self._has_asymmetric_head():
            reading_notice(
                f"{self.name} lists every edge in both directions, and the two rows add up. To count each edge once, "
                "pass --mirrored."
            )
        if notes.reading.moment is not None and self._options.until is None and notes.last_start is not None:
            self.description += f"; the graph at the latest start, {self.time(notes.last_start)}"
        if isinstance(self._spelling, Spelling):
            self._spelling.check_encoding(self.name)
            self._spelling.check_strays(self.name)
        if self._may_be_mirrored:
            mirrored = notes.reading.mirrored
            self.description += "; symmetric, so each edge counts once" if mirrored else "; (i, j) and (j, i) add up"
        if self.rounding.hides_rows and not self._options.refining:
            notice(
                f"{self.name}: the weights run from {notes.weights.least:.3g} to {notes.weights.greatest:.3g}, which "
                "is too wide for 64-bit sums. The lightest cannot be told from rounding, and may count as 0."
            )
        self.updates = sum(kept for _, kept, _ in notes.tallies.values())
        self._confirmed = ReplayNotes(notes.reading, dict(notes.tallies))
        self._head.forget()

    def _has_asymmetric_head(self) -> bool:
        """In a short log the lean may be 0 by chance, and the stronger sum costs little."""
        return self._is_short and bool(self._read_head(mirrored=True)[1].asymmetry)

    @property
    def has_time_column(self) -> bool:
        return "time" in self._roles

    @property
    def has_plain_rows(self) -> bool:
        """Whether a row's change is just the product of its weight and its op, were both integers."""
        return self._reading.meaning.ops == Ops() and not self._is_clocked and self.repeats == "sum"

    @property
    def nbytes(self) -> int:
        return self._spelling.nbytes

    def ids(self, keys: Array) -> list[Any]:
        return self._spelling.ids(np.ascontiguousarray(keys, np.int64))

    def id_array(self, keys: Array) -> Any:
        return self._spelling.array(np.ascontiguousarray(keys, np.int64))

    def keys(self, ids: Sequence[Any]) -> Array:
        return self._spelling.keys(ids)

    def weight(self, units: int, finer: int = 0) -> int | float:
        unit = Fraction(10) ** -(self.places + finer)
        if not self.fractional:
            return round(int(units) * unit)
        if self.infinite and 2 * abs(int(units)) > self.infinite * 10**finer:
            return math.copysign(math.inf, units)
        if self.rounding.rows and self.noise < abs(units) < 10**9 and not self._rounding_noticed:
            self._rounding_noticed = True
            notice(
                f"{self.name}: weights are rounded to multiples of {float(unit):.0e} so that their sum fits 64 bits. "
                f"A value as small as {float(int(units) * unit):.3g} is therefore not right to 1e-9 of itself."
            )
        try:
            return float(int(units) * unit)
        except OverflowError:
            raise InputError(f"{self.name}: the weights add up to more than a float holds. Scale them down.") from None

    def time(self, tick: int) -> Any:
        from stream_mincut.logs.values.times import time_of

        assert self._reading.clock is not None, "the log was opened without times"
        return time_of(int(tick), self._reading.clock)

    def tick(self, time: Any) -> int:
        from stream_mincut.logs.values.times import bound

        assert self._reading.clock is not None, "the log was opened without times"
        return bound(time, self._reading.clock, "until")

    def identity(self) -> dict[str, Any]:
        return identity_of(self._sources, self._roles, self._options, self._head, self._suggested)


def _total(counts: list[int | None]) -> int | None:
    return None if None in counts else sum(count or 0 for count in counts)


def _declared(sources: list[Source]) -> Any:
    declared = [source.declared_keys for source in sources if source.declared_keys is not None]
    return max(declared, key=len, default=None)
