"""How many trees to draw from a packing, and what the draws so far prove.

Fix a minimum cut. A draw *misses* if the cut crosses each tree that is searched in full three times or more, and each
that is only glanced at twice or more. Each draw earns a factor such that the factor times the indicator of a miss has
expectation at most 1, whatever came before. By Ville's inequality, the chance that all draws miss while their product
reaches 1 / risk is at most the risk. docs/guarantees.md has the derivation.
"""

import math
from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.run import Chance

_HEDGE = 0.1  # the factor that a useless skeleton still earns; a good one gives up this share of its own
_ROUNDING = 1 + 1e-9  # covers the floating-point error in a packing's congestion


class Odds(NamedTuple):
    """A packing of `packed` trees, as far as the bound needs it."""

    packed: int
    congestion: float
    theta: float
    certain: bool

    def log_factors(self, limit: int, most: int) -> Array:
        """The logarithm of what 0, 1, ..., `most` trees earn, drawn without replacement, if λ ≤ `limit`."""
        count = self.packed
        if not math.isfinite(self.congestion):
            return np.full(most + 1, math.log(_HEDGE) if math.isfinite(self.theta) else 0.0)
        allowance = self._allowance(count + 2 * np.arange(count + 1), limit)  # a bad tree crosses the cut twice more
        bad, drawn = np.arange(len(allowance)), np.arange(most)[:, None]
        with np.errstate(divide="ignore"):
            miss = np.log(np.maximum(bad - drawn, 0) / (count - drawn)).cumsum(axis=0)
        return (allowance - np.vstack([np.zeros(len(bad)), miss])).min(axis=1, initial=math.inf)

    def log_factor(self, limit: int, full: int, glances: int) -> float:
        """The same for one draw, of trees that are searched in `full` and of others that are only glanced at."""
        if not (glances and math.isfinite(self.congestion)):
            return float(self.log_factors(limit, full)[full])
        count, drawn = self.packed, full + glances
        # A miss needs `bad` ≥ `full` trees that cross thrice, among `twice` ≥ `drawn` that cross twice or more. Its
        # logarithm is concave in each, so the likeliest miss at each sum takes the largest steps first.
        steps = np.concatenate([full / np.arange(1, count - full + 1), glances / np.arange(1, count - drawn + 1)])
        total = full + drawn + np.arange(len(steps) + 1)
        bad = full + np.append(0, np.cumsum(np.argsort(-steps, kind="stable") < count - full))
        bad = np.minimum(bad, total // 2)
        ways = np.append(0, np.cumsum(np.log(np.arange(1, count + 1))))  # the logarithms of the factorials
        miss = ways[bad] - ways[bad - full] + ways[total - bad - full] - ways[total - bad - drawn]
        allowance = self._allowance(count + total, limit)
        return float((allowance - miss[: len(allowance)]).min(initial=math.inf) + ways[count] - ways[count - drawn])

    def _allowance(self, crossings: Array, limit: int) -> Array:
        """The logarithm of the evidence against each of these rising counts, as far as a cut can have them."""
        capacity, sampled = crossings / (self.congestion * _ROUNDING), math.isfinite(self.theta)
        if self.certain or not sampled:
            capacity = capacity[capacity <= limit]
        if not sampled:
            return np.zeros(len(capacity))
        return np.logaddexp(math.log1p(-_HEDGE) + self.theta * (capacity - limit), math.log(_HEDGE))


class Evidence:
    """The draws of one run."""

    def __init__(self, chance: Chance) -> None:
        self._chance, self._reserve = chance, chance.allot(1 / 2)
        self._risks: list[float] = []
        self.restart()

    def restart(self) -> None:
        """Forget the draws so far, at the price of a new share of the allowed risk."""
        self._risks.append(0.75 * self._reserve / 4 ** len(self._risks))
        self._draws: list[tuple[Odds, int, int]] = []

    def record(self, odds: Odds, full: int, glances: int) -> None:
        self._draws.append((odds, full, glances))

    def earned(self, limit: int) -> float:
        return sum(odds.log_factor(limit, full, glances) for odds, full, glances in self._draws)

    def lacking(self, limit: int) -> float:
        """The logarithm of the factor that is still to be earned."""
        return -math.log(self._risks[-1]) - self.earned(limit)

    def settle(self, limit: int) -> None:
        """Charge the run, unless the draws cannot all have missed."""
        if math.isfinite(self.earned(limit)):
            self._chance.spend(sum(self._risks))
