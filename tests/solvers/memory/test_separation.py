"""Flows between two sets, against every cut of small graphs and against igraph on larger ones."""

import igraph
import numpy as np
import pytest

from sketches.core.edges import Edges
from stream_mincut.solvers.memory.separation import Separation


def edges(u, v, weight):
    return Edges(np.array(u, np.int32), np.array(v, np.int32), np.array(weight, np.int64))


def small_cases(count):
    """Graphs with repeats, ties and weights of all scales, each with all the sides of A and their weights."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        n, m = int(rng.integers(2, 10)), int(rng.integers(0, 24))
        pairs = edges(*rng.integers(n, size=(2, m)), rng.integers(1, 4, m) * rng.choice([1, 1, 1000, 2**55], m))
        roles = rng.permutation(np.r_[1, -1, rng.choice([0, 0, 0, 0, 1, -1], n - 2)]).astype(np.int8)
        sides = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
        sides = sides[(sides[:, roles != 0] == (roles[roles != 0] > 0)).all(axis=1)]
        yield pairs, roles, sides, (sides[:, pairs.u] != sides[:, pairs.v]) @ pairs.weight


def test_the_flow_is_the_lightest_cut_and_its_side_is_the_smallest():
    for pairs, roles, sides, weights in small_cases(600):
        flow = Separation(pairs, roles)
        assert flow.value == weights.min()
        assert flow.side().tolist() == sides[weights == weights.min()].all(axis=0).tolist()


@pytest.mark.parametrize("gap", [0, 1, 2, 5, 1500])
def test_no_cut_under_the_threshold_splits_a_cluster(gap):
    merged = 0
    for pairs, roles, sides, weights in small_cases(200):
        found = Separation(pairs, roles).clusters(int(weights.min()) + gap)
        assert (found is None) == (gap == 0)
        if found is not None:
            labels, count = found
            assert (labels[roles > 0] == 0).all() and (labels[roles < 0] == 1).all()
            assert all(len({*zip(labels, side, strict=True)}) == count for side in sides[weights < weights.min() + gap])
            merged += np.count_nonzero(roles == 0) + 2 - count
    assert merged > 100 or gap == 0


def mesh(rng):
    grid = np.arange(2500).reshape(50, 50)
    u, v = np.r_[grid[1:].ravel(), grid[:, 1:].ravel()], np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()]
    return edges(u, v, rng.integers(1, 100, len(u))), grid[0], grid[-1]


def heavy_ring_under_noise(rng):
    ring, noise = np.arange(600), rng.integers(600, size=(2, 12_000))
    heavy = np.where(np.isin(ring, [0, 250]), 10**6 - 6000, 10**6)
    return edges(np.r_[ring, noise[0]], np.r_[np.roll(ring, 1), noise[1]], np.r_[heavy, [1] * 12_000]), [100], [400]


def long_path(rng):
    return edges(range(19_999), range(1, 20_000), rng.integers(5, 10**6, 19_999)), [0], [19_999]


def hubs(rng):
    u, v = (3000 * rng.random((2, 30_000)) ** 3).astype(int)
    return edges(u, v, 10 ** rng.uniform(0, 6, 30_000)), [0, 7], np.arange(100, 3000, 3)


@pytest.mark.parametrize("shape", [mesh, heavy_ring_under_noise, long_path, hubs])
def test_the_flow_equals_igraphs(shape):
    pairs, a, b = shape(np.random.default_rng(1))
    roles = np.zeros(max(pairs.u.max(), pairs.v.max(), max(b)) + 1, np.int8)
    roles[a], roles[b] = 1, -1
    labels = np.where(roles, roles < 0, np.arange(len(roles)) + 2)
    peer = igraph.Graph(len(roles) + 2, np.c_[labels[pairs.u], labels[pairs.v]])
    for sign in 1, -1:
        flow = Separation(pairs, sign * roles)
        side = flow.side()
        assert flow.value == peer.maxflow_value(0, 1, pairs.weight.tolist())
        assert flow.value == pairs.weight[side[pairs.u] != side[pairs.v]].sum()
