"""A linear sketch from which a spectral sparsifier is recovered, after Kapralov, Lee, Musco, Musco and Sidford."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sketches._base import Sketch
from sketches._checks import MAX_VERTICES, as_edges, error_bound, fraction, whole
from sketches.core.edges import Edges
from sketches.core.incidence import Hashes, add_edges, split_by_level
from sketches.core.kernels import Array
from sketches.core.levels import Level, peelable_degree
from sketches.core.pair_cells import add_cells
from sketches.core.sparsifying import LINES, columns_for, sparsify_levels

_CHUNK_ROWS = 1 << 18  # bounds the scratch memory of an update


class SpectralSketch(Sketch):
    """A graph on the vertices 0 to n - 1, as a CountSketch of its incidence matrix at each sampling rate 2^-ℓ.

    Weights may arrive in any pieces. `columns` sets the width, and `epsilon` and `failure_probability` set the rates
    at which `sparsifier` samples. Kapralov, Lee, Musco, Musco and Sidford, "Single Pass Spectral Sparsification in
    Dynamic Streams", 2014.

    >>> sketch = SpectralSketch.for_error(3, epsilon=0.5, seed=1)
    >>> sketch.update([0, 1, 0, 1], [1, 2, 1, 0], [5, 2, 5, -7])
    >>> [column.tolist() for column in sketch.sparsifier()]
    [[0, 1], [1, 2], [3.0, 2.0]]
    """

    kind = "spectral sketch"

    def __init__(
        self,
        vertices: int,
        columns: int,
        epsilon: float,
        failure_probability: float = 0.01,
        *,
        seed: int = 0,
        max_bytes: int | None = None,
    ) -> None:
        self.vertices, self.columns = whole("vertices", vertices, most=MAX_VERTICES), whole("columns", columns)
        self.epsilon = error_bound(epsilon)
        self.failure_probability = fraction("failure_probability", failure_probability)
        self.levels = 1 + max(0, math.ceil(math.log2(self.vertices / peelable_degree(LINES, self.columns))))
        super().__init__(
            (self.vertices * (1 + self.levels * 2 * LINES * self.columns),),
            seed,
            max_bytes,
            vertices=self.vertices,
            columns=self.columns,
            epsilon=self.epsilon,
            failure_probability=self.failure_probability,
        )

    @classmethod
    def for_error(
        cls,
        vertices: int,
        epsilon: float,
        failure_probability: float = 0.01,
        *,
        weight_range: int = 1,
        seed: int = 0,
        max_bytes: int | None = None,
    ) -> Self:
        """A sketch wide enough for 1 ± ε where a vertex's edges have similar weights, but for a few heavy ones.

        It is wider for weights that are spread evenly on a log scale, the heaviest `weight_range` times the lightest.
        """
        bounds = error_bound(epsilon), fraction("failure_probability", failure_probability)
        columns = columns_for(whole("vertices", vertices), *bounds, whole("weight_range", weight_range, most=2**63))
        return cls(vertices, columns, *bounds, seed=seed, max_bytes=max_bytes)

    def update(self, u: ArrayLike, v: ArrayLike, weights: ArrayLike = 1) -> None:
        """Add weight to pairs. Loops are ignored."""
        edges, hashes = Edges(*as_edges(u, v, weights, self.vertices)), self._hashes()
        for start in range(0, len(edges.u), _CHUNK_ROWS):
            parts = split_by_level(hashes, edges.select(slice(start, start + _CHUNK_ROWS)), self.levels, self._degree)
            for table, part in zip(self._tables, parts, strict=True):
                add_edges(table, hashes, part)

    def sparsifier(self) -> Edges:
        """Reweighted edges whose Laplacian's quadratic form is within 1 ± ε of the graph's.

        Works on a copy of the state. Raises RecoveryError where the sketch is too narrow for the graph, and
        NegativeWeightError if it meets a pair of negative weight.
        """
        levels = [Level(table.copy(), self._hashes()) for table in self._tables]
        drawn = sparsify_levels(levels, self._degree, self.epsilon, self.failure_probability, self.seed)
        return drawn.reweighted().tallied()

    @property
    def _degree(self) -> Array:
        return self._state[-self.vertices :].view(np.int64)

    @property
    def _tables(self) -> Array:
        return self._state[: -self.vertices].reshape(self.levels, self.vertices, -1)

    def _hashes(self) -> Hashes:
        return Hashes.of(np.arange(self.vertices, dtype=np.int64), self.seed, LINES)

    def _add(self, state: Array) -> None:
        add_cells(self._state[: -self.vertices], state[: -self.vertices])
        self._state[-self.vertices :] += state[-self.vertices :]
