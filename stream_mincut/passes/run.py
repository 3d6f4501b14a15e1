"""What the algorithms of one run share: the log, the ledger, the randomness and the failure budget."""

import os
from dataclasses import dataclass, field

import numpy as np

from sketches._hashing import derive_seed
from stream_mincut.errors import BudgetError
from stream_mincut.logs.model import Log
from stream_mincut.passes.ledger import Ledger

SUFFICIENT_BYTES = 4096  # a vertex: enough for any valid log
_DEFAULT_BYTES = 8192  # a vertex
_LEAST_DEFAULT = 64 << 20


def half_of_ram() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
    except (AttributeError, ValueError):  # no sysconf: assume a small machine
        return 4 << 30


def default_budget(vertices: int) -> int:
    return min(max(_LEAST_DEFAULT, _DEFAULT_BYTES * vertices), half_of_ram())


def too_small(budget: int, vertices: int, about: str = "", spelling_bytes: int = 0) -> BudgetError:
    """The error for a budget that cannot do the work. It names one that can."""
    needed = max(SUFFICIENT_BYTES * vertices + 4 * spelling_bytes, 2 * budget)
    unit, shift = ("MiB", 20) if needed >= 8 << 20 else ("KiB", 10)
    count = -(-needed >> shift)
    return BudgetError(
        f"a budget of {budget:,} bytes is too small for this log of {about}{vertices:,} vertices. "
        f"Pass --memory {count}{unit}, which is enough.",
        count << shift,
    )


class Chance:
    """A stream of independent seeds, and a budget for the probability that what they drive goes wrong."""

    def __init__(self, seed: int, failure_probability: float) -> None:
        self._seed, self._draws = seed, 0
        self.limit = self._left = failure_probability
        self.spent = 0.0

    def seed(self) -> int:
        self._draws += 1
        return derive_seed(self._seed, self._draws)

    def rng(self) -> "np.random.Generator":
        return np.random.default_rng(self.seed())

    def allot(self, share: float) -> float:
        """Set aside a share of the budget that is left, before the randomness that it covers is looked at."""
        risk = self._left * share
        self._left -= risk
        return risk

    def spend(self, risk: float) -> None:
        """Record that the answer rests on a step which fails with at most this allotted probability."""
        self.spent += risk


@dataclass
class Run:
    log: Log
    ledger: Ledger
    chance: Chance
    threads: int = 1
    budget_is_default: bool = False  # then the survey raises it as it learns the vertices
    live_pairs: int | None = None  # as the survey estimates them
    candidates: list[tuple[str, int]] = field(default_factory=list)  # the vertices left to separate, step by step

    def fork(self, budget: int) -> "Run":
        """A run for one of several independent questions that share passes."""
        return Run(self.log, self.ledger.share(budget), Chance(self.chance.seed(), self.chance.limit), self.threads)

    def fit_budget(self, vertices: int) -> None:
        if self.budget_is_default:
            self.ledger.budget = max(self.ledger.budget, default_budget(vertices) + self.log.nbytes)
