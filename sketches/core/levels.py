"""One sampling level while it is decoded: the edges that are out, and where the rest can still be."""

from typing import Self

import numpy as np

from sketches.core.edges import Edges, grouped, numbered
from sketches.core.incidence import Hashes, add_edges, add_to_checks, peel_edges, sum_checks, sum_clusters
from sketches.core.kernels import Array
from sketches.errors import NegativeWeightError

_LOADS = {4: 0.53, 6: 0.42}  # edges a cell at which peeling stops, by lines: 2-core thresholds for 8 and 12 cells
LINE_COUNTS = tuple(_LOADS)
_NOWHERE: Array = np.empty(0, np.int32)  # a complete level has no use for an entry at each vertex


def peelable_degree(lines: int, columns: int) -> float:
    """The degree up to which a regular level peels whole, with a margin for small graphs."""
    return 0.9 * 2 * _LOADS[lines] * lines * columns


class Level:
    """Takes over a table, and peels what the vertices' own rows give away.

    `edges` are the ones found so far. Every other edge of the level has both ends in one `block`. With
    `checks`, which it takes over too, a false edge passes with probability 2^-64 for each cluster that is tried.
    """

    def __init__(self, table: Array, hashes: Hashes, checks: Array | None = None) -> None:
        self.table, self._checks = table, checks
        self.hashes = hashes
        self.edges = Edges.empty()
        self.block = np.zeros(len(table), np.int32)
        self.unfinished: Array = np.ones(len(table), np.bool_)
        self._peel_vertices()

    @classmethod
    def of_edges(cls, edges: Edges, hashes: Hashes) -> Self:
        """A level whose edges are all known already."""
        level = cls.__new__(cls)
        level.table, level.hashes, level.edges = np.empty((0, 0), np.uint64), hashes, edges
        level.block, level.unfinished = _NOWHERE, _NOWHERE
        return level

    @property
    def complete(self) -> bool:
        return not len(self.table)

    @property
    def nbytes(self) -> int:
        return self.table.nbytes + self.edges.nbytes + self.block.nbytes + self.unfinished.nbytes

    def peel_clusters(self, cluster: Array) -> int:
        """Find all the edges that leave a cluster, for each whose sum of rows allows it, and return how many."""
        if self.complete:
            return 0
        cluster = numbered(np.where(self.unfinished, cluster, -1))
        groups = grouped(cluster)
        sums = np.empty((len(groups[0]) - 1, self.table.shape[1]), np.uint64)
        sum_clusters(self.table, groups, sums)
        found = self._peel(sums, cluster).tallied()
        explained = (~_occupied(sums) & self._pass_checks(found, cluster, len(sums)))[cluster]
        found = found.select(explained[found.u] | explained[found.v])
        self._isolate(np.where(explained, cluster, -1))
        if len(found.u):
            add_edges(self.table, self.hashes, found.negated())
            self._keep(found)
            self._peel_vertices()
        return len(found.u)

    def separates(self, cluster: Array) -> bool:
        """Whether every edge between these clusters has been found."""
        if self.complete:
            return True
        some = np.empty(len(cluster), cluster.dtype)
        some[self.block] = cluster
        return bool((some[self.block] == cluster).all())

    def still_inside(self, pairs: Edges) -> Edges:
        """Of some pairs of this level, those that have not come out and can still be in the table."""
        pairs = pairs.select(self.block[pairs.u] == self.block[pairs.v])
        return pairs.select(~np.isin(pairs.words(), self.edges.words())) if len(pairs.u) else pairs

    def _peel(self, table: Array, cluster: Array) -> Edges:
        room = Edges.empty(table.size // 2)  # each edge empties a cell for good
        return room.select(slice(peel_edges(table, self.hashes, cluster, grouped(cluster), room)))

    def _pass_checks(self, found: Edges, cluster: Array, count: int) -> Array:
        """The clusters whose checks agree that these are the edges that leave them."""
        sums = np.zeros(count, np.uint64)
        if self._checks is not None:
            left = self._checks.copy()
            add_to_checks(left, self.hashes, found.negated())
            sum_checks(left, cluster, 1, sums)
        return sums == 0

    def _keep(self, found: Edges) -> None:
        self.edges = Edges.join([self.edges, found])
        if self._checks is not None:
            add_to_checks(self._checks, self.hashes, found.negated())

    def _peel_vertices(self) -> None:
        alone = np.arange(len(self.table), dtype=np.int32)
        self._keep(self._peel(self.table, alone))
        self.unfinished = _occupied(self.table)
        self._isolate(np.where(self.unfinished, -1, alone))
        if not self.unfinished.any():
            self.table = np.empty((0, self.table.shape[1]), np.uint64)
            self.block = self.unfinished = _NOWHERE

    def _isolate(self, parts: Array) -> None:
        self.block = numbered(self.block.astype(np.int64) << 32 | (parts + 1))


def _occupied(table: Array) -> Array:
    return np.bitwise_or.reduce(table, axis=1) != 0


def live(edges: Edges, noise: int = 0) -> Edges:
    """The edges heavier than rounding residue. A negative one is an error."""
    lightest = int(edges.weight.argmin()) if len(edges.u) else None
    if lightest is None or edges.weight[lightest] > noise:
        return edges
    if edges.weight[lightest] < -noise:
        raise NegativeWeightError(*(int(column[lightest]) for column in edges))
    return edges.select(edges.weight > noise)
