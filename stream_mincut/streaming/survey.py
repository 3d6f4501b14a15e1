"""The first pass: the vertices, their exact degrees, and a sample of the live pairs."""

from dataclasses import dataclass, replace

import numpy as np

from sketches._jit import Array
from stream_mincut.errors import InputError
from stream_mincut.logs.model import Log, Rows
from stream_mincut.passes.accumulator import Passes
from stream_mincut.passes.degrees import Degrees
from stream_mincut.passes.ledger import Lease
from stream_mincut.passes.pairs import PAIR_BYTES, Pairs, PairTally, empty_pairs, fingerprints, fold
from stream_mincut.passes.run import Run
from stream_mincut.passes.sample import Sample
from stream_mincut.passes.survey import FirstSample
from stream_mincut.passes.view import Batch, View, slice_batch
from stream_mincut.streaming.dictionary import Dictionary, admit
from stream_mincut.streaming.negative import NegativeSum, name_negative_pair, negative_pair, positive
from stream_mincut.streaming.sizing import plan_tally, rows_to_keep


@dataclass
class Surveyed:
    """A graph after its first pass. Vertex i has the key keys[i]. `lease` charges all of it to the ledger."""

    keys: Array
    view: View
    degree: Array
    sample: Sample
    lease: Lease

    def __post_init__(self) -> None:
        self.charge()

    def charge(self) -> None:
        self.lease.resize(self.keys.nbytes + self.view.nbytes + self.degree.nbytes + self.sample.pairs.nbytes)

    @property
    def n(self) -> int:
        return len(self.keys)

    def take_sample(self) -> Sample:
        """Hand over the sample, which the caller then charges and frees."""
        sample, self.sample = self.sample, Sample(self.n, empty_pairs(0), 0.0, whole=False)
        self.charge()
        return sample

    def keep(self, kept: Array) -> None:
        """Become the subgraph on the marked vertices. The degrees are not updated."""
        if not kept.all():
            labels, n = np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32), int(kept.sum())
            self.keys, self.degree = self.keys[kept], self.degree[kept]
            self.view, self.sample = self.view.relabel(labels, n), self.sample.relabel(labels, n)
            self.charge()


def survey(run: Run, keep_isolated: bool = False, keep_rows: bool = False) -> Passes[Surveyed]:
    """One pass. With `keep_rows`, a log that fits is loaded even where sampling it would be faster."""
    log, ledger = run.log, run.ledger
    dictionary = Dictionary(run)
    room = dictionary.room * 7 // 8
    kept, tally = rows_to_keep(log, dictionary.expected, room, keep_rows), None
    if not kept or log.row_count is None:
        tally = plan_tally(None, run.chance.seed(), dictionary.expected, log.row_estimate, room - 24 * kept)
    first = FirstSample(kept, dictionary.wide, tally)
    keys, degree = yield from dictionary.fill([first])
    with ledger.hold(first.reading_bytes + 32 * len(keys)):
        view = View(keys)
        sample = _all_rows(first.rows, view) if first.kept_every_row else _by_fingerprint(first.tally, keys)
        del first
    graph = Surveyed(keys, view, degree, sample, ledger.hold(0))
    del sample, view, keys, degree
    yield from validate(run, graph)
    _choose_vertices(run, graph, keep_isolated)
    return graph


