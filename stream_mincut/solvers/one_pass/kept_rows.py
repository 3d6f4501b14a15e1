"""The rows that a level keeps until its table is the smaller."""

import mmap
from collections.abc import Iterator

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from stream_mincut.engine.pair_lists import fold

_BLOCK_ROWS = 1 << 18


def _block() -> Edges:
    """Pages straight from the system: they cost nothing until written, and do not linger in the heap once freed."""
    pages = mmap.mmap(-1, 16 * _BLOCK_ROWS, access=mmap.ACCESS_COPY)
    ends = np.frombuffer(pages, np.int32, 2 * _BLOCK_ROWS)
    return Edges(ends[:_BLOCK_ROWS], ends[_BLOCK_ROWS:], np.frombuffer(pages, np.int64, offset=ends.nbytes))


class KeptRows:
    def __init__(self) -> None:
        self._blocks: list[Edges] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def extend(self, rows: Edges) -> None:
        while len(rows.u):
            at = self._count % _BLOCK_ROWS
            if not at:
                self._blocks.append(_block())
            count = min(len(rows.u), _BLOCK_ROWS - at)
            for column, values in zip(self._blocks[-1], rows, strict=True):
                column[at : at + count] = values[:count]
            rows, self._count = rows.select(slice(count, None)), self._count + count

    def copy(self) -> Edges:
        return Edges.join(self._blocks[index].select(self._used(index)) for index in range(len(self._blocks)))

    def fold(self, number: Array) -> None:
        """Give the vertices these numbers, and tally the rows. Each block is freed as soon as it is copied."""
        rows = Edges.empty(self._count)
        for u, v, weight in self.drain():
            for column, values in zip(rows, (number[u], number[v], weight), strict=True):
                column[self._count : self._count + len(u)] = values
        rows = fold(rows)
        self.extend(rows)

    def drain(self) -> Iterator[Edges]:
        """Give up the rows, a block at a time."""
        while self._blocks:
            rows = self._blocks.pop().select(self._used(len(self._blocks)))
            self._count -= len(rows.u)
            yield rows

    def _used(self, index: int) -> slice:
        return slice(self._count - index * _BLOCK_ROWS)
