"""Parquet, by row group."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from stream_mincut.errors import InputError
from stream_mincut.logs.columns import ColumnBatch, Values
from stream_mincut.logs.formats.byte_streams import ByteStream
from stream_mincut.logs.formats.parquet.page_counts import Overheard, PageWalk
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.sources.files import File, Unreadable, reading
from stream_mincut.logs.sources.objects import as_frame
from stream_mincut.logs.sources.source import PIECE_ROWS, Piece, Source, arrow_batch, row_place
from stream_mincut.logs.values.roles import Roles

_LOCAL_BUFFER = 2**18  # without a buffer, pyarrow loads each column of a row group whole
_REMOTE_BUFFER = 2**22  # one request each
_GIANT_ROWS = 2**22
_KEPT_FOOTER_GROUPS = 8  # a smaller footer is cheaper to parse again than to keep for each of many files
FAST_ROWS = 2**14  # a smaller row group does not repay the set-up of the fast reader
FAST_FILE_ROWS = 2**18  # nor does a smaller file repay loading its kernels


def _buffer_size(handle: Any) -> int:
    return _LOCAL_BUFFER if isinstance(handle, pa.NativeFile) else _REMOTE_BUFFER


def _open(handle: Any, footer: Any = None) -> Any:
    options = {"buffer_size": _buffer_size(handle), "pre_buffer": False, "page_checksum_verification": True}
    return pq.ParquetFile(handle, metadata=footer, **options)


@dataclass
class Decoded(Piece):
    """Rows of a giant row group. Its pages cannot be sought, so the thread that draws a piece decodes it."""

    name: str
    first_row: int
    columns: dict[str, Values]

    def batches(self) -> Iterator[ColumnBatch]:
        yield ColumnBatch(self.columns, row_place(self.name, self.first_row))


@dataclass
class RowGroups(Piece):
    file: File
    groups: dict[int, int]  # the rows of each
    columns: dict[str, tuple[int, Any]]  # for each role, a position among the file's leaf columns, and a type
    footer: Any = None
    counted: bool = False  # an earlier replay has held the pages' counts against the rows

    def __post_init__(self) -> None:
        self.name = self.place(next(iter(self.groups)))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"footer": None}

    def place(self, group: int) -> str:
        return f"{self.file.name}, row group {group}"

    def batches(self) -> Iterator[ColumnBatch]:
        for piece in self.decoded(use_threads=False):
            yield from piece.batches()

    def decoded(self, use_threads: bool) -> Iterator[Decoded]:
        with reading(self.name, "Parquet"), self.file.open() as handle:
            heard = None if self.counted or isinstance(handle, pa.NativeFile) else Overheard(handle)
            file = _open(heard or handle, self.footer)
            for group, rows in self.groups.items():
                done = 0
                with reading(self.place(group), "Parquet"):
                    if rows >= FAST_ROWS and file.metadata.num_rows >= FAST_FILE_ROWS:
                        for piece in self._by_pages(handle, file.metadata, group):
                            yield piece
                            done = min(done + self.batch_rows, rows)
                    if done < rows:
                        walks = self._walks(file.metadata, group)
                        if heard is not None:
                            heard.walks = walks
                        yield from self._by_arrow(file.reader, group, done, use_threads)
                        for walk in walks:
                            walk.check(handle, rows)

    def _walks(self, footer: Any, group: int) -> list[PageWalk]:
        leaves = [] if self.counted else [leaf for leaf, _ in self.columns.values()]
        flat = [leaf for leaf in leaves if not footer.schema.column(leaf).max_repetition_level]
        return [PageWalk(footer.row_group(group).column(leaf)) for leaf in flat]

    def _by_pages(self, handle: Any, footer: Any, group: int) -> Iterator[Decoded]:
        """Stops early at anything unusual."""
        from stream_mincut.logs.formats.parquet.page_reader import ColumnReader, Unusual

        rows, window = self.groups[group], _buffer_size(handle)
        with suppress(Unusual):
            readers = {role: ColumnReader(handle, window, footer, group, *at) for role, at in self.columns.items()}
            for row in range(0, rows, self.batch_rows):
                count = min(self.batch_rows, rows - row)
                yield Decoded(self.place(group), row, {role: reader.read(count) for role, reader in readers.items()})

    def _by_arrow(self, reader: Any, group: int, skipped: int, use_threads: bool) -> Iterator[Decoded]:
        row, place = 0, self.place(group)
        leaves = [leaf for leaf, _ in self.columns.values()]
        for batch in reader.iter_batches(self.batch_rows, [group], leaves, use_threads):
            first, row = max(row, skipped), row + batch.num_rows
            if first < row:
                arrays = dict(zip(self.columns, batch.slice(first - row + batch.num_rows).columns, strict=True))
                yield Decoded(place, first, arrow_batch(arrays, place, first).columns)
        if row != self.groups[group]:
            raise EOFError(f"{row:,} rows, where the footer promises {self.groups[group]:,}")


class ParquetSource(Source):
    format = "Parquet"
    file: File

    def __init__(self, file: File) -> None:
        self.file, self.name = file, file.name
        if file.size is None:
            raise InputError(f"{file.name}: Parquet cannot be read from a pipe. Pass the file's path.")
        with reading(file.name, "Parquet"), file.open() as handle:
            reader = _open(handle)
            footer, self._schema = reader.metadata, reader.schema_arrow
            self.fields = self._schema.names
            self._leaves = [path[0] for path in reader.reader.column_paths]
            sizes = (footer.row_group(group).num_rows for group in range(footer.num_row_groups))
            self._groups = {group: rows for group, rows in enumerate(sizes) if rows}
            if footer.num_rows not in (0, rows := sum(self._groups.values())):  # some old writers leave it at 0
                raise EOFError(f"{rows:,} rows in its row groups, where the footer promises {footer.num_rows:,}")
        self._counted = False
        self._footer = footer if len(self._groups) > _KEPT_FOOTER_GROUPS else None
        self.row_count = self.row_estimate = sum(self._groups.values())

    def _leaf(self, column: int) -> int:
        name = self.fields[column]
        return [leaf for leaf, root in enumerate(self._leaves) if root == name][self.fields[:column].count(name)]

    def sample(self, column: int) -> list[Any]:
        if not self._groups or pa.types.is_nested(self._schema.types[column]):
            return []
        with reading(self.name, "Parquet"), self.file.open() as handle:
            reader = _open(handle, self._footer).reader
            for batch in reader.iter_batches(256, list(self._groups)[:1], [self._leaf(column)], False):
                return as_frame(batch).sample(0)
        return []

    def select(self, roles: Roles) -> None:
        self.selected = roles
        for role, column in roles.items():
            kind = self._schema.types[column]
            if pa.types.is_nested(kind):
                raise InputError(
                    f"{self.name}: the {role} column has the type {kind}. Flatten it, or name another with --{role}."
                )

    def narrow(self, overlaps: Callable[[Any, Any], bool]) -> bool:
        if "time" not in self.selected:
            return False
        leaf, before = self._leaf(self.selected["time"]), len(self._groups)
        with reading(self.name, "Parquet"), self.file.open() as handle:
            footer = self._footer or _open(handle).metadata
            for group in list(self._groups):
                known = footer.row_group(group).column(leaf).statistics
                if known and known.has_min_max and not known.null_count and not _overlaps(known, overlaps):
                    del self._groups[group]
        self.row_count = self.row_estimate = sum(self._groups.values())
        return len(self._groups) < before

    def verify(self, rows: int) -> None:
        self._counted = True

    def pieces(self, threads: int) -> Iterator[Piece]:
        columns = {role: (self._leaf(column), self._schema.types[column]) for role, column in self.selected.items()}
        share = max(_GIANT_ROWS, sum(self._groups.values()) // threads)
        for run in self._runs():
            piece = RowGroups(self.file, run, columns, self._footer, self._counted)
            if threads > 1 and max(run.values()) > share:
                yield from piece.decoded(use_threads=True)
            else:
                yield piece

    def _runs(self) -> Iterator[dict[int, int]]:
        run, total = {}, 0
        for group, rows in self._groups.items():
            run[group] = rows
            total += rows
            if total >= PIECE_ROWS:
                yield run
                run, total = {}, 0
        if run:
            yield run


def parquet_source(file: File, stream: ByteStream, options: ReadOptions) -> Source:
    if not stream.is_plain:
        raise InputError(f"{file.name}: Parquet cannot be read through outer compression. Decompress the file.")
    if (start := stream.peek(4)) not in (b"PAR1", b"PARE"):
        raise (Unreadable if b"PAR".startswith(start) else InputError)(
            f"{file.name} is not a Parquet file: it does not start with PAR1. "
            "If it has another format, name that with --format."
        )
    return ParquetSource(file)


def _overlaps(statistics: Any, overlaps: Callable[[Any, Any], bool]) -> bool:
    try:
        return overlaps(statistics.min, statistics.max)
    except (ValueError, OverflowError):  # times that Python's datetime cannot hold
        return True
