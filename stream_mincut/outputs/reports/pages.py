"""Whole reports."""

from collections.abc import Sequence
from typing import Any

from stream_mincut.errors import InputError
from stream_mincut.outputs.reports.all_cuts_page import all_cuts_contents
from stream_mincut.outputs.reports.command import is_repeated_in_python, scope_of, terminals_of
from stream_mincut.outputs.reports.costs import candidates_section, costs_section
from stream_mincut.outputs.reports.cut_picture import sides_section
from stream_mincut.outputs.reports.frame import Contents, document, facts, run_facts, sampled_note
from stream_mincut.outputs.reports.markup import Html, join, tag
from stream_mincut.outputs.reports.over_time import timeline_section, weakest
from stream_mincut.outputs.reports.pieces_pages import pieces_contents
from stream_mincut.outputs.reports.solver_table import peers_section, verdict
from stream_mincut.outputs.reports.trade_off import sweep_section
from stream_mincut.outputs.reports.wording import chance, confidence, count, number, time_of


def page(result: Any, command: str | None) -> str:
    run, tools = result, {}
    if isinstance(result, Sequence) and result and all(hasattr(one, "time") for one in result):
        run, (headline, body) = result[-1], _timeline(result)
    elif hasattr(result, "solvers"):
        headline, body = _comparison(result)
        tools = result.versions
    elif hasattr(result, "sides"):
        headline, body = all_cuts_contents(result)
    elif hasattr(result, "weak_links") or hasattr(result, "clusters"):
        headline, body = pieces_contents(result)
    elif hasattr(result, "runs"):
        headline, body = _sweep(result)
    elif hasattr(result, "trace") and getattr(result, "value", None) is not None and hasattr(result, "method"):
        headline, body = _solution(result)
    else:
        raise InputError("There is no report for this. Pass a result that has the method write_report.")
    return document(result, run, (headline, body), command, tools)


def _trust(result: Any) -> Html:
    return join(tag("p", confidence(result)), sampled_note(result))


def _details(result: Any, in_python: bool, pairs: int | None = None) -> list[Html | None]:
    costs = costs_section(result, result.vertices, result.live_pairs, pairs)
    return [sides_section(result, in_python), costs, candidates_section(result.candidates)]


def _finding(scope: str, value: int | float, exact: bool = True) -> str:
    return f"The minimum cut{scope} is {'' if exact else 'about '}{number(value)}"


def _solution(result: Any) -> Contents:
    scope = scope_of(result, time_of(result) if hasattr(result, "time") else None)
    headline = _finding(scope, result.value, result.exact)
    return headline, [_trust(result), run_facts(result), _details(result, is_repeated_in_python(result))]


def _timeline(results: Sequence[Any]) -> Contents:
    last, lightest = max(results, key=lambda one: one.updates), weakest(results)
    risk = sum(one.failure_probability for one in results)
    trust = (
        f"The chance that any is not the minimum is at most {chance(risk)}."
        if risk
        else "Every value is exact and certain."
    )
    lacking = "both terminals" if terminals_of(results) else "two vertices"
    body: list[Any] = [tag("p", f"No time has {lacking}, so none has a cut.")]
    if lightest is not None:
        body = [tag("p", f"The lightest is {number(lightest.value)}, at {time_of(lightest)}. {trust}")]
    body += [sampled_note(*results), run_facts(last), timeline_section(results)]
    if lightest is not None:
        body.append(sides_section(lightest, is_repeated_in_python(results), f" at {time_of(lightest)}"))
    body.append(costs_section(last, last.vertices, last.live_pairs))
    if lightest is not None:
        body.append(candidates_section(lightest.candidates, f" at {time_of(lightest)}"))
    return f"The minimum cut{scope_of(results)}{',' * bool(scope_of(results))} at {count(len(results), 'time')}", body


def _comparison(comparison: Any) -> Contents:
    result, tone = comparison.result, {True: "good", False: "bad", None: ""}[comparison.agree]
    scope = scope_of(comparison)
    headline = "No answer" if comparison.value is None else _finding(scope, comparison.value)
    if comparison.agree is False:
        headline = "The solvers disagree" + f" on the minimum cut{scope}" * bool(scope)
    elif result is not None and not result.exact and comparison.agree is None:
        headline = _finding(scope, result.value, exact=False)
    body: list[Any] = [tag(f"p.{tone}", tag("b", verdict(comparison)))]
    if result is not None and comparison.solvers[0].agrees is not False:
        body.append(_trust(result))
    sizes = {"Vertices": comparison.vertices, "Live pairs": comparison.edges, "Rows": comparison.updates}
    body += [facts((name, number(size)) for name, size in sizes.items()), peers_section(comparison)]
    details = None if result is None else _details(result, is_repeated_in_python(comparison), comparison.edges)
    return headline, [*body, details]


def _sweep(sweep: Any) -> Contents:
    named = [("Vertices", number(sweep.vertices)), ("Rows", number(sweep.updates)), ("Method", sweep.method)]
    scope = scope_of(sweep)
    headline = "Passes and time against the budget" + f", for the minimum cut{scope}" * bool(scope)
    return headline, [facts(named), sweep_section(sweep)]
