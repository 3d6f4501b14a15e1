"""The pieces of a graph in memory, against enumeration and plain recursions."""

import functools
import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from graphs import random_edges
from tied_graphs import by_enumeration, tied_edges

from benchmarks.soak import truth
from sketches.core.edges import Edges
from stream_mincut.engine.run import Chance
from stream_mincut.errors import InternalError
from stream_mincut.solvers.memory import from_edges
from stream_mincut.solvers.pieces import connected, lightest, well_connected
from stream_mincut.solvers.pieces.nesting import Nesting
from stream_mincut.solvers.pieces.partition import HARD, OPEN, Partition
from stream_mincut.solvers.pieces.strengths import UNBOUNDED, spanning_links


def pairs_and_matrix(n, u, v, weight):
    pairs, matrix = Edges(np.array(u), np.array(v), np.array(weight)).tallied(), np.zeros((n, n), np.int64)
    matrix[pairs.u, pairs.v] = matrix[pairs.v, pairs.u] = pairs.weight
    return pairs, matrix


def random_graph(seed, most=60):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, most))
    return rng, n, *pairs_and_matrix(n, *random_edges(rng, n, int(rng.integers(n, 6 * n))))


def groups(labels):
    return {frozenset(np.flatnonzero(labels == one).tolist()) for one in np.flatnonzero(np.bincount(labels) > 1)}


def groups_of(matrix):
    return {frozenset(np.flatnonzero(row).tolist()) for row in matrix} - {frozenset()}


def divide(n, pairs, least):
    return well_connected.well_connected(from_edges(n, *pairs), np.zeros(n, np.int32), np.ones(n, np.int64), least, 2)


def test_vertices_that_are_connected_only_through_those_that_fall_off_are_no_piece():
    graph = from_edges(7, [0] * 5 + [1] * 5, [*range(2, 7)] * 2, [1] * 10)  # five paths of two edges from 0 to 1
    assert connected.connected_pieces(graph, np.zeros(7, np.int32), np.array([3]), 1)[1] == 7


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_the_links_give_the_strength_of_every_two_vertices_and_the_pieces_at_every_level(first):
    for seed in range(first, first + 50):
        rng, n, pairs, matrix = random_graph(seed)
        right, whole = truth.strengths(matrix, [np.arange(n)]), np.zeros(n, np.int32)
        tree, found = Nesting.of(n, spanning_links(pairs, whole, 0, UNBOUNDED, 2)), np.zeros_like(right)
        for piece, end in enumerate(tree.end):
            inside = (piece <= tree.home) & (tree.home < end)
            found[np.ix_(inside, inside)] = tree.connectivity[piece]
            assert inside.sum() == tree.size[piece]
        assert (found == right).all() and (tree.connectivity[1:] > tree.connectivity[tree.parent[1:]]).all(), seed
        for k in rng.choice(right.ravel(), 2) + np.arange(2):
            labels, _ = connected.connected_pieces(from_edges(n, *pairs), whole, np.array([max(1, k)]), 2)
            assert groups(labels) == groups_of(right >= max(1, k)), seed


@pytest.mark.parametrize("seed", range(10))
def test_pieces_whose_flows_are_slow_go_to_the_solver_of_one_cut(seed, monkeypatch):
    def give_up(graph, pieces, *arguments):
        pieces.state[pieces.state == OPEN] = HARD

    _, n, pairs, matrix = random_graph(seed)
    right = truth.strengths(matrix, [np.arange(n)])
    monkeypatch.setattr(connected, "_refine", give_up)
    monkeypatch.setattr(lightest, "_solve", give_up)
    labels, _ = connected.connected_pieces(from_edges(n, *pairs), np.zeros(n, np.int32), right.max(keepdims=True)[0], 1)
    assert groups(labels) == groups_of(right == right.max())
    cuts = lightest.lightest_cuts(pairs, np.zeros(n, np.int32), 1, Chance(seed, 1e-6), 1)
    assert cuts.value[0] == right.min() == matrix[np.ix_(cuts.side, ~cuts.side)].sum()


def test_a_cut_that_its_side_does_not_weigh_is_never_an_answer(monkeypatch):
    def lie(graph, pieces, salt, low, high, found, side):
        pieces.state[pieces.state == OPEN], found[0], side[0] = 2, 1, True

    monkeypatch.setattr(lightest, "_solve", lie)
    pairs, _ = pairs_and_matrix(3, [0, 1, 2], [1, 2, 0], [1, 1, 1])
    with pytest.raises(InternalError, match="found as 1, but its side weighs 2"):
        lightest.lightest_cuts(pairs, np.zeros(3, np.int32), 1, Chance(0, 1e-6), 1)


