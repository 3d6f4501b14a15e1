"""`per-cluster`, `split` and `hierarchy`, against networkx, igraph and plain recursions."""

import math
from itertools import combinations

import igraph
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from graphs import net_weights, rows, scramble, table
from tied_graphs import cycle

from benchmarks.soak import truth
from benchmarks.soak.piece_cases import QUESTIONS, PieceCase
from stream_mincut import BudgetError, InputError, hierarchy, min_cut_per_cluster, split
from stream_mincut.analyses.clusters import splitting


def communities(seed, heaviest=1):
    """A log with deletions of blocks that are thinly linked, each vertex's block, and the graph as a matrix."""
    rng = np.random.default_rng(seed)
    block = np.repeat(np.arange(5), rng.integers(3, 22, 5))
    chance = np.where(block[:, None] == block, rng.uniform(0.3, 1, 5)[block], rng.choice([0.004, 0.02]))
    u, v = np.nonzero(np.triu(rng.random(chance.shape) < chance, 1))
    matrix = np.zeros(chance.shape, np.int64)
    matrix[u, v] = matrix[v, u] = rng.integers(1, heaviest + 1, len(u))
    return scramble(rng, u, v, matrix[u, v]), block, matrix


def sets(lists):
    return set(map(frozenset, lists))


def by_igraph(log, members):
    number = {vertex: place for place, vertex in enumerate(members)}
    inner = {pair: weight for pair, weight in net_weights(log).items() if set(pair) <= number.keys()}
    graph = igraph.Graph(len(members), [(number[a], number[b]) for a, b in inner])
    return graph.mincut_value(capacity=list(inner.values())) if inner else 0


@pytest.mark.parametrize("seed", range(4))
def test_a_number_gives_the_k_edge_subgraphs_of_networkx(seed, budget):
    log, _, matrix = communities(seed)
    for k in 1, 2, 4, 7:
        right = sets(one for one in nx.k_edge_subgraphs(nx.from_numpy_array(matrix), k) if len(one) > 1)
        found = split(log, k - 1, seed=seed, **budget(len(matrix)))
        assert sets(found.clusters) == right and found.exact
        assert list(map(len, found.clusters)) == sorted(map(len, right), reverse=True)
        assert (found.pairs_checked == "sampled") == bool(budget(1))


@pytest.mark.parametrize("seed", range(4))
def test_the_hierarchy_is_split_at_every_level_and_both_are_the_plain_recursion(seed, budget):
    log, _, matrix = communities(seed, heaviest=4)
    right, run = truth.strengths(matrix, [np.arange(len(matrix))]), {"seed": seed, **budget(len(matrix))}
    found = hierarchy(log, **run)
    reached = min((piece.connectivity for piece in found.pieces if piece.at_least), default=math.inf)
    assert found.complete == (reached == math.inf) and (found.complete or "hierarchy stops" in found.notices[-1])
    for level in np.unique(right).tolist():
        pieces = sets(split(log, level, **run).clusters)
        assert pieces == sets(np.flatnonzero(row > level).tolist() for row in right) - {frozenset()}
        above = [one.id for one in found.pieces if one.connectivity > level]
        tops = [at for at in above if found.pieces[at].parent not in above]
        assert level >= reached or sets(map(found.members, tops)) == pieces
    assert all(min(value, reached) == min(right[one].max(), reached) for one, value in found.strength.items())


