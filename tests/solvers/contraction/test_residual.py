"""The certificate between two terminals loses the minimum cut no more often than it says."""

import numpy as np

from sketches.core.edges import Edges
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers.contraction.residual import ResidualCertificate

N, RATE, RISK = 160, 0.3, 0.2
SIDE = np.arange(N) % 2 == 0  # two cliques, which hold the terminals 0 and 1


def test_the_cut_survives_and_its_lower_bound_holds_at_a_loose_risk():
    rng = np.random.default_rng(0)
    u, v = (ends.astype(np.int32) for ends in np.triu_indices(N, 1))
    links = rng.choice(np.flatnonzero((SIDE[u] != SIDE[v]) & (u > 1)), 40, replace=False)
    pairs = Edges(u, v, np.ones(len(u), np.int64)).select(np.r_[np.flatnonzero(SIDE[u] == SIDE[v]), links])
    at_terminal, misses, left = pairs.u < 2, 0, []
    for _ in range(40):
        drawn = pairs.select(~at_terminal & (rng.random(len(pairs.u)) < RATE))
        certificate = ResidualCertificate(Sample(N, drawn, RATE), pairs.select(at_terminal), RISK)
        flows = [certificate.flow(rung, len(links)) for rung in certificate.rungs()]
        found = [flow.merge(len(links)) for flow in flows]
        kept = all(one and not set(one.labels[SIDE]) & set(one.labels[~SIDE]) for one in found)
        misses += not kept or max(flow.lower_bound for flow in flows) > len(links)
        left.append(min(one.n for one in found if one))
    assert misses <= RISK * 40 and np.median(left) < N / 4
