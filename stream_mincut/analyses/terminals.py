"""The two sets of vertices that a cut must part, from the user's ids to the vertices of a graph."""

import hashlib
from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.focus import Focus, TooFewVertices
from stream_mincut.analyses.weighing import Side, known_keys
from stream_mincut.errors import InputError
from stream_mincut.logs import Log
from stream_mincut.logs.columns import shown
from stream_mincut.solvers.stream.surveyed import Surveyed


class MissingTerminal(TooFewVertices):
    """The log names a terminal, but the graph lacks it."""


class Terminals(NamedTuple):
    a: Side
    b: Side

    def digest(self) -> str:
        """For a checkpoint, whose passes depend on both sets and on their order."""
        return hashlib.sha256(ascii([sorted(set(map(str, one.ids))) for one in self]).encode()).hexdigest()

    def keys_among(self, log: Log, seen: Array) -> "TerminalKeys":
        """Raises InputError for an id that no row names, and for one in both sets."""
        a, b = (known_keys(log, one, seen, "terminal") for one in self)
        if len(both := np.intersect1d(a, b)):
            raise overlap(log.ids(both[:1])[0], len(both))
        return TerminalKeys(log, a, b)


def overlap(first: object, count: int) -> InputError:
    more = f", and so are {count - 1:,} more" if count > 1 else ""
    return InputError(
        f"The id {shown(str(first))} is on both sides of --between{more}. No cut parts an id from itself."
    )


class TerminalKeys(NamedTuple):
    log: Log
    a: Array
    b: Array

    def roles(self, graph: Surveyed) -> Array:
        """1 on A, −1 on B and 0 elsewhere."""
        return np.isin(graph.keys, self.a).astype(np.int8) - np.isin(graph.keys, self.b)

    def require_live(self, graph: Surveyed, each: bool = True) -> None:
        """Raise MissingTerminal unless the graph has `each` terminal, or else one of both sets."""
        way_out = "Choose another, or pass --keep-isolated to count it as a vertex with no edges."
        finding = "has no edge that can be told from the rounding at" if graph.unsure else "has no live edge at"
        self._require(graph, each, finding, way_out)

    def require_kept(self, graph: Surveyed, focus: Focus, each: bool = True) -> None:
        """The same, once the graph has been narrowed."""
        flags = [f"--core {focus.spelled}"] * bool(focus.core) + ["--largest-component"] * focus.largest_component
        way_out = "Choose another, or ask about more of the graph."
        self._require(graph, each, "has lost", way_out, f" to {' and '.join(flags)}")

    def _require(self, graph: Surveyed, each: bool, finding: str, way_out: str, to: str = "") -> None:
        for keys in self.a, self.b:
            missing = keys[~np.isin(keys, graph.keys)]
            if len(missing) >= (1 if each else len(keys)):
                more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
                named = f"the terminal {shown(str(self.log.ids(missing[:1])[0]))}{more}"
                raise MissingTerminal(self.log.name, f"{finding} {named}{to}", way_out)
