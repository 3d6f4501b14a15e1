"""Clusters that serve many times in a row, as those of `watch` serve many refreshes.

One pass sums a contraction's changes in each of the next intervals, so a row is counted once, not once for each time.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sketches.core.edges import PAIR_BYTES
from sketches.core.kernels import Array
from stream_mincut.analyses.focus import Focus
from stream_mincut.analyses.timeline.by_time import ByInterval
from stream_mincut.analyses.watching.proved import proved_cut
from stream_mincut.engine.accumulator import Accumulator, Passes
from stream_mincut.engine.accumulators.tallies import table_bytes
from stream_mincut.engine.run import Run
from stream_mincut.engine.view import View
from stream_mincut.solvers.stream.estimates import most_pairs
from stream_mincut.solvers.stream.lasting import sizing
from stream_mincut.solvers.stream.lasting.choosing import Proposal, finer_proposal, proposals
from stream_mincut.solvers.stream.lasting.contraction import Contraction, counter_type
from stream_mincut.solvers.stream.lasting.proving import Unproved
from stream_mincut.solvers.stream.refining import Answer
from stream_mincut.solvers.stream.surveyed import Surveyed

_FREE_TRIES, _TIMES_A_TRY = 2, 4  # new clusters cost a pass, which times on their own would share between about four
_MOST_PROPOSALS = 2  # for one time
_LEAST_TIMES = 3  # that a pass must have room for
_GROWTH = 2  # of the quotient's pairs within one interval, for which its table has room


class Carried:
    """`cut_at` must be called for each time in turn, until `drop`."""

    def __init__(self, run: Run, keys: Array, view: View, focus: Focus) -> None:
        self._run, self._keys, self._view, self._focus = run, keys, view, focus
        self._contraction: Contraction | None = None  # at the time `_tick`
        self._tick: int | None = None
        self._ahead: list[Sequence[Accumulator]] = []  # the filled counters of the next intervals
        self._capacity = self._tries = self._proved = 0
        self._lease = run.ledger.hold(0)

    @property
    def pays(self) -> bool:
        return self._tries < _FREE_TRIES + self._proved / _TIMES_A_TRY

    def drop(self) -> None:
        self._contraction, self._tick, self._ahead = None, None, []
        self._charge()

    def _charge(self) -> None:
        counted = sum(one.nbytes for counters in self._ahead for one in counters)
        self._lease.resize(counted + (self._contraction.nbytes if self._contraction else 0))

    def cut_at(
        self, run: Run, ticks: list[int], graph_now: Callable[[], Passes[Surveyed]], greatest_degree: int
    ) -> Passes[tuple[Surveyed, Answer] | None]:
        """The cut at the first of the ticks, on a fork of the run. None if no clusters prove it."""
        risk, graph = run.chance.allot(1 / 2), (yield from graph_now())
        with graph.lease:
            needed, dtype = sizing.proof_bytes(graph.n, len(graph.sample)), counter_type(greatest_degree, False)

            def attempt() -> Passes[tuple[Surveyed, Answer] | None]:
                if not (yield from self._advance(ticks, dtype, needed)) or graph.n < 2:
                    return None
                run.ledger.budget = run.ledger.held + self._run.ledger.free
                return (yield from self._prove(run, (yield from graph_now()) if self._focus.narrows else graph, risk))

            most = min(sizing.quick_pairs(graph.n), sizing.exact_pairs(self._run.ledger.budget))
            if self._contraction is not None and not self._ahead and graph.n >= 2 and needed <= run.ledger.free:
                self._halve(run, graph, most, risk / 8)
            if self._contraction is not None and (found := (yield from attempt())) is not None:
                return found
            self.drop()
            tries = self._tries
            can_try = self.pays and graph.n >= 2 and needed + sizing.BUCKETS_BYTES * graph.n <= self._run.ledger.free
            found_ones = proposals(run, graph, most, risk / 8) if can_try else iter(())
            for _, proposal in zip(range(_MOST_PROPOSALS), found_ones, strict=False):
                self._tries += 1
                self._adopt(proposal, graph, most)
                if (found := (yield from attempt())) is not None:
                    return found
                self.drop()
            self._tries = max(self._tries, tries + 1)
            return None

    def _halve(self, run: Run, graph: Surveyed, most: int, risk: float) -> None:
        """When a pass is due in any case. Clear halves are proved several times as fast as the cluster around them."""
        assert self._contraction is not None
        with run.ledger.hold(self._contraction.copied_bytes):
            clusters = self._contraction.keep(np.isin(self._keys, graph.keys, assume_unique=True)).clusters
        if (finer := finer_proposal(run, graph, clusters, most, risk)) is not None:
            self._adopt(finer, graph, most)

    def _adopt(self, proposal: Proposal, graph: Surveyed, most: int) -> None:
        """The next pass counts all rows up to its times for these clusters."""
        self.drop()
        clusters = proposal.among(len(self._keys), np.searchsorted(self._keys, graph.keys))
        self._contraction = Contraction.blank(clusters)
        pairs = most if graph.n < len(self._keys) else min(most, _GROWTH * proposal.pairs + graph.n)
        self._capacity = sizing.table_capacity(most_pairs(clusters.n, pairs), most)
        self._charge()

    def _advance(self, ticks: list[int], dtype: Any, needed: int) -> Passes[bool]:
        """Bring the contraction to the first tick. False if there is no room for that, beside the `needed` bytes."""
        run, contraction = self._run, self._contraction
        assert contraction is not None
        if not self._ahead:
            room = 2 * table_bytes(self._capacity) + sizing.BUCKETS_BYTES * self._view.n
            plans = contraction.counters(self._view, self._keys, dtype, self._capacity, run.chance.seed(), room)
            free = run.ledger.free - needed - 2 * PAIR_BYTES * self._capacity
            if (count := min(len(ticks), free // sum(one.nbytes for one in plans))) < min(len(ticks), _LEAST_TIMES):
                return False
            ends = np.array([*[self._tick] * (self._tick is not None), *ticks[:count]], np.int64)
            by_time = [ByInterval(plan.view or self._view, ends, [plan] * count) for plan in plans]
            yield by_time
            self._ahead = list(zip(*(one.parts for one in by_time), strict=True))
            del by_time
            self._charge()
        with run.ledger.hold(2 * PAIR_BYTES * self._capacity):
            fits, self._tick = contraction.add_counted(self._ahead.pop(0)), ticks[0]
        self._charge()
        return fits and contraction.pairs <= sizing.exact_pairs(run.ledger.budget)

    def _prove(self, run: Run, graph: Surveyed, risk: float) -> Passes[tuple[Surveyed, Answer] | None]:
        assert self._contraction is not None
        run.reach("surveyed", graph.n)
        try:
            with run.ledger.hold(self._contraction.copied_bytes):
                contraction = self._contraction.keep(np.isin(self._keys, graph.keys, assume_unique=True))
                cut = yield from proved_cut(run, graph, contraction, self._focus, risk)
        except Unproved:
            return None
        finally:
            if self._focus.narrows:
                graph.lease.release()
        self._proved += 1
        return graph, cut
