"""Answers from a sample and a contraction: when they need no old row, and that they are right when they do."""

import itertools
import re

import distributed
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from benchmarks.soak.growing import refreshes, steps
from stream_mincut import InputError, min_cut, refresh, timeline
from stream_mincut.analyses.timeline import carried
from stream_mincut.engine.accumulators.tallies import fingerprints

N, HALF, LINK = 400, 200, 7


def test_random_batches_on_the_soak_families(tmp_path_factory):
    results = [result for seed in range(11) for _, result in refreshes(seed, tmp_path_factory.mktemp("case"))]
    sampled = [one for one in results if one is not None and one.pairs_checked == "sampled"]
    assert sum(not one.replayed for one in sampled) > 40 and sum(one.replayed for one in sampled) > 5


def test_a_wrong_refresh_would_be_found(tmp_path, monkeypatch):
    def settle_all(graph, contraction, parts, limit):
        return np.zeros(graph.n, np.bool_)

    monkeypatch.setattr("stream_mincut.solvers.stream.lasting.proving._unsettled", settle_all)
    with pytest.raises(AssertionError, match="is not"):
        for seed in range(2, 22):
            (folder := tmp_path / str(seed)).mkdir()
            list(refreshes(seed, folder))


def test_random_batches_as_the_times_of_a_timeline():
    traces = [steps(seed)[0].trace for seed in (3, 4, 6, 8, 10, 14)]
    assert sum(any("clusters by time" in one.purpose for one in trace) for trace in traces) >= 2


def only_new(result, rows):
    return (result.rows_read, result.replayed, result.passes, result.replay_reason) == (rows, False, 1, None)


