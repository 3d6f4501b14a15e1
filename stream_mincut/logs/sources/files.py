"""The files of a log: found once, and held to what they were then."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

import pyarrow as pa

from stream_mincut.errors import InputError

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+(://|::)")
_COMPANION = re.compile(r"(readme|licen[cs]e)(\..*)?|meta\..*|.*\.(crc|md|tmp)|.*_\$folder\$", re.IGNORECASE)


class StoreError(InputError):
    """A remote store refuses, or cannot be reached."""


class Changed(InputError):
    """The rows are no longer those that an earlier look at the log found."""


class Unreadable(InputError):
    """A decoder has failed on a file, which may be damaged or not yet whole. The message starts with its name."""


class Key(NamedTuple):
    """A folder named key=value, on the way to a file."""

    name: str
    value: str
    values: tuple[str, ...]  # some of those that it has in the whole log, each once
    searched: bool  # it lies under the folder or in the pattern that the user named
    role: str | None  # what a flag, or else its name and values, show it to be
    is_flagged: bool


@dataclass(frozen=True)
class File:
    """A local file, or a pipe if it has no size."""

    name: str  # as a message names it
    path: str = field(repr=False)
    size: int | None
    version: str = ""  # changes when the file is written
    partition: tuple[Key, ...] = field(default=(), compare=False)

    def open(self) -> Any:
        """A binary file, which pyarrow can read too."""
        if self.size is None:
            return sys.stdin.buffer if self.path == "-" else open(self.path, "rb")
        self.check()
        return pa.OSFile(self.path)

    def check(self) -> None:
        """Raise InputError if the file is not as it was when it was listed."""
        if self.size is None:
            return
        try:
            status = os.stat(self.path)
        except FileNotFoundError:
            raise changed(self.name, "was removed") from None
        self.compare(status.st_size, str(status.st_mtime_ns))

    def compare(self, size: int, version: str) -> None:
        if size != self.size:
            raise changed(self.name, f"went from {self.size:,} to {size:,} bytes")
        if version != self.version:
            raise changed(self.name, "was rewritten")

    def identity(self) -> list[Any]:
        return [self.path, self.size, self.version]


def changed(name: str, how: str) -> InputError:
    return Changed(
        f"{name} changed during the run: it {how}. Every pass must see the same rows. "
        "Run again on a copy or a snapshot that nothing writes to."
    )


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Turn what a decoder or the system raises into an InputError."""
    try:
        yield
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{name}: permission to read it is denied. Check its owner and mode.") from None
    except (pa.ArrowException, OSError, EOFError, UnicodeError) as error:
        cause = "".join(filter(str.isprintable, " ".join(str(error).split())))[:200].rstrip(".")
        raise Unreadable(
            f"{name}: cannot be read as {kind} ({cause}). It may be cut short or damaged: copy or write it again, "
            "or name its format with --format."
        ) from None


def is_url(path: str) -> bool:
    return _URL.match(path) is not None


def public_name(path: str) -> str:
    """A path, or a URL without the user, the password and the query, any of which may be a secret."""
    if not is_url(path):
        return path
    path = re.sub(r"://[^/]*@|://[^/:@]*:[^@]*@", "://", path)
    return re.sub(r"\?.*" if re.search(r"(?i)https?://", path) else r"\?.*=.*", "", path)


def is_data(relative_path: str) -> bool:
    """False for the markers, checksums and unfinished files that writers leave beside their data."""
    parts = PurePath(relative_path).parts
    hidden = any(part.startswith(".") or (part.startswith("_") and "=" not in part) for part in parts)
    return not hidden and not (parts and _COMPANION.fullmatch(parts[-1]))


def glob_root(pattern: str) -> str:
    """The folders of a pattern that come before its first wildcard, with their last slash."""
    fixed = re.split(r"[*?\[]", pattern)[0]
    return fixed[: max(fixed.rfind("/"), fixed.rfind(os.sep)) + 1]
