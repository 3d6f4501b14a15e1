"""Runs cases, prints each fault, and ends with the verdicts and the distribution of passes."""

import argparse
import json
import logging
import signal
import sys
import traceback
from collections import Counter
from dataclasses import asdict

from benchmarks import soak
from benchmarks.soak.cases import Case, Outcome
from benchmarks.soak.piece_cases import PieceCase

_MOST_SECONDS = 60  # of processor time, for a case
_WAITING = 20  # times as long on the clock, which catches a deadlock and spares a busy machine


class Stuck(BaseException):
    """It passes through the product's own handlers."""


def _give_up(*_: object) -> None:
    raise Stuck


def outcome_of(case: Case, large: bool) -> Outcome:
    seconds = _MOST_SECONDS * (5 if large else 1)
    signal.signal(signal.SIGPROF, _give_up)
    signal.signal(signal.SIGALRM, _give_up)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.alarm(_WAITING * seconds)
    try:
        return case.run()
    except (Exception, Stuck):
        return Outcome(case.seed, case.is_, "FAULT", finding=traceback.format_exc(limit=-3))
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.alarm(0)


def main() -> int:
    parser = argparse.ArgumentParser(description=soak.__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--large", action="store_true", help="graphs of 1,000 to 3,000 vertices")
    parser.add_argument(
        "--pieces", action="store_true", help="ask per-cluster, split and hierarchy; large is 400 to 700"
    )
    parser.add_argument("--jsonl", type=argparse.FileType("a"), help="add a line to this file for each case")
    arguments = parser.parse_args()
    logging.getLogger("stream_mincut").setLevel(logging.ERROR)
    verdicts, passes = Counter[str](), Counter[int]()
    for seed in range(arguments.first, arguments.first + arguments.count):
        outcome = outcome_of((PieceCase if arguments.pieces else Case)(seed, arguments.large), arguments.large)
        verdicts[outcome.verdict] += 1
        passes[outcome.passes] += 1
        if outcome.verdict == "FAULT":
            print(f"seed {seed}: {outcome.finding}\n  {list(outcome.case.values())}\n  {outcome.steps}", flush=True)
        if arguments.jsonl:
            print(json.dumps(asdict(outcome)), file=arguments.jsonl, flush=True)
    print(f"verdicts: {dict(verdicts)}\npasses: {dict(sorted(passes.items()))}")
    return int("FAULT" in verdicts)


sys.exit(main())
