"""The standard streams of one command. Whatever it prints is escaped, and a stream that fails gives no traceback."""

import errno
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from typing import Any, TextIO, cast

from stream_mincut.errors import InputError
from stream_mincut.outputs.streams import escaped, is_dash, unwritable

_SCREEN_LINES = 20  # an answer that is longer may push a notice out of sight


def _encodable(text: str, stream: Any) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


class _Guarded:
    """Stands for standard output, so that what typer prints is covered too."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(_encodable(text, self._stream) if isinstance(text, str) else text)
        except OSError as error:
            raise unwritable("-", error) from None

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            raise unwritable("-", error) from None


def shows_progress() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def complain(text: str) -> None:
    """A line on standard error, if that can be written."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(_encodable(escaped(text), sys.stderr), file=sys.stderr, flush=True)


class Console(logging.Handler):
    """Prints what is logged on standard error as it comes, and remembers it so that the answer need not repeat it."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()
        self._answer_lines, self._aside = 0, False

    def emit(self, record: logging.LogRecord) -> None:
        text, is_notice = record.getMessage(), getattr(record, "is_notice", False)
        if not ((is_notice or record.levelno == logging.INFO) and text in self._said):
            self._said.add(text)
            complain("notice: " * is_notice + text)

    def make_way(self, as_json: bool, *outputs: Any) -> None:
        """If one of the command's outputs is `-`, the answer goes to standard error."""
        self._aside = any(map(is_dash, outputs))
        if self._aside and as_json:
            raise InputError("--json and the output - would share standard output. Drop --json, or name a file.")

    def say(self, line: str = "") -> None:
        """A line of the answer."""
        self._answer_lines += 1
        if self._aside:
            complain(line)
        elif sys.stdout is None:
            raise unwritable("-", OSError(errno.EBADF, ""))
        else:
            print(escaped(line))

    def has_said(self, text: str) -> bool:
        return text in self._said

    def is_in_sight(self, text: str) -> bool:
        """Whether it stands just above the answer already, as when both streams go to one terminal."""
        return text in self._said and self._answer_lines <= _SCREEN_LINES and (self._aside or _streams_are_one())


def _streams_are_one() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError, AttributeError):
        return False


_console: ContextVar[Console] = ContextVar("console")
console = _console.get


@contextmanager
def open_console() -> Iterator[None]:
    handler, loggers = Console(), [logging.getLogger(name) for name in ("stream_mincut", "sketches")]
    token = _console.set(handler)
    for logger in loggers:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        with redirect_stdout(sys.stdout and cast(TextIO, _Guarded(sys.stdout))):
            yield
            if sys.stdout is not None:
                sys.stdout.flush()
    finally:
        _console.reset(token)
        for logger in loggers:
            logger.removeHandler(handler)
            logger.setLevel(logging.NOTSET)


def drop_unwritten() -> None:
    """Before the exit, at which Python would try again what a stream has refused, and report that in its own way."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
