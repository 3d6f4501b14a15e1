"""The minimum cut of every piece. Small pieces share the threads, and each large one has them all."""

from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.hashing import salt_of
from sketches.core.kernels import Array, Bools, Int64s, kernel
from stream_mincut.engine.pair_lists import components_of
from stream_mincut.engine.run import Chance
from stream_mincut.solvers.gate import check_cut
from stream_mincut.solvers.memory.adjacency import Graph, from_edges
from stream_mincut.solvers.memory.growth import grow_at_once
from stream_mincut.solvers.memory.solver import min_cut
from stream_mincut.solvers.pieces.partition import DONE, HARD, OPEN, Partition, degrees_at_once, end_of, induced

NO_CUT = -1  # the value of a piece with fewer than two vertices
_MOST_ARCS = 1 << 22  # in a piece for one kernel, which then ends within a second or so


class PieceCuts(NamedTuple):
    value: Array  # of each piece
    side: Array  # a mask, with the smaller side of each piece's cut


def lightest_cuts(pairs: Edges, piece: Array, count: int, chance: Chance, threads: int) -> PieceCuts:
    """For pairs that each lie within a piece. A disconnected piece gives 0 and a smallest component."""
    n, sizes = len(piece), np.bincount(piece, minlength=count)
    side = _smallest_components(pairs, piece, count, threads)
    value = np.where(sizes > 1, 0, NO_CUT)
    graph, pieces, salt = from_edges(n, *pairs, threads), Partition.of(piece), salt_of(chance.seed())
    starts = np.flatnonzero(pieces.state[:-1])
    is_known = (sizes < 2) | (np.bincount(piece[side], minlength=count) > 0)
    pieces.state[starts[is_known[sizes > 0]]] = DONE
    found = np.zeros(n, np.int64)
    pieces.work_through(graph, lambda low, high: _solve(graph, pieces, salt, low, high, found, side), threads)
    if hard := pieces.stretches(HARD):
        risk = chance.allot(1 / 8) / len(hard)
        for low, high in hard:
            own = induced(graph, pieces, low, high)
            cut = min_cut(own, threads=threads, seed=chance.seed(), failure_probability=risk, spare_bytes=0)
            assert cut is not None
            chance.spend(cut.failure_probability)
            found[low], side[pieces.order[low:high]] = cut.value, cut.side
    value[sizes > 1] = found[starts[sizes[sizes > 0] > 1]]
    side ^= (2 * np.bincount(piece[side], minlength=count) > sizes)[piece]
    _check(pairs, piece, value, side)
    return PieceCuts(value, side)


def _smallest_components(pairs: Edges, piece: Array, count: int, threads: int) -> Array:
    """A mask with one of each piece that has several."""
    labels, components = components_of(len(piece), pairs, threads)
    home, rank = np.empty(components, np.int32), np.bincount(labels) * components + np.arange(components)
    home[labels] = piece
    best = np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(best, home, rank)
    return ((rank == best[home]) & (np.bincount(home, minlength=count) > 1)[home])[labels]


def _check(pairs: Edges, piece: Array, value: Array, side: Array) -> None:
    """Weigh each side again from the pairs."""
    counted, crossing = np.zeros(len(value), np.int64), pairs.select(side[pairs.u] != side[pairs.v])
    np.add.at(counted, piece[crossing.u], crossing.weight)
    is_wrong = (counted != value) | (np.bincount(piece[side], minlength=len(value)) == 0)
    for number in np.flatnonzero(is_wrong & (value != NO_CUT)):
        check_cut(side[piece == number], int(value[number]), int(counted[number]))


@kernel
def _solve(whole: Graph, pieces: Partition, salt: np.uint64, low: int, stop: int, found: Int64s, side: Bools) -> None:
    """Each value goes to the place where its piece starts."""
    while low < stop:
        high = end_of(pieces, low)
        if pieces.state[low] == OPEN:
            pieces.state[low] = _solve_one(whole, pieces, salt, low, high, found, side)
        low = high


@kernel
def _solve_one(
    whole: Graph, pieces: Partition, salt: np.uint64, low: int, high: int, found: Int64s, side: Bools
) -> int:
    members, arcs = pieces.order[low:high].copy(), 0
    for x in members:
        arcs += whole.start[x + 1] - whole.start[x]
    if arcs > _MOST_ARCS:
        return HARD
    graph, lightest = induced(whole, pieces, low, high), 0
    degree = degrees_at_once(graph)
    for x in range(len(degree)):
        lightest = x if degree[x] < degree[lightest] else lightest
    found[low], mark, is_finished = grow_at_once(graph, degree[lightest], salt, False)
    for x in range(len(degree)):
        side[members[x]] = mark[x] == found[low] if found[low] < degree[lightest] else x == lightest
    return DONE if is_finished else HARD