def resurvey(run: Run, keys: Array, view: View, rows: int) -> Passes[Surveyed]:
    """One pass over a subgraph or an earlier time of a log that has been surveyed. `rows` bounds its rows."""
    degrees = Degrees(view)
    tally = plan_tally(view, run.chance.seed(), view.n, rows, (run.ledger.free - 64 * view.n) * 7 // 8)
    yield [degrees, tally]
    with run.ledger.hold(tally.nbytes + 2 * PAIR_BYTES * tally.capacity):
        sample = _read_bands(tally, view.n)
    graph = Surveyed(keys, view, degrees.sums, sample, run.ledger.hold(0))
    del sample, tally
    yield from validate(run, graph)
    return graph


def _all_rows(rows: list[Rows], view: View) -> Sample:
    out, count = Batch(*empty_pairs(sum(len(one.src) for one in rows))), 0
    while rows:
        count += view.apply(rows.pop(), slice_batch(out, count, None))
    return Sample(view.n, fold(view.n, Pairs(*slice_batch(out, 0, count))), 1.0)


def _read_bands(tally: PairTally | None, n: int) -> Sample:
    """The pairs of the bands below the first that is too full."""
    if tally is None:
        return Sample(n, empty_pairs(0), 0.0, whole=False)
    bands: list[Pairs] = []
    for band in range(tally.bands):
        if (
            bands
            and sum(len(one.u) for one in bands) * (tally.rate(band + 1) / tally.rate(band) - 1) > 2 * tally.capacity
        ):
            break
        pairs, whole = tally.take(band)
        if not whole:
            break
        bands.append(pairs)
    pairs = Pairs(*map(np.concatenate, zip(empty_pairs(0), *bands, strict=True)))
    return Sample(n, pairs, tally.rate(len(bands)), whole=bool(bands), choices=tally.bands)


def _by_fingerprint(tally: PairTally | None, keys: Array) -> Sample:
    """Number the sample's ends. Keys that share a fingerprint lose their pairs, which only weakens the sample."""
    sample = _read_bands(tally, len(keys))
    if not len(sample):
        return sample
    prints = np.empty(len(keys), np.int64)
    fingerprints(keys, prints)
    distinct, owner, counts = np.unique(prints, return_index=True, return_counts=True)
    view = View(distinct).relabel(np.where(counts == 1, owner, -1), len(keys))
    pairs = Pairs(*view.batch(Rows(*sample.pairs)))
    return replace(sample, pairs=pairs, rate=sample.rate if len(distinct) == len(keys) else min(sample.rate, 1 - 1e-9))


def validate(run: Run, graph: Surveyed) -> Passes[None]:
    """Refuse the negative weights that show, and drop rounding residue."""
    keys, noise = graph.keys, run.log.noise
    pairs = positive(graph.sample.pairs, noise, lambda u, v, weight: negative_pair(run, keys[u], keys[v], weight))
    graph.sample = replace(graph.sample, pairs=pairs)
    if noise and graph.sample.complete:
        ends, weights = np.append(pairs.u, pairs.v), np.append(pairs.weight, pairs.weight)
        graph.degree = np.zeros(graph.n, np.int64)
        np.add.at(graph.degree, ends, weights)
    if graph.n and graph.degree.min() < -noise:
        vertex = np.arange(graph.n) == graph.degree.argmin()
        raise (yield from name_negative_pair(run, keys, graph.view, NegativeSum(vertex, ~vertex)))
    graph.degree[graph.degree <= noise] = 0


def _choose_vertices(run: Run, graph: Surveyed, keep_isolated: bool) -> None:
    log, seen = run.log, graph.n
    declared = log.declared_keys
    if declared is None:
        graph.keep(np.ones(seen, np.bool_) if keep_isolated else graph.degree > 0)
    elif len(declared) > seen:
        admit(run, len(declared))
        keys = np.arange(declared.start, declared.stop) if isinstance(declared, range) else np.sort(declared)
        labels, degree = np.searchsorted(keys, graph.keys).astype(np.int32), np.zeros(len(keys), np.int64)
        degree[labels] = graph.degree
        graph.keys, graph.view, graph.degree = keys.astype(np.int64), View(keys.astype(np.int64)), degree
        graph.sample = graph.sample.relabel(labels, len(keys))
        graph.charge()
    if graph.n < 2:
        raise _too_few(log, seen)
    admit(run, graph.n)


def _too_few(log: Log, seen: int) -> InputError:
    if seen == 1 or (log.declared_keys is not None and len(log.declared_keys) == 1):
        cause = "has only one vertex"
    elif not log.updates:
        cause = "has no rows" + (" in this time span" if log.row_count else "")
    else:
        cause = "has no live edge: every edge is deleted, weighs 0 or is a loop"
    return InputError(f"{log.name} {cause}. A cut needs at least two vertices.")
