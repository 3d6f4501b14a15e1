"""Delta Lake tables, at the version that they have when they are opened."""

import os
import re
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from stream_mincut.errors import InputError
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.sources.delta_feed import OTHER_COLUMNS, BrokenFeed, changes_after, check_feed, has_feed
from stream_mincut.logs.sources.files import is_url, public_name
from stream_mincut.logs.sources.objects import BatchSource
from stream_mincut.logs.sources.s3_options import for_deltalake, is_s3
from stream_mincut.logs.sources.source import Source
from stream_mincut.logs.sources.table_folders import DELTA
from stream_mincut.logs.sources.table_rows import TableSource, reading_table, streamed
from stream_mincut.logs.values.roles import names_a_role
from stream_mincut.notices import notice

_OLDEST = (1, 6, 3)  # the first deltalake whose change feed heeds deletion vectors


class PinnedDelta:
    """A table at the version that it has now. `table` is a path, a URL or a DeltaTable."""

    def __init__(self, table: Any, options: ReadOptions) -> None:
        self.name = name = public_name(table if isinstance(table, str) else table.table_uri)
        self._deltalake, self._options = _library(name), options
        self._settings = settings = dict(options.storage_options or {})
        with reading_table(name, DELTA, settings):
            if isinstance(table, str):
                location, version = os.path.expanduser(table), None
            else:  # the user's own object may move on to later versions
                location, version = table.table_uri, table.version()
                settings |= {} if settings else getattr(table, "_storage_options", None) or {}
            self._given = dict(settings)
            self._translated = for_deltalake(self._given) if is_s3(location) else self._given
            settings |= self._translated  # so that a message hides the keys that were found
            self._table = self._deltalake.DeltaTable(location, version, storage_options=self._translated or None)
            self._number, metadata = self._table.version(), self._table.metadata()
            has_ops = any(names_a_role(field.name, ("op",)) for field in self._table.schema().fields)
        self._by_feed = has_feed(metadata.configuration) and _wants_feed(options, has_ops)
        self.version = [name if is_url(name) else os.path.realpath(location), metadata.id, self._number]

    def _batches(self, open_reader: Callable[[], Any]) -> Callable[[], Iterator[Any]]:
        def batches() -> Iterator[Any]:
            with reading_table(self.name, DELTA, self._settings):
                yield from streamed(open_reader)

        return batches

    def _feed(self, first: int) -> Source:
        changes = self._batches(lambda: self._table.load_cdf(starting_version=first, ending_version=self._number))
        source = BatchSource(self.name, changes)
        source.format, source.version = f"Delta Lake change feed to version {self._number}", self.version
        return source

    def _rows(self, open_reader: Callable[[], Any]) -> Source:
        source = TableSource(self.name, self._batches(open_reader))
        source.format, source.version = f"Delta Lake table at version {self._number}", self.version
        return source

    def source(self) -> Source:
        """The change feed if it is whole, and otherwise the current rows. Both have the same net weights."""
        if self._by_feed:
            try:
                added = check_feed(self._table, self._given, self._translated)
                source = self._feed(0)
            except BrokenFeed as cause:
                notice(f"{self.name}: its change feed {cause}, so its current rows are read.")
            except Exception:  # the current rows then show whether the table itself is at fault
                notice(f"{self.name}: its change feed cannot be read, so its current rows are read.")
            else:
                if not (added and any(source.fields[at] in added for at in source.roles(self._options).values())):
                    return source
                notice(f"{self.name}: its change feed {OTHER_COLUMNS}, so its current rows are read.")
        query = self._deltalake.QueryBuilder
        return self._rows(lambda: query().register("log", self._table).execute("select * from log"))

    def changes_after(self, number: int) -> Source | None:
        """The rows that later versions add to the log, or None if none do. Raises BrokenFeed if they cannot be had."""
        try:
            changes = changes_after(number, self._table, self._given, self._translated)
        except BrokenFeed:
            raise
        except Exception:  # a replay then shows whether the table itself is at fault
            raise BrokenFeed("has new versions that cannot be read on their own") from None
        if not changes.any:
            return None
        if self._by_feed:
            return self._feed(number + 1)
        if changes.appended is None:
            raise BrokenFeed("has deleted or rewritten rows, and no change feed that tells which")
        try:
            dataset = self._table.to_pyarrow_dataset()
            files = [one for one in dataset.get_fragments() if {one.path, unquote(one.path)} & changes.appended]
        except Exception:  # deltalake refuses this way to tables with column mapping or deletion vectors
            files = []
        if len(files) != len(changes.appended):
            raise BrokenFeed("has new files that cannot be read apart from the others")
        return self._rows(
            lambda: pa.RecordBatchReader.from_batches(
                dataset.schema, (batch for one in files for batch in one.to_batches(dataset.schema, use_threads=False))
            )
        )


def delta_source(table: Any, options: ReadOptions) -> Source:
    """`table` is a path, a URL or a DeltaTable."""
    return PinnedDelta(table, options).source()


def _library(name: str) -> Any:
    try:
        import deltalake
    except ImportError:
        raise InputError(f"{name} is a Delta Lake table. To read it, pip install 'stream-mincut[delta]'.") from None
    if tuple(map(int, re.findall(r"\d+", deltalake.__version__)[:3])) < _OLDEST:
        raise InputError(
            f"{name} is a Delta Lake table, and deltalake {deltalake.__version__} can miss deleted rows, which gives "
            f"wrong cuts. To read it, pip install 'deltalake>={'.'.join(map(str, _OLDEST))}'."
        )
    return deltalake


def _wants_feed(options: ReadOptions, has_ops: bool) -> bool:
    if options.op == "_change_type":
        return True
    if has_ops or options.op is not None or options.deletes is not None:
        return False  # the table is a log already, and its feed would give each row two ops
    # The changes of one commit come in any order, and they cancel only as sums.
    return options.repeats != "last" and options.end is None
