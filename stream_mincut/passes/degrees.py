"""Weights summed by vertex."""

from sketches._jit import Array, kernel
from stream_mincut.passes.accumulator import Sums
from stream_mincut.passes.view import Batch, View


@kernel
def add_degrees(degree: Array, u: Array, v: Array, change: Array) -> None:
    for row in range(len(u)):
        degree[u[row]] += change[row]
        degree[v[row]] += change[row]


@kernel
def _add_toward(sums: Array, target: Array, batch: Batch) -> None:
    for row in range(len(batch.u)):
        u, v = batch.u[row], batch.v[row]
        sums[u] += batch.change[row] * target[v]
        sums[v] += batch.change[row] * target[u]


class Degrees(Sums):
    """Each vertex's weighted degree."""

    def __init__(self, view: View, purpose: str = "degrees") -> None:
        super().__init__(view, purpose, view.n)

    def update(self, batch: Batch) -> None:
        add_degrees(self.sums, *batch)


class WeightToward(Sums):
    """Each vertex's weight into the set that a mask marks."""

    def __init__(self, view: View, target: Array, purpose: str) -> None:
        super().__init__(view, purpose, view.n)
        self._target = target

    def update(self, batch: Batch) -> None:
        _add_toward(self.sums, self._target, batch)
