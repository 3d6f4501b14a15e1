"""Spanning trees, numbered so that subtrees are ranges and split into heavy paths."""

from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Float32s, Int32s, kernel


class SpanningTree(NamedTuple):
    """n − 1 edges. They need not be edges of the graph, since `known` is only a lower bound on each one's weight."""

    u: Array  # int32
    v: Array  # int32
    known: Array  # float32
    glance: bool = False  # only the cuts that cross it once are wanted

    @property
    def nbytes(self) -> int:
        return 12 * len(self.u)


def round_down(weights: Array) -> Array:
    """The weights as float32, none of them larger than it was."""
    rounded = weights.astype(np.float32)
    inexact = (rounded >= 2**24) | (rounded > weights)
    return np.where(inexact, np.nextafter(rounded, np.float32(0)), rounded)


class Tree(NamedTuple):
    """A rooted tree in post-order, heavy child first. Every array but `position` is indexed by position.

    The subtree of e is the range first[e] to e, and "edge e" joins e to its parent. The root is n − 1.
    """

    position: Array  # of each vertex
    parent: Array
    first: Array
    top: Array  # the highest vertex of the heavy path, which also names the path
    known: Array  # float32: a lower bound on the weight of the edge

    @property
    def n(self) -> int:
        return len(self.position)

    def side(self, *edges: int) -> Array:
        """The vertices on one side of the cut that crosses just these edges."""
        side = np.zeros(self.n, np.bool_)
        for edge in edges:
            side[self.first[edge] : edge + 1] ^= True
        return side[self.position]


@kernel
def _strip_leaves(edges: Edges, order: Int32s, parent: Int32s, known: Float32s) -> None:
    """Root the tree at a leaf, so that a path is one heavy path. `order` lists children before their parents."""
    n = len(order)
    degree, incident = np.zeros(n, np.int32), np.zeros(n, np.int32)  # a leaf's one edge is the xor of its edges
    for edge in range(n - 1):
        for end in (edges.u[edge], edges.v[edge]):
            degree[end] += 1
            incident[end] ^= edge
    root = 0
    while degree[root] > 1:
        root += 1
    degree[root] = n + 1
    count = 0
    for start in range(n):
        vertex = start
        while degree[vertex] == 1:
            edge = incident[vertex]
            above = edges.u[edge] ^ edges.v[edge] ^ vertex
            order[count], parent[vertex], known[vertex] = vertex, above, edges.weight[edge]
            count += 1
            degree[vertex] = 0
            degree[above] -= 1
            incident[above] ^= edge
            vertex = above
    order[count], parent[root], known[root] = root, root, 0


@kernel
def _number(order: Int32s, parent: Int32s, known: Float32s, tree: Tree) -> None:
    n = len(order)
    size, heavy, free = np.ones(n, np.int32), np.full(n, -1, np.int32), np.zeros(n, np.int32)
    for vertex in order[:-1]:
        above = parent[vertex]
        size[above] += size[vertex]
        if heavy[above] < 0 or size[vertex] > size[heavy[above]]:
            heavy[above] = vertex
    for index in range(n - 1, -1, -1):
        vertex = order[index]
        above = parent[vertex]
        first = 0
        if heavy[above] == vertex:
            first = tree.first[tree.position[above]]
        elif above != vertex:
            first = free[above]
            free[above] += size[vertex]
        free[vertex] = first + (size[heavy[vertex]] if heavy[vertex] >= 0 else 0)
        at = first + size[vertex] - 1
        tree.position[vertex] = at
        tree.parent[at], tree.first[at], tree.known[at] = tree.position[above], first, known[vertex]
        tree.top[at] = tree.top[tree.position[above]] if heavy[above] == vertex else at


def root_tree(edges: SpanningTree) -> Tree:
    """O(n)."""
    n = len(edges.u) + 1
    order, parent, known = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.float32)
    _strip_leaves(Edges(edges.u, edges.v, edges.known), order, parent, known)
    position, above, first, top = np.empty((4, n), np.int32)
    tree = Tree(position, above, first, top, np.empty(n, np.float32))
    _number(order, parent, known, tree)
    return tree
