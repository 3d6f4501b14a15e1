"""The reports of `per-cluster`, `split` and `hierarchy`, and their few lines in a notebook."""

from typing import Any

from stream_mincut.outputs.reports.cluster_cuts import cuts_section
from stream_mincut.outputs.reports.command import is_repeated_in_python, scope_of
from stream_mincut.outputs.reports.costs import costs_section
from stream_mincut.outputs.reports.frame import Contents, run_facts, sampled_note
from stream_mincut.outputs.reports.icicle import icicle
from stream_mincut.outputs.reports.markup import Html, id_texts, notice_lines, section, some_ids, table, tag
from stream_mincut.outputs.reports.wording import chance, count, duration, number, some_sizes

_LINKS_SHOWN, _PIECES_SHOWN = 20, 15


def pieces_contents(result: Any) -> Contents:
    if hasattr(result, "weak_links"):
        sections = _hierarchy_sections(result)
    elif hasattr(result, "origins"):
        given = cuts_section(result._before or [], result._threshold, "The given clusters")
        sections = [given, _pieces_section(result)]
    else:
        sections = [cuts_section(result.clusters, result._threshold, "The clusters")]
    top = [tag("p", _trust(result)), sampled_note(result), run_facts(result)]
    return _finding(result), [*top, *sections, costs_section(result, result.vertices, result.live_pairs)]


def summary(result: Any) -> str:
    passes = f"{count(result.passes, 'pass', 'passes')} in {duration(result.seconds)}. Seed {result.seed}."
    lines = [
        tag("b", _finding(result)),
        *map(_link_title, getattr(result, "weak_links", [])[:5]),
        _trust(result),
        passes,
    ]
    return str(tag("div.tex2jax_ignore.mathjax_ignore", (tag("div", line) for line in lines), notice_lines(result)))


def _finding(result: Any) -> str:
    scope = scope_of(result)
    if hasattr(result, "weak_links"):
        links = count(len(result.weak_links), "weak link") if result.weak_links else "no weak link"
        return f"The hierarchy{scope} has {links} between parts of {result.min_size:,} or more vertices"
    if hasattr(result, "origins"):
        pieces, verb = count(len(result.clusters), "piece"), "is" if len(result.clusters) == 1 else "are"
        return f"{pieces}{scope} {verb} well connected, by the threshold {result.threshold}"
    poor = len(result.poorly_connected)
    return (
        f"{poor:,} of {count(len(result.clusters), 'cluster')}{scope} {'is' if poor == 1 else 'are'} poorly connected"
    )


def _trust(result: Any) -> str:
    if not result.exact:
        return "Not exact: rounding may have moved some cuts."
    if result.failure_probability:
        return f"Exact: the chance that a light cut was missed is at most {chance(result.failure_probability)}."
    return "Exact and certain: the answer rests on no random step."


def _hierarchy_sections(found: Any) -> list[Html | None]:
    shown = found.weak_links[:_LINKS_SHOWN]
    note = (
        "Each row shows the largest pieces whose minimum cut is at least the number on its left. A bar's width is its "
        "vertices, and it lies under the piece that holds it. A weak link falls into large parts in the next row."
    )
    picture = icicle(found, {link.piece: place for place, link in enumerate(shown, 1)})
    rest = "The result's weak_links has" if is_repeated_in_python(found) else "--json lists"
    more = f"These are the lightest {len(shown)}. {rest} them all." if len(found.weak_links) > len(shown) else None
    links = [_link(place, link, found.pieces[link.piece]) for place, link in enumerate(shown, 1)]
    return [
        section("The hierarchy", picture, tag("p.note", note)),
        section("The weak links", links, more and tag("p.note", more)) if shown else None,
    ]


def _link_title(link: Any) -> str:
    return f"At {number(link.value)}, parts of {some_sizes(link.parts)} vertices come apart"


def _link(place: int, link: Any, piece: Any) -> Html:
    names = id_texts(end for edge in link.edges for end in edge[:2])
    rows = [(tag("code", names[u]), tag("code", names[v]), number(weight)) for u, v, weight in link.edges]
    rest, text = piece.vertices - sum(link.parts), f"They lie in a piece of {piece.vertices:,}. "
    if link.edge_count:
        text += f"{count(link.edge_count, 'edge joins', 'edges join')} them"
        text += f", and these are the heaviest {len(rows)}." if link.edge_count > len(rows) else "."
    else:
        text += f"They meet only through its other {count(rest, 'vertex', 'vertices')}." * bool(link.value and rest)
        text += "No path joins them." * (not link.value)
    edges = table(["In the larger part", "In the smaller part", "Weight"], rows, "llr") if rows else None
    return tag("div.link", tag("h3", f"{place}. {_link_title(link)}"), tag("p.note", text), edges, id=f"link-{place}")


def _pieces_section(result: Any) -> Html:
    kept = sum(map(len, result.clusters))
    text = (
        f"Of {count(result.given, 'given cluster')}, {result.untouched:,} needed no cut. The pieces hold "
        f"{count(kept, 'vertex', 'vertices')}, and {result.dropped:,} fell into pieces of under {result.min_size:,}."
    )
    names = id_texts(result.origins[:_PIECES_SHOWN])
    rows = [
        (place, number(len(ids)), tag("code", names[origin]), some_ids(ids))
        for place, (ids, origin) in enumerate(zip(result.clusters[:_PIECES_SHOWN], result.origins, strict=False))
    ]
    more = tag("p.note", f"These are the largest {len(rows)}.") if len(result.clusters) > len(rows) else None
    pieces = table(["Piece", "Vertices", "From cluster", "Its ids"], rows, "rrll") if rows else None
    return section("The pieces", tag("p", text), pieces, more)
