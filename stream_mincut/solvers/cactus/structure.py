"""All minimum cuts of a graph, in space that grows with its vertices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sketches.core.edges import grouped
from sketches.core.kernels import Array, Bools, Int32s, kernel


class Drawing(NamedTuple):
    """The cactus as a graph. A minimum cut removes one of its bridges, or two edges of one of its cycles."""

    node: Array  # of each vertex
    nodes: int
    u: Array
    v: Array
    cycle: Array  # of each edge, or −1 for a bridge. The edges of a cycle stand together, in its order


class Cactus(NamedTuple):
    """The cactus, hung from one of its nodes: a tree in pre-order, whose nodes hold the vertices.

    Each node but the first is a cut, whose side is the vertices in it and below it. A *ring* stands for a cycle. It
    holds no vertex and has three children or more, and every run of them is a side too. No cut is there twice.
    """

    node: Array  # of each vertex
    parent: Array  # of each node, and −1 for the first
    end: Array  # the nodes from i up to end[i] are i and those below it
    is_ring: Array

    @classmethod
    def point(cls, n: int) -> "Cactus":
        """With no cut."""
        return cls(np.zeros(n, np.int32), np.full(1, -1, np.int32), np.ones(1, np.int32), np.zeros(1, np.bool_))

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self)

    def lifted(self, labels: Array) -> "Cactus":
        """From a quotient to the graph whose vertices have these labels."""
        return self._replace(node=self.node[labels])

    def with_leaves(self, labels: Array, marked: Array) -> "Cactus":
        """With the cut around each marked cluster too. No cut may split a cluster."""
        count = len(self.parent)
        home = np.empty(len(marked), np.int32)
        home[labels] = self.node
        at_an_end = self.end == np.arange(1, count + 1)
        at_an_end[0] = count > 1 and self.end[1] == count
        new = marked & ~(at_an_end & (np.bincount(home, minlength=count) == 1))[home]
        if not new.any():
            return self
        parent = np.append(self.parent, home[new])
        home[new] = np.arange(count, len(parent))
        return in_preorder(home[labels], parent, np.append(self.is_ring, np.zeros(len(parent) - count, np.bool_)))[0]

    def count_cuts(self) -> int:
        children = np.bincount(self.parent[1:], minlength=len(self.parent))[self.is_ring]
        return len(self.parent) - 1 + int((children * (children - 1) // 2 - 1).sum())

    def runs(self) -> Iterator[tuple[int, int]]:
        """Each cut once, as the range of nodes on one side."""
        end = self.end.tolist()
        yield from zip(range(1, len(end)), end[1:], strict=True)
        for child in map(int, self.ring_children()):
            ring, stop = int(self.parent[child]), end[child]
            while stop < end[ring]:
                stop = end[stop]
                if (child, stop) != (ring + 1, end[ring]):
                    yield child, stop

    def ring_children(self) -> Array:
        """Ring by ring, and in order within each."""
        children = 1 + np.flatnonzero(self.is_ring[self.parent[1:]])
        return children[np.argsort(self.parent[children], kind="stable")]

    def before(self) -> Array:
        """How many vertices the nodes before each one hold, and then all of them."""
        return np.append(0, np.cumsum(np.bincount(self.node, minlength=len(self.parent))))

    def most_balanced(self) -> Array:
        """One side of a cut whose smaller side is the largest. There must be a cut."""
        n, before, children = len(self.node), self.before(), self.ring_children()
        options = [(np.arange(1, len(self.parent)), self.end[1:])]
        if len(children):  # from each child of a ring, the runs that end on either side of half of the vertices
            ring = self.parent[children]
            offset = ring.astype(np.int64) * (2 * n)
            beyond = np.searchsorted(offset + before[self.end[children]], offset + before[children] + n // 2, "right")
            for last in np.maximum(beyond - 1, np.arange(len(children))), np.minimum(beyond, len(children) - 1):
                options.append((children, np.where(ring[last] == ring, self.end[children[last]], self.end[ring])))
        best = []
        for low, high in options:
            excess = np.abs(2 * (before[high] - before[low]) - n)
            at = excess.argmin()
            best.append((excess[at], low[at], high[at]))
        _, first, stop = min(best)
        return (first <= self.node) & (self.node < stop)

    def smaller_sides(self) -> Iterator[Array]:
        """The vertices on the smaller side of each cut, in time that grows with that side alone."""
        before, order = self.before(), grouped(self.node)[1]
        for first, stop in self.runs():
            low, high = before[first], before[stop]
            yield order[low:high] if 2 * (high - low) <= len(order) else np.append(order[:low], order[high:])

    def drawing(self) -> Drawing:
        """A ring's cycle runs through its children and its parent. Under another ring, it stays as an empty node."""
        below = np.arange(1, len(self.parent))
        on_cycle = np.append(False, self.is_ring[self.parent[1:]])
        kept = ~self.is_ring | on_cycle
        number = (np.cumsum(kept) - 1).astype(np.int32)
        number[~kept] = number[self.parent[~kept]]
        hung, children = below[(kept & ~on_cycle)[1:]], self.ring_children()
        rings, starts = np.unique(self.parent[children], return_index=True)
        stops = np.append(starts[1:], len(children))[: len(rings)]
        u, v = np.insert(children, starts, rings), np.insert(children, stops, rings)
        cycle = np.append(np.full(len(hung), -1), np.repeat(np.arange(len(rings)), stops - starts + 1))
        ends = number[np.append(self.parent[hung], u)], number[np.append(hung, v)]
        return Drawing(number[self.node], int(kept.sum()), *ends, cycle.astype(np.int32))


def in_preorder(node: Array, parent: Array, is_ring: Array, mirrored: Array | None = None) -> tuple[Cactus, Array]:
    """Number a tree whose root is node 0, and give each node's new number. Children keep their order, or mirror it."""
    count = len(parent)
    place, end, above = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    mirrored = np.zeros(count, np.bool_) if mirrored is None else mirrored
    _walk(parent, mirrored, np.full((2, count), -1, np.int32), place, end, above)
    rings = np.zeros(count, np.bool_)
    rings[place[is_ring]] = True
    return Cactus(place[node], above, end, rings), place


@kernel
def _walk(parent: Int32s, mirrored: Bools, links: Int32s, place: Int32s, end: Int32s, above: Int32s) -> None:
    """`links` is scratch, for each node's first child and next sibling. `end` and `above` are by the new numbers."""
    count = len(parent)
    for index in range(1, count):
        for x, wanted in (index, True), (count - index, False):
            if mirrored[parent[x]] == wanted:
                links[1, x], links[0, parent[x]] = links[0, parent[x]], x
    x, placed, place[0], above[0] = 0, 1, 0, -1
    while x >= 0:
        child = links[0, x]
        if child < 0:
            end[place[x]], x = placed, parent[x]
        else:
            links[0, x], place[child], above[placed] = links[1, child], placed, place[x]
            x, placed = child, placed + 1
