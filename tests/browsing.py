"""Opening a report in a browser, and measuring its figures."""

# For each figure, the area of the box around its visible marks, and whether that lies within the page's width.
MEASURE = """figures => figures.map(figure => {
    const boxes = [...figure.querySelectorAll("rect, circle, polyline, line.edge")].map(s => s.getBoundingClientRect());
    const all = [...figure.querySelectorAll("text")].map(s => s.getBoundingClientRect()).concat(boxes);
    return [Math.max(0, ...boxes.map(b => b.width * b.height)), all.every(b => b.left >= 0 && b.right <= innerWidth)];
})"""


def visit(browser, path, width):
    """The page, and all that it complained of or asked for."""
    page, events = browser.new_page(viewport={"width": width, "height": 800}), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda found: events.append(str(found)))
    page.on("request", lambda request: events.append(request.url))
    page.goto(path.as_uri())
    return page, events
