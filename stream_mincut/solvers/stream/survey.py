"""The first pass: the vertices, their exact degrees, and a sample of the live pairs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Accumulator, Passes
from stream_mincut.engine.accumulators.degrees import Degrees
from stream_mincut.engine.accumulators.doubt import EXACT, Doubt, fold_rounded
from stream_mincut.engine.accumulators.first_sample import FirstSample
from stream_mincut.engine.accumulators.tallies import PairTally, fingerprints
from stream_mincut.engine.pair_lists import sort_slabs
from stream_mincut.engine.run import Run
from stream_mincut.engine.sample import Sample
from stream_mincut.engine.view import View
from stream_mincut.errors import InputError
from stream_mincut.logs.model import Log, Rows
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.dictionary import Dictionary, admit
from stream_mincut.solvers.stream.negative import validate
from stream_mincut.solvers.stream.recounting import live_vertices
from stream_mincut.solvers.stream.sampling import read_bands, sample_in_bands
from stream_mincut.solvers.stream.surveyed import Surveyed

_KEPT_ROW_BYTES = 24  # at most
_NUMBERING_BYTES = 32  # a key: itself, its degree, its fingerprint and their order
_VIEW_SHARE = 32  # of the budget: a view that dead ids have made larger is built again without them


def survey(
    run: Run,
    keep_isolated: bool = False,
    keep_rows: bool = False,
    beside: Sequence[Accumulator] = (),
    alone: bool = False,
) -> Passes[Surveyed]:
    """One pass, and more if rounding hides whether some vertex is live.

    With `keep_rows`, a log that fits is loaded even where sampling it would be faster. `beside` shares the pass.
    If the graph serves one question `alone`, it owns its sample, and a second pass keeps the rows of a log that proves
    far sparser than its head suggested.
    """
    log, ledger, dictionary = run.log, run.ledger, Dictionary(run)
    at_any_cost = keep_rows or not log.replayable

    def rows_to_keep() -> int:
        room = planner.sample_room(dictionary.room)
        will_grow = run.budget_is_default and not run.is_inherited()
        return planner.rows_to_keep(log.row_count, log.row_estimate, dictionary.likely, room, at_any_cost, will_grow)

    surely_kept = log.row_count is not None and rows_to_keep() > 0
    doubts = [dictionary.doubt_table()] if log.rounding.rows and not (surely_kept or run.is_inherited()) else []
    kept, tally = rows_to_keep(), None
    if not surely_kept:
        room = planner.sample_room(dictionary.room) - _KEPT_ROW_BYTES * kept
        tally = PairTally(
            None, "sample", run.chance.seed(), *planner.plan_bands(dictionary.expected, log.row_estimate, room)
        )
    first = FirstSample(kept, dictionary.wide, tally)
    keys, degree = yield from dictionary.fill([first, *doubts, *beside])
    by_vertex = doubts.pop().by_vertex(log.rounding) if doubts else None
    if alone and not first.kept_every_row and _is_worth_reloading(run, degree, first):
        first = FirstSample(log.updates, dictionary.wide, None, "keep the rows")
        with ledger.hold(_NUMBERING_BYTES * len(keys)):
            yield [first]
    with ledger.hold(first.reading_bytes + _NUMBERING_BYTES * len(keys)):
        view = View(keys)
        if first.kept_every_row:
            sample, doubt = _all_rows(run, first.take_slabs(), view)
        else:
            sample = by_fingerprint(first.tally, keys)
            doubt = Doubt.of_log(log.rounding, by_vertex, degree) if log.rounding.rows else EXACT
        del first, by_vertex
    graph = Surveyed(keys, view, degree, sample, ledger.hold(0), doubt, owns_sample=alone)
    del sample, view, keys, degree, doubt
    yield from validate(log, graph)
    yield from choose_vertices(run, graph, keep_isolated)
    return graph


def resurvey(run: Run, graph: Surveyed, rows: int) -> Passes[None]:
    """One pass for the degrees and a sample of a view whose vertices are known. `rows` bounds its rows."""
    degrees = Degrees(graph.view)
    graph.take_sample()
    graph.doubt = graph.doubt.for_passes(run.log.rounding)
    graph.sample = yield from sample_in_bands(run, graph.view, rows, [degrees])
    graph.degree = degrees.sums
    yield from validate(run.log, graph)


def _is_worth_reloading(run: Run, degree: Array, first: FirstSample) -> bool:
    if run.is_inherited() or not run.log.replayable or (first.tally and first.tally.seems_whole()):
        return False
    vertices = int(np.count_nonzero(degree > Doubt.of_log(run.log.rounding).most))  # live beyond doubt
    run.fit_budget(vertices)
    room = planner.sample_room(run.ledger.free - _NUMBERING_BYTES * len(degree))
    return planner.rows_to_keep(run.log.updates, None, vertices, room, False, run.budget_is_default) > 0


def _all_rows(run: Run, slabs: list[Rows], view: View) -> tuple[Sample, Doubt]:
    rounding = run.log.rounding
    rows = sort_slabs(slabs, view, run.threads, run.ledger, folded=not rounding.rows)
    if not rounding.rows:
        return Sample(view.n, rows, 1.0), EXACT
    with run.ledger.hold(2 * rows.nbytes):
        pairs, doubt = fold_rounded(view.n, rows, rounding)
    return Sample(view.n, pairs, 1.0), doubt


def by_fingerprint(tally: PairTally | None, keys: Array) -> Sample:
    """Number the sample's ends. Keys that share a fingerprint lose their pairs, which only weakens the sample."""
    sample = Sample.nothing(len(keys)) if tally is None else read_bands(tally, len(keys))
    if not len(sample):
        return sample
    prints = np.empty(len(keys), np.int64)
    fingerprints(keys, prints)
    distinct, owner, counts = np.unique(prints, return_index=True, return_counts=True)
    view = View(distinct).relabel(np.where(counts == 1, owner, -1), len(keys))
    pairs = Edges(*view.batch(Rows(*sample.pairs)))
    return replace(sample, pairs=pairs, rate=sample.rate if len(distinct) == len(keys) else min(sample.rate, 1 - 1e-9))


