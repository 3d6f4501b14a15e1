"""All minimum cuts of a surveyed graph: the search for one, with a limit and a risk that keep them all.

It must end by loading a quotient. Trees find one cut and not the others, so they can only lower the limit for that.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from sketches.core.edges import numbered
from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.doubt import Doubt
from stream_mincut.engine.run import DEAD_ID_BYTES, SUFFICIENT_BYTES, Run
from stream_mincut.errors import BudgetError, InputError
from stream_mincut.logs.model import SPELLING_FACTOR
from stream_mincut.sizes import memory_flag
from stream_mincut.solvers.cactus.disconnected import balanced_union
from stream_mincut.solvers.cactus.solver import VERTEX_BYTES
from stream_mincut.solvers.cactus.structure import Cactus
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.gate import check_cut
from stream_mincut.solvers.stream.components import find_components
from stream_mincut.solvers.stream.estimates import most_pairs
from stream_mincut.solvers.stream.exact import Route, lightest_counted
from stream_mincut.solvers.stream.incumbent import Survivors
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.recounting import recount
from stream_mincut.solvers.stream.refining import Answer, Judgement, after_round, digits_to_gain, error_to_beat, judge
from stream_mincut.solvers.stream.survey import survey
from stream_mincut.solvers.stream.surveyed import Surveyed
from stream_mincut.solvers.stream.ties import Ties

_FITTING_PAIR_BYTES, _FITTING_VERTEX_BYTES = 80, 1024  # in which a graph fits, by docs/guarantees.md


class EveryCut(NamedTuple):
    balanced: Answer  # by its smaller side
    cactus: Cactus | None  # unless the graph is disconnected
    node: Array  # of each vertex in the cactus, or else its component


def survey_for_every_cut(run: Run, keep_isolated: bool) -> Passes[Surveyed]:
    """`survey`, with a refusal that names a budget which is enough for all cuts, and not just for one."""
    try:
        return (yield from survey(run, keep_isolated, alone=True))
    except BudgetError:
        raise _refusal(run, most_pairs(run.vertices, run.log.updates or run.log.row_estimate or 2**63), "") from None


def balanced_cut(run: Run, graph: Surveyed) -> Passes[Answer]:
    """As `minimum_cut`, for one whose smaller side is the largest."""
    return (yield from every_cut(run, graph)).balanced


def every_cut(run: Run, graph: Surveyed) -> Passes[EveryCut]:
    """All minimum cuts, except with the probability that it adds to `run.chance.spent`. Uses up the graph's sample.

    Raises BudgetError if the vertices that cannot be merged have more pairs than fit.
    """
    run.live_pairs = round(len(graph.sample) / graph.sample.rate) if graph.sample.whole else None
    search, pairs = _Search(run, graph), graph.count_pairs(run.log.updates).high
    try:
        with run.ledger.hold(VERTEX_BYTES * graph.n):
            return (yield from search.find())
    except BudgetError:
        raise _refusal(run, pairs, f"The minimum cut is {search.known}. ") from None


class _Search:
    def __init__(self, run: Run, graph: Surveyed) -> None:
        self.run, self.graph = run, graph
        self.known = f"at most {run.log.weight(int(graph.degree.min()) + math.ceil(graph.doubt.most))}"  # of the value

    def find(self) -> Passes[EveryCut]:
        run, graph, components = self.run, self.graph, None
        if run.ledger.free < 0:
            raise run.too_small()
        if graph.sample.complete and not graph.connected:
            components = yield from self._components()
            graph.connected = components.n == 1
        if components is None or components.n == 1:
            found = yield from self._search(graph, np.arange(graph.n, dtype=np.int32), math.inf)
            if isinstance(found, EveryCut):
                return found._replace(balanced=found.balanced._replace(unsure=graph.unsure))
            components = found or (yield from self._components())
        if components.n == 1:
            raise InputError(
                f"{run.log.name}: the lightest cuts cannot be told from the rounding of far heavier rows, so there is "
                "no list of them. `stream-mincut solve` gives bounds on their weight."
            )
        side = balanced_union(np.bincount(components.labels))[components.labels]
        check_cut(side, 0)
        return EveryCut(Answer(side, 0, unsure=graph.unsure), None, components.labels)

    def _components(self) -> Passes[Clusters]:
        return naming_negatives(self.run.log, self.graph, find_components(self.run, self.graph))

    def _search(self, graph: Surveyed, origin: Array, earlier_error: float) -> Passes[EveryCut | Clusters | None]:
        """One round of `refining`. If a cut counts 0, it gives the components where it has met them, or None."""
        run, made = self.run, list[Ties]()

        def incumbent(doubt: Doubt, _with_margin: bool) -> Ties:
            made.append(Ties(run, doubt, origin))
            return made[0]

        with self._noting(made, graph):
            yield from naming_negatives(run.log, graph, lightest_counted(run, graph, Route(incumbent=incumbent)))
        best = made.pop()
        if best.is_zero:
            return None if run.log.rounding.rows else best.components
        judgement = judge(run.log, graph, best)
        answer = judgement.answer
        if not answer.exact:
            judgement = _with_singles(graph, best, judgement)
        if (digits := digits_to_gain(run.log, graph, judgement, earlier_error)) is not None:
            del best
            return (yield from self._search_finer(graph, origin, judgement, digits))
        if not best.value:
            return None
        if best.lacks_quotient or best.stopped_early:
            if answer.exact:
                self.known = str(run.log.weight(best.value, answer.finer))
            raise run.too_small()
        cactus, (value, side, _) = best.gather()
        doubt = Doubt(graph.doubt.most, residue=graph.doubt.residue) if graph.parent else answer.doubt
        answer = answer._replace(side=side, value=value, upper=answer.upper + value - best.value, doubt=doubt)
        return EveryCut(answer, cactus, cactus.node)

    def _search_finer(
        self, graph: Surveyed, origin: Array, judgement: Judgement, digits: int
    ) -> Passes[EveryCut | Clusters | None]:
        run, clusters = self.run, judgement.candidates.clusters
        with run.refinement():
            finer = yield from recount(run, graph, clusters, digits)
            with finer.lease:
                run.candidates.append(("counted in a finer unit", finer.n))
                error = error_to_beat(graph, judgement.doubt, digits)
                found = yield from self._search(finer, clusters.labels[origin], error)
        return found._replace(balanced=after_round(found.balanced)) if isinstance(found, EveryCut) else None

    @contextmanager
    def _noting(self, made: list[Ties], graph: Surveyed) -> Iterator[None]:
        """However a search ends, its best cut bounds the minimum."""
        try:
            yield
        finally:
            if made:
                most = self.run.log.weight(made[0].value + made[0].margin, graph.view.finer)
                self.known = f"at most {most}"


def _refusal(run: Run, pairs: int, finding: str) -> BudgetError:
    """Only a budget that loads the whole graph, of at most so many pairs, is sure to do."""
    log, budget, vertices = run.log, run.ledger.budget, run.vertices
    beside = VERTEX_BYTES * vertices + DEAD_ID_BYTES * max(0, run.ids - vertices) + SPELLING_FACTOR * log.nbytes
    usual = SUFFICIENT_BYTES * vertices + beside
    whole = _FITTING_PAIR_BYTES * pairs + _FITTING_VERTEX_BYTES * vertices + beside
    flag, needed = memory_flag(max(usual, whole, 2 * budget))
    cause = ": too many edges are left between vertices that cannot be merged" * (budget >= usual)
    hint = f" Most graphs need only {memory_flag(usual)[0]}." * (budget < usual < needed / 2)
    return BudgetError(
        f"a budget of {budget:,} bytes is too small for all minimum cuts of this log of {vertices:,} vertices{cause}. "
        f"{finding}Pass {flag}, which is enough.{hint}",
        needed,
    )


def _with_singles(graph: Surveyed, best: Ties, judgement: Judgement) -> Judgement:
    """The candidates for a finer unit must also keep the cuts around single vertices that may only tie."""
    (labels, _), weight = judgement.candidates
    for quotient, degree in best.singles:
        near = degree <= best.limit
        own = np.where(near, np.cumsum(near), 0)[quotient.labels]
        labels, weight = numbered(own * (int(labels.max()) + 1) + labels), weight + float(degree[near].sum(dtype=float))
    clusters = Clusters(labels, int(labels.max()) + 1)
    return Judgement(judgement.answer, Survivors(clusters, weight), graph.doubt.relabel(*clusters))
