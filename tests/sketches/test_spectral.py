import numpy as np
import pytest
from sketch_graphs import (
    barbell,
    churned,
    clique,
    join,
    laplacian,
    noise,
    ring,
    spectral_error,
    spread_clique,
    weighted_expander,
)

from sketches import NegativeWeightError, RecoveryError, SpectralSketch
from sketches.core.chain import Link
from sketches.core.edges import Edges
from sketches.core.heavy_edges import HeavySearch
from sketches.core.incidence import Hashes, add_edges
from sketches.core.levels import Level

# Narrower than `for_error` makes it, so that graphs small enough for 20 seeds do not peel whole.
NARROW = {"columns": 32, "epsilon": 0.5, "failure_probability": 0.5}


def sparsifier(n, log, seed=0, **sizes):
    sketch = SpectralSketch(n, **(NARROW | sizes), seed=seed)
    sketch.update(*log)
    return sketch.sparsifier()


def pairs_of(graph):
    return set(zip(np.minimum(*graph[:2]).tolist(), np.maximum(*graph[:2]).tolist(), strict=True))


def twenty_seeds(graph, most_kept):
    """Check the error over 20 seeds, and return the sparsifiers."""
    n, log = max(graph[0].max(), graph[1].max()) + 1, churned(graph, np.random.default_rng(0))
    results = [sparsifier(n, log, seed) for seed in range(20)]
    assert sum(spectral_error(n, graph, result) <= 0.5 for result in results) >= 19
    assert all(len(result.u) <= most_kept * len(graph[0]) for result in results)
    assert pairs_of(results[0]) <= pairs_of(graph)
    return results


def test_a_clique():
    twenty_seeds(clique(400), 0.5)


def test_a_barbell_keeps_its_bridge():
    for u, v, weight in twenty_seeds(barbell(350), 0.6):
        assert weight[(u < 350) != (v < 350)].tolist() == [1]


def test_a_weighted_expander():
    twenty_seeds(weighted_expander(450, np.random.default_rng(1)), 0.5)


def test_a_real_graph(shared):
    """The 500 busiest people in an e-mail log. Each message weighs 1."""
    from scipy.sparse.csgraph import connected_components

    u, v, _ = np.loadtxt(shared / "data" / "email-Eu-core-temporal.txt.gz", np.int64).T
    busiest = np.sort(np.argsort(np.bincount(np.r_[u, v]))[-500:])
    matrix = -laplacian(max(u.max(), v.max()) + 1, (u, v, np.ones(len(u))))[np.ix_(busiest, busiest)]
    assert connected_components(matrix)[0] == 1
    u, v = np.nonzero(np.triu(matrix, 1))
    twenty_seeds((u, v, matrix[u, v].astype(np.int64)), 0.95)


def test_a_clique_of_1024_keeps_under_a_third_of_its_pairs():
    graph, sketch = clique(1024), SpectralSketch.for_error(1024, 0.5)
    sketch.update(*graph)
    result = sketch.sparsifier()
    assert len(result.u) <= len(graph[0]) / 3
    assert spectral_error(1024, graph, result) <= 0.5


def test_heavy_edges_made_of_unit_rows_are_found_where_nothing_peels():
    ends = np.random.default_rng(0).permutation(600).reshape(2, -1)
    graph = join(clique(600), (*np.tile(ends, 200), np.ones(300 * 200, np.int64)))
    result = sparsifier(600, graph, columns=48)
    assert pairs_of(result.select(result.weight > 100)) == pairs_of(ends)
    assert spectral_error(600, graph, result) <= 0.5


def test_a_light_bridge_between_very_heavy_cliques_is_kept():
    u, v, weight = barbell(200)
    weight[:-1] = 10**13
    u, v, weight = sparsifier(400, (u, v, weight))
    assert weight[(u < 200) != (v < 200)].tolist() == [1]


def test_a_disconnected_graph_with_isolated_vertices():
    result = sparsifier(710, join(clique(350), clique(350, 350)))
    assert ((result.u < 350) == (result.v < 350)).all() and result.v.max() == 699
    assert spectral_error(350, clique(350), result.select(result.u < 350)) <= 0.5


def test_a_sketch_that_is_too_narrow_says_so():
    with pytest.raises(RecoveryError, match="too narrow"):
        sparsifier(400, clique(400), columns=8)


def test_a_negative_pair_is_named():
    with pytest.raises(NegativeWeightError, match=r"\((1, 2|2, 1)\) has the net weight -2"):
        sparsifier(3, ([0, 1, 2], [1, 2, 1], [4, 5, -7]))


def test_an_empty_graph_has_an_empty_sparsifier():
    assert len(sparsifier(5, ([0, 0], [1, 1], [1, -1])).u) == 0


def test_resistances_are_those_of_the_pseudo_inverse():
    u, v = np.arange(199, dtype=np.int32), np.arange(1, 200, dtype=np.int32)
    path = Edges(u, v, np.random.default_rng(0).uniform(1, 100, 199))
    matrix = laplacian(200, path)
    link, inverse = Link(path, np.diag(matrix), 1e-9, seed=0), np.linalg.pinv(matrix)
    a, b = u[:-5], u[5:]
    ratio = link.measure(Edges(a, b, a)) / (inverse[a, a] + inverse[b, b] - 2 * inverse[a, b])
    assert link.settled and 0.9 < ratio.mean() < 1.1 and ratio.min() > 0.4


def in_one_level(n, graph, seed=0):
    hashes = Hashes.of(np.arange(n), seed, 6)
    table = np.zeros((n, 2 * 6 * 48), np.uint64)
    add_edges(table, hashes, Edges(graph[0].astype(np.int32), graph[1].astype(np.int32), graph[2]))
    return Level(table, hashes)


def test_the_search_finds_paths_and_stars_of_heavy_edges_past_4096_vertices():
    n, rng = 5000, np.random.default_rng(0)
    heavy = join(ring(3000, 500), (np.full(1000, 3000), np.arange(4000, 5000), np.full(1000, 900)))
    level = in_one_level(n, join(noise(n, 400, rng), heavy))
    found = HeavySearch(level, 0, 0).edges
    assert pairs_of(found) == pairs_of(heavy) - pairs_of(level.edges) and len(found.u) > 3900
    assert np.abs(found.weight - np.where(found.v >= 4000, 900, 500)).max() <= 8


def test_an_edge_that_stands_out_only_between_clusters_is_found():
    rng, (u, v, _) = np.random.default_rng(0), join(clique(350), clique(350, 350))
    across = rng.integers(0, 350, 2000), rng.integers(350, 700, 2000), np.ones(2000, np.int64)
    level = in_one_level(700, join((u, v, np.full(len(u), 10**6)), across, ([7], [600], [5000])))
    assert not len(HeavySearch(level, 0, 0).edges.u)
    found = HeavySearch(level, 0, 0, [(np.arange(700) // 350).astype(np.int32)]).edges
    assert (found.u.tolist(), found.v.tolist()) == ([7], [600]) and abs(found.weight[0] - 5000) < 20


def test_a_range_of_weights_widens_the_sketch_enough():
    graph = spread_clique(700, np.random.default_rng(0))
    narrow, wide = (SpectralSketch.for_error(700, 0.5, weight_range=top) for top in (1, 10**6))
    for sketch in narrow, wide:
        sketch.update(*graph)
    with pytest.raises(RecoveryError, match="too narrow"):
        narrow.sparsifier()
    assert spectral_error(700, graph, wide.sparsifier()) <= 0.5
