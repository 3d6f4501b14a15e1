"""A session whose refusals name the flags behind them. The solvers that raise those know nothing of flags.

A refusal is known by its wording, which is all that is left of one that comes from another process.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from stream_mincut.api.one_pass_budget import Loading, OnePassBudget
from stream_mincut.api.options import Options
from stream_mincut.api.session import Session, open_session
from stream_mincut.engine.run import Run, half_of_ram
from stream_mincut.errors import BudgetError, InputError
from stream_mincut.logs import Log
from stream_mincut.notices import notice
from stream_mincut.sizes import memory_flag

_NEGATIVE = "more of it is deleted than inserted."
_NO_ROWS = re.compile(r" has no rows(?: in this time span)?(?=[.,] )")
_TOO_FEW = re.compile(
    r"A cut needs at least two vertices\.|has no vertex left after |is not in the rows read from |"
    r"none of its ids is a vertex of the graph|so the other side is empty|(?:at|lost) the terminal "
)
_NO_FILES = re.compile(r"holds no data files|no file matches this|so the log has no rows| has no rows yet\.")
_NO_TIME = "no column is known to hold the time"
_ANOTHER_PASS = "This needs another pass, and "
_PLAIN_TIME = re.compile(r"-?\d[\d.]*|\d{4}-\d\d-\d\d(?:T\d\d:[\d:.+-]*[\dZ])?")
_SAVE_IT = "Save it with `stream-mincut convert - --out log.parquet` and solve that"
_OR_SKETCH = ", or take an approximate answer in one pass with --method sketch"


@contextmanager
def asking(
    source: Any, question: dict[str, dict[str, Any]], options: Options, loading: Loading | None = None, **needs: bool
) -> Iterator[Session]:
    """`open_session`, where `question` maps a command to its own flags, which a checkpoint compares by name.

    `loading` is given where a log that fits the budget is answered in one pass.
    """
    with naming_span(options), open_session(source, question, options, **needs) as session:
        if loading is None or session.run.log.replayable:
            yield session
        else:
            is_narrowed = any({"--between", "--balanced"} & own.keys() for own in question.values())
            narrower = is_narrowed or loading == "pieces" or "all-cuts" in question
            with _naming_budget(session.run, loading, f"{_SAVE_IT}{_OR_SKETCH * (not narrower)}."):
                yield session


@contextmanager
def naming_span(options: Options) -> Iterator[None]:
    """Name --since and --until in the refusals that they may have caused."""
    flags = _span_flags(options)
    try:
        yield
    except InputError as error:
        if flags and error.args:
            error.args = (_with_span(str(error), flags, at_one_time=options.get("end") is not None),)
        raise


def has_no_cut_yet(error: InputError) -> bool:
    """Whether the log is valid as far as it goes, and more rows could give it a cut."""
    return any(pattern.search(str(error)) for pattern in (_TOO_FEW, _NO_FILES))


def notice_empty_span(log: Log, options: Options) -> None:
    """After the pass of a command that writes a file, and so would not refuse a span without rows."""
    if (flags := _span_flags(options)) and not log.updates:
        notice(f"{log.name} has no rows {_span(flags)}, so the output holds none.")


def _span_flags(options: Options) -> dict[str, str]:
    given: dict[str, Any] = {"since": options.get("since"), "until": options.get("until")}
    return {name: f"--{name} {_spelled(time)}" for name, time in given.items() if time is not None}


def _span(flags: dict[str, str]) -> str:
    return " ".join(f"{'from' if name == 'since' else 'up to'} {flag}" for name, flag in flags.items())


def _spelled(time: Any) -> str:
    text = time.isoformat() if hasattr(time, "isoformat") else str(time)
    return text if _PLAIN_TIME.fullmatch(text) else repr(text)


def _with_span(message: str, flags: dict[str, str], at_one_time: bool) -> str:
    if all(flag in message for flag in flags.values()):
        return message
    if _NEGATIVE in message:
        finding = message[: message.rindex(_NEGATIVE) + len(_NEGATIVE)]
        if "since" in flags:
            way_out = f"Its insertion may lie before {flags['since']}, which leaves out all earlier rows. Drop --since"
            return f"{finding} {way_out}, or start earlier. If the error stays, check the weight and op columns."
        return f"{message} Its insertion may also be dated after {flags['until']}."
    if _NO_TIME in message:
        return message.replace(_NO_TIME, f"{_NO_TIME} for {' and '.join(flags.values())}")
    span = _span(flags)
    way_out = "Choose another time." if at_one_time else "Widen the span."
    if found := _NO_ROWS.search(message):
        return f"{message[: found.start()]} has no rows {span}. {way_out}"
    return f"{message} Only the rows {span} count." if _TOO_FEW.search(message) else message


@contextmanager
def _naming_budget(run: Run, loading: Loading, other_ways: str) -> Iterator[None]:
    """Name the --memory that solves a log which can be read only once. That for several passes would not do."""
    budget = OnePassBudget(run, loading)
    try:
        yield
    except InputError as error:
        needed = budget.needed()
        if _ANOTHER_PASS in str(error) and needed is not None and needed > run.ledger.budget:
            finding = f"{_ANOTHER_PASS}{run.log.name} can be read only once."
            error.args = (f"{finding} {_enough(run, needed)} Otherwise s{other_ways[1:]}",)
        raise
    except BudgetError as error:
        finding, needed = f"a budget of {run.ledger.budget:,} bytes is too small for {run.log.name}", budget.needed()
        if needed is None:
            flag, needed = memory_flag(error.needed_bytes)
            way_out = f"It can be read only once, so its size is not known. Try {flag} or more. {other_ways}"
            raise BudgetError(f"{finding}. {way_out}", needed) from None
        needed = max(needed, error.needed_bytes)
        raise BudgetError(
            f"{finding}, which can be read only once. {_enough(run, needed)}", memory_flag(needed)[1]
        ) from None


def _enough(run: Run, needed: int) -> str:
    where = ", on a machine that has so much" if needed > 2 * half_of_ram() else ""
    flag = memory_flag(needed)[0]
    return f"Pass {flag} to hold its {run.log.updates:,} rows and get the exact answer in one pass{where}."