def choose_vertices(run: Run, graph: Surveyed, keep_isolated: bool) -> Passes[None]:
    """Make the graph that of the ids which count as vertices. Raises InputError if they are fewer than two."""
    log, seen = run.log, graph.n
    declared = log.declared_keys
    if declared is None and not keep_isolated:
        yield from drop_dead_ids(run, graph)
    elif declared is not None and len(declared) > seen:
        admit(run, len(declared))
        keys = np.arange(declared.start, declared.stop) if isinstance(declared, range) else np.sort(declared)
        labels, degree = np.searchsorted(keys, graph.keys).astype(np.int32), np.zeros(len(keys), np.int64)
        degree[labels] = graph.degree
        graph.keys, graph.view, graph.degree = keys.astype(np.int64), View(keys.astype(np.int64)), degree
        graph.sample, graph.doubt = graph.sample.relabel(labels, len(keys)), graph.doubt.relabel(labels, len(keys))
        graph.charge()
    if graph.n < 2:
        raise _too_few(log, graph, seen)
    admit(run, graph.n)


def drop_dead_ids(run: Run, graph: Surveyed) -> Passes[None]:
    seen = graph.n
    graph.keep((yield from live_vertices(run, graph)), run.threads)
    if 2 * graph.n < seen and _VIEW_SHARE * graph.view.nbytes > run.ledger.budget and not run.is_inherited():
        view = View(graph.keys)
        graph.view = view if graph.view.until is None else view.up_to(graph.view.until)
        graph.charge()


def _too_few(log: Log, graph: Surveyed, seen: int) -> InputError:
    if seen == 1 or (log.declared_keys is not None and len(log.declared_keys) == 1):
        cause = "has only one vertex"
    elif not log.updates:
        cause = "has no rows" + (" in this time span" if log.row_count else "")
    else:
        cause = graph.why_empty()
    return InputError(f"{log.name} {cause}. A cut needs at least two vertices.")
