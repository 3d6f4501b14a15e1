"""Karger's reduction: draw trees from packings until, almost surely, one crosses a minimum cut at most twice."""

import math
from bisect import insort
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.run import Chance
from stream_mincut.solvers.trees.evidence import Evidence, Odds
from stream_mincut.solvers.trees.packing import PACKING_BYTES, Packing
from stream_mincut.solvers.trees.rooted import SpanningTree
from stream_mincut.solvers.trees.skeleton import CUT_EDGES, Skeleton

_MOST_DRAWN = 64  # from one packing
_MOST_PACKED = 1500  # about four times the cut edges of a skeleton, beyond which a packing gains little
_CHEAP_PACKING = 1 << 28  # trees times pairs, which take under a second. Such a packing may have the most effort
_MOST_EFFORT = 4
_PRICE = 0.2  # a tree must add this much to the logarithm of the evidence, or a fresh skeleton is the better buy
_GLANCE_COST = 0.3  # of a full search, in time on a stream and in queries
_SPARE_TREES = 3  # that a draw may add, so that more of it can be glances
_LEAST_GLANCES = 4  # fewer are not worth a pass of their own
_SCOUTS = 3  # trees searched only to lower the limit, when a packing proves nothing at the present one
_GLANCING_SCOUTS = 12  # take their place at first: a cut that holds a packing down is crossed once by many of its trees
_MOST_STALLS = 24  # skeletons in a row that prove nothing
_MOST_SKELETONS = 1024  # in all. Even at the least failure probability, 600 useful ones are enough


class Stalled(Exception):
    """Skeleton after skeleton has proved nothing and led to no lighter cut: they are too small."""


class Problem(Protocol):
    """A graph in one of the three models."""

    @property
    def limit(self) -> int:
        """Only cuts of at most this weight are still wanted. It never rises, and is negative once none is."""

    def skeleton(self, same_vertices: bool) -> Passes[Skeleton | None]:
        """A skeleton from fresh randomness, or None if the problem was solved on the way.

        With `same_vertices`, trees from the last one still wait for their search.
        """

    def search(self, trees: list[SpanningTree]) -> Passes[None]:
        """Find and keep the lightest cut of at most `limit` that crosses one of the trees at most twice.

        Of a tree that is marked `glance`, only the cuts that cross it once.
        """


class Draw(NamedTuple):
    odds: Odds
    trees: list[SpanningTree]
    useful: bool


