"""The steps of the proof, each against brute force or an eigenvalue solver."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from sketches.core.edges import Edges
from stream_mincut.engine.accumulators.doubt import EXACT
from stream_mincut.engine.pair_lists import summed
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.contraction.expanders import Expanders
from stream_mincut.solvers.stream.lasting import gaps, proving
from stream_mincut.solvers.stream.lasting.contraction import Contraction


def edges_of(matrix):
    u, v = np.nonzero(np.triu(matrix, 1))
    return Edges(u.astype(np.int32), v.astype(np.int32), matrix[u, v].astype(np.int64))


def test_folded_lists_add_up_as_matrices_do():
    rng = np.random.default_rng(0)
    for density in rng.choice([0, 0.1, 0.9], (60, 2)):
        one, other = (rng.integers(-2, 3, (9, 9)) * (rng.random((9, 9)) < share) for share in density)
        assert np.array_equal(summed(edges_of(one), edges_of(other)), edges_of(one + other))


@pytest.mark.parametrize("shape", ["random", "halves", "bipartite", "ring"])
def test_the_bounds_on_the_gap_hold_it_between_them(shape):
    rng, n = np.random.default_rng(1), 300
    apart, is_across = np.abs(np.subtract.outer(*[np.arange(n)] * 2)), np.not_equal.outer(*[np.arange(n) % 2] * 2)
    chances = {"random": 0.2, "halves": np.where(is_across, 0.02, 0.4), "bipartite": 0.4 * is_across}
    upper = np.triu(rng.random((n, n)) < chances.get(shape, np.minimum(apart, n - apart) < 20), 1)
    matrix = (upper := upper * rng.integers(1, 9, (n, n))) + upper.T
    degree = matrix.sum(axis=1)
    gap = 1 - np.linalg.eigvalsh(matrix / np.sqrt(np.outer(degree, degree)))[-2]
    polynomial = gaps._Polynomial(edges_of(matrix), degree, Clusters(np.zeros(n, np.int32), 1), rng, 1)
    for steps in (24, 48, 96):
        polynomial.raise_to(steps)
        assert polynomial.least_gap(1e-8)[0] <= gap <= polynomial.greatest_gap()[0] + 1e-9
    assert shape != "random" or polynomial.least_gap(1e-8)[0] > 0.9 * gap


def test_a_settled_cluster_can_be_moved_to_one_side_of_every_cut_that_the_evidence_allows():
    """No such cut under the least degree is lighter than all that keep the cluster whole."""
    rng, n, settled = np.random.default_rng(2), 11, 0
    sides = np.array(list(itertools.product([False, True], repeat=n)))[1:-1]
    for _ in range(400):
        inside = np.arange(n) < 8
        chance = np.where(np.equal.outer(inside, inside), rng.uniform(0.6, 1), rng.uniform(0, 0.3))
        upper = np.triu(rng.random((n, n)) < chance, 1) * rng.choice([1, 1, 1, rng.choice([1, 9])], (n, n))
        matrix, keys = upper + upper.T, rng.choice(300, n, replace=False)
        cuts, degree = np.einsum("si,ij,sj->s", sides, matrix, ~sides), matrix.sum(axis=1)
        contraction = Contraction.blank(Clusters(np.r_[np.zeros(8), 1, 2, 3].astype(np.int32), 4))
        contraction.add(keys, edges_of(matrix))
        main, strays = np.arange(n) < rng.integers(5, 9), int(rng.integers(3))
        parts = Clusters(np.zeros(n, np.int32), 1).without(~main)
        limit = min(degree.min(), cuts[sides[:, :8].sum(axis=1) % 8 == 0].min()) - 1
        graph, evidence = SimpleNamespace(keys=keys, degree=degree, doubt=EXACT), np.r_[strays, np.zeros(n, np.int64)]
        if limit >= 0 and not proving._unsettled(graph, contraction, Expanders(parts, evidence), limit).any():
            settled += 1
            assert cuts[sides[:, main].sum(axis=1) <= strays].min() > limit
    assert 50 < settled < 350
