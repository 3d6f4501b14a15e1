"""The budget with which a log that can be read only once is loaded whole, so that one pass gives an exact answer."""

from dataclasses import replace
from typing import Literal

from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.run import Run
from stream_mincut.logs.model import SPELLING_FACTOR
from stream_mincut.solvers.memory.sequential_trees import sequential_bytes
from stream_mincut.solvers.stream.dictionary import Dictionary
from stream_mincut.solvers.stream.planner import load_bytes

Loading = Literal["graph", "trees", "history", "pieces"]  # what is done with the rows: see `OnePassBudget.needed`

_AMPLE = 1 << 50
_WHOLE_HEAD = 17 << 20  # from this budget on, the dictionary's forecast rests on the whole head, as it does here
# A key: the dictionary and its twin for rounding, each twice while it grows, should a tighter budget make them hashed.
_KEY_BYTES = 4 * 136
_SPARE = 1.25  # a survey leaves an eighth of its room for decoding, and the rest is margin
_PIECES_BYTES = 48  # a row, and four times that a key: what many pieces take beyond one minimum cut
_HISTORY = 2  # a timeline holds its rows and their sums by interval, beside the graph of one time


class OnePassBudget:
    """Made before the pass, since the forecast of the keys needs the head of the log, which the pass uses up."""

    def __init__(self, run: Run, loading: Loading) -> None:
        dictionary = Dictionary(replace(run, ledger=Ledger(_AMPLE), budget_is_default=False))
        self._run, self._loading = run, loading
        self._expected, self._dictionary_bytes = dictionary.likely, _AMPLE - dictionary.room

    def needed(self) -> int | None:
        """None until the pass has counted the rows. Every row is taken for a pair of its own, so less may do."""
        run, rows, declared = self._run, self._run.log.updates, self._run.log.declared_keys
        if not rows:
            return None
        keys = max(self._expected, run.ids, run.vertices, 0 if declared is None else len(declared))
        loaded = load_bytes(keys, rows) * (_HISTORY if self._loading == "history" else 1)
        if self._loading == "trees":
            loaded += sequential_bytes(keys, rows)
        elif self._loading == "pieces":
            loaded += _PIECES_BYTES * (rows + 4 * keys)
        beside = self._dictionary_bytes + _KEY_BYTES * keys + SPELLING_FACTOR * run.log.nbytes
        return max(_WHOLE_HEAD, int(_SPARE * loaded) + beside)
