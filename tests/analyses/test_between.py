"""The cut between two vertices or sets, against igraph's and networkx's maximum flow."""

import io
import math
import re
import shlex
from fractions import Fraction
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from benchmarks.soak import logs, truth
from benchmarks.soak.families import FAMILIES, close_call, regular, ring_of_cliques
from stream_mincut import BudgetError, InputError, min_cut, timeline

CALLS = """src,dst,weight,time
ann,bob,5,1
gus,ann,1,1
bob,cy,2,2
cy,<b>dee,7,3
ann,@x,4,3
@x,cy,1,4
ed,flo,1,4
gus,ann,-1,5
"""


@pytest.fixture
def calls(command):
    Path("calls.csv").write_text(CALLS)
    Path("a.txt").write_text("ann\nbob\n")
    return "calls.csv"


def case(family, n, seed, weights="plain", churn="mirrored"):
    rng = np.random.default_rng(seed)
    graph = logs.weigh(rng, family(rng, n), weights)
    rows = logs.churn(rng, graph, churn)
    table = logs.table_of(rows, rng.permutation(len(rows.u)), pa.array(np.arange(n)))
    return graph, table, rng.permutation(np.unique(np.r_[graph.u, graph.v]))


def by_igraph(graph, a, b):
    labels = np.arange(graph.n) + 2
    labels[a], labels[b] = 0, 1
    peer = igraph.Graph(graph.n + 2, np.c_[labels[graph.u], labels[graph.v]])
    return peer.maxflow_value(0, 1, graph.weight.tolist())


def weight_of(graph, result, a, b):
    side = np.isin(np.arange(graph.n), result.side)
    assert side[a].all() and not side[b].any()
    return truth.weight_across(graph, side)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sampled_run_finds_the_maximum_flow_and_the_side_that_a_loaded_one_does(family):
    graph, table, live = next(one for seed in range(9) if len((one := case(family, 240, seed, "uniform"))[0].u) > 5000)
    ends = np.sort(live)
    for a, b in (live[:1], live[1:2]), (ends[:1], ends[-1:]), (live[:30], live[30:35]):
        sampled = min_cut(table, between=(a, b), memory=2000 * graph.n, seed=1)
        assert sampled.value == by_igraph(graph, a, b) == weight_of(graph, sampled, a, b)
        assert sampled.pairs_checked == "sampled" and sampled.peak_state_bytes <= sampled.memory_budget_bytes
        assert sampled.failure_probability <= 1e-6 and sampled.side == min_cut(table, between=(a, b)).side


def dense(rng, n):
    graph = np.triu(rng.random((n, n)) < np.where(np.arange(n)[:, None] % 2 == np.arange(n) % 2, 0.9, 0.0002), 1)
    return (graph | graph.T).astype(np.int64)


def test_a_dense_graph_takes_two_passes_across_a_weak_link_and_few_beside_it():
    graph, table, _ = case(dense, 600, 0, churn="none")
    for a, b, passes in ([0], [1], 2), ([0], [2], 3), (range(0, 60, 2), range(60, 200, 2), 4):
        found = min_cut(table, between=(a, b), memory=4096 * graph.n, seed=0)
        assert found.value == by_igraph(graph, a, b) and 1 < found.passes <= passes


@pytest.mark.parametrize("weights", ["thirds", "wide", "tiny", "huge", "infinite", "near 2^63"])
@pytest.mark.parametrize("memory", [None, 100_000])
def test_weights_of_any_range_give_the_flow_in_exact_fractions(weights, memory):
    graph, table, live = case(ring_of_cliques, 70, 3, weights, "none")
    a, b = min(live), max(live)
    peer = nx.Graph()
    for u, v, weight in zip(*(column.tolist() for column in graph[1:]), strict=True):
        peer.add_edge(u, v, capacity=int(Fraction(min(weight, 1e308)) * 2**160))
    flow = Fraction(nx.maximum_flow_value(peer, a, b), 2**160)
    least = math.inf if flow >= 1e308 else float(flow)
    found = min_cut(table, between=(a, b), memory=memory, seed=0)
    assert found.exact and found.value == pytest.approx(least, rel=1e-9, abs=0)
    assert weight_of(graph, found, a, b) == pytest.approx(least, rel=1e-9, abs=0)


