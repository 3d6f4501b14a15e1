"""What the public functions return. Attributes are the keys of the JSON output."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from sketches.core.kernels import Array
from stream_mincut.analyses.cut_edges import CutEdges, Edge, EdgesWanted
from stream_mincut.api.docstrings import documented
from stream_mincut.engine.executor import Pass
from stream_mincut.logs import Log
from stream_mincut.notices import notice
from stream_mincut.outputs.reports import Reported
from stream_mincut.outputs.tables import in_order
from stream_mincut.solvers.gate import smaller
from stream_mincut.solvers.stream.refining import Answer


@documented
@dataclass(kw_only=True)
class Costs:
    """How a run read its log, and what it took.

    Attributes
    ----------
    $costs
    """

    reading: str = field(default="", repr=False)
    notices: list[str] = field(default_factory=list)
    updates: int
    passes: int
    trace: list[Pass] = field(repr=False)
    memory_budget_bytes: int
    peak_state_bytes: int
    peak_rss_bytes: int
    seed: int
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        """The answer's own fields and then the costs, as plain values. Fields that do not apply are left out."""
        names = [one.name for one in fields(self) if not one.name.startswith("_")]
        shared = len(fields(Costs))
        values = {name: getattr(self, name) for name in names[shared:] + names[:shared]}
        values["trace"] = [asdict(one) for one in self.trace]
        return {name: value for name, value in values.items() if value is not None}


@documented
@dataclass(kw_only=True)
class Result(Costs, Reported):
    """A minimum cut: its weight, and the ids on its smaller side, or on A's side of a cut between A and B.

    `to_dict()` gives the command line's JSON, and `write_report(path)` writes an HTML page.

    Attributes
    ----------
    $cut $costs
    """

    value: int | float
    side: list[Any] = field(repr=False)
    exact: bool
    lower_bound: int | float | None = None
    upper_bound: int | float | None = None
    failure_probability: float
    vertices: int
    pairs_checked: str
    method: str
    candidates: list[tuple[str, int]] = field(default_factory=list, repr=False)
    live_pairs: int | None = None
    cut_edge_count: int | None = None
    cut_edges: list[Edge] | None = field(default=None, repr=False)
    _heaviest_cut_edges: list[Edge] = field(default_factory=list, repr=False)  # as `cut_edges`, the heaviest first
    _edges_at_hand: int | None = field(default=None, repr=False)  # how many cross, where that cost nothing to learn


def edge_fields(edges: CutEdges | None, wanted: EdgesWanted) -> dict[str, Any]:
    """The fields on a cut's edges. The public ones depend on the question alone, and not on what fitted in memory."""
    if edges is None:
        return {}
    count = "cut_edge_count" if wanted.any else "_edges_at_hand"
    return {count: edges.total, "cut_edges": edges.listed, "_heaviest_cut_edges": edges.heaviest}


def value_fields(log: Log, cut: Answer) -> dict[str, Any]:
    """`value` and `exact`, and the bounds where rounding leaves it short of exact. A notice then says why."""
    fields: dict[str, Any] = {"value": log.weight(cut.value, cut.finer), "exact": cut.exact and not cut.unsure}
    if fields["exact"]:
        return fields
    cause = "The weights are too far apart for that, or rows far heavier than the cut cancel each other across it."
    cause = cause if log.refinable else "A finer count needs another pass: save the log to a file, and pass the file."
    if cut.unsure:
        notice(f"{log.name}: rounding may have decided which vertices count, so the answer is not exact. {cause}")
        return fields
    notice(f"{log.name}: rounding may have moved the value by more than 1e-9 of itself, so it is not exact. {cause}")
    return fields | {"lower_bound": log.weight(cut.lower, cut.finer), "upper_bound": log.weight(cut.upper, cut.finer)}


def smaller_side(log: Log, keys: Array, side: Array) -> list[Any]:
    """The ids on the side with fewer vertices, in order if they have one."""
    return side_ids(log, keys[smaller(side)])


def side_ids(log: Log, keys: Array) -> list[Any]:
    """In order, if they have one."""
    return in_order(log.ids(keys))
