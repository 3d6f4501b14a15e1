"""Clusters, with exact sums of a log's rows between them and within them. All the sums are linear in the rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sketches.core.edges import Edges, numbers_of
from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Accumulator, Sums
from stream_mincut.engine.accumulators.tallies import whole_tally
from stream_mincut.engine.pair_lists import fold, relabelled, summed
from stream_mincut.engine.view import Parameters, View
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.contraction.expanders import add_to_buckets
from stream_mincut.solvers.stream.lasting.sizing import BUCKET_BITS
from stream_mincut.solvers.stream.slices import MarkedTally, Marks

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def bucket_of(keys: Array) -> Array:
    """The bucket in which each vertex is counted by its neighbours. No bound depends on how they are spread."""
    return ((keys.astype(np.uint64) * _GOLDEN) >> np.uint64(64 - BUCKET_BITS)).astype(np.int64)


def _tags(keys: Array, clusters: Clusters) -> Array:
    kind = np.promote_types(np.min_scalar_type(clusters.n << BUCKET_BITS), np.uint32)
    return (clusters.labels.astype(np.int64) << BUCKET_BITS | bucket_of(keys)).astype(kind)


def counter_type(greatest_degree: int, is_rounded: bool) -> Any:
    """For buckets that end between 0 and this degree, though they may wrap on the way. Residue may end under 0."""
    return np.dtype(np.uint64) if is_rounded else np.promote_types(np.min_scalar_type(greatest_degree), np.uint16)


class InnerWeights(Sums):
    """Each vertex's weight into its own cluster, split by the bucket of the neighbour."""

    name = "inner weights"

    def __init__(self, view: View, keys: Array, clusters: Clusters, dtype: Any) -> None:
        super().__init__(view, "check the clusters", view.n << BUCKET_BITS, dtype)
        self._tags = _tags(keys, clusters)

    def parameters(self) -> Parameters:
        return super().parameters() | {"tags": self._tags}

    def update(self, batch: Edges) -> None:
        add_to_buckets(self.sums, self._tags, BUCKET_BITS, batch)


@dataclass
class Contraction:
    """Lists of pairs are folded. A *fringe* vertex is a cluster of its own, all of whose pairs are known."""

    clusters: Clusters
    between: Edges  # the quotient
    buckets: Array  # int64, a row for each vertex, as `InnerWeights` sums them
    fringe: Array | None  # a mask, where a core is asked for
    at_fringe: Edges
    rows: Array | None = None  # each vertex's in `buckets`, if those are a larger graph's

    @classmethod
    def blank(cls, clusters: Clusters, fringe: Array | None = None) -> Self:
        buckets = np.zeros((len(clusters.labels), 1 << BUCKET_BITS), np.int64)
        return cls(clusters, Edges.empty(), buckets, fringe, Edges.empty())

    @property
    def pairs(self) -> int:
        return len(self.between.u) + len(self.at_fringe.u)

    @property
    def nbytes(self) -> int:
        return self.copied_bytes + (self.buckets.nbytes if self.rows is None else 0)

    @property
    def copied_bytes(self) -> int:
        """The most that `keep` takes."""
        return self.between.nbytes + self.at_fringe.nbytes + 16 * len(self.clusters.labels)

    def add(self, keys: Array, change: Edges) -> None:
        """Add folded rows."""
        add_to_buckets(self.buckets.reshape(-1).view(np.uint64), _tags(keys, self.clusters), BUCKET_BITS, change)
        self.between = summed(self.between, fold(relabelled(change, self.clusters.labels)))
        if self.fringe is not None:
            self.at_fringe = summed(self.at_fringe, change.select(self.fringe[change.u] | self.fringe[change.v]))

    def counters(self, view: View, keys: Array, dtype: Any, capacity: int, seed: int, room: int) -> list[Accumulator]:
        """Those with which a pass sums its rows for `add_counted`. Each table holds `capacity` pairs."""
        inner = InnerWeights(view, keys, self.clusters, dtype)
        between = whole_tally(view.relabel(*self.clusters), "load the quotient", seed, capacity, room - inner.nbytes)
        if self.fringe is None:
            return [inner, between]
        return [inner, between, MarkedTally(view, Marks(self.fringe, True), "tally the fringe", seed, capacity)]

    def add_counted(self, counters: Sequence[Any]) -> bool:
        """False if a table has overflowed, and the contraction is then of no use."""
        inner, *tallies = counters
        sums = self.buckets.reshape(-1).view(np.uint64)
        sums += inner.sums
        sums &= np.uint64(np.iinfo(inner.sums.dtype).max)
        found = [tally.take() for tally in tallies]
        if not all(whole for _, whole in found):
            return False
        self.between = summed(self.between, fold(found[0][0]))
        self.at_fringe = summed(self.at_fringe, fold(found[1][0])) if self.fringe is not None else self.at_fringe
        return True

    def grown(self, places: Array, n: int) -> "Contraction":
        """With the vertices at these ascending places among n. Each of the others is a new cluster, in the fringe."""
        is_new = np.ones(n, np.bool_)
        is_new[places] = False
        labels = (self.clusters.n - 1 + np.cumsum(is_new)).astype(np.int32)
        labels[places] = self.clusters.labels
        grown = Contraction.blank(Clusters(labels, self.clusters.n + n - len(places)))
        grown.between, grown.buckets[places] = self.between, self.buckets
        if self.fringe is not None:
            is_new[places] = self.fringe
            grown.fringe, grown.at_fringe = is_new, relabelled(self.at_fringe, places)
        return grown

    def keep(self, kept: Array) -> "Contraction":
        """That of a subgraph. Each vertex that leaves must have no live pair, or leave with all of its cluster.

        It shares the buckets, so rows can be added to it only once it is `compacted`.
        """
        if kept.all():
            return self
        left = np.bincount(self.clusters.labels[kept], minlength=self.clusters.n) > 0
        numbers = numbers_of(left)
        clusters = Clusters(numbers[self.clusters.labels[kept]], int(left.sum()))
        smaller = replace(self, clusters=clusters, between=relabelled(self.between, numbers))
        smaller.rows = self.rows_of(np.flatnonzero(kept))
        if self.fringe is not None:
            smaller.fringe, smaller.at_fringe = self.fringe[kept], relabelled(self.at_fringe, numbers_of(kept))
        return smaller

    def rows_of(self, vertices: Array) -> Array:
        return vertices if self.rows is None else self.rows[vertices]

    def compacted(self) -> "Contraction":
        return self if self.rows is None else replace(self, buckets=self.buckets[self.rows], rows=None)
