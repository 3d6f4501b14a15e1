"""Where outputs may go, and writing them whole or not at all."""

import errno
import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, BinaryIO

from sketches.core.atomic import FilePath, drafting
from stream_mincut.errors import InputError
from stream_mincut.logs.sources.files import is_data, is_url
from stream_mincut.logs.sources.listing import list_files
from stream_mincut.outputs.streams import check_stream, descriptor_of, is_dash, is_stream, open_stream, unwritable


def paths_of(source: Any) -> list[str]:
    """The paths that a source names, if it is of files."""
    items = source if isinstance(source, list | tuple) else getattr(source, "files", [source])
    if isinstance(items, list | tuple) and all(isinstance(item, str | os.PathLike) for item in items):
        return [os.fspath(item) for item in items]
    return []


def check_outputs(source: Any, *outputs: FilePath | None, inputs: tuple[FilePath, ...] = ()) -> None:
    """Refuse now an output that cannot be written, would replace an input or another output, or would join the log."""
    given = [one for one in outputs if one is not None]
    if wrong := [one for one in given if not isinstance(one, str | os.PathLike)]:
        raise InputError(f"Cannot write {wrong[0]!r}: an output is named by a path.")
    if any(map(is_dash, given)) and sum(descriptor_of(one) == 1 for one in given) > 1:
        raise InputError("Only one output can go to standard output. Give the others files.")
    targets: dict[str, FilePath] = {}
    for output in given:
        check_writable(output)
        target = os.path.realpath("/dev/stdout" if is_dash(output) else os.path.expanduser(output))
        if target in targets and not (is_stream(output) and is_stream(targets[target])):
            raise InputError(f"Cannot write {output} twice. Give each output a file of its own.")
        targets[target] = output
    existing = [target for target in targets if os.path.isfile(target)]
    for path in paths_of(source) + paths_of(inputs) if existing else ():
        for file in _local_files(path):
            for target in existing:
                if os.path.samestat(file, os.stat(target)):
                    raise InputError(f"Cannot write {targets[target]}: it is one of the inputs. Name another file.")
    for target, output in targets.items():
        for path in () if is_stream(output) else paths_of(source):
            if _would_list(path, target):
                raise InputError(
                    f"Cannot write {output}: the next run on {path} would read it as part of the log. "
                    "Write it elsewhere, or start its name with _."
                )


def _local(path: str) -> str | None:
    return None if is_url(path) and not path.startswith("file://") else os.path.expanduser(path.removeprefix("file://"))


def _local_files(path: str) -> Iterator[os.stat_result]:
    if (local := _local(path)) is None:
        return
    with suppress(InputError, OSError):  # opening the log says what is wrong with it
        if path == "-":
            yield os.fstat(0)
        elif _is_table(local):
            yield from map(os.stat, Path(local).rglob("*"))
        else:
            yield from (os.stat(file.path) for file in list_files([path]))


def _is_table(folder: str) -> bool:
    """Whether the folder's own metadata lists its files, so that a stray one is not read."""
    is_iceberg = glob.glob(os.path.join(glob.escape(folder), "metadata", "*.metadata.json"))
    return bool(is_iceberg) or os.path.isdir(os.path.join(folder, "_delta_log"))


def _would_list(path: str, target: str) -> bool:
    """Whether a folder or a pattern would take in a new file at the real path `target`."""
    local, (folder, name) = _local(path), os.path.split(target)
    if local is None or path == "-" or not is_data(name):
        return False
    matches = [local]
    if not os.path.exists(local) and glob.has_magic(local):
        above, pattern = os.path.split(local)
        parents = glob.glob(os.path.join(above or ".", ""), recursive=True)
        if fnmatch(name, pattern) and folder in map(os.path.realpath, parents):
            return True
        matches = glob.glob(os.path.join(local, ""), recursive=True)
    return any(folder in _folders_under(one) for one in matches if os.path.isdir(one) and not _is_table(one))


def _folders_under(top: str) -> set[str]:
    """The real paths of the folders that a log's listing enters, links included."""
    seen = set[str]()
    for root, folders, _ in os.walk(top, followlinks=True):
        real = os.path.realpath(root)
        folders[:] = [] if real in seen else filter(is_data, folders)
        seen.add(real)
    return seen


def check_writable(path: FilePath) -> None:
    """Raise InputError now for a path that `open_output` would refuse at the end of a long run."""
    if is_url(os.fspath(path)):
        raise InputError("Outputs go to local files, and not to URLs. Write the file here, and then upload it.")
    if is_stream(path):
        check_stream(path)
        return
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if os.path.isdir(target):
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {path}: the folder {Path(path).parent} does not exist. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise unwritable(path, OSError(errno.EACCES, ""))


@contextmanager
def open_output(path: FilePath) -> Iterator[BinaryIO]:
    """A file that appears if the block ends well. A stream cannot be replaced, so it is written as the bytes come."""
    if not is_stream(path):
        with atomic_path(path) as draft, open(draft, "wb") as file:
            yield file
        return
    check_writable(path)
    try:
        with open_stream(path) as stream:
            yield stream
    except OSError as error:
        raise unwritable(path, error) from None


@contextmanager
def atomic_path(path: FilePath, folder: bool = False) -> Iterator[Path]:
    """A hidden file with the same extension, or a folder, which takes the place of `path` if the block ends well."""
    if is_stream(path):
        raise InputError(f"Cannot write {path}: this output needs a file, and cannot go to a stream. Name one.")
    if not folder:
        check_writable(path)
    try:
        with drafting(path) as draft:
            draft.mkdir() if folder else draft.touch(exist_ok=False)
            yield draft
    except OSError as error:
        raise unwritable(path, error) from None
