"""Lower bounds on the weights of the heavy pairs that lie in levels too full to peel.

A hint only proposes a weight. With the hints taken out of a table, a pair's cells show how far off its hint can be, and
docs/sketches.md derives the chance that they mislead.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.incidence import added, first_words, readings
from sketches.core.kernels import Array
from sketches.core.levels import Level
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers.one_pass.heavy_rows import TakenHints

THRESHOLDS = 64  # the powers of two from which `least` is chosen
_CHUNK_ROWS = 1 << 16
_COVERED = 0.7  # of the pairs that the complete levels forecast above a threshold, which must be among the sure ones


class SurePairs(NamedTuple):
    """For each level, pairs of at least `least`, with weights that are not above their own."""

    by_level: list[Edges]
    least: int


@dataclass(frozen=True)
class SampleWithSurePairs(Sample):
    """Pairs of `least` or more count as themselves, whether they were drawn or not."""

    least: float = math.inf

    def tilted(self, theta: float, dtype: Any = np.float64, scale: float = 1.0, cap: float = math.inf) -> Array:
        out, sure = super().tilted(theta, dtype, scale, cap), np.flatnonzero(self.pairs.weight >= self.least)
        out[sure] = np.minimum(cap, scale * self.pairs.weight[sure])
        return out


def find_sure_pairs(levels: Sequence[Level], taken: TakenHints, noise: int, risk: float) -> SurePairs | None:
    """None if too few of the heavy pairs show. The bounds fail with probability at most `risk` in all."""
    stuck = [index for index, level in enumerate(levels) if not level.complete]
    if not any(len(taken.hints.by_level[index].u) for index in stuck):
        return None
    n, lines, columns = first_words(levels[stuck[0]].table, levels[0].hashes).shape
    if n * n / 2 * taken.choices * (2.0 * columns) ** (-2 * lines) > risk:
        return None
    hints = taken.hints.by_level
    found = [level.edges if level.complete else _weigh(level, hints[index]) for index, level in enumerate(levels)]
    hidden, seen = _count_above(found[: stuck[-1] + 1]), _count_above(found[stuck[-1] + 1 :])
    covered = (hidden > 0) & (hidden >= _COVERED * seen * (2 ** (stuck[-1] + 1) - 1))
    covered[: noise.bit_length()] = False  # residue is no weight
    if not covered.any():
        return None
    least = 1 << int(covered.argmax())
    return SurePairs([edges.select(edges.weight >= least) for edges in found], least)


def _count_above(parts: Sequence[Edges]) -> Array:
    """For each power of two, how many pairs reach it."""
    by_bits = np.zeros(THRESHOLDS + 1)
    for weight in (
        part.weight[start : start + _CHUNK_ROWS] for part in parts for start in range(0, len(part.u), _CHUNK_ROWS)
    ):
        by_bits += np.bincount(np.frexp(weight[weight > 0])[1], minlength=THRESHOLDS + 1)
    return np.cumsum(by_bits[::-1])[::-1][1:]


def _weigh(level: Level, hints: Edges) -> Edges:
    """The level's pairs that have come out, and the hinted ones at what they surely weigh."""
    pairs, counts = level.still_inside(hints), first_words(level.table, level.hashes)
    if not len(pairs.u):
        return level.edges
    # What has peeled depends on the cells' hashes, so it goes back in.
    with added(level.table, level.hashes, level.edges), added(level.table, level.hashes, hints.negated()):
        noise = np.maximum(counts.max(axis=(1, 2)), -counts.min(axis=(1, 2)))
        ways = pairs, pairs._replace(u=pairs.v, v=pairs.u)
        left = np.minimum(*(readings(counts, level.hashes, way, way.u).min(axis=1) for way in ways))
    noise = np.maximum(noise[pairs.u], noise[pairs.v])
    clear = noise < pairs.weight // 2
    return Edges.join([level.edges, pairs._replace(weight=pairs.weight + left - noise).select(clear)])
