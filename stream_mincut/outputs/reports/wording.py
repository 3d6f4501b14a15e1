"""Numbers and findings as short text, for pages, plots and the terminal alike."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

EDGES_SHOWN = 12  # the heaviest cut edges, of which a picture can show no more


def number(value: int | float | None) -> str:
    """In full, since two cuts may differ in the last digit."""
    if value is None:
        return "–"
    return f"{value:,}" if isinstance(value, int) else f"{value:,.15g}"


def short_number(value: float) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e15:
            return f"{value / size:.4g}{suffix}"
    return f"{value:,.4g}"


def duration(seconds: float) -> str:
    if 0 < seconds < 0.9995:
        return f"{1000 * seconds:.{int(seconds < 0.001)}f} ms"
    return f"{seconds:.3g} s" if seconds < 99.5 else f"{seconds:,.0f} s"


def count(amount: int, one: str, many: str | None = None) -> str:
    return f"{amount:,} {one if amount == 1 else many or one + 's'}"


def some_sizes(sizes: Sequence[int], most: int = 4) -> str:
    """The first few, and a count of the rest.

    >>> some_sizes([1200, 30]), some_sizes([9, 8, 7, 6, 5, 4])
    ('1,200 and 30', '9, 8, 7, 6 and 2 more')
    """
    *first, last = [f"{size:,}" for size in sizes[:most]] + [f"{len(sizes) - most:,} more"] * (len(sizes) > most)
    return f"{', '.join(first)} and {last}"


def moment(time: Any) -> str:
    if not isinstance(time, date):
        return str(time)
    return str(time).removesuffix("+00:00").removesuffix(" 00:00:00")


def time_of(result: Any) -> str:
    """The time of a timeline's result. A Unix time comes with its date."""
    utc = getattr(result, "utc", None)
    return moment(result.time) + (f" ({utc:%Y-%m-%d %H:%M:%S} UTC)" if utc else "")


def chance(probability: float) -> str:
    """Two digits, rounded up so that a bound stays one."""
    step = 10.0 ** (math.floor(math.log10(probability)) - 1)
    return f"{math.ceil(probability / step - 1e-9) * step:.2g}"


def confidence(result: Any) -> str:
    risk = result.failure_probability
    if result.exact and not risk:
        return "Exact and certain: the answer rests on no random step."
    if result.exact:
        return f"Exact: the cut is real, and the chance that a lighter one exists is at most {chance(risk)}."
    if result.lower_bound is None:
        return "Not exact: rounding may have decided which vertices count."
    claim = f"Approximate: the minimum lies between {number(result.lower_bound)} and {number(result.upper_bound)}"
    return claim + (f", except with a chance of at most {chance(risk)}." if risk else ".")
