"""Results, as JSON and as short text."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from stream_mincut.cli.console import console
from stream_mincut.sizes import format_size

if TYPE_CHECKING:
    from stream_mincut.api.result import Costs, Result
    from stream_mincut.api.sparsify import Sparsifier

_IDS_SHOWN, _EDGES_SHOWN = 8, 5
_ID_COLUMNS = 48
_SPARSIFIED = {
    "sketch": "from a linear sketch",
    "replay": "from exact tallies of each link of the chain",
    "tally": "from the whole graph, which fitted in memory",
}


def print_json(value: Any) -> None:
    console().say(
        json.dumps(
            _finite(value), default=lambda other: other.isoformat() if hasattr(other, "isoformat") else str(other)
        )
    )


def _finite(value: Any) -> Any:
    """JSON has no infinity, so a result's own fields spell it as text. Lists of ids are passed over."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return list(map(_finite, value))
    return "inf" if isinstance(value, float) and value == math.inf else value


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        console().say(f"{label:<13}{text}")


def print_answer(lines: Iterable[tuple[str, str]], result: Any) -> None:
    """The lines, and then the result's notices with its reading, unless they are in sight on standard error."""
    print_lines(lines)
    notices = [text for text in result.notices if not console().is_in_sight(text)]
    is_known = console().is_in_sight(result.reading) if notices else console().has_said(result.reading)
    print_lines([("reading", result.reading)] * bool(result.reading and not is_known))
    print_lines(("notice", text) for text in notices)


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], align: str, notes: Sequence[str], title: str = ""
) -> None:
    """`align` has an l or an r for each column. Each row may end in a note, and `title` stands above those."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row, note in zip([header, *rows], [title, *notes], strict=True):
        cells = zip(row, align, widths, strict=True)
        line = "  ".join(cell.rjust(width) if side == "r" else cell.ljust(width) for cell, side, width in cells)
        console().say(f"{line.replace('–', '-')}  {note}".rstrip())


def print_sparsifier(result: "Sparsifier", as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
        return
    edges = f"{result.edges:,} edges on {result.vertices:,} vertices, {_SPARSIFIED[result.method]}"
    print_answer([("sparsifier", edges), ("error", f"within 1 ± {result.epsilon:g}"), *cost_lines(result)], result)


def some_ids(ids: Sequence[Any], most: int = _IDS_SHOWN) -> str:
    labels = _labels(ids[:most])
    return ", ".join([labels[one] for one in ids[:most]] + ["..."] * (len(ids) > most))


def _labels(ids: Sequence[Any]) -> dict[Any, str]:
    """An id with a character that would not show is quoted, and a long one is cut short."""
    from stream_mincut.outputs.reports.shortening import shortened

    texts = {one: str(one) if str(one).isprintable() else repr(one) for one in ids}
    labels = shortened(texts.values(), _ID_COLUMNS)
    return {one: labels[text] for one, text in texts.items()}


def cost_lines(costs: "Costs") -> list[tuple[str, str]]:
    state, budget = format_size(costs.peak_state_bytes), format_size(costs.memory_budget_bytes)
    return [
        ("passes", f"{costs.passes}, over {costs.updates:,} rows"),
        ("memory", f"{state} of state in a budget of {budget}; {format_size(costs.peak_rss_bytes)} for the process"),
        ("time", f"{costs.seconds:.2f} s, with seed {costs.seed}"),
    ]


def cut_lines(result: "Result") -> list[tuple[str, str]]:
    from stream_mincut.outputs.reports.command import side_names, terminals_of

    between = terminals_of(result)
    return [
        ("minimum cut", f"{result.value} ({confidence(result)})"),
        *[("between", between)] * bool(between),
        sides_line(len(result.side), result.vertices),
        (side_names(result).phrase.removeprefix("the "), some_ids(result.side)),
        *edge_lines(result),
        *checking_lines(result.pairs_checked),
    ]


def confidence(result: Any) -> str:
    risk = result.failure_probability
    return exactness(result) + f", with a failure probability under {risk * 1.05:.2g}" * bool(risk)


def exactness(result: Any) -> str:
    if result.exact:
        return "exact"
    lower = getattr(result, "lower_bound", None)
    return "approximate" + ("" if lower is None else f": from {lower} to {result.upper_bound}")


def checking_lines(pairs_checked: str) -> list[tuple[str, str]]:
    text = "only a sample of the pairs, for negative weights; `stream-mincut check` tests them all"
    return [] if pairs_checked == "all" else [("checked", text)]


def sides_line(side: int, vertices: int) -> tuple[str, str]:
    return "sides", f"{side:,} and {vertices - side:,} of {vertices:,} vertices"


def edge_lines(result: Any) -> list[tuple[str, str]]:
    """How many edges cross the cut and the heaviest of them, if the run has met them."""
    count = result._edges_at_hand or result.cut_edge_count
    edges = result._heaviest_cut_edges[:_EDGES_SHOWN]
    labels = _labels([end for edge in edges for end in edge[:2]])
    width = max((len(str(weight)) for _, _, weight in edges), default=0)
    listed = [f"{weight!s:>{width}}  {labels[u]} -- {labels[v]}" for u, v, weight in edges]
    lines = [("" if place else "heaviest", text) for place, text in enumerate(listed)]
    return [] if count is None else [("cut edges", f"{count:,}"), *lines]
