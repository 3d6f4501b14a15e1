"""Files that we write, whole or not at all, and the side files that users hand back."""

import csv
import errno
import io
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from stream_mincut.errors import InputError
from stream_mincut.logs.columns import Text, decoded, to_arrow
from stream_mincut.logs.files import is_url, reading
from stream_mincut.logs.formats.streams import byte_order
from stream_mincut.logs.objects import as_array
from stream_mincut.logs.roles import plain

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_PARQUET = (".parquet", ".pq")
_ARROW = (".arrow", ".feather")
_CHUNK_ROWS = 2**16
_ID_HEADERS = ("id", "ids", "vertex", "vertices", "node", "nodes", "side", "vertexid", "nodeid")
# A spreadsheet runs a cell that starts so. Apostrophes in front are counted in, so that the guard can be undone.
_FORMULA = re.compile(r"(?!-\d+\Z)'*\s*[-=+@]")
_INTEGER_LIST = re.compile(r"\[?\s*-?\d+([\s,;]+-?\d+)*[\s,;]*\]?")
_CAUSES = {
    errno.ENOSPC: "the disk is full. Free some space, or write elsewhere",
    errno.EDQUOT: "the disk quota is used up. Free some space, or write elsewhere",
    errno.EACCES: "permission to write there is denied. Write elsewhere",
    errno.EROFS: "the file system is read-only. Write elsewhere",
}


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise InputError now for a path that `atomic_path` would refuse at the end of a long run."""
    if is_url(os.fspath(path)):
        raise InputError("Outputs go to local files, and not to URLs. Write the file here, and then upload it.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if os.path.isdir(target):
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist. Create it first.")
    if not _is_device(path) and not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: {_CAUSES[errno.EACCES]}.")


def _is_device(path: str | os.PathLike[str]) -> bool:
    if os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A hidden path with the same extension, which takes the place of `path` if the block ends well.

    A pipe or a device cannot be replaced, so it is written directly.
    """
    check_writable(path)
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}.partial{target.suffix[:20]}")
    try:
        if _is_device(path):
            yield Path(path)
            return
        draft.touch(exist_ok=False)
        yield draft
        with open(draft, "rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0) or error.strerror or str(error)
        raise InputError(f"Cannot write {path}: {cause}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_table(path: str | os.PathLike[str], columns: Mapping[str, Any]) -> None:
    """Write lists, numpy arrays or pyarrow arrays of one length, in the format that the extension names.

    CSV and TSV have a header. Any extension but those, Parquet's, Arrow's and JSON's gives lines of text without one.
    """
    suffix = Path(path).suffix.lower()
    with atomic_path(path) as draft:
        if suffix in _PARQUET + _ARROW:
            _write_binary(draft, columns, suffix)
            return
        with open(draft, "w", encoding="utf-8", errors="replace", newline="") as file:
            if suffix in _SEPARATORS:
                _write_delimited(file, columns, _SEPARATORS[suffix])
            elif suffix in (".json", ".jsonl", ".ndjson"):
                objects = (json.dumps(dict(zip(columns, row, strict=True)), default=str) for row in _rows(columns))
                file.writelines(["[", ",\n".join(objects), "]\n"] if suffix == ".json" else (o + "\n" for o in objects))
            else:
                cell = _line if len(columns) == 1 else as_word
                file.writelines(" ".join(map(cell, row)) + "\n" for row in _rows(columns))


def _write_binary(path: Path, columns: Mapping[str, Any], suffix: str) -> None:
    import pyarrow.parquet as pq

    table = pa.Table.from_arrays([_array(values) for values in columns.values()], list(columns))
    if suffix in _PARQUET:
        pq.write_table(table, path)
    else:
        with pa.ipc.new_file(path, table.schema) as writer:
            writer.write_table(table, _CHUNK_ROWS)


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


def _rows(columns: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    for start in range(0, max(map(len, columns.values()), default=0), _CHUNK_ROWS):
        yield from zip(*(_listed(values[start : start + _CHUNK_ROWS]) for values in columns.values()), strict=True)


def _listed(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        return values.tolist()
    return values.to_pylist() if hasattr(values, "to_pylist") else values


def _write_delimited(file: Any, columns: Mapping[str, Any], separator: str) -> None:
    """Strings are always quoted, so that spaces, a leading # and a semicolon survive any reader."""
    csv.writer(file, delimiter=separator, lineterminator="\n").writerow(columns)
    writer = csv.writer(file, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(as_cell, row) for row in _rows(columns))


def as_cell(value: Any) -> Any:
    if isinstance(value, int | float | np.number):
        return value
    return "'" + str(value) if _FORMULA.match(str(value)) else str(value)


def _line(value: Any) -> str:
    """An id alone on a line: bare, or as a JSON string where `read_ids` would take it for something else."""
    text = str(value)
    if isinstance(value, int):
        return text
    is_bare = text and text.isprintable() and _line_ids(text) == [text] and not text.startswith('"')
    return text if is_bare else json.dumps(text, ensure_ascii=not text.isprintable())


def as_word(value: Any) -> str:
    """One of several values on a line, quoted as the text reader expects."""
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r"""[\s",;|]|\A[#%]|\A\Z""", text) else text


def read_ids(path: str | os.PathLike[str]) -> list[Any]:
    """The ids of a file with one column. Those of a text file come as strings, which `Log.keys` takes."""
    name, suffix = os.fspath(path), Path(path).suffix.lower()
    if not os.path.exists(path) or os.path.isdir(path):
        raise InputError(f"{name}: there is no such file. Check the path.")
    with reading(name, "a list of ids"):
        content = Path(path).read_bytes()
        if suffix in _PARQUET + _ARROW or content.startswith((b"PAR1\x15", b"ARROW1\0")):
            return _binary_ids(name, content)
        encoding = byte_order(content)
        text = (content.decode(encoding) if encoding else decoded(content)).removeprefix("\ufeff")
    if suffix in (".json", ".jsonl", ".ndjson"):
        return _json_ids(name, text, lines=suffix != ".json")
    if suffix in _SEPARATORS:
        return _delimited_ids(name, text, _SEPARATORS[suffix])
    return [value for line in re.split(r"\r\n|\r|\n", text) for value in _line_ids(line)]


def _line_ids(line: str) -> list[str]:
    line = line.strip(" \t")
    if not line or line == "#" or line.startswith("# "):
        return []
    if _INTEGER_LIST.fullmatch(line):
        return re.findall(r"-?\d+", line)
    if line.startswith('"'):
        with suppress(ValueError):
            return [json.loads(line)]
    return [line]


def _id_column(name: str, fields: list[str]) -> int:
    named = [column for column, field in enumerate(fields) if plain(field) in _ID_HEADERS]
    if len(fields) != 1 and len(named) != 1:
        raise InputError(f"{name} has {len(fields)} columns. A side file has one id in each row, or a column `id`.")
    return named[0] if named else 0


def _binary_ids(name: str, content: bytes) -> list[Any]:
    import pyarrow.parquet as pq

    buffer = pa.BufferReader(content)
    table = pa.ipc.open_file(buffer).read_all() if content.startswith(b"ARROW1") else pq.ParquetFile(buffer).read()
    table.validate(full=True)
    column = table.column(_id_column(name, table.schema.names))
    if column.null_count:
        raise InputError(f"{name}, row {column.to_pylist().index(None) + 1}: the id is null. Drop the row.")
    return list(map(int, column.to_pylist())) if pa.types.is_decimal(column.type) else column.to_pylist()


def _delimited_ids(name: str, text: str, separator: str) -> list[str]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = [row for row in reader if any(row)]
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. A side file has one id in each row.") from None
    if rows and any(plain(field) in _ID_HEADERS for field in rows[0]):
        column = _id_column(name, rows[0])
        rows = [row[column : column + 1] for row in rows[1:]]
    elif len(rows) > 1 and (width := max(sum(map(bool, row)) for row in rows)) > 1:
        _id_column(name, [""] * width)
    cells = [cell for row in rows for cell in row if cell]
    return [cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell for cell in cells]


def _json_ids(name: str, text: str, lines: bool) -> list[Any]:
    """A list of ids, a list of objects that each hold one, or the output of `solve --json`."""
    try:
        items = [json.loads(line) for line in text.split("\n") if line.strip()] if lines else json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: cannot be read as JSON ({error}). Write a list of ids.") from None
    items = items.get("side") if isinstance(items, dict) else items
    if isinstance(items, list):
        ids = [list(item.values())[_id_column(name, list(item))] if isinstance(item, dict) else item for item in items]
        if all(isinstance(value, int | str) for value in ids):
            return ids
    raise InputError(f"{name} is not a list of ids. Write a JSON list of integers or strings.")
