"""The folder in which `watch` keeps its state: one file, which is replaced whole or not at all."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sketches.core.atomic import publish
from sketches.core.container import Container, open_container, write_stream
from sketches.core.kernels import Array
from sketches.errors import FormatError
from stream_mincut.engine.locked_folder import LockedFolder
from stream_mincut.errors import InputError

KIND, VERSION = "watch state", 1
FILE = "_stream-mincut.state"


class StateError(InputError):
    """The state belongs to another log or other flags, or cannot be read or written."""


class StateFolder(LockedFolder):
    flag, noun, draft_name, error = "--state", "state", "_stream-mincut-state.draft", StateError
    after_fault = "Any earlier state is whole, and the next refresh goes on from it"

    @property
    def has_state(self) -> bool:
        with self._explaining():
            return (self._path / FILE).exists()

    @contextmanager
    def open(self) -> Iterator[Container]:
        """Raises StateError, also for contents that the block cannot make sense of."""
        way_out = "Delete the file to start again from the whole log, or choose another folder."
        try:
            with self._explaining(), open_container(self._path / FILE, KIND, sys.maxsize) as container:
                if container.version > VERSION:
                    raise StateError(
                        f"{self.name}: a later release wrote this state, in format {container.version}, and this one "
                        f"reads up to {VERSION}. Upgrade, or choose another folder."
                    )
                container.verify()
                try:
                    yield container
                except (InputError, FormatError):
                    raise
                except (LookupError, TypeError, ValueError, AttributeError):
                    container.refuse("the file is damaged: its contents are not those that this release saves")
        except FormatError as error:
            raise StateError(f"{error} {way_out}") from None

    def replace(self, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        with self._explaining():
            with open(self._draft, "wb") as file:
                write_stream(file, KIND, VERSION, header, arrays)
            publish(self._draft, self._path / FILE)
