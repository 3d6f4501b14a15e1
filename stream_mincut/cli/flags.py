"""The flags that several commands share."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Logs = Annotated[
    list[str], typer.Argument(metavar="LOG...", help="Files, folders, globs or URLs; - is standard input.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
KeepIsolated = Annotated[bool, typer.Option("--keep-isolated", help="Keep every id seen, with or without live edges.")]

Flags = dict[str, tuple[Any, str | None, str]]  # a name, and its type, metavar and help

READING: Flags = {
    "src": (str, "COLUMN", "The column of one end, by name or by position from 1."),
    "dst": (str, "COLUMN", "The column of the other end."),
    "weight": (str, "COLUMN", "The column of weights, or 'none' to ignore them."),
    "op": (str, "COLUMN", "The column that tells insertions from deletions."),
    "time": (str, "COLUMN", "The column of times."),
    "format": (str, "NAME", "The format, where the name and the first bytes do not tell."),
    "encoding": (str, "NAME", "The encoding of text files, where it cannot be detected."),
    "mirrored": (bool, None, "The log lists each edge in both directions: count it once."),
    "since": (str, "T", "Only rows from this time on: a number, or an ISO date or time."),
    "until": (str, "T", "Only rows up to and including this time."),
}
RUNNING: Flags = {
    "memory": (str, "SIZE", "The budget for all state, such as 256MiB. Default: 8 KiB a vertex, at least 64 MiB."),
    "seed": (int, "N", "One seed gives one answer. Default: a fresh one, which is reported."),
    "failure_probability": (float, "P", "The most that the chance of missing a lighter cut may be. Default: 1e-6."),
    "threads": (int, "N", "Local threads. Default: all cores."),
    "scheduler": (str, "ADDRESS", "Run the passes on this Dask cluster."),
    "checkpoint": (Path, "DIR", "Save after each pass, and resume from there."),
}


def with_flags(*groups: Flags, without: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these flags. It receives those that were set as a dict, in its parameter `options`."""
    flags = {name: flag for group in groups for name, flag in group.items() if name not in without}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            options = {name: value for name, value in given.items() if value is not None and value is not False}
            command(options={**options, "progress": sys.stderr.isatty()}, **arguments)

        parameters = [one for one in inspect.signature(command).parameters.values() if one.name != "options"]
        for name, (kind, metavar, text) in flags.items():
            option = typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text)
            annotation, default = (kind, False) if kind is bool else (kind | None, None)
            parameters.append(
                inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[annotation, option]
                )
            )
        wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {one.name: one.annotation for one in parameters}
        return wrapper

    return decorate
