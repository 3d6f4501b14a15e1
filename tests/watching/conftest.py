import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from stream_mincut import refresh

N, HALF, LINK = 400, 200, 7


class Growing:
    """A folder of Parquet files, and the graph that they make."""

    def __init__(self, folder):
        self.log, self.state, self.graph, self.files = folder / "log", folder / "state", nx.Graph(), 0
        self.log.mkdir()
        self.options = {"seed": 1}

    def add(self, rows):
        rows = list(rows)
        for u, v, weight in rows:
            self.graph.add_edge(u, v, weight=self.graph.get_edge_data(u, v, {"weight": 0})["weight"] + weight)
            if abs(self.graph[u][v]["weight"]) < 1e-9:
                self.graph.remove_edge(u, v)
        self.graph.remove_nodes_from(list(nx.isolates(self.graph)))
        self.files += 1
        path = self.log / f"{self.files:03}.parquet"
        pq.write_table(pa.table(dict(zip(("src", "dst", "weight"), zip(*rows, strict=True), strict=True))), path)
        return path

    def delete(self, pairs):
        return self.add([(u, v, -self.graph[u][v]["weight"]) for u, v in pairs])

    def refresh(self, **options):
        """The result, whose side is weighed again."""
        result = refresh(self.log, state=self.state, **self.options | options)
        if not options.keys() & {"core", "largest_component"}:
            assert result.value == pytest.approx(nx.cut_size(self.graph, result.side, weight="weight"), rel=1e-9)
        assert result.peak_state_bytes <= result.memory_budget_bytes
        return result

    def contents(self):
        return {file.name: file.read_bytes() for file in self.state.iterdir()}


@pytest.fixture
def growing(tmp_path):
    return Growing(tmp_path)


@pytest.fixture
def ring(growing):
    """Five vertices in a ring of weight 3, refreshed once."""
    growing.add([(at, (at + 1) % 5, 3) for at in range(5)])
    assert growing.refresh().value == 6
    return growing


@pytest.fixture
def halves(growing):
    """Two halves of degree 160 with a link of 7, in a budget that cannot load them. Not yet refreshed."""
    u, v = np.nonzero(np.triu(np.random.default_rng(1).random((HALF, HALF)) < 0.8, 1))
    inside = [(a + first, b + first, 1) for first in (0, HALF) for a, b in zip(u.tolist(), v.tolist(), strict=True)]
    growing.add(inside + [(at, HALF + at, 1) for at in range(LINK)])
    growing.options["memory"] = 4096 * N
    return growing
