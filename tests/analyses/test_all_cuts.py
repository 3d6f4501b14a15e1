"""`all_min_cuts` and `all-cuts`, as a user meets them."""

import json
import math
import subprocess
import sys
from itertools import combinations, islice

import networkx as nx
import numpy as np
import pytest
from graphs import scramble, weight_of_side
from tied_graphs import by_enumeration, cuts_of_cactus, cycle, ring_of_cliques, tied_edges, without

from stream_mincut import InputError, all_min_cuts, cli
from stream_mincut.solvers.cactus.disconnected import balanced_union

AWKWARD = ["<b>&amp;", 'a "quote"', "]]>", "tab\there", "bell\x07", "é\uffff", "007"]


@pytest.fixture
def ring(tmp_path):
    path = tmp_path / "ring.csv"
    path.write_text("src,dst,weight\n" + "".join(f"v{a},v{b},{w}\n" for a, b, w in ring_of_cliques(8, 4)))
    return path


@pytest.mark.parametrize("seed", range(40))
def test_a_log_with_deletions_has_the_cuts_of_an_enumeration(seed):
    rng = np.random.default_rng(seed)
    n = 2 + seed % 10
    edges = tied_edges(rng, n)
    log, (value, sides) = scramble(rng, *np.array(edges).T), by_enumeration(n, edges)
    cuts = all_min_cuts(log, cut_edges=True, seed=seed)
    assert (cuts.value, cuts.count, cuts.components, cuts.exact) == (value, len(sides), 1, True)
    assert without(0, range(n), cuts.sides()) == cuts_of_cactus(cuts.to_networkx(), 0) == sides
    assert len(cuts.side) == max(map(len, cuts.sides())) <= n / 2 and weight_of_side(log, cuts.side) == value
    crossing = {(min(a, b), max(a, b)) for a, b, _ in edges if any((a in side) != (b in side) for side in sides)}
    assert [edge[:2] for edge in cuts.cut_edges] == sorted(crossing) and cuts.cut_edge_count == len(crossing)
    assert nx.stoer_wagner(cuts.to_networkx())[0] == value


def test_the_edges_in_any_cut_of_weight_one_are_the_bridges():
    graph = nx.gnm_random_graph(400, 480, seed=1)
    cuts = all_min_cuts(graph, largest_component=True, cut_edges=True)
    bridges = list(nx.bridges(graph, root=cuts.side[0]))
    assert {frozenset(edge[:2]) for edge in cuts.cut_edges} == set(map(frozenset, bridges)) and cuts.count == len(
        bridges
    )


def test_the_core_is_peeled_first():
    edges = [*ring_of_cliques(5, 4), (0, 100, 1), (100, 101, 1)]
    assert (all_min_cuts(edges).count, all_min_cuts(edges, core=2).count) == (2, 10)


def test_sides_come_one_at_a_time():
    cuts = all_min_cuts(tuple(np.array(cycle(range(100_000))).T))
    assert cuts.count == 100_000 * 99_999 // 2 and len(cuts.side) == 50_000
    assert len({tuple(side) for side in islice(cuts.sides(), 10)}) == 10


def test_decimals_tie_exactly():
    cuts = all_min_cuts([("a", "b", 0.1), ("b", "a", 0.2), ("b", "c", 0.3), ("c", "d", 0.3000001)])
    assert (cuts.value, cuts.count) == (0.3, 2)


def test_a_disconnected_graph_gives_its_components():
    groups = [range(3), range(3, 6), range(6, 10), range(10, 14), range(14, 20)]
    cuts = all_min_cuts([edge for group in groups for edge in cycle(group)], cut_edges=True)
    assert (cuts.value, cuts.count, cuts.components, cuts.cut_edges) == (0, None, 5, [])
    assert sorted(cuts.sides()) == list(map(list, groups)) and "count" not in cuts.to_dict()
    assert len(cuts.side) == 10 and all(len({x in cuts.side for x in group}) == 1 for group in groups)
    assert (len(cuts.to_networkx()), cuts.to_networkx().size()) == (5, 0)
    assert all_min_cuts([(1, 2, 1), (2, 3, 1), (3, 2, -1)], keep_isolated=True).side == [3]


def test_the_components_are_shared_out_as_evenly_as_any_union_does():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        sizes = rng.integers(1, rng.choice([3, 30]), rng.integers(2, 9))
        sums = {sum(some) for k in range(len(sizes)) for some in combinations(sizes.tolist(), k)}
        assert sizes[balanced_union(sizes)].sum() == max(one for one in sums if 2 * one <= sizes.sum())


