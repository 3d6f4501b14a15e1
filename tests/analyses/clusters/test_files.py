"""Clusterings as people save them, and the commands' own files and lines."""

import gzip
import json

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from stream_mincut import InputError, cli, min_cut_per_cluster, split

LOG = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6)]
RIGHT = [(7, 3, 2), (8, 2, 1)]
ROWS = [(1, 7), (2, 7), (3, 7), (4, 8), (5, 8)]


def lines(pattern, top="", end="\n"):
    return top + "".join(pattern.format(*row) + end for row in ROWS)


def cuts(clusters, log=LOG):
    found = min_cut_per_cluster(log, clusters)
    assert not found.notices
    return [(one.cluster, one.vertices, one.value) for one in found.clusters]


TEXTS = {
    "published": lines("{},{}", "node_id,cluster_id\n"),
    "no header": lines("{},{}"),
    "tabs": lines("{}\t{}"),
    "spaces": lines("  {}   {} "),
    "spaces under a title": lines("{} {}", "My very own clusters\n\n"),
    "Windows": "\ufeff" + lines('"{}";"{}"', "sep=;\r\nKnoten;Gruppe\r\n", "\r\n") + ";\r\n",
    "old Mac": lines("{}|{}", end="\r"),
    "typed": lines('{}, "{}"', "Id, Community\n").rstrip(),
    "comments": lines("{}\t{}", "# Leiden, 0.01\n#node\tcluster\n") + "# the end\n",
    "title": lines("{},{}", "Clusters of May,\n,\n"),
    "turned": lines("{1},{0}", "cluster_id,node_id\n"),
    "index": lines("0,{},x,{}", ",node_id,name,cluster_id\n"),
    "floats": lines("{}.0,{}.0"),
    "trailing separator": lines("{},{},"),
    "repeated and unassigned": lines("{},{}") + "1,7\n6,\n",
}


@pytest.mark.parametrize("kind", TEXTS)
def test_a_text_file_is_read_as_it_was_meant(kind, tmp_path):
    (path := tmp_path / "clusters.csv").write_bytes(TEXTS[kind].encode())
    assert cuts(path) == RIGHT


def test_other_encodings_and_formats(tmp_path):
    columns, records = {"id": [1, 2, 3, 4, 5], "label": [7, 7, 7, 8, 8]}, [{"node": a, "cluster": b} for a, b in ROWS]
    (tmp_path / "a.txt").write_bytes(TEXTS["tabs"].encode("utf-16"))
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(TEXTS["published"].encode()))
    (tmp_path / "c.json").write_text(json.dumps(dict(ROWS)))
    (tmp_path / "d.json").write_text(json.dumps(records))
    (tmp_path / "e.jsonl").write_text("\n".join(map(json.dumps, records)))
    pq.write_table(pa.table(columns), tmp_path / "f.parquet")
    pl.DataFrame(columns).write_ipc(tmp_path / "g.arrow")
    assert [cuts(path) for path in tmp_path.iterdir()] == [RIGHT] * 7


def test_a_folder_of_parts_is_one_clustering(tmp_path):
    for name, text in {
        "part-0.csv": "1,7\n2,7\n",
        "part-1.csv": "",
        "part-2.csv": "3,7\n4,8\n5,8\n",
        "_SUCCESS": "",
    }.items():
        (tmp_path / name).write_text(text and "node_id,cluster_id\n" + text)
    assert cuts(tmp_path) == RIGHT
    (tmp_path / "part-3.csv").write_text("6,8\n2,8\n")
    with pytest.raises(InputError, match=r"line 2 of \S*part-3.csv: the id '2' is in two .* line 3 of \S*part-0.csv"):
        cuts(tmp_path)


