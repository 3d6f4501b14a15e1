"""The tree of a graph's k-connected pieces, and its weak links."""

from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Int32s, Int64s, kernel
from sketches.core.union_find import find
from stream_mincut.solvers.cactus.structure import in_preorder


class Nesting(NamedTuple):
    """Each piece is a maximal k-connected one of two or more vertices, for some k. Piece 0 is the whole graph.

    They are in pre-order, the larger children first.
    """

    home: Array  # of each vertex: the smallest piece that holds it
    parent: Array  # of each piece, and −1 for the first
    end: Array  # the pieces from i up to end[i] are i and those within it
    size: Array
    connectivity: Array

    @classmethod
    def of(cls, n: int, links: Edges) -> "Nesting":
        """From `spanning_links` of the whole graph."""
        links = links.select(np.argsort(-links.weight, kind="stable"))
        parent, home = np.full(n - 1, -1, np.int32), np.empty(n, np.int32)
        size, first = np.empty(n - 1, np.int64), np.empty(n - 1, np.int32)
        _join_in_order(links, parent, home, size, first)
        piece = np.empty(n - 1, np.int32)
        _name_pieces(parent, links.weight, piece)
        kept = np.flatnonzero(piece == np.arange(n - 1))
        kept = kept[np.lexsort((first[kept], -size[kept]))]
        number = np.empty(n - 1, np.int32)
        number[kept] = np.arange(len(kept), dtype=np.int32)
        above = np.where(parent[kept] < 0, -1, number[piece[parent[kept]]]).astype(np.int32)
        tree, place = in_preorder(number[piece[home]], above, np.zeros(len(kept), np.bool_))
        kept = kept[np.argsort(place)]
        return cls(tree.node, tree.parent, tree.end, size[kept], links.weight[kept])

    def second_parts(self) -> Array:
        """The size of the second largest part that each piece falls into. A vertex that is in no child is a part."""
        second, children = np.ones(len(self.size), np.int64), np.arange(1, len(self.size))
        later = children[self.parent[1:] != children - 1]
        np.maximum.at(second, self.parent[later], self.size[later])
        return second

    def large_parts(self, least: int) -> tuple[Array, Array]:
        """The weak links, lightest first, and a mask of the pieces that are their parts of `least` vertices or more."""
        is_link = self.second_parts() >= least
        links = np.flatnonzero(is_link)
        links = links[np.lexsort((-self.second_parts()[links], self.connectivity[links]))]
        return links, np.append(False, is_link[self.parent[1:]] & (self.size[1:] >= least))

    def nearest(self, marked: Array) -> Array:
        """For each piece, the smallest marked one that holds it or is it, or −1."""
        found = np.where(marked, np.arange(len(marked)), -1).astype(np.int32)
        _inherit(self.parent, found)
        return found


@kernel
def _join_in_order(links: Edges, parent: Int32s, home: Int32s, size: Int64s, first: Int32s) -> None:
    """Each link makes a set of two earlier ones, whose `parent` it is. A vertex's `home` is its first link."""
    sets, top = np.empty(len(home), np.int32), np.full(len(home), -1, np.int32)
    for x in range(len(home)):
        sets[x] = x
    for link in range(len(parent)):
        a, b = find(sets, links.u[link]), find(sets, links.v[link])
        size[link], first[link] = 0, min(a, b)
        for x in (a, b):
            if top[x] < 0:
                home[x] = link
            else:
                parent[top[x]] = link
            size[link] += 1 if top[x] < 0 else size[top[x]]
        sets[max(a, b)], top[min(a, b)] = min(a, b), link


@kernel
def _name_pieces(parent: Int32s, weight: Int64s, piece: Int32s) -> None:
    """Each link's piece, by the last link of it."""
    for link in range(len(parent) - 1, -1, -1):
        above = link if parent[link] < 0 else piece[parent[link]]
        piece[link] = above if weight[link] == weight[above] else link


@kernel
def _inherit(parent: Int32s, found: Int32s) -> None:
    for piece in range(1, len(parent)):
        if found[piece] < 0:
            found[piece] = found[parent[piece]]
