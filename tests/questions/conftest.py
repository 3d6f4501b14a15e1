import importlib
from dataclasses import replace

import numpy as np
import pytest

from stream_mincut.streaming import survey


@pytest.fixture
def streamed(monkeypatch):
    """Let every survey keep only an eighth of its sample, as it would of a log that is far larger than the budget."""

    def sparse_survey(run, *arguments, **keywords):
        graph = yield from survey.survey(run, *arguments, **keywords)
        sample = graph.sample.redraw(graph.sample.rate / 8, np.inf, run.chance.rng())
        graph.sample = replace(sample)
        graph.__post_init__()
        return graph

    for name in ("api.solve",):
        monkeypatch.setattr(importlib.import_module(f"stream_mincut.{name}"), "survey", sparse_survey)
