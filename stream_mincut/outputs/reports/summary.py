"""A result in a notebook. It takes the notebook's own style, and brings none that could leak into it."""

from typing import Any

from stream_mincut.outputs.reports.command import scope_of, side_names, terminals_of
from stream_mincut.outputs.reports.markup import Html, id_texts, join, notice_lines, tag
from stream_mincut.outputs.reports.over_time import time_table
from stream_mincut.outputs.reports.solver_table import solver_table, verdict
from stream_mincut.outputs.reports.trade_off import budget_table
from stream_mincut.outputs.reports.wording import confidence, count, duration, number, time_of
from stream_mincut.sizes import format_size

_IDS_SHOWN = 8
_TIMES_SHOWN = 20


def summary(result: Any) -> str:
    if hasattr(result, "solvers"):
        notes = [tag("div", f"{one.solver}: {one.note}") for one in result.solvers if one.note]
        body = join(tag("b", verdict(result)), solver_table(result), notes)
    elif hasattr(result, "runs"):
        body = budget_table(result)
    elif isinstance(result, list):
        rest = len(result) - _TIMES_SHOWN
        body = join(time_table(result[:_TIMES_SHOWN]), tag("div", f"and {rest:,} more") if rest > 0 else None)
    else:
        body = _cut(result)
    # Notebooks typeset whatever stands between two dollar signs, unless one of these classes says not to.
    return str(tag("div.tex2jax_ignore.mathjax_ignore", body, notice_lines(result)))


def _cut(result: Any) -> Html:
    when = scope_of(result, time_of(result) if hasattr(result, "time") else None)
    if result.value is None:
        return tag("b", f"No cut{when}: {result.note if terminals_of(result) else 'there are fewer than two vertices'}")
    small, side = len(result.side), side_names(result).phrase
    ids = [join(tag("code", text), " ") for text in id_texts(result.side[:_IDS_SHOWN]).values()]
    state, budget = format_size(result.peak_state_bytes), format_size(result.memory_budget_bytes)
    passes = f"{count(result.passes, 'pass', 'passes')} over {count(result.updates, 'row')}"
    lines = [
        tag("b", f"Minimum cut{when}: {number(result.value)}"),
        confidence(result),
        join(
            f"{side[0].upper()}{side[1:]} has {small:,} of {result.vertices:,} vertices: ",
            ids,
            "…" * (small > _IDS_SHOWN),
        ),
        f"{passes} in {duration(result.seconds)}, with {state} of state in a budget of {budget}. Seed {result.seed}.",
    ]
    return join(tag("div", line) for line in lines)
