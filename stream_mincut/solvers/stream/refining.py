"""From the minimum cut of the counted weights to that of the log's own, where rounding could tell them apart.

The search keeps a margin of twice the doubt, so a true minimum cut is among those that it leaves. They lie in a small
quotient, whose weight fits a much finer unit. That is counted and searched in turn, until the error is small enough.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.doubt import EXACT, TOLERANCE, Doubt
from stream_mincut.engine.run import Run
from stream_mincut.logs.model import Log
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.gate import smaller
from stream_mincut.solvers.stream.exact import Route, lightest_counted
from stream_mincut.solvers.stream.incumbent import Incumbent, Survivors
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.recounting import finer_digits, recount
from stream_mincut.solvers.stream.survey import resurvey
from stream_mincut.solvers.stream.surveyed import Surveyed

_TOLERANCE = TOLERANCE / 2  # once for the cuts that a round leaves behind, and once for the last round's error
_LEAST_GAIN = 8  # a round that divides the error by less is the last

Search = Callable[[Surveyed], Passes[Incumbent]]  # of a quotient in a finer unit, whose `parent` says what it merges


class Answer(NamedTuple):
    """A side, and its weight as counted with `finer` more places than the log's own."""

    side: Array
    value: int
    finer: int = 0
    lower: int = 0  # if it is not `exact`, the true minimum cut is at least this
    upper: int = 0  # and the side truly weighs at most this
    exact: bool = True
    doubt: Doubt = EXACT  # of the pairs that cross, where they were counted again
    unsure: bool = False  # rounding may have decided which vertices the graph has, so there are no bounds either

    def smaller(self) -> "Answer":
        return self._replace(side=smaller(self.side))


def minimum_cut(run: Run, graph: Surveyed, route: Route | None = None) -> Passes[Answer]:
    """A minimum cut, except with the probability that it adds to `run.chance.spent`. Uses up the graph's sample."""
    route = route or Route()
    run.live_pairs = round(len(graph.sample) / graph.sample.rate) if graph.sample.whole else None
    best = yield from naming_negatives(run.log, graph, lightest_counted(run, graph, route))
    if route.trees_only:
        best.survivors = Survivors(Clusters.singletons(graph.n), math.inf)
        if not judge(run.log, graph, best).answer.exact and run.log.refinable:  # the trees kept no margin
            with run.refinement():
                yield from resurvey(run, graph, run.log.updates)
                best = yield from naming_negatives(run.log, graph, lightest_counted(run, graph, Route()))
    return (yield from refined(run, graph, best))._replace(unsure=graph.unsure)


def weight_of_side(run: Run, graph: Surveyed, side: Array, value: int) -> Passes[Answer]:
    """From the counted weight of a given cut to its true one."""
    best = Incumbent(graph.doubt)
    yield from naming_negatives(run.log, graph, _offered(best, value, side))
    best.survivors = Survivors(Clusters(side.astype(np.int32), 2), 0.0)
    return (yield from refined(run, graph, best))._replace(side=side, unsure=graph.unsure)


def _offered(best: Incumbent, value: int, side: Array) -> Passes[None]:
    best.offer(value, side)
    yield from ()


def refined(
    run: Run, graph: Surveyed, best: Incumbent, search: Search | None = None, earlier_error: float = math.inf
) -> Passes[Answer]:
    """From the lightest count to the answer. By default each round searches for the lightest of all cuts."""
    answer, (clusters, _), doubt = judgement = judge(run.log, graph, best)
    if (digits := digits_to_gain(run.log, graph, judgement, earlier_error)) is None:
        return answer
    with run.refinement():
        finer = yield from recount(run, graph, clusters, digits)
        with finer.lease:
            run.candidates.append(("counted in a finer unit", finer.n))
            searching = search(finer) if search else lightest_counted(run, finer, Route())
            counted = yield from naming_negatives(run.log, finer, searching)
            found = yield from refined(run, finer, counted, search, error_to_beat(graph, doubt, digits))
    return after_round(found._replace(side=found.side[clusters.labels]))


def digits_to_gain(log: Log, graph: Surveyed, judgement: "Judgement", earlier_error: float) -> int | None:
    """How many more places the next round counts its candidates with. None if there is to be none."""
    answer, (clusters, weight), doubt = judgement
    if answer.exact or not log.refinable or _LEAST_GAIN * doubt.error > earlier_error:
        return None
    digits = finer_digits(weight, doubt, clusters.n, log.updates)
    is_the_same = clusters.n == graph.n and (not digits or 2 * doubt.floor > doubt.error)  # rows, and so their error
    return None if is_the_same else digits


def error_to_beat(graph: Surveyed, doubt: Doubt, digits: int) -> float:
    """The `earlier_error` of the next round."""
    return doubt.error * 10.0 ** min(digits, 300) if graph.parent else math.inf


def after_round(found: Answer) -> Answer:
    """The lower bound allows for the cuts that the round left behind."""
    return found._replace(lower=math.floor(found.lower * (1 - _TOLERANCE)))


class Judgement(NamedTuple):
    answer: Answer
    candidates: Survivors  # a quotient that has a true minimum cut, or one as good within the tolerance
    doubt: Doubt  # of that quotient


def judge(log: Log, graph: Surveyed, best: Incumbent) -> Judgement:
    value, side, doubt = best.value, best.side, graph.doubt
    crossing = Doubt(doubt.of_side(side), residue=doubt.residue) if graph.parent else EXACT
    if best.is_zero or not doubt.most:
        answer = Answer(side, value, graph.view.finer, value, value, doubt=crossing)
        return Judgement(answer, Survivors(Clusters.singletons(0), 0.0), doubt)
    assert best.survivors is not None
    tolerance = (_TOLERANCE * log.fractional - doubt.relative) * value
    (clusters, weight), own_doubt = best.survivors, doubt.of_side(side)
    clusters, weight = clusters.split(side), weight + value
    for quotient, degree in best.singles:
        rivals = degree - quotient.doubt.at(quotient.n) < value + own_doubt - tolerance
        own = np.where(rivals, np.cumsum(rivals), 0)[quotient.labels]
        labels = np.unique(own * clusters.n + clusters.labels, return_inverse=True)[1].astype(np.int32)
        clusters, weight = Clusters(labels, int(labels.max()) + 1), weight + float(degree[rivals].sum(dtype=float))
    doubt = doubt.relabel(*clusters)
    error = math.ceil(doubt.error + doubt.relative * value)
    known = value > own_doubt and not best.stopped_early  # that this is the least count, and more than residue
    lower, exact = max(0, value - error) * known, known and doubt.error <= tolerance
    answer = Answer(side, value, graph.view.finer, lower, value + error, exact, crossing)
    return Judgement(answer, Survivors(clusters, weight), doubt)
