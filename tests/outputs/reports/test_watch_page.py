import pytest
from browsing import MEASURE, visit

from stream_mincut import refresh


@pytest.mark.parametrize("width", [1200, 360])
def test_the_page_has_the_history_and_ids_stay_text(browser, awkward_ids, tmp_path, width):
    log, path = tmp_path / "<img src=x>.csv", tmp_path / "report.html"
    first, second = ('"' + name.replace('"', '""') + '"' for name in awkward_ids[:3:2])
    text = f"src,dst,weight\n{first},{second},90\n"
    for turn in range(27):
        text += f"{second},c,1\n" * (turn != 26) + "c,d,99\n" * (turn == 0)
        log.write_text(text.replace("90", "95") if turn == 26 else text)
        refresh(log, state=tmp_path / "state", report=path if turn == 26 else None)
    page, events = visit(browser, path, width)
    assert page.inner_text("h1") == "The minimum cut is 26"
    assert page.locator("tbody tr:has-text('was rewritten')").count() == 1
    assert page.locator("tbody tr:has(span.name)").count() == 27
    assert all(area > 0 and inside for area, inside in page.eval_on_selector_all("figure", MEASURE))
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script, img, a, iframe").count() == 0 and events == [path.as_uri()]
    page.close()
