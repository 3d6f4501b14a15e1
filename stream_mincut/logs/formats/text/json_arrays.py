"""A JSON array of edges, however it is laid out, streamed to the reader of JSON Lines with one element to a line."""

from dataclasses import dataclass

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.logs.formats.byte_streams import ByteStream
from stream_mincut.logs.formats.text.blocks import BLOCK_BYTES, Start
from stream_mincut.logs.formats.text.jsonl import JsonLinesSource
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.sources.files import File

_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_IS_MARK = np.isin(np.arange(256), list(b'[]{},"'))


class _Elements:
    """Turns the outer brackets into blanks or line ends, and the commas between elements into line ends."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream, self._depth, self._in_string = stream, 0, False

    def read(self, size: int) -> bytes:
        chunk = self._stream.read(min(size, BLOCK_BYTES))
        while chunk.endswith(b"\\") and (more := self._stream.read(256)):  # keep an escape in one piece
            chunk += more
        if not chunk and (self._depth or self._in_string):
            raise EOFError("its JSON array is never closed")
        data = np.frombuffer(chunk, np.uint8).copy()
        data[(data == 10) | (data == 13)] = 32
        marks = self._marks(np.frombuffer(chunk.replace(b"\\\\", b"  ").replace(b'\\"', b"  "), np.uint8))
        steps = _STEPS[data[marks]]
        depths = self._depth + np.cumsum(steps)
        if len(marks):
            self._depth = int(depths[-1])
            if depths.min() < 0 or (data[marks[(depths == 1) & (steps == 1)]] != ord("[")).any():
                raise OSError("something follows its JSON array")
        data[marks[(depths == 1) & (steps == 1)]] = 32
        data[marks[(depths == 0) | ((depths == 1) & (steps == 0))]] = 10
        return data.tobytes()

    def _marks(self, data: Array) -> Array:
        """The offsets of the brackets and commas outside strings. `data` has no escaped quote."""
        marks = np.flatnonzero(_IS_MARK[data])
        is_quote = data[marks] == ord('"')
        inside = np.logical_xor.accumulate(is_quote) ^ self._in_string
        self._in_string = bool(inside[-1]) if len(marks) else self._in_string
        return marks[~inside & ~is_quote]


def _as_lines(stream: ByteStream) -> ByteStream:
    return ByteStream(_Elements(stream).read, stream, is_plain=False)


@dataclass(frozen=True)
class ArrayStart(Start):
    unit = "element"

    def text(self) -> ByteStream:
        return _as_lines(super().text())


class JsonArraySource(JsonLinesSource):
    format = "JSON array"
    can_grow = False

    def __init__(self, file: File, stream: ByteStream, options: ReadOptions) -> None:
        super().__init__(file, _as_lines(stream), options)
        self.start = ArrayStart(**vars(self.start))
