"""Tables, in the format that a file's extension names."""

import csv
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from io import StringIO
from itertools import chain, repeat
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from sketches.core.atomic import FilePath
from stream_mincut.logs.columns import Text, to_arrow
from stream_mincut.logs.sources.frames import as_array
from stream_mincut.outputs.paths import open_output
from stream_mincut.outputs.streams import UNSEEN, may_be_seen

SEPARATORS = {".csv": ",", ".tsv": "\t"}
PARQUET = (".parquet", ".pq")
ARROW = (".arrow", ".feather")
_JSON = (".json", ".jsonl", ".ndjson")
_CHUNK_ROWS = 1 << 14  # as Python objects at once
# A spreadsheet runs a cell that starts so. Apostrophes in front are counted in, so that the guard can be undone.
FORMULA = re.compile(r"(?!-\d+\Z)'*\s*[-=+@]")
_INTEGER_LIST = re.compile(r"\[?\s*-?\d+([\s,;]+-?\d+)*[\s,;]*\]?")


Columns = Mapping[str, Any]  # lists, numpy arrays or pyarrow arrays of one length


def in_order(values: list[Any]) -> list[Any]:
    """Sorted, unless they have no order, as ids of several types do not."""
    with suppress(TypeError):
        return sorted(values)
    return values


def is_binary(path: FilePath) -> bool:
    return Path(path).suffix.lower() in PARQUET + ARROW


def write_table(path: FilePath, columns: Columns) -> None:
    with table_writer(path, columns):
        pass


def write_columns(path: FilePath, columns: Columns) -> None:
    """A table of results that are numbers and ids. It needs a header, so CSV is the default."""
    suffix = Path(path).suffix.lower()
    with table_writer(path, columns, suffix if suffix in (*SEPARATORS, *PARQUET, *ARROW, *_JSON) else ".csv"):
        pass


def write_records(path: FilePath, columns: Mapping[str, list[Any]]) -> None:
    """The same, where values may be None, dates or lists."""
    if is_binary(path):
        columns = {name: _typed(values) for name, values in columns.items()}
    elif Path(path).suffix.lower() not in _JSON:
        columns = {name: list(map(_flat, values)) for name, values in columns.items()}
    write_columns(path, columns)


def _typed(values: list[Any]) -> Any:
    """An Arrow column, of text where no one type holds the values."""
    with suppress(pa.ArrowException, OverflowError, TypeError):
        return pa.array(values)
    return pa.array(
        [list(map(str, one)) if isinstance(one, list) else None if one is None else str(one) for one in values]
    )


