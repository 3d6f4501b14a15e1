"""The cactus of a graph in memory: scans while they merge much, then flows. No step relies on chance."""

from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.interrupts import interruptibly
from stream_mincut.solvers.cactus.chains import nest_cuts
from stream_mincut.solvers.cactus.rings import forks_of, join_forks, weigh_sides
from stream_mincut.solvers.cactus.structure import Cactus, in_preorder
from stream_mincut.solvers.gate import check_cut, smaller
from stream_mincut.solvers.memory.adjacency import Cut, Graph, degrees_of, weight_of_side
from stream_mincut.solvers.memory.contracted import Contracted
from stream_mincut.solvers.memory.scan import scan

VERTEX_BYTES = 144  # beyond the search for one cut. A cycle takes the most, with two nodes a vertex to renumber
_STALLED = 0.7  # as in the search for one cut
_ROOM_FOR_FLOWS = 0.6  # a quotient with this share of the arcs, and 8 bytes of flow on each, is as big as the graph
_DRIFT = 2  # times the slack: what a cut may weigh above the minimum, since several of its arcs may each use some


class AllCuts(NamedTuple):
    cactus: Cactus
    balanced: Cut | None  # by its smaller side, unless there is no cut


def all_cuts(
    graph: Graph,
    value: int,
    *,
    slack: int = 0,
    labels: Array | None = None,
    threads: int = 1,
    seed: int = 0,
    may_merge: bool = True,
) -> AllCuts:
    """Every cut that weighs `value`, which is positive, in a connected graph that has no lighter one.

    Cuts up to `slack` heavier count too, if they form a cactus with those. If the graph is a quotient, `labels` gives
    its vertex for each of the original's, and the answer is about those. It takes VERTEX_BYTES a vertex more than
    `solver_bytes`. Unless it `may_merge`, it needs no room for a quotient.
    """
    labels = np.arange(graph.n, dtype=np.int32) if labels is None else labels

    def find() -> AllCuts:
        quotient = _merged(graph, value + slack, threads) if may_merge else Contracted(graph, threads)
        found = _weighed(quotient.graph, quotient.labels[labels], value, slack, seed) if slack else None
        found = found or _weighed(quotient.graph, quotient.labels[labels], value, 0, seed)
        assert found is not None
        return found

    return interruptibly(find, len(graph.weight))


def _merged(graph: Graph, most: int, threads: int) -> Contracted:
    """A quotient that keeps every cut of at most this weight."""
    quotient = Contracted(graph, threads)
    while quotient.graph.n > 2:
        labels, count, _, _ = scan(quotient.graph, most + 1)
        if count > _STALLED * quotient.graph.n:
            break
        quotient.merge(labels, count)
    return quotient if len(quotient.graph.weight) <= _ROOM_FOR_FLOWS * len(graph.weight) else Contracted(graph, threads)


def _weighed(graph: Graph, labels: Array, value: int, slack: int, seed: int) -> AllCuts | None:
    """The cuts, each weighed again from the edges. None if the slack let in one that is too heavy."""
    if graph.n < 2:
        return AllCuts(Cactus.point(len(labels)), None)
    degree = degrees_of(graph)
    node, parent = nest_cuts(graph, degree, value, slack, seed)
    tree = in_preorder(node, parent, np.zeros(len(parent), np.bool_))[0]
    alone = degree <= value + slack
    alone[degree.argmax()] = False  # the root's cut is the side of all the others
    tree = tree.with_leaves(np.arange(graph.n, dtype=np.int32), alone)
    del node, parent, degree, alone
    if len(tree.parent) == 1:
        return AllCuts(tree.lifted(labels), None)
    is_fork = forks_of(tree)
    weights = weigh_sides(graph, tree, is_fork)
    extremes = [(int(weights.cut[at + 1]), at + 1) for at in (weights.cut[1:].argmin(), weights.cut[1:].argmax())]
    sides = [(weight, (at <= tree.node) & (tree.node < tree.end[at])) for weight, at in extremes]
    cactus = join_forks(tree, is_fork, weights, slack).lifted(labels)
    del tree, weights, is_fork
    balanced, side = smaller(cactus.most_balanced()), np.empty(graph.n, np.bool_)
    side[labels] = balanced
    sides.append((weight_of_side(graph, smaller(side)), side))
    for weight, side in sides:
        if slack and weight > value + _DRIFT * slack:
            return None
        check_cut(side, weight if slack and weight > value else value, weight)
    return AllCuts(cactus, Cut(sides[-1][0], balanced))
