"""Results as pages that open with no network. They take results by their attributes, and load on first use."""

import os
from typing import Any

from stream_mincut.outputs.reports.command import Repeat, repeating
from stream_mincut.outputs.reports.wording import EDGES_SHOWN

__all__ = ["EDGES_SHOWN", "Repeat", "Reported", "repeating", "report_html", "summary_html", "write_report"]


def report_html(result: Any, command: str | None = None) -> str:
    """The page for a result. `command` replaces the recorded one."""
    from stream_mincut.outputs.reports.pages import page

    return page(result, command)


def write_report(path: str | os.PathLike[str], result: Any, command: str | None = None) -> None:
    """Write `report_html` to a file, whole or not at all."""
    from stream_mincut.outputs.paths import open_output

    page = report_html(result, command)
    with open_output(path) as file:
        file.write(page.encode())


def summary_html(result: Any) -> str:
    """A few lines for a notebook."""
    from stream_mincut.outputs.reports.summary import summary

    return summary(result)


class Reported:
    """A result that shows itself in a notebook, and can write its report."""

    _repeat: Repeat | None = None

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """One HTML file that opens with no network."""
        write_report(path, self)

    def _repr_html_(self) -> str:
        return summary_html(self)
