"""Append random batches to a log of a soak family, and check each refresh against an independent solver.

    python -m benchmarks.soak.growing FIRST COUNT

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
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.soak import logs, truth
from benchmarks.soak.families import FAMILIES
from benchmarks.soak.logs import Graph, Rows
from stream_mincut import InputError
from stream_mincut.api.refresh import refresh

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


def _asked_about(graph: Graph, flags: dict[str, Any], seen: NDArray[Any]) -> list[NDArray[Any]]:
    """The masks that the question may mean. Only largest components of equal size make them several."""
    if flags.get("keep_isolated") and not (flags.get("core") or flags.get("largest_component")):
        return [seen]
    kept = truth.core(graph, flags.get("core", 0))
    if not flags.get("largest_component") or not kept.any():
        return [kept]
    labels = np.full(graph.n, -1)
    labels[kept] = truth.components(truth.subgraph(graph, kept))
    sizes = np.bincount(labels[kept])
    return [labels == label for label in np.flatnonzero(sizes == sizes.max())]


def refreshes(seed: int, folder: Path, batches: int = 8) -> Iterator[tuple[str, Any]]:
    """Each batch's kind and its result, which is None where no cut is left. Raises AssertionError for a wrong one."""
    rng = np.random.default_rng(seed)
    family, n = FAMILIES[seed % len(FAMILIES)], int(rng.integers(250, 450))
    drawn = (family(rng, n) for _ in range(1 if rng.random() < 0.15 else 8))
    graph = logs.weigh(rng, max(drawn, key=lambda one: min(np.count_nonzero(one), 130 * n)), str(rng.choice(WEIGHTS)))
    growing, ids = GrowingGraph(rng, graph), logs.names_for(rng, n, str(rng.choice(logs.IDS)))
    rows, names = logs.churn(rng, graph, str(rng.choice(["none", "pieces", "mirrored"]))), ids.to_pylist()
    flags: dict[str, Any] = {"seed": seed, "memory": 4096 * growing.n, "threads": 1}
    flags |= {name: True for name in ("largest_component", "keep_isolated") if rng.random() < 0.15}
    if rng.random() < 0.2 and len(graph.u):
        flags["core"] = math.ceil(np.quantile(truth.degrees(graph), 0.1) * rng.choice([0.1, 0.5, 1])) + 0.4321
    (log := folder / "log").mkdir()
    seen, kind, total = np.zeros(growing.n, np.bool_), "first", 0
    for number in range(batches + 1):
        pq.write_table(logs.table_of(rows, rng.permutation(len(rows.u)), ids), log / f"{number:03}.parquet")
        seen[rows.u] = seen[rows.v] = True
        graph, total, place = growing.graph, total + len(rows.u), f"seed {seed}, batch {number} ({kind}), {flags}"
        masks = _asked_about(graph, flags, seen)
        try:
            result = refresh(log, state=folder / "state", **flags)
        except InputError as error:
            assert masks[0].sum() < 2, f"{place}: {error}"
            result = None
        else:
            growing.side = np.isin(names[: growing.n], result.side)
            kept = next((mask for mask in masks if mask[growing.side].all()), masks[0])
            part = truth.subgraph(graph, kept)
            assert (result.vertices, result.updates, result.exact) == (part.n, total, True), place
            assert 0 < 2 * growing.side[kept].sum() == 2 * len(result.side) <= part.n, place
            for value in truth.minimum_cut(part), truth.weight_across(part, growing.side[kept]):
                assert math.isclose(result.value, value, rel_tol=1e-9), f"{place}: {result.value} is not {value}"
            assert result.failure_probability <= 1e-6 and result.peak_state_bytes <= flags["memory"], place
        yield kind, result
        kind, rows = growing.batch()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    arguments, tally, faults = parser.parse_args(), Counter[tuple[str, str]](), 0
    logging.disable(logging.WARNING)
    for seed in range(arguments.first, arguments.first + arguments.count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                for kind, result in refreshes(seed, Path(folder)):
                    route = "no cut" if result is None else "whole" if result.pairs_checked == "all" else "sampled"
                    tally[kind, route + ", replayed" * bool(result and result.replayed)] += 1
            except Exception as error:
                print(f"FAULT at seed {seed}: {error!r}")
                faults += 1
    kinds, routes = (sorted({key[at] for key in tally}) for at in (0, 1))
    print("| Batch | " + " | ".join(routes) + " |\n| --- |" + " ---: |" * len(routes))
    for kind in kinds:
        print(f"| {kind} | " + " | ".join(str(tally[kind, route]) for route in routes) + " |")
    print(f"\n{tally.total():,} refreshes, and {faults} faults.")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
