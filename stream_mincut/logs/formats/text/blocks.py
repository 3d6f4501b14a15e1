"""Text files, cut into blocks of whole lines that threads parse side by side."""

import io
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stream_mincut.errors import InputError
from stream_mincut.logs.columns import ColumnBatch
from stream_mincut.logs.formats.byte_streams import ByteStream, as_utf8, open_bytes
from stream_mincut.logs.sources.files import File, reading
from stream_mincut.logs.sources.source import Piece, Source

MAX_LINE_BYTES = 2**22
BLOCK_BYTES = 2**19
SAMPLE_BYTES = 2**16
RANGE_BYTES = 2**25  # eight times the window that is searched for quotes at each cut
PREVIEW_BYTES = 2**23  # held of a pipe, to look ahead in it


@dataclass(frozen=True)
class Start:
    """Where the rows of a text file begin."""

    file: File
    encoding: str | None
    newline: bytes
    offset: int = 0  # in UTF-8, after any byte-order mark
    line: int = 1
    unit = "line"  # as a message names one

    def text(self) -> ByteStream:
        return as_utf8(open_bytes(self.file), self.encoding)

    def open(self) -> ByteStream:
        stream = self.text()
        stream.read(self.offset)
        return stream


@dataclass
class Block:
    data: bytes
    start: Start
    line: int  # of the first byte, counted from 1 at `origin`
    origin: int = 0  # an offset in the file; the lines before it are counted only for a message

    def place(self, offset: int) -> str:
        line = self.line + self.data.count(self.start.newline, 0, offset)
        if self.origin:
            with reading(self.start.file.name, "text"), self.start.file.open() as handle:
                for done in range(0, self.origin, RANGE_BYTES):
                    line += handle.read(min(RANGE_BYTES, self.origin - done)).count(self.start.newline)
        return f"{self.start.file.name}, {self.start.unit} {line:,}"


class Parser(ABC):
    """Turns blocks into columns. Picklable."""

    line_limit = MAX_LINE_BYTES

    def cut(self, data: bytes, newline: bytes) -> int:
        """The length of the whole rows at the start of `data`."""
        return data.rfind(newline) + 1 or data.rfind(b"\r", 0, -1) + 1

    @abstractmethod
    def parse(self, block: Block) -> ColumnBatch: ...


def blocks(stream: ByteStream, parser: Parser, start: Start, origin: int = 0, size: int = 2**62) -> Iterator[Block]:
    """The next `size` bytes. `origin` is their offset in the file, or 0 if they are its first rows."""
    line, rest = 1 if origin else start.line, b""
    while chunk := stream.read(min(max(BLOCK_BYTES, len(rest)), size)):
        size -= len(chunk)
        data = rest + chunk
        length = parser.cut(data, start.newline)
        if length:
            yield Block(data[:length], start, line, origin)
            line += int(np.count_nonzero(np.frombuffer(data, np.uint8, length) == start.newline[0]))
        rest = data[length:]
        if len(rest) >= parser.line_limit:
            raise too_long(Block(b"", start, line, origin).place(0), parser.line_limit)
    if rest:
        yield Block(rest + start.newline, start, line, origin)


def too_long(place: str, limit: int) -> InputError:
    return InputError(
        f"{place}: the line is longer than the limit of {limit >> 20} MiB, or a quote on it is never closed. "
        "Check that the file is a list of edges, one to a line."
    )


@dataclass
class HeldBlock(Piece):
    block: Block
    parser: Parser

    def __post_init__(self) -> None:
        self.name = self.block.start.file.name

    def batches(self) -> Iterator[ColumnBatch]:
        batch = self.parser.parse(self.block)
        if batch.rows:
            yield batch


@dataclass
class Stretch(Piece):
    """All the rows of a file, or a range of the bytes of one that is neither compressed nor transcoded."""

    start: Start
    parser: Parser
    span: range | None = None

    def __post_init__(self) -> None:
        self.name = self.start.file.name

    def blocks(self) -> Iterator[Block]:
        with reading(self.name, "text"):
            if self.span is None:
                with self.start.open() as stream:
                    yield from blocks(stream, self.parser, self.start)
            else:
                with self.start.file.open() as handle:
                    handle.seek(self.span.start)
                    yield from blocks(handle, self.parser, self.start, self.span.start, len(self.span))

    def batches(self) -> Iterator[ColumnBatch]:
        for block in self.blocks():
            yield from HeldBlock(block, self.parser).batches()


