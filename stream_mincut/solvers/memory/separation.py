"""The cuts between two sets of vertices A and B, in a graph whose pairs are at hand.

`roles` is 1 on A, −1 on B and 0 elsewhere. After a flow, every such cut weighs the flow's value plus three sums that
are never negative: the excess on the receivers' side, the deficits on the senders' side, and the spare capacity from
the senders' side to the other. So a cut that is little heavier than the flow has little of each.
"""

import numpy as np

from sketches.core.edges import Edges, numbered
from sketches.core.kernels import Array
from stream_mincut.solvers.memory.merging import merge_connected
from stream_mincut.solvers.memory.preflow import push_excess, residual_of, tied_to, two_way_graph


class Separation:
    """A maximum flow between A and B. Pairs may repeat, and their weights are not negative and total under 2⁶³.

    It takes no more memory than `merging_bytes`.

    >>> pairs = Edges(np.int32([0, 1, 2]), np.int32([1, 2, 3]), np.int64([5, 2, 2]))
    >>> flow = Separation(pairs, np.int8([1, 0, 0, -1]))
    >>> flow.value, flow.side().tolist()
    (2, [True, True, False, False])
    """

    def __init__(self, pairs: Edges, roles: Array, threads: int = 1) -> None:
        self._roles, self._threads = roles, threads
        self._residual, sent = residual_of(len(roles), pairs, roles, threads)
        excess = self._residual.excess
        through = sent - int(excess.sum(where=excess > 0))  # to B directly, or by way of one vertex
        self._sender = 1 if excess.sum() <= 0 else -1  # the lighter set leaves less excess with nowhere to go
        excess *= self._sender
        offered = int(excess.sum(where=excess > 0))
        push_excess(self._residual)
        self.value = through + offered - int(excess.sum(where=excess > 0))

    def side(self) -> Array:
        """The smallest side of A among the minimum cuts. It lies inside all the others."""
        return tied_to(self._residual, self._sender, 1) | (self._roles > 0)

    def clusters(self, threshold: int) -> tuple[Array, int] | None:
        """Labels that no cut lighter than `threshold` splits, and their number. None if there is no such cut.

        A is in the first cluster and B in the second. This uses up the flow.
        """
        if (gap := min(threshold - self.value, 2**63 - 1)) <= 0:
            return None
        signs = self._sender, -self._sender
        tied = [tied_to(self._residual, sign, gap) | (self._roles * self._sender == sign) for sign in signs]
        excess, graph = self._residual.excess, two_way_graph(self._residual)
        del self._residual
        labels, count = merge_connected(graph, gap, self._threads)
        numbers = np.arange(2, count + 2, dtype=np.int32)
        for number, sign in enumerate(signs):
            pull = np.zeros(count, np.int64)
            np.add.at(pull, labels, np.maximum(sign * excess, 0))
            pull[labels[tied[number]]] = gap
            if not numbers[pull >= gap].all():  # a cluster is tied to both
                return None
            numbers[pull >= gap] = number
        labels = numbered(numbers)[labels]
        return labels, int(labels.max()) + 1