@pytest.mark.parametrize("seed", range(6))
def test_each_clusters_cut_is_igraphs(seed, budget):
    log, block, matrix = communities(seed, heaviest=9)
    live = np.flatnonzero(matrix.any(axis=1))
    given = dict(zip(live.tolist(), (block[live] // (1 + seed % 2)).tolist(), strict=True))
    for one in min_cut_per_cluster(log, given, seed=seed, **budget(len(matrix))).clusters:
        members = [vertex for vertex in given if given[vertex] == one.cluster]
        others = [vertex for vertex in members if vertex not in one.side]
        assert one.vertices == len(members) >= 2 * len(one.side) > 0
        assert one.value == by_igraph(log, members) == matrix[np.ix_(one.side, others)].sum()


@pytest.mark.parametrize("seed", range(6))
def test_with_log10_every_piece_is_well_connected_and_no_such_cluster_is_touched(seed, budget):
    log, block, matrix = communities(seed)
    given = {vertex: int(block[vertex]) * 2 // 3 for vertex in np.flatnonzero(matrix.any(axis=1)).tolist()}
    found = split(log, "log10", clusters=given, seed=seed, **budget(len(matrix)))
    assert all(by_igraph(log, piece) > math.log10(len(piece)) for piece in found.clusters)
    assert [{given[vertex] for vertex in piece} for piece in found.clusters] == [{one} for one in found.origins]
    clusters = [[vertex for vertex in given if given[vertex] == one] for one in set(given.values())]
    good = sets(one for one in clusters if by_igraph(log, one) > math.log10(len(one)))
    assert good <= sets(found.clusters) and found.untouched == len(good)
    assert found.dropped == len(given) - sum(map(len, found.clusters))


@pytest.mark.parametrize("question", sorted(set(QUESTIONS)))
def test_dense_graphs_in_a_budget_that_forces_sampling(question):
    fixed = {"question": question, "size": (170, 220), "budget": 3000}
    outcomes = [PieceCase(seed, **fixed).run() for seed in range(12)]
    assert [(one.seed, one.finding) for one in outcomes if one.verdict == "FAULT"] == []
    assert sum(one.passes > 1 for one in outcomes) >= 4


def test_a_piece_that_only_just_failed_to_fit_is_opened_from_its_own_pairs():
    assert PieceCase(5331, size=(220, 340), budget=2500).run().verdict == "right"


@pytest.mark.parametrize("seed", [811628, 811900])
def test_the_residue_of_a_deleted_edge_is_no_edge_of_a_weak_link(seed):
    assert PieceCase(seed).run().verdict == "right"


def test_a_path_is_halved_until_its_pieces_have_under_ten_vertices():
    assert list(map(len, split(nx.path_graph(40), "log10").clusters)) == [5] * 8
    assert len(split(nx.path_graph(9), "log10").clusters) == 1 != len(split(nx.path_graph(10), "log10").clusters)


def test_the_threshold_falls_as_leaves_come_off():
    edges = cycle(range(97)) + [(f"ear {k}", end, 1) for k in range(5) for end in (k, k + 40)]
    graph = nx.Graph([edge[:2] for edge in edges])
    graph.add_edges_from(combinations(range(97), 2))
    assert list(map(len, split(graph, "log10").clusters)) == [99]  # an ear's cut of 2 is above log10(99)


@pytest.mark.parametrize(
    ("threshold", "is_kept"),
    [(one, True) for one in (2, "2.9", "0.29n^0.5", "1log_10(n)", "0.4 * LOG2(n)", "0log10")]
    + [(one, False) for one in (3, "0.3sqrt", "1.5log_10(n)", "0.5log2", "ln")],
)
def test_a_cut_must_be_greater_than_the_threshold(threshold, is_kept):
    graph = nx.circular_ladder_graph(50)  # 100 vertices, and a cut of 3
    assert split(graph, threshold).untouched == is_kept
    assert min_cut_per_cluster(graph, threshold=threshold).poorly_connected == [0] * (not is_kept)


@pytest.mark.parametrize("threshold", ["", "log", "-1", "nan", "inf", "log1", "2sqrt3", "n^0", "1,5", None, True])
def test_a_threshold_that_cannot_be_parsed_is_refused_before_the_log_is_opened(threshold):
    with pytest.raises(InputError, match=r"threshold=.* is not a threshold\. Give a number"):
        split("no such file", threshold)


def test_a_single_vertex_has_no_cut_and_one_with_no_edge_in_its_cluster_makes_it_zero(barbell):
    given = {"a1": "x", "a2": "x", "b5": "x", "z": "alone"}
    found = min_cut_per_cluster(barbell, given)
    assert [vars(one) for one in found.clusters] == [
        {"cluster": "x", "vertices": 3, "value": 0, "side": ["b5"]},
        {"cluster": "alone", "vertices": 1, "value": None, "side": []},
    ]
    assert split(barbell, 0, clusters=given, min_size=1).clusters == [["a1", "a2"], ["b5"], ["z"]]
    assert split(barbell, 0, clusters=given, min_size=3).dropped == 4


def test_without_a_clustering_the_clusters_are_the_components_from_the_largest(budget):
    log = rows((1, 2, 7), (5, 6, 1), (6, 7, 2), (2, 5, 1), (5, 2, -1))
    found = min_cut_per_cluster(log, **budget(5)).clusters
    assert [(one.cluster, one.vertices, one.value) for one in found] == [(0, 3, 1), (1, 2, 7)]
    pieces = split(log, 1, **budget(5))
    assert (pieces.clusters, pieces.origins) == ([[1, 2], [6, 7]], [1, 0])


def test_a_weak_link_has_its_parts_and_edges(barbell, budget):
    found = hierarchy(barbell, **budget(11))
    assert [(one.parent, one.vertices, one.connectivity) for one in found.pieces] == [
        (None, 11, 1),
        (0, 10, 2),
        (1, 5, 4),
        (1, 5, 4),
    ]
    (link,) = found.weak_links
    assert (link.value, link.parts, link.piece, link.edge_count) == (2, [5, 5], 1, 2)
    assert sets(edge[:2] for edge in link.edges) == sets([("a1", "b1"), ("a2", "b2")])
    assert found.strength["z"] == 1 and found.complete and not hierarchy(barbell, min_size=6).weak_links
    assert [link.parts for link in hierarchy(barbell, min_size=1).weak_links] == [[10, 1], [5, 5], [1] * 5, [1] * 5]


def test_up_to_stops_at_pieces_that_are_connected_by_that_much(barbell, budget):
    found = hierarchy(barbell, up_to=2, **budget(11))
    assert [(one.connectivity, one.at_least) for one in found.pieces] == [(1, False), (2, True)]
    assert not found.complete and not found.notices and hierarchy(barbell, up_to=5, **budget(11)).complete


@pytest.mark.parametrize("heavy", [9.9e17, 1e300, math.inf])
def test_light_edges_count_beside_weights_that_are_never_to_be_cut(heavy):
    log = [(f"{side}{x}", f"{side}{y}", heavy) for side in "ab" for x, y in combinations(range(5), 2)]
    log += [("a0", "b0", 3.0), ("a1", "b1", 4.0)]
    assert [len(split(log, bar).clusters) for bar in (6.5, 7, "6.9log10", "7log10")] == [1, 2, 1, 2]
    assert min_cut_per_cluster(log).clusters[0].value == 7
    found = hierarchy(log)
    assert [piece.connectivity for piece in found.pieces] == pytest.approx([7, 4 * heavy, 4 * heavy]) and found.exact
    assert [edge[2] for edge in found.weak_links[0].edges] == [4, 3]


def test_sums_that_differ_only_by_rounding_are_equal():
    log = [("a", "b", 0.1 + 0.2), ("b", "c", 0.3), ("c", "d", 1 / 3)]
    assert split(log, 0.3).clusters == [["c", "d"]] and len(hierarchy(log).pieces) == 2


@pytest.mark.parametrize("function", [min_cut_per_cluster, lambda log, **run: split(log, 1, **run), hierarchy])
def test_a_negative_pair_is_named(function, budget):
    with pytest.raises(InputError, match=r"the pair \(\d, \d\) has a negative net weight, -2"):
        function(rows((0, 1, 5), (1, 2, 5), (2, 0, -2)), **budget(3))


def band():
    u, v = np.triu_indices(400, 1)
    return table(u[v - u <= 150], v[v - u <= 150], np.ones(np.count_nonzero(v - u <= 150), np.int64))


@pytest.mark.parametrize(
    "ask", [lambda log, **run: hierarchy(log, up_to=200, **run), lambda log, **run: split(log, "9sqrt", **run)]
)
def test_a_refusal_names_a_budget_that_works(ask, monkeypatch):
    monkeypatch.setattr(splitting, "_MOST_ROUNDS", 2)
    with pytest.raises(BudgetError) as refusal:
        ask(band(), memory=400 * 3000, seed=1)
    assert ask(band(), memory=refusal.value.needed_bytes).exact


def test_a_pipe_that_does_not_fit_names_a_budget_that_takes_one_pass():
    with pytest.raises(InputError, match=r'memory="(\w+)" to hold') as refusal:
        split(iter(band().to_batches()), 100, memory=400 * 3000)
    memory = str(refusal.value).split('memory="')[1].split('"')[0]
    assert split(iter(band().to_batches()), 100, memory=memory).passes == 1


def test_a_run_goes_on_from_its_checkpoint_and_only_with_its_own_clustering(tmp_path):
    pq.write_table(band(), path := tmp_path / "log.parquet")
    run = {"memory": 400 * 3000, "checkpoint": tmp_path / "saved", "clusters": {k: k // 200 for k in range(400)}}
    first, second = (min_cut_per_cluster(path, **run) for _ in range(2))
    assert [one.value for one in first.clusters] == [150, 150] and first.clusters == second.clusters
    assert first.passes > 1 and sum(one.restored for one in second.trace) == first.passes
    with pytest.raises(InputError, match="clusters"):
        min_cut_per_cluster(path, **run | {"clusters": {k: k // 100 for k in range(400)}})


def test_the_flags_for_reading_and_narrowing_choose_the_graph():
    log = {"src": [1, 2, 3, 1, 3, 1], "dst": [2, 3, 1, 2, 4, 3], "weight": [5, 5, 5, 2, 9, 1], "time": range(6)}
    flags = [{}, {"repeats": "once"}, {"repeats": "last"}, {"until": 2}, {"repeats": "once", "core": 2}]
    assert [hierarchy(log, **one).pieces[0].connectivity for one in flags] == [9, 1, 3, 10, 2]
    assert [min_cut_per_cluster(log, **one).clusters[0].value for one in flags] == [9, 1, 3, 10, 2]
    assert [split(log, 2, **one).untouched for one in flags] == [1, 0, 1, 1, 0]


def test_facebook_falls_into_large_groups_with_no_flag(shared):
    path = shared / "data" / "facebook_combined.txt.gz"
    found, graph = hierarchy(path), nx.read_edgelist(path, nodetype=int)
    assert [(link.value, link.parts) for link in found.weak_links[:2]] == [(3, [3717, 37]), (4, [3432, 172])]
    for link in found.weak_links:
        parts = [found.members(one.id) for one in found.pieces if one.parent == link.piece][:2]
        assert min(map(len, parts)) >= found.min_size == 31 and nx.cut_size(graph, *parts) == link.edge_count
    piece = graph.subgraph(found.members(found.weak_links[-1].piece))
    assert igraph.Graph.from_networkx(piece).mincut_value() == found.weak_links[-1].value
