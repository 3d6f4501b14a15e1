"""What every report has around its findings."""

import os
import platform
from collections.abc import Iterable
from importlib import resources
from typing import Any

import numba
import numpy
import pyarrow

from stream_mincut.outputs.reports.command import Repeat
from stream_mincut.outputs.reports.markup import Html, notice_lines, section, tag
from stream_mincut.outputs.reports.wording import count, duration, number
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


def document(result: Any, run: Any, contents: Contents, command: str | None, tools: dict[str, str]) -> str:
    """`run` is the result, or the part of it that has the reading and the seed."""
    headline, body = contents
    log, recorded, *_ = getattr(result, "_repeat", None) or Repeat("", "")
    reading = tag("p.note", "Read as ", run.reading, ".") if run.reading else None
    style = Html(resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8"))
    above = tag("p.note", " · ".join(filter(None, ["stream-mincut", log])))
    top = [above, tag("h1", headline), notice_lines(run), reading]
    main = tag("main", top, body, _repeat(command or recorded, run.seed, tools))
    head = tag("head", _HEAD, tag("title", " · ".join(filter(None, [headline, log]))), tag("style", style))
    return "<!doctype html>\n" + tag("html", head, tag("body", main), lang="en") + "\n"


def sampled_note(*results: Any) -> Html | None:
    return tag("p.note", _SAMPLED) if any(one.pairs_checked != "all" for one in results) else None


def facts(named: Iterable[tuple[str, str]]) -> Html:
    return tag("dl", (tag("div", tag("dt", name), tag("dd", text)) for name, text in named))


def run_facts(run: Any) -> Html:
    counts = [("Vertices", number(run.vertices)), ("Rows", number(run.updates)), ("Passes", number(run.passes))]
    sizes = [("Peak state", format_size(run.peak_state_bytes)), ("Budget", format_size(run.memory_budget_bytes))]
    return facts([*counts, ("Time", duration(run.seconds)), *sizes])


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
