"""A surveyed graph with some vertices merged, and the lightest cut of it that is known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sketches._jit import Array
from stream_mincut.contraction.certificate import Clusters
from stream_mincut.passes.view import View
from stream_mincut.streaming.negative import NegativeSum


class Quotient(NamedTuple):
    view: View
    labels: Array  # for each vertex of the surveyed graph

    @classmethod
    def whole(cls, view: View) -> "Quotient":
        return cls(view, np.arange(view.n, dtype=np.int32))

    @property
    def n(self) -> int:
        return self.view.n

    @property
    def nbytes(self) -> int:
        return self.view.nbytes + self.labels.nbytes

    def merge(self, clusters: Clusters) -> "Quotient":
        return Quotient(self.view.relabel(*clusters), clusters.labels[self.labels])

    @property
    def refuse(self) -> Callable[[int, int, int], Exception]:
        """What to raise for a pair of clusters of negative weight."""
        return lambda u, v, weight: NegativeSum(self.labels == u, self.labels == v)


class Incumbent:
    """The lightest cut so far, as a mask over the surveyed graph. Only cuts of at most `limit` are still wanted."""

    def __init__(self, noise: int) -> None:
        self._noise = noise
        self.limit = self.value = 2**63 - 1
        self.side: Array = np.zeros(0, np.bool_)
        self.is_component = False

    def offer(self, value: int, side: Array, only_as_bound: bool = False) -> None:
        """With `only_as_bound`, a cut of the same weight is still wanted, and would take this one's place."""
        if value < -self._noise:
            raise NegativeSum(side, ~side)
        if value <= self.limit:
            self.value, self.side, self.is_component = value if value > self._noise else 0, side, False
            self.limit = self.value - (not only_as_bound or not self.value)

    def offer_component(self, components: Clusters) -> None:
        """Take the smallest component, if there are several."""
        if components.n > 1:
            self.value, self.limit, self.is_component = 0, -1, True
            self.side = components.labels == np.bincount(components.labels).argmin()

    def offer_lightest(self, degree: Array, quotient: Quotient, only_as_bound: bool = False) -> None:
        lightest = int(degree.argmin())
        wanted = degree[lightest] <= self.limit
        self.offer(int(degree[lightest]), quotient.labels == lightest, only_as_bound)
        self.is_component = self.is_component or bool(wanted and np.count_nonzero(self.side) == 1)
