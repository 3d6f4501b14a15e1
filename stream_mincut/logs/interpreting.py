"""What the chosen columns mean, which of the others must be watched, and the doubts that follow from both."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from stream_mincut.errors import InputError
from stream_mincut.logs.model import ReadOptions, Rows
from stream_mincut.logs.sources.source import Source
from stream_mincut.logs.values.guesses import Guesses
from stream_mincut.logs.values.marks import GUESSED
from stream_mincut.logs.values.notes import Meaning, ReplayNotes, Seen
from stream_mincut.logs.values.ops import Ops
from stream_mincut.logs.values.roles import Roles, deleting_values, flag_of, is_bookkeeping, names_a_role, plain
from stream_mincut.logs.values.suspects import Judge, holds_stamps, watched_role
from stream_mincut.logs.values.vocabulary import (
    COPY_MARKERS,
    FALSE,
    FLAG_NAMES,
    TRUE,
    canonical,
    names_an_end,
    names_liveness,
    says_deleted,
)
from stream_mincut.notices import reading_notice

_SQL_SERVER = (("1", -1), ("2", 1), ("3", -1), ("4", 1))  # delete, insert, and the two images of an update
_REPEATS = {"once": "; a pair weighs 1 if its sum is positive", "last": "; a pair's latest row decides"}


class Interpretation:
    def __init__(self, name: str, source: Source, roles: Roles, options: ReadOptions) -> None:
        self._name, self._options, fields = name, options, list(source.fields)
        op, time = (fields[roles[role]] if role in roles else "" for role in ("op", "time"))
        ops = _ops(op, lambda: source.sample(roles["op"]), options) if "op" in roles else Ops()
        replaces = options.repeats == "last"
        by_commit = plain(op) == "changetype" and plain(time) in ("committimestamp", "changeordinal")
        is_bare = not any(fields) and source.declared_keys is None
        self._guesses = Guesses(name, roles if is_bare else {}, source.sample, options)
        self.meaning = Meaning(ops, replaces, by_commit, self._guesses.watched)
        self.watched = _watched(source, roles, options)
        self.watches = bool(self.watched or self.meaning.guessed) or (source.open_ended and options.op is None)
        self._op = flag_of(fields, roles["op"]) if "op" in roles else None
        self._judge = Judge(name, self._op, "time" in roles, replaces)
        self._hides_updates = (plain(op) in COPY_MARKERS or op == "__deleted") and options.op is None
        deleting = "" if ops.deletes is None else f"; deletions are {', '.join(map(repr, sorted(ops.deletes)))}"
        self.description = deleting + _REPEATS.get(options.repeats, "")
        self.if_negative = ""
        if not any(fields) and "weight" in roles and options.weight is None and "time" not in roles:
            position = roles["weight"] + 1
            self.if_negative = f" Column {position} is read as the weight: if it is a time, pass --time {position}."
        if replaces and "end" in roles and options.with_times:
            raise InputError(
                f"{name}: over time, an end would remove the edge that a later row has set. With --end, pass "
                "--repeats once or --repeats sum."
            )
        self._may_lack_ends = source.open_ended and "end" in roles

    def judge(self, notes: ReplayNotes, whole: bool) -> None:
        """Raise InputError, or give a notice, for what the watched columns held in all the log or in its head."""
        for role, marks in sorted(notes.marks.items()):
            if role == "op":
                if whole:
                    self._judge.judge_deletes(marks, self.meaning.ops, whole=notes.reading.span is None)
            elif role.startswith(GUESSED):
                continue
            elif whole:
                self._judge.judge(role, marks, notes.insertions)
            else:
                self._judge.refuse(role, marks)
        if whole:
            self._guesses.judge(notes.marks)

    def conclude(self, notes: ReplayNotes) -> None:
        """The same for the notes of the first replay."""
        self.judge(notes, whole=True)
        if self._may_lack_ends and not notes.seen & Seen.END:
            reading_notice(f"{self._name}: no row has an end. Check the spelling of --end.")
        deletions = notes.seen & (Seen.EMPTY_DELETION | Seen.WEIGHED_DELETION)
        if deletions == Seen.EMPTY_DELETION and not self.meaning.replaces and notes.reading.moment is None:
            reading_notice(
                f"{self._name}: every deletion has the weight 0, and so takes nothing away. If a deletion removes the "
                "whole edge, pass --repeats last."
            )

    def check_updates(self, all_rows: Callable[[], Sequence[Rows] | None]) -> None:
        """In the copy of a table, an update looks like one more insertion. `all_rows` gives None for a long log."""
        if not self._hides_updates or self.meaning.replaces:
            return
        if (batches := all_rows()) is None or not _is_each_pair_settled(batches):
            reading_notice(
                f"{self._name}: {self._op} marks the deleted rows of a table, whose updates look like insertions, yet "
                f"the rows add up. Pass --repeats last if each pair's latest row decides, or --op {self._op} if not."
            )


def check_order(name: str, files: list[str]) -> None:
    """Where only its place says which row is a pair's latest, the files must be in the order that is meant."""

    def counted(file: str) -> list[Any]:
        return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]{1,30})", file))]

    for earlier, later in pairwise(files):
        by_words = [set(re.findall(r"[^/\\]+=[^/\\\d]+(?=[/\\])", file)) for file in (earlier, later)]
        if earlier < later and (counted(earlier) > counted(later) or by_words[0] != by_words[1]):
            reading_notice(
                f"{name}: the rows have no time, so those of {later} count as later than those of {earlier}. If they "
                "are not, name the column that orders them with --time, or list the files in their order."
            )
            return


