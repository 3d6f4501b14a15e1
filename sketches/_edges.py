"""Lists of weighted edges, and the connected components that they form."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from sketches._jit import Array, inline, kernel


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

    def negated(self) -> "Edges":
        return Edges(self.u, self.v, -self.weight)

    def tallied(self) -> "Edges":
        """Each pair once, with u < v, in order. Loops and pairs whose weights cancel are left out."""
        pairs = np.minimum(self.u, self.v).astype(np.int64) << 32 | np.maximum(self.u, self.v)
        order = np.argsort(pairs)
        pairs = pairs[order]
        starts = np.flatnonzero(np.diff(pairs, prepend=-1))
        pairs, weight = pairs[starts], np.add.reduceat(self.weight[order], starts)
        edges = Edges((pairs >> 32).astype(np.int32), pairs.astype(np.int32), weight)
        return edges.select((weight != 0) & (edges.u != edges.v))


@inline
def root_of(parent: Array, vertex: Any) -> Any:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@kernel
def _unite(parent: Array, u: Array, v: Array) -> None:
    for row in range(len(u)):
        a, b = root_of(parent, u[row]), root_of(parent, v[row])
        parent[max(a, b)] = min(a, b)
    for vertex in range(len(parent)):
        parent[vertex] = root_of(parent, vertex)


def numbered(labels: Array) -> Array:
    """The same partition, with its parts numbered from 0."""
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)


def components(vertices: int, edges: Edges) -> Array:
    """Each vertex's component, numbered from 0 in the order of their least vertices."""
    parent = np.arange(vertices, dtype=np.int32)
    _unite(parent, edges.u, edges.v)
    return numbered(parent)


def grouped(labels: Array) -> tuple[Array, Array]:
    """For parts numbered from 0: where each starts, and the vertices part by part."""
    return np.append(0, np.cumsum(np.bincount(labels))), np.argsort(labels, kind="stable").astype(np.int32)
