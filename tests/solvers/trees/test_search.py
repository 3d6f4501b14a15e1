import numpy as np
import pytest
from graphs import random_edges

from sketches.core.edges import Edges
from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.pair_lists import fold
from stream_mincut.engine.view import View
from stream_mincut.logs.model import Rows
from stream_mincut.solvers.stream.cut_counters import StreamOracle
from stream_mincut.solvers.trees.range_counts import RangeCounter, RangeOracle, SampleGuide
from stream_mincut.solvers.trees.rooted import SpanningTree, root_tree, round_down
from stream_mincut.solvers.trees.search import LEAST_ROOM, Best, Search

SHAPES = {
    "path": lambda rng, child: child - 1,
    "star": lambda rng, child: 0,
    "caterpillar": lambda rng, child: (child - 1) // 2 * 2,
    "binary": lambda rng, child: (child - 1) // 2,
    "random": lambda rng, child: rng.integers(child),
    "deep": lambda rng, child: rng.integers(max(0, child - 4), child),
}


def make_case(rng, shape, n):
    """A tree, a graph, and each tree edge's side. Half of the graphs hide a light cut through two tree edges."""
    name = rng.permutation(n).astype(np.int32)
    parent = [SHAPES[shape](rng, child) for child in range(1, n)]
    below = np.eye(n, dtype=bool)[name]
    for child in range(n - 1, 0, -1):
        below[parent[child - 1]] |= below[child]
    sides = below[1:]
    u, v, weight = random_edges(rng, n)
    u, v = u % n, v % n
    if rng.random() < 0.5 and n > 2:
        planted = np.logical_xor(*sides[rng.choice(n - 1, 2, replace=False)])
        weight = np.where(planted[u] == planted[v], weight * int(rng.integers(2, 2 * n)), weight)
    pairs = fold(Edges(u.astype(np.int32), v.astype(np.int32), weight).select(u != v))
    matrix = np.zeros((n, n), np.int64)
    matrix[pairs.u, pairs.v] = matrix[pairs.v, pairs.u] = pairs.weight
    return SpanningTree(name[1:], name[parent], round_down(matrix[name[1:], name[parent]])), pairs, sides


def all_pairs(pairs, sides):
    crossed = (sides[:, pairs.u] != sides[:, pairs.v]).astype(np.int64)
    single, shared = crossed @ pairs.weight, (crossed * pairs.weight) @ crossed.T
    double = (single[:, None] - shared) + (single[None, :] - shared)
    np.fill_diagonal(double, single)
    return int(double.min())


def search(edges, pairs, stream, guide, room, table_room=0):
    n = len(edges.u) + 1
    view, best = View(np.arange(n)), Best(2**63 - 1)
    oracle = StreamOracle(view, table_room * n) if stream else RangeOracle(pairs, keep_levels=n % 2 == 0)
    rounds = 0
    for (counters,) in Search(oracle, guide, best, Ledger(0), room * n, 0).tree(edges):
        counters.allocate()
        for half in (slice(0, None, 2), slice(1, None, 2)):
            counters.update(view.batch(Rows(*(array[half].copy() for array in pairs))))
        rounds += 1
    assert pairs.weight[best.side[pairs.u] != best.side[pairs.v]].sum() == best.value
    assert 0 < best.side.sum() < n
    return best.value, rounds


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("stream", [True, False], ids=["stream", "range counts"])
def test_the_search_agrees_with_all_pairs_of_tree_edges(shape, stream):
    rng = np.random.default_rng([list(SHAPES).index(shape), stream])
    for case in range(150):
        edges, pairs, sides = make_case(rng, shape, int(rng.integers(2, 70)))
        guide = SampleGuide(pairs, pairs.weight, int(rng.integers(1, 400)), rng) if case % 3 else None
        assert search(edges, pairs, stream, guide, (LEAST_ROOM, 4096)[case % 2])[0] == all_pairs(pairs, sides)
        if stream:
            assert search(edges, pairs, stream, guide, 4096, table_room=3000)[0] == all_pairs(pairs, sides)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_glance_finds_the_lightest_cut_through_one_edge_in_one_round(shape):
    rng = np.random.default_rng(list(SHAPES).index(shape))
    for _ in range(30):
        edges, pairs, sides = make_case(rng, shape, int(rng.integers(2, 70)))
        single = (sides[:, pairs.u] != sides[:, pairs.v]) @ pairs.weight
        assert search(edges._replace(glance=True), pairs, True, None, LEAST_ROOM) == (single.min(), 1)


@pytest.mark.parametrize("stream", [True, False], ids=["stream", "range counts"])
def test_the_search_is_exact_when_the_weights_sum_to_nearly_2_to_the_63(stream):
    rng = np.random.default_rng(5)
    for _ in range(40):
        edges, pairs, sides = make_case(rng, "random", int(rng.integers(2, 30)))
        pairs = pairs._replace(weight=pairs.weight * ((2**63 - 1) // int(pairs.weight.sum())))
        assert search(edges, pairs, stream, None, 1024)[0] == all_pairs(pairs, sides)


def test_rounds_grow_with_the_logarithm_of_the_vertices():
    rng = np.random.default_rng(0)
    n = 4096
    u = np.repeat(np.arange(n, dtype=np.int32), 4)
    pairs = Edges(u, (u + np.tile(np.arange(1, 5, dtype=np.int32), n)) % n, rng.integers(50, 60, 4 * n))
    path = SpanningTree(np.arange(1, n, dtype=np.int32), np.arange(n - 1, dtype=np.int32), np.zeros(n - 1, np.float32))
    assert search(path, pairs, True, None, 2048)[1] <= 12


@pytest.mark.parametrize("shape", SHAPES)
def test_a_path_to_the_root_meets_few_heavy_paths(shape):
    tree = root_tree(make_case(np.random.default_rng(1), shape, 128)[0])
    for vertex in range(tree.n):
        paths = 1
        while tree.top[vertex] != tree.n - 1:
            vertex, paths = tree.parent[tree.top[vertex]], paths + 1
        assert paths <= 8


def test_range_sampling_picks_each_point_for_as_many_ranks_as_it_weighs():
    rng = np.random.default_rng(2)
    edges, pairs, _ = make_case(rng, "random", 40)
    pairs, tree = pairs._replace(weight=pairs.weight % 5 + 1), root_tree(edges)
    x, y = np.sort([tree.position[pairs.u], tree.position[pairs.v]], axis=0)
    inside = (x >= 5) & (x < 25)
    expected = np.sort(np.repeat(y[inside], pairs.weight[inside]))
    counter = RangeCounter(tree, pairs, both_ways=False, keep_levels=True)
    assert counter.select(np.tile([5, 25], (len(expected), 1)), np.arange(len(expected))).tolist() == expected.tolist()
