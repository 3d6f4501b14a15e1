"""Finds edges by group testing: a sample of them, or all.

A *cell* is the weight between a vertex and a range of earlier vertices. One query splits it in two, since all vertices
split at the same points and share the cuts around those ranges. Cells of no weight are dropped, and a cell of one
pair is an edge. Splits are kept, so every sample is also a step towards learning the graph.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers.cut_queries.even_draws import Forecast, ListedSample
from stream_mincut.solvers.cut_queries.hidden import HiddenGraph, contradiction
from stream_mincut.solvers.cut_queries.range_cuts import RangeCuts

_PILOTS = 12  # vertices whose edges are learned to estimate the cost of learning all
_PILOT_DRAWS = 64  # at the least, from which the pairs' weights are forecast
_WORTH_A_SPLIT = 16  # blind draws in a cell, of which a split may spare half
_FULL = 1.6  # a cell within this factor of its forecast is full of edges. A heavier one has a heavy pair
_MOST_BLIND = 0.5  # of a cell's pairs. Past that, draws repeat, and splits are kept for learning


class Cells(NamedTuple):
    vertex: Array
    low: Array
    high: Array
    weight: Array

    def select(self, keep: Array) -> "Cells":
        return Cells(*(array[keep] for array in self))

    @property
    def wide(self) -> Array:
        return self.high - self.low > 1

    def pairs(self) -> Edges:
        return Edges(self.low, self.vertex, self.weight)


def _joined(parts: list[Cells]) -> Cells:
    return Cells(*map(np.concatenate, zip(*parts, strict=True)))


def most_queries(n: int) -> int:
    """To learn a graph from nothing: its degrees, its prefixes, the ranges at which cells split, and the splits."""
    return n + (n - 1) + n // 2 + (n - 1) * (n - 2) // 2


def _is_dense(cells: Cells, forecast: Forecast, unit: float) -> Array:
    """Whether blind draws cost less than darts, and too little for a split to be worth its query."""
    size, draws = cells.high - cells.low, cells.weight / unit
    blind = forecast.of_ranges(*cells[:3]) / unit
    darts = draws * np.log2(np.where(draws > 1, 2 * size / draws, size))
    may_gain = (blind > _WORTH_A_SPLIT) & (blind > _FULL * draws)
    return (blind < np.minimum(darts, _MOST_BLIND * size)) & (draws < _FULL * blind) & ~may_gain


class Bisection:
    def __init__(self, graph: HiddenGraph, rng: "np.random.Generator") -> None:
        self._graph, self._rng, vertices = graph, rng, graph.vertices
        prefix = graph.cuts(vertices, np.zeros(graph.n, np.int32), vertices + 1)
        cells = Cells(vertices[1:], 0 * vertices[1:], vertices[1:], graph.into(vertices[1:], prefix[:-1], prefix[1:]))
        self._cells = cells.select(cells.weight > graph.noise)
        self._half_cut = np.full(graph.n, -1, np.int64)  # by the point where a cell splits, which fixes its lower half
        self._half_cut[1::2] = graph.degree[: graph.n - 1 : 2]
        self._splits = np.zeros(graph.n, np.int64)  # so far, by vertex

    @cached_property
    def _forecast(self) -> Forecast:
        graph = self._graph
        pilot = self.sample(graph.total / min(2 * graph.n, max(_PILOT_DRAWS, graph.n / 4)))
        return Forecast.fit(pilot.pairs, pilot.pairs.weight / pilot.chances(), graph.degree)

    def reordered(self, graph: HiddenGraph, position: Array) -> "Bisection":
        """A fresh bisection of the same graph, in which each vertex has the number that is its `position`."""
        other = Bisection(graph, self._rng)
        shift = graph.total / self._graph.total  # rounded answers may take another fixed point
        other._forecast = Forecast(self._forecast.mass[np.argsort(position)], self._forecast.scale * shift)
        return other

    @property
    def complete(self) -> bool:
        return not self._cells.wide.any()

    @property
    def splits(self) -> int:
        return int(self._splits.sum())

    def known(self) -> Edges:
        return self._cells.select(~self._cells.wide).pairs()

    def most_left(self) -> int:
        """A bound on the queries of `learn`. No call here raises the sum of this and the queries so far."""
        return int((self._cells.high - self._cells.low - 1).sum()) + int((self._half_cut[1:] < 0).sum())

    def likely_left(self) -> float:
        """An estimate of the queries of `learn`, from learning the edges of a few evenly spaced vertices."""
        n = self._graph.n
        pilots = np.unique((np.arange(_PILOTS) + 0.5) * n // _PILOTS).astype(np.int32)
        self._finish(np.isin(self._cells.vertex, pilots))
        others = float(self._splits[pilots].mean() * n - self.splits)
        return min(max(others, 0.0), self.most_left())

    def learn(self) -> Edges:
        """Every edge, in O(m log(n²/m)) queries."""
        self._finish(np.ones(len(self._cells.vertex), np.bool_))
        return self._cells.pairs()

    def sample_queries(self, unit: float) -> float:
        """About what a sample costs if no two draws find one pair. Darts reuse about half of the earlier splits."""
        draws, pairs = self._graph.total / unit, self._graph.n * (self._graph.n - 1) / 2
        darts = min(pairs, draws * (1.5 + math.log2(max(1.0, pairs / draws)))) - self.splits / 2
        forecast = self._forecast
        return min(darts, float(forecast.of_ranges(*self._cells.select(self._cells.wide)[:3]).sum()) / unit)

    def sample(self, unit: float, ask: RangeCuts | None = None) -> Sample:
        """Each pair of weight w with probability min(1, w / unit), whatever was asked before.

        Cells split until they are lighter than `unit`. Each then throws one dart at a length of `unit`, and follows it
        if it lands on the cell's weight. Pairs of one cell exclude each other, and cells are independent, so the bound
        of `Sample.tilted` holds as an inequality. With `ask`, the pairs of dense cells are drawn blindly instead.
        """
        graph, forecast = self._graph, self._forecast if ask else None
        cells, rest, drawn, dense = self._cells, list[Cells](), list[Cells](), list[Cells]()
        dart = np.full(len(cells.vertex), np.nan)  # not thrown yet
        while True:
            blind = np.isnan(dart) & (forecast is not None and _is_dense(cells, forecast, unit))
            light = np.isnan(dart) & ~blind & (cells.weight < unit)
            dart[light] = unit * self._rng.random(int(light.sum()))
            hit = ~blind & (np.isnan(dart) | ((dart >= 0) & (dart < cells.weight)))
            dense.append(cells.select(blind))
            drawn.append(cells.select(hit & ~cells.wide))
            hit &= cells.wide
            rest.append(cells.select(~hit))
            if not hit.any():
                break
            lower, upper = self._split(cells.select(hit))
            cells, dart = _joined([lower, upper]), np.append(dart[hit], dart[hit] - lower.weight)
            cells, dart = cells.select(cells.weight > 0), dart[cells.weight > 0]
        self._cells, sample = _joined(rest), Sample(graph.n, _joined(drawn).pairs(), 0.0, unit)
        if ask is None:
            return sample
        pairs, chance = self._draw_blindly(_joined(dense), unit, ask)
        return ListedSample(
            graph.n, Edges.join([sample.pairs, pairs]), 0.0, unit, chance=np.append(sample.chances(), chance)
        )

    def _draw_blindly(self, cells: Cells, unit: float, ask: RangeCuts) -> tuple[Edges, Array]:
        graph, weight = self._graph, np.maximum(self._forecast.of_ranges(*cells[:3]), cells.weight)
        cell, u, chance = self._forecast.pick(cells.low, cells.high, weight / unit, self._rng)
        v = cells.vertex[cell]
        pairs = Edges(u, v, graph.into(v, graph.degree[u], ask(graph.vertices, u, u + 1, v)))
        return pairs.select(pairs.weight > graph.noise), chance[pairs.weight > graph.noise]

    def _finish(self, chosen: Array) -> None:
        cells, rest = self._cells.select(chosen), [self._cells.select(~chosen)]
        while len(cells.vertex):
            rest.append(cells.select(~cells.wide))
            cells = _joined(list(self._split(cells.select(cells.wide))))
            cells = cells.select(cells.weight > 0)
        self._cells = _joined(rest)

    def _split(self, cells: Cells) -> tuple[Cells, Cells]:
        """The lower half is the longest power of two that leaves an upper half."""
        graph, (vertex, low, high, weight) = self._graph, cells
        middle = (low + (1 << (np.frexp(high - low - 1)[1] - 1))).astype(np.int32)
        points = np.unique(middle[self._half_cut[middle] < 0])
        starts, toggle = np.append(points & (points - 1), low), np.append(np.full(len(points), -1, np.int32), vertex)
        answers = graph.cuts(graph.vertices, starts, np.append(points, middle), toggle)
        self._half_cut[points] = answers[: len(points)]
        self._splits += np.bincount(vertex, minlength=graph.n)
        lower = graph.into(vertex, self._half_cut[middle], answers[len(points) :])
        if (lower - weight > graph.slack).any():
            raise contradiction("an edge would have a negative weight")
        lower = np.where(lower <= graph.noise, 0, np.where(weight - lower <= graph.noise, weight, lower))
        return Cells(vertex, low, middle, lower), Cells(vertex, middle, high, weight - lower)
