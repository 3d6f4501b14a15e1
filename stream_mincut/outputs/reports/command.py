"""The command that repeats a run."""

import os
import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from stream_mincut.logs.sources.files import public_name
from stream_mincut.outputs.reports.shortening import shortened
from stream_mincut.outputs.reports.wording import moment

# Options that change no answer or may hold a secret, and values that go without saying.
_LEFT_OUT = ("progress", "storage_options", "scheduler", "checkpoint")
_SWITCHES = ("balanced", "mirrored", "strict", "largest_component", "keep_isolated")
_DEFAULTS = {"repeats": "sum", "method": "auto", "sparsifier": "sample"}
_IDS_REPEATED = 50  # of a set in a Python call
_ID_COLUMNS = 40  # of a terminal in a headline


class Terminal(NamedTuple):
    """One side of `between`, as it was given."""

    ids: Sequence[Any]  # the first few
    size: int
    file: str | None

    @classmethod
    def of(cls, ids: Sequence[Any], file: str | None) -> "Terminal":
        return cls(ids[:_IDS_REPEATED], len(ids), file)

    @property
    def word(self) -> str | None:
        """On the command line, where a set needs a file."""
        if self.file is not None:
            return f"@{self.file}"
        return "@" * str(self.ids[0]).startswith("@") + str(self.ids[0]) if self.size == 1 else None

    def __repr__(self) -> str:
        """In Python."""
        if self.file is not None:
            return f"Path({self.file!r})"
        listed = ", ".join([*map(repr, self.ids), *["..."] * (self.size > len(self.ids))])
        return listed if self.size == 1 else f"[{listed}]"


class SideNames(NamedTuple):
    own: str  # the title of the side that a result lists
    other: str
    phrase: str  # the first, within a sentence


class Repeat(NamedTuple):
    log: str  # its name, or nothing if it is no file
    command: str
    part: str = ""  # of the graph that the question is about, such as "the 5-core"
    since: Any = None
    until: Any = None
    at_one_time: bool = False  # edges end, so the graph is that of a moment and not a sum
    between: str = ""  # the terminals, such as "a and a set of 5 ids"


def is_repeated_in_python(result: Any) -> bool:
    """Whether its report shows a Python call, so that hints should name keywords and not flags."""
    repeat = getattr(result, "_repeat", None)
    return repeat is not None and not repeat.log


def terminals_of(result: Any) -> str:
    """Empty unless the result is about a cut between two."""
    repeat = getattr(result, "_repeat", None)
    return "" if repeat is None else repeat.between


def side_names(result: Any) -> SideNames:
    if terminals_of(result):
        return SideNames("A's side", "B's side", "A's side")
    return SideNames("Smaller side", "Larger side", "the smaller side")


def repeating(name: str, source: Any, options: Mapping[str, Any]) -> Repeat:
    """A shell command for files, and otherwise a Python call. URLs lose their passwords and queries.

    >>> repeating("solve", "my log.csv", {"core": 5, "mirrored": True, "since": None, "seed": 7}).command
    "stream-mincut solve 'my log.csv' --core 5 --mirrored --seed 7"
    """
    given: dict[str, Any] = {
        option: True if option in _SWITCHES else value
        for option, value in options.items()
        if (value if option in _SWITCHES else value is not None)
        and not (option in _LEFT_OUT or str(value) == _DEFAULTS.get(option))
    }
    terminals = given.get("between", ())
    scope = _part(given), given.get("since"), given.get("until"), "end" in given, _named(terminals)
    items = source if isinstance(source, list | tuple) else [source]
    in_files = items and all(isinstance(item, str | os.PathLike) for item in items)
    if not in_files or any(one.word is None for one in terminals):
        arguments = ", ".join(["log", *(f"{option}={value!r}" for option, value in given.items())])
        return Repeat("", f"stream_mincut.{'min_cut' if name == 'solve' else name}({arguments})", *scope)
    paths = [public_name(os.fspath(item)) for item in items]
    words = ["stream-mincut", name, *("./" + path if path.startswith("-") and path != "-" else path for path in paths)]
    for option, value in given.items():
        flag = "--" + option.replace("_", "-")
        if option == "between":
            words += [flag, *(one.word for one in value)]
            continue
        for one in value if isinstance(value, Collection) and not isinstance(value, str) else [value]:
            words += [flag] if option in _SWITCHES else [flag, str(one).lower() if isinstance(one, bool) else str(one)]
    first = "standard input" if paths[0] == "-" else paths[0]
    return Repeat(first if len(paths) == 1 else f"{first} and {len(paths) - 1:,} more", shlex.join(words), *scope)


def _named(terminals: Sequence[Terminal]) -> str:
    labels = shortened((one.ids[0] for one in terminals), _ID_COLUMNS)
    return " and ".join(labels[one.ids[0]] if one.size == 1 else f"a set of {one.size:,} ids" for one in terminals)


def _part(given: Mapping[str, Any]) -> str:
    core = f"the {given['core']}-core" if str(given.get("core", "")).strip("0.") else ""
    if "largest_component" in given:
        return f"the largest component of {core}" if core else "the largest component"
    return core


def scope_of(result: Any, time: str | None = None) -> str:
    """What a result is about, to follow the words "minimum cut". It ends at `time`, if that is given.

    It is empty for the whole graph of the whole log.
    """
    _, _, part, since, until, at_one_time, between = getattr(result, "_repeat", None) or Repeat("", "")
    last = until if time is None else time
    if at_one_time and last is None and not isinstance(result, list):
        last = "the latest start"
    words = {
        "between": between or None,
        "in" if between else "of": part or None,
        "from": since,
        "at" if at_one_time else "up to": last,
    }
    return "".join(f" {word} {moment(value)}" for word, value in words.items() if value is not None)
