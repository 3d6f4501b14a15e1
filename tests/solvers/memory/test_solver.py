import tracemalloc
from itertools import combinations

import igraph
import numpy as np
import pytest

from stream_mincut.offline import from_edges, merge_connected, merging_bytes, min_cut, solver_bytes
from stream_mincut.solvers.memory import growth, narrowing, solver


def tours(random, low, high, count, weight=1):
    stops = np.array([random.permutation(np.arange(low, high)) for _ in range(count)])
    return stops.ravel(), np.roll(stops, 1, axis=1).ravel(), np.full(stops.size, weight)


def pairs(random, n, m, most=1):
    return *random.integers(0, n, (2, m)), random.integers(1, most + 1, m)


def joined(*parts):
    u, v, w = map(np.concatenate, zip(*parts, strict=True))
    return u.astype(np.int32), v.astype(np.int32), w.astype(np.int64)


def sparse(random, n):
    return joined(pairs(random, n, int(random.integers(0, 5 * n)), int(random.choice([1, 4, 1000]))))


def blocks(random, n):
    """Regular blocks in a ring, tied by about as much as their degree."""
    count, degree = int(random.integers(2, 5)), int(random.integers(1, 5))
    borders = np.arange(count + 1) * n // count
    inner = [tours(random, *borders[block : block + 2], degree) for block in range(count)]
    return joined(*inner, pairs(random, n, int(random.integers(1, 2 * count * degree))))


def heavy_ring(random, n):
    u, v, w = tours(random, 0, n, int(random.integers(1, 3)), 10**6)
    w[random.integers(0, len(w), 6)] -= random.integers(0, 4 * n, 6)
    return joined((u, v, w), pairs(random, n, 8 * n))


def torus(random, n):
    x, width = np.arange(n), int(random.integers(2, 8))
    return joined(*((x, (x + step) % n, random.integers(8, 11, n)) for step in (1, width)))


def scales(random, n):
    return joined(*(tours(random, 0, n, 1, 7**power) for power in range(6)), pairs(random, n, n))


SHAPES = [sparse, blocks, heavy_ring, torus, scales]


def by_igraph(n, u, v, w):
    return igraph.Graph(n, np.column_stack([u, v])[u != v].tolist()).mincut_value(capacity=w[u != v].tolist())


def weigh(side, u, v, w):
    assert 0 < side.sum() < len(side)
    return sum(w[side[u] != side[v]].tolist())


def examples(shape, count, sizes=(8, 70)):
    for seed in range(count):
        random = np.random.default_rng(seed)
        n = int(random.integers(*sizes))
        yield seed, n, shape(random, n)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_cut_is_as_light_as_igraph_finds(shape):
    for seed, n, edges in examples(shape, 200):
        graph, expected = from_edges(n, *edges), by_igraph(n, *edges)
        cut = min_cut(graph, seed=seed)
        assert (cut.value, weigh(cut.side, *edges), cut.failure_probability) == (expected, expected, 0)
        assert min_cut(graph, bound=cut.value) is None
        assert min_cut(graph, bound=cut.value + 1).value == expected


