import json

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from sketch_graphs import (
    as_table,
    barbell,
    churned,
    clique,
    cut_weight,
    join,
    spectral_error,
    spread_clique,
    two_communities,
)

from stream_mincut import BudgetError, InputError, min_cut
from stream_mincut.api.sparsify import sparsify
from stream_mincut.cli import run

ROUTES = {"sketch": {"one_pass": True, "width": 324}, "replay": {"memory": "16MiB"}, "tally": {}}


def edges_of(result):
    return [column.to_numpy() for column in result.table.columns]


@pytest.mark.parametrize("method", ROUTES)
def test_a_clique_of_1024_keeps_under_a_third_of_its_pairs(method):
    graph = clique(1024)
    result = sparsify(as_table(graph), epsilon=0.5, seed=0, **ROUTES[method])
    assert result.method == method and (result.passes == 1) == (method != "replay")
    assert result.edges == len(result.table) <= len(graph[0]) / 3
    assert spectral_error(1024, graph, edges_of(result)) <= 0.5
    assert result.peak_state_bytes <= result.memory_budget_bytes


def test_replays_sample_by_net_weight_however_it_arrives():
    """A bridge, a pair made heavy by many light rows, and one left light by the deletion of a huge weight."""
    rng, repeats = np.random.default_rng(0), np.ones(500, np.int64)
    graph = join(barbell(350), (repeats, 2 * repeats, repeats), ([3, 4], [4, 3], [2**50, 1 - 2**50]))
    log = as_table(churned(tuple(column[:-2] for column in graph), rng))
    log = as_table(join([column.to_numpy() for column in log.columns], [column[-2:] for column in graph]))
    results = [sparsify(log, epsilon=0.6, memory="7MiB", seed=1, threads=threads) for threads in (1, 2)]
    assert results[0].method == "replay" and results[0].table == results[1].table
    u, v, weight = edges_of(results[0])
    assert weight[(u < 350) != (v < 350)].tolist() == [1] and weight[(u == 1) & (v == 2)].tolist() == [501]
    assert spectral_error(700, graph, (u, v, weight)) <= 0.6


@pytest.mark.parametrize("flags", [[], ["--one-pass"], ["--one-pass", "--width", "60"]])
def test_the_command_keeps_ids_and_decimal_weights(flags, tmp_path, capsys):
    (tmp_path / "log.csv").write_text("src,dst,weight\na,b,0.1\nb,a,0.2\nb,c,2.5\nc,d,1\nd,c,-1\n")
    out = tmp_path / "out.parquet"
    assert run(["sparsify", str(tmp_path / "log.csv"), "--out", str(out), "--epsilon", "0.5", "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["vertices"] == 3
    rows = pq.read_table(out).to_pylist()
    assert {"".join(sorted([row["src"], row["dst"]])): row["weight"] for row in rows} == {"ab": 0.3, "bc": 2.5}


@pytest.mark.parametrize("epsilon", ["0", "1", "-1", "nan", "1e-9"])
def test_a_bad_epsilon_is_refused_before_the_log_is_opened(epsilon, tmp_path, capsys):
    assert run(["sparsify", "absent.csv", "--out", str(tmp_path / "out.csv"), "--epsilon", epsilon]) == 2
    assert "--epsilon" in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("one_pass", [False, True])
def test_a_small_budget_is_refused_with_one_that_works(one_pass):
    log = as_table(clique(400))
    with pytest.raises(BudgetError, match="memory=") as refusal:
        sparsify(log, epsilon=0.5, one_pass=one_pass, memory="2MiB", seed=0)
    result = sparsify(log, epsilon=0.5, one_pass=one_pass, memory=refusal.value.needed_bytes, seed=0)
    assert spectral_error(400, clique(400), edges_of(result)) <= 0.5


def test_a_narrow_sketch_is_refused_with_a_width_that_works():
    log = as_table(clique(400))
    with pytest.raises(BudgetError, match=r"too narrow.*width=(\d+)") as refusal:
        sparsify(log, epsilon=0.5, one_pass=True, width=48, seed=0)
    width = int(str(refusal.value).split("=")[-1].rstrip("."))
    assert sparsify(log, epsilon=0.5, one_pass=True, width=width, seed=0).method == "sketch"


def test_weights_from_1_to_a_million_need_no_wider_sketch():
    rng = np.random.default_rng(0)
    graph = spread_clique(800, rng)
    log = as_table(churned(graph, rng))
    results = [sparsify(log, epsilon=0.5, one_pass=True, width=324, seed=0, threads=threads) for threads in (1, 2)]
    assert results[0].method == "sketch" and results[0].estimated_edges and results[0].table == results[1].table
    assert spectral_error(800, graph, edges_of(results[0])) <= 0.5


@pytest.mark.parametrize("one_pass", [False, True])
def test_a_negative_pair_is_named(one_pass):
    with pytest.raises(InputError, match="negative net weight, -2"):
        sparsify(as_table(([1, 2, 3], [2, 3, 2], [9, 1, -3])), epsilon=0.5, one_pass=one_pass)


@pytest.mark.parametrize("seed", range(6))
def test_trees_in_the_spectral_sparsifier_find_the_exact_cut(seed):
    graph = nx.connected_watts_strogatz_graph(40, 6, 0.2, seed=seed)
    u, v = np.array(graph.edges).T
    weight = np.random.default_rng(seed).integers(1, 10 ** (1 + seed), len(u))
    graph.add_weighted_edges_from(zip(u.tolist(), v.tolist(), weight.tolist(), strict=True))
    result = min_cut(as_table((u, v, weight)), method="trees", sparsifier="spectral", seed=seed)
    assert result.value == cut_weight((u, v, weight), result.side) == nx.stoer_wagner(graph)[0]
    assert result.exact and result.trace[1].purpose.startswith("linear sketch")


@pytest.mark.parametrize(("memory", "purpose"), [(None, "linear sketch"), ("12MiB", "find the pairs")])
def test_trees_on_a_dense_graph_use_the_sketch_or_else_replays(memory, purpose):
    rng = np.random.default_rng(0)
    graph = two_communities(400, 30, rng)
    result = min_cut(as_table(churned(graph, rng)), method="trees", sparsifier="spectral", memory=memory, seed=0)
    assert result.value == cut_weight(graph, result.side) == cut_weight(graph, range(400))
    assert result.trace[1].purpose.startswith(purpose) and result.failure_probability <= 1e-6
