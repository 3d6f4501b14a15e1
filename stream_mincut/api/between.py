"""The argument `between`: two terminals, each an id, a collection of ids or a side file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sketches.core.atomic import FilePath
from stream_mincut.analyses.terminals import Terminals, overlap
from stream_mincut.analyses.weighing import Side
from stream_mincut.errors import InputError
from stream_mincut.outputs.paths import paths_of
from stream_mincut.outputs.reports.command import Terminal
from stream_mincut.outputs.side_files import read_ids
from stream_mincut.outputs.streams import is_dash


class Asked(NamedTuple):
    """What `between` adds to a question. By default it adds nothing."""

    terminals: Terminals | None = None
    spelled: tuple[Terminal, ...] | None = None  # for the command that repeats the run

    @property
    def files(self) -> tuple[FilePath, ...]:
        return tuple(one.file for one in self.spelled or () if one.file is not None)

    def as_flags(self) -> dict[str, str]:
        """Nothing without terminals, so that checkpoints from before they existed still match."""
        return {} if self.terminals is None else {"--between": self.terminals.digest()}


def read_between(between: Any, source: Any) -> Asked:
    if between is None:
        return Asked()
    if not isinstance(between, Sequence | np.ndarray) or isinstance(between, str | bytes) or len(between) != 2:
        raise InputError("--between takes two terminals, as in ('a', 'b'), or two lists of ids.")
    files = [os.fspath(one) if isinstance(one, os.PathLike) else None for one in between]
    if sum(map(is_dash, [*filter(None, files), *paths_of(source)])) > 1:
        raise InputError("Only one of the log and the terminals can come from standard input. Give the rest as files.")
    sides = []
    for letter, given, file in zip("AB", between, files, strict=True):
        name = f"The terminal {letter}" if file is None or is_dash(file) else file
        sides.append(Side(name, _ids_of(given, source) if file is None else read_ids(file)))
        if not sides[-1].ids:
            raise InputError(f"{name} is empty. Each side of --between has at least one id.")
    terminals = Terminals(*sides)
    try:
        in_b = set(terminals.b.ids)
        both = list(dict.fromkeys(one for one in terminals.a.ids if one in in_b))
    except TypeError:
        raise InputError("A terminal of --between holds a list. Give one id, or a flat list of ids.") from None
    if both:
        raise overlap(both[0], len(both))
    return Asked(terminals, tuple(Terminal.of(side.ids, file) for side, file in zip(sides, files, strict=True)))


def _ids_of(given: Any, source: Any) -> list[Any]:
    if hasattr(given, "to_pylist"):
        return given.to_pylist()
    if isinstance(given, np.ndarray | np.generic):
        return np.atleast_1d(given).tolist()
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or _is_vertex(given, source):
        return [given]
    return [one.item() if isinstance(one, np.generic) else one for one in given]


def _is_vertex(given: Any, source: Any) -> bool:
    """A graph of networkx may have tuples as its vertices."""
    with suppress(TypeError):
        return isinstance(nodes := getattr(source, "nodes", None), Mapping) and given in nodes
    return False