class TextSource(Source):
    """A subclass reads its header from `sample_text`, calls `begin_at`, and sets `parser` in `select`."""

    file: File
    parser: Parser
    _is_resumed = False

    def __init__(self, file: File, stream: ByteStream, encoding: str | None) -> None:
        self.file, self.name, self._stream, self._encoding = file, file.name, stream, encoding
        self.replayable = self.restartable = file.size is not None

    def begin_at(self, sample: bytes, offset: int) -> None:
        """The rows start at this offset of the sample. A file is let go, and a pipe is kept."""
        stream, newline = self._stream, newline_of(sample)
        self.start = Start(self.file, self._encoding, newline, offset, 1 + sample.count(newline, 0, offset))
        self._first_byte = stream.position + offset if stream.is_plain else None
        lines = sample.count(newline, offset) + (not sample.endswith(newline) and len(sample) > offset)
        if self.file.size is None:
            stream.read(offset)
            return
        if len(stream.peek(len(sample) + 1)) == len(sample):
            self.row_estimate = lines
        else:
            # Decompressors read ahead, so only a longer stretch shows their ratio.
            seen = stream.peek(len(sample) if stream.is_plain else max(len(sample), 2**21))
            share = (len(seen) if stream.is_plain else stream.consumed()) / self.file.size
            self.row_estimate = max(1, round(seen.count(newline) / min(share, 1.0)))
        stream.close()
        del self._stream

    def _further(self, sample: bytes, offset: int) -> Start:
        return replace(self.start, offset=offset, line=1 + sample.count(self.start.newline, 0, offset))

    def skip_to(self, sample: bytes, offset: int) -> None:
        """The rows start later than `begin_at` was told."""
        skipped, self.start = offset - self.start.offset, self._further(sample, offset)
        self._first_byte = None if self._first_byte is None else self._first_byte + skipped
        if not self.replayable:
            self._stream.read(skipped)

    def resume_at(self, byte: int) -> bool:
        if not self.can_grow or self._first_byte is None or not self.file.size:
            return False
        self._first_byte, self._is_resumed = max(byte, self._first_byte), True
        self.row_estimate = math.ceil((self.row_estimate or 0) * (1 - byte / self.file.size))
        return True

    def dialect(self) -> str:
        return f"{self.start.offset} {self.start.newline!r} {self.parser!r}"

    def preview(self, parser: Parser, sample: bytes, offset: int) -> tuple[Iterator[ColumnBatch], bool]:
        """The rows from this offset on, outside any replay, and whether they are all. Of a pipe, the first few."""
        start = self._further(sample, offset)
        if self.replayable:
            return Stretch(start, parser).batches(), True
        data = self._stream.peek(PREVIEW_BYTES)
        is_all = len(data) < PREVIEW_BYTES
        held = io.BytesIO(data[offset - self.start.offset : None if is_all else data.rfind(start.newline) + 1])
        found = blocks(ByteStream(held.read, None, is_plain=False), parser, start)
        return (batch for block in found for batch in HeldBlock(block, parser).batches()), is_all

    def blocks(self) -> Iterator[Block]:
        if self.replayable:
            yield from Stretch(self.start, self.parser).blocks()
        else:
            with reading(self.name, "text"), self._stream as stream:
                yield from blocks(stream, self.parser, self.start)

    def pieces(self, threads: int) -> Iterator[Piece]:
        is_one_stretch = self._first_byte is None or ((self.file.size or 0) < RANGE_BYTES and not self._is_resumed)
        if self.replayable and threads == 1 and is_one_stretch:
            yield Stretch(self.start, self.parser)
        elif self.file.size is None or self._first_byte is None:
            yield from (HeldBlock(block, self.parser) for block in self.blocks())
        else:
            position = self._first_byte
            while self.file.size - position > 2 * RANGE_BYTES and (cut := self._safe_cut(position + RANGE_BYTES)):
                yield Stretch(self.start, self.parser, range(position, cut))
                position = cut
            tail = Stretch(self.start, self.parser, range(position, self.file.size))
            yield from [tail] if threads == 1 else (HeldBlock(block, self.parser) for block in tail.blocks())

    def _safe_cut(self, near: int) -> int | None:
        """The start of a line that cannot lie inside quotes, since none opens within the longest line before it."""
        with reading(self.name, "text"), self.file.open() as handle:
            handle.seek(near - MAX_LINE_BYTES - SAMPLE_BYTES)
            window = handle.read(MAX_LINE_BYTES + SAMPLE_BYTES)
        end = window.rfind(self.start.newline, MAX_LINE_BYTES)
        if end < 0 or (self.quotes_span_lines() and b'"' in window):
            return None
        return near - len(window) + end + 1

    def quotes_span_lines(self) -> bool:
        return False


def newline_of(sample: bytes) -> bytes:
    return b"\r" if b"\r" in sample and sample.count(b"\r") > 2 * sample.count(b"\n") else b"\n"


def sample_text(name: str, stream: ByteStream, limit: int = MAX_LINE_BYTES) -> bytes:
    """The first whole lines: enough to reach past the comments, and to hold a few rows."""
    size = SAMPLE_BYTES
    while len(sample := stream.peek(size)) == size:
        whole = sample[: max(sample.rfind(b"\n"), sample.rfind(b"\r", 0, -1)) + 1]
        rows = sum(
            line.lstrip()[:2].rstrip() not in (b"", b"c") and line[:1] not in b"#%" for line in whole.splitlines()
        )
        if rows >= 32 or (rows and size >= limit):
            return whole
        if size - len(whole) >= limit:
            raise too_long(f"{name}, line {len(whole.splitlines()) + 1:,}", limit)
        if size >= 4 * limit:
            raise InputError(f"{name}: its first {size >> 20} MiB hold only comments and blank lines. Remove them.")
        size *= 4
    return sample


def lines_of(sample: bytes) -> Iterator[tuple[int, bytes]]:
    """Each line with its end, and its offset."""
    offset = 0
    for line in sample.splitlines(keepends=True):
        yield offset, line
        offset += len(line)
