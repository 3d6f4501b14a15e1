"""A log as other processes can read it: its own files where they will do, and otherwise a temporary copy."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from stream_mincut.api.keywords import keeping_flags
from stream_mincut.api.options import Options, check_options, read_options
from stream_mincut.api.result import Result
from stream_mincut.api.session import open_session
from stream_mincut.errors import InputError, why_unwritable
from stream_mincut.logs import Log, Notes, ReadOptions, Rows, open_log
from stream_mincut.logs.columns import to_arrow
from stream_mincut.logs.formats.detect import open_sources
from stream_mincut.logs.model import Rounding
from stream_mincut.logs.replay import SourceLog
from stream_mincut.logs.sources.files import is_url
from stream_mincut.logs.sources.listing import list_files
from stream_mincut.measuring.folding import Files
from stream_mincut.measuring.processes import Ending, Limits, run_job
from stream_mincut.notices import adopt_notices
from stream_mincut.outputs.tables import in_order

say = logging.getLogger("stream_mincut").info
_READING = {field.name for field in fields(ReadOptions)}
_SCHEMA = pa.schema(dict.fromkeys(["src", "dst", "weight"], pa.int64()))


@dataclass(frozen=True)
class Copy:
    """A Parquet file of a log's rows as keys and whole units, and what those rows alone do not tell."""

    path: str
    name: str
    description: str
    rounding: Rounding
    places: int | None
    declared_keys: Any

    def open(self) -> Log:
        return _CopiedLog(self)


class _CopiedLog(SourceLog):
    """Its ids are the original's keys, and its weights are the original's."""

    def __init__(self, copy: Copy) -> None:
        super().__init__(copy.name, open_sources(list_files([copy.path]), ReadOptions()), ReadOptions())
        self._copy, self.declared_keys, self.description = copy, copy.declared_keys, copy.description

    def finish(self, notes: Notes) -> bool:
        accepted = super().finish(notes)
        self._take_rounding(self._copy.rounding)
        self.places, self.fractional = self._copy.places or 0, self._copy.places is not None
        return accepted


class Subject:
    """The log under measurement. `log` can be replayed, and has the keys and the units of `original`."""

    def __init__(self, source: Any, options: Options, folder: Path) -> None:
        self._folder, self._options, self.copying_passes = folder, options, 0
        self.original = self.log = open_log(source, read_options(options))
        replayable = self.original.replayable
        if self.original.repeats != "sum":  # as each measured run on the log's own files will do again
            shared: Any = {name: value for name, value in options.items() if name in ("threads", "progress", "strict")}
            with keeping_flags(), open_session(self.original, {}, shared) as session:
                self.original = self.log = session.run.log
                costs = session.costs()
            self.copying_passes = costs["passes"]
            adopt_notices(costs["notices"])
        self._paths = _paths(source)
        self._copy: Copy | None = None
        if not (self._paths and replayable):
            self._copy = self._write_copy("Each solver needs a file")
            self._paths, self.log = [], self._copy.open()

    def solve(self, arguments: dict[str, Any], limits: Limits) -> Ending:
        """Run `min_cut` in a process of its own."""
        options = {**self._options, **arguments, "progress": False}
        if not self._paths:
            options = {name: value for name, value in options.items() if name not in _READING}
        job = {"source": self._paths or self._copy, "options": options}
        ending = run_job("stream_mincut.measuring.worker:solve_log", job, limits)
        if isinstance(result := ending.answer, Result) and not self._paths:
            keys = np.array(result.side, np.int64)
            result.side, result.updates = in_order(self.original.ids(keys)), self.original.updates
        return ending

    def for_duckdb(self) -> Files:
        if self._copy is None and (files := _plain_files(self.log, self._options)) is not None:
            return files
        self._copy = self._copy or self._write_copy("DuckDB needs this log as plain Parquet of integers")
        return Files([self._copy.path], src=1, dst=2, weight=3)

    def _write_copy(self, why: str) -> Copy:
        log, path = self.original, self._folder / "log.parquet"
        say("%s, so the rows go to a temporary copy, %s. Writing it is in no solver's time.", why, path)
        accepted = False
        try:
            while not accepted:
                notes = log.notes()
                with pq.ParquetWriter(path, _SCHEMA, use_dictionary=False) as writer:
                    for part in log.parts():
                        for rows in part.read(notes):
                            writer.write_table(_table(rows))
                accepted = log.finish(notes)
                self.copying_passes += 1
        except OSError as error:
            raise InputError(f"Cannot write {path}: {why_unwritable(error)}. Set TMPDIR to another folder.") from None
        return Copy(
            str(path),
            log.name,
            log.description,
            log.rounding,
            log.places if log.fractional else None,
            log.declared_keys,
        )


@contextmanager
def open_subject(source: Any, options: Options) -> Iterator[Subject]:
    check_options(options)
    for name in ("checkpoint", "scheduler"):
        if options.get(name) is not None:
            raise InputError(f"--{name} would take work out of the measured process. Drop it.")
    with tempfile.TemporaryDirectory(prefix="stream-mincut-") as folder:
        yield Subject(source, options, Path(folder))


def _paths(source: Any) -> list[str]:
    """Empty unless another process would find the same rows under these names."""
    items = source if isinstance(source, list | tuple) else [source]
    paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
    ours_alone = any(path == "-" or path.startswith(("/dev/fd/", "/dev/stdin", "/proc/self/")) for path in paths)
    return [] if ours_alone or len(paths) < len(items) else paths


def _table(rows: Rows) -> Any:
    return pa.Table.from_arrays([to_arrow(column.astype(np.int64, copy=False)) for column in rows[:3]], schema=_SCHEMA)


def _plain_files(log: Log, options: Options) -> Files | None:
    """The log's own files, if a short query means by them what we do."""
    if not (isinstance(log, SourceLog) and log.has_plain_rows):
        return None
    facts = log.identity()
    if facts["format"] != "Parquet" or facts["span"] != [None, None]:
        return None
    paths = [source[0] for source in facts["sources"]]
    if any(is_url(path) or "\\" in path.replace(os.sep, "/") or not os.path.isfile(path) for path in paths):
        return None
    try:
        schema, *others = map(pq.read_schema, paths)
    except (pa.ArrowException, OSError):  # only the first file is known to be Parquet
        return None
    columns = {role: place for role, place in facts["columns"].items() if role != "time"}
    if not all(map(schema.equals, others)) or max(columns.values()) > len(schema):  # the rest are folders' names
        return None
    kinds = [schema.types[place - 1] for place in columns.values()]
    if not all(pa.types.is_integer(kind) and kind != pa.uint64() for kind in kinds):
        return None
    return Files(paths, mirrored=bool(options.get("mirrored")), **columns)
