"""The report of all minimum cuts, and their few lines in a notebook."""

from typing import Any

import numpy as np

from stream_mincut.outputs.reports.cactus_picture import cactus_section
from stream_mincut.outputs.reports.charts import Bar, bars
from stream_mincut.outputs.reports.command import is_repeated_in_python, scope_of
from stream_mincut.outputs.reports.costs import candidates_section, costs_section
from stream_mincut.outputs.reports.frame import Contents, run_facts, sampled_note
from stream_mincut.outputs.reports.markup import Html, folded, id_texts, join, notice_lines, section, tag
from stream_mincut.outputs.reports.wording import chance, confidence, count, duration, number

_IDS_LISTED, _IDS_SHOWN = 500, 8
_COMPONENTS_SHOWN = 12


def all_cuts_contents(cuts: Any) -> Contents:
    return _finding(cuts), [
        tag("p", _trust(cuts)),
        sampled_note(cuts),
        run_facts(cuts),
        _components_section(cuts) if cuts.count is None else cactus_section(cuts._cactus),
        _balanced_section(cuts),
        costs_section(cuts, cuts.vertices, cuts.live_pairs),
        candidates_section(cuts.candidates),
    ]


def summary(cuts: Any) -> str:
    ids = [join(tag("code", text), " ") for text in id_texts(cuts.side[:_IDS_SHOWN]).values()]
    lines = [
        tag("b", _finding(cuts)),
        _trust(cuts),
        join(_balance(cuts), " The smaller has ", ids, "…" * (len(cuts.side) > _IDS_SHOWN)),
        f"{count(cuts.passes, 'pass', 'passes')} in {duration(cuts.seconds)}. Seed {cuts.seed}.",
    ]
    return str(tag("div.tex2jax_ignore.mathjax_ignore", (tag("div", line) for line in lines), notice_lines(cuts)))


def _finding(cuts: Any) -> str:
    if cuts.count is None:
        return f"The graph{scope_of(cuts)} has {cuts.components:,} components"
    weight = f"{'weighs' if cuts.count == 1 else 'weigh'} {'about ' * (not cuts.exact)}{number(cuts.value)}"
    return f"The {count(cuts.count, 'minimum cut') if cuts.count > 1 else 'one minimum cut'}{scope_of(cuts)} {weight}"


def _trust(cuts: Any) -> str:
    if cuts.exact and cuts.failure_probability:
        risk = chance(cuts.failure_probability)
        return f"Exact: every cut is real, and the chance that a minimum cut is missing is at most {risk}."
    return confidence(cuts)


def _balance(cuts: Any) -> str:
    return f"The most balanced cut has sides of {len(cuts.side):,} and {cuts.vertices - len(cuts.side):,} vertices."


def _balanced_section(cuts: Any) -> Html:
    texts = id_texts(cuts.side[:_IDS_LISTED])
    rest = "The result's side holds" if is_repeated_in_python(cuts) else "--side FILE writes"
    more = tag("p.note", f"The first {_IDS_LISTED}. {rest} them all.") if len(cuts.side) > _IDS_LISTED else None
    ids = folded("The ids on the smaller side", tag("p.ids", (tag("code", text) for text in texts.values())), more)
    return section("The most balanced cut", tag("p", _balance(cuts)), ids)


def _components_section(cuts: Any) -> Html:
    sizes = np.sort(np.bincount(cuts._cactus.node))[::-1]
    shown = [Bar(f"Component {k}", [size], f"{size:,}") for k, size in enumerate(sizes[:_COMPONENTS_SHOWN].tolist(), 1)]
    if rest := int(sizes[_COMPONENTS_SHOWN:].sum()):
        shown.append(Bar(f"{len(sizes) - _COMPONENTS_SHOWN:,} more", [rest], f"{rest:,}", "plain"))
    hint = "largest_component=True" if is_repeated_in_python(cuts) else "--largest-component"
    note = f"The graph is disconnected, so every union of components is a cut of weight 0. Try {hint}."
    return section("The components", bars("Vertices in each component", shown), tag("p.note", note))
