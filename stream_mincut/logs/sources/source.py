"""What a format provides: a file or an object in memory, cut into pieces that yield columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

from stream_mincut.errors import InputError
from stream_mincut.logs.columns import BadValue, ColumnBatch, Nested, from_arrow
from stream_mincut.logs.model import ReadOptions, Repeats
from stream_mincut.logs.sources.files import File
from stream_mincut.logs.values.choosing import choose_roles
from stream_mincut.logs.values.roles import Roles

BATCH_ROWS = 2**16
PIECE_ROWS = 2**19  # opening a piece costs a small share of reading it
MAX_DECLARED_VERTICES = 2**31 - 1  # vertices are numbered in 32 bits


class Piece(ABC):
    """A stretch of a source. It can be read any number of times, and pickled."""

    name: str
    batch_rows = BATCH_ROWS

    @abstractmethod
    def batches(self) -> Iterator[ColumnBatch]: ...


class Source(ABC):
    """One file or object. The log chooses roles for its columns, calls `select`, and then asks for pieces."""

    name: str
    format: str
    fields: Sequence[str]  # the names of the columns; empty strings where they have none
    file: File | None = None
    version: list[Any] | None = None  # what identifies the rows of a source that is no file, if anything does
    row_count: int | None = None
    row_estimate: int | None = None
    replayable = True
    restartable = True  # a call of `pieces` that is abandoned costs nothing that the user would count
    mirrored: bool | None = False  # None: only the rows tell whether each edge is listed in both directions
    repeats: Repeats = "sum"  # what the format means by a pair that it lists again
    declared_keys: Any = None
    open_ended = False  # later rows may have columns that the first lack, which the pieces pass on as watched
    can_grow = False  # its rows are lines that stand on their own, so any whole lines of it are a log too
    labels: list[Any] | None = None  # the ids, where rows hold positions in this list
    selected: Roles

    def sample(self, column: int) -> list[Any]:
        """Some of the first values of a column."""
        return []

    def roles(self, options: ReadOptions) -> Roles:
        return choose_roles(self.name, self.fields, self.sample, options)

    def select(self, roles: Roles) -> None:
        """Read these columns and no others."""
        self.selected = roles

    def narrow(self, overlaps: Callable[[Any, Any], bool]) -> bool:
        """Leave out stretches whose least and greatest times fail the test. True if there were any."""
        return False

    def resume_at(self, byte: int) -> bool:
        """Leave out the rows before this offset in the file, at which a line starts. False if that cannot be done."""
        return False

    def dialect(self) -> str:
        """What was inferred from the file's first lines, once its columns are selected. More lines may change it."""
        return ""

    def verify(self, rows: int) -> None:
        """Raise InputError if a whole replay should have had another number of rows."""
        return

    @abstractmethod
    def pieces(self, threads: int) -> Iterator[Piece]: ...


# What a source that stands for another takes over from it.
TRAITS = ["name", "format", *(name for name, value in vars(Source).items() if name[0] != "_" and not callable(value))]


def row_place(name: str, first_row: int) -> Callable[[int], str]:
    return lambda row: f"{name}, row {first_row + row + 1:,}"


def arrow_batch(arrays: dict[str, Any], name: str, first_row: int) -> ColumnBatch:
    """Arrow arrays by role, as a batch whose rows are numbered from `first_row` + 1."""
    batch = ColumnBatch({}, row_place(name, first_row))
    try:
        for role, array in arrays.items():
            batch.columns[role] = cast(Any, Nested(array)) if role[0] == Nested.ROLE else from_arrow(array, role)
    except BadValue as fault:
        raise batch.error(fault) from None
    return batch


@dataclass
class TablePiece(Piece):
    """Rows that are already in memory, in a table whose columns are named for their roles."""

    name: str
    table: Any
    first_row: int

    def batches(self) -> Iterator[ColumnBatch]:
        row = self.first_row
        for batch in self.table.to_batches(BATCH_ROWS):
            if batch.num_rows:
                yield arrow_batch(dict(zip(batch.schema.names, batch.columns, strict=True)), self.name, row)
            row += batch.num_rows


def table_pieces(name: str, table: Any, first_row: int = 0) -> Iterator[Piece]:
    for start in range(0, table.num_rows, PIECE_ROWS):
        yield TablePiece(name, table.slice(start, PIECE_ROWS), first_row + start)


def declared_range(place: str, first: int, count: int) -> range:
    if not 0 <= count <= MAX_DECLARED_VERTICES:
        raise InputError(
            f"{place}: the header declares {count:,} vertices, and the limit is {MAX_DECLARED_VERTICES:,}. "
            "Check the header, and that the file has this format."
        )
    return range(first, first + count)
