"""Graphs with many minimum cuts, and those cuts by methods that owe nothing to the product."""

from itertools import combinations

import networkx as nx
import numpy as np


def ring_of_cliques(cliques, size):
    """Each clique's own cuts are heavier than the ring's, if it has four vertices or more."""
    inner = [(size * k + a, size * k + b, 1) for k in range(cliques) for a, b in combinations(range(size), 2)]
    return inner + [(size * k, (size * (k + 1) + 1) % (size * cliques), 1) for k in range(cliques)]


def cycle(vertices, weight=1):
    vertices = list(vertices)
    return [(a, b, weight) for a, b in zip(vertices, vertices[1:] + vertices[:1], strict=True)]


def tied_edges(rng, n):
    """A connected graph on n vertices, of one of several shapes that are rich in ties."""
    shape = rng.integers(5)
    if shape == 0:  # a sum of cycles through all vertices
        edges = [edge for _ in range(rng.integers(1, 4)) for edge in cycle(rng.permutation(n).tolist())]
    elif shape == 1:  # a tree with a few more edges
        edges = [(int(rng.integers(x)), x, int(rng.integers(1, 3))) for x in range(1, n)]
        edges += [(*rng.integers(n, size=2).tolist(), 1) for _ in range(rng.integers(n + 1))]
    else:  # the sum of one or two cactuses whose cuts nearly agree, so that some nodes are empty
        edges = _cactus(rng, n)
        if shape > 2:
            swapped = np.arange(n)
            for a, b in rng.integers(n, size=(rng.integers(3), 2)):
                swapped[[a, b]] = swapped[[b, a]]
            edges += [(int(swapped[a]), int(swapped[b]), weight) for a, b, weight in edges]
        edges += [(*rng.integers(n, size=2).tolist(), 1) for _ in range(rng.integers(2))]
    name = rng.permutation(n).tolist()
    return [(name[a], name[b], weight) for a, b, weight in edges if a != b]


def _cactus(rng, n):
    edges, size = [], 1
    while size < n:
        more = int(rng.integers(1, min(5, n - size) + 1))
        edges += cycle([int(rng.integers(max(0, size - 6), size)), *range(size, size + more)])
        size += more
    return edges


def by_enumeration(n, edges):
    """The least weight of all 2^(n−1) − 1 cuts, and the sides without vertex 0 that have it."""
    masks = np.arange(1, 1 << (n - 1)) << 1
    weights = sum(weight * (((masks >> a) ^ (masks >> b)) & 1) for a, b, weight in edges)
    least = weights.min()
    return int(least), {frozenset(x for x in range(n) if mask >> x & 1) for mask in masks[weights == least].tolist()}


def without(vertex, vertices, sides):
    """Each cut by its side without the vertex. No cut may come twice."""
    vertices = frozenset(vertices)
    listed = [vertices - frozenset(side) if vertex in side else frozenset(side) for side in sides]
    assert len(set(listed)) == len(listed)
    return set(listed)


def cuts_of_cactus(cactus, vertex):
    """What a networkx cactus stands for: the sides without the vertex, where a bridge or two edges of a cycle go."""
    cycles = [list(edges) for edges in nx.biconnected_component_edges(cactus)]
    assert all(len(edges) == 1 or len(edges) == len({end for edge in edges for end in edge}) > 3 for edges in cycles)
    sides = set()
    for removed in (one for edges in cycles for one in combinations(edges, min(2, len(edges)))):
        parts = nx.connected_components(nx.restricted_view(cactus, [], removed))
        one, other = (frozenset(x for node in part for x in cactus.nodes[node]["vertices"]) for part in parts)
        sides.add(other if vertex in one else one)
    return sides


def dense_cactus(rng, n, degree):
    """A matrix: a small graph rich in ties, with most of its vertices blown up into regular blocks.

    The cuts between blocks weigh `degree` or just under, and so tie with those around the blocks' own vertices.
    """
    k = int(rng.integers(3, 8))
    edges = _cactus(rng, k)
    is_block = rng.random(k) < 0.7
    is_block[rng.integers(k)] = True
    starts = np.cumsum([0, *np.where(is_block, n // is_block.sum(), 1)])
    arcs = np.zeros((starts[-1], starts[-1]), np.int64)
    for low, high in zip(starts[:-1][is_block], starts[1:][is_block], strict=True):
        for _ in range(degree // 2):
            order = low + rng.permutation(high - low)
            arcs[order, np.roll(order, 1)] += 1
    links = degree // 2 - int(rng.choice([0, 0, 1, degree // 3]))
    for a, b, _ in edges:
        np.add.at(arcs, tuple(rng.integers(starts[end], starts[end + 1], links) for end in (a, b)), 1)
    return arcs + arcs.T
