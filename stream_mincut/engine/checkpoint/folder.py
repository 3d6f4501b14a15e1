"""The folder of a checkpoint: a lock, and a file for each finished pass. Other files in it are left alone."""

import os
import re
import secrets
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sketches.core.atomic import publish
from sketches.core.container import Container, open_container, write_stream
from sketches.core.kernels import Array
from sketches.errors import FormatError
from stream_mincut.engine.locked_folder import LockedFolder
from stream_mincut.errors import InputError
from stream_mincut.notices import remark

KIND, VERSION = "checkpoint", 2
_PASS = re.compile(r"_stream-mincut-pass-(?!0000)([0-9]{4}|[1-9][0-9]{4,8})\.ckpt")


class CheckpointError(InputError):
    """The checkpoint belongs to another run, or its folder cannot be used."""


class Folder(LockedFolder):
    flag, noun, draft_name, error = "--checkpoint", "checkpoint", "_stream-mincut-pass.draft", CheckpointError
    after_fault = "Any passes that were saved are whole"

    def numbers(self) -> list[int]:
        with self._explaining():
            return sorted(int(match[1]) for match in map(_PASS.fullmatch, os.listdir(self._path)) if match)

    @contextmanager
    def open(self, number: int) -> Iterator[Container]:
        """Raises FormatError for damage. A whole file of a later format is not damaged, and is refused."""
        with self._explaining(), open_container(self.file(number), KIND, sys.maxsize) as container:
            if container.version > VERSION:
                raise CheckpointError(
                    f"{self.name}: a later release wrote this checkpoint, in format {container.version}, and this one "
                    f"reads up to {VERSION}. Upgrade, or choose another folder."
                )
            yield container

    def draft(self, header: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        with self._explaining(), open(self._draft, "wb") as file:
            write_stream(file, KIND, VERSION, header, arrays)

    def commit(self, number: int) -> None:
        """Make the draft a pass, in one step."""
        with self._explaining():
            publish(self._draft, self.file(number))

    def drop_from(self, first: int) -> None:
        """Remove this pass and the later ones. A file that does not prove to be a checkpoint is only renamed."""
        for number in reversed([number for number in self.numbers() if number >= first]):
            file = self.file(number)
            with self._explaining():
                if self._is_ours(number):
                    file.unlink()
                else:
                    kept = file.rename(file.with_suffix(f".damaged-{secrets.token_hex(4)}"))
                    remark(f"{self.name}: {file.name} is set aside as {kept.name}, and can be deleted.")

    def file(self, number: int) -> Path:
        return self._path / f"_stream-mincut-pass-{number:04}.ckpt"

    def _is_ours(self, number: int) -> bool:
        with suppress(FormatError), self.open(number):
            return True
        return False
