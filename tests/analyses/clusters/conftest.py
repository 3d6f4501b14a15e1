from itertools import combinations

import numpy as np
import pytest

from stream_mincut.analyses.clusters import given, planning
from stream_mincut.solvers.stream import survey


@pytest.fixture(params=["loaded", "sampled"])
def budget(request, monkeypatch):
    """A function from the vertices to the keywords of a run. A sampled one can load only four pairs a vertex."""

    def sparse_survey(run, *arguments, **keywords):
        graph = yield from survey.survey(run, *arguments, **keywords)
        graph.sample = graph.sample.redraw(graph.sample.rate / 2, np.inf, run.chance.rng())
        graph.charge()
        return graph

    if request.param == "loaded":
        return lambda n: {}
    monkeypatch.setattr(given, "survey", sparse_survey)
    monkeypatch.setattr(planning, "PAIR_BYTES", 4096)
    return lambda n: {"memory": 4 * 4096 * n + (1 << 16)}


@pytest.fixture
def barbell(tmp_path):
    """Cliques on a1 to a5 and b1 to b5, two edges between them, and the leaf z."""
    rows = [(f"{side}{x}", f"{side}{y}") for side in "ab" for x, y in combinations(range(1, 6), 2)]
    rows += [("a1", "b1"), ("a2", "b2"), ("z", "a3")]
    path = tmp_path / "barbell.csv"
    path.write_text("src,dst\n" + "".join(f"{u},{v}\n" for u, v in rows))
    return path
