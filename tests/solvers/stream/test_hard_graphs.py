"""Graphs that do not fit their budget, and that are built to mislead a sample."""

import igraph
import numpy as np
import pytest
from graphs import scramble, table, weight_of_side
from hard_graphs import (
    FAMILIES,
    barbell,
    heavy_and_light_blocks,
    heavy_grid,
    hidden_clique,
    hidden_couple,
    islands,
    turncoat,
)

from stream_mincut import min_cut


def case(family, n, d):
    rng = np.random.default_rng(FAMILIES.index(family))
    src, dst, weight = family(rng, n, d)
    graph = igraph.Graph(edges=np.column_stack([src, dst]).tolist(), edge_attrs={"weight": weight.tolist()})
    graph.simplify(combine_edges="sum")
    return scramble(rng, src, dst, weight), graph.vcount(), round(graph.mincut_value(capacity="weight"))


def solve(log, value, **options):
    result = min_cut(lambda: log.to_batches(1 << 14), **options)
    assert result.value == value == weight_of_side(log, result.side)
    assert result.pairs_checked == "sampled"
    assert result.peak_state_bytes <= result.memory_budget_bytes
    return result


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_both_methods_are_exact_in_4_kib_a_vertex(family):
    log, n, value = case(family, 484, 240)
    for method in ("auto", "trees"):
        solve(log, value, memory=4096 * n, method=method, seed=1)


@pytest.mark.parametrize("family", [hidden_couple, hidden_clique, turncoat], ids=lambda family: family.__name__)
def test_the_cluster_check_catches_vertices_that_the_sample_misplaced(family):
    log, n, value = case(family, 600, 400)
    traces = [solve(log, value, memory=3000 * n, seed=seed).trace for seed in range(8)]
    assert all(any("check the clusters" in one.purpose for one in trace) for trace in traces)


def test_heavy_pairs_under_noise_need_few_trees_and_no_luck():
    log = table(*heavy_grid(np.random.default_rng(0), 900, 400))
    result = solve(log, 4 * 10**7 + 400, memory=4096 * 900, seed=1)  # any larger side has six heavy edges or more
    assert result.passes <= 8
    assert "find heavy pairs" in result.trace[1].purpose


@pytest.mark.parametrize("method", ["auto", "trees"])
def test_the_side_of_a_disconnected_graph_is_one_component(method):
    log, n, _ = case(islands, 500, 240)
    assert solve(log, 0, memory=4096 * n, method=method, seed=2).side == list(range(100))


def test_vertices_that_the_survey_missed_call_for_a_sample_by_weight():
    log, n, value = case(barbell, 560, 240)
    for seed in range(4):
        purposes = [one.purpose for one in solve(log, value, memory=4096 * n, method="trees", seed=seed).trace]
        assert "sample, degrees" not in purposes and "sample by weight, degrees" in purposes


@pytest.mark.parametrize("family", [barbell, heavy_and_light_blocks], ids=lambda family: family.__name__)
@pytest.mark.parametrize("seed", range(3))
def test_trees_take_twice_the_logarithm_in_passes_at_most(family, seed):
    log, n, value = case(family, 560, 240)
    assert solve(log, value, memory=4096 * n, method="trees", seed=seed).passes <= 2 * np.log2(n)
