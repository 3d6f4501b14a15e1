"""Whole reports."""

import os
import platform
from collections.abc import Iterable, Sequence
from importlib import resources
from typing import Any

import numba
import numpy
import pyarrow

from stream_mincut.errors import InputError
from stream_mincut.outputs.reports.command import Repeat, is_repeated_in_python, scope_of, terminals_of
from stream_mincut.outputs.reports.costs import candidates_section, costs_section
from stream_mincut.outputs.reports.cut_picture import sides_section
from stream_mincut.outputs.reports.markup import Html, join, notice_lines, section, tag
from stream_mincut.outputs.reports.over_time import timeline_section, weakest
from stream_mincut.outputs.reports.solver_table import peers_section, verdict
from stream_mincut.outputs.reports.trade_off import sweep_section
from stream_mincut.outputs.reports.wording import chance, confidence, count, duration, number, time_of
from stream_mincut.sizes import format_size
from stream_mincut.version import __version__

# No script runs and nothing is fetched, whatever the page holds. The empty icon stops a request for one.
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; """
    'img-src data:"><link rel="icon" href="data:,">'
)
_SAMPLED = "Only a sample of the pairs was tested for a negative net weight. stream-mincut check tests them all."

Contents = tuple[str, list[Any]]  # a headline, and what follows it


def page(result: Any, command: str | None) -> str:
    run, tools = result, {}
    if isinstance(result, Sequence) and result and all(hasattr(one, "time") for one in result):
        run, (headline, body) = result[-1], _timeline(result)
    elif hasattr(result, "solvers"):
        headline, body = _comparison(result)
        tools = result.versions
    elif hasattr(result, "runs"):
        headline, body = _sweep(result)
    elif hasattr(result, "trace") and getattr(result, "value", None) is not None and hasattr(result, "method"):
        headline, body = _solution(result)
    else:
        raise InputError("There is no report for this. Pass what min_cut, timeline, compare or sweep returned.")
    log, recorded, *_ = getattr(result, "_repeat", None) or Repeat("", "")
    reading = tag("p.note", "Read as ", run.reading, ".") if run.reading else None
    style = Html(resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8"))
    above = tag("p.note", " · ".join(filter(None, ["stream-mincut", log])))
    top = [above, tag("h1", headline), notice_lines(run), reading]
    main = tag("main", top, body, _repeat(command or recorded, run.seed, tools))
    head = tag("head", _HEAD, tag("title", " · ".join(filter(None, [headline, log]))), tag("style", style))
    return "<!doctype html>\n" + tag("html", head, tag("body", main), lang="en") + "\n"


def _facts(facts: Iterable[tuple[str, str]]) -> Html:
    return tag("dl", (tag("div", tag("dt", name), tag("dd", text)) for name, text in facts))


def _run_facts(run: Any) -> Html:
    counts = [("Vertices", number(run.vertices)), ("Rows", number(run.updates)), ("Passes", number(run.passes))]
    sizes = [("Peak state", format_size(run.peak_state_bytes)), ("Budget", format_size(run.memory_budget_bytes))]
    return _facts([*counts, ("Time", duration(run.seconds)), *sizes])


def _trust(result: Any) -> Html:
    return join(tag("p", confidence(result)), tag("p.note", _SAMPLED) if result.pairs_checked != "all" else None)


def _details(result: Any, in_python: bool, pairs: int | None = None) -> list[Html | None]:
    costs = costs_section(result, result.vertices, result.live_pairs, pairs)
    return [sides_section(result, in_python), costs, candidates_section(result.candidates)]


def _finding(scope: str, value: int | float, exact: bool = True) -> str:
    return f"The minimum cut{scope} is {'' if exact else 'about '}{number(value)}"


def _solution(result: Any) -> Contents:
    scope = scope_of(result, time_of(result) if hasattr(result, "time") else None)
    headline = _finding(scope, result.value, result.exact)
    return headline, [_trust(result), _run_facts(result), _details(result, is_repeated_in_python(result))]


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
    if any(one.pairs_checked != "all" for one in results):
        body.append(tag("p.note", _SAMPLED))
    body += [_run_facts(last), timeline_section(results)]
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
    body += [_facts((name, number(size)) for name, size in sizes.items()), peers_section(comparison)]
    details = None if result is None else _details(result, is_repeated_in_python(comparison), comparison.edges)
    return headline, [*body, details]


def _sweep(sweep: Any) -> Contents:
    facts = [("Vertices", number(sweep.vertices)), ("Rows", number(sweep.updates)), ("Method", sweep.method)]
    scope = scope_of(sweep)
    headline = "Passes and time against the budget" + f", for the minimum cut{scope}" * bool(scope)
    return headline, [_facts(facts), sweep_section(sweep)]


def _repeat(command: str | None, seed: int, tools: dict[str, str]) -> Html:
    versions = {"stream-mincut": __version__, "Python": platform.python_version()}
    versions |= {library.__name__: library.__version__ for library in (numpy, numba, pyarrow)} | tools
    machine = f"{platform.system()} on {platform.machine()}, {count(os.cpu_count() or 1, 'core')}"
    words = [part for word in (command or "").split(" ") for part in (tag("span", word), " ")]  # flags stay whole
    return section(
        "Repeat this run",
        tag("pre", words[:-1]) if command else None,
        tag("p", f"The seed is {seed}. One seed gives one answer, on any number of threads."),
        tag("p.note", ", ".join(f"{name} {version}" for name, version in versions.items()), f". {machine}."),
    )
