"""The minimum cut of a graph from its sample and a contraction, with no pass. docs/watch.md has the proof.

The lightest cut of the quotient, or around one vertex, is a real cut. It is the minimum if any lighter cut could be
made to split no cluster. The sample shows that of each cluster's *main part*, but for a few strays, and the buckets
show it of the strays and of the vertices outside that part.
"""

from collections.abc import Generator
from contextlib import closing

import numpy as np

from sketches.core.kernels import Array, Int64s, UInt64s, kernel
from stream_mincut.engine.pair_lists import components_of
from stream_mincut.engine.run import Run
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Certificate, Clusters
from stream_mincut.solvers.contraction.expanders import Expanders, find_expanders
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.incumbent import Incumbent, Singles, Survivors
from stream_mincut.solvers.stream.lasting.contraction import Contraction, bucket_of
from stream_mincut.solvers.stream.lasting.gaps import tightening_bounds
from stream_mincut.solvers.stream.lasting.sizing import BUCKET_BITS
from stream_mincut.solvers.stream.loading import solve_loaded
from stream_mincut.solvers.stream.surveyed import Surveyed

_BUCKETS = 1 << BUCKET_BITS
_TESTED_PAIR_BYTES, _TESTED_VERTEX_BYTES = 41, 80  # in a spectral test: a tilted weight, a mask and two copies
_ROUNDS = 8  # of the buckets' test. Each frees the buckets of the vertices that the last has settled


class Unproved(Exception):
    """The state does not prove the answer. The message says why, and `keys` are the vertices at fault, if some are."""

    def __init__(self, cause: str, keys: Array | None = None, limit: int | None = None) -> None:
        super().__init__(cause)
        self.keys, self.limit = keys, limit


def lightest_proved(run: Run, graph: Surveyed, contraction: Contraction, risk: float) -> Incumbent:
    """A minimum cut of the counted weights. Raises Unproved or NegativeSum.

    `risk` is the certificate's. Its event mentions no clusters, so it covers all calls with one graph and seed.
    """
    clusters = contraction.clusters
    with run.ledger.hold(planner.SHRINKING_BYTES * graph.n):
        best, quotient = Incumbent(graph.doubt), graph.whole.merge(clusters)
        best.offer_lightest(graph.degree, graph.whole)
        ceiling = best.limit
        run.candidates.append(("loaded", clusters.n))
        if clusters.n == 1:
            best.survivors = Survivors(clusters, 0.0)
        elif best.limit >= 0:
            with run.ledger.hold(contraction.between.nbytes):
                solve_loaded(run, quotient, quotient.live(contraction.between), best)
        if best.limit < 0:
            require_connected(run, graph, contraction, best.side)
        elif clusters.n < graph.n:
            _require_unsplit(run, graph, contraction, Certificate(graph.sample, ceiling, risk, run.threads), best.limit)
            run.chance.spend(risk)
            best.singles += [Singles(graph.whole, graph.degree)] * bool(best.margin)
        return best


def require_connected(run: Run, graph: Surveyed, contraction: Contraction, among: Array) -> None:
    """Raise Unproved unless the clusters of the marked vertices are connected. No chance is involved."""
    if np.count_nonzero(among) > 1:
        pairs = graph.sample.pairs
        pairs = pairs.select(pairs.weight > graph.doubt.of_pairs(pairs)) if graph.doubt.most else pairs
        parts = Clusters(*components_of(graph.n, pairs, run.threads))
        if (loose := among & _unsettled(graph, contraction, _without_strays(parts), 0)).any():
            raise Unproved(f"{_counted(loose)} may have come apart from {_own(loose)}", graph.keys[loose])


def _require_unsplit(run: Run, graph: Surveyed, contraction: Contraction, certificate: Certificate, limit: int) -> None:
    """A cluster is settled once any one kind of evidence settles all its vertices."""
    labels, count = contraction.clusters
    loose = np.bincount(labels)[labels] > 1
    with closing(_evidence(run, certificate, contraction.clusters, limit)) as evidence:
        for parts in evidence:
            found = _unsettled(graph, contraction, parts, limit)
            is_better = np.bincount(labels, found, count) < np.bincount(labels, loose, count)
            loose = np.where(is_better[labels], found, loose)
            if not loose.any():
                return
    raise Unproved(f"a lighter cut may part {_counted(loose)} from {_own(loose)}", graph.keys[loose], limit)


def _counted(vertices: Array) -> str:
    count = int(np.count_nonzero(vertices))
    return "1 vertex" if count == 1 else f"{count:,} vertices"


def _own(vertices: Array) -> str:
    return "its saved cluster" if np.count_nonzero(vertices) == 1 else "their saved clusters"


def _without_strays(parts: Clusters) -> Expanders:
    return Expanders(parts, np.zeros(parts.n, np.int64))


