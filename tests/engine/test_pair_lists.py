"""Pairs in memory, against plain numpy and scipy."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sketches.core.edges import Edges
from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.pair_lists import components_of, narrowed, relabelled, sort_pairs, sort_slabs
from stream_mincut.engine.sifted_views import SiftedView
from stream_mincut.engine.view import View
from stream_mincut.logs.model import Rows

ROWS = 600_000


def skewed(rng, n, rows=ROWS, most=2):
    u, v = ((rng.random(rows) ** 4 * n).astype(np.int32) for _ in range(2))
    return Edges(u, v, rng.integers(-most, most + 1, rows))


def same(pairs, expected):
    return all(map(np.array_equal, pairs, expected))


@pytest.mark.parametrize(("n", "most", "threads"), [(2, 1, 2), (700, 2, 1), (90_001, 200, 3), (2**23, 2**40, 2)])
def test_slabs_fold_to_the_net_weights_in_order(n, most, threads):
    rng = np.random.default_rng(n)
    rows = skewed(rng, n, most=most)
    slabs = [Rows(u, v, narrowed(w)) for u, v, w in zip(*(np.array_split(column, 13) for column in rows), strict=True)]
    assert same(sort_slabs(slabs, View(np.arange(n)), threads, Ledger(2**30), folded=True), rows.tallied())
    assert not slabs


@pytest.mark.parametrize("spread", [5, 2**31 - 1])
def test_equal_pairs_keep_their_order(spread):
    rng = np.random.default_rng(0)
    ends = rng.integers(-spread, spread, 30, dtype=np.int32) // 2
    pairs = Edges(rng.choice(ends, 5000), rng.choice(ends, 5000), np.arange(5000))
    expected = pairs.select(np.lexsort((pairs.v, pairs.u)))
    sort_pairs(pairs)
    assert same(pairs, expected)


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("threads", [1, 3])
def test_relabelling_drops_loops_and_lost_ends(in_place, threads):
    rng = np.random.default_rng(1)
    pairs, labels = skewed(rng, 5000), rng.integers(-1, 9, 5000).astype(np.int32)
    given = Edges(*(column.copy() for column in pairs))
    assert same(relabelled(given, labels, threads, in_place), pairs.relabel(labels))
    assert in_place or same(given, pairs)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_pairs_within_pieces_keep_their_order(threads):
    rng = np.random.default_rng(1)
    pairs, piece = skewed(rng, 5000), rng.integers(0, 3, 5000).astype(np.int32)
    view = SiftedView.within(View(np.arange(5000)), piece)
    assert same(view.sift(pairs, threads), pairs.select(piece[pairs.u] == piece[pairs.v]))


def test_components_do_not_depend_on_the_threads():
    rng, n = np.random.default_rng(2), 100_000
    pairs = skewed(rng, n)
    pairs.u[:] = rng.permutation(np.minimum(pairs.u, n // 2))
    pairs.v[:] = pairs.v // 7 * 7 % (n - 7) + pairs.u % 7
    count, expected = connected_components(coo_array((np.ones(ROWS), pairs[:2]), (n, n)), directed=False)
    for threads in (1, 3):
        labels, found = components_of(n, pairs, threads)
        assert found == count > 7 and np.array_equal(labels, expected)
