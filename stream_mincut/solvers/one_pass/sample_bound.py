"""A lower bound on λ from the minimum cut of a sample, for a graph in which too little merges."""

import math
from collections.abc import Callable

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.accumulators.degrees import degrees_in
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import tilts

_TILTS_TRIED = 2  # the first suits the lightest vertex, and the second the cut that was found with it


def bound_by_sample(
    sample: Sample, ceiling: int, risk: float, min_cut: Callable[[Edges], memory.Cut]
) -> tuple[int, Array]:
    """The bound, and the side of the sample's lightest cut. It rests on the events of the sample's `Certificate`.

    The fixed minimum cut weighs under λ + L/θ in the sample, and no less than the sample's own minimum cut.
    """
    thetas, slack = tilts(ceiling, sample.choices, risk)
    degree, cap = degrees_in(sample.n, sample.pairs), 2**61 // max(1, len(sample))
    bound, side, tried = 0, np.arange(sample.n) == degree.argmin(), set[int]()
    while len(tried) < _TILTS_TRIED:
        across = sample.select(side[sample.pairs.u] != side[sample.pairs.v])
        promised = np.array([across.tilted(theta).sum() for theta in thetas]) - slack
        if (rung := int(promised.argmax())) in tried or promised[rung] <= bound:
            break
        tried.add(rung)
        scale = cap / (ceiling + slack[rung])
        cut = min_cut(sample.pairs._replace(weight=sample.tilted(thetas[rung], np.int64, scale, cap)))
        bound, side = max(bound, math.floor(cut.value / scale * (1 - 1e-12) - slack[rung])), cut.side
    return bound, side
