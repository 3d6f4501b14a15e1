"""From as many minimum cuts as do not cross, to all of them.

Cuts that cross belong to one cycle of the cactus, and those that do not cross cut it into triangles. In the tree, a
triangle is a *fork*: a node with two children and no vertex. Let the fork F have the children A and B, and let its
parent be a fork with the other child C. Then λ/2 lies between F and C. If all of that is at B, then B ∪ C is a minimum
cut that crosses F, and A, B and C follow each other on a cycle. If both A and B have some, no cut crosses F.
"""

from typing import NamedTuple

import numpy as np

from sketches.core.edges import grouped
from sketches.core.kernels import Array, Bools, Int32s, kernel
from sketches.core.union_find import components, find
from stream_mincut.solvers.cactus.structure import Cactus, in_preorder
from stream_mincut.solvers.memory.adjacency import Graph, span


class Weights(NamedTuple):
    """By node, for a tree with no rings yet."""

    cut: Array  # of its side
    within: Array  # of the edges that lie inside its side, and inside no smaller one
    first_share: Array  # for a fork under a fork: of the edges from its first child to its sibling


def forks_of(tree: Cactus) -> Array:
    count = len(tree.parent)
    return (np.bincount(tree.parent[1:], minlength=count) == 2) & (np.bincount(tree.node, minlength=count) == 0)


def weigh_sides(graph: Graph, tree: Cactus, is_fork: Array) -> Weights:
    """All sides are weighed from the edges, in one sweep."""
    count = len(tree.parent)
    weights = Weights(*(np.zeros(count, np.int64) for _ in range(3)))
    _sweep(graph, tree, grouped(tree.node)[1], is_fork, np.arange(count, dtype=np.int32), weights)
    return weights


@kernel
def _sweep(graph: Graph, tree: Cactus, order: Int32s, is_fork: Bools, open_above: Int32s, weights: Weights) -> None:
    """Meet each edge at its later end. The lowest open node above the other end is then the lowest above both."""
    start, neighbour, weight = graph
    node, parent, end, _ = tree
    cut, within, first_share = weights
    index = 0
    for here in range(len(parent)):
        done = here - 1
        while done != parent[here]:
            open_above[done], done = parent[done], parent[done]
        while index < len(order) and node[order[index]] == here:
            x = order[index]
            index += 1
            for arc in span(start[x], start[x + 1]):
                there = node[np.uint32(neighbour[arc])]
                if there < here:
                    top = find(open_above, there)
                    cut[here] += weight[arc]
                    cut[there] += weight[arc]
                    within[top] += weight[arc]
                    if is_fork[top]:
                        for child, at in (np.int64(top + 1), np.int64(there)), (np.int64(end[top + 1]), here):
                            if is_fork[child] and at < end[child + 1]:
                                first_share[child] += weight[arc]
    for here in range(len(parent) - 1, 0, -1):  # sums may wrap on the way
        cut[here] -= 2 * within[here]
        cut[parent[here]] += cut[here]


def join_forks(tree: Cactus, is_fork: Array, weights: Weights, slack: int) -> Cactus:
    """Make one ring of the forks of each cycle, with its children in the cycle's order."""
    count = len(tree.parent)
    inner = 1 + np.flatnonzero(is_fork[1:] & is_fork[tree.parent[1:]])
    share = weights.first_share[inner]
    at_first = share >= weights.within[tree.parent[inner]] - slack
    crossed = at_first | (share <= slack)
    inner, at_first = inner[crossed], at_first[crossed]
    if not len(inner):
        return tree
    # The child that touches the sibling must face it. Turning a node round turns all that is below it.
    turned = inner[at_first == (inner == tree.parent[inner] + 1)]
    turns = np.bincount(turned, minlength=count + 1) + np.bincount(tree.end[turned], minlength=count + 1)
    tree, place = in_preorder(tree.node, tree.parent, tree.is_ring, (np.cumsum(turns[:count]) & 1).astype(np.bool_))
    inner = place[inner]
    labels, left = components(count, inner, tree.parent[inner])  # numbered by their first nodes, so still in pre-order
    kept, is_ring = np.ones(count, np.bool_), np.zeros(left, np.bool_)
    kept[inner], is_ring[labels[inner]] = False, True
    parent = labels[tree.parent[kept]]
    parent[0] = -1
    return Cactus(labels[tree.node], parent, np.cumsum(kept, dtype=np.int32)[tree.end[kept] - 1], is_ring)
