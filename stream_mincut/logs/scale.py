"""The choice of a weight unit, 10^-places, and of what counts as rounding residue."""

import math
from fractions import Fraction

from stream_mincut.logs.notes import ReplayNotes, Seen

LIMIT = 2**63
MAGNITUDE_UNIT = 2**1074  # every float is a whole number of these parts of 1
PIPE_ROWS = 2**30  # what a source of unknown length is given room for, if it cannot be read again
LIKELY_ROWS = 2**24  # and if it can
_ROOM = 2**61  # for rounded weights: leaves the sums a margin, and costs less than one digit


def volume(notes: ReplayNotes) -> int:
    return notes.volume // 2 if notes.reading.mirrored else notes.volume


def overflowed(notes: ReplayNotes) -> bool:
    return bool(notes.seen & Seen.WEIGHT_OVERFLOW) or volume(notes) >= LIMIT


def best_places(notes: ReplayNotes, growth: float = 1.0, spare: bool = False) -> int:
    """The places that keep every weight exact if they fit, and otherwise as many as fit.

    `growth` is how many times more rows there may be than the notes saw. `spare` takes all that fit in any case.
    """
    if not notes.seen & Seen.FRACTIONAL_WEIGHT:
        return 0
    facts = notes.weights
    # Integer columns that were read with a unit of 1 left no facts, only their volume.
    total = Fraction(notes.magnitude, MAGNITUDE_UNIT)
    if notes.reading.places == 0 and not notes.seen & Seen.WEIGHT_OVERFLOW:
        total = max(total, Fraction(notes.volume - int(facts.rounded)))
    if not total:
        return 0
    digits = math.log10(total.numerator) - math.log10(total.denominator)
    fitting = math.floor(math.log10(_ROOM / growth) - digits)
    if facts.error:
        return fitting
    exact = int(max(facts.places, 0))
    if digits + exact < math.log10(LIMIT / growth) - 1e-6:
        return max(exact, fitting) if spare else exact
    return fitting


def is_good_enough(notes: ReplayNotes) -> bool:
    """Whether another replay with the best unit would gain too little."""
    if overflowed(notes):
        return False
    facts, places, best = notes.weights, notes.reading.places, best_places(notes)
    if not facts.rounded:
        return True
    if not facts.error and best >= facts.places:
        return False  # the best unit is exact
    return places >= best - 2 or in_units(facts.least, places) >= 1e12


def in_units(size: float, places: int) -> float:
    return size * 10.0 ** (places // 2) * 10.0 ** (places - places // 2)  # 10^places alone may overflow


def row_error(notes: ReplayNotes) -> float:
    """The most, in units, by which one row can differ from the number that its writer meant."""
    return 0.5 + in_units(notes.weights.error, notes.reading.places) if notes.weights.rounded else 0.0


def noise(notes: ReplayNotes) -> int:
    """The greatest net weight that is taken for residue.

    Residue is at most the error of all rounded rows together. That bound is far too wide on a long log, where it
    would swallow real edges, so it is cut to a thousandth of the lightest row, or to the error of 16 rows if that
    is more. It never reaches half of the lightest row.
    """
    if not notes.weights.rounded:
        return 0
    error, least = row_error(notes), in_units(notes.weights.least, notes.reading.places)
    return int(min(notes.weights.rounded * error, max(16 * error, least / 1024), least / 2))
