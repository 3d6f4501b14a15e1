"""Whether a Delta table's change feed adds up to the table.

deltalake finds a fault of the feed only on reaching it, somewhere in a pass, so the commits are read beforehand.
"""

import json
from collections.abc import Callable, Mapping
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple
from urllib.parse import unquote

from stream_mincut.logs.sources.files import is_url
from stream_mincut.logs.sources.listing import store_of
from stream_mincut.logs.sources.s3_options import is_s3

OTHER_COLUMNS = "has other columns in earlier versions"
_STARTS_LATE = "does not reach back to version 0"


class BrokenFeed(Exception):
    """Says why the change feed does not add up to the table."""


class _TableFiles(NamedTuple):
    """Paths are relative to the table."""

    has: Callable[[str], bool]
    read: Callable[[str], bytes]


def has_feed(configuration: Mapping[str, str]) -> bool:
    return configuration.get("delta.enableChangeDataFeed", "").lower() == "true"


def check_feed(table: Any, given: Mapping[str, Any], translated: dict[str, str]) -> set[str]:
    """The columns that were added after version 0. The settings come in the user's words and in deltalake's."""
    files, layouts = _files_of(table, given, translated), []
    for version in range(table.version() + 1):
        if (actions := _actions(files, version)) is None:
            raise BrokenFeed(_STARTS_LATE)
        for metadata in (action["metaData"] for action in actions if action.get("metaData")):
            if not has_feed(metadata.get("configuration") or {}):
                raise BrokenFeed(_STARTS_LATE)
            columns = {field["name"]: field["type"] for field in json.loads(metadata["schemaString"])["fields"]}
            layouts.append((columns, metadata.get("partitionColumns")))
        if not _has_changes(files, actions):
            raise BrokenFeed(f"lacks files of version {version}, as it does after a vacuum")
    last_columns, last_keys = layouts[-1]
    if any(keys != last_keys or not columns.items() <= last_columns.items() for columns, keys in layouts):
        raise BrokenFeed(OTHER_COLUMNS)
    return {name for name in last_columns if any(name not in columns for columns, _ in layouts)}


class Changes(NamedTuple):
    any: bool
    appended: set[str] | None  # the files that were added, unless any was removed


def changes_after(number: int, table: Any, given: Mapping[str, Any], translated: dict[str, str]) -> Changes:
    """What the versions after this one did. Raises BrokenFeed, with words that follow the table's name."""
    files, found = _files_of(table, given, translated), list[dict[str, Any]]()
    for version in range(number + 1, table.version() + 1):
        if (actions := _actions(files, version)) is None or not _has_changes(files, actions):
            raise BrokenFeed(f"no longer has the files of version {version}, as after a vacuum")
        if any(action.get("metaData") for action in actions):
            raise BrokenFeed(f"has other columns or settings from version {version} on")
        found += actions
    is_appended = not any(action.get("remove") for action in found)
    appended = {unquote(action["add"]["path"]) for action in found if action.get("add")}
    return Changes(bool(_files_of_changes(found)), appended if is_appended else None)


def _files_of(table: Any, given: Mapping[str, Any], translated: dict[str, str]) -> _TableFiles:
    url = table.table_uri
    return _in_store(url, given) if is_s3(url) and find_spec("s3fs") else _through_deltalake(url, translated)


def _actions(files: _TableFiles, version: int) -> list[dict[str, Any]] | None:
    if not files.has(commit := f"_delta_log/{version:020}.json"):
        return None
    return [json.loads(line) for line in files.read(commit).splitlines() if line.strip()]


def _has_changes(files: _TableFiles, actions: list[dict[str, Any]]) -> bool:
    return all(is_url(path) or files.has(unquote(path)) for path in _files_of_changes(actions))


def _files_of_changes(actions: list[dict[str, Any]]) -> list[str]:
    """A commit's files of changes if it wrote any, and otherwise the data files that it adds and removes."""
    written = [action["cdc"] for action in actions if action.get("cdc")]
    moved = [one for action in actions if (one := action.get("add") or action.get("remove")) and one.get("dataChange")]
    return [one["path"] for one in written or moved]


def _in_store(url: str, settings: Mapping[str, Any]) -> _TableFiles:
    store = store_of(unquote(url), settings)

    @cache
    def names(folder: str) -> set[str]:
        return set(store.names(folder))

    def has(path: str) -> bool:
        folder, _, name = f"{store.path}/{path}".rpartition("/")
        return name in names(folder)

    return _TableFiles(has, lambda path: store.read(f"{store.path}/{path}"))


def _through_deltalake(url: str, settings: dict[str, str]) -> _TableFiles:
    """This reaches any store that deltalake does, but it holds the GIL while it waits, which stops all threads."""
    from deltalake.fs import DeltaStorageHandler
    from pyarrow.fs import FileSelector

    store = DeltaStorageHandler(url, settings or None)
    present = {info.path for info in store.get_file_info_selector(FileSelector("", recursive=True))}

    def read(path: str) -> bytes:
        with store.open_input_file(path) as handle:
            return bytes(handle.read())

    return _TableFiles(present.__contains__, read)
