"""The weight that the minimum cut of a well-connected piece is above."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.errors import InputError
from stream_mincut.logs import Log
from stream_mincut.logs.columns import shown
from stream_mincut.logs.values.units import parse_weight

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_OF_SIZE = re.compile(
    rf"(?:(?P<factor>{_NUMBER}) ?\*? ?)?"
    rf"(?:(?:log_?(?P<base>{_NUMBER})|(?P<name>sqrt|ln))(?:\(n\))?|n(?:\^|\*\*)(?P<power>{_NUMBER}))"
)
_NUDGE = 1 + 2.0**-49  # a few roundings, so that 0.29·√10000 is 29 and not just under
_MOST_UNITS = 2**63 - 1024  # the last float that is an int64


class Threshold(NamedTuple):
    """`factor`, or that times the logarithm of n to a `base`, or times n to a `power`."""

    spelled: str
    factor: Fraction
    base: float = 0.0
    power: float = 0.0

    @classmethod
    def parse(cls, threshold: Any) -> "Threshold":
        """Raises InputError.

        >>> Threshold.parse("0.2n^0.5").at(np.array([100, 400])).tolist()
        [2.0, 4.0]
        """
        spelled = str(threshold).strip()
        try:
            if (found := _OF_SIZE.fullmatch(spelled.lower())) is None:
                return cls(spelled, parse_weight(threshold, "--threshold"))
            base = math.e if found["name"] == "ln" else float(found["base"] or 0)
            power = 0.5 if found["name"] == "sqrt" else float(found["power"] or 0)
            if 1 < base < math.inf or 0 < power <= 2:
                return cls(spelled, parse_weight(found["factor"] or 1, "--threshold"), base, power)
        except InputError:
            pass
        raise InputError(
            f"--threshold {shown(spelled)} is not a threshold. Give a number of at least 0, or log10, log2 or sqrt of "
            "a piece's vertices, with a factor if you like, as in 0.2sqrt."
        )

    @property
    def grows(self) -> bool:
        return bool(self.factor and (self.base or self.power))

    def at(self, sizes: Array, places: int = 0) -> Array:
        """As floats, in units of 10^-places."""
        factor, sizes = float(min(self.factor * Fraction(10) ** places, Fraction(10**280))), np.maximum(sizes, 1.0)
        return factor * (np.log(sizes) / math.log(self.base) if self.base else sizes**self.power)

    def least(self, log: Log, most: int, finer: int = 0) -> Array:
        """For each size up to `most`, the fewest units that are above it. Any that stand for `inf` are."""
        ceiling = min(log.infinite * 10**finer // 2 if log.infinite else _MOST_UNITS, _MOST_UNITS)
        if not self.grows:
            units = math.floor(self.factor * Fraction(10) ** (log.places + finer))
            return np.full(most + 1, min(units, ceiling) + 1)
        return np.minimum(self.at(np.arange(most + 1), log.places + finer) * _NUDGE, ceiling).astype(np.int64) + 1

    def failed_by(self, cuts: Sequence[Any]) -> list[Any]:
        """Of clusters with their `vertices` and the `value` of their cut, those that are not well connected."""
        bars = (self.at(np.array([one.vertices for one in cuts])) * _NUDGE).tolist()
        whole = None if self.grows else math.floor(self.factor)
        return [
            one
            for one, bar in zip(cuts, bars, strict=True)
            if one.value is not None and one.value <= (whole if whole and isinstance(one.value, int) else bar)
        ]
