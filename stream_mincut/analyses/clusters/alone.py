"""Pieces that are too dense to load: each is a graph of its own for the streaming solver, and they share its passes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.clusters import planning
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Chance, Run
from stream_mincut.engine.sample import Sample
from stream_mincut.engine.scheduler import in_turns
from stream_mincut.errors import BudgetError
from stream_mincut.solvers.stream.survey import resurvey
from stream_mincut.solvers.stream.surveyed import Surveyed

Question = Callable[[Run, Surveyed, Array], Passes[None]]  # with the piece's graph, and its vertices in the whole


def ask_each(run: Run, graph: Surveyed, piece: Array, pairs: dict[int, int], question: Question) -> Passes[None]:
    """`piece` is by vertex, and `pairs` has about how many each piece has that is to be asked about.

    They share a quarter of the risk that is left.
    """
    if not pairs:
        return
    sizes, deferred = np.bincount(piece[piece >= 0]), list[int]()
    shared = replace(run, chance=Chance(run.chance.seed(), run.chance.allot(1 / 4) / len(pairs)))

    def ask(number: int, own: Run) -> Passes[None]:
        members, labels = np.flatnonzero(piece == number), np.full(graph.n, -1, np.int32)
        labels[members], n = np.arange(len(members)), len(members)
        keys, view, doubt = graph.keys[members], graph.view.relabel(labels, n), graph.doubt.relabel(labels, n)
        parent = graph.parent and (graph, labels)
        alone = Surveyed(keys, view, graph.degree[members], Sample.nothing(n), own.ledger.hold(0), doubt, parent)
        del labels, view, doubt
        yield from resurvey(own, alone, max(n, pairs[number]))
        yield from question(own, alone, members)
        run.chance.spend(own.chance.spent)

    def try_in_share(number: int, own: Run) -> Passes[None]:
        try:
            yield from ask(number, own)
        except BudgetError:
            deferred.append(number)

    numbers = sorted(pairs, key=lambda number: -sizes[number])
    claim = max(1, min(run.ledger.free, planning.own_bytes(int(sizes[numbers[0]]), graph.view.nbytes)))
    yield from in_turns(shared, (partial(try_in_share, number) for number in numbers), claim=claim)
    for number in deferred:
        fork = shared.fork(run.ledger.free)
        try:
            yield from ask(number, fork)
        except BudgetError:
            raise run.too_small() from None
        fork.ledger.charge(-fork.ledger.held)
