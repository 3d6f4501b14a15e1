"""All minimum cuts of a log that must be sampled, against those of its graph in memory."""

import math
import tracemalloc

import numpy as np
import pytest
from graphs import scramble, table, weight_of_side
from tied_graphs import cycle, dense_cactus, ring_of_cliques, without

from benchmarks.soak import families, logs
from stream_mincut import BudgetError, InputError, all_min_cuts, min_cut
from stream_mincut.solvers.contraction.certificate import Certificate
from stream_mincut.solvers.stream import shrinking

BYTES_A_VERTEX = 4096 + 144


def edges_of(matrix):
    u, v = np.nonzero(np.triu(matrix))
    return u, v, matrix[u, v]


def cuts_of(result, u, v):
    return without(u[0], {*u.tolist(), *v.tolist()}, result.sides())


def same_cuts(streamed, loaded, u, v):
    assert loaded.passes == 1 and not loaded.failure_probability
    assert (streamed.count, streamed.components, len(streamed.side)) == (
        loaded.count,
        loaded.components,
        len(loaded.side),
    )
    if loaded.count is None:
        assert sorted(streamed.sides()) == sorted(loaded.sides())
    else:
        assert cuts_of(streamed, u, v) == cuts_of(loaded, u, v)


def dense_enough(family, n):
    """The first graph of the family that cannot be loaded."""
    for seed in range(200):
        matrix = family(np.random.default_rng(seed), n)
        if np.count_nonzero(matrix) > 140 * len(matrix):
            return edges_of(matrix)
    raise AssertionError(family)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_the_soak_tests_families_have_the_same_cuts_when_sampled(family):
    u, v, weight = dense_enough(family, 700)
    log, loaded = scramble(np.random.default_rng(1), u, v, weight), all_min_cuts((u, v, weight))
    try:
        streamed = all_min_cuts(log, memory=BYTES_A_VERTEX * 700, seed=1)
        assert streamed.pairs_checked == "sampled"
    except BudgetError as refusal:
        assert family in (families.unravelling, families.heavy_skeleton)
        assert f"The minimum cut is {loaded.value}. " in str(refusal)
        streamed = all_min_cuts(log, memory=refusal.needed_bytes, seed=1)
    same_cuts(streamed, loaded, u, v)
    assert weight_of_side(log, streamed.side) == streamed.value == loaded.value
    assert streamed.peak_state_bytes <= streamed.memory_budget_bytes and streamed.failure_probability <= 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_cuts_between_blocks_and_around_single_vertices_tie(seed):
    rng = np.random.default_rng(seed)
    matrix = dense_cactus(rng, 900, 300)
    u, v, weight = edges_of(matrix)
    streamed = all_min_cuts((u, v, weight), memory=BYTES_A_VERTEX * len(matrix), seed=seed, cut_edges=seed < 2)
    loaded = all_min_cuts((u, v, weight), cut_edges=seed < 2)
    assert streamed.pairs_checked == "sampled" and streamed.count > 1 and streamed.cut_edges == loaded.cut_edges
    same_cuts(streamed, loaded, u, v)


def test_the_certificate_pays_for_as_many_cuts_as_there_are_vertices(monkeypatch):
    risks = []
    monkeypatch.setattr(shrinking, "Certificate", lambda *given: risks.append(given[2]) or Certificate(*given))
    log = edges_of(families._tours(np.random.default_rng(0), 600, 300))
    one, every = (ask(log, memory=BYTES_A_VERTEX * 600, seed=1) for ask in (min_cut, all_min_cuts))
    assert every.count == 600 and every.passes == one.passes == 2
    assert risks == [risks[0], pytest.approx(risks[0] / 600)]


@pytest.mark.parametrize("memory", [None, BYTES_A_VERTEX * 700])
@pytest.mark.parametrize("churn", ["none", "summed"])
def test_ties_survive_rounded_weights(memory, churn):
    rng = np.random.default_rng(3)
    matrix = dense_cactus(rng, 700, 300)
    u, v, weight = edges_of(matrix)
    rows = logs.churn(rng, logs.Graph(len(matrix), u, v, weight / 3), churn)
    rounded, whole = all_min_cuts(table(*rows), memory=memory, seed=1), all_min_cuts((u, v, weight))
    assert rounded.exact and rounded.value == pytest.approx(whole.value / 3, rel=1e-9) and whole.count > 3
    same_cuts(rounded, whole, u, v)


def test_cuts_that_only_a_finer_unit_can_see_are_all_found():
    edges = [(a, b, 1e300 if a // 4 == b // 4 else math.pi) for a, b, _ in ring_of_cliques(6, 4)]
    cuts = all_min_cuts(edges, cut_edges=True)
    assert (cuts.value, cuts.count, len(cuts.side), cuts.exact) == (pytest.approx(2 * math.pi), 15, 12, True)
    assert [weight for *_, weight in cuts.cut_edges] == pytest.approx([math.pi] * 6)


def test_a_tiny_budget_is_refused_with_one_that_works():
    log = dense_enough(families.unravelling, 400)
    with pytest.raises(BudgetError, match="too small for all minimum cuts") as refusal:
        all_min_cuts(log, memory=10_000)
    assert all_min_cuts(log, memory=refusal.value.needed_bytes).value == min_cut(log).value


def test_a_negative_pair_is_named():
    with pytest.raises(InputError, match=r"the pair \(0, 2\) has a negative net weight"):
        all_min_cuts([*cycle(range(5), 3), (0, 2, -1)])


@pytest.mark.parametrize("shape", ["cycle", "sampled"])
def test_the_ledger_covers_what_an_observer_sees_and_the_passes_are_the_replays(shape):
    if shape == "cycle":
        log, memory = table(*np.array(cycle(range(30_000))).T), None
    else:
        log, memory = table(*edges_of(dense_cactus(np.random.default_rng(1), 1500, 500))), BYTES_A_VERTEX * 1500
    batches, replays = log.to_batches(4096), []
    all_min_cuts(lambda: batches, memory=memory, seed=1)  # so that imports and compiling are not measured
    tracemalloc.start()
    try:
        cuts = all_min_cuts(lambda: replays.append(None) or batches, memory=memory, seed=1)
        seen = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert cuts.passes == len(replays) and 0.9 * seen <= cuts.peak_state_bytes <= cuts.memory_budget_bytes


@pytest.mark.parametrize("memory", [None, BYTES_A_VERTEX * 1200])
def test_the_balanced_cut_of_a_ring_of_cliques_is_an_even_split(memory):
    log = table(*np.array(ring_of_cliques(6, 200)).T)
    result = min_cut(log, balanced=True, cut_edges=True, memory=memory, seed=1)
    assert (result.value, len(result.side), result.cut_edge_count) == (2, 600, 2)
    assert weight_of_side(log, result.side) == 2 and (result.pairs_checked == "all") == (memory is None)


@pytest.mark.parametrize("other", [{"method": "trees"}, {"method": "sketch"}, {"between": (0, 1)}])
def test_the_balanced_cut_is_refused_beside_what_cannot_give_it(other):
    with pytest.raises(InputError, match="balanced=True"):
        min_cut(cycle(range(4)), balanced=True, **other)
