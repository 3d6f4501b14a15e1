"""The steps of a refresh: answer from the state as it is, or else count the log for clusters that will last."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.hashing import derive_seed
from sketches.core.kernels import Array
from stream_mincut.analyses.focus import Focus
from stream_mincut.analyses.watching.proved import can_narrow, proved_cut
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Chance, Run
from stream_mincut.logs.values.units import units_from
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.stream.estimates import count_pairs
from stream_mincut.solvers.stream.lasting import sizing
from stream_mincut.solvers.stream.lasting.choosing import proposals
from stream_mincut.solvers.stream.lasting.contraction import Contraction
from stream_mincut.solvers.stream.lasting.proving import Unproved
from stream_mincut.solvers.stream.lasting.standing import Standing
from stream_mincut.solvers.stream.lasting.updating import Keeper
from stream_mincut.solvers.stream.loading import in_three_passes
from stream_mincut.solvers.stream.negative import validate
from stream_mincut.solvers.stream.refining import Answer, minimum_cut
from stream_mincut.solvers.stream.survey import choose_vertices
from stream_mincut.solvers.stream.surveyed import Surveyed

# Shares of the risk. A refresh has at most three stages, each with fresh seeds, and one certificate serves them all.
_CERTIFICATE, _STAGE, _SOLVER = 1 / 4, 1 / 12, 1 / 2
_FRINGE = 2  # times K: a vertex of the core with less may soon leave it
_MOST_EJECTED = 16  # one vertex in this many may leave clusters that are not proved, for a second try
# A search for clusters costs a large log as much as solving it, so after a few misses it is made only now and then.
_FREE_MISSES, _TRY_EVERY, _CHEAP_ROWS = 2, 4, 1 << 22
_WORN = 0.6  # of the pairs that a sample had: with fewer, a replay draws a new one


class Found(NamedTuple):
    cut: Answer
    side: Array  # the keys on the smaller side
    vertices: int
    all_checked: bool
    standing: Standing | None  # None where no state would last


def is_worn(standing: Standing) -> bool:
    return not standing.is_whole and len(standing.pairs.u) < _WORN * standing.drawn


class Stage:
    """A state, and the log that its passes read. `names` tell the stage from all others with the same seed."""

    def __init__(self, run: Run, standing: Standing, focus: Focus, *names: int | str) -> None:
        self._run, self._standing, self._focus, self.keeper = run, standing, focus, Keeper(run, standing)
        self._risk, self._seed = run.chance.limit, derive_seed(standing.seed, *names)
        run.chance = Chance(self._seed, _STAGE * self._risk)
        run.ids = run.vertices = standing.n

    def _graph(self) -> Passes[Surveyed]:
        run = self._run
        run.candidates.clear()
        graph = self._standing.graph(run)
        yield from validate(run.log, graph)
        yield from choose_vertices(run, graph, self._focus.keep_isolated)
        run.reach("surveyed", graph.n)
        run.live_pairs = round(len(graph.sample) / graph.sample.rate)
        return graph

    def _found(self, graph: Surveyed, cut: Answer) -> Found:
        self._forget_dead_ids()
        return Found(cut, graph.keys[cut.side], graph.n, self._standing.is_whole, self._standing)

    def _forget_dead_ids(self) -> None:
        """Only after their pairs have been looked at, since a degree of 0 may hide a negative one."""
        log = self._run.log
        if not (self._focus.keep_isolated or log.rounding.rows or log.declared_keys is not None):
            self.keeper.forget(self._standing.degree != 0)

    def _fits_whole(self) -> bool:
        standing = self._standing
        return standing.is_whole and len(standing.pairs.u) <= sizing.whole_pairs(standing.n, self.keeper.room)

    def prove(self) -> Passes[Found]:
        """From the state as it is. Raises Unproved. Any pass is for rounding, or for the name of a negative pair."""
        run, standing = self._run, self._standing
        if self._fits_whole():
            graph = yield from self._graph()
            return self._found(graph, (yield from self._solve(graph)))
        if standing.is_whole:
            raise Unproved("the graph no longer fits the budget")
        if standing.contraction is None or standing.contraction.pairs > sizing.exact_pairs(self.keeper.room):
            raise Unproved("the pairs between its saved clusters no longer fit the budget")
        self._thin(self.keeper.room)
        graph = yield from self._graph()
        with graph.lease, run.ledger.hold(standing.contraction.copied_bytes * (graph.n < standing.n)):
            contraction = standing.contraction.keep(np.isin(standing.keys, graph.keys, assume_unique=True))
            cut = yield from proved_cut(run, graph, contraction, self._focus, _CERTIFICATE * self._risk)
            del contraction
        return self._found(graph, cut)

    def _thin(self, room: int) -> None:
        if not (most := sizing.sampled_pairs(self._standing.n, room)):
            raise Unproved("the budget has no room for a state")
        with self._run.ledger.hold(self._standing.pairs.nbytes * (len(self._standing.pairs.u) > most)):
            self._standing.thin(most)
        self.keeper.charge()

    def _solve(self, graph: Surveyed) -> Passes[Answer]:
        run = self._run
        run.chance = Chance(derive_seed(self._seed, "solver"), _SOLVER * self._risk)

        def question() -> Passes[Answer]:
            yield from self._focus.narrow(run, graph)
            return (yield from minimum_cut(run, graph)).smaller()

        with graph.lease:
            return (yield from in_three_passes(run, graph, question))

    def build(self, misses: int) -> Passes[Found]:
        """Fill an empty state from the whole log, and answer. So many refreshes in a row have found none that lasts."""
        is_usable = yield from self.keeper.survey()
        is_resting = misses >= _FREE_MISSES and misses % _TRY_EVERY and self._run.log.updates > _CHEAP_ROWS
        if not is_usable or (is_resting and not self._fits_whole()):
            return (yield from self._give_up())
        return (yield from self.renew())

    def renew(self) -> Passes[Found]:
        """Keep the sample, and look for clusters that it proves. Without any, solve as `solve` does."""
        run, standing = self._run, self._standing
        if self._fits_whole():
            return (yield from self.prove())
        standing.contraction, whole = None, standing.pairs if standing.is_whole else None
        self.keeper.charge()
        room = self.keeper.room - (0 if whole is None else whole.nbytes)
        if can_narrow(run, self._focus) and sizing.sampled_pairs(standing.n, room):
            (yield from self._graph()).lease.release()
            self._forget_dead_ids()
            whole = None if whole is None else standing.pairs
            with run.ledger.hold(0 if whole is None else whole.nbytes):
                self._thin(room)
                if not standing.is_whole and (found := (yield from self._try_clusters(whole))) is not None:
                    return found
        if whole is not None:
            standing.pairs, standing.rung = whole, 0
        del whole
        return (yield from self._give_up())

    def _give_up(self) -> Passes[Found]:
        standing = self._standing
        standing.contraction = None
        self.keeper.lease.release()
        graph, all_checked = (yield from self._graph()), standing.is_whole
        standing.pairs = Edges.empty()  # the solver frees its sample when it has used it
        cut = yield from self._solve(graph)
        return Found(cut, graph.keys[cut.side], graph.n, all_checked, None)

    def _try_clusters(self, whole: Edges | None) -> Passes[Found | None]:
        run, standing = self._run, self._standing
        graph = yield from self._graph()
        with graph.lease:
            if self._focus.core:
                yield from self._focus._replace(largest_component=False).narrow(run, graph)
            for clusters, fringe, pairs in self._candidates(graph):
                for _ in range(2):
                    if not (yield from self.keeper.contract(Contraction.blank(clusters, fringe), pairs, whole)):
                        break
                    try:
                        return (yield from self.prove())
                    except Unproved as unproved:
                        at_fault, standing.contraction = unproved.keys, None
                        self.keeper.charge()
                    if at_fault is None or _MOST_EJECTED * len(at_fault) > standing.n:
                        break
                    clusters = clusters.without(np.isin(standing.keys, at_fault))
                    pairs = sizing.exact_pairs(self.keeper.room)
        return None

    def _candidates(self, graph: Surveyed) -> Iterator[tuple[Clusters, Array | None, int]]:
        """Clusters of all the state's keys, from those of the graph. With each, its fringe, and about its pairs."""
        run, standing, most = self._run, self._standing, sizing.exact_pairs(self.keeper.room)
        places, fringe, beside = np.searchsorted(standing.keys, graph.keys), None, 0
        if self._focus.core:
            fringe, beside = self._fringe(graph, places, most)
        for found in proposals(run, graph, most - beside, _STAGE * self._risk / 4) if beside < most else ():
            clusters = found.among(standing.n, places)
            pairs = most if graph.n < standing.n or beside else found.pairs
            yield clusters if fringe is None else clusters.without(fringe), fringe, pairs

    def _fringe(self, core: Surveyed, places: Array, most: int) -> tuple[Array, int]:
        """The vertices outside the core, and its weakest if there is room. Also the pairs that those will take."""
        run, sample = self._run, self._standing.sample
        for least in (_FRINGE * units_from(run.log, self._focus.core), 0):
            fringe = np.ones(self._standing.n, np.bool_)
            fringe[places] = core.degree < min(least, 2**63 - 1)
            near = sample.select(fringe[sample.pairs.u] | fringe[sample.pairs.v])
            pairs = count_pairs(near, None, run.log.updates)
            if 4 * pairs <= most:
                break
        return fringe, pairs
