"""The pairs that a search between two terminals tallies for certain, in the pass of a sample.

They are those at the terminals, which are the vertices 0 and 1, and those across cuts that may be the lightest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Accumulator
from stream_mincut.engine.accumulators.degrees import Degrees, WeightToward
from stream_mincut.engine.run import Run
from stream_mincut.solvers.stream.incumbent import Incumbent
from stream_mincut.solvers.stream.quotient import Quotient
from stream_mincut.solvers.stream.slices import MarkedTally, Marks


class Proposal(NamedTuple):
    side: Array  # a mask with the first terminal and without the second
    capacity: int  # of the table for the pairs across it, or 0 if it is only to be weighed


class Landmarks:
    """`accumulators` share a pass, after which the rest may be asked."""

    def __init__(self, run: Run, quotient: Quotient, proposals: Sequence[Proposal]) -> None:
        self._quotient, view, vertex = quotient, quotient.view, np.arange(quotient.n)
        self.degrees = Degrees(view)
        self._stars = [WeightToward(view, vertex == end, "weigh the terminals' pairs") for end in (0, 1)]
        self._weighed = [(side, WeightToward(view, side, "count proposed cuts")) for side, _ in proposals]
        self._tallied = [
            (side, MarkedTally(view, Marks(side, inner=False), "tally proposed cuts", run.chance.seed(), capacity))
            for side, capacity in proposals
            if capacity
        ]
        self.most_pairs = 2 * quotient.n + sum(capacity for _, capacity in proposals)

    @property
    def accumulators(self) -> list[Accumulator]:
        return [self.degrees, *self._stars, *(one for _, one in (*self._weighed, *self._tallied))]

    @property
    def nbytes(self) -> int:
        """With room to read the pairs out."""
        return sum(one.nbytes for one in self.accumulators) + 2 * PAIR_BYTES * self.most_pairs

    def offer_cuts(self, best: Incumbent) -> None:
        labels, degree = self._quotient.labels, self.degrees.sums
        self._quotient.check_degrees(degree)
        best.offer(int(degree[1]), labels != 1, only_as_bound=True)
        for side, toward in self._weighed:
            best.offer(int(toward.sums[~side].sum()), side[labels], only_as_bound=True)
        best.offer(int(degree[0]), labels == 0, only_as_bound=True)

    def covers(self, pairs: Edges, tallies: int | None = None) -> Array:
        """Which pairs were to be tallied for certain: at the terminals, or in the first so many tables."""
        covered = (pairs.u < 2) | (pairs.v < 2)
        for side, _ in self._tallied[:tallies]:
            covered |= side[pairs.u] != side[pairs.v]
        return covered

    def take(self) -> Edges:
        """Each of the live pairs once. A table that overflowed loses some, which only weakens the certificate."""
        parts = []
        for end, star in enumerate(self._stars):
            far = (np.flatnonzero(star.sums[end + 1 :]) + end + 1).astype(np.int32)
            parts.append(Edges(np.full(len(far), end, np.int32), far, star.sums[far]))
        for earlier, (_, tally) in enumerate(self._tallied):
            pairs = tally.take()[0]
            parts.append(pairs.select(~self.covers(pairs, earlier)))
        return self._quotient.live(Edges.join(parts))