def test_a_graph_of_many_batches_has_the_same_pieces_on_any_number_of_threads():
    rng, n = np.random.default_rng(0), 60_000
    u = rng.integers(n, size=6 * n)
    v = np.where(rng.random(len(u)) < 0.01, rng.integers(n, size=len(u)), u // 30 * 30 + rng.integers(30, size=len(u)))
    graph = from_edges(n, u, v, np.ones(len(u), np.int64))
    (one, _), (two, _) = (connected.connected_pieces(graph, np.zeros(n, np.int32), np.array([6]), k) for k in (1, 2))
    assert np.array_equal(one, two) and np.count_nonzero(np.bincount(one) > 20) > 1000
    assert np.array_equal(Partition.of(one).labels()[0], one)


def outcomes(matrix, least):
    """The pieces that some choice among the most balanced minimum cuts ends with."""

    @functools.cache
    def of(members):
        if len(members) < 2:
            return {frozenset()}
        own = matrix[np.ix_(members, members)]
        value, sides = by_enumeration(len(own), [(a, b, own[a, b]) for a, b in combinations(range(len(own)), 2)])
        if value >= least[len(members)]:
            return {frozenset([frozenset(members)])}
        best, found = max(min(len(side), len(own) - len(side)) for side in sides), set()
        for side in (side for side in sides if min(len(side), len(own) - len(side)) == best):
            one, other = (tuple(x for at, x in enumerate(members) if (at in side) == way) for way in (True, False))
            found |= {left | right for left in of(one) for right in of(other)}
        return found

    return of(tuple(range(len(matrix))))


@pytest.mark.parametrize("few", [192, 1])
def test_each_cut_is_a_most_balanced_minimum_cut(few, monkeypatch):
    monkeypatch.setattr(well_connected, "_FEW_VERTICES", few)
    for seed in range(120):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(4, 11))
        pairs, matrix = pairs_and_matrix(n, *zip(*tied_edges(rng, n), strict=True))
        least = 1 + (rng.uniform(0.3, 2) * np.arange(n + 1) ** rng.choice([0.5, 1])).astype(np.int64)
        assert frozenset(groups(divide(n, pairs, least).labels)) in outcomes(matrix, least), seed


def hub_with_branches(rng, n):
    """A heavy core with a light, sparse fringe. No two sums of weights are equal."""
    core, fringe = np.array(list(combinations(range(n // 3), 2))).T, np.repeat(np.arange(n // 3, n), 2)
    u, v = np.r_[core[0], fringe], np.r_[core[1], rng.integers(np.where(rng.random(len(fringe)) < 0.6, n // 3, n))]
    return pairs_and_matrix(n, u, v, rng.integers(1, 10**9, len(u)))


@pytest.mark.parametrize("seed", range(12))
def test_branches_that_are_cut_down_by_themselves_end_as_in_the_plain_recursion(seed, monkeypatch):
    rng, n, steps, cut_branches = np.random.default_rng(seed), 90, [], well_connected._cut_branches
    monkeypatch.setattr(well_connected, "_FEW_VERTICES", 4)
    monkeypatch.setattr(well_connected, "_cut_branches", lambda *given: steps.append(cut_branches(*given)) or steps[-1])
    pairs, matrix = hub_with_branches(rng, n)
    least = 1 + (rng.uniform(3e8, 9e8) * np.log10(np.arange(n + 1).clip(1))).astype(np.int64)
    right = truth.cut_until(
        matrix, [np.arange(n)], lambda own: len(own) > 1 and truth.lightest_cut(matrix, own)[0] >= least[len(own)]
    )
    found = divide(n, pairs, least)
    assert groups(found.labels) == right and not found.peeled and any(steps)


def test_peeling_stops_where_the_threshold_has_fallen_far_enough(monkeypatch):
    monkeypatch.setattr(well_connected, "_MOST_WORK", 0)
    n = 1500
    band = nx.Graph((x, y) for x in range(n) for y in range(x + 1, min(n, x + 4)))
    pairs, _ = pairs_and_matrix(n, *zip(*band.edges, strict=True), [1] * band.number_of_edges())
    found = divide(n, pairs, np.array([1] + [math.floor(math.log10(size)) + 1 for size in range(1, n + 1)]))
    (piece,) = groups(found.labels)
    assert len(piece) == 999 and 400 < found.peeled <= 501 and min(dict(band.subgraph(piece).degree).values()) == 3
