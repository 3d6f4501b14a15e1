"""The exact minimum cut of a graph in memory."""

import numpy as np

from stream_mincut.offline.clusters import smallest_component
from stream_mincut.offline.graph import Cut, Graph, degrees_of
from stream_mincut.offline.quotient import Quotient
from stream_mincut.offline.scan import scan


def min_cut(
    graph: Graph,
    *,
    bound: int | None = None,
    threads: int = 1,
    seed: int = 0,
    failure_probability: float = 1e-6,
    spare_bytes: int | None = None,
) -> Cut | None:
    """The minimum cut, or None if no cut is lighter than `bound`."""
    best, cap = None, 2**63 if bound is None else int(bound)
    quotient = Quotient(graph, threads)
    while quotient.graph.n > 1 and cap > 0:
        degree = degrees_of(quotient.graph)
        if int(degree.min()) < cap:
            cap = int(degree.min())
            best = Cut(cap, quotient.labels == degree.argmin())
        if cap == 0:
            break
        found = scan(quotient.graph, cap, degree)
        if found.cap < cap:
            cap, side = found.cap, np.zeros(quotient.graph.n, bool)
            side[found.prefix] = True
            best = Cut(cap, side[quotient.labels])
        if cap:
            quotient.merge(found.labels, found.clusters)
    return Cut(0, smallest_component(graph)) if best and best.value == 0 else best
