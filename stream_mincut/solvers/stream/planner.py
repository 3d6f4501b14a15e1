"""What the driver's steps cost in bytes, and which of them comes next.

These are pure functions of counts. A poor plan costs passes and never an answer.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

from sketches.core.cells import CELL_BYTES, keys_for
from sketches.core.edges import PAIR_BYTES
from stream_mincut.engine.accumulators.tallies import TABLE_PAIR_BYTES, pairs_in, table_bytes
from stream_mincut.solvers import memory
from stream_mincut.solvers.stream.estimates import KeyForecast, Outlook, PairCount, Profile
from stream_mincut.solvers.trees.range_counts import SampleGuide
from stream_mincut.solvers.trees.skeleton import CUT_EDGES

STREAM_BYTES = 32  # a vertex: the driver's labels, degrees and best side, and the next degrees
SHRINKING_BYTES = 64  # a vertex: labels and views, while several quotients are weighed
CHEAP_PAIRS = 1 << 20  # a quotient this small loads faster than anything that could shrink it
EVEN_SHARE = 0.9  # of the vertices: a merge that leaves fewer makes pairs of very different weights
LEAST_DIGITS = 2  # that a finer unit must gain to be worth a pass before the search
MOST_SAMPLES = 96  # in a row. Each halves a limit of 63 bits or 2^27 vertices, and a few may overflow by chance
_BAND_PAIRS = 16  # a vertex. The sample then has a mean degree of 32 to 64, where contraction starts to succeed at 30
_LEAST_BAND = 1 << 18  # pairs; a smaller table saves no time
# The rates at which bands end, as multiples of the rate that fits whatever the rows hold. The last serves a log with
# nine in ten insertions deleted. Each further one would double the rows that reach a table.
_LADDER = (1, 2, 4, 8, 20)
_BLIND_LADDER = tuple(4.0**-band for band in range(7, -1, -1))  # as rates, where the number of rows is unknown
_ROWS_WORTH_KEEPING = 40  # a vertex: beyond this, a sample and a second pass are faster than loading every row
_FOLDED_ROW_BYTES = 48  # a row with 64-bit keys, its folded copy, and the buckets that are being sorted
_ALWAYS_KEPT = 1 << 22  # rows: this many load in well under a second
_SPARSE_SHARE = 16  # a band for one row in this many gives an eighth or more of a sparse graph, which contracts well
_DENSE_KEYS = 8  # slots for each key, at which an array is as large as a hash table
_WINDOW_SHARE, _GROWTH_SHARE = 128, 1024  # of the budget: the most slots for the head's keys, and for later ones
_PACKING_BYTES = 96  # a vertex: the order, ranks and union-find of a packing
_TREES_SHARE = 8  # of the budget, which is kept for the trees that are drawn
_TALLIED_BYTES, _PACKED_BYTES = 56, 48  # for a pair of a sample: in its table and read out, and in a packing
_GUIDE_SHARE, _GUIDE_PAIRS = 5, 24  # of the budget, and a vertex: more pairs than these guide a search no better
_ENOUGH_CUT_EDGES = 100  # in a skeleton. With fewer, merging vertices first is the better use of a sample
_SEEN_SHARE = 0.4  # of the degrees' sum, of which the weight is half: a sample that shows less has missed heavy pairs
_EVEN_LOSS = 1.5  # times the cut edges that a sample at one rate may give up, as it saves a pass or two
_FLOW_BYTES = 42  # a pair: 24 of graph, and 16 of input or of flow, and under 2 for a narrowed graph
_SURE_SHARE = 0.85  # of the pairs that fit: nearer the limit, an estimate may be wrong, and a failed load is dear
_READING_SHARE = 8  # of the free bytes, which a first sample leaves for decoding and for the threads' copies
_UNDERCOUNT = 2.5  # the most by which a sample was seen to undercount the pairs of the vertices that stay single
_NEAR_GUESS, _UNDER_LIMIT = 3, 0.6  # a sighted cut is within about this factor of the truth, and must gain this much
_SKELETON_GAIN = 4  # a sample for trees that is not this much smaller than the graph gives way to all of it
_RETRY_GROWTH = 4  # of a table for the whole graph, after one has overflowed
_LEAST_SLICE = 32  # pairs; with less room a slice is nearly all margin
_SPARE_PAIRS = 1 << 10  # cost nothing, and cover an estimate that rests on a handful of pairs
_MOST_SLICES = 6  # about the passes that a sample by weight and its trees would take
_COMPONENT_PAIRS = 16  # a vertex: each sample then divides the pairs between components by this much
_READING_BYTES = 4 * PAIR_BYTES  # for each pair of the band that is read out: its copies, and the consumer's
_BANDS = 8  # tables a pass: threads seldom wait for the same one, and only one is read out at a time
_LEAST_SLICE_BAND = 1 << 11  # pairs; in a smaller table the margin for chance wastes much room


def key_window(head: KeyForecast, budget: int) -> range:
    """The keys that get a place in an array: those of the head and room to grow, if they are dense."""
    width = head.span.stop - head.span.start
    if not 0 < width <= min(_DENSE_KEYS * head.expected + 1024, budget // _WINDOW_SHARE):
        return range(0)
    start = max(-(2**63), head.span.start - width // 16 - 2)
    return range(start, min(2**63 - 1, head.span.stop + max(width // 16 + 2, min(4 * width, budget // _GROWTH_SHARE))))


def sample_room(free: int) -> int:
    return free * (_READING_SHARE - 1) // _READING_SHARE


def most_that_fit(cost: Callable[[int], int], room: int) -> int:
    """The largest count whose cost is within `room`, or 0."""
    return max(0, bisect_right(range(max(0, room) + 1), room, key=cost) - 1)


def load_bytes(n: int, pairs: int) -> int:
    return PAIR_BYTES * pairs + memory.solver_bytes(n, pairs)


def loadable_pairs(n: int, room: int) -> int:
    """The most pairs on n vertices that can be tallied and solved."""
    return most_that_fit(lambda pairs: max(load_bytes(n, pairs), table_bytes(pairs) + PAIR_BYTES * pairs), room)


def rows_to_keep(
    count: int | None, estimate: int | None, vertices: int, room: int, at_any_cost: bool, will_grow: bool = False
) -> int:
    """How many rows the survey keeps as they are, in the hope that they are all. The log may know its `count`.

    If the budget `will_grow` with the vertices, `room` only has to hold the rows while they are folded.
    """
    most = most_that_fit(lambda rows: load_bytes(vertices, rows), room)
    most = max(most, min(room // _FOLDED_ROW_BYTES, _ROWS_WORTH_KEEPING * vertices)) if will_grow else most
    if not at_any_cost:
        most = min(most, max(_ALWAYS_KEPT, _ROWS_WORTH_KEEPING * vertices))
    if count is not None:
        return count if count <= most else 0
    return most if estimate is None or estimate <= 2 * most else 0


class Bands(NamedTuple):
    capacity: int  # pairs, in each
    rates: tuple[float, ...]  # at which they start and end


def band_capacity(room: int, bands: int, reading_bytes: int = _READING_BYTES) -> int:
    """The pairs in each of some tables, if reading one out takes this many bytes a pair."""
    return keys_for(max(0, room) * TABLE_PAIR_BYTES // (TABLE_PAIR_BYTES * bands + reading_bytes) // CELL_BYTES)


def plan_bands(vertices: int, rows: int | None, room: int) -> Bands:
    """Bands of rising rates. The lowest hold their pairs for certain, and the higher ones if many rows cancel."""

    def capacity_of(bands: int) -> int:  # reading out needs room for two more bands' worth of pairs
        return max(1, band_capacity(room, bands, 2 * PAIR_BYTES))

    wanted = max(_LEAST_BAND, _BAND_PAIRS * vertices)
    if rows is None:
        return Bands(min(2 * wanted, capacity_of(len(_BLIND_LADDER))), (0, *_BLIND_LADDER))
    if rows <= min(capacity_of(1), 2 * wanted):
        return Bands(rows, (0, 1))
    if rows > _ALWAYS_KEPT:
        wanted = min(wanted, rows // _SPARSE_SHARE)
    capacity = min(wanted, capacity_of(len(_LADDER)))
    rates = [min(1.0, step * capacity / rows) for step in _LADDER]
    if vertices * (vertices - 1) // 2 <= capacity or rows <= _ALWAYS_KEPT:
        rates[-1] = 1.0  # the whole graph may well fit, and then one pass is enough
    return Bands(capacity, tuple(sorted({0.0, *rates})))


def whole_capacities(n: int, view_bytes: int, count: PairCount, room: int) -> list[int]:
    """The tables in which to try for all of a graph's pairs, each larger than the last. Empty if they cannot fit."""
    most = loadable_pairs(n, room - view_bytes - (STREAM_BYTES + SHRINKING_BYTES) * n)
    first = count.high + _SPARE_PAIRS
    return (
        sorted({min(most, first), min(most, _RETRY_GROWTH * first)}) if max(1, count.low) <= _SURE_SHARE * most else []
    )


