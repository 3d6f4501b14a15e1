"""The minimum cut between two sets in the log's own weights, by finer units as in `refining`."""

import math

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.solvers.stream.between import lightest_between
from stream_mincut.solvers.stream.between_planner import LOADED_PAIR_BYTES
from stream_mincut.solvers.stream.estimates import most_pairs
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.recounting import finer_digits, recount
from stream_mincut.solvers.stream.refining import _LEAST_GAIN, _TOLERANCE, Answer, _judge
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
    return (yield from _refined(run, graph, roles))._replace(unsure=graph.unsure)


def _refined(run: Run, graph: Surveyed, roles: Array, earlier_error: float = math.inf) -> Passes[Answer]:
    best = yield from naming_negatives(run.log, graph, lightest_between(run, graph, roles))
    answer, (clusters, weight), doubt = _judge(run.log, graph, best)
    if answer.exact or not run.log.refinable or _LEAST_GAIN * doubt.error > earlier_error:
        return answer
    digits = finer_digits(weight, doubt, clusters.n, run.log.updates)
    if clusters.n == graph.n and (not digits or 2 * doubt.floor > doubt.error):  # the same rows, with the same error
        return answer
    merged_roles = np.zeros(clusters.n, np.int8)
    merged_roles[clusters.labels[roles != 0]] = roles[roles != 0]  # the clusters lie within the sides of a cut
    with run.refinement():
        finer = yield from recount(run, graph, clusters, digits)
        with finer.lease:
            run.candidates.append(("counted in a finer unit", finer.n))
            error = doubt.error * 10.0 ** min(digits, 300) if graph.parent else math.inf
            found = yield from _refined(run, finer, merged_roles, error)
    return found._replace(side=found.side[clusters.labels], lower=math.floor(found.lower * (1 - _TOLERANCE)))
