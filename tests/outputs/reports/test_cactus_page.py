"""The report of all minimum cuts, in a browser."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from browsing import MEASURE, visit
from tied_graphs import cycle, ring_of_cliques, tied_edges

from stream_mincut import all_min_cuts
from stream_mincut.outputs.reports.cactus_outline import outline, places


def check_page(browser, cuts, path, width):
    cuts.write_report(path)
    page, events = visit(browser, path, width)
    assert all(area > 0 and inside for area, inside in page.eval_on_selector_all("figure", MEASURE))
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script, img, a, iframe").count() == 0 and events == [path.as_uri()]
    return page


@pytest.mark.parametrize("width", [1200, 360])
def test_nodes_are_sized_by_their_vertices_and_leaves_are_gathered(browser, awkward_ids, tmp_path, width):
    hub, *others = awkward_ids
    edges = [*cycle(awkward_ids), *((hub, f"leaf {k}", 2) for k in range(36))]
    edges += [(others[2], f"member {k}", 5) for k in range(8)]
    page = check_page(browser, all_min_cuts(edges), tmp_path / "report.html", width)
    assert page.inner_text("h1") == "The 51 minimum cuts weigh 2"
    assert page.text_content("pre").startswith("stream_mincut.all_min_cuts(log, ")
    radii = page.eval_on_selector_all(".cactus circle", "all => all.map(one => one.r.baseVal.value)")
    assert sorted(36 * (np.array(radii) / max(radii)) ** 2) == pytest.approx([1] * 5 + [9, 36], rel=0.05)
    tips = page.locator(".cactus title").all_text_contents()
    assert page.locator(".cactus line.edge").count() == 7 and any(tip.startswith("36 leaves") for tip in tips)
    assert all(any(one in tip for tip in tips) for one in awkward_ids if one != others[2])
    page.close()


def test_a_disconnected_graph_shows_its_components(browser, tmp_path):
    page = check_page(browser, all_min_cuts([(2 * k, 2 * k + 1) for k in range(40)]), tmp_path / "report.html", 360)
    assert page.inner_text("h1") == "The graph has 40 components" and "28 more" in page.inner_text("main")
    page.close()


def test_a_notebook_summary_shows_ids_as_text(browser, awkward_log, tmp_path):
    cuts, path = all_min_cuts(awkward_log), tmp_path / "notebook.html"
    path.write_text('<meta charset="utf-8">' + cuts._repr_html_(), encoding="utf-8")
    page, events = visit(browser, path, 800)
    assert page.locator("code").all_inner_texts() == cuts.side and events == [path.as_uri()]
    page.close()


SHAPES = {
    "one edge": lambda: [(0, 1, 1)],
    "long cycle": lambda: cycle(range(5000)),
    "path": lambda: [(k, k + 1, 1) for k in range(5000)],
    "clique": lambda: [(a, b, 1) for a, b in combinations(range(70), 2)],
    "ring of cliques": lambda: ring_of_cliques(90, 4),
    **{f"random {seed}": lambda seed=seed: tied_edges(np.random.default_rng(seed), 400) for seed in range(12)},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_outline_of_any_cactus_is_a_small_cactus_with_every_vertex(shape):
    cactus = all_min_cuts(SHAPES[shape]())._cactus.cactus
    marks, edges = drawn = outline(cactus)
    held = [
        node
        for mark in marks
        for top in mark.tops
        for node in range(top, cactus.end[top] if mark.is_gathered else top + 1)
    ]
    assert len(held) == len(set(held)) and set(held) >= set(cactus.node.tolist()) and len(marks) <= 120
    graph = nx.Graph([edge[:2] for edge in edges])
    assert len(graph) == len(marks) and nx.is_connected(graph)
    assert set(map(frozenset, nx.bridges(graph))) == {frozenset(edge[:2]) for edge in edges if not edge[2]}
    assert np.isfinite(places(drawn)).all()
