"""From a negative sum over many pairs to one pair that the message can name."""

from collections.abc import Callable

import numpy as np

from sketches._jit import Array
from stream_mincut.errors import InputError
from stream_mincut.passes.accumulator import Passes
from stream_mincut.passes.degrees import WeightToward
from stream_mincut.passes.pairs import Pairs
from stream_mincut.passes.run import Run
from stream_mincut.passes.view import View


class NegativeSum(Exception):
    """The pairs between two disjoint sets of a view's vertices, given as masks, weigh less than nothing."""

    def __init__(self, one: Array, other: Array) -> None:
        self.one, self.other = one, other


def negative_pair(run: Run, a: int, b: int, weight: int) -> InputError:
    """The error for the pair of two keys."""
    first, second = run.log.ids(np.array([a, b], np.int64))
    return InputError(
        f"{run.log.name}: the pair ({first!r}, {second!r}) has a negative net weight, {run.log.weight(weight)}: "
        "more of it is deleted than inserted. Check the weight and op columns, and that no file or early row of the "
        "log is left out."
    )


def positive(pairs: Pairs, noise: int, refuse: Callable[[int, int, int], Exception]) -> Pairs:
    """The pairs without rounding residue. Raises `refuse(u, v, weight)` for the most negative one, if any is."""
    if not len(pairs.u) or pairs.weight.min() > noise:
        return pairs
    u, v, weight = (int(array[pairs.weight.argmin()]) for array in pairs)
    if weight < -noise:
        raise refuse(u, v, weight)
    return pairs.where(pairs.weight > noise)


def name_negative_pair(run: Run, keys: Array, view: View, found: NegativeSum) -> Passes[InputError]:
    """At most two passes: one for a vertex with a negative sum, and one for its partner."""
    ends, weight = [found.one, found.other], 0
    for side in (0, 1):
        if side == 1 or np.count_nonzero(ends[0]) > 1:
            toward = WeightToward(view, ends[1 - side], "name the negative pair")
            yield [toward]
            vertex = int(np.where(ends[side], toward.sums, 0).argmin())
            ends[side], weight = np.arange(view.n) == vertex, int(toward.sums[vertex])
    return negative_pair(run, int(keys[ends[0].argmax()]), int(keys[ends[1].argmax()]), weight)
