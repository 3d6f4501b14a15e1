"""The survey of a graph, with the clusters that a question starts from."""

from typing import NamedTuple

import numpy as np

from stream_mincut.analyses.clusters.clustering import Assignment, Clustering
from stream_mincut.analyses.focus import Focus
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.solvers.stream.components import find_components
from stream_mincut.solvers.stream.loading import in_three_passes
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.survey import survey
from stream_mincut.solvers.stream.surveyed import Surveyed

_MATCHING_BYTES = 128  # a vertex: its id as text, a hash table of those, and the places that are found in it


class Given(NamedTuple):
    graph: Surveyed
    all_checked: bool  # every pair of the log was seen


def survey_part(run: Run, focus: Focus) -> Passes[Given]:
    graph = yield from survey(run, focus.keep_isolated, alone=True)
    all_checked = graph.sample.complete
    yield from in_three_passes(run, graph, lambda: focus.narrow(run, graph))
    run.live_pairs = round(len(graph.sample) / graph.sample.rate) if graph.sample.whole else None
    return Given(graph, all_checked)


def assign_clusters(run: Run, graph: Surveyed, clustering: Clustering | None, focus: Focus) -> Passes[Assignment]:
    """Without a clustering they are the components, numbered from the largest."""
    if clustering is not None:
        with run.ledger.hold(min(clustering.nbytes + _MATCHING_BYTES * graph.n, max(0, run.ledger.free))):
            return clustering.assign(run.log, graph.keys, focus.narrows)
    labels, count = yield from naming_negatives(run.log, graph, find_components(run, graph))
    first, rank = np.full(count, graph.n), np.empty(count, np.int32)
    np.minimum.at(first, labels, np.arange(graph.n))
    rank[np.lexsort((first, -np.bincount(labels)))] = np.arange(count)
    return Assignment(rank[labels], list(range(count)))
