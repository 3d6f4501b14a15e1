"""Many algorithms on the same replays, each sized as if it had a large share of the budget to itself.

An algorithm needs most of its memory between passes, when only one runs. So each has a claim, the most that it may ever
hold, and takes its turn only while the others leave room for all of that. The last to have had a turn can always go on,
as in the banker's algorithm, so none waits for ever. One that is still at work after a pass has a hard problem, which
memory makes easier, so its claim grows to all that is free.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from stream_mincut.passes.accumulator import Accumulator, Passes
from stream_mincut.passes.run import Run


@dataclass(eq=False)
class _Turn:
    run: Run
    algorithm: Passes[None]
    wanted: Sequence[Accumulator] = ()
    full: bool = True  # what it last asked for has been filled

    @property
    def nbytes(self) -> int:
        return sum(accumulator.nbytes for accumulator in self.wanted)


def in_turns(run: Run, algorithms: Iterable[Callable[[Run], Passes[None]]], claim: int) -> Passes[None]:
    """Start the algorithms in order, each on a fork of the run with a budget of `claim`."""
    queue, turns = iter(algorithms), list[_Turn]()

    def room(own: _Turn | None = None) -> int:
        """All that one could hold, beside what the others hold or have asked for."""
        held = 0 if own is None else own.run.ledger.held
        return held + run.ledger.free - sum(turn.nbytes for turn in turns if turn is not own)

    def advance(turn: _Turn) -> None:
        with run.ledger.hold(sum(other.nbytes for other in turns if other is not turn and other.full)):
            turn.wanted = ()
            try:
                turn.wanted, turn.full = next(turn.algorithm), False
            except StopIteration:
                turn.run.ledger.charge(-turn.run.ledger.held)  # what it kept is gone with it
                turns.remove(turn)

    while True:
        if ready := next((turn for turn in turns if turn.full and room(turn) >= turn.run.ledger.budget), None):
            ready.run.ledger.budget = room(ready)
            advance(ready)
        elif (not turns or room() >= claim) and (start := next(queue, None)):
            fork = run.fork(claim)
            turns.append(_Turn(fork, start(fork)))
            advance(turns[-1])
        elif hungry := [turn for turn in turns if not turn.full]:
            with run.ledger.hold(sum(turn.nbytes for turn in turns if turn.full)):
                yield [accumulator for turn in hungry for accumulator in turn.wanted]
            for turn in hungry:
                turn.full = True
        elif turns:  # one has overdrawn its claim
            advance(turns[-1])
        else:
            return
