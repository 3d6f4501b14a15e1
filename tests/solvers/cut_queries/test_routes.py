import igraph
import numpy as np
import pytest
from graphs import brute_force, by_igraph, random_edges, table

from stream_mincut import min_cut, min_cut_by_queries
from stream_mincut.solvers.cut_queries import bisection, routes
from stream_mincut.solvers.cut_queries import queried_trees as by_trees

METHODS = ["auto", "trees"]


def solve(hidden, **options):
    result = min_cut_by_queries(hidden, hidden.n, batched=True, **{"seed": 1} | options)
    hidden.check(result)
    return result


def reference(hidden):
    graph = igraph.Graph(hidden.n, np.column_stack([hidden.u, hidden.v]).tolist())
    return graph.mincut_value(capacity=hidden.weight.tolist())


def blocks(rng, n, count, links, density=0.5):
    """Dense blocks in shuffled order, with about `links` edges leaving each."""
    block = rng.permutation(n) % count
    chance = np.where(block[:, None] == block, density, links * count**2 / (n * n * max(1, count - 1)))
    return rng.integers(1, 101, (n, n)) * (rng.random((n, n)) < chance)


def test_the_three_oracles_agree_with_brute_force_and_igraph(hide):
    rng, searched = np.random.default_rng(0), 0
    for seed in range(60):
        src, dst, weight = random_edges(rng, int(rng.integers(4, 14 if seed % 3 else 48)))
        ids, ends = np.unique([src[src != dst], dst[src != dst]], return_inverse=True)
        edges = (*ends.reshape(2, -1), weight[src != dst])
        log = table(*edges)
        queried = solve(hide.of_edges(len(ids), *edges), method="trees", seed=seed)
        streamed = min_cut(lambda log=log: log.to_batches(), method="trees", seed=seed)
        sequential = min_cut(log, method="trees", seed=seed)
        assert queried.value == streamed.value == sequential.value == by_igraph(log)
        assert len(ids) > 14 or queried.value == brute_force(log)
        searched += "trees" in dict(queried.steps)
    assert searched >= 30


@pytest.mark.parametrize("n", range(2, 13))
def test_the_smallest_complete_graphs_stay_under_the_cap(hide, n):
    hidden = hide(np.random.default_rng(n).integers(1, 50, (n, n)))
    assert solve(hidden).value == reference(hidden)


@pytest.mark.parametrize("method", METHODS)
def test_random_graphs_agree_with_igraph(hide, method):
    rng = np.random.default_rng(METHODS.index(method))
    for seed in range(80):
        n = int(rng.integers(3, 60))
        src, dst, weight = random_edges(rng, n)
        hidden = hide.of_edges(n, src % n, dst % n, weight)
        assert solve(hidden, method=method, seed=seed).value == reference(hidden)


@pytest.mark.parametrize("draws", ["by weight", "as forecast", "blind in sparse cells too"])
def test_the_trees_find_cuts_that_nothing_proposed(hide, monkeypatch, draws):
    if draws != "as forecast":
        monkeypatch.setattr(bisection, "_is_dense", lambda cells, *_: cells.wide & (draws != "by weight"))
    monkeypatch.setattr(routes, "propose_cuts", lambda *_: None)
    for seed, links in enumerate([1, 10, 20, 25]):
        hidden = hide(blocks(np.random.default_rng(seed), 120, 2, links, density=0.9))
        result = solve(hidden, method="trees", seed=seed)
        assert result.value == reference(hidden) < hidden.matrix.sum(axis=1).min()
        assert result.steps[0] == ("trees", 120) and result.failure_probability <= 1e-6


@pytest.mark.parametrize(("count", "links"), [(1, 0), (2, 5), (2, 100)], ids=["uniform", "communities", "close call"])
def test_contraction_takes_fewer_queries_than_learning_on_dense_graphs(hide, count, links):
    hidden = hide(blocks(np.random.default_rng(links), 280, count, links, density=1))
    result = solve(hidden)
    assert result.value == reference(hidden)
    assert result.steps[0] == ("contract", 280) and result.queries < 0.75 * hidden.pairs
    assert result.failure_probability <= 1e-6 and result.rounds < 60


