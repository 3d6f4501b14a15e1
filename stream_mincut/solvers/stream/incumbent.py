"""The lightest cut so far, and where a lighter one can still be."""

import math
from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulators.doubt import Doubt
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.gate import check_cut
from stream_mincut.solvers.memory import Graph
from stream_mincut.solvers.stream.quotient import NegativeSum, Quotient

_NO_CUT = 2**63 - 1


class Survivors(NamedTuple):
    """Clusters of the surveyed graph, and about the weight between them at most."""

    clusters: Clusters
    weight: float


class Singles(NamedTuple):
    """The vertices of a quotient, which were merged without ruling out the cuts around them."""

    quotient: Quotient
    degree: Array


class Incumbent:
    """A mask over the surveyed graph, and its weight. Only cuts of at most `limit` are still wanted.

    Where weights are rounded, a cut that counts a little heavier may truly be lighter. So the limit has a margin above
    the value, and the search leaves word of the cuts within it: each is one of `survivors`, or one of `singles`.
    """

    keeps_ties = False  # every minimum cut is wanted, and not just one

    def __init__(self, doubt: Doubt, with_margin: bool = True) -> None:
        self._doubt, self._wanted = doubt, _NO_CUT
        self.margin = min(math.ceil(2 * doubt.most) + 1, _NO_CUT // 4) if doubt.most and with_margin else 0
        self.limit = self.value = _NO_CUT
        self.side: Array = np.zeros(0, np.bool_)
        self.is_component = False
        self.is_zero = False  # beyond doubt
        self.stopped_early = False  # the unit was too coarse to go on, so `value` need not be the least count
        self.survivors: Survivors | None = None
        self.singles: list[Singles] = []

    def offer(self, value: int, side: Array, only_as_bound: bool = False) -> None:
        """`value` is what counters gave for the side. With `only_as_bound`, an equal cut would take its place."""
        check_cut(side, value)
        doubt = self._doubt.of_side(side) if value <= self._doubt.most else 0.0
        if value < -doubt:
            raise NegativeSum(side, ~side, value)
        is_zero = value <= doubt <= self._doubt.residue
        if is_zero or value <= self._wanted:
            self.value, self.side, self.is_component, self.is_zero = (
                0 if is_zero else max(0, value),
                side,
                False,
                is_zero,
            )
            self._wanted = self.value - (not only_as_bound or not self.value)
            self.limit = -1 if is_zero else min(_NO_CUT - 1, self._wanted + self.margin + self._beyond())

    def _beyond(self) -> int:
        """What the limit has above the margin."""
        return 0

    def see_loaded(self, quotient: Quotient, graph: Graph, has_room: bool) -> None:
        """The graph of a connected quotient whose minimum cut has been offered. It `has_room` for a second one."""

    @property
    def lacks_quotient(self) -> bool:
        """Whether the search must go on though it has the minimum, since it has to load what is left."""
        return False

    def offer_component(self, components: Clusters) -> None:
        """Take the smallest component, if there are several."""
        if components.n > 1:
            side = components.labels == np.bincount(components.labels).argmin()
            self.offer(0, side)
            self.is_component = self.side is side

    def offer_lightest(self, degree: Array, quotient: Quotient, only_as_bound: bool = False) -> None:
        lightest = int(degree.argmin())
        side = quotient.labels == lightest
        self.offer(int(degree[lightest]), side, only_as_bound)
        self.is_component = self.is_component or bool(self.side is side and np.count_nonzero(side) == 1)
