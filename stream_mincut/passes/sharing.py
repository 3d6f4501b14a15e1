"""Many algorithms on the same replays."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from stream_mincut.passes.accumulator import Accumulator, Passes, Result
from stream_mincut.passes.ledger import Lease, Ledger


def together(algorithms: Iterable[Passes[Result]], ledger: Ledger, width: int | None = None) -> Passes[list[Result]]:
    """Run algorithms side by side, at most `width` at once, and return their results in order.

    A pass serves the earliest algorithms whose accumulators fit in the ledger, and the rest wait for the next.
    An error in a pass ends them all.
    """
    queue = enumerate(algorithms)
    results: dict[int, Any] = {}
    waiting: dict[int, tuple[Passes[Result], Sequence[Accumulator]]] = {}

    def advance(index: int, algorithm: Passes[Result]) -> None:
        waiting.pop(index, None)
        try:
            waiting[index] = algorithm, next(algorithm)
        except StopIteration as stop:
            results[index] = stop.value

    def size(index: int) -> int:
        return sum(accumulator.nbytes for accumulator in waiting[index][1])

    while True:
        while (width is None or len(waiting) < width) and (entries := list(islice(queue, 1))):
            advance(*entries[0])
        if not waiting:
            return [results[index] for index in sorted(results)]
        room, served = ledger.free, list[int]()
        for index in sorted(waiting):
            if size(index) <= room or not served:
                room -= size(index)
                served.append(index)
        yield [accumulator for index in served for accumulator in waiting[index][1]]
        full: list[Lease] = [ledger.hold(size(index)) for index in served]
        for index, lease in zip(served, full, strict=True):
            lease.release()
            advance(index, waiting[index][0])


def without_passes(algorithm: Passes[Result]) -> Result:
    """The result of an algorithm whose oracle answers at once."""
    try:
        next(algorithm)
    except StopIteration as stop:
        return stop.value
    raise RuntimeError("an algorithm with no log asked for a pass")
