"""From the levels of a spectral sketch to a sparsifier."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sketches.core.chain import Drawn, Link, gammas, oversampling, sparsify_graph
from sketches.core.edges import Edges
from sketches.core.heavy_edges import HeavySearch
from sketches.core.incidence import draws
from sketches.core.kernels import Array
from sketches.core.levels import Level, live
from sketches.core.union_find import components
from sketches.errors import RecoveryError

LINES = 6  # with fewer, a heavy edge's signature is too often that of a non-edge too
_CELLS_PER_OVERSAMPLING = 3  # the levels that peel whole then hold 2.3·C edges at a vertex or more, and 2·C are needed
_LEAST_COLUMNS = 48  # a pair that is tried then matches four loud cells a line one time in 2·10^8
_FAR = (1.5, 3.0, math.inf)  # resistances, over what the degrees alone give, at which clusters are split
_VARIANCE_SLACK = 1.5  # estimated resistances run high by up to this much


class Hints(NamedTuple):
    """For each level, pairs with about their weights, among which should be all of its pairs that reach `least`."""

    by_level: list[Edges]
    least: list[int]


def widening(weight_range: float) -> float:
    """Weights that are even on a log scale from 1 to R vary as much as ln(R) / 2 times fewer equal ones."""
    return max(1.0, math.log(weight_range) / 2)


def columns_for(vertices: int, epsilon: float, failure_probability: float, weight_range: float = 1) -> int:
    cells = _CELLS_PER_OVERSAMPLING * widening(weight_range) * oversampling(vertices, epsilon, failure_probability)
    return max(_LEAST_COLUMNS, math.ceil(cells / LINES))


def sparsify_levels(
    levels: Sequence[Level],
    degree: Array,
    epsilon: float,
    failure_probability: float,
    seed: int,
    noise: int = 0,
    hints: Hints | None = None,
) -> Drawn:
    """Walk the chain. Each link shows where to look for more edges, and which of the known ones to keep."""
    factor = oversampling(len(degree), epsilon, failure_probability)
    if all(level.complete for level in levels):
        graph = live(Edges.join(level.edges for level in levels), noise)
        for level in levels:
            level.edges = Edges.empty()
        return sparsify_graph(graph, degree, factor, seed)
    sample, search = Drawn.nothing().reweighted(), True
    for gamma in gammas():
        link = Link(sample, degree, gamma, seed)
        ratio = link.measure(sample) / (1 / link.degree[sample.u] + 1 / link.degree[sample.v])
        found = sum(_peel_clusters(level, sample, ratio) for level in levels)
        searches = _search(levels, sample, ratio, hints) if search or link.settled else {}
        draw = _Sampler(levels, link, factor, noise, searches, hints)
        sample, search = draw.drawn.reweighted(), draw.drawn.estimated > 0  # an idle search rests until the last link
        if link.settled and not found and draw.closed:
            break
    draw.check(epsilon)
    return draw.drawn


def _peel_clusters(level: Level, sample: Edges, ratio: Array) -> int:
    found = 0
    for far in _FAR:
        if len(sample.u) and not level.complete:
            near = (ratio <= far) & level.unfinished[sample.u] & level.unfinished[sample.v]
            found += level.peel_clusters(components(len(level.block), sample.u[near], sample.v[near])[0])
    return found


def _search(levels: Sequence[Level], sample: Edges, ratio: Array, hints: Hints | None) -> dict[int, HeavySearch]:
    """Search each unfinished level, by vertex and by the clusters of low resistance."""
    n = len(levels[0].hashes.labels)
    parts = (components(n, sample.u[ratio <= far], sample.v[ratio <= far]) for far in _FAR)
    clusterings = list({count: cluster for cluster, count in parts if 1 < count < n}.values())
    return {
        index: HeavySearch(
            level, index, len(levels) - 1, clusterings, level.still_inside(hints.by_level[index]) if hints else None
        )
        for index, level in enumerate(levels)
        if not level.complete
    }


class _Sampler:
    """The sample that one link asks for.

    An edge's rate is C·leverage, but never above the share of the levels at which it would have been found. So the
    sample is unbiased even where the sketch is too narrow, and that shows as variance.
    """

    def __init__(
        self,
        levels: Sequence[Level],
        link: Link,
        factor: float,
        noise: int,
        searches: dict[int, HeavySearch],
        hints: Hints | None,
    ) -> None:
        self._levels, self._link, self._factor, self._searches, self._hints = levels, link, factor, searches, hints
        self.closed = True  # no edge is known between the components of the link's sample
        self._capped = False
        self._residue = max(1, noise * len(link.degree))  # a degree that may be all rounding
        known = [live(level.edges, noise) for level in levels] + [search.edges for search in self._searches.values()]
        parts = [self._keep(edges) for edges in known]
        *columns, rate, draw, self._variance = map(np.concatenate, zip(*parts, strict=True))
        self.drawn = Drawn(Edges(*columns), rate, draw, estimated=sum(len(part[0]) for part in parts[len(levels) :]))

    def check(self, epsilon: float) -> None:
        """Raise if the exact degrees, or the variance that the sample itself shows, speak against 1 ± ε."""
        u, v, weight = self.drawn.reweighted()
        degree = self._link.degree

        def per_degree(values: Array) -> Array:
            return (np.bincount(u, values, len(degree)) + np.bincount(v, values, len(degree))) / degree

        kept = per_degree(weight)
        error = abs(kept[(kept > 0) | (degree > self._residue)] - 1).max(initial=0)
        if error > epsilon:
            raise RecoveryError(f"The sketch is too narrow for this graph: a degree came out wrong by {error:.0%}.")
        if (
            hidden := max((one.hidden_share(Edges(u, v, weight)) for one in self._searches.values()), default=0)
        ) > epsilon:
            raise RecoveryError(f"The sketch is too narrow for this graph: it hides an edge of {hidden:.0%} of a cut.")
        if self._capped:
            spread = weight * self._variance
            variance = max(per_degree(spread).max(), self._link.largest_ratio(Edges(u, v, spread)))
            if variance * self._factor > _VARIANCE_SLACK:
                raise RecoveryError(
                    f"The sketch is too narrow for this graph: it supports an error of about "
                    f"{epsilon * math.sqrt(variance * self._factor):.2g}, not {epsilon:g}."
                )

    def _keep(self, edges: Edges) -> tuple[Array, ...]:
        self.closed &= self._link.spans(edges)
        leverage = edges.weight * self._link.measure(edges)
        rate = np.minimum(1, self._factor * leverage)
        draw = draws(self._levels[0].hashes, edges)
        for index, level in enumerate(self._levels):
            if level.complete:
                continue
            cap = 0.5 ** (index + 1) if index + 1 < len(self._levels) else 0.0
            hidden = np.flatnonzero((rate > cap) & (level.block[edges.u] == level.block[edges.v]))
            if index in self._searches:
                hidden = hidden[edges.weight[hidden] < self._hints.least[index]] if self._hints else hidden
                hidden = hidden[~self._searches[index].would_find(edges.select(hidden))]
            rate[hidden] = cap
            self._capped |= len(hidden) > 0
        kept = np.flatnonzero(draw < rate)
        rate = rate[kept]
        return *edges.select(kept), rate, draw[kept], leverage[kept] * (1 - rate) / rate