@pytest.mark.parametrize("huge", [1e14, 3e16, 1e40])
def test_a_cut_that_is_lost_in_the_rounding_is_searched_in_a_finer_unit(huge):
    graph, _, _ = case(dense, 300, 0, "random", "none")
    graph.weight[:] += 30
    graph.weight[-1] = 1e6  # as good as the huge one, and within the range of the peer
    least, weights = by_igraph(graph, [0], [2]), np.append(graph.weight[:-1], huge)
    found = min_cut((graph.u, graph.v, weights), between=(0, 2), memory=3000 * graph.n, seed=0)
    assert found.exact and "counted in a finer unit" in dict(found.candidates)
    assert found.value == pytest.approx(least, rel=1e-9) == weight_of(graph, found, [0], [2])


def layers(rng, n):
    """Between its first and last layer, every pair of the middle ones is full under a maximum flow."""
    layer = np.arange(n) * 4 // n
    return (abs(layer[:, None] - layer) == 1).astype(np.int64)


def test_a_quotient_that_cannot_fit_is_refused_with_bounds_and_a_budget_that_works():
    _, table, _ = case(layers, 600, 0, churn="none")
    between, replays = (range(150), range(450, 600)), []

    def log():
        replays.append(1)
        return table.to_batches()

    with pytest.raises(BudgetError) as refusal:
        min_cut(log, between=between, memory=1500 * 600, seed=0)
    lower, upper = map(int, re.search(r"at least (\d+) and at most (\d+)", str(refusal.value)).groups())
    assert 0 < lower <= 150**2 <= upper and refusal.value.exit_status == 3 and len(replays) <= 16
    assert min_cut(log, between=between, memory=refusal.value.needed_bytes).value == 150**2


def test_terminals_in_different_components_give_all_that_a_reaches(either_path):
    rows = [(u, v) for first in (0, 30, 60) for u in range(first, first + 30) for v in range(first, u)]
    for a, side in (0, range(30)), ([0, 70], [*range(30), *range(60, 90)]):
        found = min_cut(rows, between=(a, 40), seed=0)
        assert (found.value, found.side, found.failure_probability) == (0, list(side), 0)
    assert min_cut([*rows, (99, 99)], between=([0], 99), keep_isolated=True).side == list(range(30))


def test_the_core_comes_first(either_path):
    graph, table, _ = case(close_call, 80, 2, "uniform")
    least = int(np.quantile(truth.degrees(graph), 0.02)) + 1
    kept = truth.core(graph, least)
    a, b = np.flatnonzero(kept)[[0, -1]]
    found = min_cut(table, between=(a, b), core=least, cut_edges=True)
    assert found.vertices == kept.sum() < graph.n
    assert found.value == by_igraph(truth.subgraph(graph, kept), [0], [kept.sum() - 1])
    assert found.value == sum(weight for _, _, weight in found.cut_edges)
    assert all(u in found.side and v not in found.side for u, v, _ in found.cut_edges)


def test_a_timeline_gives_the_flow_at_each_time(either_path):
    graph, _, _ = case(regular, 100, 5, "uniform")
    born, died = np.sort(np.random.default_rng(0).integers(0, [[60], [240]], (2, len(graph.u))), axis=0)
    n, u, v, weight = graph
    table = pa.table({"src": [*u, *v], "dst": [*v, *u], "weight": [*weight, *-weight], "time": [*born, *died]})
    *steps, last = timeline(table, at=[20, 70, 150, 300], between=([0, 1], 2), seed=0)
    for step in steps:
        alive = (born <= step.time) & (step.time < died)
        now = logs.Graph(n, u[alive], v[alive], weight[alive])
        assert step.value == by_igraph(now, [0, 1], [2]) == weight_of(now, step, [0, 1], [2])
    assert last.value is None


