"""How large the parts of a lasting state may be. `room` is the budget, less what is held beside the state."""

import math

from sketches.core.edges import PAIR_BYTES
from stream_mincut.solvers import memory
from stream_mincut.solvers.stream import planner

BUCKET_BITS = 6  # a cluster's spoiled buckets are then the bits of one word
BUCKETS_BYTES = 8 << BUCKET_BITS  # a vertex
MOST_STRAYS = 32  # with more, over half of the buckets are left out, and a remainder is seldom enough
RUNGS = 96  # the rates that a sample can have. The last is about 2^-32
_RUNGS_A_HALVING = 3
_VERTEX_BYTES = 384  # keys, degrees, labels, views and masks, in the state and in the graphs that are made of it
_SAMPLE_PAIRS, _LEAST_SAMPLE = 36, 1 << 18  # a vertex, and in all: a larger sample is slower, and proves little more
_USEFUL_PAIRS = 4  # a vertex: a smaller sample proves nothing
_SAMPLED_BYTES = 3 * PAIR_BYTES + 8  # a pair: in the state, in the graph, in its core, and its tilted weight
_EXACT_SHARE, _EXACT_COPIES = 8, 3  # of the room, for the exact pairs: in the state, in the graph and in its core
_QUICK_PAIRS, _LEAST_QUICK = 4, 1 << 15  # a vertex, and in all: such a quotient is solved faster than it is proved
_KEPT_ROW_BYTES = 64  # a new row, its sorted copy, and what is selected of that


def rate_of(rung: int) -> float:
    return 2.0 ** (-rung / _RUNGS_A_HALVING)


def rung_of(rate: float) -> int:
    """The first rung whose rate is no higher. It is RUNGS if there is none."""
    return next((rung for rung in range(RUNGS) if rate_of(rung) <= rate), RUNGS)


def whole_pairs(n: int, room: int) -> int:
    """The most pairs that can be kept, and solved beside a copy."""
    return planner.loadable_pairs(n, room - _VERTEX_BYTES * n) * 2 // 3


def sampled_pairs(n: int, room: int) -> int:
    """The most pairs in a sample that has room for its proof, or 0 if no useful one has."""
    room -= room // _EXACT_SHARE + BUCKETS_BYTES * n
    fitting = planner.most_that_fit(lambda pairs: PAIR_BYTES * pairs + proof_bytes(n, pairs), room)
    return min(fitting, max(_SAMPLE_PAIRS * n, _LEAST_SAMPLE)) if fitting >= _USEFUL_PAIRS * n else 0


def proof_bytes(n: int, pairs: int) -> int:
    """What the proof from a sample of so many pairs takes, beside the state."""
    return _VERTEX_BYTES * n + (_SAMPLED_BYTES - PAIR_BYTES) * pairs + memory.merging_bytes(n, pairs)


def exact_pairs(room: int) -> int:
    """The most pairs between clusters and at the fringe, together."""
    return room // _EXACT_SHARE // (_EXACT_COPIES * PAIR_BYTES)


def quick_pairs(n: int) -> int:
    return max(_QUICK_PAIRS * n, _LEAST_QUICK)


def new_rows_to_keep(count: int | None, estimate: int | None, room: int) -> int:
    """As `planner.rows_to_keep`, for rows that are only to be added to a state."""
    most = max(0, room) // _KEPT_ROW_BYTES
    if count is not None:
        return count if count <= most else 0
    return most if estimate is None else min(most, 4 * estimate + 1024) if estimate <= 2 * most else 0


def table_capacity(expected: float, most: int) -> int:
    return max(1, min(most, math.ceil(planner.with_margin(expected))))