def test_python_values():
    columns = {"cluster": np.array([7, 7, 7, 8, 8]), "node": [1.0, 2.0, 3.0, 4.0, 5.0]}
    frame, series = pd.DataFrame(columns), pd.Series(dict(ROWS) | {6: None})
    given = [dict(ROWS), ROWS, {7: [1, 2, 3], 8: {4, 5}}, columns, frame, frame.set_index("node"), series]
    for clusters in [*given, pa.table(columns), pl.DataFrame(columns), {str(a): b for a, b in ROWS}]:
        assert cuts(clusters) == RIGHT
    assert cuts([{1, 2, 3}, [4, 5]]) == [(0, 3, 2), (1, 2, 1)]
    grid = nx.grid_2d_graph(3, 3)
    assert cuts({node: "top" if node[0] < 2 else "low" for node in grid}, grid) == [("top", 6, 2), ("low", 3, 1)]


@pytest.mark.parametrize("top", ["", "who,where\n", "node_id,cluster_id\n"])
def test_a_first_row_of_words_is_a_header_only_if_it_names_no_vertex(top, tmp_path):
    (path := tmp_path / "clusters.csv").write_text(top + "id,group\nb,group\nc,other\n")
    assert cuts(path, [("id", "b", 4), ("b", "c", 1)]) == [("group", 2, 4), ("other", 1, None)]


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.txt", "out.parquet", "out.json", "out.jsonl"])
def test_the_pieces_that_we_write_are_read_back(name, tmp_path):
    ids = ["=SUM(A1)", 'a "b", c', "# hash", "007", "é;ü", "-x"]
    log = [(ids[a - 1], ids[b - 1]) for a, b in [*LOG, (6, 4)]]
    assert len(split(log, 1, out=tmp_path / name).clusters) == 2
    assert cuts(tmp_path / name, log) == [(0, 3, 2), (1, 3, 2)]


@pytest.mark.parametrize(("name", "mark"), [("out.csv", ","), ("out.tsv", "\t"), ("out.clu", ",")])
def test_integer_ids_are_written_as_the_published_tools_write_them(name, mark, tmp_path):
    split([(-1, 2), (2, 3), (2**40, 5)], 0, out=tmp_path / name)
    expected = f"node_id,cluster_id\n-1,0\n2,0\n3,0\n5,1\n{2**40},1\n"
    assert (tmp_path / name).read_text() == expected.replace(",", mark)


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_no_piece_gives_a_table_with_no_row(name, tmp_path):
    assert split(LOG, 5, out=tmp_path / name, report=tmp_path / "report.html").clusters == []
    written = (pd.read_csv if name.endswith("csv") else pd.read_parquet)(tmp_path / name)
    assert list(written) == ["node_id", "cluster_id"] and written.empty


@pytest.mark.parametrize("spell", [int, str])
@pytest.mark.parametrize(("other", "lost"), [("9", "'9'"), ("006", "'006'"), ("0x6", "'0x6'"), ("1" * 20, "'111")])
def test_integers_are_compared_as_they_are_spelled(spell, other, lost, tmp_path):
    (path := tmp_path / "clusters.csv").write_text(lines("{},{}") + f"{other},8\n")
    found = min_cut_per_cluster([(spell(a), spell(b)) for a, b in LOG] + [(spell(6), spell(-1))], path)
    assert [(one.cluster, one.vertices, one.value) for one in found.clusters] == RIGHT
    assert f"the id {lost}" in found.notices[0]


