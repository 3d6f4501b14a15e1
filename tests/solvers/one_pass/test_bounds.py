"""Graphs whose sketch does not peel whole, and whose minimum cut has too many edges or too heavy ones to come out."""

import logging

import numpy as np
import pytest
from sketch_graphs import as_table, churned, clique, cut_weight, join, noise, ring, spread_clique

from sketches.core.edges import Edges
from stream_mincut import BudgetError, min_cut, offline
from stream_mincut.engine.ledger import Ledger
from stream_mincut.logs.model import Rows
from stream_mincut.solvers.one_pass import widths
from stream_mincut.solvers.one_pass.heavy_rows import HintedSketch


@pytest.fixture
def columns(monkeypatch):
    """Sets the width, which a graph this small would never narrow to."""
    return lambda count: monkeypatch.setattr(
        widths, "elastic", lambda run, lines, *_: widths.fixed(run, lines, count, True)
    )


def truth(graph):
    return offline.min_cut(offline.from_edges(int(max(graph[0].max(), graph[1].max())) + 1, *graph)).value


def bounded(graph, log=None, **options):
    result = min_cut(as_table(log or graph), method="sketch", **{"seed": 0} | options)
    assert result.pairs_checked == "sampled" and result.failure_probability <= 1e-6
    assert result.lower_bound <= truth(graph) <= cut_weight(graph, result.side) <= result.upper_bound
    assert cut_weight(graph, result.side) == result.upper_bound or not result.side_weighed
    assert abs(result.value - truth(graph)) <= result.epsilon * truth(graph)
    assert result.peak_state_bytes <= result.memory_budget_bytes
    return result


def test_a_close_call_is_bounded_by_the_samples_own_minimum_cut(columns):
    columns(120)
    rng = np.random.default_rng(0)
    links = rng.integers(0, 1100, 1090), rng.integers(1100, 2200, 1090), np.ones(1090, np.int64)
    result = bounded(join(clique(1100), clique(1100, 1100), links))
    assert result.upper_bound == 1099 and result.lower_bound >= 660


@pytest.mark.parametrize("tours", [1, 6])
def test_heavy_cycles_under_noise_show(tours, columns):
    columns(64)
    rng, n = np.random.default_rng(tours), 900
    order = np.array([rng.permutation(n) for _ in range(tours)])
    graph = join(clique(n), (order.ravel(), np.roll(order, 1, axis=1).ravel(), np.full(order.size, 10**7)))
    extra = rng.integers(0, graph[2] + 1)  # each weight arrives in two pieces
    assert bounded(graph, join((*graph[:2], graph[2] + extra), (*graph[:2], -extra))).lower_bound >= 0.79 * truth(graph)


def test_a_heavy_row_that_light_rows_take_back_proves_nothing(columns):
    """The hint of the bridge says 30,000, which would make every cut as heavy as a vertex."""
    columns(64)
    n = 700
    cycles = [(u + first, v + first, weight) for u, v, weight in [ring(n, 10**4)] for first in (0, n)]
    graph = join(clique(n), clique(n, n), *cycles, ([0], [n], [5]))
    for seed in range(3):
        log = join(graph, ([0], [n], [30000]), (np.zeros(2000, int), np.full(2000, n), np.full(2000, -15)))
        assert bounded(graph, log, seed=seed).value == 5


def test_a_side_with_too_many_edges_to_recover_gets_an_upper_bound(columns):
    columns(widths.bounding_columns(0.25))
    rng, (u, v, _) = np.random.default_rng(0), clique(1800)
    graph = u, v, np.where((u < 700) == (v < 700), 10**5, rng.integers(1, 4, len(u)))
    result = bounded(graph)
    assert result.side == list(range(700)) and not result.side_weighed
    assert result.value == result.upper_bound < 1.05 * result.lower_bound


def test_weights_that_are_spread_get_a_wider_sketch(monkeypatch):
    monkeypatch.setattr(widths, "DEFAULT_ROOM", 32 << 20)
    monkeypatch.setattr(widths, "bounding_columns", lambda epsilon: 96)
    even, spread = clique(1700), spread_clique(1700, np.random.default_rng(0))
    assert min_cut(as_table(even), method="sketch", seed=0).trace[0].purpose == "linear sketch, 384 cells wide"
    result = min_cut(as_table(spread), method="sketch", seed=0)
    assert result.trace[0].purpose.startswith("exact tally") and result.lower_bound == truth(spread)


def test_a_budget_that_the_first_rows_pass_is_refused_before_the_pipe_is_read():
    batches = iter(as_table(noise(50_000, 60, np.random.default_rng(0))).to_batches(1 << 14))
    with pytest.raises(BudgetError, match="vertices in the first rows"):
        min_cut(batches, method="sketch", memory="6MiB")
    assert len(list(batches)) > 50


def test_a_pipe_hears_at_once_that_its_budget_may_be_too_small(caplog):
    with caplog.at_level(logging.WARNING, "stream_mincut"):
        min_cut(iter(as_table(clique(300)).to_batches()), method="sketch", memory="3MiB", seed=0)
    assert "may leave its sketch too narrow" in caplog.text


def test_a_graph_that_peels_whole_but_is_too_large_to_solve_is_bounded_by_a_sample():
    rng = np.random.default_rng(0)
    links = rng.integers(0, 1100, 1090), rng.integers(1100, 2200, 1090), np.ones(1090, np.int64)
    graph = join(clique(1100), clique(1100, 1100), links)
    result = min_cut(as_table(graph), method="sketch", memory="80MiB", seed=0)
    assert result.pairs_checked == "all" and result.lower_bound <= 1090 <= result.upper_bound <= 1099
    assert result.peak_state_bytes <= result.memory_budget_bytes


def test_the_hints_of_shards_add_up_to_those_of_the_log():
    rng, n = np.random.default_rng(0), 400
    u, v, weight = churned(spread_clique(n, rng), rng)

    def filled(rows):
        sketch = HintedSketch(widths.fixed_within(1 << 30, 4, 16, True), 0, share=4)
        sketch.allocate()
        sketch.number(np.arange(n))
        sketch.update(Rows(u[rows], v[rows], weight[rows]))
        return sketch

    def hints_of(sketch):
        hints = sketch.take_hints(sketch.take_levels(Ledger(0).hold(0))).hints
        return [column.tolist() for column in Edges.join(hints.by_level)], hints.least

    total, (pairs, least) = filled(slice(1000)), hints_of(filled(slice(None)))
    for shard in slice(1000, 90_000), slice(90_000, None):
        total.merge(filled(shard))
    assert hints_of(total) == (pairs, least) and len(pairs[0]) > 5 * n and least[0] > 1000
