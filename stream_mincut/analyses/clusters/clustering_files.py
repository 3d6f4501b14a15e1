"""A clustering as people save it: a column of ids, and a column of their clusters."""

import json
import os
import re
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, islice
from pathlib import PurePath
from typing import Any, NamedTuple

import pyarrow as pa

from stream_mincut.errors import InputError
from stream_mincut.logs.columns import decoded, shown
from stream_mincut.logs.formats.byte_streams import as_utf8, open_bytes
from stream_mincut.logs.formats.text.dialect import filled, split
from stream_mincut.logs.formats.text.tokens import SPACES
from stream_mincut.logs.sources.files import File, public_name, reading
from stream_mincut.logs.sources.frames import as_array
from stream_mincut.logs.sources.listing import list_files
from stream_mincut.logs.values.roles import is_number, plain

_IDS = re.compile(r"(node|vertex|record|entity|unique)?(s|id|ids|name)?|vertices")
_CLUSTERS = re.compile(r"(cluster|community|comm|group|label|part|partition|piece|component|class|membership)s?(id)?")
_SHAPE = "A clustering has two columns, the id and its cluster, or a header that names them node_id and cluster_id."
_NO_ROW = re.compile(r"^(?:[ \t,;|]*|[#%]+(?:[ \t].*)?|\x1a)$", re.MULTILINE)
_LINES_SEEN, _TITLE_LINES = 200, 10


class Listing(NamedTuple):
    """Two Arrow columns. A row with no cluster leaves its id out."""

    name: str
    ids: Any
    clusters: Any
    place: Callable[[int], str] = lambda row: f"row {row + 1:,}"
    is_text: bool = False  # so its clusters may be numbers
    may_have_header: bool = False  # in words that we do not know


def choose_columns(name: str, fields: Sequence[str]) -> tuple[int, int]:
    """Of the ids and of the clusters."""
    ids, clusters = _named(fields, _IDS), _named(fields, _CLUSTERS)
    if len(fields) == 2:
        return (1, 0) if clusters == [0] or (ids == [1] and not clusters) else (0, 1)
    clusters = [at for at in clusters if plain(fields[at]) == "clusterid"] or clusters
    ids = [at for at in ids if plain(fields[at]) == "nodeid"] or ids
    if len(ids) != 1 or len(clusters) != 1:
        raise InputError(f"{name} has {len(fields)} column{'s' * (len(fields) != 1)}. {_SHAPE}")
    return ids[0], clusters[0]


def _named(fields: Sequence[str], names: re.Pattern[str]) -> list[int]:
    return [at for at, field in enumerate(fields) if plain(field) and names.fullmatch(plain(field))]


def of_table(name: str, table: Any) -> Listing:
    return Listing(name, *map(table.column, choose_columns(name, table.schema.names)))


def read_listing(path: str | os.PathLike[str], encoding: str | None, storage: Mapping[str, Any] | None) -> Listing:
    """A file, or a folder or pattern of them, wherever a log may be."""
    files = list_files([os.fspath(path)], storage)
    parts = [_read_file(file, encoding) for file in [one for one in files if one.size != 0] or files[:1]]
    if len(parts) == 1:
        return parts[0]
    name, starts = public_name(os.fspath(path)), [0, *accumulate(len(part.ids) for part in parts)]
    if len({(part.ids.type, part.clusters.type) for part in parts}) > 1:
        raise InputError(f"{name}: the columns of its files differ in their types. Name the files of one clustering.")

    def place(row: int) -> str:
        at = bisect_right(starts, row) - 1
        return f"{parts[at].place(row - starts[at])} of {parts[at].name}"

    ids, clusters = (pa.concat_tables(pa.table({"": part[at]}) for part in parts)[0] for at in (1, 2))
    return parts[0]._replace(name=name, ids=ids, clusters=clusters, place=place)


def _read_file(file: File, encoding: str | None) -> Listing:
    """Parquet, Arrow, JSON or delimited text, which may be compressed."""
    name = file.name
    with reading(name, "a clustering"), open_bytes(file) as stream:
        if stream.peek(6).startswith((b"PAR1\x15", b"ARROW1")):
            import pyarrow.parquet as pq

            is_arrow, buffer = stream.peek(1) == b"A", pa.BufferReader(stream.read())
            table = pa.ipc.open_file(buffer).read_all() if is_arrow else pq.ParquetFile(buffer).read()
            table.validate(full=True)
            return of_table(name, table)
        text = decoded(as_utf8(stream, encoding).read())
    if {".json", ".jsonl", ".ndjson"} & set(PurePath(name.lower()).suffixes) or re.match(r'\s*\{\s*"', text):
        return _of_json(name, text)
    return _of_text(name, text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text)


def of_columns(name: str, columns: Any) -> Listing:
    """A mapping from names to columns, as a pandas frame is."""
    fields = list(columns.keys())
    ids, clusters = (columns[fields[at]] for at in choose_columns(name, list(map(str, fields))))
    if len(ids) != len(clusters):
        raise InputError(f"{name} has {len(ids):,} ids and {len(clusters):,} clusters. Give one cluster for each id.")
    return Listing(name, _column(list(ids)), _column(list(clusters)))


