"""What the public functions return. Attributes are the keys of the JSON output."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from stream_mincut.passes.executor import Pass
from stream_mincut.reports import Reported

Edge = tuple[Any, Any, int | float]  # two ids and a weight


@dataclass(kw_only=True)
class Costs:
    """What a run took."""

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


@dataclass(kw_only=True)
class Result(Costs, Reported):
    """A minimum cut: its weight, and the ids on its smaller side."""

    value: int | float
    side: list[Any] = field(repr=False)
    exact: bool
    failure_probability: float
    vertices: int
    pairs_checked: str
    method: str
    candidates: list[tuple[str, int]] = field(default_factory=list, repr=False)  # the vertices left, step by step
    live_pairs: int | None = None  # exact if all pairs were checked, and otherwise estimated from the sample
    cut_edge_count: int | None = None  # known if any cut edges were asked for
    cut_edges: list[Edge] | None = field(default=None, repr=False)  # each with its end on `side` first
    _heaviest_cut_edges: list[Edge] = field(default_factory=list, repr=False)  # likewise, the heaviest first
