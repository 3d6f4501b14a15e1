"""The cactus in memory, against all cuts of small graphs and known counts on large ones."""

from itertools import combinations

import igraph
import networkx as nx
import numpy as np
import pytest
from tied_graphs import by_enumeration, cuts_of_cactus, cycle, ring_of_cliques, tied_edges, without

from stream_mincut.errors import InternalError
from stream_mincut.offline import from_edges, min_cut
from stream_mincut.solvers.cactus import chains, slow_flows
from stream_mincut.solvers.cactus.solver import all_cuts


def graph_of(edges):
    u, v, w = np.array(edges).T
    return from_edges(int(max(u.max(), v.max())) + 1, u, v, w)


def solved(edges, **options):
    graph = graph_of(edges)
    return all_cuts(graph, min_cut(graph).value, **options)


def sides_of(cactus):
    return without(0, range(len(cactus.node)), (side.tolist() for side in cactus.smaller_sides()))


def drawn(cactus):
    node, nodes, u, v, _ = cactus.drawing()
    graph = nx.Graph(zip(u.tolist(), v.tolist(), strict=True))
    graph.add_nodes_from((one, {"vertices": np.flatnonzero(node == one).tolist()}) for one in range(nodes))
    return graph


def check_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 13))
    edges = tied_edges(rng, n)
    value, sides = by_enumeration(n, edges)
    cactus, balanced = all_cuts(graph_of(edges), value, seed=seed, may_merge=bool(seed % 2))
    assert sides_of(cactus) == sides and cactus.count_cuts() == len(sides), seed
    assert balanced.value == value and without(0, range(n), [np.flatnonzero(balanced.side).tolist()]) <= sides
    assert balanced.side.sum() == max(min(len(side), n - len(side)) for side in sides), seed
    assert seed % 10 or cuts_of_cactus(drawn(cactus), 0) == sides, seed


def test_the_cuts_are_those_of_an_enumeration():
    for seed in range(3000):
        check_against_enumeration(seed)


@pytest.mark.parametrize("shrinkage", [0, 1000], ids=["narrowed", "not narrowed"])
def test_flows_that_count_as_slow_give_the_same_cuts(monkeypatch, shrinkage):
    monkeypatch.setattr(chains, "SLOW_READS", 0)
    monkeypatch.setattr(slow_flows, "SHRINKAGE", shrinkage)
    for seed in range(3000, 3300):
        check_against_enumeration(seed)


@pytest.mark.parametrize("seed", range(12))
def test_on_larger_graphs_the_cuts_are_those_of_igraphs_flows(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(25, 45))
    edges = tied_edges(rng, n)
    arcs = igraph.Graph(n, [arc for a, b, _ in edges for arc in ((a, b), (b, a))], directed=True)
    capacity = [weight for *_, weight in edges for _ in range(2)]
    flows = {x: arcs.maxflow_value(0, x, capacity) for x in range(1, n)}
    lightest = [x for x in flows if flows[x] == min(flows.values())]
    sides = {frozenset(cut.partition[0]) for x in lightest for cut in arcs.all_st_mincuts(0, x, capacity)}
    assert sides_of(solved(edges, seed=seed).cactus) == without(0, range(n), sides)


def cycle_of_cycles(outer, inner):
    return cycle(range(0, outer * inner, inner)) + [
        edge for first in range(0, outer * inner, inner) for edge in cycle(range(first, first + inner))
    ]


def ladder(rungs):
    return [(x, x + 2, 1) for x in range(2 * rungs - 2)] + [(x, x + 1, 1) for x in range(0, 2 * rungs, 2)]


KNOWN = {  # the edges, the count, and the smaller side of the most balanced cut
    "cycle": (lambda: cycle(range(50_001)), 50_001 * 50_000 // 2, 25_000),
    "path": (lambda: [(x, x + 1, 7) for x in range(50_000)], 50_000, 25_000),
    "binary tree": (lambda: [((x - 1) // 2, x, 3) for x in range(1, 2**14 - 1)], 2**14 - 2, 2**13 - 1),
    "clique": (lambda: [(a, b, 1) for a, b in combinations(range(150), 2)], 150, 1),
    "ring of cliques": (lambda: ring_of_cliques(1000, 4), 1000 * 999 // 2, 2000),
    "ring of triangles": (lambda: ring_of_cliques(1000, 3), 1000 * 999 // 2 + 1000, 1500),
    "cycle of cycles": (lambda: cycle_of_cycles(100, 60), 100 * 99 // 2 + 100 * 60 * 59 // 2, 3000),
    "ladder": (lambda: ladder(20_000), 19_999 + 4, 20_000),
    "heaviest weights": (lambda: cycle(range(7), 2**60), 21, 3),
    "one heaviest edge": (lambda: [(0, 1, 2**63 - 1)], 1, 1),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_counts(name):
    build, count, half = KNOWN[name]
    edges = build()
    cactus, (value, side, _) = solved(edges)
    assert (cactus.count_cuts(), side.sum()) == (count, half)
    assert sum(weight for a, b, weight in edges if side[a] != side[b]) == value


def test_cuts_within_the_slack_count_as_tied():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(3, 12))
        edges = tied_edges(rng, n)
        noisy = [(a, b, weight * 10**9 + int(rng.integers(-3, 4))) for a, b, weight in edges]
        assert sides_of(solved(noisy, slack=500, seed=seed).cactus) == by_enumeration(n, edges)[1], seed


def test_no_cut_is_far_beyond_the_slack_even_where_weights_leave_no_gap():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(3, 12))
        edges = [(a, b, weight * 10**9 + int(rng.integers(12))) for a, b, weight in tied_edges(rng, n)]
        value, least = by_enumeration(n, edges)
        sides = sides_of(solved(edges, slack=4, seed=seed).cactus)
        assert all(sum(w for a, b, w in edges if (a in side) != (b in side)) <= value + 16 for side in sides), seed
        assert all(any(one & side and one - side and side - one for side in sides) for one in least - sides), seed


def test_a_value_above_the_minimum_is_caught_at_the_gate():
    with pytest.raises(InternalError, match="its side weighs 2"):
        all_cuts(graph_of(cycle(range(6))), 3, may_merge=False)
