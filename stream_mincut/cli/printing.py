"""Results, as JSON and as short text."""

import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from stream_mincut.sizes import format_size

if TYPE_CHECKING:
    from stream_mincut.api.result import Costs, Result

_IDS_SHOWN = 8


def print_json(value: Any) -> None:
    print(json.dumps(value, default=lambda other: other.isoformat() if hasattr(other, "isoformat") else str(other)))


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        print(f"{label:<13}{text}")


def some_ids(ids: Sequence[Any]) -> str:
    """The first few. Control characters in a user's id must not reach the terminal."""
    shown = [str(one) if str(one).isprintable() else repr(one) for one in ids[:_IDS_SHOWN]]
    return ", ".join(shown + ["..."] * (len(ids) > _IDS_SHOWN))


def cost_lines(costs: "Costs") -> list[tuple[str, str]]:
    state, budget = format_size(costs.peak_state_bytes), format_size(costs.memory_budget_bytes)
    return [
        ("passes", f"{costs.passes}, over {costs.updates:,} rows"),
        ("memory", f"{state} of state in a budget of {budget}; {format_size(costs.peak_rss_bytes)} for the process"),
        ("time", f"{costs.seconds:.2f} s, with seed {costs.seed}"),
    ]


def cut_lines(result: "Result") -> list[tuple[str, str]]:
    confidence = "exact" if result.exact else "approximate"
    if result.failure_probability:
        confidence += f", with a failure probability under {result.failure_probability * 1.05:.2g}"
    small = len(result.side)
    return [
        ("minimum cut", f"{result.value} ({confidence})"),
        ("sides", f"{small:,} and {result.vertices - small:,} of {result.vertices:,} vertices"),
        ("smaller side", some_ids(result.side)),
        *edge_lines(result.cut_edge_count),
    ]


def edge_lines(count: int | None) -> list[tuple[str, str]]:
    return [] if count is None else [("cut edges", f"{count:,}")]