def _flat(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else value


@contextmanager
def table_writer(path: FilePath, first: Columns, suffix: str | None = None) -> Iterator[Callable[[Columns], None]]:
    """Write some rows, and give a function that appends more of their types. The file appears if the block ends well.

    CSV and TSV have a header. Any extension but those, Parquet's, Arrow's and JSON's gives lines of text without one.
    """
    suffix = suffix or Path(path).suffix.lower()
    with open_output(path) as file:
        writer = (
            _binary_writer(file, suffix, first)
            if is_binary(path)
            else _text_writer(file, suffix, first, may_be_seen(path))
        )
        with writer as write:
            write(first)
            yield write


@contextmanager
def _binary_writer(file: BinaryIO, suffix: str, first: Columns) -> Iterator[Callable[[Columns], None]]:
    import pyarrow.parquet as pq

    def table(columns: Columns) -> Any:
        return pa.Table.from_arrays([_array(values) for values in columns.values()], list(columns))

    def write(columns: Columns) -> None:
        rows = start if columns is first else table(columns)
        writer.write_table(rows if rows.schema == start.schema else rows.cast(start.schema), chunk)

    start, chunk = table(first), None if suffix in PARQUET else _CHUNK_ROWS
    with (pq.ParquetWriter if suffix in PARQUET else pa.ipc.new_file)(file, start.schema) as writer:
        yield write


@contextmanager
def _text_writer(file: BinaryIO, suffix: str, first: Columns, seen: bool) -> Iterator[Callable[[Columns], None]]:
    """Delimited strings are always quoted, so that spaces, a leading # and a semicolon survive any reader.

    Where the text may be `seen` on a terminal, a string with control characters is spelled as in JSON.
    """
    separator, commas = SEPARATORS.get(suffix), chain([""], repeat(",\n"))

    def put(lines: Iterable[str]) -> None:
        file.write("".join(lines).encode(errors="replace"))

    def guarded(cell: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return (lambda value: json.dumps(str(value)) if UNSEEN.search(str(value)) else cell(value)) if seen else cell

    def write(columns: Columns) -> None:
        if separator and all(map(_is_of_integers, columns.values())):
            return _write_integers(file, separator, columns)
        for rows in _chunks(columns):
            if separator:
                text = StringIO()
                writer = csv.writer(text, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
                writer.writerows(map(guarded(as_cell), row) for row in rows)
                put([text.getvalue()])
            elif suffix in _JSON:
                objects = (_json_object(columns, row) for row in rows)
                put(next(commas) + one if suffix == ".json" else one + "\n" for one in objects)
            else:
                cell = _line if len(columns) == 1 else guarded(as_word)
                put(" ".join(map(cell, row)) + "\n" for row in rows)

    put([separator.join(first) + "\n" if separator else "[" * (suffix == ".json")])
    yield write
    put(["]\n" * (suffix == ".json")])


def _is_of_integers(values: Any) -> bool:
    if isinstance(values, pa.Array):
        return pa.types.is_integer(values.type)
    return isinstance(values, np.ndarray) and values.dtype.kind in "iu"


def _write_integers(file: BinaryIO, separator: str, columns: Columns) -> None:
    """They need no quotes and no guard, and Arrow writes them far faster."""
    import pyarrow.csv

    table = pa.Table.from_arrays(list(map(as_array, columns.values())), list(columns))
    for rows in table.to_batches(_CHUNK_ROWS):
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(rows, text, pyarrow.csv.WriteOptions(include_header=False, delimiter=separator))
        file.write(text.getvalue())


def _json_object(names: Iterable[str], row: tuple[Any, ...]) -> str:
    """JSON has no infinity, so that is a string, as in the commands' own JSON."""
    values = ("inf" if isinstance(value, float) and value == math.inf else value for value in row)
    return json.dumps(
        dict(zip(names, values, strict=True)),
        default=lambda other: other.isoformat() if isinstance(other, date) else str(other),
    )


def _array(values: Any) -> Any:
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        if kinds <= {int} and all(-(2**63) <= value < 2**63 for value in values):
            return to_arrow(np.array(values, np.int64))
        if kinds <= {int, float} and float in kinds:
            return to_arrow(np.array(values, np.float64))
        if kinds & {str, tuple, frozenset}:
            return to_arrow(Text.of(str(value).encode(errors="replace") for value in values))
    return as_array(values)


def _chunks(columns: Columns) -> Iterator[Iterator[tuple[Any, ...]]]:
    for start in range(0, max(map(len, columns.values()), default=0), _CHUNK_ROWS):
        yield zip(*(_listed(values[start : start + _CHUNK_ROWS]) for values in columns.values()), strict=True)


def _listed(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return values.tolist()
    return values.to_pylist() if hasattr(values, "to_pylist") else values


def as_cell(value: Any) -> Any:
    if isinstance(value, int | float | np.number):
        return value
    return "'" + str(value) if FORMULA.match(str(value)) else str(value)


def _line(value: Any) -> str:
    """An id alone on a line: bare, or as a JSON string where `read_ids` would take it for something else."""
    text = str(value)
    if isinstance(value, int):
        return text
    is_bare = text and text.isprintable() and line_ids(text) == [text] and not text.startswith('"')
    return text if is_bare else json.dumps(text, ensure_ascii=not text.isprintable())


def as_word(value: Any) -> str:
    """One of several values on a line, quoted as the text reader expects."""
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r"""[\s",;|]|\A[#%]|\A\Z""", text) else text


def line_ids(line: str) -> list[str]:
    line = line.strip(" \t")
    if not line or line == "#" or line.startswith("# "):
        return []
    if _INTEGER_LIST.fullmatch(line):
        return re.findall(r"-?\d+", line)
    if line.startswith('"'):
        with suppress(ValueError):
            return [json.loads(line)]
    return [line]
