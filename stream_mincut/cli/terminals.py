"""--between A B, where each is an id or @FILE."""

import os
from typing import Annotated

import typer

from stream_mincut.errors import InputError

Between = Annotated[
    tuple[str, str] | None,
    typer.Option(
        metavar="A B",
        help="Only cuts that part A from B. Each is an id, or @FILE for a side file; @@name is the id @name.",
    ),
]


class _SideFile(os.PathLike[str]):
    """A path as it was typed, since a Path would turn the file ./- into standard input."""

    def __init__(self, path: str) -> None:
        self._path = path

    def __fspath__(self) -> str:
        return self._path


def terminals_of(between: tuple[str, str] | None) -> tuple[object, object] | None:
    return None if between is None else (_terminal(between[0]), _terminal(between[1]))


def side_files(between: tuple[object, object] | None) -> tuple[str, ...]:
    return tuple(os.fspath(one) for one in between or () if isinstance(one, _SideFile))


def _terminal(word: str) -> object:
    if word.startswith("@@") or not word.startswith("@"):
        return word.removeprefix("@")
    if word != "@-" and not os.path.exists(word[1:]):
        raise InputError(f"There is no side file {word[1:]!r}. Check the path, or write {'@' + word!r} for an id.")
    return _SideFile(word[1:])
