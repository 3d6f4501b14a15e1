"""Views that drop rows by where both of their ends lie."""

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array, Int32s, kernel
from stream_mincut.engine.pair_lists import kept_rows
from stream_mincut.engine.view import Parameters, View
from stream_mincut.logs.model import Rows


@kernel
def _sift(first: Int32s, last: Int32s, meeting: bool, batch: Edges, out: Edges) -> int:
    """`out` has room for those that are kept, or for none if they are only to be counted. It may be `batch`."""
    kept = np.uint64(0)
    for row in range(len(batch.u)):
        u, v = np.uint32(batch.u[row]), np.uint32(batch.v[row])
        if kept < np.uint64(len(out.u)):
            out.u[kept], out.v[kept], out.weight[kept] = u, v, batch.weight[row]
        kept += np.uint64(((first[u] <= last[v]) & (first[v] <= last[u])) == meeting)
    return int(np.int64(kept))


class SiftedView(View):
    """Each vertex has a range from `first` to `last`. A row counts if those of its ends are `meeting`, or are not."""

    name = "sifted view"

    def __init__(self, view: View, first: Array, last: Array, meeting: bool) -> None:
        vars(self).update(vars(view))
        self._first, self._last, self._meeting = first, last, meeting

    @classmethod
    def within(cls, view: View, piece: Array) -> "SiftedView":
        """Without the rows between pieces."""
        return cls(view, piece, piece, True)

    def parameters(self) -> Parameters:
        return super().parameters() | {"first": self._first, "last": self._last, "meeting": self._meeting}

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._first.nbytes * (1 if self._first is self._last else 2)

    def relabel(self, labels: Array, n: int) -> "SiftedView":
        """Vertices that merge must have one range."""
        one = np.zeros(n + 1, np.int32)
        one[labels] = np.arange(len(labels), dtype=np.int32)
        first = self._first[one[:n]]
        last = first if self._first is self._last else self._last[one[:n]]
        return SiftedView(super().relabel(labels, n), first, last, self._meeting)

    def sift(self, pairs: Edges, threads: int = 1) -> Edges:
        """Those that count, of pairs that are in memory."""
        return kept_rows(pairs, self._fill, threads)

    def _fill(self, pairs: Edges, out: Edges) -> int:
        return _sift(self._first, self._last, self._meeting, pairs, out)

    def _map(self, rows: Rows, change: Array, out: Edges) -> int:
        mapped = out.select(slice(super()._map(rows, change, out)))
        return self._fill(mapped, mapped)
