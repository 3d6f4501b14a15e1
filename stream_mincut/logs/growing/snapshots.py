"""A log as it is at one moment, and what has been added to it since an earlier one."""

import os
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.errors import InputError
from stream_mincut.logs.envelopes import opened
from stream_mincut.logs.formats.detect import open_source, open_sources
from stream_mincut.logs.growing.file_marks import Mark, marked, word_of
from stream_mincut.logs.growing.resumed import Columns, Outdated
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.opening import find_log, table_source
from stream_mincut.logs.sources import table_folders
from stream_mincut.logs.sources.files import Changed, File, Unreadable
from stream_mincut.logs.sources.listing import listed
from stream_mincut.logs.sources.source import Source

_WRITING_SECONDS = 3600  # a file that was last written longer ago is finished, and is read as `solve` would read it
_UNENDED = "the last line has no line end yet. It counts once it has one, or an hour after the file's last write."


class Snapshot(ABC):
    """`marks` has a row of words for each file or table. `since` are those of the last refresh."""

    name: str
    is_new: bool  # it may have other rows than the earlier snapshot had
    waiting: Sequence[str] = ()  # a notice for each kind of thing that is left for later

    @abstractmethod
    def marks(self) -> Array: ...

    @abstractmethod
    def sources(self) -> list[Source]:
        """All its rows."""

    @abstractmethod
    def added(self) -> list[Source]:
        """The rows that the earlier snapshot lacked. Raises Outdated unless it has all of that one's."""

    def confirm(self, only_added: bool) -> None:
        """Once the last sources' columns are selected. Raises Outdated if old rows would now be read otherwise."""
        return

    def check(self) -> None:
        """After a pass. Raises Changed if what it read may no longer be what the marks say."""
        return

    def unfinished(self, error: InputError) -> str | None:
        """The path of the file that the error is about, if a writer may still be at work on it."""
        return None


def take_snapshot(paths: list[str], options: ReadOptions, since: Array, unfinished: Collection[str]) -> Snapshot:
    name, found = find_log(paths, options)
    if isinstance(found, list):
        return _Tables(name, found, options, since)
    return _Files(name, found.files, options, since, unfinished)


