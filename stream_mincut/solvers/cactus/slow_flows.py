"""The chain around a slow flow, found in the much smaller graph of `memory.narrowing`."""

import numpy as np

from sketches.core.union_find import number_sets
from stream_mincut.solvers.cactus.closure import LAYERS, SIZE, Chain, empty_chain, find_chain
from stream_mincut.solvers.memory.adjacency import Graph, contract
from stream_mincut.solvers.memory.flow import IN_SINK, Network, empty_network, fill_outlet
from stream_mincut.solvers.memory.narrowing import SHRINKAGE, SLOW_READS, merge_slack


def finish_chain(graph: Graph, network: Network, chain: Chain, source: int, cap: int, slack: int) -> bool:
    """Whether the flow stops short of the cap. If so, it fills the chain.

    It takes turns to narrow the flow and to go on with it, for twice as long each time.
    """
    allowance, is_stopped = SLOW_READS * len(graph.weight) + 1, None
    while is_stopped is None:
        allowance *= 2
        is_stopped = _narrow(graph, network, chain, source, cap, slack, allowance)
        if is_stopped is None:
            is_stopped = _send(graph, network, chain, source, cap, slack, allowance)
    return is_stopped


def _send(graph: Graph, network: Network, chain: Chain, source: int, cap: int, slack: int, most: int) -> bool | None:
    """None if it has read `most` arcs before it knows."""
    if network.outlet[source] < cap and fill_outlet(graph, network, source, cap, most)[1]:
        find_chain(graph, network, chain, source, slack)
        return True
    return False if network.outlet[source] >= cap else None


def _narrow(graph: Graph, network: Network, chain: Chain, source: int, cap: int, slack: int, most: int) -> bool | None:
    """The merged graph keeps every cut under the cap between the source and the sink, and so their chains."""
    labels, sink = np.arange(graph.n, dtype=np.int32), int(network.level.argmin())
    merge_slack(graph, network, source, sink, cap - int(network.outlet[source]), labels)
    count = number_sets(labels)
    source, sink = int(labels[source]), int(labels[sink])
    if source == sink:
        return False
    if count * count * SHRINKAGE > len(graph.weight):
        return None
    small, links = contract(graph, labels, count), empty_chain(count)
    network, arcs = empty_network(small), slice(small.start[sink], small.start[sink + 1])
    network.level[sink] = IN_SINK
    network.outlet[small.neighbour[arcs]] = small.weight[arcs]
    if is_stopped := _send(small, network, links, source, cap, slack, most):
        size, layers = links.counts[SIZE], links.counts[LAYERS]
        layer = np.full(count, layers)
        layer[links.vertices[:size]] = np.searchsorted(links.ends[:layers], np.arange(size), "right")
        chain.vertices[:] = np.argsort(layer[labels], kind="stable")
        chain.ends[:layers] = np.cumsum(np.bincount(layer[labels]))[:layers]
        chain.counts[SIZE], chain.counts[LAYERS] = chain.ends[layers - 1], layers
    return is_stopped
