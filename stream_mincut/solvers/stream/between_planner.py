"""The sizes of a search between two terminals, and when it gives up. Pure functions, as in `planner`."""

from sketches.core.edges import PAIR_BYTES
from stream_mincut.engine.accumulators.tallies import pairs_in
from stream_mincut.solvers import memory
from stream_mincut.solvers.stream import planner

MOST_SAMPLES = 12  # with the survey's
MOST_IDLE_SAMPLES = 2  # in a row: one as planned, and one by weight that is as large as fits
LOADED_PAIR_BYTES = 80  # with which any graph is loaded, as docs/guarantees.md says
_FIRST_PAIRS = 40  # a vertex, in the first sample after the survey's. Nearly all vertices merge at a degree of 80
_LOADING_GAIN = 3  # times the pairs of that sample, which takes a flow, a merging and a pass more
_GAIN = 0.8  # of the vertices: a sample that leaves more of them has not gained
_GUESS_MARGIN = 1.25  # times the weight that a sample puts on its own minimum cut, which is low rather than high
_SEEN_SHARE = 0.25  # of the degrees' sum, of which the weight is half
_CROSSING_SHARE = 4  # of the pairs that fit, at most, for those across one proposed cut
_CROSSING_MARGIN = 2  # since a sample's minimum cut is one of which it has few pairs


def certified_pairs(n: int, room: int) -> int:
    """The most pairs that can be held, beside a flow in them and the merging that follows it."""
    return planner.most_that_fit(lambda pairs: PAIR_BYTES * pairs + memory.merging_bytes(n, pairs), room)


def sample_size(n: int, turn: int, certified: int, room: int) -> int:
    """The first sample is no larger than most graphs need, and the later ones are as large as fits."""
    most = max(0, min(certified, pairs_in(max(0, room))))
    return min(most, max(planner.CHEAP_PAIRS, _FIRST_PAIRS * n)) if turn == 1 else most


def crossing_capacity(n: int, crossing: float, size: int) -> int:
    """The table for about so many pairs across a cut, or 0 if they would take too much of the sample's room."""
    most = size // _CROSSING_SHARE
    return min(most, int(_CROSSING_MARGIN * crossing) + 2 * n) if crossing < most else 0


def is_worth_loading(n: int, pairs: int) -> bool:
    """After the survey: whether so many pairs load faster than another sample would shrink them."""
    return pairs <= _LOADING_GAIN * max(planner.CHEAP_PAIRS, _FIRST_PAIRS * n)


def saw_the_weight(weight: float, volume: float) -> bool:
    """Whether a sample that stands for this weight has the heavy pairs of a graph with that sum of degrees."""
    return weight > _SEEN_SHARE * volume


def guessed_limit(limit: int, lower: int, sighted: float, merging: int) -> int:
    """A lower limit that is worth a pass, or else `limit`.

    The sample proves `lower`, puts `sighted` on its own minimum cut, and would merge most vertices under `merging`.
    """
    if _GUESS_MARGIN * sighted < merging < limit:
        return merging
    above = int(2 * sighted - lower)  # the cut is unlikely to be further above the estimate than it can be below
    return above if 0 < 2 * (above - lower) < limit - lower else limit


def has_gained(before: tuple[int, int], now: tuple[int, int]) -> bool:
    """Of the vertices and the width of the bounds on the cut: whether the first fell, or the second halved."""
    return now[0] < _GAIN * before[0] or 2 * now[1] < before[1]
