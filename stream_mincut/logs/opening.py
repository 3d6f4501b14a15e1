"""From whatever the user passes to a log."""

import os
from typing import Any

from stream_mincut.logs.formats.detect import open_sources
from stream_mincut.logs.formats.registry import format_called
from stream_mincut.logs.model import Log, ReadOptions
from stream_mincut.logs.replay import SourceLog
from stream_mincut.logs.sources import table_folders
from stream_mincut.logs.sources.files import public_name
from stream_mincut.logs.sources.listing import Listing, listed, store_of
from stream_mincut.logs.sources.python_values import object_source
from stream_mincut.logs.sources.source import Source
from stream_mincut.notices import notice

_DEFAULTS = ReadOptions()
_TABLES = {"delta": table_folders.DELTA, "iceberg": table_folders.ICEBERG}  # by --format


def open_log(source: Any, options: ReadOptions = _DEFAULTS) -> Log:
    """Open paths, URLs, tables, frames, arrays, graphs, matrices, or a function or iterator of batches.

    Reads the metadata and the first rows, and raises InputError for what they show to be wrong.
    """
    if isinstance(source, Log):
        return source
    if isinstance(source, str | os.PathLike):
        source = [source]
    if isinstance(source, list | tuple) and source and all(isinstance(path, str | os.PathLike) for path in source):
        return _open_paths([os.fspath(path) for path in source], options)
    opened = object_source(source, options)
    return SourceLog(opened.name, [opened], options)


def _open_paths(paths: list[str], options: ReadOptions) -> Log:
    name, found = find_log(paths, options)
    if isinstance(found, list):
        return SourceLog(name, [table_source(kind, path, options) for kind, path in found], options)
    return SourceLog(name, open_sources(found.files, options), options, lambda: found.check(name))


def find_log(paths: list[str], options: ReadOptions) -> tuple[str, Listing | list[tuple[str | None, str]]]:
    """The log's name, and either its files, or its tables with their kinds."""
    name = listed(list(map(public_name, paths)))
    if (format := format_called(options.format)) and format.name in _TABLES:  # deltalake then needs no fsspec
        return name, [(_TABLES[format.name], path) for path in paths]
    stores = [store_of(path, options.storage_options) for path in paths]
    kinds = list(map(table_folders.kind_of, stores))
    if all(kinds):
        named = {
            (store.origin, store.path): (kind, path) for store, kind, path in zip(stores, kinds, paths, strict=True)
        }
        return name, list(named.values())
    listing = Listing(stores, options)
    if listing.uncommitted:
        notice(f"{name}: files that _spark_metadata does not list are left out: {listed(listing.uncommitted)}.")
    return listing.files[0].name if len(listing.files) == 1 else name, listing


def table_source(kind: str | None, table: str, options: ReadOptions) -> Source:
    if kind == table_folders.DELTA:
        from stream_mincut.logs.sources.delta import delta_source

        return delta_source(table, options)
    from stream_mincut.logs.sources.iceberg import iceberg_source

    return iceberg_source(table, options)
