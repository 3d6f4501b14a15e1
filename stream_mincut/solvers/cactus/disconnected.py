"""The most balanced cut of a disconnected graph, where every union of components is a minimum cut."""

import numpy as np

from sketches.core.kernels import Array


def balanced_union(sizes: Array) -> Array:
    """A mask of the components that together have the most vertices, up to half of all.

    It is a subset sum. Equal sizes go in lots of 1, 2, 4 and so on, which leaves O(√n) lots of O(n) work each.
    """
    half, order = int(sizes.sum()) // 2, np.argsort(sizes, kind="stable")
    if sizes.max() > half:
        return np.arange(len(sizes)) != order[-1]
    lots: list[Array] = []
    for alike in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1):
        lots += [lot for lot in np.split(alike, 2 ** np.arange(1, len(alike).bit_length() + 1) - 1) if len(lot)]
    reached, last_lot = np.arange(half + 1) == 0, np.zeros(half + 1, np.int32)
    for number, lot in enumerate(lots):
        if (total := int(sizes[lot].sum())) <= half and not reached[half]:
            new = total + np.flatnonzero(reached[: half + 1 - total] & ~reached[total:])
            reached[new], last_lot[new] = True, number
    chosen, total = np.zeros(len(sizes), np.bool_), int(np.flatnonzero(reached)[-1])
    while total:
        lot = lots[last_lot[total]]
        chosen[lot], total = True, total - int(sizes[lot].sum())
    return chosen
