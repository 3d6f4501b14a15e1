"""The reports of `hierarchy`, `per-cluster` and `split`, in a browser."""

from itertools import combinations

import numpy as np
import pytest
from browsing import MEASURE, visit

from stream_mincut import hierarchy, min_cut_per_cluster, split

BOXES = "all => all.map(one => one.getBoundingClientRect()).map(box => [box.x, box.y, box.width])"


def check_page(browser, path, width):
    page, events = visit(browser, path, width)
    assert all(area > 0 and inside for area, inside in page.eval_on_selector_all("figure", MEASURE))
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script, img, iframe, a:not([href^='#link-'])").count() == 0 and events == [path.as_uri()]
    return page


@pytest.mark.parametrize("width", [1200, 360])
def test_the_icicle_has_bars_as_wide_as_their_pieces_and_leads_to_the_edges(browser, awkward_ids, tmp_path, width):
    left, right = [*awkward_ids[:3], *range(5)], [*awkward_ids[3:], 5]
    edges = [(a, b, 3) for side in (left, right) for a, b in combinations(side, 2)]
    edges += [(left[k], right[k], k + 1) for k in range(3)] + [(0, f"leaf {k}", 1) for k in range(4)]
    hierarchy(edges, report=(path := tmp_path / "report.html"))
    page = check_page(browser, path, width)
    assert page.inner_text("h1") == "The hierarchy has 1 weak link between parts of 2 or more vertices"
    boxes = np.array(page.eval_on_selector_all(".icicle rect", BOXES))
    assert 16 * boxes[:, 2] / boxes[0, 2] == pytest.approx([16, 12, 8, 4, 8], abs=0.15)
    assert page.locator(".icicle text.y").all_text_contents() == ["1", "6", "9", "21"]
    assert boxes[3, 0] == pytest.approx(boxes[2, 0] + boxes[2, 2], abs=2) and boxes[2, 1] == boxes[3, 1]
    page.click(".icicle a")
    assert page.inner_text(".link:target h3") == "1. At 6, parts of 8 and 4 vertices come apart"
    cells = page.locator(".link td").all_text_contents()
    assert cells == [str(cell) for k in (2, 1, 0) for cell in (left[k], right[k], k + 1)]
    page.close()


def test_thousands_of_levels_and_pieces_make_a_small_page(browser, tmp_path):
    rng = np.random.default_rng(0)
    found = hierarchy(
        (np.arange(20_000), np.arange(1, 20_001), rng.integers(1, 10**6, 20_000)), report=tmp_path / "a.html"
    )
    page = check_page(browser, tmp_path / "a.html", 360)
    assert len(found.pieces) > 10_000 and (tmp_path / "a.html").stat().st_size < 400_000
    assert page.locator(".icicle text.y").count() <= 28 and page.locator(".link").count() == 20
    page.close()


@pytest.mark.parametrize("heaviest", [3, 10**6, np.inf])
@pytest.mark.parametrize("ask", [min_cut_per_cluster, split])
def test_clusters_lie_above_or_under_the_threshold(browser, awkward_ids, tmp_path, ask, heaviest):
    sizes, weights = [4, 30, 200, 6], [heaviest, 1, 1, 0]
    edges = [(f"{k}.{x}", f"{k}.{x + 1}", weights[k]) for k, size in enumerate(sizes) for x in range(size - 1)]
    given = {f"{k}.{x}": awkward_ids[k] for k, size in enumerate(sizes) for x in range(size)}
    ask(edges, clusters=given, threshold="log10", keep_isolated=True, report=(path := tmp_path / "report.html"))
    page = check_page(browser, path, 360)
    good, poor = (page.eval_on_selector_all(f"g.series{k} circle", BOXES) for k in (0, 1))
    assert (len(good), len(poor)) == (1, 3) and all(good[0][0] < x and good[0][1] < y for x, y, _ in poor)
    assert page.locator("g.guide polyline").count() == 1 and "threshold: log10" in page.inner_text("main")
    assert set(awkward_ids[1:4]) <= set(page.locator("td > code").all_text_contents())
    assert "clusters=clusters" in page.text_content("pre")
    assert ask is split or page.inner_text("h1") == "3 of 4 clusters are poorly connected"
    page.close()


def test_a_notebook_summary_gives_the_finding(awkward_log):
    assert "At 45, parts of 3 and 3 vertices come apart" in hierarchy(awkward_log)._repr_html_()
    assert "2 pieces are well connected, by the threshold 45" in split(awkward_log, 45)._repr_html_()
