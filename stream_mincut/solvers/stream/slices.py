"""Every live pair of a view, or those at some marked vertices, in as many passes as the budget needs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Bools, Int32s, kernel
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.tallies import PairTally
from stream_mincut.engine.run import Run
from stream_mincut.engine.view import Parameters, View
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.quotient import Quotient


class Marks(NamedTuple):
    """The pairs with exactly one marked end, and with `inner` those with two as well.

    Without `inner`, the marks may be labels, which name the pairs whose ends differ.
    """

    marked: Array
    inner: bool


@kernel
def _select(marked: Bools | Int32s, inner: bool, batch: Edges, out: Edges) -> int:
    kept = np.uint64(0)
    for row in range(len(batch.u)):
        u, v = batch.u[row], batch.v[row]
        out.u[kept], out.v[kept], out.weight[kept] = u, v, batch.weight[row]
        a, b = marked[np.uint32(u)], marked[np.uint32(v)]
        kept += np.uint64((a != b) | (a & inner))
    return int(np.int64(kept))


class MarkedTally(PairTally):
    """A tally of the pairs that the marks name, or of all if there are none."""

    name = "marked tally"

    def __init__(
        self, view: View, marks: Marks | None, purpose: str, seed: int, capacity: int, rates: Sequence[float] = (0, 1)
    ) -> None:
        super().__init__(view, purpose, seed, capacity, rates)
        self._marks = marks

    def parameters(self) -> Parameters:
        return super().parameters() | {"marks": self._marks}

    def update(self, batch: Edges) -> None:  # type: ignore[override]
        if self._marks is not None:
            out = Edges.empty(len(batch.u))
            batch = out.select(slice(_select(*self._marks, batch, out)))
        super().update(batch)


def each_pair(
    run: Run,
    quotient: Quotient,
    marks: Marks | None,
    purpose: str,
    consume: Callable[[Edges], None],
    pairs: int,
    hopeful: bool = False,
) -> Passes[None]:
    """Hand each live pair to `consume` exactly once, a slice of the hash range at a time. Raises NegativeSum.

    `pairs` is about how many there are at most, and a wrong count costs only passes. With `hopeful` it is a loose
    bound, so the first pass tries to hold them all. A table says when it overflowed, so none is ever missed, and the
    next then has twice the room for each share of the range.
    """
    seed, done, seen, expected = run.chance.seed(), 0.0, 0, float(max(1, pairs))
    while done < 1:
        if (plan := planner.plan_slice(done, expected, run.ledger.free, hopeful)) is None:
            raise run.too_small()
        tally = MarkedTally(quotient.view, marks, purpose, seed, *plan)
        yield [tally]
        with run.ledger.hold(tally.nbytes + planner.slice_reading_bytes(plan.capacity)) as lease:
            for band, end in enumerate(plan.rates[1:]):
                found, whole = tally.take(band)
                if not whole:
                    expected = max(expected, 2 * plan.capacity / (end - done))
                    break
                lease.resize(lease.nbytes - tally.nbytes // tally.bands)
                done, seen = end, seen + len(found.u)  # with the residue, which takes room too
                consume(quotient.live(found))
            else:
                expected = planner.with_margin(seen) / done
        hopeful = False
        del tally, found
