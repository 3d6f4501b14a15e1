"""The sparse graph in which trees are packed."""

import math
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers.trees.rooted import round_down

# The sampled edges that a minimum cut should have. From about 400 on, one skeleton gives all the confidence that the
# default failure probability asks for, and more only slow the packing.
CUT_EDGES = 400
# θ times the weight that a sampled edge stands for. This value takes about the fewest trees for 100 to 400 cut edges.
_TILT = 0.17


class Skeleton(NamedTuple):
    """Pairs with capacities, such that a fixed cut of weight λ and capacity C has E[e^(θ(C − λ))] ≤ 1.

    An infinite θ says that C ≤ λ for certain. `pairs.weight` is a certain lower bound on each pair's true weight.
    """

    n: int
    pairs: Edges
    capacity: Array  # float32
    theta: float = math.inf
    passed_over: bool = False  # since the last skeleton, another was drawn, looked at and not used

    @property
    def nbytes(self) -> int:
        return self.pairs.nbytes + self.capacity.nbytes


def tilt_for(unit: float) -> float:
    """θ for a sample whose edges each stand for this weight. It must be chosen before the sample is seen."""
    return _TILT / unit


def skeleton_of_sample(sample: Sample, theta: float) -> Skeleton:
    capacity = np.empty(len(sample), np.float32)
    step = max(sample.n, len(sample) // 16)  # keeps the float64 temporaries small
    for start in range(0, len(sample), step):
        capacity[start : start + step] = round_down(sample.select(slice(start, start + step)).tilted(theta))
    return Skeleton(sample.n, sample.pairs, capacity, theta)


def skeleton_of_graph(n: int, pairs: Edges, limit: int, rng: "np.random.Generator") -> Skeleton:
    """Karger's skeleton of a graph that is known exactly, or the graph itself where that would not be much smaller."""
    unit = max(1, limit) / CUT_EDGES
    expected = float(np.minimum(pairs.weight, np.float32(unit), dtype=np.float32).sum(dtype=np.float64)) / unit
    if 2 * expected > len(pairs.u):
        return skeleton_of_sample(Sample(n, pairs, 1.0), 1.0)._replace(theta=math.inf)
    drawn = pairs.select(rng.random(len(pairs.u)) * unit < pairs.weight)
    return skeleton_of_sample(Sample(n, drawn, 0.0, unit), tilt_for(unit))