def test_a_timeline_halves_a_cluster_whose_halves_drift_apart(monkeypatch):
    """A random graph of degree 160 or more has no light cuts but around a vertex, and the planted one."""
    rng, n, times, found, propose = np.random.default_rng(1), 8000, 64, [], carried.finer_proposal
    monkeypatch.setattr(carried, "finer_proposal", lambda *given: found.append(propose(*given)) or found[-1])
    u, step = rng.integers(n, size=160 * n), rng.integers(1, n, 160 * n)
    v = (u + step) % n
    is_across = (u < n // 2) != (v < n // 2)
    across = np.flatnonzero(is_across)[LINK:]
    gone = np.full(len(u), times)
    gone[across] = rng.integers(1, times, len(across))
    log = {"src": np.r_[u, u[across]], "dst": np.r_[v, v[across]], "time": np.r_[np.zeros_like(u), gone[across]]}
    log["weight"] = np.r_[np.ones_like(u), -np.ones_like(across)]
    results = timeline(pa.table(log), at=range(times), memory=8192 * n, seed=1)
    assert any(found) and results[-1].value == LINK
    for result in results:
        live, side = gone > result.time, np.isin(np.arange(n), result.side)
        right = min(np.bincount(np.r_[u[live], v[live]]).min(), np.count_nonzero(is_across & live))
        assert result.value == right == np.count_nonzero((side[u] != side[v]) & live)
        assert result.peak_state_bytes <= result.memory_budget_bytes


def test_the_cut_follows_its_link_a_newcomer_and_a_fading_vertex_with_no_old_row(halves):
    first = halves.refresh()
    assert (first.value, first.pairs_checked, first.replayed, first.rows_read) == (
        LINK,
        "sampled",
        False,
        2 * first.updates,
    )
    halves.add([(10, 390, 4)])
    assert (found := halves.refresh()).value == LINK + 4 and only_new(found, 1) and found.updates == first.updates + 1
    halves.add([(-5, 17, 2), (-5, 300, 3)])
    assert ((found := halves.refresh()).value, found.side, found.vertices) == (5, [-5], N + 1) and only_new(found, 2)
    halves.delete(edges := list(halves.graph.edges(50))[3:])
    assert ((found := halves.refresh()).value, found.side) == (3, [50]) and only_new(found, len(edges))
    halves.delete([*halves.graph.edges(50), *halves.graph.edges(-5)])
    assert ((found := halves.refresh()).value, found.vertices) == (LINK + 4, N - 1) and only_new(found, 5)
    halves.delete(nx.edge_boundary(halves.graph, range(HALF)))
    assert ((found := halves.refresh()).value, len(found.side)) == (0, HALF - 1) and only_new(found, LINK + 1)
    assert found.failure_probability == 0


def test_a_link_that_outgrows_the_vertices_leaves_the_lightest_of_them(halves):
    halves.refresh()
    halves.add([(at, HALF + (at + step) % HALF, 1) for at in range(HALF) for step in (1, 2)])
    found = halves.refresh()
    assert found.value == min(dict(halves.graph.degree(weight="weight")).values()) and only_new(found, 2 * HALF)
    assert 0 < found.failure_probability <= 1e-6


@pytest.mark.parametrize("size", [2, 90])
def test_a_new_weak_link_inside_a_cluster_is_found_by_a_replay_whose_state_lasts(halves, caplog, size):
    halves.refresh()
    group = range(20, 20 + size)
    halves.add([(20, 21, 300)])
    halves.delete(list(nx.edge_boundary(halves.graph, group))[3:])
    found = halves.refresh()
    assert (found.value, found.side, found.replayed) == (3, list(group), True) and found.rows_read > found.updates
    assert "a lighter cut may part" in found.replay_reason and found.replay_reason in caplog.text
    halves.add([(21, 150, 1)])
    assert (found := halves.refresh()).value == 4 and only_new(found, 1)


def test_nothing_new_gives_the_same_answer_and_writes_nothing(halves):
    first, before = halves.refresh(), halves.contents()
    again = halves.refresh()
    assert (again.rows_read, again.passes, again.replayed) == (0, 0, False) and halves.contents() == before
    same = ("value", "side", "failure_probability", "vertices", "updates", "candidates", "reading", "seed")
    assert [again.to_dict()[key] for key in same] == [first.to_dict()[key] for key in same]


def test_new_rows_too_many_to_keep_take_two_passes_over_them_alone(halves):
    halves.refresh()
    churn = [(at % N, (7 * at + 1) % N, 2) for at in range(20_000)]
    rows = [*churn, *((u, v, -weight) for u, v, weight in churn), (N, 0, 3), (N, 399, 3)]
    halves.add(row for row in rows if row[0] != row[1])
    found = halves.refresh()
    assert (found.value, found.side, found.passes, found.replayed) == (6, [N], 2, False)


def test_a_graph_that_outgrows_the_budget_gets_clusters_with_no_replay(growing):
    pairs = np.random.default_rng(2).permutation(list(itertools.combinations(range(300), 2))).tolist()
    results = []
    for start in range(0, 30_000, 3000):
        growing.add([(u, v, 1) for u, v in pairs[start : start + 3000]])
        results.append(growing.refresh(memory=4096 * 300))
        assert results[-1].value == min(dict(growing.graph.degree).values())
    assert [results[0].pairs_checked, results[-1].pairs_checked] == ["all", "sampled"]
    assert not any(one.replayed for one in results)


def test_the_state_does_not_grow_with_rows_or_with_ids_that_are_gone(growing):
    growing.add([("a", "b", 1), ("b", "c", 2)])
    sizes = []
    for turn in range(4):
        visitors = [(f"visitor {turn} {at}", "a", 1) for at in range(2000)]
        growing.add(visitors + [(u, v, -1) for u, v, _ in visitors])
        assert growing.refresh().side == ["a"]
        sizes.append(sum(map(len, growing.contents().values())))
    assert sizes[-1] - sizes[0] < 1000 and sizes[0] < 10_000


def test_a_core_follows_its_fringe_and_replays_when_another_vertex_leaves(halves):
    halves.add([(1000, 0, 2), (1001, 1000, 2), (1002, 300, 4)])
    assert ((found := halves.refresh(core=5)).value, found.vertices) == (LINK, N)
    halves.add([(1002, 301, 2), (1003, 5, 1)])
    assert ((found := halves.refresh(core=5)).value, found.side) == (6, [1002]) and only_new(found, 2)
    halves.delete([(1002, 300)])
    assert ((found := halves.refresh(core=5)).value, found.vertices) == (LINK, N) and only_new(found, 1)
    halves.delete(list(halves.graph.edges(50))[2:])
    found = halves.refresh(core=5)
    assert (found.value, found.vertices, found.replayed) == (LINK, N - 1, True) and "core" in found.replay_reason


def test_the_largest_component_changes_with_no_replay(halves):
    halves.add([(1000, 1001, 1), (1002, 300, 9)])
    assert ((found := halves.refresh(largest_component=True)).value, found.vertices) == (LINK, N + 1)
    halves.delete(nx.edge_boundary(halves.graph, range(HALF)))
    found = halves.refresh(largest_component=True)
    assert (found.value, found.side, found.vertices) == (9, [1002], HALF + 1) and only_new(found, LINK)


def test_keys_that_share_a_fingerprint_stay_out_of_the_sample(halves):
    halves.refresh()
    twin, prints = 2**32 + 5 - 0x9E3779B9 + 2**32, np.empty(2, np.int64)
    fingerprints(np.array([5, twin]), prints)
    assert prints.tolist() == [5, 5]
    halves.add([(twin, at, 1) for at in range(100, 200)])
    assert halves.refresh().value == LINK
    halves.delete([*halves.graph.edges(twin), *list(halves.graph.edges(5))[2:]])
    assert halves.refresh().value == 2


def test_a_negative_pair_is_refused_until_its_insertion_arrives(ring):
    before = ring.contents()
    ring.add([(0, 2, -1)])
    with pytest.raises(InputError, match=r"the pair \(0, 2\) has a negative net weight"):
        ring.refresh()
    assert ring.contents() == before
    ring.add([(0, 2, 2)])
    assert (found := ring.refresh()).value == 6 and only_new(found, 2)


def test_a_graph_that_empties_is_refused_as_solve_refuses_it(ring):
    ring.delete(list(ring.graph.edges))
    with pytest.raises(InputError, match="has no live edge"):
        ring.refresh()
    ring.add([(8, 9, 4)])
    assert ((found := ring.refresh()).value, found.vertices, found.replayed) == (4, 2, False)


def test_weights_that_need_another_unit_are_replayed_once(ring):
    ring.add([(0, 1, -0.25)])
    assert ((found := ring.refresh()).value, found.replay_reason) == (5.75, "the new weights need another unit")
    ring.add([(0, 1, -0.5)])
    assert (found := ring.refresh()).value == 5.25 and only_new(found, 1)


def test_an_infinite_cut_is_saved_and_drawn(growing, tmp_path):
    growing.add([(0, 1, np.inf), (1, 2, 2.0)])
    assert growing.refresh().value == 2
    growing.add([(1, 2, np.inf)])
    assert [growing.refresh(report=tmp_path / "cut.html").value for _ in range(2)] == [np.inf] * 2
    timed = {"src": [0, 0], "dst": [1, 1], "weight": [2, np.inf], "time": [1, 2]}
    for steps_taken in (1, 2):
        assert timeline(timed, steps_taken, report=tmp_path / "times.html")[-1].value == np.inf
    assert all(not re.search(r"\bnan\b", page.read_text()) for page in tmp_path.glob("*.html"))


@pytest.mark.parametrize(("repeats", "value"), [("once", 2), ("last", 4)])
def test_rows_that_do_not_add_up_are_replayed(growing, repeats, value):
    growing.add([(at, (at + 1) % 5, 3) for at in range(5)])
    refresh(growing.log, state=growing.state, repeats=repeats)
    growing.add([(0, 1, 1)])
    found = refresh(growing.log, state=growing.state, repeats=repeats)
    assert (found.value, found.replayed) == (value, True) and "do not add up" in found.replay_reason
    assert refresh(growing.log, state=growing.state, repeats=repeats).rows_read == 0


def test_a_budget_with_no_room_for_a_state_still_gives_the_cut(halves):
    assert halves.refresh(memory=1100 * N).value == LINK
    halves.add([(0, 399, 1)])
    assert (found := halves.refresh(memory=1100 * N)).value == LINK + 1 and "budget" in found.replay_reason


def test_a_large_log_that_had_no_clusters_looks_for_them_now_and_then(halves, monkeypatch):
    monkeypatch.setattr("stream_mincut.analyses.watching.renewing._CHEAP_ROWS", 0)
    results = []
    for turn in range(6):
        halves.add([(turn, 399, 1)])
        results.append(halves.refresh(memory=(1100 if turn < 2 else 4096) * N))
    assert [one.value - LINK for one in results] == [1, 2, 3, 4, 5, 6]
    assert [one.replayed for one in results] == [False, True, True, True, True, False]


def test_dask_serves_the_first_run_and_replays(halves):
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(processes=False, protocol="tcp://", **settings) as cluster:
        halves.options["scheduler"] = cluster.scheduler_address
        assert halves.refresh().side == min_cut(halves.log, seed=1).side
        halves.delete(list(nx.edge_boundary(halves.graph, range(20, 110)))[3:])
        assert ((found := halves.refresh()).value, found.replayed) == (3, True)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) >= 3
    halves.add([(21, 150, 1)])
    assert (found := halves.refresh()).value == 4 and only_new(found, 1)
