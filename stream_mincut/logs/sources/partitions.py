"""Folders named key=value, as columns that are constant in each file."""

from collections.abc import Callable, Collection, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stream_mincut.errors import InputError
from stream_mincut.logs.columns import Coded, ColumnBatch, Text, shown
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.sources.files import Key
from stream_mincut.logs.sources.source import TRAITS, Piece, Source
from stream_mincut.logs.values.choosing import choose_roles
from stream_mincut.logs.values.roles import (
    ROLES,
    Roles,
    deleting_values,
    is_number,
    names_a_role,
    names_both_ends,
    plain,
)
from stream_mincut.logs.values.vocabulary import canonical, names_an_op, names_liveness, says_deleted
from stream_mincut.notices import reading_notice

_NO_TIMES: dict[str, Any] = {"time": None, "end": None, "since": None, "until": None, "with_times": False}


@dataclass
class WithConstants(Piece):
    name: str
    piece: Piece
    constants: dict[str, str]  # by role

    def batches(self) -> Iterator[ColumnBatch]:
        for batch in self.piece.batches():
            codes = np.zeros(batch.rows, np.int8)
            added = {role: Coded(codes, Text.of([value.encode()])) for role, value in self.constants.items()}
            yield ColumnBatch(batch.columns | added, batch.place)


class Partitioned(Source):
    """A file's columns, and then its keys.

    A key is the *equal* of the file's columns, or *spare*: it may then only take a role that they leave open.
    """

    def __init__(self, inner: Source, keys: list[Key]) -> None:
        self._inner, self._width = inner, len(inner.fields)
        self._keys = dict(enumerate(keys, self._width))
        for name in TRAITS:
            setattr(self, name, getattr(inner, name))
        self.fields = [*inner.fields, *(key.name for key in keys)]
        self._hidden: Collection[int] = ()

    def sample(self, column: int) -> list[Any]:
        if column in self._hidden:
            return []
        if column < self._width:
            return self._inner.sample(column)
        key = self._keys[column]
        may_be_op = key.role == "op" or any(test(key.name) for test in (names_an_op, names_liveness, says_deleted))
        is_plain_number = not may_be_op and all(map(is_number, key.values)) and set(key.values) != {"1", "-1"}
        return [] if is_plain_number else list(key.values)  # a number in a folder's name is no likely weight

    def _without(self, hidden: Collection[int]) -> "Partitioned":
        """Columns keep their positions, so that flags do."""
        view = copy(self)
        view.fields = ["" if column in hidden else name for column, name in enumerate(self.fields)]
        view._hidden = hidden
        return view

    def _is_equal(self, column: int, options: ReadOptions) -> bool:
        own, key = self._inner.fields, self._keys[column]
        if not any(own) or self.declared_keys is not None:
            return False
        by_position = any(str(getattr(options, role)) == str(column + 1) for role in ROLES)
        if key.is_flagged or by_position or _completes_ends(self._inner, key):
            return True
        if key.role == "time":  # the file's own times are finer
            return key.searched and not any(names_a_role(name, ("time",)) or name == "ts_ms" for name in own)
        return key.role is not None and (key.searched or len(key.values) > 1)

    def roles(self, options: ReadOptions) -> Roles:
        spare = {column: key for column, key in self._keys.items() if not self._is_equal(column, options)}
        roles = self._first_roles(spare, options)
        if spare:
            view = self._without([column for column in range(len(self.fields)) if column not in spare])
            flagged = {key.role for key in spare.values() if key.is_flagged}
            taken = {role: column for role, column in roles.items() if role not in flagged}
            rest = _with_flags(options, taken.keys() & ROLES, None)
            roles |= choose_roles(self.name, view.fields, view.sample, rest, dict(taken))
        for column, key in spare.items():
            self._check_spare(key, roles.get(key.role or "") == column, options)
        return roles

    def _first_roles(self, spare: dict[int, Key], options: ReadOptions) -> Roles:
        """The roles among the file's columns and their equals."""
        own = self._inner.roles if len(spare) == len(self._keys) else super(Partitioned, self._without(spare)).roles
        deleting = deleting_values(options) or frozenset()
        for key in spare.values():
            if key.is_flagged and key.role in ("weight", "op"):
                options = _with_flags(options, [key.role], "none")
            elif key.is_flagged and key.role in ("time", "end"):
                options = replace(options, **_NO_TIMES)
            may_delete = key.role == "op" or not deleting.isdisjoint(map(canonical, key.values))
            if may_delete and options.op in (None, "none"):  # --deletes is then about the key
                options = replace(options, deletes=None)
        try:
            return own(options)
        except InputError:
            has_times = options.time is not None or any(names_a_role(name, ("time",)) for name in self._inner.fields)
            if has_times or not spare:
                raise
        return own(replace(options, **_NO_TIMES))  # a key may hold them

    def _check_spare(self, key: Key, is_read: bool, options: ReadOptions) -> None:
        if key.role not in ("weight", "op") or getattr(options, key.role) is not None:
            return
        folder, flag = shown(f"{key.name}={key.value}"), f"--{key.role} {shown(key.name)}"
        if not is_read and (key.searched or len(key.values) > 1):
            raise InputError(
                f"{self.name}: its folder {folder} gives the {key.role}, and so does a column. "
                f"Pass {flag} for the folder, or the column's position with --{key.role}."
            )
        if is_read and key.role == "weight" and not key.searched and len(key.values) == 1:
            reading_notice(
                f"{self.name}: its folder {folder} gives each row's weight. "
                f"Pass {flag} if that is meant, or else --weight none."
            )

    def select(self, roles: Roles) -> None:
        stored = {role: column for role, column in roles.items() if column < self._width}
        if not stored:
            raise InputError(f"{self.name}: none of the file's own columns is read. Check --src and --dst.")
        self._inner.select(stored)
        self._constants = {role: self._keys[column].value for role, column in roles.items() if column >= self._width}
        self.selected = roles

    def narrow(self, overlaps: Callable[[Any, Any], bool]) -> bool:
        narrowed = self._inner.narrow(overlaps)
        self.row_count, self.row_estimate = self._inner.row_count, self._inner.row_estimate
        return narrowed

    def resume_at(self, byte: int) -> bool:
        resumed = self._inner.resume_at(byte)
        self.row_estimate = self._inner.row_estimate
        return resumed

    def dialect(self) -> str:
        return self._inner.dialect()

    def verify(self, rows: int) -> None:
        self._inner.verify(rows)

    def pieces(self, threads: int) -> Iterator[Piece]:
        for piece in self._inner.pieces(threads):
            yield WithConstants(piece.name, piece, self._constants) if self._constants else piece


def _with_flags(options: ReadOptions, roles: Collection[str], flag: Any) -> ReadOptions:
    return replace(options, **dict.fromkeys(roles, flag))


def _completes_ends(source: Source, key: Key) -> bool:
    return not names_both_ends(source.fields) and names_both_ends([*source.fields, key.name])


def with_partition(source: Source) -> Source:
    """A file's own column outranks a key of its name. A key with one value and no role is just a folder."""
    assert source.file is not None
    stored = set(map(plain, source.fields))
    keys = [
        key
        for key in source.file.partition
        if plain(key.name) not in stored
        and (key.searched or len(key.values) > 1 or key.role or _completes_ends(source, key))
    ]
    return Partitioned(source, sorted(keys, key=lambda key: not key.searched)) if keys else source
