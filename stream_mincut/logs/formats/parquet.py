"""Parquet, by row group."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from stream_mincut.errors import InputError
from stream_mincut.logs.files import File, reading
from stream_mincut.logs.roles import Roles
from stream_mincut.logs.source import BATCH_ROWS, PIECE_ROWS, Batch, Piece, Source, TablePiece, arrow_batch

_LOCAL_BUFFER = 2**16  # without a buffer, the reader loads each column of a row group whole
_REMOTE_BUFFER = 2**22  # one request each
_GIANT_ROWS = 2**22
_KEPT_FOOTER_GROUPS = 8  # a smaller footer is cheaper to parse again than to keep for each of many files


def _open(file: File, handle: Any, **options: Any) -> Any:
    buffer = _LOCAL_BUFFER if isinstance(handle, pa.NativeFile) else _REMOTE_BUFFER
    return pq.ParquetFile(handle, buffer_size=buffer, pre_buffer=False, page_checksum_verification=True, **options)


@dataclass
class RowGroups(Piece):
    file: File
    groups: dict[int, int]  # the rows of each
    columns: dict[str, int]  # for each role, a position among the file's leaf columns
    strings: list[int]
    footer: Any = None

    def __post_init__(self) -> None:
        self.name = self.place(next(iter(self.groups)))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"footer": None}

    def place(self, group: int) -> str:
        return f"{self.file.name}, row group {group}"

    def arrays(self, rows: int, use_threads: bool) -> Iterator[tuple[str, int, dict[str, Any]]]:
        with reading(self.name, "Parquet"), self.file.open() as handle:
            reader = _open(self.file, handle, metadata=self.footer, read_dictionary=self.strings).reader
            for group, expected in self.groups.items():
                row, place = 0, self.place(group)
                with reading(place, "Parquet"):
                    for batch in reader.iter_batches(rows, [group], list(self.columns.values()), use_threads):
                        yield place, row, dict(zip(self.columns, batch.columns, strict=True))
                        row += batch.num_rows
                    if row != expected:
                        raise EOFError(f"{row:,} rows, where the footer promises {expected:,}")

    def batches(self) -> Iterator[Batch]:
        # Each batch of strings carries the whole dictionary, so larger batches repeat less work.
        for place, row, arrays in self.arrays(BATCH_ROWS * (4 if self.strings else 1), use_threads=False):
            yield arrow_batch(arrays, place, row)

    def shared(self) -> Iterator[Piece]:
        """Pages cannot be sought, so the thread that draws a piece decodes it, its columns side by side."""
        for place, row, arrays in self.arrays(4 * BATCH_ROWS, use_threads=True):
            yield TablePiece(place, pa.Table.from_arrays(list(arrays.values()), list(arrays)), row)


class ParquetSource(Source):
    format = "Parquet"
    file: File

    def __init__(self, file: File) -> None:
        self.file, self.name = file, file.name
        if file.size is None:
            raise InputError(f"{file.name}: Parquet cannot be read from a pipe. Pass the file's path.")
        with reading(file.name, "Parquet"), file.open() as handle:
            reader = _open(file, handle)
            footer, self._schema = reader.metadata, reader.schema_arrow
            self.fields = self._schema.names
            self._leaves = [path[0] for path in reader.reader.column_paths]
            sizes = (footer.row_group(group).num_rows for group in range(footer.num_row_groups))
            self._groups = {group: rows for group, rows in enumerate(sizes) if rows}
        self._footer = footer if len(self._groups) > _KEPT_FOOTER_GROUPS else None
        self.row_count = self.row_estimate = sum(self._groups.values())

    def _leaf(self, column: int) -> int:
        name = self.fields[column]
        return [leaf for leaf, root in enumerate(self._leaves) if root == name][self.fields[:column].count(name)]

    def sample(self, column: int) -> list[Any]:
        if not self._groups or pa.types.is_nested(self._schema.types[column]):
            return []
        first = RowGroups(self.file, self._groups, {"sample": self._leaf(column)}, [], self._footer)
        values = next(first.arrays(256, use_threads=False))[2]["sample"]
        return (values.cast(pa.string()) if pa.types.is_timestamp(values.type) else values).to_pylist()

    def select(self, roles: Roles) -> None:
        self.selected, self._strings = roles, []
        for role, column in roles.items():
            kind = self._schema.types[column]
            if pa.types.is_nested(kind):
                raise InputError(
                    f"{self.name}: the {role} column has the type {kind}. Flatten it, or name another with --{role}."
                )
            if pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
                self._strings.append(self._leaf(column))

    def narrow(self, overlaps: Callable[[Any, Any], bool]) -> bool:
        if "time" not in self.selected:
            return False
        leaf, before = self._leaf(self.selected["time"]), len(self._groups)
        with reading(self.name, "Parquet"), self.file.open() as handle:
            footer = self._footer or _open(self.file, handle).metadata
            for group in list(self._groups):
                known = footer.row_group(group).column(leaf).statistics
                if known and known.has_min_max and not known.null_count and not _overlaps(known, overlaps):
                    del self._groups[group]
        self.row_count = self.row_estimate = sum(self._groups.values())
        return len(self._groups) < before

    def pieces(self, threads: int) -> Iterator[Piece]:
        columns = {role: self._leaf(column) for role, column in self.selected.items()}
        share = max(_GIANT_ROWS, sum(self._groups.values()) // threads)
        for run in self._runs():
            piece = RowGroups(self.file, run, columns, self._strings, self._footer)
            if threads > 1 and max(run.values()) > share:
                yield from piece.shared()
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


def _overlaps(statistics: Any, overlaps: Callable[[Any, Any], bool]) -> bool:
    try:
        return overlaps(statistics.min, statistics.max)
    except (ValueError, OverflowError):  # times that Python's datetime cannot hold
        return True