def thinned_size(n: int, pairs: int, room: int) -> int:
    """The pairs of a sample that its certificate has room for. Fewer than all are a copy, which takes room too."""

    def certificate_bytes(count: int) -> int:
        return PAIR_BYTES // 2 * count + memory.merging_bytes(n, count)

    if pairs <= most_that_fit(certificate_bytes, room):
        return pairs
    return most_that_fit(lambda count: PAIR_BYTES * count + certificate_bytes(count), room)


def quotient_capacity(n: int, pairs: int, rows: int, room: int) -> int:
    """The vertices that stay single are those that the sample short-changed, so it undercounts their pairs."""
    return min(loadable_pairs(n, room), rows, int(_UNDERCOUNT * pairs))


def is_worth_a_pass(sighted: float, guess: int, limit: int) -> bool:
    """Whether a cut that the sample puts at `sighted` is near the guess, and well under the limit."""
    return sighted <= min(_NEAR_GUESS * guess, _UNDER_LIMIT * limit)


def lower_guess(sighted: float, guess: int) -> int:
    """A guess that merges more, and still leaves a factor of two above the cut that was sighted."""
    return max(guess // 2, int(2 * sighted)) if sighted < guess / 2 else guess


def is_outdated(before: tuple[int, int], now: tuple[int, int]) -> bool:
    """Whether a sample has halved the limit or the vertices. A better one is then cheaper than searching its trees."""
    return any(2 * after < earlier for earlier, after in zip(before, now, strict=True))


def sample_size(vertices: int, free: int, budget: int) -> int:
    """The most pairs that can be tallied, and then packed beside the trees that are drawn."""
    room = free - _PACKING_BYTES * vertices
    return pairs_in(max(0, min(room, (room - budget // _TREES_SHARE) * _TALLIED_BYTES // _PACKED_BYTES)))


def skeleton_fits(profile: Profile, limit: int, size: float) -> bool:
    return profile.size_at(limit / _ENOUGH_CUT_EDGES) <= size


def guide_size(n: int, budget: int) -> int:
    return min(SampleGuide.pairs_in(n, budget // _GUIDE_SHARE), _GUIDE_PAIRS * n)


class Tuning(NamedTuple):
    fill: float  # of a sample by weight's table; the rest is for the pairs that pass its sieve by chance
    most_steepening: float  # of θ, for a skeleton with few edges in a cut


TUNING = Tuning(0.68, 2.0)  # measured on nearly regular graphs with weights of all scales, at 4 KiB a vertex
FORMAT_1_TUNING = Tuning(0.6, 1.0)  # under which checkpoints of format 1 were saved


class SamplePlan(NamedTuple):
    size: int  # pairs
    unit: float | None = (
        None  # the weight that a sampled edge stands for; None if it is not for packing, or is every pair
    )
    by_weight: bool = False
    steepening: float = 1.0


def plan_sample(
    n: int, outlook: Outlook, size: int, limit: int, volume: float | None, trees_only: bool, tuning: Tuning = TUNING
) -> SamplePlan | None:
    """The sample that gives a cut of the limit's weight the most edges. None if `size` pairs are too few for any.

    `volume` is the sum of the degrees, unless the weights are known to be uneven.
    """
    profile, pairs, finest = outlook.profile, outlook.pairs, max(1, limit) / CUT_EDGES
    if size < min(2 * n, pairs):
        return None
    skeleton_is_no_smaller = pairs <= _SKELETON_GAIN * profile.size_at(finest) or pairs < CHEAP_PAIRS
    if pairs <= size and (skeleton_is_no_smaller or not trees_only):
        return SamplePlan(pairs)
    unit = profile.unit_for(tuning.fill * size, finest)
    even_unit = max(finest, profile.usual_weight * pairs / size)
    sample_saw_the_weight = volume is not None and profile.total > _SEEN_SHARE * volume
    if not len(profile.counts) and not outlook.residue:  # with nothing known of the weights, this one only finds out
        return SamplePlan(size)
    if sample_saw_the_weight and even_unit <= _EVEN_LOSS * unit:
        plan = SamplePlan(min(size, math.ceil(pairs * profile.usual_weight / even_unit)), even_unit)
    else:
        plan = SamplePlan(size, unit, by_weight=True)
    # A skeleton's evidence grows with θ times its cut edges, and θ is tuned for CUT_EDGES of them.
    return plan._replace(steepening=min(tuning.most_steepening, math.sqrt((plan.unit or 0) / finest)))


def flow_pairs(n: int, room: int) -> int:
    """The most pairs that flows alone can solve."""
    return max(0, room - memory.solver_bytes(n, 0)) // _FLOW_BYTES


def can_collect(n: int, outlook: Outlook, room: int) -> bool:
    """Whether the pairs cannot be loaded at once, but fit the flows and take few passes to collect."""
    live = outlook.pairs - outlook.residue
    if outlook.pairs <= loadable_pairs(n, room) or live > flow_pairs(n, room):
        return False
    return slices_for(outlook.pairs, room - PAIR_BYTES * live) <= _MOST_SLICES


def component_sample_size(n: int, vertices: int, free: int) -> int:
    return max(1, min(pairs_in(max(0, free - STREAM_BYTES * vertices)), max(CHEAP_PAIRS, _COMPONENT_PAIRS * n)))


def slices_for(pairs: int, room: int) -> int:
    """About how many passes it takes to go through this many pairs."""
    return math.ceil(pairs / max(1, _BANDS * band_capacity(room, _BANDS)))


def with_margin(count: float) -> float:
    """A count that chance passes less than once in 10^4 times, if it is expected to be this."""
    return count + 4 * math.sqrt(count) + 4


def plan_slice(done: float, expected: float, room: int, hopeful: bool) -> Bands | None:
    """The next share of the hash range, which holds about `expected` pairs in all. None if there is too little room."""
    left = expected * (1 - done)
    bands = max(1, min(_BANDS, int(min(left, band_capacity(room, 1))) // _LEAST_SLICE_BAND))
    most = band_capacity(room, bands)
    if most < _LEAST_SLICE:
        return None
    fitting = bands * (most - 3 * math.sqrt(most))
    end = 1.0 if hopeful or left <= fitting else min(1.0, done + fitting / expected)
    rates = [done + (end - done) * band / bands for band in range(bands)]
    return Bands(min(most, math.ceil(with_margin(left / bands))), (*rates, end))


def slice_reading_bytes(capacity: int) -> int:
    return _READING_BYTES * capacity
