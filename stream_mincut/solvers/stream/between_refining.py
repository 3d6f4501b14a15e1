"""The minimum cut between two sets in the log's own weights, by finer units as in `refining`."""

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.solvers.stream.between import lightest_between
from stream_mincut.solvers.stream.between_planner import LOADED_PAIR_BYTES
from stream_mincut.solvers.stream.estimates import most_pairs
from stream_mincut.solvers.stream.incumbent import Incumbent
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.refining import Answer, refined
from stream_mincut.solvers.stream.surveyed import Surveyed


def promise_to_load(run: Run, pairs: int | None = None) -> None:
    """Have refusals name a budget that loads the graph, since no smaller one does on every graph.

    `pairs` is at most how many are live, if more is known of that than the log's rows.
    """
    log = run.log

    def loading_bytes(vertices: int) -> int:
        return LOADED_PAIR_BYTES * most_pairs(vertices, pairs or log.updates or log.row_estimate or 0)

    run.extra_bytes = loading_bytes


def minimum_cut_between(run: Run, graph: Surveyed, roles: Array) -> Passes[Answer]:
    """By A's side, and except with the probability that it adds to `run.chance.spent`. Uses up the graph's sample."""
    run.live_pairs = round(len(graph.sample) / graph.sample.rate) if graph.sample.whole else None

    def roles_in(own: Surveyed) -> Array:
        if own is graph or own.parent is None:
            return roles
        parent, labels = own.parent
        before, merged = roles_in(parent), np.zeros(own.n, np.int8)
        merged[labels[before != 0]] = before[before != 0]  # the clusters lie within the sides of a cut
        return merged

    def search(own: Surveyed) -> Passes[Incumbent]:
        return lightest_between(run, own, roles_in(own))

    best = yield from naming_negatives(run.log, graph, search(graph))
    return (yield from refined(run, graph, best, search))._replace(unsure=graph.unsure)
