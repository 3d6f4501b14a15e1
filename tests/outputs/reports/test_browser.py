from dataclasses import replace
from itertools import pairwise

import pytest
from browsing import MEASURE, visit

from stream_mincut import compare, min_cut, sweep, timeline
from stream_mincut.engine.executor import Pass
from stream_mincut.outputs.reports import summary_html, write_report

FIGURES = {"solve": 5, "long trace": 5, "timeline": 8, "compare": 7, "sweep": 3}


@pytest.fixture(scope="module")
def results(browser, awkward_log):
    solved = min_cut(awkward_log, heaviest_cut_edges=12)
    trace = [Pass("count", 0.1 * k, 1000 * k) for k in range(1, 41)]
    return {
        "solve": solved,
        "long trace": replace(solved, trace=trace, passes=40, candidates=[("merged", 60 - k) for k in range(40)]),
        "timeline": timeline(awkward_log, steps=9),
        "compare": compare(awkward_log, against="igraph", report=awkward_log.with_name("compared.html")),
        "sweep": sweep(awkward_log, memory=[100, "1MiB"]),
    }


@pytest.mark.parametrize("width", [1200, 360])
@pytest.mark.parametrize("kind", FIGURES)
def test_a_report_draws_itself_with_no_request_and_no_error(browser, results, awkward_ids, tmp_path, kind, width):
    path = tmp_path / "report.html"
    write_report(path, results[kind], command="stream-mincut solve '<i>.csv'")
    page, events = visit(browser, path, width)
    measures = page.eval_on_selector_all("figure", MEASURE)
    assert len(measures) == FIGURES[kind]
    assert all(area > 0 and inside for area, inside in measures)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script, img, a, iframe, pre i").count() == 0
    assert page.text_content("pre") == "stream-mincut solve '<i>.csv'"
    if kind in ("solve", "compare"):
        assert page.inner_text("h1") == "The minimum cut is 45"
        titles = page.eval_on_selector_all(".cut .id", "names => names.map(name => name.title)")
        assert sorted(titles) == sorted(awkward_ids)
        assert page.locator(".cut line.edge").count() == 9
    assert events == [path.as_uri()]
    page.close()


@pytest.mark.parametrize("width", [1200, 960, 560, 360])
def test_long_ids_fit_and_differ_and_every_edge_has_a_label_of_its_own(browser, tmp_path, width):
    left = [f"https://example.org/department/{k}/people/staff/directory/index.html" for k in range(3)]
    right = [f"arn:aws:iam::123456789012:role/service-role/production-worker-{k}" for k in range(4)]
    rows = [(side[k], side[k - 1], 10**6) for side in (left, right) for k in range(len(side))]
    rows += [(u, v, 1001 + 4 * i + j) for i, u in enumerate(left) for j, v in enumerate(right)]
    min_cut(rows, report=tmp_path / "report.html")
    page, _ = visit(browser, tmp_path / "report.html", width)
    assert len(set(page.locator(".cut .id").all_inner_texts())) == 7
    assert page.eval_on_selector_all(".cut .id", "names => names.every(one => one.scrollWidth <= one.clientWidth)")
    labels = page.locator(".cut text.weight")
    assert sorted(labels.all_text_contents()) == [f"{weight:,}" for weight in range(1001, 1013)]
    boxes = sorted((label.bounding_box() for label in labels.all()), key=lambda box: box["y"])
    assert all(upper["y"] + upper["height"] <= lower["y"] for upper, lower in pairwise(boxes))
    page.close()


def test_a_notebook_summary_shows_ids_as_text(browser, results, tmp_path):
    path = tmp_path / "notebook.html"
    path.write_text('<meta charset="utf-8">' + "".join(map(summary_html, results.values())), encoding="utf-8")
    page, events = visit(browser, path, 800)
    assert page.locator(".tex2jax_ignore").first.locator("code").all_inner_texts() == results["solve"].side
    assert page.locator("script, img, style").count() == 0 and events == [path.as_uri()]
    assert "Both solvers agree" in page.inner_text("body")
