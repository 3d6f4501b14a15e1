"""The passes that make a lasting state, and those that add new rows to one."""

import numpy as np

from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Accumulator, Passes
from stream_mincut.engine.accumulators.doubt import DoubtTable
from stream_mincut.engine.accumulators.first_sample import FirstSample
from stream_mincut.engine.accumulators.tallies import PairTally, pairs_in
from stream_mincut.engine.ledger import Lease
from stream_mincut.engine.pair_lists import fold, sort_slabs
from stream_mincut.engine.run import Run
from stream_mincut.engine.view import View
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.dictionary import Dictionary
from stream_mincut.solvers.stream.estimates import bracket_pairs, most_pairs
from stream_mincut.solvers.stream.lasting import sizing
from stream_mincut.solvers.stream.lasting.contraction import Contraction, counter_type
from stream_mincut.solvers.stream.lasting.standing import Standing
from stream_mincut.solvers.stream.survey import by_fingerprint

_KEPT_ROW_BYTES = 24  # at most
_NUMBERING_BYTES = 96  # a key: the new arrays by vertex, the fingerprints and their order


class Overflow(Exception):
    """The pairs that a pass was to add did not fit their table, so the state no longer stands for the log."""


class Keeper:
    """A state, and its charge in the ledger of a run."""

    def __init__(self, run: Run, standing: Standing) -> None:
        self.run, self.standing = run, standing
        run.fit_budget(standing.n)
        self.lease: Lease = run.ledger.hold(standing.nbytes)

    @property
    def room(self) -> int:
        return self.run.ledger.budget - self.run.log.nbytes

    def charge(self) -> None:
        self.lease.resize(self.standing.nbytes)

    def survey(self) -> Passes[bool]:
        """Fill an empty state from the whole log: one pass, and a second if the graph proves to fit after all.

        False if no band of the sample could be read, so that it lacks pairs and no rows can be added to it.
        """
        run, log, standing, dictionary = self.run, self.run.log, self.standing, Dictionary(self.run)
        doubts = [dictionary.doubt_table()] if log.rounding.rows else []
        room, tally = planner.sample_room(dictionary.room), None
        kept = planner.rows_to_keep(
            log.row_count, log.row_estimate, dictionary.likely, room, False, run.budget_is_default
        )
        if not kept or log.row_count is None:
            bands = planner.plan_bands(dictionary.expected, log.row_estimate, room - _KEPT_ROW_BYTES * kept)
            rates = {sizing.rate_of(min(sizing.rung_of(rate), sizing.RUNGS - 1)) for rate in bands.rates[1:]}
            tally = PairTally(None, "sample", standing.seed, bands.capacity, (0, *sorted(rates)))
        first = FirstSample(kept, dictionary.wide, tally)
        yield from self._count_degrees(dictionary, first, doubts)
        if first.kept_every_row:
            standing.pairs = self._folded(first)
        else:
            with run.ledger.hold(first.reading_bytes + _NUMBERING_BYTES * standing.n):
                sample = by_fingerprint(first.tally, standing.keys)
                del first, tally
                standing.rung = sizing.rung_of(sample.rate * (1 + 1e-12))
                if standing.rung == sizing.RUNGS:  # not even the first band could be read
                    standing.rung -= 1
                    return False
                pairs = bracket_pairs(sample, log.updates).high
                standing.add_to_sample(fold(sample.pairs))
                del sample
            self.charge()
            if not standing.is_whole and pairs <= sizing.whole_pairs(standing.n, self.room):
                yield from self._load(pairs)
        standing.drawn = len(standing.pairs.u)
        self.charge()
        return True

    def _count_degrees(self, dictionary: Dictionary, rows: FirstSample, doubts: list[DoubtTable]) -> Passes[None]:
        run, standing = self.run, self.standing
        keys, degree = yield from dictionary.fill([rows, *doubts])
        rounding, declared = run.log.rounding, run.log.declared_keys
        by_vertex = doubts.pop().by_vertex(rounding) if doubts else None if rounding.rows else np.zeros(len(keys))
        with run.ledger.hold(rows.nbytes + self.lease.nbytes + _NUMBERING_BYTES * (standing.n + len(keys))):
            standing.add_degrees(keys, degree, by_vertex)
            if declared is not None:
                nothing = np.zeros(len(declared), np.int64)
                standing.add_degrees(np.sort(np.array(declared, np.int64)), nothing, nothing)
        run.ids = run.vertices = standing.n
        run.fit_budget(int(np.count_nonzero(standing.degree)))
        self.charge()

    def _folded(self, rows: FirstSample) -> Edges:
        view = View(self.standing.keys)
        with self.run.ledger.hold(view.nbytes):
            return sort_slabs(rows.take_slabs(), view, self.run.threads, self.run.ledger, folded=True)

    def _load(self, pairs: int) -> Passes[None]:
        """Put the whole graph in the sample's place, unless its table overflows."""
        tally = PairTally(View(self.standing.keys), "load the graph", self.run.chance.seed(), pairs)
        yield [tally]
        with self.run.ledger.hold(tally.nbytes + PAIR_BYTES * pairs):
            found, whole = tally.take()
            if whole:
                self.standing.pairs, self.standing.rung = fold(found), 0

    def add_rows(self) -> Passes[None]:
        """Add the rows of a log that holds only new ones: in one pass if they fit, and otherwise in two."""
        run, log, standing, dictionary = self.run, self.run.log, self.standing, Dictionary(self.run)
        doubts = [dictionary.doubt_table()] if log.rounding.rows else []
        room = planner.sample_room(dictionary.room) - standing.pairs.nbytes - _NUMBERING_BYTES * standing.n
        kept = sizing.new_rows_to_keep(log.row_count, log.row_estimate, room)
        rows = FirstSample(kept, dictionary.wide, None, "keep the new rows")
        yield from self._count_degrees(dictionary, rows, doubts)
        if not rows.kept_every_row:
            return (yield from self._add_by_tallies(rows.count))
        change = self._folded(rows)
        with run.ledger.hold(3 * change.nbytes + standing.pairs.nbytes):
            standing.add_to_sample(change)
            if standing.contraction is not None:
                standing.contraction.add(standing.keys, change)
        self.charge()

    def _add_by_tallies(self, rows: int) -> Passes[None]:
        run, standing, view = self.run, self.standing, View(self.standing.keys)
        contraction, beside, rate = standing.contraction, [], sizing.rate_of(standing.rung)
        if contraction is not None:
            capacity = sizing.table_capacity(rows, sizing.exact_pairs(self.room))
            beside = self._counters(view, contraction, np.uint64, capacity)
        free = run.ledger.free - sum(one.nbytes for one in beside) - standing.pairs.nbytes - view.nbytes
        capacity = sizing.table_capacity(rate * most_pairs(standing.n, rows), pairs_in(max(0, free) * 2 // 3))
        tally = PairTally(view if standing.is_whole else None, "sample", standing.seed, capacity, (0, rate))
        yield [tally, *beside]
        held = sum(one.nbytes for one in (tally, *beside)) + view.nbytes + standing.pairs.nbytes
        with run.ledger.hold(held + 2 * PAIR_BYTES * capacity):
            if standing.is_whole:
                change, whole = tally.take()
            else:
                sample = by_fingerprint(tally, standing.keys)
                change, whole = sample.pairs, sample.whole
            if not whole:
                raise Overflow
            standing.add_to_sample(fold(change))
            if contraction is not None and not contraction.add_counted(beside):
                standing.contraction = None
        self.charge()

    def _counters(self, view: View, contraction: Contraction, dtype: type, capacity: int) -> list[Accumulator]:
        run = self.run
        return contraction.counters(view, self.standing.keys, dtype, capacity, run.chance.seed(), run.ledger.free // 2)

    def contract(self, blank: Contraction, expected: int, whole: Edges | None) -> Passes[bool]:
        """Count the log for new clusters: in one pass, or from its `whole` graph. False if the pairs are too many."""
        run, standing, most = self.run, self.standing, sizing.exact_pairs(self.room)
        standing.contraction = blank
        self.charge()
        if whole is not None:
            with run.ledger.hold(2 * whole.nbytes):
                blank.add(standing.keys, whole)
            fits = blank.pairs <= most
        else:
            dtype = counter_type(max(0, int(standing.degree.max())), bool(run.log.rounding.rows))
            counters = self._counters(View(standing.keys), blank, dtype, sizing.table_capacity(expected, most))
            yield counters
            with run.ledger.hold(sum(one.nbytes for one in counters) + 2 * PAIR_BYTES * expected):
                fits = blank.add_counted(counters) and blank.pairs <= most
        standing.contraction = blank if fits else None
        self.charge()
        return fits

    def forget(self, kept: Array) -> None:
        with self.run.ledger.hold(0 if kept.all() else self.lease.nbytes):
            self.standing.keep(kept)
        self.charge()
