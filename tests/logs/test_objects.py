"""Sources in Python, and Delta Lake tables."""

import deltalake
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
import scipy.sparse

from stream_mincut.errors import InputError
from stream_mincut.logs import head, open_log

COLUMNS = {"src": ["a", "b", "a"], "dst": ["b", "c", "b"], "weight": [2, 4, 3]}
TABLE = pa.table(COLUMNS)
SOURCES = {
    "table": lambda: pa.concat_tables([TABLE[:1], TABLE[1:1], TABLE[1:]]),
    "batches": lambda: TABLE.to_batches(1),
    "reader": lambda: TABLE.to_reader(2),
    "dataset": lambda: ds.dataset(TABLE),
    "filtered dataset": lambda: ds.dataset([TABLE, TABLE.set_column(2, "weight", [[9] * 3])]).filter(
        ds.field("weight") < 9
    ),
    "pandas": lambda: pd.DataFrame(COLUMNS, index=[7, 3, 5]).assign(junk=[object(), 1, None]),
    "pandas categories": lambda: pd.DataFrame(COLUMNS).astype({"src": "category", "dst": object, "weight": "Int64"}),
    "pandas with no names": lambda: pd.DataFrame(list(zip(*COLUMNS.values(), strict=True))),
    "polars": lambda: pl.DataFrame(COLUMNS).with_columns(pl.col("src").cast(pl.Categorical)),
    "lazy polars": lambda: pl.LazyFrame(COLUMNS),
    "arrays": lambda: tuple(map(np.array, COLUMNS.values())),
    "rows": lambda: list(zip(*COLUMNS.values(), strict=True)),
    "function": lambda: lambda: iter([TABLE[:0], TABLE[:1], TABLE[1:].select([2, 1, 0]).to_pandas()]),
    "multigraph": lambda: nx.from_pandas_edgelist(pd.DataFrame(COLUMNS), "src", "dst", True, nx.MultiGraph),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_parallel_edges_add_up_in_every_kind_of_source(read, kind):
    assert read(SOURCES[kind](), threads=2).edges == {("a", "b"): 5, ("b", "c"): 4}


def test_networkx_nodes_may_be_any_hashable_and_may_be_isolated(read):
    graph = nx.Graph([((0, 1), "1", {"capacity": 2.5}), ("1", 1, {})])
    graph.add_node(frozenset())
    found = read(graph)
    assert found.edges == {("1", (0, 1)): 2.5, ("1", 1): 1}
    assert found.log.ids(found.log.declared_keys) == list(graph)
    assert found.log.keys([1, "1", (0, 1), "(0, 1)"]).tolist() == [2, 1, 0, 0]
    assert read(nx.empty_graph([5, 9])).log.declared_keys.tolist() == [5, 9]


@pytest.mark.parametrize(
    ("dense", "weight"),
    [([[1, 3], [3, 0]], 3), ([[0, 3], [0, 0]], 3), ([[0, 3], [4, 0]], 7), ([[0, 0.3], [0.1 + 0.2, 0]], 0.3)],
)
def test_a_symmetric_matrix_counts_each_edge_once(read, dense, weight):
    found = read(scipy.sparse.csr_array(np.pad(dense, (0, 1))))
    assert found.edges == {(0, 1): pytest.approx(weight)}
    assert (found.log.declared_keys, found.replays) == (range(3), 1)


@pytest.mark.parametrize("head_rows", [1, 100])
def test_a_function_is_called_once_for_each_replay(replay, monkeypatch, head_rows):
    monkeypatch.setattr(head, "HEAD_ROWS", head_rows)
    calls = []
    log = open_log(lambda: calls.append(1) or iter(TABLE.to_batches(1)))
    for count in (1, 2, 3):
        assert log.head() and log.identity()
        batches, _, done = replay(log, 2)
        assert (done, len(batches), len(calls)) == (True, 3, count)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (7, "type int"),
        ([], "empty"),
        (lambda: [], "no batches"),
        (lambda: [7], "cannot be a int"),
        (lambda: [TABLE, TABLE.drop_columns("weight")], "row 4 has the columns"),
        ((np.arange(3), np.arange(2)), "one length"),
        (scipy.sparse.csr_array((2, 3)), "square"),
        (pd.DataFrame({"src": ["a", None], "dst": ["b", "c"]}), "row 2: the src id is null"),
        (pd.DataFrame({"src": ["a", 1, None], "dst": [1, 2, 3]}), "row 3: the src id is null"),
    ],
)
def test_bad_sources(read, source, message):
    with pytest.raises(InputError, match=message):
        read(source)


@pytest.mark.parametrize("feed", ["from the start", "turned on later", "off"])
def test_a_delta_table_nets_to_its_current_rows(read, replay, tmp_path, feed):
    setting = {"delta.enableChangeDataFeed": "true"}
    deltalake.write_deltalake(tmp_path, TABLE, configuration=setting if feed == "from the start" else None)
    table = deltalake.DeltaTable(tmp_path)
    table.delete("weight = 2")
    if feed == "turned on later":
        table.alter.set_table_properties(setting)
    table.update({"weight": "9"}, predicate="dst = 'c'")
    found = read(tmp_path)
    assert found.edges == read(table).edges == {("a", "b"): 3, ("b", "c"): 9}
    assert found.log.updates == (6 if feed == "from the start" else 2)
    table.delete("weight = 3")
    assert replay(found.log)[2]
    assert open_log(tmp_path).identity() != found.log.identity()
