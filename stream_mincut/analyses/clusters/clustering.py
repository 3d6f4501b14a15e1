"""From the user's clustering to the vertices of a graph."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketches.core.kernels import Array
from stream_mincut.analyses.clusters.clustering_files import Listing, of_columns, of_table, of_values, read_listing
from stream_mincut.errors import InputError
from stream_mincut.logs import Log
from stream_mincut.logs.columns import shown, to_arrow
from stream_mincut.logs.sources.frames import library_of
from stream_mincut.logs.values.roles import is_number
from stream_mincut.notices import notice

_GUARD = r"^'('*\s*[-=+@])"  # which our CSV files put before text that a spreadsheet would run
_WHOLE = r"^(-?\d+)\.0+$"  # an integer that passed through a column of floats


class Assignment(NamedTuple):
    piece: Array  # of each vertex, or −1 for one that is left out
    names: list[Any]  # of the pieces


class Clustering:
    """Checked before the log is read. Ids are compared by their text."""

    def __init__(self, listing: Listing) -> None:
        self.name, self._may_have_header = listing.name, listing.may_have_header
        ids, clusters = _texts(listing.ids), _texts(listing.clusters)
        rows = np.flatnonzero(_lengths(clusters))
        if len(gaps := rows[_lengths(ids)[rows] == 0]):
            raise InputError(f"{self.name}, {listing.place(int(gaps[0]))}: the id is empty. Drop the row.")
        if not len(rows):
            raise InputError(f"{self.name} puts no id in a cluster.")
        if len(rows) < len(ids):
            ids, clusters = ids.take(to_arrow(rows)), clusters.take(to_arrow(rows))
        ids, clusters = _as_integers(ids).dictionary_encode(), clusters.dictionary_encode()
        who, where = _numbers(ids.indices), _numbers(clusters.indices)
        self._ids, self._cluster = ids.dictionary, np.empty(len(ids.dictionary), np.int32)
        self._cluster[who[::-1]] = where[::-1]
        if len(clashes := np.flatnonzero(self._cluster[who] != where)):
            second = int(clashes[0])
            first = int(np.argmax(who == who[second]))
            one, other = (_shown(clusters, at) for at in (first, second))
            raise InputError(
                f"{self.name}, {listing.place(int(rows[second]))}: the id {_shown(ids, second)} is in two "
                f"clusters, {other} and, by {listing.place(int(rows[first]))}, {one}. Give each id one cluster."
            )
        first_rows = np.empty(len(clusters.dictionary), np.int64)
        first_rows[where[::-1]] = rows[::-1]
        self._names, self._is_text = listing.clusters.take(to_arrow(first_rows)), listing.is_text

    @classmethod
    def of(cls, clusters: Any, encoding: str | None, storage: Mapping[str, Any] | None) -> "Clustering":
        if isinstance(clusters, str | os.PathLike):
            return cls(read_listing(clusters, encoding, storage))
        name = "`clusters`"
        if "pandas" in library_of(clusters) and hasattr(clusters, "columns"):
            return cls(of_columns(name, clusters.reset_index() if len(clusters.columns) == 1 else clusters))
        if "pandas" not in library_of(clusters) and hasattr(clusters, "__arrow_c_stream__"):
            with suppress(pa.ArrowException):
                return cls(of_table(name, pa.table(clusters)))
        if not isinstance(clusters, Iterable):
            raise InputError(f"{name} is not a clustering. Give a path, a mapping from id to cluster, or a table.")
        return cls(of_values(name, clusters if hasattr(clusters, "items") else list(clusters)))

    @property
    def nbytes(self) -> int:
        return self._ids.nbytes + self._cluster.nbytes + self._names.nbytes

    def digest(self) -> str:
        """For a checkpoint, whose later passes depend on it."""
        return hashlib.sha256(ascii(self._ids.to_pylist()).encode() + self._cluster.tobytes()).hexdigest()

    def assign(self, log: Log, keys: Array, is_narrowed: bool) -> Assignment:
        """Ids that are no vertices get a notice, and a cluster with none but those is left out."""
        vertices = log.id_array(keys)
        vertex = self._find(vertices)
        found, lost = np.flatnonzero(vertex >= 0), np.flatnonzero(vertex < 0)
        if not len(found):
            raise InputError(
                f"{self.name}: none of its ids, such as {_shown(self._ids, -1)}, is a vertex of {log.name}, "
                f"such as {_shown(vertices, 0)}. Ids are compared as they are spelled, and come before clusters."
            )
        self._notice_lost(log, lost[self._is_header(lost) :], is_narrowed)
        used, number = np.unique(self._cluster[found], return_inverse=True)
        piece = np.full(len(keys), -1, np.int32)
        piece[vertex[found]] = number
        if len(clashes := np.flatnonzero(piece[vertex[found]] != number)):
            twice = _shown(vertices, vertex[found[clashes[0]]])
            raise InputError(f"{self.name}: the id {twice} is in two clusters, in two spellings. Give each id one.")
        return Assignment(piece, _typed(self._names.take(to_arrow(used)).to_pylist(), self._is_text))

    def _find(self, vertices: Any) -> Array:
        """The place of each id among these, or −1."""
        if pa.types.is_int64(self._ids.type) and pa.types.is_signed_integer(vertices.type):
            return _places(self._ids, vertices.cast(pa.int64()))
        ids, vertices = _texts(self._ids), _texts(vertices)
        vertex = _places(ids, vertices)
        for pattern in _GUARD, _WHOLE:
            if len(lost := np.flatnonzero(vertex < 0)):
                mended = pc.replace_substring_regex(ids.take(to_arrow(lost)), pattern, r"\1")
                vertex[lost] = _places(mended, vertices) if mended != ids.take(to_arrow(lost)) else -1
        return vertex

    def _is_header(self, lost: Array) -> bool:
        is_first = self._may_have_header and bool(len(lost)) and not lost[0]
        return is_first and not is_number(str(self._ids[0])) and int(np.count_nonzero(self._cluster == 0)) == 1

    def _notice_lost(self, log: Log, lost: Array, is_narrowed: bool) -> None:
        if len(lost):
            first, graph = _shown(self._ids, lost[0]), f"what is asked about in {log.name}"
            which = f"{len(lost):,} ids, such as {first}, have" if len(lost) > 1 else f"the id {first} has"
            notice(
                f"{self.name}: {which} no live edge in {graph if is_narrowed else log.name}, "
                f"so {'they are' if len(lost) > 1 else 'it is'} left out."
            )


def _texts(column: Any) -> Any:
    """One array of strings, with a null for a NaN, and whole floats spelled as integers."""
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), pa.nulls(len(column), column.type), column)
        with suppress(pa.ArrowException):
            column = column.cast(pa.int64())
    try:
        return column.cast(pa.large_string())
    except pa.ArrowException:
        return pa.array([None if one is None else str(one) for one in column.to_pylist()], pa.large_string())


def _as_integers(texts: Any) -> Any:
    """If each is the plain spelling of one, since those are matched several times as fast."""
    with suppress(pa.ArrowInvalid):
        texts[:1].cast(pa.int64())  # most columns of other text fail here, at no cost
        if (integers := texts.cast(pa.int64())).cast(texts.type) == texts:
            return integers
    return texts


def _shown(column: Any, at: Any) -> str:
    return shown(str(column[int(at)].as_py()))


def _numbers(column: Any, missing: int = -1) -> Array:
    """`to_numpy` would import pandas."""
    if not len(column):
        return np.zeros(0, np.int64)
    _, data = column.buffers()
    values = np.frombuffer(data, f"i{column.type.byte_width}")[column.offset :][: len(column)].astype(np.int64)
    return np.where(_numbers(column.is_valid().cast(pa.int8())), values, missing) if column.null_count else values


def _lengths(texts: Any) -> Array:
    return _numbers(pc.binary_length(texts), missing=0)


def _places(texts: Any, among: Any) -> Array:
    return _numbers(pc.index_in(texts, value_set=among))


def _typed(names: list[Any], is_text: bool) -> list[Any]:
    """Clusters that a text file numbers are integers."""
    if not is_text:
        return [int(one) if isinstance(one, float) and one.is_integer() else one for one in names]
    with suppress(ValueError):
        spelled = [one.removesuffix(".0") for one in names]
        if list(map(str, numbers := list(map(int, spelled)))) == spelled and len(set(numbers)) == len(numbers):
            return numbers
    return names
