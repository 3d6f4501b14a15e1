"""The flags that several commands share, each declared once. A command may word a flag's help for itself."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from stream_mincut.api.keywords import FORMAT_NAMES
from stream_mincut.cli.console import shows_progress

Logs = Annotated[
    list[str], typer.Argument(metavar="LOG...", help="Files, folders, globs or URLs; - is standard input.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

Flags = dict[str, tuple[Any, str | None, str]]  # a name, and its type, metavar and help

READING: Flags = {
    "src": (str, "COLUMN", "The column of one end, by name or by position from 1."),
    "dst": (str, "COLUMN", "The column of the other end."),
    "weight": (str, "COLUMN", "The column of weights, or 'none' to ignore them."),
    "op": (str, "COLUMN", "The column that tells insertions from deletions."),
    "deletes": (list[str], "VALUE", "A value of the op column that deletes; may be repeated. All others insert."),
    "time": (str, "COLUMN", "The column of times."),
    "end": (str, "COLUMN", "The column of the times at which edges end. The graph is the one at --until."),
    "repeats": (str, "sum|once|last", "A pair's rows add up, count as one edge, or the latest decides. Default: sum."),
    "format": (str, "NAME", f"Where the name and the first bytes do not tell: {', '.join(FORMAT_NAMES.split('|'))}."),
    "encoding": (str, "NAME", "The encoding of text files, where it cannot be detected."),
    "mirrored": (bool, None, "The log lists each edge in both directions: count it once."),
    "strict": (bool, None, "Refuse a doubtful reading, in place of a notice."),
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
QUESTION: Flags = {
    "method": (
        str,
        "auto|trees|sketch",
        "auto takes the fewest passes, trees always runs the paper's, and sketch is one approximate pass.",
    ),
    "sparsifier": (str, "sample|spectral", "What trees are packed in."),
    "epsilon": (float, "E", "The error that a sketch may have."),
    "core": (str, "K", "First peel vertices of weighted degree under K, until none is left."),
    "largest_component": (bool, None, "Then keep the component with the most vertices."),
    "keep_isolated": (bool, None, "Keep every id seen, with or without live edges."),
}
_SINGLE: Flags = {
    "side": (str, "FILE", "Write the smaller side's ids: text, CSV or Parquet; - is standard output."),
    "cut_edges": (str, "FILE", "Write the edges that cross the cut: text, CSV or Parquet; - is standard output."),
    "report": (str, "FILE.html", "Write a report that opens with no network."),
    "out": (str, "FILE", "Write the table: Parquet, CSV or JSON; - is standard output."),
    "clusters": (str, "FILE", "Two columns, the id and its cluster. Default: the connected components."),
    "width": (int, "CELLS", "Use a sketch of this many cells a vertex and level, even on a small graph."),
    "timeout": (float, "SECONDS", "Stop a run after this long."),
}
_ALL = READING | RUNNING | QUESTION | _SINGLE


def flag(name: str, text: str | None = None) -> Any:
    """A shared flag, for the annotation of a command's parameter. `text` replaces its help."""
    _, metavar, usual = _ALL[name]
    return typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text or usual)


def reworded(**texts: str) -> Flags:
    """Shared flags with a command's own help, for `with_flags`."""
    return {name: (*_ALL[name][:2], text) for name, text in texts.items()}


Core = Annotated[str | None, flag("core")]
LargestComponent = Annotated[bool, flag("largest_component")]
KeepIsolated = Annotated[bool, flag("keep_isolated")]
# Outputs are strings, since a Path would turn the file ./- into standard output.
Side = Annotated[str | None, flag("side")]
CutEdges = Annotated[str | None, flag("cut_edges")]
Report = Annotated[str | None, flag("report")]
Table = Annotated[str | None, flag("out")]
Clusters = Annotated[str | None, flag("clusters")]
Width = Annotated[int | None, flag("width")]


def with_flags(*groups: Flags, without: tuple[str, ...] = ()) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these flags. It receives those that were set as a dict, in its parameter `options`."""
    flags = {name: entry for group in groups for name, entry in group.items() if name not in without}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            options = {name: value for name, value in given.items() if value is not None and value is not False}
            command(options={**options, "progress": shows_progress()}, **arguments)

        parameters = [one for one in inspect.signature(command).parameters.values() if one.name != "options"]
        for name, (kind, _, text) in flags.items():
            option = flag(name, text)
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
