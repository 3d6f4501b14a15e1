"""The connected components of a log's graph."""

from stream_mincut import offline
from stream_mincut.contraction.certificate import Clusters
from stream_mincut.passes.accumulator import Passes
from stream_mincut.passes.pairs import pairs_in
from stream_mincut.passes.run import Run
from stream_mincut.passes.sample import Sample
from stream_mincut.streaming.estimates import count_pairs
from stream_mincut.streaming.quotient import Quotient
from stream_mincut.streaming.sampling import sample_evenly

_SAMPLE_PAIRS = 16  # a vertex


def find_components(run: Run, quotient: Quotient, sample: Sample | None = None) -> Passes[Clusters]:
    """Each surveyed vertex's component, given a quotient whose clusters no component boundary splits.

    Merging the components of a sample at rate p leaves about n / p pairs between them, so each pass cuts the pairs by
    the sample's size a vertex. The last pass sees every remaining pair, so the answer is certain.
    """
    pairs = min(run.log.updates, quotient.n * (quotient.n - 1) // 2)
    while quotient.n > 1:
        if sample is not None:
            clusters = Clusters(*offline.components(sample.n, *sample.pairs[:2]))
            quotient, complete = quotient.merge(clusters), sample.complete
            if complete or quotient.n == 1:
                break
            pairs, sample = count_pairs(sample, clusters, run.log.updates), None
        size = min(pairs_in(run.ledger.free - 32 * len(quotient.labels)), max(1 << 20, _SAMPLE_PAIRS * quotient.n))
        sample = yield from sample_evenly(run, quotient, pairs, max(1, size), "find components")
    return Clusters(quotient.labels, quotient.n)