def cheapest_mix(odds: Odds, limit: int, lacking: float, count: int, most: int) -> tuple[int, int]:
    """The trees to search in full and to glance at, at most `most` in all, that do as well as `count` in full."""
    wanted, mixes = min(lacking, odds.log_factor(limit, count, 0)), [(count, 0)]
    for drawn in range(count, min(count + _SPARE_TREES, most) + 1):
        choices = ((drawn - glances, glances) for glances in range(drawn // 2 + 1, _LEAST_GLANCES - 1, -1))
        mixes.append(next((mix for mix in choices if odds.log_factor(limit, *mix) >= wanted), mixes[0]))
    return min(mixes, key=lambda mix: mix[0] + _GLANCE_COST * mix[1])


def draw_trees(
    skeleton: Skeleton,
    limit: int,
    lacking: float,
    most: int,
    rng: "np.random.Generator",
    effort: int,
    as_format_1: bool = False,
) -> Draw:
    """Pack until the packing's value levels off, then draw the fewest trees that earn what is lacking."""
    packing = Packing(skeleton, rng)
    reservoir: list[tuple[float, int, Array]] = []  # the trees of least random rank: a uniform draw, in random order
    best: tuple[tuple[float, float], Odds, list[Array], int, bool] | None = None
    value = plateau = 0.0
    patience, cheap = 0.0, 0 if as_format_1 else _CHEAP_PACKING // max(1, len(skeleton.capacity))
    most_packed = max(effort * _MOST_PACKED, min(_MOST_EFFORT * _MOST_PACKED, cheap))
    while best is None or packing.count < min(most_packed, patience):
        insort(reservoir, (rng.random(), packing.count, packing.next_tree()))
        del reservoir[most:]
        if best is not None and packing.count / packing.congestion <= value:
            continue
        value = packing.count / packing.congestion
        odds = Odds(packing.count, packing.congestion, skeleton.theta, packing.certain)
        factors = odds.log_factors(limit, len(reservoir))[1:]
        enough = factors >= lacking
        count = 1 + int(enough.argmax() if enough.any() else (factors - _PRICE * np.arange(len(factors))).argmax())
        useful = bool(enough.any() or factors[count - 1] > 2 * _PRICE)
        if not useful and factors[-1] > 2 * _PRICE:
            count, useful = 1 + int((factors >= 0.9 * factors[-1]).argmax()), True
        cost = (count if enough.any() else math.inf, -value)
        if enough.any() and (best is None or count < 0.92 * best[0][0]):
            patience = 1.25 * packing.count + 12  # more packing can now only save a few searches
        elif not enough.any() and value > 1.02 * plateau:
            # A plateau lasts until loads double, or until heavy edges bear what one tree puts on a light one.
            plateau, patience = value, max(effort * (2.2 * packing.count + 12), (effort - 1) * CUT_EDGES)
        if best is None or cost < best[0]:
            kept = reservoir[: count + _SPARE_TREES if useful else _GLANCING_SCOUTS]
            best = cost, odds, [tree for _, _, tree in kept], count if useful else _SCOUTS * effort, useful
        if value == 0 or best[0][0] <= _SCOUTS:
            break
    _, odds, trees, count, useful = best
    if as_format_1 or (effort > 1 and not useful):
        full, glances = count, 0
    else:
        full, glances = cheapest_mix(odds, limit, lacking, count, len(trees)) if useful else (0, len(trees))
    drawn = map(packing.spanning_tree, trees[: full + glances])
    return Draw(odds, [tree._replace(glance=rank >= full) for rank, tree in enumerate(drawn)], useful)


def solve_by_trees(
    problem: Problem, chance: Chance, ledger: Ledger, is_inherited: Callable[[], bool] = lambda: False
) -> Passes[None]:
    """Leave the problem with a minimum cut, if it has one of at most its limit. Raises Stalled."""
    evidence = Evidence(chance)
    waiting: list[SpanningTree] = []
    stalls = 0
    with ledger.hold(0) as lease:
        for _ in range(_MOST_SKELETONS):
            if problem.limit < 0:
                return
            skeleton = yield from problem.skeleton(bool(waiting))
            if skeleton is None:
                return
            if skeleton.passed_over:  # to choose among skeletons after a look at them would bias the evidence
                evidence.restart()
            limit, n = problem.limit, skeleton.n
            most = max(_SCOUTS, min(_MOST_DRAWN, ledger.budget // (96 * n)))
            with ledger.hold(skeleton.nbytes + PACKING_BYTES * len(skeleton.capacity) + (8 * most + 64) * n):
                effort = min(1 + stalls, _MOST_EFFORT)
                draw = draw_trees(skeleton, limit, evidence.lacking(limit), most, chance.rng(), effort, is_inherited())
            del skeleton
            glances = sum(tree.glance for tree in draw.trees)
            evidence.record(draw.odds, len(draw.trees) - glances, glances)
            waiting += draw.trees
            lease.resize(sum(tree.nbytes for tree in waiting))
            useful, draw = draw.useful, draw._replace(trees=[])
            if useful and evidence.lacking(limit) > 0 and lease.nbytes < ledger.budget // 10:
                continue
            yield from problem.search(waiting)
            waiting = []
            lease.release()
            if problem.limit >= 0 and evidence.lacking(problem.limit) <= 0:
                evidence.settle(problem.limit)
                return
            if problem.limit >= 0 and evidence.earned(problem.limit) < 0:
                evidence.restart()
            stalls = 0 if useful or problem.limit < 0.9 * limit else stalls + 1
            if stalls > _MOST_STALLS:
                break
    raise Stalled
