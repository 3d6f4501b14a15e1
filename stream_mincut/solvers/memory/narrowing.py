"""Finish a slow flow in a much smaller graph.

A flow is slow when what it still lacks must cross many light edges and be spread over them by long heavy paths. But a
cut that stops it short has no outgoing residual as large as the lack. So the ends of such arcs can be merged first.
"""

from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array, Int32s, kernel
from sketches.core.union_find import number_sets, unite
from stream_mincut.solvers.memory.adjacency import Graph, contract, span
from stream_mincut.solvers.memory.flow import IN_SINK, Network, empty_network, fill_outlet

SLOW_READS = 3  # a flow is slow once it has read each arc this many times, which is about what narrowing costs
SHRINKAGE = 32  # the smaller graph has at most one arc in this many, which bounds its memory


class Flow(NamedTuple):
    value: int | None  # the maximum flow, up to the target; None if the work ran out first
    side: Array | None  # a mask of a cut that weighs `value`, if that is under the target
    work: int


def finish_flow(graph: Graph, network: Network, source: int, target: int, work_limit: int) -> Flow:
    """Take turns to narrow a flow to the sink and to go on with it, for twice as long each time."""
    work, allowance = 0, SLOW_READS * len(graph.weight) + 1
    while work < work_limit:
        allowance *= 2
        for attempt in _narrow, _send:
            flow = attempt(graph, network, source, target, allowance)
            work += flow.work
            if flow.value is not None:
                return flow._replace(work=work)
    return Flow(None, None, work)


def _send(graph: Graph, network: Network, source: int, target: int, allowance: int) -> Flow:
    if network.outlet[source] >= target:
        return Flow(target, None, 0)
    work, size = fill_outlet(graph, network, source, target, allowance)
    value = int(network.outlet[source])
    if not size:
        return Flow(value if value == target else None, None, work)
    side = np.zeros(graph.n, bool)
    side[network.queue[:size]] = True
    return Flow(value, side, work)


def _narrow(graph: Graph, network: Network, source: int, target: int, allowance: int) -> Flow:
    """Solve the flow afresh in the merged graph, if that is small. The network's own flow is left as it is."""
    labels, sink = np.arange(graph.n, dtype=np.int32), int(network.level.argmin())
    merge_slack(graph, network, source, sink, target - int(network.outlet[source]), labels)
    count, work = number_sets(labels), SLOW_READS * len(graph.weight)
    source, sink = int(labels[source]), int(labels[sink])
    if source == sink:
        return Flow(target, None, work)
    if count * count * SHRINKAGE > len(graph.weight):
        return Flow(None, None, work // SLOW_READS)
    small = contract(graph, labels, count)
    network, arcs = empty_network(small), slice(small.start[sink], small.start[sink + 1])
    network.level[sink] = IN_SINK
    network.outlet[small.neighbour[arcs]] = small.weight[arcs]
    value, side, read = _send(small, network, source, target, allowance)
    return Flow(value, None if side is None else side[labels], work + read)


@kernel
def merge_slack(graph: Graph, network: Network, source: int, sink: int, lack: int, parent: Int32s) -> None:
    """Unite what wide arcs lead to from the source, what they lead from to the sink, and ends with one each way.

    An arc is wide if its residual is `lack` or more.
    """
    start, neighbour, weight = graph
    flow, outlet, level, queue, _, _, _ = network
    queue[0], level[source], size = source, 1, 1
    for x in range(len(parent)):
        if level[x] == IN_SINK:
            unite(parent, x, sink)
        elif outlet[x] >= lack and x != source:
            unite(parent, x, sink)
            queue[size], level[x] = x, 2
            size += 1
    head = 0
    while head < size:
        x = queue[head]
        head += 1
        direction = -1 if level[x] == 1 else 1
        for arc in span(start[x], start[x + 1]):
            y = neighbour[arc]
            if level[y] != IN_SINK and level[y] != level[x] and weight[arc] + direction * flow[arc] >= lack:
                unite(parent, x, y)
                if level[y] == 0:
                    queue[size], level[y] = y, level[x]
                    size += 1
    for x in range(len(parent)):
        if level[x] == 0:
            for arc in span(start[x], start[x + 1]):
                if weight[arc] - abs(flow[arc]) >= lack and level[neighbour[arc]] == 0:
                    unite(parent, x, neighbour[arc])
    for index in range(size):
        level[queue[index]] = 0
