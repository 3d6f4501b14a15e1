"""What one sample shows to lie within one k-connected piece. docs/guarantees.md has the bound."""

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.clusters import planning
from stream_mincut.analyses.clusters.pending import Pending
from stream_mincut.solvers.contraction.certificate import THRESHOLD, Certificate
from stream_mincut.solvers.memory import from_edges
from stream_mincut.solvers.pieces.connected import connected_pieces


class Merger:
    """For a sample that has had no other use. All that it proves, for every k, holds together."""

    def __init__(self, pending: Pending) -> None:
        run, sample, self._pending = pending.run, pending.sample, pending
        self._risk, self._certificate = 0.0, None
        most = planning.sample_size(pending.n, run.ledger.free)
        if most < 1:
            raise run.too_small()
        self._is_copy = len(sample) > most
        self._sample = sample.thin(most * 5 // 6, run.chance.rng()) if self._is_copy else sample
        if len(self._sample) and not self._sample.complete:
            self._risk = run.chance.allot(1 / 4)
            ceiling = max(1, int(pending.graph.degree.max()))
            self._certificate = Certificate(self._sample, ceiling, self._risk / pending.graph.n)

    def labels(self, k: int) -> Array:
        """By node. Nodes with one label lie in one maximal k-connected piece."""
        pending, pairs = self._pending, self._sample.pairs
        run, nbytes = pending.run, planning.load_bytes(pending.n, len(pairs.u)) + 8 * len(pairs.u)
        with run.ledger.hold(nbytes - pairs.nbytes * (not self._is_copy)):
            if self._certificate is not None:
                pairs, k = self._certificate.scaled(k - 1), THRESHOLD
            graph = from_edges(pending.n, *pairs, run.threads)
            return connected_pieces(graph, pending.piece, np.full(len(pending.sizes()), k), run.threads)[0]

    def merge(self, labels: Array) -> None:
        """Once, by any that it gave."""
        pending, self._certificate = self._pending, None
        del self._sample
        if (count := int(labels.max()) + 1) < pending.n:
            pending.run.chance.spend(self._risk)
            pending.run.candidates.append(("merged", count))
            pending.regroup(labels)