class _Files(Snapshot):
    def __init__(
        self, name: str, files: list[File], options: ReadOptions, since: Array, unfinished: Collection[str]
    ) -> None:
        self.name, self._options = name, options
        self._before = {mark.path: mark for mark in map(Mark._make, since.tolist())}
        self._now: dict[File, Mark] = {}
        self._opened: dict[File, Source] = {}
        rewritten, cut, left = [], [], []
        for file in files:
            if file.size is None:
                raise InputError(f"{file.name} can be read only once, so it cannot be watched. Append it to a file.")
            if file.path in unfinished or not file.size:
                left += [file.name] * bool(file.size)
                continue
            mark, is_rewritten = self._marked(file)
            rewritten += [file.name] * is_rewritten
            cut += [file.name] * (mark.read < mark.size)
            if mark.read:
                self._now[file] = mark
        self._outdated = self._loss(rewritten, left)
        self.is_new = bool(self._outdated) or any(map(self._has_new_rows, self._now.values()))
        self.waiting = [
            *(f"{listed(left)}: not whole yet, so left for a later refresh." for _ in left[:1]),
            *(f"{listed(cut)}: {_UNENDED}" for _ in cut[:1]),
        ]

    def _marked(self, file: File) -> tuple[Mark, bool]:
        """Its mark, and whether rows that were read from it have changed."""
        stamp = Mark.stamp_of(file)
        before = self._before.get(stamp.path)
        if before is not None and before[:5] == stamp[:5] and (before.read == before.size or _is_young(file)):
            return before, False
        if before is None or (before[:5] != stamp[:5] and not before.is_start_of(file, stamp)):
            return marked(file, stamp, self._options, not _is_young(file)), before is not None
        if before.read == stamp.size or not before.is_text:
            return Mark._make([*stamp[:5], *before[5:]]), False
        mark = marked(file, stamp, self._options, not _is_young(file))._replace(dialect=before.dialect)
        return mark, mark.read < before.read or not mark.is_text or before.ends_within_line(file)

    def _loss(self, rewritten: list[str], unfinished: list[str]) -> str | None:
        if rewritten:
            return f"{listed(rewritten)} {'was' if len(rewritten) == 1 else 'were'} rewritten"
        gone = len(self._before.keys() - {mark.path for mark in self._now.values()})
        files = "1 file that was read is" if gone == 1 else f"{gone:,} files that were read are"
        return f"{files} gone{', or being rewritten' * bool(unfinished)}" if gone else None

    def _has_new_rows(self, mark: Mark) -> bool:
        return mark.path not in self._before or mark.read > self._before[mark.path].read

    def marks(self) -> Array:
        return np.array(list(self._now.values()), np.uint64).reshape(-1, len(Mark._fields))

    def _open(self, files: Collection[File]) -> dict[File, Source]:
        """Those with no columns are left out."""
        if not files:
            raise InputError(" ".join([f"{self.name} has no rows yet.", *self.waiting]))
        sources = open_sources([self._now[file].part_of(file) for file in files], self._options)
        by_path, by_name = {file.path: file for file in files}, {file.name: file for file in files}
        self._opened = {by_path[one.file.path] if one.file else by_name[one.name]: one for one in sources}
        return self._opened

    def sources(self) -> list[Source]:
        return list(self._open(self._now).values())

    def added(self) -> list[Source]:
        """The log's first file with rows is among them in any case, since it decides what the columns mean."""
        if self._outdated:
            raise Outdated(self._outdated)
        first = next((file for file, mark in self._now.items() if self._has_rows(mark.part_of(file))), None)
        chosen = [file for file, mark in self._now.items() if file == first or self._has_new_rows(mark)]
        sources = []
        for file, source in self._open(chosen).items():
            mark = self._now[file]
            if source.declared_keys is not None:
                raise Outdated(
                    f"{source.name} declares its vertices, so it is a whole graph and not a stretch of a log"
                )
            if not self._has_new_rows(mark):
                source = Columns(opened(source))
            elif mark.dialect and not source.resume_at(self._before[mark.path].read):
                raise Outdated(f"{source.name} has grown, and its format or encoding can be read only from the start")
            sources.append(source)
        return sources

    def _has_rows(self, file: File) -> bool:
        source = open_source(file, self._options)
        return source is not None and bool(source.fields) and source.row_estimate != 0

    def confirm(self, only_added: bool) -> None:
        for file, source in self._opened.items():
            if (mark := self._now[file]).is_text:
                dialect = word_of(source.dialect())
                if only_added and mark.dialect not in (0, dialect):
                    raise Outdated(f"the new lines of {file.name} show that it is laid out otherwise than it seemed")
                self._now[file] = mark._replace(dialect=dialect)

    def check(self) -> None:
        for file in self._opened:
            if type(file) is File:  # a store's reader checks for itself
                self._now[file].part_of(file).check()

    def unfinished(self, error: InputError) -> str | None:
        if isinstance(error, Unreadable | Changed):
            for file in self._now:
                if type(file) is File and re.match(re.escape(file.name) + "(: |, | is | changed )", str(error)):
                    is_old = self._before.get(self._now[file].path) == self._now[file]
                    return file.path if not is_old and _is_young(file) else None
        return None


def _is_young(file: File) -> bool:
    try:
        return type(file) is File and time.time() - os.stat(file.path).st_mtime < _WRITING_SECONDS
    except OSError:
        return False


class _Tables(Snapshot):
    """A table's mark has its identity as the path, and the number of its version as what was read."""

    def __init__(self, name: str, tables: list[tuple[str | None, str]], options: ReadOptions, since: Array) -> None:
        from stream_mincut.logs.sources.delta import PinnedDelta

        self.name, self._before = name, list(map(Mark._make, since.tolist()))
        self._tables: list[Any] = [
            PinnedDelta(path, options) if kind == table_folders.DELTA else table_source(kind, path, options)
            for kind, path in tables
        ]
        self._now = [
            Mark(word_of(str(table.version)), 0, 0)
            if isinstance(table, Source)
            else Mark(word_of(str(table.version[:2])), 0, 0, read=table.version[2])
            for table in self._tables
        ]
        self.is_new = self._now != self._before

    def marks(self) -> Array:
        return np.array(self._now, np.uint64)

    def sources(self) -> list[Source]:
        return [table if isinstance(table, Source) else table.source() for table in self._tables]

    def added(self) -> list[Source]:
        from stream_mincut.logs.sources.delta_feed import BrokenFeed

        if len(self._before) != len(self._now):
            raise Outdated("its tables are not those that were read")
        sources: list[Source] = []
        for table, before, now in zip(self._tables, self._before, self._now, strict=True):
            if isinstance(table, Source) and before != now:
                raise Outdated(f"{table.name} has a new snapshot, and an Iceberg table is read only as a whole")
            if before.path != now.path or before.read > now.read:
                raise Outdated(f"{table.name} was replaced")
            try:
                sources += filter(None, [table.changes_after(before.read)] if before != now else [])
            except BrokenFeed as cause:
                raise Outdated(f"{table.name} {cause}") from None
        return sources
