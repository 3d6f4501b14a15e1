"""Which run a checkpoint belongs to: the log, how it is read, the question and the flags."""

import json
import os
from contextlib import suppress
from typing import Any, NamedTuple

from stream_mincut.engine.checkpoint.digests import digest
from stream_mincut.logs.model import Log

_MOST_SHOWN = 120  # characters of a flag; a longer one is kept as a digest
_MOST_SAID = 40  # and a message leaves out one longer than this
_DEFAULT = "the default"
_QUESTION = "the question"  # format 1 has the command and the values of its flags in this one entry
_LOG_DIFFERENCES = {
    "sources": "another log, or its files have changed since",
    "rows": "another log, or its rows have changed since",
    "format": "a log of another format",
    "columns": "a run that read other columns",
    "span": "a run with another --since or --until",
}
_NOT_FLAGS = ("sources", "rows", "columns", "span")  # any other entry of `Log.identity` is the flag of its name
_OPTIONAL = ("end", "deletes", "repeats")  # format 1 had none of these flags, and a log may list them only if set


class Identity(NamedTuple):
    log: dict[str, str]  # a digest of each entry of `Log.identity`
    flags: dict[str, str]  # as JSON
    stamp: str | None  # changes whenever the rows may have; None where only a replay can tell

    @classmethod
    def of(cls, log: Log, flags: dict[str, Any]) -> "Identity":
        """The entry "the question" of `flags` maps a command to its own flags, in the order of format 1."""
        identity, flags = log.identity(), dict(flags)
        ((command, asked),) = (flags.pop(_QUESTION) or {"": {}}).items()
        flags = {"the command": command, **asked, **flags, **_reading_flags(identity)}
        flags[_QUESTION] = {command: list(asked.values())}
        digests = {name: digest(value) for name, value in identity.items()}
        return cls(digests, {name: shown_flag(value) for name, value in flags.items()}, _stamp(log, identity))

    @classmethod
    def saved_in(cls, header: dict[str, Any]) -> "Identity | None":
        match header:
            case {"log": dict(log), "flags": dict(flags), "stamp": str() | None as stamp}:
                return cls(log, flags, stamp)
        return None

    def difference(self, saved: "Identity") -> str | None:
        """What the saved run was, if it was another. An entry that only one release knows refuses nothing."""
        other = [name for name, value in self.log.items() if saved.log.get(name, value) != value]
        before = self._named(saved.flags)
        for name, value in () if "sources" in other else self.flags.items():  # a flag can change the rows' checksum
            if before.get(name, value) != value:
                return other_flag(name, str(before[name]), value)
        return _LOG_DIFFERENCES.get(other[0], f"a run with another --{other[0]}") if other else None

    def _named(self, flags: dict[str, str]) -> dict[str, str]:
        """Saved flags, with those that format 1 did not name."""
        named = {f"--{name}": _DEFAULT for name in _OPTIONAL}
        with suppress(KeyError, TypeError, ValueError, AttributeError):  # a long question is kept as a digest
            ((command, values),) = json.loads(flags[_QUESTION]).items()
            named |= dict(zip(self.flags, map(shown_flag, [command, *values]), strict=False))
        return named | flags

    def has_rows_of(self, saved: "Identity") -> bool:
        """Whether it is certain, without reading the log."""
        return self.stamp is not None and (self.stamp, self.log) == (saved.stamp, saved.log)


def _reading_flags(identity: dict[str, Any]) -> dict[str, Any]:
    flags = dict.fromkeys(_OPTIONAL) | dict(zip(("since", "until"), identity["span"], strict=True))
    flags |= {name: value for name, value in identity.items() if name not in _NOT_FLAGS}
    flags |= {role: "none" for role in ("weight", "op", "time")}
    flags |= {role: f"column {place}" for role, place in identity["columns"].items() if type(place) is int}
    return {f"--{name}": None if (name, value) == ("repeats", "sum") else value for name, value in flags.items()}


def other_flag(name: str, before: str, now: str) -> str:
    if {before, now} == {"true", "false"}:
        return f"a run {'with' if before == 'true' else 'without'} {name}"
    if any(len(value) > _MOST_SAID or value.startswith("#") for value in (before, now)):
        return "another question" if name == _QUESTION else f"a run with another {name}"
    return f"a run with other options: {name} was {before}, and is {now} now"


def shown_flag(value: Any) -> str:
    with suppress(TypeError, ValueError):
        if len(text := _DEFAULT if value is None else json.dumps(value, sort_keys=True)) <= _MOST_SHOWN:
            return text
    return f"#{digest(value)}"


def _stamp(log: Log, identity: dict[str, Any]) -> str | None:
    """A file's size and time of writing can both be kept through a change, as by `cp -p`. Its ctime cannot."""
    if "rows" in identity and log.row_count is None:  # a function, of which only the first rows are known
        return None
    stamps = []
    for source in identity["sources"]:
        match source:
            case [str(), int(), ""]:  # a store that gives neither a tag nor a time
                return None
            case [str(path), int(), str()] if os.path.isabs(path) and os.path.exists(path):
                status = os.stat(path)
                stamps.append([status.st_ino, status.st_ctime_ns])
    return digest(stamps)
