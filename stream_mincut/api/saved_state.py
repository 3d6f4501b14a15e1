"""What a refresh saves beside the standing, and the check that it belongs to the log and the flags at hand."""

import json
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.focus import Focus
from stream_mincut.api.options import Options, read_options
from stream_mincut.api.session import DEFAULT_FAILURE_PROBABILITY
from stream_mincut.engine.checkpoint.identity import other_flag, shown_flag
from stream_mincut.engine.state_folder import StateError, StateFolder
from stream_mincut.logs.growing.file_marks import Mark
from stream_mincut.logs.sources.files import is_url, public_name
from stream_mincut.logs.values.notes import Reading, ReplayNotes
from stream_mincut.logs.values.roles import deleting_values
from stream_mincut.solvers.stream.lasting.standing import Standing
from stream_mincut.version import __version__

_READING_FLAGS = ("src", "dst", "weight", "op", "time", "end", "format", "encoding", "since", "until")
ANSWER_KEYS = (  # the fields of a result that a refresh with no new rows gives again
    *("value", "side", "exact", "lower_bound", "upper_bound", "failure_probability", "vertices", "pairs_checked"),
    *("method", "candidates", "live_pairs", "reading", "notices", "updates", "memory_budget_bytes"),
)


def log_of(paths: list[str]) -> list[str]:
    """The paths as they name the same log from any folder, and with no secret."""
    local = [path.removeprefix("file://") for path in paths]
    return sorted(
        {public_name(one).rstrip("/") if is_url(one) else os.path.realpath(os.path.expanduser(one)) for one in local}
    )


def flags_of(options: Options, focus: Focus) -> dict[str, str]:
    """Those that a state depends on, but for the seed."""
    reading = read_options(options)
    flags: dict[str, Any] = {
        f"--{name}": None if (value := getattr(reading, name)) is None else _spelled(value) for name in _READING_FLAGS
    }
    flags |= {"--deletes": sorted(deleting_values(reading) or ()) or None, "--repeats": reading.repeats}
    flags |= {"--mirrored": bool(reading.mirrored), **focus.as_flags()}
    flags["--failure-probability"] = float(options.get("failure_probability") or DEFAULT_FAILURE_PROBABILITY)
    return {name: shown_flag(value) for name, value in flags.items()}


def _spelled(value: Any) -> str:
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


@dataclass
class Record:
    """All of a state that is small."""

    log: list[str]
    flags: dict[str, str]
    seed: int
    refreshes: int = 0  # that were saved
    marks: Array = field(default_factory=lambda: np.zeros((0, len(Mark._fields)), np.uint64))
    layout: str = ""
    lacks: str | None = None  # why it has no standing, where it has none
    misses: int = 0  # refreshes in a row that have saved none
    answer: dict[str, Any] = field(default_factory=dict)
    history: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def load(cls, folder: StateFolder) -> "Record":
        with folder.open() as container:
            header = container.header
            answer = json.loads(container.read("answer").tobytes())
            return cls(
                list(map(str, header["log"])),
                {name: str(value) for name, value in header["flags"].items()},
                int(header["seed"]),
                int(header["refreshes"]),
                container.read("marks").astype(np.uint64, casting="safe").reshape(-1, len(Mark._fields)),
                str(header["layout"]),
                header["lacks"] and str(header["lacks"]),
                int(header["misses"]),
                {key: answer[key] for key in ANSWER_KEYS} | {"candidates": list(map(tuple, answer["candidates"]))},
                list(map(dict, header["history"])),
            )

    def require_same(self, folder: StateFolder, wanted: "Record", seed: int | None) -> None:
        others = [
            other_flag(name, self.flags[name], value)
            for name, value in wanted.flags.items()
            if self.flags.get(name, value) != value
        ]
        others += [f"a run with --seed {self.seed}"] * (seed not in (None, self.seed))
        if self.log != wanted.log:
            others = [f"another log, {', '.join(self.log[:3])}{' and more' * (len(self.log) > 3)}"]
        if others:
            raise StateError(
                f"{folder.name} holds the state of {others[0]}. Repeat that run, or give this one another folder."
            )

    def save(self, folder: StateFolder, notes: dict[str, Array], standing: Standing | None) -> None:
        header = {name: value for name, value in vars(self).items() if name not in ("marks", "answer")}
        answer = np.frombuffer(json.dumps(self.answer, default=str).encode(), np.uint8)
        arrays = {"marks": self.marks, "answer": answer} | {f"notes/{name}": one for name, one in notes.items()}
        arrays |= {f"standing/{name}": one for name, one in (standing.arrays() if standing else {}).items()}
        folder.replace(header | {"release": __version__}, arrays)

    def load_rest(self, folder: StateFolder) -> tuple[dict[str, Array], Standing]:
        """The notes and the standing."""
        with folder.open() as container:
            notes, standing = (
                {name.removeprefix(part): container.read(name) for name in container.entries if name.startswith(part)}
                for part in ("notes/", "standing/")
            )
            _check_notes(notes)
            return notes, Standing.restored(self.seed, standing)


def _check_notes(arrays: dict[str, Array]) -> None:
    """Raise what restoring them would, and ValueError for spellings that lie outside their bytes."""
    ReplayNotes(Reading()).restore({name: arrays[name] for name in ("state", "tallies")})
    if "name_keys" in arrays:
        keys, ends, data = arrays["name_keys"], arrays["name_ends"], arrays["name_bytes"]
        is_typed = (keys.dtype, ends.dtype, data.dtype, data.ndim) == (np.int64, np.int64, np.uint8, 1)
        is_ordered = keys.shape == ends.shape == (len(keys),) and (np.diff(ends, prepend=0) > 0).all()
        if not (is_typed and is_ordered and ends.max(initial=0) <= len(data) and len(arrays["name_clash"])):
            raise ValueError("the spellings")
