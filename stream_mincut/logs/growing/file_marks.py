"""How much of a file is ready to be read, and how a later run knows that those bytes are still the same."""

import io
import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import xxhash

from stream_mincut.errors import InputError
from stream_mincut.logs.formats.byte_streams import byte_order, open_bytes
from stream_mincut.logs.formats.detect import open_source
from stream_mincut.logs.formats.registry import FORMATS
from stream_mincut.logs.formats.text.blocks import MAX_LINE_BYTES
from stream_mincut.logs.model import ReadOptions
from stream_mincut.logs.sources.files import File, changed, reading
from stream_mincut.notices import gathering_notices

_BLOCK = 1 << 16
# The most bytes of a file that its digest covers. Only text can change and still be taken for the same file.
_TEXT_DIGESTED, _OTHER_DIGESTED = 128 << 20, 4 << 20
_MAGIC = tuple(magic for format in FORMATS for magic in format.magic)
_BINARY_NAMES = tuple(name for format in FORMATS if format.binary for name in format.extensions.split())


class _Limited(io.RawIOBase):
    def __init__(self, path: str, size: int) -> None:
        self._file, self._size = open(path, "rb"), size  # noqa: SIM115

    def read(self, size: int = -1) -> bytes:
        left = max(0, self._size - self._file.tell())
        return self._file.read(left if size < 0 else min(size, left))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(self._size + offset) if whence == os.SEEK_END else self._file.seek(offset, whence)

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


@dataclass(frozen=True)
class Prefix(File):
    """The first `size` bytes of a local text file, to which a writer may go on adding."""

    def open(self) -> Any:
        self.check()
        return _Limited(self.path, self.size or 0)

    def check(self) -> None:
        try:
            size = os.stat(self.path).st_size
        except FileNotFoundError:
            raise changed(self.name, "was removed") from None
        if size < (self.size or 0):
            raise changed(self.name, f"went from {self.size:,} to {size:,} bytes")


def word_of(text: str) -> int:
    return xxhash.xxh3_64_intdigest(text.encode(errors="surrogateescape"))


class Mark(NamedTuple):
    """A file as it was read, in unsigned words. The path itself is left out, since a URL may hold a secret."""

    path: int
    size: int
    version: int  # its time of writing, or its tag in a store
    inode: int = 0
    changed: int = 0  # its ctime, which no writer can keep
    read: int = 0  # bytes
    digest: int = 0  # of those
    is_text: int = 0
    dialect: int = 0  # of a text file, or 0 until it has had columns

    @classmethod
    def stamp_of(cls, file: File) -> "Mark":
        """What is known without opening the file."""
        assert file.size is not None
        mark = cls(word_of(file.path), file.size, word_of(file.version), read=file.size)
        if type(file) is not File:
            return mark
        try:
            status = os.stat(file.path)
        except FileNotFoundError:
            raise changed(file.name, "was removed") from None
        return mark._replace(inode=status.st_ino % 2**64, changed=status.st_ctime_ns % 2**64)

    def part_of(self, file: File) -> File:
        return Prefix(file.name, file.path, self.read, "", file.partition) if self.is_text else file

    def _digested(self) -> int:
        return _TEXT_DIGESTED if self.is_text else _OTHER_DIGESTED

    def digest_of(self, file: File) -> int:
        """Of all the bytes that were read, or of evenly spread blocks of them, with the first and the last."""
        digest, blocks = xxhash.xxh3_64(), self._digested() // _BLOCK
        starts: Any = range(0, self.read, _BLOCK)
        if self.read > self._digested():
            starts = [(self.read - _BLOCK) * block // (blocks - 1) for block in range(blocks)]
        with reading(file.name, "a log"), Prefix(file.name, file.path, self.read).open() as handle:
            for start in starts:
                handle.seek(start)
                digest.update(handle.read(_BLOCK))
        return digest.intdigest()

    def is_start_of(self, file: File, now: "Mark") -> bool:
        """Whether the bytes that were read are still the first of the file, whose stamp is no longer the same."""
        if type(file) is not File or now.size < self.read or (now.size != self.size and not self.is_text):
            return False
        is_copy = (now.size, now.version) == (self.size, self.version)
        has_grown = now.size > self.size and now.inode == self.inode
        return (self.read <= self._digested() or is_copy or has_grown) and self.digest_of(file) == self.digest

    def ends_within_line(self, file: File) -> bool:
        """Whether a last line that was taken for whole has gone on since."""
        whole = Prefix(file.name, file.path, file.size)
        with reading(file.name, "a log"), whole.open() as handle:
            ends = [end.encode(_text_encoding(whole) or "ascii") for end in "\r\n"]
            handle.seek(self.read - (width := len(ends[0])))
            last, following = handle.read(width), handle.read(width)
        return len(following) == width and last not in ends and following not in ends


def marked(file: File, stamp: Mark, options: ReadOptions, is_finished: bool) -> Mark:
    """The mark of a file that is about to be read. Until it is finished, a last line with no end is left for later."""
    if type(file) is not File:  # a store's objects appear whole
        return stamp
    whole = Prefix(file.name, file.path, stamp.size)
    with reading(file.name, "a log"):
        if encoding := _text_encoding(whole):
            lines = stamp.size if is_finished else _whole_lines(whole, encoding)
            is_cut = lines < stamp.size and not _is_document(whole, lines, options)
            stamp = stamp._replace(read=lines if is_cut else stamp.size, is_text=1)
    return stamp._replace(digest=stamp.digest_of(file))


def _text_encoding(file: File) -> str | None:
    """One that spells the file's line ends, or None if it is compressed or binary."""
    with open_bytes(file) as stream:
        start = stream.peek(512) if stream.is_plain else None
    if start is None or start.startswith(_MAGIC) or file.name.lower().endswith(_BINARY_NAMES):
        return None
    return byte_order(start) or (None if b"\0" in start else "ascii")


def _whole_lines(file: Prefix, encoding: str) -> int:
    size, width = file.size or 0, len("\n".encode(encoding))
    with file.open() as handle:
        for window, ends in (_BLOCK, "\n"), (MAX_LINE_BYTES, "\n\r"):
            start = handle.seek(max(0, size - window) // width * width)
            data = handle.read()
            for end in (one.encode(encoding) for one in ends):
                at = data.rfind(end)
                while at > 0 and at % width:  # the halves of two characters
                    at = data.rfind(end, 0, at + width - 1)
                if at >= 0:
                    return start + at + width
    return size if start else 0  # the reader refuses such a long line


def _is_document(file: Prefix, lines: int, options: ReadOptions) -> bool:
    """Whether the file is in a format that needs its last bytes, such as GraphML, and shows when it is cut short."""
    for size in filter(None, (lines, file.size)):
        try:
            with gathering_notices():
                source = open_source(Prefix(file.name, file.path, size), options)
        except InputError:
            continue
        if source is not None and source.fields:
            return not source.can_grow
    return False