def test_a_thick_ring_is_put_in_order_and_then_takes_few_queries_a_draw(hide, monkeypatch):
    rng, n, costs = np.random.default_rng(0), 480, []
    gap = np.abs(np.subtract.outer(*[rng.permutation(n)] * 2))
    hidden = hide(rng.integers(1, 101, (n, n)) * (np.minimum(gap, n - gap) <= n // 8))

    def counted(self, unit, ask=None, sample=bisection.Bisection.sample):
        before, drawn = self._graph.function.queries, sample(self, unit, ask)
        costs.append((self._graph.function.queries - before) / (self._graph.total / unit))
        return drawn

    monkeypatch.setattr(bisection.Bisection, "sample", counted)
    assert solve(hidden, method="trees").value == reference(hidden)
    _pilot, thin, skeleton = costs[:3]
    assert thin > 4 and skeleton < 2


@pytest.mark.parametrize("method", METHODS)
def test_weights_that_are_products_take_few_queries_a_vertex(hide, method):
    rng = np.random.default_rng(0)
    numbers = rng.integers(1, 11, 500)
    hidden = hide(np.outer(numbers, numbers) * (blocks(rng, 500, 2, 8) > 0))
    result = solve(hidden, method=method)
    assert result.value == reference(hidden) and result.queries < 60 * hidden.n


def test_a_light_cut_around_two_vertices_survives_the_contraction_of_an_expander(hide, monkeypatch):
    monkeypatch.setattr(routes, "propose_cuts", lambda *_: None)
    n = 280
    matrix = np.full((n, n), 10)
    matrix[:2], matrix[0, 1] = 5, 10 * n
    matrix[0, 2:] = 4
    result = solve(hide(matrix))
    assert (result.value, result.side, result.steps[0]) == (9 * (n - 2), [0, 1], ("contract", n))


def test_a_sparse_graph_is_learned_by_group_testing(hide):
    n, rng = 300, np.random.default_rng(3)
    tours = np.array([rng.permutation(n) for _ in range(2)])
    hidden = hide.of_edges(n, tours.ravel(), np.roll(tours, 1, axis=1).ravel(), rng.integers(1, 9, 2 * n))
    result = solve(hidden)
    assert (result.value, result.steps, result.failure_probability) == (reference(hidden), [("learn", n)], 0)
    assert result.queries < 2 * n * np.log2(n) + 3 * n


def test_the_cap_holds_when_the_estimates_favour_a_route_that_never_ends(hide, monkeypatch):
    monkeypatch.setattr(routes.Routes, "_compare_with_learning", lambda *_: None)
    monkeypatch.setattr(routes, "find_expanders", lambda *_: None)
    monkeypatch.setattr(by_trees, "skeleton_plan", lambda *_: (40, 1e-3))
    for n in (6, 9, 20, 70):
        hidden = hide(np.random.default_rng(n).integers(90, 100, (n, n)))
        result = solve(hidden, failure_probability=1e-30)
        assert result.value == reference(hidden)
    assert result.steps == [("trees", n), ("learn", n)] and result.queries > 1.5 * hidden.pairs


@pytest.mark.parametrize("method", METHODS)
def test_a_disconnected_graph_has_the_value_0(hide, method):
    for matrix in (np.zeros((5, 5), int), blocks(np.random.default_rng(0), 90, 3, 0)):
        result = solve(hide(matrix), method=method)
        assert (result.value, result.failure_probability) == (0, 0)


@pytest.mark.parametrize("method", METHODS)
def test_integer_weights_are_exact_up_to_a_total_of_2_to_the_63(hide, method):
    rng = np.random.default_rng(7)
    for seed in range(12):
        n = int(rng.integers(4, 11))
        weight = rng.integers(1, 4, n * 3)
        weight = weight * ((2**63 - 1) // int(weight.sum())) - rng.integers(0, 9, n * 3)
        src = np.arange(n * 3) % n
        edges = src, (src + rng.integers(1, n, n * 3)) % n, weight
        assert solve(hide.of_edges(n, *edges), method=method, seed=seed).value == brute_force(table(*edges))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("low", "high"), [(-1, 0), (-6, 6), (-30, 30), (-300, -298), (290, 292)])
def test_fractional_weights_are_right_to_a_billionth(hide, method, low, high):
    rng = np.random.default_rng(high - low)
    for seed in range(10):
        n = int(rng.integers(4, 40))
        src, dst, _ = random_edges(rng, n)
        hidden = hide.of_edges(n, src % n, dst % n, 10 ** rng.uniform(low, high, len(src)))
        result = min_cut_by_queries(hidden, n, batched=True, method=method, seed=seed)
        assert result.value == pytest.approx(reference(hidden), 1e-9, 0)


@pytest.mark.parametrize("method", METHODS)
def test_light_cuts_are_told_apart_beside_weights_that_drown_them(hide, method):
    matrix = np.kron(np.eye(6), np.full((5, 5), 1e12 / 3))
    matrix[[0, 5, 10, 15, 20], [5, 10, 15, 20, 25]] = [3e-9, 2e-9, 4e-9, 1.9e-9, 5e-9]
    result = solve(hide(matrix), method=method)
    assert (result.value, result.side) == (1.9e-9, list(range(20, 30)))


@pytest.mark.parametrize("method", METHODS)
def test_whole_degrees_may_hide_fractional_weights(hide, method):
    matrix = np.kron(np.eye(2), np.full((5, 5), 1.1875))
    matrix[np.arange(5), np.arange(5, 10)] = 0.25
    assert solve(hide(matrix), method=method).value == 1.25


def test_a_seed_repeats_a_run_with_or_without_batches(hide):
    matrix = blocks(np.random.default_rng(1), 40, 2, 8)
    first, single = solve(hide(matrix), method="trees", seed=None), hide(matrix)
    again = min_cut_by_queries(single.one, 40, method="trees", seed=first.seed)
    assert (single.check(again), again.side, again.queries) == (first.value, first.side, first.queries)
    assert first.rounds < again.rounds == again.queries
