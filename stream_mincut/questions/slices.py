"""Every live pair of a view, or those at some marked vertices, in as many passes as the budget needs."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sketches._cells import CELL_BYTES, keys_for
from sketches._jit import Array, kernel
from stream_mincut.passes.accumulator import Passes
from stream_mincut.passes.pairs import PAIR_BYTES, Pairs, PairTally
from stream_mincut.passes.run import Run, too_small
from stream_mincut.passes.view import Batch, View, empty_batch, slice_batch
from stream_mincut.streaming.negative import negative_pair, positive

_BANDS = 8  # tables a pass: threads seldom wait for the same one, and only one is read out at a time
_LEAST_BAND = 1 << 11  # pairs; in a smaller table the margin for chance wastes much room
_READING_BYTES = 4 * PAIR_BYTES  # for each pair of the band that is read out: its copies, and the consumer's


class Marks(NamedTuple):
    """The pairs with exactly one marked end, and with `inner` those with two as well."""

    marked: Array
    inner: bool


@kernel
def _select(marked: Array, inner: bool, batch: Batch, out: Batch) -> int:
    kept = np.uint64(0)
    for row in range(len(batch.u)):
        u, v = batch.u[row], batch.v[row]
        out.u[kept], out.v[kept], out.change[kept] = u, v, batch.change[row]
        a, b = marked[np.uint32(u)], marked[np.uint32(v)]
        kept += np.uint64((a != b) | (a & inner))
    return int(np.int64(kept))


class MarkedTally(PairTally):
    """A tally of the pairs that the marks name, or of all if there are none."""

    def __init__(
        self, view: View, marks: Marks | None, purpose: str, seed: int, capacity: int, rates: Sequence[float] = (0, 1)
    ) -> None:
        super().__init__(view, purpose, seed, capacity, rates)
        self._marks = marks

    def update(self, batch: Batch) -> None:  # type: ignore[override]
        if self._marks is not None:
            out = empty_batch(len(batch.u))
            batch = slice_batch(out, 0, _select(*self._marks, batch, out))
        super().update(batch)


def read_band(run: Run, keys: Array, tally: PairTally, band: int = 0) -> tuple[Pairs, bool]:
    """As `PairTally.take`, without rounding residue. Raises InputError for a negative pair."""
    pairs, whole = tally.take(band)
    return positive(pairs, run.log.noise, lambda u, v, weight: negative_pair(run, keys[u], keys[v], weight)), whole


def _capacity(room: int, bands: int) -> int:
    return keys_for(max(0, room) * 40 // (40 * bands + _READING_BYTES) // CELL_BYTES)


def passes_for(pairs: int, room: int) -> int:
    """About how many passes `each_pair` takes."""
    return math.ceil(pairs / max(1, _BANDS * _capacity(room, _BANDS)))


def _with_margin(count: float) -> float:
    return count + 4 * math.sqrt(count) + 4


def each_pair(
    run: Run,
    keys: Array,
    view: View,
    marks: Marks | None,
    purpose: str,
    consume: Callable[[Pairs], None],
    pairs: int,
    hopeful: bool = False,
) -> Passes[None]:
    """Hand each live pair to `consume` exactly once, a slice of the hash range at a time.

    `pairs` is about how many there are at most, and a wrong count costs only passes. With `hopeful` it is a loose
    bound, so the first pass tries to hold them all. A table says when it overflowed, so none is ever missed.
    """
    seed, done, seen, expected = run.chance.seed(), 0.0, 0, float(max(1, pairs))
    while done < 1:
        left = expected * (1 - done)
        bands = max(1, min(_BANDS, int(min(left, _capacity(run.ledger.free, 1))) // _LEAST_BAND))
        most = _capacity(run.ledger.free, bands)
        if most < 32:
            raise too_small(run.ledger.budget, view.n)
        capacity = min(most, math.ceil(_with_margin(left / bands)))
        fitting = bands * (most - 3 * math.sqrt(most))
        end = 1.0 if hopeful or left <= fitting else min(1.0, done + fitting / expected)
        rates = [done + (end - done) * band / bands for band in range(bands)] + [end]
        tally = MarkedTally(view, marks, purpose, seed, capacity, rates)
        yield [tally]
        with run.ledger.hold(tally.nbytes + _READING_BYTES * capacity):
            for band in range(bands):
                found, whole = read_band(run, keys, tally, band)
                if not whole:
                    expected = max(expected, 2 * capacity / (rates[band + 1] - done))
                    break
                consume(found)
                done, seen = rates[band + 1], seen + len(found.u)
            else:
                # Rounding residue takes room but is not seen, so the estimate must not fall to where it overflowed.
                expected = max(_with_margin(seen) / done, expected / 2 if run.log.noise else 0)
        hopeful = False
        del tally, found
