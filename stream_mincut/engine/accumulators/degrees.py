"""Weights summed by vertex."""

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Bools, Int32s, Int64s, kernel
from stream_mincut.engine.accumulator import Sums
from stream_mincut.engine.view import Parameters, View


@kernel
def add_degrees(degree: Int64s, u: Int32s, v: Int32s, change: Int64s) -> None:
    for row in range(len(u)):
        degree[u[row]] += change[row]
        degree[v[row]] += change[row]


def degrees_in(n: int, pairs: Edges) -> Array:
    degree = np.zeros(n, np.int64)
    add_degrees(degree, *pairs)
    return degree


@kernel
def _add_toward(sums: Int64s, target: Bools, batch: Edges) -> None:
    for row in range(len(batch.u)):
        u, v = batch.u[row], batch.v[row]
        sums[u] += batch.weight[row] * target[v]
        sums[v] += batch.weight[row] * target[u]


class Degrees(Sums):
    """Each vertex's weighted degree."""

    name = "degrees"

    def __init__(self, view: View, purpose: str = "degrees") -> None:
        super().__init__(view, purpose, view.n)

    def update(self, batch: Edges) -> None:
        add_degrees(self.sums, *batch)


class WeightToward(Sums):
    """Each vertex's weight into the set that a mask marks."""

    name = "weight toward"

    def __init__(self, view: View, target: Array, purpose: str) -> None:
        super().__init__(view, purpose, view.n)
        self._target = target

    def parameters(self) -> Parameters:
        return super().parameters() | {"target": self._target}

    def update(self, batch: Edges) -> None:
        _add_toward(self.sums, self._target, batch)
