import networkx as nx
import numpy as np
import pytest

from sketches import RecoveryError, SpanningForest


def as_graph(n, u, v):
    graph = nx.empty_graph(n)
    graph.add_edges_from(zip(u.tolist(), v.tolist(), strict=True))
    return graph


@pytest.mark.parametrize("seed", range(10))
def test_the_forest_has_real_edges_and_the_graphs_components(seed):
    rng, n = np.random.default_rng(seed), 300
    u, v = rng.integers(0, n, (2, 3000))
    weights, live = rng.integers(1, 2**40, 3000), 40 * seed
    sketch = SpanningForest.for_error(n, 1e-4, seed=seed)
    sketch.update(u, v, weights)
    sketch.update(v[live:], u[live:], -weights[live:])
    matrix = np.zeros((n, n), np.int64)
    np.add.at(matrix, (u[:live], v[:live]), weights[:live])

    forest, labels = sketch.spanning_forest(), sketch.components()
    expected = list(nx.connected_components(as_graph(n, u[:live], v[:live])))
    assert [set(np.flatnonzero(labels == label)) for label in range(labels.max() + 1)] == expected
    assert list(nx.connected_components(as_graph(n, forest.u, forest.v))) == expected
    assert len(forest.u) == n - len(expected)
    assert ((matrix + matrix.T)[forest.u, forest.v] == forest.weight).all()


def test_threads_give_the_same_bytes():
    u, v = np.random.default_rng(0).integers(0, 101, (2, 100_000))
    one, three = SpanningForest(101, 4), SpanningForest(101, 4)
    one.update(u, v, threads=1)
    three.update(u, v, threads=3)
    assert one.to_bytes() == three.to_bytes()


@pytest.mark.parametrize("links", [0, 1, 3, 4, 9])
def test_the_certificate_keeps_edge_connectivity_up_to_k(links):
    graph = nx.disjoint_union(nx.complete_graph(20), nx.complete_graph(20))
    graph.add_edges_from((index, 20 + index) for index in range(links))
    sketch = SpanningForest.for_error(40, forests=4, seed=links)
    sketch.update(*np.array(graph.edges).T)
    before = sketch.to_bytes()
    u, v, _ = sketch.certificate()
    certificate = as_graph(40, u, v)
    assert certificate.number_of_edges() == len(u) <= 4 * 39
    assert all(graph.has_edge(*edge) for edge in certificate.edges)
    assert min(4, nx.edge_connectivity(certificate)) == min(4, links)
    assert sketch.to_bytes() == before


def failures_on_a_cycle(make, trials):
    """Every cut that a cycle asks for has two edges, which is the sampler's worst case."""
    failures = 0
    for seed in range(trials):
        sketch = make(seed)
        sketch.update(np.arange(64), np.roll(np.arange(64), 1))
        try:
            assert not sketch.components().any()
        except RecoveryError:
            failures += 1
    return failures


def test_the_failure_rate_is_within_its_bound():
    assert failures_on_a_cycle(lambda seed: SpanningForest.for_error(64, 0.5, seed=seed), 300) <= 150
    assert failures_on_a_cycle(lambda seed: SpanningForest.for_error(64, 0.01, seed=seed), 300) <= 3


def test_a_sketch_that_is_too_small_says_so_and_is_never_wrong():
    assert failures_on_a_cycle(lambda seed: SpanningForest(64, 1, seed=seed), 100) > 0
