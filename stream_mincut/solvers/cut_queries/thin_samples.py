"""What a thin sample is good for: proposing light cuts, and proving that vertices can be merged."""

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.contraction.expanders import Expanders
from stream_mincut.solvers.cut_queries.hidden import HiddenGraph
from stream_mincut.solvers.cut_queries.range_cuts import RangeCuts

_ROUNDS = 12  # of label propagation
_TIGHT, _POLISHINGS = 0.05, 2  # a community with under this share of its volume in its cut is worth so many polishings
_SMOOTHINGS = 4
_INSIDE, _DENSER = 0.2, 1.5  # the least share of the weight inside communities, alone and over their share of the pairs
BUCKETS_A_STRAY = 4  # so that the heaviest few hold well under half of a degree


def weigh_side(ask: RangeCuts, side: Array) -> int:
    position = np.argsort(np.argsort(~side, kind="stable"))
    return int(ask(position, np.array([0]), np.array([side.sum()]))[0])


def _line_up(clusters: Clusters, rng: "np.random.Generator") -> tuple[Array, Array]:
    """Positions under which each cluster is a range, in random order within it, and where each range starts."""
    order = np.lexsort((rng.random(len(clusters.labels)), clusters.labels))
    return np.argsort(order), np.append(0, np.bincount(clusters.labels, minlength=clusters.n).cumsum())


def _polish(ask: RangeCuts, side: Array) -> None:
    """Move each vertex that alone makes the cut lighter, as those do that a sample has too few edges to place."""
    for _ in range(_POLISHINGS):
        position, size = np.argsort(np.argsort(~side, kind="stable")), np.full(len(side), side.sum())
        misplaced = ask(position, 0 * size, size, position) < weigh_side(ask, side)
        side = side != misplaced
        if not (misplaced.any() and side.any() and not side.all()):
            return
    weigh_side(ask, side)


def propose_cuts(graph: HiddenGraph, ask: RangeCuts, sample: Sample, rng: "np.random.Generator") -> Clusters | None:
    """Weigh the sample's minimum cut and the cuts around its communities. Return those if edges crowd inside them."""
    weight = np.clip(16 * (sample.pairs.weight / sample.chances() / sample.unit), 1, 1 << 24).astype(np.int64)
    thin, seed = memory.from_edges(sample.n, sample.pairs.u, sample.pairs.v, weight), int(rng.integers(2**63))
    if (cut := memory.min_cut(thin, seed=seed)) is not None:
        weigh_side(ask, cut.side)
    communities = Clusters(*memory.propagate_labels(thin, seed, _ROUNDS))
    position, start = _line_up(communities, rng)
    around = ask(position, start[:-1], start[1:]).astype(np.float64)
    volume = np.bincount(communities.labels, graph.degree)
    leak = (around + 1) / np.maximum(1, np.minimum(volume, volume.sum() - volume))
    if leak.min() < _TIGHT:
        _polish(ask, communities.labels == leak.argmin())
    inside, by_chance = graph.total - around.sum() / 2, float(((np.diff(start) / sample.n) ** 2).sum())
    return communities if inside > max(_INSIDE, _DENSER * by_chance) * graph.total else None


def order_by(communities: Clusters, sample: Sample, rng: "np.random.Generator") -> Clusters:
    """The vertices renumbered so that each community is a range, next to the one that it has the most edges to.

    Each vertex then moves to the median of its neighbours, a few times, which sharpens the order of a band.
    """
    u, v, count = sample.pairs._replace(weight=np.ones(len(sample), np.int64)).relabel(communities.labels).tallied()
    neighbours: list[list[int]] = [[] for _ in range(communities.n)]
    for a, b in np.column_stack([u, v])[np.argsort(-count, kind="stable")].tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    rank, stack = dict[int, int](), list(range(communities.n))
    while stack:
        if (one := stack.pop()) not in rank:
            rank[one] = len(rank)
            stack += neighbours[one][::-1]
    ranked = np.array([rank[one] for one in range(communities.n)])[communities.labels]
    position, own = _line_up(Clusters(ranked, communities.n), rng)[0], np.arange(sample.n)
    ends, others = np.concatenate([*sample.pairs[:2], own]), np.concatenate([*sample.pairs[1::-1], own])
    middle = np.cumsum(np.bincount(ends)) - (np.bincount(ends) + 1) // 2
    for _ in range(_SMOOTHINGS):
        median = position[others][np.lexsort((position[others], ends))][middle]
        position = np.argsort(np.lexsort((position, median)))
    return Clusters(position.astype(np.int32), sample.n)


def without_strays(graph: HiddenGraph, ask: RangeCuts, expanders: Expanders, rng: "np.random.Generator") -> Clusters:
    """Eject each vertex that may be one of the at most k strays of its cluster.

    A stray has at most k − 1 others beside it, so all but its k − 1 heaviest buckets cross the cut. If those hold over
    half of its degree, moving it would make a minimum cut lighter. A bucket costs one query.
    """
    labels = expanders.clusters.labels
    position, start = _line_up(expanders.clusters, rng)
    strays = expanders.strays[labels]
    doubtful = np.zeros(graph.n, np.bool_)
    for most in np.unique(strays[strays > 0]).tolist():
        vertex = np.flatnonzero(strays == most)[:, None]
        buckets = max(1, BUCKETS_A_STRAY * (most - 1))
        first, last, own = start[labels[vertex]], start[labels[vertex] + 1], position[vertex]
        bounds = first + (last - first) * np.arange(buckets + 1) // buckets
        low, high = bounds[:, :-1], bounds[:, 1:]
        ranges, which = np.unique(low * (graph.n + 1) + high, return_inverse=True)
        plain = ask(position, *np.divmod(ranges, graph.n + 1))[which.reshape(low.shape)]
        toggled = ask(position, low.ravel(), high.ravel(), own.repeat(buckets)).reshape(low.shape)
        inside = (low <= own) & (own < high)
        weight = graph.into(vertex, np.where(inside, toggled, plain), np.where(inside, plain, toggled))
        kept = np.sort(weight)[:, : buckets - (most - 1)].sum(axis=1) - buckets * graph.noise
        doubtful[vertex[:, 0]] = kept <= graph.degree[vertex[:, 0]] - kept
    return expanders.clusters.without(doubtful)
