import math

import igraph
import numpy as np
import pytest
from graphs import random_edges, table

from sketches.core.edges import Edges
from stream_mincut import min_cut
from stream_mincut.engine.pair_lists import fold
from stream_mincut.engine.run import Chance
from stream_mincut.solvers.trees.evidence import Odds
from stream_mincut.solvers.trees.method import cheapest_mix
from stream_mincut.solvers.trees.packing import Packing
from stream_mincut.solvers.trees.skeleton import Skeleton


@pytest.mark.parametrize("dense", [False, True], ids=["any", "so dense that edges wait"])
def test_each_tree_is_a_minimum_spanning_tree_and_the_congestion_is_true(dense):
    rng = np.random.default_rng(0)
    for _ in range(4 if dense else 30):
        n = 70 if dense else int(rng.integers(3, 30))
        u, v, weight = (
            (*np.triu_indices(n, 1), rng.integers(2, size=n * (n - 1) // 2)) if dense else random_edges(rng, n)
        )
        u, v = np.r_[u % n, np.arange(n - 1)], np.r_[v % n, np.arange(1, n)]
        rows = Edges(u.astype(np.int32), v.astype(np.int32), np.r_[weight % 1000 + 1, np.ones(n - 1, np.int64)])
        pairs = fold(rows.select(u != v))
        packing = Packing(Skeleton(n, pairs, pairs.weight.astype(np.float32)), rng)
        graph, load = igraph.Graph(n, np.column_stack(pairs[:2]).tolist()), np.zeros(len(pairs.u))
        for _ in range(80 if dense else 25):
            cost, tree = (load + 1) / pairs.weight, packing.next_tree()
            assert graph.subgraph_edges(tree.tolist(), delete_vertices=False).is_tree()
            assert cost[tree].sum() == pytest.approx(cost[graph.spanning_tree(cost.tolist(), return_tree=False)].sum())
            load[tree] += 1
            assert packing.congestion == pytest.approx((load / pairs.weight).max())


def test_drawing_more_trees_than_can_be_bad_is_certain():
    odds = Odds(packed=10, congestion=1.0, theta=math.inf, certain=True)  # 20 crossings leave room for 5 bad trees
    expected = [1, 2, 10 * 9 / 20, 10 * 9 * 8 / 60, 42, 252, math.inf]
    assert np.exp(odds.log_factors(20, 6)) == pytest.approx(expected)


@pytest.mark.parametrize("trees", [1, 5, 20])
def test_a_sampled_packing_earns_no_more_than_its_worst_miss_rate_allows(trees):
    """A cut of 100 unit edges is sampled as a Poisson count, and an adversary spoils as many trees as it can."""
    theta, count = 0.17, 45
    factor = math.exp(Odds(count, 1 / (math.log1p(theta) / theta), theta, False).log_factors(100, trees)[trees])
    miss = sum(
        math.exp(edges * math.log(100) - 100 - math.lgamma(edges + 1))
        * math.comb(min(count, (edges - count) // 2), trees)
        / math.comb(count, trees)
        for edges in range(count, 400)
    )
    assert 0.01 < factor * miss <= 1


@pytest.mark.parametrize("theta", [math.inf, 0.17, 0.5])
def test_a_draw_with_glances_earns_what_the_worst_packing_allows(theta):
    """Against every split of the packing into trees that cross the cut once, twice and thrice."""
    rng = np.random.default_rng(3)
    for _ in range(150):
        count = int(rng.integers(2, 30))
        glances = int(rng.integers(1, count + 1))
        full, limit = int(rng.integers(count - glances + 1)), int(rng.integers(count, 3 * count))
        factors = [math.inf]
        for twice in range(full + glances, count + 1):
            for thrice in range(full, twice + 1):
                miss = math.comb(thrice, full) / math.comb(count, full)
                miss *= math.comb(twice - full, glances) / math.comb(count - full, glances)
                excess = count + twice + thrice - limit
                if math.isfinite(theta):
                    factors.append((0.9 * math.exp(theta * excess) + 0.1) / miss)
                elif excess <= 0:
                    factors.append(1 / miss)
        earned = Odds(count, 1.0, theta, False).log_factor(limit, full, glances)
        assert math.exp(earned) == pytest.approx(min(factors), rel=1e-6)


def test_about_half_of_a_large_draw_needs_only_a_glance():
    odds = Odds(300, 1.0, 0.17 / 2, False)
    count = int(np.argmax(odds.log_factors(620, 64) >= 15))
    full, glances = cheapest_mix(odds, 620, 15, count, 64)
    assert odds.log_factor(620, full, glances) >= 15
    assert count > 20 and full <= count // 2 + 2 and full + glances <= count + 3


def test_allotments_never_add_up_to_the_whole_budget():
    chance = Chance(0, 1e-3)
    assert sum(chance.allot(share) for share in [0.5, 0.25, 0.125] * 10) < 1e-3


@pytest.mark.parametrize("failure_probability", [0.9, 0.2])
def test_misses_are_within_a_loose_failure_probability(failure_probability):
    """Two regular blocks, joined by one edge fewer than the degree. Only a lucky tree finds that cut."""
    rng = np.random.default_rng(1)
    tours = [rng.permutation(30) + offset for offset in (0, 30) for _ in range(12)]
    src = np.r_[np.concatenate(tours), rng.integers(0, 30, 23)]
    dst = np.r_[np.concatenate([np.roll(tour, 1) for tour in tours]), rng.integers(30, 60, 23)]
    log = table(src, dst, np.ones(len(src), np.int64))
    runs = [min_cut(log, method="trees", seed=seed, failure_probability=failure_probability) for seed in range(200)]
    misses = sum(run.value > 23 for run in runs)
    assert min(run.value for run in runs) == 23
    assert max(run.failure_probability for run in runs) <= failure_probability
    assert misses <= sum(run.failure_probability for run in runs)
    assert misses > 0 or failure_probability < 0.5
