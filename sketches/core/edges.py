"""Lists of weighted edges, and partitions of their vertices."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from sketches.core.kernels import Array

PAIR_BYTES = 16  # of an entry of `Edges`


class Edges(NamedTuple):
    """Three arrays of equal length: int32 ends, and weights."""

    u: Array
    v: Array
    weight: Array

    @classmethod
    def empty(cls, room: int = 0) -> Self:
        return cls(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64))

    @classmethod
    def join(cls, parts: Iterable["Edges"]) -> Self:
        return cls(*map(np.concatenate, zip(cls.empty(), *parts, strict=True)))

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self)

    def select(self, rows: Any) -> "Edges":
        return Edges(self.u[rows], self.v[rows], self.weight[rows])

    def relabel(self, labels: Array) -> "Edges":
        """The edges between distinct labels that are not −1. Repeats are not tallied."""
        u, v = labels[self.u], labels[self.v]
        return Edges(u, v, self.weight).select((u != v) & ((u | v) >= 0))

    def negated(self) -> "Edges":
        return Edges(self.u, self.v, -self.weight)

    def words(self) -> Array:
        """One int64 for each pair, whichever of its ends comes first."""
        return np.minimum(self.u, self.v).astype(np.int64) << 32 | np.maximum(self.u, self.v)

    def distinct(self) -> "Edges":
        """The first entry of each pair."""
        return self.select(np.unique(self.words(), return_index=True)[1])

    def tallied(self) -> "Edges":
        """Each pair once, with u < v, in order. Loops and pairs whose weights cancel are left out."""
        pairs = self.words()
        order = np.argsort(pairs)
        pairs = pairs[order]
        starts = np.flatnonzero(np.diff(pairs, prepend=-1))
        pairs, weight = pairs[starts], np.add.reduceat(self.weight[order], starts)
        edges = Edges((pairs >> 32).astype(np.int32), pairs.astype(np.int32), weight)
        return edges.select((weight != 0) & (edges.u != edges.v))


def numbered(labels: Array) -> Array:
    """The same partition, with its parts numbered from 0."""
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)


def numbers_of(kept: Array) -> Array:
    """Labels that number the marked vertices in their order, and leave the others out."""
    return np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)


def grouped(labels: Array) -> tuple[Array, Array]:
    """For parts numbered from 0: where each starts, and the vertices part by part."""
    return np.append(0, np.cumsum(np.bincount(labels))), np.argsort(labels, kind="stable").astype(np.int32)
