"""Signals, for the commands that start other processes or run until they are stopped."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Terminated(KeyboardInterrupt):
    """The process was asked to stop, by something other than Ctrl-C."""


def _terminate(number: int, frame: object) -> None:
    raise Terminated


@contextmanager
def tidy_on_signals() -> Iterator[None]:
    """Treat `kill` and a closed terminal as Ctrl-C, so that processes are stopped and temporary files removed."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [one for one in numbers if signal.getsignal(one) == signal.SIG_DFL]  # nohup must keep its effect
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    for one in numbers:
        signal.signal(one, _terminate)
    try:
        yield
    finally:
        for one in numbers:
            signal.signal(one, signal.SIG_DFL)
