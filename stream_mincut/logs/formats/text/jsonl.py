"""JSON Lines: what the first lines show of their keys and types, and whether they are rows or change events."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import pyarrow as pa

from stream_mincut.errors import InputError
from stream_mincut.logs.envelopes import IMAGES, OWN_FIELDS, Images, wrappers_of
from stream_mincut.logs.formats.byte_streams import ByteStream
from stream_mincut.logs.formats.text.blocks import TextSource, lines_of, sample_text
from stream_mincut.logs.formats.text.json_records import EventParser, Key, RowParser, is_blank, load
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.sources.files import File
from stream_mincut.logs.values.roles import Roles, is_position, plain

_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}
_SAMPLE_ROWS = 256
_TITLE_LINES = 30


def first_record(sample: bytes) -> int | None:
    """The offset of the first line that is an object or an array, if it comes after a title at most."""
    for offset, line in islice(((at, line) for at, line in lines_of(sample) if not is_blank(line)), _TITLE_LINES):
        if line.lstrip().startswith((b"{", b"[")) and isinstance(load(line), dict | list):
            return offset
    return None


def _type(role: str, key: Key, values: Iterable[Any]) -> Any:
    """None unless pyarrow can read a key with such values."""
    kinds = set(map(type, values)) - {type(None)}
    kinds = {float} if kinds == {int, float} and role not in ("src", "dst") else kinds
    return _TYPES.get(kinds.pop()) if len(kinds) == 1 and isinstance(key, str) and key.isprintable() else None


class JsonLinesSource(TextSource):
    format = "JSON Lines"
    open_ended = can_grow = True

    def __init__(self, file: File, stream: ByteStream, options: ReadOptions) -> None:
        super().__init__(file, stream, options.encoding)
        sample = sample_text(file.name, stream)
        offset = first_record(sample)
        if offset is None:
            raise InputError(
                f"{file.name}: none of its first lines is a JSON object. Write one edge to a line, "
                'as in {"src": 1, "dst": 2}; `jq -c .[]` does that to an array.'
            )
        loaded = islice(map(load, sample[offset:].splitlines()), _SAMPLE_ROWS)
        records: list[Any] = [record for record in loaded if isinstance(record, dict | list)]
        self._options, self._images = replace(options, storage_options=None), Images.of(records)
        self._wrappers = wrappers_of(records[0])
        self._wrapped = all(isinstance(one, dict) and one.keys() == {"schema", "payload"} for one in records)
        if self._wrapped:  # by Kafka Connect
            records = [record["payload"] for record in records if isinstance(record["payload"], dict)]
        self._records: list[dict[Key, Any]] = [
            one if isinstance(one, dict) else dict(enumerate(one)) for one in records
        ]
        self._keys: list[Key] = list({plain(str(key)): key for record in self._records for key in record}.values())
        if self._images is not None:
            self.format, self._keys = f"{self.format} of Debezium events", list(self._images.fields)
        elif any(isinstance(key, str) for key in self._keys):
            self._keys += self._named_by_flags()
        self.fields = [key if isinstance(key, str) else "" for key in self._keys]
        self.begin_at(sample, offset)

    def _named_by_flags(self) -> list[str]:
        """Keys that only the rows which delete or end need have, and that the first lines lack."""
        known = {"none", *(plain(str(key)) for key in self._keys)}
        flags = [flag for flag in (self._options.op, self._options.end) if isinstance(flag, str)]
        return [flag for flag in flags if plain(flag) not in known and not is_position(flag)]

    def sample(self, column: int) -> list[Any]:
        if self._images is not None:
            return self._images.sample(column)
        values = [record.get(self._keys[column]) for record in self._records]
        return values if any(self.fields) else [None if value is None else str(value) for value in values]

    def roles(self, options: ReadOptions) -> Roles:
        return super().roles(options) if self._images is None else self._images.roles(self.name, options)

    def select(self, roles: Roles) -> None:
        keys = {role: self._keys[column] for role, column in roles.items()}
        self.parser = self._row_parser(keys) if self._images is None else self._event_parser(keys, roles)
        self.selected, self._records = roles, []
        self._images = self._images and self._images._replace(events=[])

    def _row_parser(self, keys: dict[str, Key]) -> RowParser:
        types = {key: _type(role, key, (record.get(key) for record in self._records)) for role, key in keys.items()}
        needed = [types[key] for role, key in keys.items() if role in ("src", "dst", "weight", "time")]
        is_plain = not self._wrapped and all(kind is not None for kind in needed)
        schema = pa.schema({key: kind for key, kind in types.items() if kind is not None}) if is_plain else None
        tombstones = bool({"__deleted", "__op"} & set(self._keys))
        return RowParser(keys, schema, tombstones, self._keys, self._options, self._wrapped)

    def _event_parser(self, keys: dict[str, Key], roles: Roles) -> EventParser:
        types = {key: _type(role, key, self.sample(roles[role])) for role, key in keys.items()} | {"op": pa.string()}
        if any(kind is None for kind in types.values()):
            return EventParser(keys, None, True)
        image = pa.struct({key: kind for key, kind in types.items() if key not in OWN_FIELDS})
        event = dict.fromkeys(IMAGES, image) | {key: kind for key, kind in types.items() if key in OWN_FIELDS}
        for wrapper in reversed(self._wrappers):
            event = {wrapper: pa.struct(event)}
        return EventParser(keys, pa.schema(event), True)
