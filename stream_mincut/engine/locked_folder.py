"""A local folder that one run at a time may write to, through a draft. Other files in it are left alone."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar

from stream_mincut.errors import InputError, why_unwritable
from stream_mincut.logs.sources.files import is_url, public_name

# A log leaves out names that start with _, so such a folder may be that of its log.
_LOCK = "_stream-mincut.lock"


class LockedFolder:
    flag: ClassVar[str]  # that names the folder
    noun: ClassVar[str]  # for what it holds
    draft_name: ClassVar[str]
    error: ClassVar[type[InputError]]
    after_fault: ClassVar[str]  # what is known of the folder after a write has failed

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        if is_url(self.name) or not self.name:
            raise self.error(f"{self.flag} {public_name(self.name)!r} is not a local folder. Name one.")
        self._path = Path(os.path.abspath(os.path.expanduser(self.name)))
        self._draft = self._path / self.draft_name

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system holds the lock for an open file, so it ends with the process, however that ends."""
        with self._explaining():
            self._path.mkdir(parents=True, exist_ok=True)
            lock = open(self._path / _LOCK, "ab")  # noqa: SIM115
        with lock:
            with self._explaining():
                if not _try_lock(lock.fileno()):
                    raise self.error(
                        f"{self.name}: another run is using this {self.noun}. Wait for it, or choose another folder."
                    )
                self._draft.unlink(missing_ok=True)
            try:
                yield
            finally:
                with suppress(OSError):
                    self._draft.unlink()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"{why_unwritable(error)}. {self.after_fault}"
            raise self.error(f"cannot keep the {self.noun} in {self.name}: {cause}.") from None


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
