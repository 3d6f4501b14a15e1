"""What the steps on pieces cost in bytes, and which pieces take which. A poor plan costs passes and never an answer."""

import math
from typing import Any

import numpy as np

from sketches.core.kernels import Array, Int32s, Int64s, kernel
from stream_mincut.engine.run import SUFFICIENT_BYTES
from stream_mincut.engine.sample import Sample
from stream_mincut.solvers.pieces.partition import PAIR_BYTES, VERTEX_BYTES
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.estimates import Outlook

FEW_WAVES = 3  # of loading, which take no more passes than a piece's own solver or another sample would
SAMPLED_PAIR_BYTES = PAIR_BYTES + 8  # with its tilted weight
_MARGIN = 1.1  # on an estimate of pairs. The pieces of a wave share their luck
_UNDERCOUNT = 2.5  # of a table: the nodes that stay single are those that the sample short-changed
_COUNTING_BYTES, _SORTING_BYTES = 40, 80  # a sampled pair, while the pieces' are counted, or repeats are looked for
_VIEWS = 4  # that a piece's own solver holds at once
_SHARPNESS = 8  # a sample for merging gives a cut this many times the edges that a skeleton would, if it fits


def load_bytes(nodes: Any, pairs: Any) -> Any:
    return VERTEX_BYTES * nodes + PAIR_BYTES * pairs


def whole_bytes(pairs: int) -> int:
    """To load them all with the margin on their estimate, beside a sample that may be of all of them too."""
    return math.ceil((_MARGIN * PAIR_BYTES + _COUNTING_BYTES) * pairs)


def own_bytes(vertices: Any, view_bytes: int) -> Any:
    """For the solver of one piece alone."""
    return SUFFICIENT_BYTES * vertices + _VIEWS * view_bytes


def counting_bytes(sample: Sample, is_merged: bool) -> int:
    return len(sample) * (_SORTING_BYTES if is_merged else _COUNTING_BYTES * (not sample.complete))


def pairs_by_piece(sample: Sample, piece: Array, is_merged: bool) -> Array:
    """Between merged nodes, only the pairs that were sampled once stand for unseen ones."""
    count = int(piece.max(initial=-1)) + 1
    if sample.complete and not is_merged:
        return np.bincount(piece, _count_ends(sample.pairs.u, len(piece)), count)
    if not sample.whole or sample.rate <= 0:
        return np.full(count, math.inf)
    (u, v, _), stands_for = sample.pairs, 1 / sample.chances()
    if is_merged:
        _, first, repeats = np.unique(sample.pairs.words(), return_index=True, return_counts=True)
        u, v, stands_for = u[first], v[first], np.where(repeats == 1, stands_for[first], 1.0)
    seen = (np.bincount(piece[u], stands_for, count) + np.bincount(piece[v], stands_for, count)) / 2
    unseen = sample.residue + 4 * math.sqrt(seen.sum() / sample.rate) + 8 / sample.rate
    return _MARGIN * seen + unseen * np.bincount(piece, minlength=count) / max(1, len(piece))


@kernel
def _count_ends(ends: Int32s, n: int) -> Int64s:
    """`np.bincount` would first copy them."""
    count = np.zeros(n, np.int64)
    for x in ends:
        count[x] += 1
    return count


def sample_size(nodes: int, room: int) -> int:
    """The most pairs whose k-connected pieces can be found."""
    return (room - VERTEX_BYTES * nodes) // SAMPLED_PAIR_BYTES


def plan_sample(nodes: int, outlook: Outlook, room: int, limit: int, volume: float) -> tuple[int, float | None]:
    """Its size, and the unit of one by weight. `volume` is the sum of the degrees, or more."""
    size = sample_size(nodes, room)
    plan = planner.plan_sample(nodes, outlook, size, max(1, limit // _SHARPNESS), volume, trees_only=False)
    return size, plan.unit if plan is not None and plan.by_weight else None


def plan_load(nodes: int, pairs: int, room: int) -> tuple[int, int]:
    """The pairs that the table is sized for, and the most that can be solved."""
    most = max(pairs, (room - VERTEX_BYTES * nodes) // PAIR_BYTES)
    return min(most, int(_UNDERCOUNT * pairs), nodes * (nodes - 1) // 2), most


def next_wave(costs: Array, waiting: Array, room: int) -> Array:
    """The cheapest pieces that fit together."""
    order = np.flatnonzero(waiting)
    order, wave = order[np.argsort(costs[order], kind="stable")], np.zeros(len(costs), np.bool_)
    wave[order[np.cumsum(costs[order]) <= room]] = True
    return wave


def worth_loading(costs: Array, vertices: Array, view_bytes: int, room: int) -> Array:
    """The pieces that take fewer passes in waves than in solvers of their own."""
    fits = costs <= room
    if fits.all() and costs.sum() <= FEW_WAVES * room:
        return fits
    return fits & (costs <= FEW_WAVES * own_bytes(vertices, view_bytes))