def _is_each_pair_settled(batches: Sequence[Rows]) -> bool:
    """Whether each pair has one insertion, and perhaps a deletion of it, so that its sum is its latest weight."""
    weights: dict[tuple[int, int], int] = {}
    for rows in batches:
        pairs = zip(np.minimum(*rows[:2]).tolist(), np.maximum(*rows[:2]).tolist(), strict=True)
        for pair, change in zip(pairs, rows.change.tolist(), strict=True):
            before = weights.get(pair, 0)
            if change < 0 if not before else change != -before:
                return False
            weights[pair] = before + change
    return True


def _ops(field: str, sample: Callable[[], list[Any]], options: ReadOptions) -> Ops:
    updates = options.repeats == "last"
    if (deletes := deleting_values(options)) is not None:
        return Ops(deletes=deletes, updates=updates)
    truth = FLAG_NAMES.get(plain(field), 0)
    if says_deleted(field) and holds_stamps(sample()):
        return Ops(truth, stamped=True, updates=updates)
    if truth or (names_liveness(field) and all(canonical(value) in TRUE | FALSE for value in sample())):
        return Ops(truth or 1, updates=updates)
    if field == "__$operation":
        return Ops(own=_SQL_SERVER, updates=updates)
    if plain(field) in ("op", "operation", "optype") and _is_debezium(field, list(map(canonical, sample()))):
        return Ops(own=(("r", 1),), updates=updates)
    return Ops(updates=updates)


def _is_debezium(field: str, ops: list[str]) -> bool:
    """Its r is a row that a snapshot read, and comes first. Elsewhere an r removes."""
    words = set(ops)
    return bool(ops) and words <= set("rcud") and (field == "__op" or ops[0] == "r" or words >= set("cd"))


def _watched(source: Source, roles: Roles, options: ReadOptions) -> Roles:
    if source.declared_keys is not None or (options.op is not None and options.end is not None):
        return {}  # a format or an object that declares its vertices holds a graph, and not its changes
    watched, fields = {}, list(source.fields)
    for column, field in enumerate(fields):
        if column not in roles.values() and not is_bookkeeping(field) and not names_a_role(field, ["weight"]):
            if options.op is not None and not names_an_end(field):
                continue
            flag = field if field and fields.count(field) == 1 else str(column + 1)
            if role := watched_role(field, flag, source.sample(column), options, "op" in roles or "end" in roles):
                watched[role] = column
    return watched
