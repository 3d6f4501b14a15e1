"""The files of a log: found once, and held to what they were then."""

import glob
import os
import re
import stat
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from stream_mincut.errors import InputError

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+(://|::)")
_COMPANION = re.compile(r"(readme|licen[cs]e)(\..*)?|meta\..*|.*\.(crc|md|tmp)|.*_\$folder\$", re.IGNORECASE)


class StoreError(InputError):
    """A remote store refuses, or cannot be reached."""


class DeltaFolder(InputError):
    """The folder is a Delta Lake table, whose files are not all live."""


@dataclass(frozen=True)
class File:
    """A local file, or a pipe if it has no size."""

    name: str  # as a message names it
    path: str = field(repr=False)
    size: int | None
    version: str = ""  # changes when the file is written
    partition: tuple[tuple[str, str], ...] = ()  # from folders named key=value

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
    return InputError(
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
        raise InputError(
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


def partition_of(relative_path: str) -> tuple[tuple[str, str], ...]:
    folders = (part.partition("=") for part in PurePath(relative_path).parts[:-1])
    return tuple((unquote(key), unquote(value)) for key, equals, value in folders if equals)


def glob_root(pattern: str) -> str:
    """The folders of a pattern that come before its first wildcard, with their last slash."""
    fixed = re.split(r"[*?\[]", pattern)[0]
    return fixed[: max(fixed.rfind("/"), fixed.rfind(os.sep)) + 1]


def list_files(paths: Sequence[str], storage_options: Mapping[str, Any] | None = None) -> list[File]:
    """Each path's files, sorted. A file that two paths name is listed once."""
    found: dict[str, File] = {}
    for path in paths:
        if is_url(path) and not path.startswith("file://"):
            from stream_mincut.logs.remote import list_remote

            files = list_remote(path, storage_options)
        else:
            with reading(path, "a file or folder"):
                files = _list_local(os.path.expanduser(path.removeprefix("file://")))
        for file in files:
            found.setdefault(file.path, file)
    return list(found.values())


def _list_local(path: str) -> list[File]:
    if path == "-":
        return [File("standard input", "-", None)]
    if os.path.isdir(path):
        root, names = path, _walk(path)
    elif os.path.exists(path):
        return [_local(path, ())]
    elif glob.has_magic(path):
        root = glob_root(path) or "."
        matches = sorted(glob.glob(path, recursive=True))
        names = [name for match in matches for name in (_walk(match) if os.path.isdir(match) else [match])]
    else:
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    relative = {name: os.path.relpath(name, root) for name in names}
    files = [_local(name, partition_of(inner)) for name, inner in relative.items() if is_data(inner)]
    if not files:
        cause = "the folder holds no data files" if root == path else "no file matches this pattern"
        raise InputError(f"{path}: {cause}. Check the path; names that start with . or _ are left out.")
    return files


def _walk(folder: str) -> list[str]:
    def fail(error: OSError) -> None:
        raise error

    names = []
    for root, folders, files in os.walk(folder, onerror=fail, followlinks=True):
        if "_delta_log" in folders:
            raise DeltaFolder(f"{root} is a Delta Lake table. Pass it alone, or with other such tables.")
        real = os.path.realpath(root) + os.sep
        above = [name for name in folders if real.startswith(os.path.realpath(os.path.join(root, name)) + os.sep)]
        folders[:] = [name for name in folders if is_data(name) and name not in above]
        names += [os.path.join(root, name) for name in files]
    return sorted(names)


def _local(name: str, partition: tuple[tuple[str, str], ...]) -> File:
    status = os.stat(name)
    if not stat.S_ISREG(status.st_mode):
        return File(name, name, None)
    return File(name, os.path.realpath(name), status.st_size, str(status.st_mtime_ns), partition)
