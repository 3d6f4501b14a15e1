"""Between the user's weights and the whole units in which a log counts them."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from sketches._jit import Array
from stream_mincut.errors import InputError
from stream_mincut.logs import Log

_PROBE = 9  # a power of ten of units that `Log.weight` turns into a number without a remark on rounding
_FAR = 400  # a decimal exponent beyond any float's


def places_of(log: Log) -> int | None:
    """A unit weighs 10^-places. None if the weights are integers."""
    weight = log.weight(10**_PROBE)
    return None if isinstance(weight, int) else _PROBE - round(math.log10(weight))


def as_weights(log: Log, units: Array) -> Array:
    """`Log.weight` for an array."""
    places = places_of(log)
    if places is None:
        return units
    if 0 <= places <= 22 and np.abs(units).max(initial=0) <= 2**53:  # both are floats, so the quotient is the nearest
        return units / float(10**places)
    unit = Fraction(10) ** -places
    return np.array([count * unit.numerator / unit.denominator for count in units.tolist()], np.float64)


def parse_weight(weight: Any, flag: str) -> Fraction:
    """A number or its text. A float stands for its shortest spelling, as it does in a log."""
    try:
        number = Decimal(weight.numerator) / weight.denominator if type(weight) is Fraction else Decimal(str(weight))
    except ArithmeticError:
        number = Decimal("NaN")
    if not number.is_finite() or number < 0:
        raise InputError(f"{flag} {weight} is not a weight. Give a number of at least 0, such as 5 or 0.25.")
    if number and abs(number.adjusted()) > _FAR:
        return Fraction(10) ** (_FAR if number > 1 else -_FAR)
    return Fraction(number)


def units_from(log: Log, weight: Fraction) -> int:
    """The fewest units that count as at least this positive weight, allowing for rounding residue."""
    units = math.ceil(weight * Fraction(10) ** (places_of(log) or 0))
    return min(max(units - log.noise, log.noise + 1), 2**63 - 1)