def test_where_every_cut_is_infinite_a_notice_says_so(tmp_path):
    cuts = all_min_cuts(cycle(range(4), math.inf), cactus=tmp_path / "cactus.json")
    assert cuts.value == math.inf and "every cut has an edge of weight inf" in cuts.notices[-1]
    assert json.loads((tmp_path / "cactus.json").read_text())["graph"]["value"] == "inf"


def test_the_files_hold_the_cactus_with_its_ids_as_text(tmp_path):
    cuts = all_min_cuts([*cycle(AWKWARD[:5], 3), (AWKWARD[0], AWKWARD[5], 6), (AWKWARD[5], AWKWARD[6], 9)])
    for name in "cactus.json", "cactus.GraphML":
        cuts.write_cactus(tmp_path / name)
    saved = json.loads((tmp_path / "cactus.json").read_text())
    from_json = nx.Graph(**saved["graph"])
    from_json.add_nodes_from((node.pop("id"), node) for node in saved["nodes"])
    from_json.add_edges_from((edge.pop("source"), edge.pop("target"), edge) for edge in saved["edges"])
    from_xml = nx.read_graphml(tmp_path / "cactus.GraphML", node_type=int)
    for _, data in from_xml.nodes(data=True):
        data["vertices"] = json.loads(data["vertices"])
    for graph in from_json, from_xml:
        assert graph.graph.items() >= {"version": 1, "value": 6, "count": 11}.items()
        assert graph.adj == cuts.to_networkx().adj and graph.nodes == cuts.to_networkx().nodes
        assert cuts_of_cactus(graph, "007") == without("007", AWKWARD, cuts.sides())


@pytest.mark.parametrize(
    ("output", "path", "cause"),
    [
        ("cactus", "missing/cactus.json", "does not exist"),
        ("cactus", "cactus.csv", "End its name in .json or .graphml"),
        ("cut_edges", "missing/edges.csv", "does not exist"),
        ("report", "missing/cuts.html", "does not exist"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_before_any_pass(tmp_path, output, path, cause):
    with pytest.raises(InputError, match=cause):
        all_min_cuts(lambda: pytest.fail("the log was read"), **{output: tmp_path / path})


def test_the_cactus_needs_a_path():
    with pytest.raises(InputError, match="to_networkx"):
        all_min_cuts([(1, 2)], cactus=True)


def test_the_command_prints_the_count_and_writes_every_output(ring, capsys):
    names = {"--cactus": "c.graphml", "--side": "side.txt", "--cut-edges": "edges.csv", "--report": "r.html"}
    flags = [word for flag, name in names.items() for word in (flag, str(ring.with_name(name)))]
    assert cli.run(["all-cuts", str(ring), "--seed", "5", *flags]) == 0
    printed = capsys.readouterr().out.splitlines()
    assert printed[:3] == ["minimum cut  2 (exact)", "cuts         28", "most even    16 and 16 of 32 vertices"]
    assert nx.is_isomorphic(nx.read_graphml(ring.with_name("c.graphml")), nx.cycle_graph(8))
    assert len(ring.with_name("edges.csv").read_text().splitlines()) == 1 + 8
    assert "all-cuts" in ring.with_name("r.html").read_text()
    assert cli.run(["cut", str(ring), "--side", str(ring.with_name("side.txt")), "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"value": 2, "side_vertices": 16}.items()


def test_the_command_refuses_a_small_budget_with_status_3(ring, capsys):
    assert cli.run(["all-cuts", str(ring), "--memory", "2KiB"]) == 3
    budget = capsys.readouterr().err.split("Pass --memory ")[1].split(",")[0]
    assert cli.run(["all-cuts", str(ring), "--memory", budget, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["count"] == 28


def test_a_pipe_goes_in_and_the_cactus_comes_out():
    command = [sys.executable, "-m", "stream_mincut", "all-cuts", "-", "--cactus", "-"]
    done = subprocess.run(command, input="a b\nb c\nc a\n", capture_output=True, text=True, check=True)
    assert sorted(node["vertices"] for node in json.loads(done.stdout)["nodes"]) == [[], ["a"], ["b"], ["c"]]


def test_a_checkpoint_gives_the_same_cuts_again(ring):
    first, again = (all_min_cuts(ring, checkpoint=ring.with_name("saved")) for _ in range(2))
    assert again.trace[0].restored and list(again.sides()) == list(first.sides())