def of_values(name: str, values: Any) -> Listing:
    """A mapping from id to cluster, a mapping of columns, a list of rows, or a list of lists or sets of ids."""
    if hasattr(values, "items"):
        ids, clusters = list(values.keys()), [value for _, value in values.items()]
        if clusters and all(hasattr(one, "__len__") and not isinstance(one, str | tuple | bytes) for one in clusters):
            are_columns = _named(list(map(str, ids)), _IDS) or _named(list(map(str, ids)), _CLUSTERS)
            return of_columns(name, values) if are_columns else _of_groups(name, ids, clusters)
    elif all(isinstance(one, list | set | frozenset) for one in values):
        return _of_groups(name, range(len(values)), values)
    elif all(isinstance(one, dict) for one in values):
        fields = list(values[0])
        ids, clusters = ([one.get(fields[at]) for one in values] for at in choose_columns(name, list(map(str, fields))))
    elif all(isinstance(one, tuple) and len(one) == 2 for one in values):
        ids, clusters = ([one[at] for one in values] for at in (0, 1))
    else:
        raise InputError(f"{name} is not a clustering. Map each id to its cluster, or list the ids of each cluster.")
    return Listing(name, _column(ids), _column(clusters))


def _of_groups(name: str, labels: Sequence[Any], groups: Sequence[Any]) -> Listing:
    clusters = [label for label, group in zip(labels, groups, strict=True) for _ in group]
    return Listing(name, _column([one for group in groups for one in group]), _column(clusters))


def _column(values: list[Any]) -> Any:
    """Ids of any type are compared by their text, as in the log's own outputs."""
    column = as_array([str(one) if isinstance(one, tuple | frozenset) else one for one in values])
    return as_array(list(map(str, values))) if pa.types.is_nested(column.type) else column


def _of_json(name: str, text: str) -> Listing:
    try:
        try:
            values = json.loads(text)
        except ValueError:
            if PurePath(name).suffix.lower() == ".json":
                raise
            values = [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: cannot be read as JSON ({error}). Map each id to its cluster.") from None
    if isinstance(values, dict) and "origins" in values and isinstance(values.get("clusters"), list):
        values = values["clusters"]  # the output of `split --json`
    elif isinstance(values, dict) and name.lower().endswith((".jsonl", ".ndjson")):
        values = [values]
    return of_values(name, values if isinstance(values, list | dict) else [values])


def _of_text(name: str, text: str) -> Listing:
    text = _without_titles(text)
    lines = list(islice((line[0] for line in re.finditer(r"[^\n]+", text)), _LINES_SEEN))
    if not lines:
        raise InputError(f"{name} is empty. {_SHAPE}")
    separator = _separator(lines)
    if separator == SPACES and re.search(r"\t|  |^ | $", text, re.MULTILINE):
        text = re.sub(r'("[^"\n]*")|^[ \t]+|[ \t]+$|([ \t]+)', lambda m: m[1] or " " * bool(m[2]), text, flags=re.M)
    top, *body = (split(line, separator) for line in lines)
    columns = choose_columns(name, top[: max(map(filled, [top, *body]))])
    is_header = bool(_named(top, _IDS) or _named(top, _CLUSTERS)) and not is_number(top[columns[0]])
    is_header = is_header and all(row[columns[1] :][:1] != [top[columns[1]]] for row in body if row != top)

    def place(row: int) -> str:
        numbers = (number for number, line in enumerate(text.split("\n"), 1) if line)
        return f"line {next(islice(numbers, row + is_header, None), 0):,}"

    ids, clusters = _parse(name, text, " " if separator == SPACES else separator, len(top), columns)
    return Listing(name, ids[is_header:], clusters[is_header:], place, is_text=True, may_have_header=not is_header)


def _without_titles(text: str) -> str:
    """Comments, empty rows and titles become empty lines, so that the others keep their numbers."""
    text = _NO_ROW.sub("", text) if re.search(r"\n[ \t,;|#%\x1a]", f"\n{text}") else text
    lines = list(islice(re.finditer(r"[^\n]+", text), _LINES_SEEN))
    separator = _separator([line[0] for line in lines])
    widths = [filled(split(line[0], separator)) for line in lines]
    for at, line in enumerate(lines[:_TITLE_LINES]):
        is_marked = line[0][0] in "#%" and not any(other[0][0] in "#%" for other in lines[_TITLE_LINES:] or lines[-1:])
        is_title = widths[at] < 2 or (separator == SPACES and widths[at] > widths[-1] > 1 and not is_number(line[0][0]))
        if not (is_marked or is_title or line[0].startswith("sep=")):
            return "\n" * text.count("\n", 0, line.start()) + text[line.start() :] if at else text
    return text


def _separator(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "q", line) for line in lines[len(lines) // 2 :]]
    return next((mark for mark in "\t;|," if 2 * sum(mark in line.strip() for line in bare) > len(bare)), SPACES)


def _parse(name: str, text: str, separator: str, width: int, columns: tuple[int, int]) -> list[Any]:
    import pyarrow.compute as pc
    import pyarrow.csv

    faults = []

    def note(row: Any) -> str:
        faults.append(row)
        return "error"

    if re.search(r'[,;|\t] +"', text[: 1 << 16]):  # as people type it
        text = re.sub(rf'("(?:[^"]|"")*")|({re.escape(separator)}) +(?=")', lambda m: m[1] or m[2], text)
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True, invalid_row_handler=note),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), include_columns=[names[at] for at in columns]
            ),
        )
    except pa.ArrowInvalid:
        if not faults:
            raise InputError(f"{name} cannot be read as text: a quote may be left open. {_SHAPE}") from None
        line = f"\n{text}\n".count("\n", 0, f"\n{text}\n".find(f"\n{faults[0].text}\n") + 1)
        finding = f"{shown(faults[0].text)} has {faults[0].actual_columns} fields, and the first line has {width}"
        raise InputError(f"{name}, line {line:,}: {finding}. {_SHAPE}") from None
    return [pc.utf8_trim(column, " \t\xa0") for column in table.columns]
