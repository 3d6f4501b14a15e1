"""A partition that kernels refine in place, each on pieces of its own."""

from collections.abc import Callable
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array, Int32s, Int64s, UInt8s, inline, kernel, prefetch
from stream_mincut.engine.parts import run_parts
from stream_mincut.engine.view import CACHED_SLOTS
from stream_mincut.solvers.memory.adjacency import Graph, fetch_row, span

# What a piece waits for. One that is HARD is left to Python, and FAULTY is a cut that failed its check.
OPEN, DONE, HARD, FAULTY = 1, 2, 3, 4
PAIR_BYTES = 88  # the pair, its arcs, and two more graphs: a piece and its quotient, or a quotient and its flows
VERTEX_BYTES = 224  # the partition, a kernel's arrays, and the labels of its callers
LARGE_ARCS = 1 << 18  # a batch of about a millisecond. What comes of a piece this large is dealt to the threads again
_AHEAD = 4  # rows between a prefetch and its use


class Partition(NamedTuple):
    """Each piece is a stretch of `order`."""

    order: Array
    place: Array  # of each vertex in that
    state: Array  # by place: that of the piece which starts there, or 0. It ends with a DONE of its own

    @classmethod
    def of(cls, labels: Array) -> "Partition":
        """All pieces are open, in the order of their labels."""
        order, place = np.argsort(labels, kind="stable").astype(np.int32), np.empty(len(labels), np.int32)
        place[order] = np.arange(len(labels), dtype=np.int32)
        state = np.append(OPEN * (np.diff(labels[order], prepend=-2) != 0), DONE).astype(np.uint8)
        return cls(order, place, state)

    def stretches(self, state: int) -> list[tuple[int, int]]:
        starts = np.flatnonzero(self.state)
        chosen = np.flatnonzero(self.state[starts[:-1]] == state)
        return list(zip(starts[chosen].tolist(), starts[chosen + 1].tolist(), strict=True))

    def labels(self) -> tuple[Array, int]:
        """The piece of each vertex, numbered by their first vertices, and how many there are."""
        starts = np.flatnonzero(self.state[:-1])
        first = np.minimum.reduceat(self.order, starts) if len(starts) else starts
        is_first = np.zeros(len(self.order), np.bool_)
        is_first[first] = True
        number = (np.cumsum(is_first, dtype=np.int32) - 1)[first]
        return number[np.cumsum(self.state[:-1] != 0, dtype=np.int32) - 1][self.place], len(starts)

    def work_through(self, graph: Graph, task: Callable[[int, int], None], threads: int) -> None:
        """Give the task stretches of whole pieces, the largest first, until it has left none open."""
        while (self.state == OPEN).any():
            ends, arcs = np.empty(len(self.state), np.int64), np.empty(len(self.state), np.int64)
            count = _batch(graph.start, self.order, self.state, ends, arcs)
            batches = list(pairwise([0, *ends[:count].tolist()]))
            batches = [batches[at] for at in np.argsort(-arcs[:count], kind="stable")]
            busy = threads if arcs[:count].sum() > LARGE_ARCS else 1
            try:
                run_parts(lambda queue: list(starmap(task, queue)), [iter(batches)] * busy)
            finally:
                batches.clear()  # after Ctrl-C, the threads take no more


@kernel
def _batch(start: Int64s, order: Int32s, state: UInt8s, ends: Int64s, arcs: Int64s) -> int:
    """Group the pieces so that each batch but the last has LARGE_ARCS in those that are open. Returns how many."""
    count, total, is_open = 0, 0, False
    for at in range(len(order)):
        is_open = state[at] == OPEN if state[at] else is_open
        if is_open:
            total += start[order[at] + 1] - start[order[at]] + 1
        if state[at + 1] and (total >= LARGE_ARCS or at + 1 == len(order)):
            ends[count], arcs[count] = at + 1, total
            count, total = count + 1, 0
    return count


@inline
def end_of(pieces: Partition, low: Any) -> Any:
    high = low + 1
    while not pieces.state[high]:
        high += 1
    return high


@kernel
def induced(graph: Graph, pieces: Partition, low: int, high: int) -> Graph:
    """The subgraph of one piece, whose vertex i is `order[low + i]`."""
    start, neighbour, weight = graph
    order, place, _ = pieces
    room, is_whole = 0, high - low == len(order)
    for at in range(low, high):
        room += start[order[at] + 1] - start[order[at]]
        is_whole &= order[at] == at
    if is_whole:
        return graph
    own, far, heavy = np.zeros(high - low + 1, np.int64), np.empty(room + 1, np.int32), np.empty(room + 1, np.int64)
    end, size = np.uint64(0), np.uint32(high - low)
    for at in range(low, high):
        fetch_row(graph, order[min(at + 2 * _AHEAD, high - 1)])
        if len(order) > CACHED_SLOTS:
            x = order[min(at + _AHEAD, high - 1)]
            for arc in span(start[x], min(start[x + 1], start[x] + 32)):
                prefetch(place, neighbour[arc])
        x = order[at]
        for arc in span(start[x], start[x + 1]):
            y = np.uint32(place[np.uint32(neighbour[arc])] - low)
            far[end], heavy[end] = y, weight[arc]
            end += np.uint64(y < size)
        own[at - low + 1] = end
    return Graph(own, far[: np.int64(end)], heavy[: np.int64(end)])


@kernel
def divide(pieces: Partition, low: int, part: Int32s, states: UInt8s) -> None:
    """Replace the piece at `low` with parts in these states. `part` is by its own numbering, and may skip some."""
    order, place, state = pieces
    members, cursor = order[low : low + len(part)].copy(), np.zeros(len(states) + 1, np.int64)
    for index in range(len(part)):
        cursor[part[index] + 1] += 1
    cursor[0] = low
    for number in range(len(states)):
        if cursor[number + 1]:
            state[cursor[number]] = states[number] if cursor[number + 1] > 1 else DONE
        cursor[number + 1] += cursor[number]
    for index in range(len(part)):
        at = cursor[part[index]]
        order[at], place[members[index]] = members[index], at
        cursor[part[index]] += 1


def reopen(pieces: Partition, low: int, part: Array) -> None:
    """`divide`, into parts that are all open."""
    divide(pieces, low, part.astype(np.int32), np.full(int(part.max()) + 1, OPEN, np.uint8))


@kernel
def degrees_at_once(graph: Graph) -> Int64s:
    degree = np.zeros(len(graph.start) - 1, np.int64)
    for x in range(len(degree)):
        total = 0
        for arc in span(graph.start[x], graph.start[x + 1]):
            total += graph.weight[arc]
        degree[x] = total
    return degree