@pytest.mark.parametrize("narrowed", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_flows_alone_find_the_minimum_cut(monkeypatch, shape, narrowed):
    if narrowed:  # every flow is slow after one search, and any merged graph is small enough
        monkeypatch.setattr(growth, "SLOW_READS", 0)
        monkeypatch.setattr(narrowing, "SHRINKAGE", 0)
    for seed, n, edges in examples(shape, 150):
        sink, cap, side = growth.grow_sink(from_edges(n, *edges), 10**9, seed, work_limit=10**12)
        assert cap == weigh(side, *edges) == by_igraph(n, *edges)
        assert cap == 0 or sink.all()


def test_a_sink_that_is_cut_short_is_not_split_by_any_lighter_cut():
    for seed, n, (u, v, w) in examples(blocks, 60):
        sink, cap, _ = growth.grow_sink(from_edges(n, u, v, w), 50, seed, work_limit=4 * len(u))
        peer, members = igraph.Graph(n, np.column_stack([u, v]).tolist()), np.flatnonzero(sink).tolist()
        assert all(peer.maxflow_value(members[0], other) >= cap for other in members[1:])


def test_weights_that_total_just_under_the_limit_are_exact():
    random = np.random.default_rng(0)
    for seed in range(150):
        n = int(random.integers(2, 8))
        u, v, w = joined(tours(random, 0, n, 1), pairs(random, n, int(random.integers(0, n)), 3))
        w = w * ((2**63 - 1) // int(w.sum())) - random.integers(0, 3, len(w))
        expected = min(weigh((mask >> np.arange(n)) & 1, u, v, w) for mask in range(1, 2 ** (n - 1)))
        graph = from_edges(n, u, v, w)
        cut = min_cut(graph, seed=seed)
        assert cut.value == weigh(cut.side, u, v, w) == expected
        assert growth.grow_sink(graph, 2**63 - 1, seed, 10**9).cap == expected


def test_a_disconnected_graph_gives_a_smallest_component():
    random = np.random.default_rng(0)
    graph = from_edges(30, *joined(tours(random, 0, 12, 2), tours(random, 12, 16, 3), tours(random, 16, 30, 1)))
    for bound in None, 1:
        cut = min_cut(graph, bound=bound)
        assert (cut.value, np.flatnonzero(cut.side).tolist()) == (0, [12, 13, 14, 15])
    assert min_cut(graph, bound=0) is None
    assert min_cut(from_edges(1, [], [], [])) is None


def test_threads_change_neither_the_side_nor_the_clusters():
    random = np.random.default_rng(0)
    edges = joined(pairs(random, 6000, 300_000), tours(random, 0, 6000, 1))
    graph = from_edges(6000, *edges)
    assert np.array_equal(min_cut(graph).side, min_cut(graph, threads=3).side)
    assert np.array_equal(merge_connected(graph, 75)[0], merge_connected(graph, 75, threads=3)[0])


@pytest.mark.parametrize("shape", [blocks, heavy_ring, torus, scales])
def test_the_flows_need_a_near_linear_number_of_reads(monkeypatch, shape):
    monkeypatch.setattr(solver, "flow_limit", lambda graph: 12 * graph.n.bit_length() * len(graph.weight))
    monkeypatch.setattr(solver._Stages, "finish_by_trees", lambda *_: pytest.fail("the flows ran out of work"))
    for seed, n, edges in examples(shape, 2, sizes=(10_000, 10_001)):
        cut = min_cut(from_edges(n, *edges), seed=seed)
        assert cut.value == weigh(cut.side, *edges)


@pytest.mark.parametrize("shape", [blocks, heavy_ring, torus])
@pytest.mark.parametrize("spare_bytes", [None, 0, 10**7])
def test_trees_take_over_from_the_flows_where_there_is_room(monkeypatch, shape, spare_bytes):
    monkeypatch.setattr(solver, "flow_limit", lambda graph: len(graph.weight))
    chances = []
    for seed, n, edges in examples(shape, 12, sizes=(40, 90)):
        cut = min_cut(from_edges(n, *edges), seed=seed, failure_probability=1e-4, spare_bytes=spare_bytes)
        assert cut.value == weigh(cut.side, *edges) == by_igraph(n, *edges)
        chances.append(cut.failure_probability)
    assert max(chances) == 0 if spare_bytes == 0 else 0 < max(chances) <= 1e-4


@pytest.mark.parametrize("shape", SHAPES)
def test_merging_keeps_every_cut_under_the_threshold(shape):
    merged = 0
    for seed, n, (u, v, w) in examples(shape, 30, sizes=(8, 24)):
        threshold = int(2 * w.sum() / n * (0.3 + seed / 40)) + 1
        labels, count = merge_connected(from_edges(n, u, v, w), threshold)
        assert sorted(set(labels.tolist())) == list(range(count))
        peer = igraph.Graph(n, np.column_stack([u, v]).tolist())
        for x, y in combinations(range(n), 2):
            assert labels[x] != labels[y] or peer.maxflow_value(x, y, w.tolist()) >= threshold
        merged += n - count
    assert merged > 100


def test_merging_leaves_little_of_a_random_graph_at_half_its_degree():
    graph = from_edges(4000, *joined(pairs(np.random.default_rng(0), 4000, 60_000, 2000)))
    assert merge_connected(graph, 15_000)[1] < 40


def pendants(random, n):
    """A dense regular part that outlasts the scans, and so stands beside the original in memory."""
    leaves = np.arange(n // 3, n)
    return joined(tours(random, 0, n // 3, 20), (leaves, leaves % (n // 3), np.full(len(leaves), 99)))


def peak_bytes(task):
    task()  # so that compiling and importing are not counted
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shape", [*SHAPES, pendants])
@pytest.mark.parametrize("n", [9, 60, 500, 20_000])
def test_the_memory_bounds_hold(shape, n):
    u, v, w = shape(np.random.default_rng(n), n)
    threshold = int(1.2 * w.sum() / n) + 1
    assert peak_bytes(lambda: min_cut(from_edges(n, u, v, w, 4), threads=4)) <= solver_bytes(n, len(u))
    assert peak_bytes(lambda: merge_connected(from_edges(n, u, v, w, 4), threshold, 4)) <= merging_bytes(n, len(u))


@pytest.mark.parametrize("spare_bytes", [0, 2 << 20, 8 << 20])
def test_the_trees_stay_within_the_spare_bytes(monkeypatch, spare_bytes):
    monkeypatch.setattr(solver, "flow_limit", lambda graph: 1000)
    u, v, w = joined(tours(np.random.default_rng(0), 0, 400, 40))
    peak = peak_bytes(lambda: min_cut(from_edges(400, u, v, w), threads=2, spare_bytes=spare_bytes))
    assert peak <= solver_bytes(400, len(u)) + spare_bytes


def test_the_memory_bounds_are_tight_and_fit_a_tiny_budget():
    n, (u, v, w) = 20_000, pendants(np.random.default_rng(0), 20_000)
    assert peak_bytes(lambda: min_cut(from_edges(n, u, v, w))) > 0.8 * solver_bytes(n, len(u))
    assert peak_bytes(lambda: merge_connected(from_edges(n, u, v, w), 50)) > 0.8 * merging_bytes(n, len(u))
    triangle = joined(([0, 1, 2], [1, 2, 0], [1, 1, 1]))
    assert peak_bytes(lambda: min_cut(from_edges(3, *triangle))) <= solver_bytes(3, 3) <= 3 * 4096