def test_ids_that_are_no_vertices_get_a_notice_and_are_left_out():
    log = [(a, b, 1) for a, b in LOG] + [(1, 9, 1), (9, 1, -1)]
    found = min_cut_per_cluster(log, dict(ROWS) | {"x": 7, 9: 7, 99: "gone"})
    assert [(one.cluster, one.vertices, one.value) for one in found.clusters] == [("7", 3, 2), ("8", 2, 1)]
    assert "3 ids, such as 'x', have no live edge" in found.notices[0]
    assert min_cut_per_cluster(log, {1: 0, 2: 0, 9: 0}, keep_isolated=True).clusters[0].side == [9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node_id,cluster_id\na1,0\n\na2,0\na1,1\n", "line 5: the id 'a1' is in two clusters, '1' and, by line 2, '0'"),
        ("1,0\n2,0\n", "none of its ids, such as '2', is a vertex of barbell.csv"),
        ("a1,0\na2,0,5\na3,0\na4,0\n", "line 2: 'a2,0,5' has 3 fields"),
        ("a1,0\n,1\n", "line 2: the id is empty"),
        ("a1\na2\n", "has 1 column"),
        ("a1,0,5\na2,0,5\n", "has 3 columns"),
        ("", "is empty"),
        ("node_id,cluster_id\n", "puts no id in a cluster"),
        ('{"a1": ', "cannot be read as JSON"),
        ("PAR1\x15 cut short", "cannot be read as a clustering"),
    ],
)
def test_a_bad_clustering_is_refused_with_its_place(text, message, barbell, command):
    barbell.with_name("given.csv").write_text(text)
    said = command("per-cluster barbell.csv --clusters given.csv", status=2)
    assert "given.csv" in said and message in said


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("split barbell.csv --threshold big", "--threshold 'big' is not a threshold"),
        ("split barbell.csv --threshold 1 --min-size 0", "--min-size 0 is out of range"),
        ("hierarchy barbell.csv --up-to 0", "--up-to 0 is out of range"),
        ("hierarchy barbell.csv --up-to k", "--up-to k is not a weight"),
        ("per-cluster barbell.csv --clusters none.csv", "none.csv: there is no such file"),
        ("per-cluster barbell.csv --clusters given.csv --out given.csv", "it is one of the inputs"),
        ("per-cluster - --clusters -", "cannot both come from standard input"),
    ],
)
def test_bad_flags_are_refused(line, message, barbell, command):
    barbell.with_name("given.csv").write_text("a1,0\n")
    assert message in command(line, status=2)


@pytest.mark.parametrize("clusters", [5, [1, 2], {}, {"node": [1, 2], "cluster": [0]}])
def test_other_values_are_no_clustering(clusters):
    with pytest.raises(InputError, match="`clusters`"):
        min_cut_per_cluster(LOG, clusters)


def test_the_commands_write_their_tables_and_json(barbell, command):
    found = command("split barbell.csv --threshold 2 --out pieces.csv")
    assert found["clusters"] == [[f"{side}{k}" for k in range(1, 6)] for side in "ab"] and found["origins"] == [0, 0]
    assert pd.read_csv("pieces.csv").groupby("cluster_id")["node_id"].agg(sorted).tolist() == found["clusters"]
    found = command("per-cluster barbell.csv --clusters pieces.csv --out cuts.parquet")
    assert pq.read_table("cuts.parquet").to_pylist() == found["clusters"]
    assert [(one["cluster"], one["vertices"], one["value"]) for one in found["clusters"]] == [(0, 5, 4), (1, 5, 4)]
    found, written = command("hierarchy barbell.csv --out strengths.csv"), pd.read_csv("strengths.csv")
    assert list(written) == ["node_id", "strength", "piece"] and dict(written.to_numpy()[:, :2]) == found["strength"]
    assert [found["pieces"][piece]["connectivity"] for piece in written["piece"]] == written["strength"].tolist()
    assert [(link["value"], link["parts"]) for link in found["weak_links"]] == [(2, [5, 5])] and found["passes"] == 1


@pytest.mark.parametrize(
    ("flags", "is_hinted"), [([], True), (["--core", "2"], False), (["--between", "z", "b1"], False)]
)
def test_solve_points_to_the_hierarchy_when_its_side_is_one_vertex(flags, is_hinted, barbell, capsys):
    assert cli.run(["solve", str(barbell), *flags]) == 0
    assert ("stream-mincut hierarchy" in capsys.readouterr().err) == is_hinted