def test_a_timeline_passes_over_the_ids_of_a_set_that_are_no_vertices_yet(calls, command):
    Path("b.txt").write_text("<b>dee\ncy\n")
    steps = command(f"timeline {calls} --at 1 --at 2 --at 4 --between @a.txt @b.txt --report page.html")
    assert [step["value"] for step in steps] == [None, 2, 3]
    assert "no live edge at the terminal" in steps[0]["note"] and steps[0]["vertices"] == 3
    assert "Vertices on A&#x27;s side" in Path("page.html").read_text()


def test_the_command_writes_the_side_the_edges_and_a_report_that_repeats_it(calls, command):
    found = command(f"solve {calls} --between <b>dee @@x --side s.txt --cut-edges e.csv --report page.html")
    assert (found["value"], found["side"]) == (3, ["<b>dee", "cy"])
    assert Path("s.txt").read_text().split() == found["side"] and len(Path("e.csv").read_text().split()) == 3
    page = Path("page.html").read_text()
    assert "between &lt;b&gt;dee and @x is 3" in page and "<b>dee" not in page and "Smaller side" not in page
    for between in ("<b>dee", "@x"), (Path("a.txt"), "cy"):
        result = min_cut(calls, between=between)
        assert command(" ".join(shlex.split(result._repeat.command)[1:]))["side"] == result.side
    assert "between=(['ann', 'bob'], 'cy')" in min_cut(calls, between=(["ann", "bob"], "cy"))._repeat.command


def test_a_pipe_is_solved_in_its_one_pass(command, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(CALLS.encode()))))
    assert command("solve - --between ann cy")["value"] == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ann zed", "the id 'zed' is not in the rows read from calls.csv"),
        ("gus ann", "no live edge at the terminal 'gus'"),
        ("ann ann", "'ann' is on both sides"),
        ("@a.txt bob", "'bob' is on both sides"),
        ("@x bob", "no side file 'x'. Check the path, or write '@@x'"),
        ("ann ed --largest-component", "lost the terminal 'ed' to --largest-component"),
        ("ann cy --core 7", "lost the terminal 'ann' to --core 7"),
        ("ann cy --method sketch", "cannot serve --between"),
        ("@a.txt cy --side a.txt", "it is one of the inputs"),
    ],
)
def test_a_question_with_no_answer_is_refused(calls, command, arguments, message):
    assert message in command(f"solve {calls} --between {arguments}", status=2)


@pytest.mark.parametrize("between", ["ab", (1,), (1, 2, 3), ([], 2), ([[1]], 2), (1, "1"), (1, None)])
def test_python_refuses_what_is_not_two_disjoint_terminals(between):
    with pytest.raises(InputError):
        min_cut([(1, 2), (2, 3)], between=between)


def test_a_tuple_is_a_vertex_where_the_graph_has_it_and_otherwise_a_set():
    grid = nx.grid_2d_graph(4, 4)
    assert min_cut(grid, between=((0, 0), (2, 2))).side == [(0, 0)]
    assert min_cut(grid, between=(((1, 1), (1, 2)), {(3, 0), (3, 1), (3, 2), (3, 3)})).value == 4


def test_a_checkpoint_resumes_the_same_terminals_and_no_others(tmp_path):
    _, table, _ = case(dense, 300, 0, churn="none")
    options = {"memory": 2500 * 300, "checkpoint": tmp_path}
    first, again = (min_cut(table, between=(0, 2), **options) for _ in range(2))
    assert first.passes > 1 and again.side == first.side and all(one.restored for one in again.trace[: first.passes])
    for between in (2, 0), None:
        with pytest.raises(InputError, match="another"):
            min_cut(table, between=between, **options)
