"""Messages are written with the command line's flags. On their way to a Python caller, the flags become keywords.

That happens once, as they leave a public function. So a message that is built from another, or that comes from
another process, needs no care.
"""

import json
import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from stream_mincut.errors import StreamMincutError

SWITCHES = "balanced|keep-isolated|largest-component|mirrored|one-pass|spectral|strict"
WITH_VALUES = (
    "against|at|between|checkpoint|clusters|core|cut-edges|decimals|deletes|dst|encoding|end|epsilon|failure-probability|format|"
    "memory|memory-cap|method|min-size|op|out|plot|report|repeats|scheduler|seed|side|since|sparsifier|src|state|steps|threads|"
    "threshold|time|timeout|until|up-to|weight|width"
)
FORMAT_NAMES = (  # as in the registry, whose import would make the help wait for Arrow
    "parquet|arrow|orc|csv|tsv|text|edgelist|counted|jsonl|konect|metis|mtx|dimacs|adjacency|graphml|gexf|gml|pajek|"
    "graphzeppelin|iceberg|delta"
)

_QUOTED = r"""(?<!\w)b?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""  # as by repr; an apostrophe follows a letter
_COMMAND = r"`[^`]*`"
_PLACE = r"\A(?!--)(?:(?!\. ).)*?(?=: |, line )"  # the file that a message begins with
_NUMBER = r"-?(?:\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|inf|nan)"
_END = r"(?![\w/=-]|\.\w)"  # of a word, and not the middle of a path
_VALUE = "|".join(  # what is a flag's value, and not the next word of the sentence
    [
        _QUOTED,
        r"(?:(?!--|\. ).)+?(?= is (?:not known|not a (?:size|threshold|weight)|out of range|later than)"
        r"| if it is a header)",
        r"\d[\d,.]* ?(?:[KMG]i)?B",
        r"\d{4}-\d\d-\d\d(?:[T ]\d\d:[\d:.+-]*[\dZ])?",
        r"-?\d(?:[\w.+/-]*\w)?",
        FORMAT_NAMES,
        r"last|none|once|sum|sample|sketch|spectral|trees|FILE(?:\.html)?|[KT]",
    ]
)
_FLAG = rf"(?<![^\s(])--(?:(?P<switch>{SWITCHES})|(?P<name>{WITH_VALUES})(?: (?P<value>{_VALUE}){_END})?){_END}"

_keeping_flags = ContextVar("keeping_flags", default=False)
_calls: dict[object, Iterable[Any]] = {}  # the arguments of each call from Python that is under way


def with_keywords(message: str, arguments: Iterable[Any] = ()) -> str:
    """The message for a Python caller. Quoted text, shell commands and the paths among `arguments` stay as they are.

    >>> with_keywords("Pass --memory 78MiB or --largest-component, and name '--src' with --weight.")
    'Pass memory="78MiB" or largest_component=True, and name \\'--src\\' with `weight`.'
    """
    if "--" not in message:
        return message
    paths = sorted((path for path in _paths(arguments) if "--" in path), key=len, reverse=True)
    return re.sub("|".join([_PLACE, *map(re.escape, paths), _QUOTED, _COMMAND, _FLAG]), _keyword, message)


def for_caller(note: str) -> str:
    """A note that a result holds, in the words of whoever asked for it."""
    return note if _keeping_flags.get() else with_keywords(note)


@contextmanager
def keeping_flags() -> Iterator[None]:
    """For the command line, and for a process whose messages go to its parent."""
    token = _keeping_flags.set(True)
    try:
        yield
    finally:
        _keeping_flags.reset(token)


@contextmanager
def naming_keywords(arguments: Iterable[Any]) -> Iterator[None]:
    """Reword the errors and notices of one call, unless it comes from within `keeping_flags`."""
    if _keeping_flags.get():
        yield
        return
    _calls[call := object()] = arguments
    try:
        yield
    except StreamMincutError as error:
        error.args = tuple(with_keywords(one, arguments) if isinstance(one, str) else one for one in error.args)
        raise
    finally:
        del _calls[call]


def _reword_notice(record: logging.LogRecord) -> bool:
    """A notice may come from any thread of a run, so this asks `_calls` and not the context."""
    if (calls := list(_calls.values())) and "--" in (message := record.getMessage()):
        record.msg, record.args = with_keywords(message, [one for call in calls for one in call]), ()
    return True


def _paths(arguments: Iterable[Any]) -> Iterator[str]:
    for argument in arguments:
        for one in argument if isinstance(argument, list | tuple) else [argument]:
            if not isinstance(one, str | os.PathLike):
                break  # a list of rows may be long
            yield os.fsdecode(one)


def _keyword(match: re.Match[str]) -> str:
    if match["switch"]:
        return match["switch"].replace("-", "_") + "=True" + "," * match.string.startswith(" --", match.end())
    if not match["name"]:
        return match[0]
    name, value = match["name"].replace("-", "_"), match["value"]
    if value is None:
        return f"`{name}`"
    is_literal = re.fullmatch(f"{_QUOTED}|{_NUMBER}|None|True|False|[KT]", value)
    return f"{name}={value if is_literal else json.dumps(value, ensure_ascii=False)}"


logging.getLogger("stream_mincut").addFilter(_reword_notice)
