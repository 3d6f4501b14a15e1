"""What a plot shows, apart from how it is drawn."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from stream_mincut.outputs.reports.wording import short_number


class Series(NamedTuple):
    name: str
    points: Sequence[tuple[float, float | None]]  # None leaves a gap
    guide: bool = False  # a dashed line to read the others against
    dots: bool = False  # with no line between them


@dataclass(frozen=True)
class Axis:
    title: str
    label: Callable[[float], str] = short_number
    log: bool = False
    whole: bool = False  # ticks fall on integers
    binary: bool = False  # ticks fall on powers of two, as sizes in bytes do
    ticks: Sequence[float] | None = None

    def scale(self, values: Sequence[float], from_zero: bool) -> "Scale":
        low, high = (min(values), max(values)) if values else (1, 1)
        if self.ticks is not None:
            return Scale(low, high, list(self.ticks), self.log)
        base = 2 if self.binary else 10
        ticks = _powers(low, high, base) if self.log else self._steps(0 if from_zero else low, high)
        if from_zero:
            return Scale(ticks[0], ticks[-1], ticks, self.log)
        return Scale(low, high, [tick for tick in ticks if low <= tick <= high] or sorted({low, high}), self.log)

    def _steps(self, low: float, high: float) -> list[float]:
        rough = (high - low or 1) / 4
        if self.binary:
            step = 2.0 ** math.ceil(math.log2(rough))
        else:
            power = 10.0 ** math.floor(math.log10(rough))
            step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * 0.8)
        step = max(step, 1) if self.whole or self.binary else step
        first = math.floor(low / step)
        return [index * step for index in range(first, max(first + 1, math.ceil(high / step)) + 1)]


def _powers(low: float, high: float, base: int) -> list[float]:
    """At most six, which span the range."""
    first, last = math.floor(math.log(low, base) + 1e-9), math.ceil(math.log(high, base) - 1e-9)
    stride = max(1, math.ceil((last - first) / 5))
    return [float(base) ** power for power in range(first, max(last, first + 1) + stride, stride)]


class Scale(NamedTuple):
    low: float
    high: float
    ticks: list[float]
    log: bool

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        low, high, value = map(math.log if self.log else float, (self.low, self.high, value))
        return (value - low) / (high - low) if high > low else 0.5


class Plot(NamedTuple):
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]

    def scales(self) -> tuple[Scale, Scale]:
        points = [point for one in self.series for point in one.points]
        heights = [y for _, y in points if y is not None]
        return self.x.scale([x for x, _ in points], from_zero=False), self.y.scale(heights, from_zero=True)