def _evidence(run: Run, certificate: Certificate, clusters: Clusters, limit: int) -> Generator[Expanders, None, None]:
    """Parts that a cut within the limit hardly splits, the cheapest kind first. A test that is begun is charged."""
    sample, reach = certificate.sample, certificate.reach(limit)

    def merged() -> Expanders:
        with run.ledger.hold(8 * len(sample)), memory.metered(run.ledger, sample.n):
            return _without_strays(certificate.merge(limit))

    if reach >= 1:
        yield merged()
    run.chance.spend(risk := run.chance.allot(1 / 4))
    with run.ledger.hold(_TESTED_PAIR_BYTES * len(sample) + _TESTED_VERTEX_BYTES * sample.n):
        yield from tightening_bounds(certificate.scaled(limit), clusters, risk, run.chance.rng(), run.threads)
    if reach < 1:  # most vertices are then too weak to merge, but those of the clusters may not be
        yield merged()
    run.chance.spend(risk := run.chance.allot(1 / 4))
    with run.ledger.hold(8 * len(sample)), memory.metered(run.ledger, sample.n):
        found = find_expanders(certificate, limit, risk, run.chance.rng())
    if found is not None:
        yield found


def _unsettled(graph: Surveyed, contraction: Contraction, parts: Expanders, limit: int) -> Array:
    """The vertices that a minimum cut within the limit may have to part from the majority of their cluster's main part.

    A vertex is *settled* if its weight into vertices on that side is over the limit, or at least half of its degree.
    """
    (labels, count), bucket = contraction.clusters, bucket_of(graph.keys)
    main = _main_parts(contraction.clusters, parts.clusters)[labels]
    outside, strays = parts.clusters.labels != main, parts.strays[main]
    loose = (outside | (strays > 0)) & (np.bincount(labels)[labels] > 1)
    dropped, doubt = strays - ~outside, int(np.ceil(min(3 * graph.doubt.most, 2.0**61)))
    for is_first in (True, *[False] * (_ROUNDS - 1)):
        tested = np.flatnonzero(loose)
        spoiled = _spoiled(labels, count, bucket, outside, tested)
        kept, rows = np.empty(len(tested), np.int64), contraction.rows_of(tested)
        _sum_clean(contraction.buckets, rows, spoiled, dropped[tested], np.empty(_BUCKETS, np.int64), kept)
        settled = (kept - doubt > limit) | ((kept - doubt >= graph.degree[tested] - kept) & (kept > doubt))
        loose[tested[settled]] = False
        if not loose.any() or not (is_first or settled.any()):
            break
        outside, dropped = loose.copy(), np.zeros_like(dropped)  # any strays that are left are among these
    return loose


def _main_parts(clusters: Clusters, parts: Clusters) -> Array:
    """For each cluster, the part that holds most of it."""
    both, sizes = np.unique(clusters.labels.astype(np.int64) * parts.n + parts.labels, return_counts=True)
    both = both[np.lexsort((sizes, both // parts.n))]
    return (both % parts.n)[np.flatnonzero(np.diff(both // parts.n, append=clusters.n))]


def _spoiled(labels: Array, count: int, bucket: Array, outside: Array, tested: Array) -> Array:
    """For each tested vertex, a bit for each bucket that holds another vertex of its cluster that is `outside`."""
    places, counts = np.unique(labels[outside].astype(np.int64) << BUCKET_BITS | bucket[outside], return_counts=True)
    bits = np.uint64(1) << (places % _BUCKETS).astype(np.uint64)
    once, twice = np.zeros((2, count), np.uint64)
    np.bitwise_or.at(once, places >> BUCKET_BITS, bits)
    np.bitwise_or.at(twice, places[counts > 1] >> BUCKET_BITS, bits[counts > 1])
    own = outside[tested].astype(np.uint64) << bucket[tested].astype(np.uint64)
    return once[labels[tested]] & ~own | twice[labels[tested]]


@kernel
def _sum_clean(buckets: Int64s, tested: Int64s, spoiled: UInt64s, dropped: Int64s, row: Int64s, kept: Int64s) -> None:
    """Each tested vertex's weight outside its spoiled buckets, and outside so many of the heaviest others."""
    for index in range(len(tested)):
        total = 0
        for bucket in range(len(row)):
            row[bucket] = buckets[tested[index], bucket] * np.int64(~spoiled[index] >> np.uint64(bucket) & np.uint64(1))
            total += row[bucket]
        left, under = dropped[index], 2**63 - 1
        if left >= len(row):
            total = left = 0
        while left > 0:  # by distinct weights, from the heaviest down
            heaviest = times = 0
            for bucket in range(len(row)):
                heaviest = max(heaviest, row[bucket] if row[bucket] < under else 0)
            for bucket in range(len(row)):
                times += row[bucket] == heaviest
            total -= heaviest * min(times, left)
            left, under = left - times if heaviest else 0, heaviest
        kept[index] = total
