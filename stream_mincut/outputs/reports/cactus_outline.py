"""A cactus cut down to what a picture can show, and where its parts go."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from sketches.core.kernels import Array
from stream_mincut.solvers.cactus.structure import Cactus

_MOST_NODES = 60  # that are drawn one by one. Of a larger cactus a third as many are, as each may bring a gathering
_MOST_LEAVES = 3  # of one node: more are gathered, unless one is large
_LARGE = 0.02  # of the vertices
_STEPS = 150  # of the layout, which then moves by less than a pixel


class Mark(NamedTuple):
    """A node of the cactus, or several branches gathered."""

    tops: Array  # the node, or the first nodes of the branches
    is_gathered: bool
    turn: float  # a first guess at its place: the share of a full turn round the root, and the steps from it
    depth: int


class Outline(NamedTuple):
    marks: list[Mark]
    edges: list[tuple[int, int, bool]]  # two marks, and whether the edge is on a cycle


def outline(cactus: Cactus) -> Outline:
    """The nodes with the most vertices below them are kept, and the branches that are left out are gathered."""
    before, count = cactus.before(), len(cactus.parent)
    below, is_leaf = before[cactus.end] - before[:-1], cactus.end == np.arange(1, count + 1)
    crowded = (np.bincount(cactus.parent[is_leaf], minlength=count) > _MOST_LEAVES) & ~cactus.is_ring
    may_show = ~(is_leaf & crowded[cactus.parent] & (below < max(2, _LARGE * before[-1])))
    scattered = np.arange(count) * 0.618034 % 1  # so that equal nodes are taken from all round a cycle
    shown = np.zeros(count, np.bool_)
    most = may_show.sum() if may_show.sum() <= _MOST_NODES else _MOST_NODES // 3
    shown[np.lexsort((scattered, -below, ~may_show))[:most]] = True
    shown[0] = True
    marks, edges, pending = [Mark(np.zeros(1, np.int64), False, 0.0, 0)], [], [(0, 0, 0.0, 1.0)]
    while pending:
        node, anchor, low, high = pending.pop()
        children, is_ring = np.flatnonzero(cactus.parent == node), bool(cactus.is_ring[node])
        groups, members = _groups(children, shown, is_ring), []
        bounds = np.cumsum([0, *(1 + shown[one[0] : cactus.end[one[0]]].sum() for one in groups)])
        for tops, (start, stop) in zip(groups, pairwise(low + (high - low) * bounds / max(1, bounds[-1])), strict=True):
            top = int(tops[0])
            is_single = len(tops) == 1 and (shown[top] or is_leaf[top])
            if is_single and cactus.is_ring[top] and not is_ring:  # its cycle runs through the parent
                pending.append((top, anchor, start, stop))
                continue
            members.append(len(marks))
            marks.append(Mark(tops, not is_single, (start + stop) / 2, marks[anchor].depth + 1))
            if is_single and not is_leaf[top]:
                pending.append((top, members[-1], start, stop))
        ends = pairwise([anchor, *members, anchor]) if is_ring else ((anchor, member) for member in members)
        edges += [(a, b, is_ring) for a, b in ends]
    return Outline(marks, edges)


def _groups(children: Array, shown: Array, is_ring: bool) -> list[Array]:
    """Each child that is shown, and the others together. On a cycle only neighbours go together."""
    if not is_ring:
        hidden = children[~shown[children]]
        return [*children[shown[children], None], *[hidden] * bool(len(hidden))]
    alone = np.flatnonzero(shown[children])
    ends = [0, len(children) // 3, 2 * len(children) // 3, len(children)] if len(alone) < 2 else [0, len(children)]
    return [children[low:high] for low, high in pairwise(np.unique(np.concatenate([alone, alone + 1, ends])))]


def places(shape: Outline) -> Array:
    """A point for each mark, in units of one edge, and wider than high.

    It starts from circles round the root, which has no crossing, and then brings distances close to those in the
    cactus by stress majorisation. Two nodes of a cycle want the length of its chord.
    """
    count = len(shape.marks)
    points = np.array([mark.depth * np.exp(2j * np.pi * mark.turn) for mark in shape.marks])
    lengths = {(a, b): 1.0 for a, b, on_cycle in shape.edges if not on_cycle}
    ring: list[int] = []
    for a, b, _ in (edge for edge in shape.edges if edge[2]):
        ring.append(a)
        if b == ring[0]:
            chord = np.sin(np.pi * np.arange(len(ring)) / len(ring)) / np.sin(np.pi / len(ring))
            lengths |= {(ring[i], ring[j]): chord[j - i] for j in range(len(ring)) for i in range(j)}
            ring = []
    graph = coo_array((list(lengths.values()), np.array(list(lengths), np.int32).T), (count, count)).tocsr()
    wanted = shortest_path(graph, directed=False)
    weight = (1 - np.eye(count)) / (wanted + np.eye(count)) ** 2
    solver = np.linalg.pinv(np.diag(weight.sum(1)) - weight)
    for _ in range(_STEPS):
        apart = points[:, None] - points
        points = solver @ (weight * wanted * apart / np.maximum(np.abs(apart), 1e-9)).sum(1)
    return points * np.exp(-0.5j * np.angle((points**2).sum()))
