"""Append random batches to a log of a soak family, and check each refresh against an independent solver.

    python -m benchmarks.soak.growing FIRST COUNT [--timeline]

A case is a function of its seed. Its budget is too small to load a dense graph, so the state is mostly a sample.
"""

import argparse
import logging
import math
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.soak import logs, truth
from benchmarks.soak.families import FAMILIES
from benchmarks.soak.logs import Graph, Rows
from stream_mincut import InputError, Timeline, refresh, timeline

WEIGHTS = ("plain", "plain", "plain", "uniform", "uniform", "skewed", "decimals", "thirds", "random")
_SPARE = 40  # vertices that have no edge at first


class GrowingGraph:
    """The net weights as a matrix, and batches of rows that change them."""

    def __init__(self, rng: Generator, graph: Graph) -> None:
        self.rng, self.n = rng, graph.n + _SPARE
        self.weight = np.zeros((self.n, self.n), graph.weight.dtype)
        self.usual = graph.weight if len(graph.u) else np.ones(1, graph.weight.dtype)
        self.weight[graph.u, graph.v] = self.weight[graph.v, graph.u] = graph.weight
        self.side = np.zeros(self.n, np.bool_)  # of the last minimum cut

    @property
    def graph(self) -> Graph:
        u, v = np.nonzero(np.triu(self.weight))
        return Graph(self.n, u, v, self.weight[u, v])

    def _live(self, count: int) -> NDArray[Any]:
        live = np.flatnonzero(self.weight.any(axis=1))
        return self.rng.choice(live if len(live) else self.n, count)

    def _insert(self, u: NDArray[Any], v: NDArray[Any]) -> Rows:
        u, v = u[u != v], v[u != v]
        weight = self.rng.choice(self.usual, len(u))
        np.add.at(self.weight, (np.r_[u, v], np.r_[v, u]), np.r_[weight, weight])
        self.weight = np.triu(self.weight) + np.triu(self.weight).T  # floats add up in another order
        return Rows(u, v, weight)

    def _delete(self, chosen: NDArray[Any], spared: int = 0) -> Rows:
        u, v = np.nonzero(np.triu(self.weight * (chosen | chosen.T)))
        gone = self.rng.permutation(len(u))[spared:]
        u, v, weight = u[gone], v[gone], self.weight[u[gone], v[gone]]
        self.weight[u, v] = self.weight[v, u] = 0
        return Rows(v, u, -weight)

    def _around(self, vertices: NDArray[Any]) -> NDArray[Any]:
        inside = np.isin(np.arange(self.n), vertices)
        return inside[:, None] != inside

    def thicken(self) -> Rows:
        count = int(self.rng.choice([5, 200, 3000]))
        return self._insert(self._live(count), self._live(count))

    def thin(self) -> Rows:
        return self._delete(self.rng.random((self.n, self.n)) < self.rng.choice([0.002, 0.02, 0.4]))

    def mend_the_cut(self) -> Rows:
        count = int(self.rng.choice([1, 10, 300]))
        return self._insert(
            self.rng.choice(np.flatnonzero(self.side) if self.side.any() else 1, count), self._live(count)
        )

    def wear_the_cut(self) -> Rows:
        return self._delete(self._around(np.flatnonzero(self.side)) & (self.rng.random((self.n, self.n)) < 0.2))

    def newcomers(self) -> Rows:
        new = np.flatnonzero(~self.weight.any(axis=1))[: self.rng.integers(1, 6)]
        ends = np.repeat(new, self.rng.choice([1, 8, 300]))
        return self._insert(ends, self._live(len(ends)))

    def leavers(self) -> Rows:
        return self._delete(np.isin(np.arange(self.n), self._live(int(self.rng.integers(1, 30))))[:, None])

    def weak_vertex(self) -> Rows:
        return self._delete(self._around(self._live(1)), int(self.rng.choice([1, 5, 40])))

    def weak_link(self) -> Rows:
        """A few vertices, or many, hold on to each other and lose nearly all else."""
        group = self._live(int(self.rng.choice([2, 3, 12, self.n // 3])))
        count = int(self.rng.choice([20, 400]))
        inserted = self._insert(self.rng.choice(group, count), self.rng.choice(group, count))
        deleted = self._delete(self._around(group), int(self.rng.choice([0, 2, 30, 150])))
        return Rows(*map(np.concatenate, zip(inserted, deleted, strict=True)))

    def batch(self) -> tuple[str, Rows]:
        steps = [self.thicken, self.thin, self.mend_the_cut, self.wear_the_cut, self.newcomers, self.leavers]
        step = (steps := [*steps, self.weak_vertex, self.weak_link])[self.rng.integers(len(steps))]
        return step.__name__, step()


class Case:
    """A graph, its ids and a question, and the rows that come next."""

    def __init__(self, seed: int, bytes_a_vertex: int) -> None:
        self.rng = rng = np.random.default_rng(seed)
        family, n = FAMILIES[seed % len(FAMILIES)], int(rng.integers(250, 450))
        drawn = (family(rng, n) for _ in range(1 if rng.random() < 0.15 else 8))
        matrix = max(drawn, key=lambda one: min(np.count_nonzero(one), 130 * n))
        graph = logs.weigh(rng, matrix, str(rng.choice(WEIGHTS)))
        self.growing, self._ids = GrowingGraph(rng, graph), logs.names_for(rng, n, str(rng.choice(logs.IDS)))
        self.kind, self._rows = "first", logs.churn(rng, graph, str(rng.choice(["none", "pieces", "mirrored"])))
        self.flags: dict[str, Any] = {"seed": seed, "memory": bytes_a_vertex * self.growing.n, "threads": 1}
        self.flags |= {name: True for name in ("largest_component", "keep_isolated") if rng.random() < 0.15}
        if rng.random() < 0.2 and len(graph.u):
            self.flags["core"] = math.ceil(np.quantile(truth.degrees(graph), 0.1) * rng.choice([0.1, 0.5, 1])) + 0.4321
        self._seen, self._total = np.zeros(self.growing.n, np.bool_), 0

    def batches(self, count: int) -> Iterator[tuple[pa.Table, "Expected"]]:
        for number in range(count + 1):
            rows, place = self._rows, f"batch {number} ({self.kind}) of {self.flags}"
            self._seen[rows.u] = self._seen[rows.v] = True
            self._total += len(rows.u)
            names, graph = self._ids.to_pylist()[: self.growing.n], self.growing.graph
            expected = Expected(place, graph, self._asked_about(graph), names, self._total)
            yield logs.table_of(rows, self.rng.permutation(len(rows.u)), self._ids), expected
            self.kind, self._rows = self.growing.batch()

    def _asked_about(self, graph: Graph) -> list[NDArray[Any]]:
        flags = self.flags
        if flags.get("keep_isolated") and not (flags.get("core") or flags.get("largest_component")):
            return [self._seen.copy()]
        kept = truth.core(graph, flags.get("core", 0))
        if not flags.get("largest_component") or not kept.any():
            return [kept]
        labels = np.full(graph.n, -1)
        labels[kept] = truth.components(truth.subgraph(graph, kept))
        sizes = np.bincount(labels[kept])
        return [labels == label for label in np.flatnonzero(sizes == sizes.max())]


class Expected(NamedTuple):
    place: str
    graph: Graph
    masks: list[NDArray[Any]]  # that the question may mean. Only largest components of equal size make them several
    names: list[Any]
    rows: int

    def check(self, result: Any) -> NDArray[Any]:
        """Returns the side. The result is None where it was found that no cut is left."""
        if result is None:
            assert self.masks[0].sum() < 2, self.place
            return np.zeros(self.graph.n, np.bool_)
        side = np.isin(self.names, result.side)
        kept = next((mask for mask in self.masks if mask[side].all()), self.masks[0])
        part = truth.subgraph(self.graph, kept)
        assert (result.vertices, result.updates) == (part.n, self.rows), self.place
        assert result.exact or part.weight.dtype.kind == "f", self.place
        assert 0 < 2 * side[kept].sum() == 2 * len(result.side) <= part.n, self.place
        for value in truth.minimum_cut(part), truth.weight_across(part, side[kept]):
            is_close = math.isclose(result.value, value, rel_tol=1e-9 if part.weight.dtype.kind == "f" else 0)
            is_right = is_close if result.exact else result.lower_bound <= value <= result.upper_bound
            assert is_right, f"{self.place}: {result.value} is not {value}"
        assert result.failure_probability <= 1e-6, self.place
        assert result.peak_state_bytes <= result.memory_budget_bytes, f"{self.place}: over the budget"
        return side


def refreshes(seed: int, folder: Path, batches: int = 8) -> Iterator[tuple[str, Any]]:
    """Each batch's kind and its result, which is None where no cut is left. Raises AssertionError for a wrong one."""
    case, log = Case(seed, 4096), folder / "log"
    log.mkdir()
    for number, (table, expected) in enumerate(case.batches(batches)):
        pq.write_table(table, log / f"{number:03}.parquet")
        try:
            result = refresh(log, state=folder / "state", **case.flags)
        except InputError as error:
            result, expected = None, expected._replace(place=f"{expected.place}: {error}")
        case.growing.side = expected.check(result)
        yield case.kind, result


def steps(seed: int, batches: int = 15) -> Timeline:
    """The same batches as the times of one log."""
    case = Case(seed, 8192)
    tables, expected = zip(*case.batches(batches), strict=True)
    timed = (table.append_column("time", pa.array(np.full(len(table), at))) for at, table in enumerate(tables))
    results = timeline(pa.concat_tables(timed), at=range(len(tables)), **case.flags)
    for one, result in zip(expected, results, strict=True):
        one.check(None if result.value is None else result)
    return results


def _outcomes(seed: int, as_timeline: bool) -> Iterator[tuple[str, str]]:
    if as_timeline:
        carried = any("clusters by time" in one.purpose for one in steps(seed)[0].trace)
        yield FAMILIES[seed % len(FAMILIES)].__name__, "shared clusters" if carried else "each time alone"
        return
    with tempfile.TemporaryDirectory() as folder:
        for kind, result in refreshes(seed, Path(folder)):
            route = "no cut" if result is None else "whole" if result.pairs_checked == "all" else "sampled"
            yield kind, route + ", replayed" * bool(result and result.replayed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--timeline", action="store_true", help="make the batches the times of a timeline")
    arguments, tally, faults = parser.parse_args(), Counter[tuple[str, str]](), 0
    logging.disable(logging.WARNING)
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            tally.update(_outcomes(seed, arguments.timeline))
        except Exception as error:
            print(f"FAULT at seed {seed}: {error!r}")
            faults += 1
    kinds, routes = (sorted({key[at] for key in tally}) for at in (0, 1))
    print("| | " + " | ".join(routes) + " |\n| --- |" + " ---: |" * len(routes))
    for kind in kinds:
        print(f"| {kind} | " + " | ".join(str(tally[kind, route]) for route in routes) + " |")
    print(f"\n{tally.total():,} runs, and {faults} faults.")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
