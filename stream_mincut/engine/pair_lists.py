"""Rows and pairs in memory: sorting and folding them, renumbering their ends, and their components.

A sort of many rows would miss the cache at every step. So they are first dealt into buckets by their lower end, and
each bucket is then sorted within the cache, on a thread of its own. What is sorted is one word for each row, which
numpy does in vector registers: its ends, above its place.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.kernels import Array, Int32s, Int64s, kernel, prefetch
from sketches.core.union_find import forest_of, number_sets, unite_rows
from stream_mincut.engine.ledger import Ledger
from stream_mincut.engine.parts import count_parts, on_threads, run_parts, stretches
from stream_mincut.engine.view import View
from stream_mincut.logs.model import Rows

_BUCKET_ROWS = 1 << 16  # their words and weights stay in the second-level cache
_BUCKET_BITS = 9  # more buckets than this would be written to too many pages at once
_CHUNK_ROWS = 1 << 18  # are numbered and dealt at a time
_LEAST_BUCKETED = 1 << 18  # rows; fewer do not repay loading the kernels
_FEW_ROWS = 256  # do not repay compiling any
_AHEAD = 24  # rows between a prefetch and its use


def _order_of(words: Array) -> Array:
    """The stable order of words that are not negative. They are overwritten."""
    bits = len(words).bit_length()
    if int(words.max(initial=0)).bit_length() + bits > 63:
        return np.argsort(words, kind="stable")
    words <<= bits
    words |= np.arange(len(words))
    words.sort()
    words &= (1 << bits) - 1
    return words


def sort_pairs(pairs: Edges) -> None:
    """Sort in place by u and then by v. Equal pairs keep their order."""
    if not len(pairs.u):
        return
    words, low = pairs.u.astype(np.int64), int(pairs.v.min())
    words -= words.min()
    words *= int(pairs.v.max()) - low + 1
    words += pairs.v
    words -= low
    order = _order_of(words)
    del words
    for column in pairs:
        column[:] = column[order]


def _sorted_rows(rows: Edges) -> Edges:
    lower = np.minimum(rows.u, rows.v)
    np.maximum(rows.u, rows.v, out=rows.v)
    rows.u[:] = lower
    del lower
    sort_pairs(rows)
    return rows


def fold(rows: Edges) -> Edges:
    """As `tallied`, for rows with no loop, in less time and memory. The rows are overwritten."""
    if len(rows.u) <= _FEW_ROWS:
        return rows.tallied()
    return Edges.join([rows.select(slice(_fold_sorted(_sorted_rows(rows))))])


@kernel
def _fold_sorted(pairs: Edges) -> int:
    """Add up equal pairs and drop those that cancel, at the front. Both are common, so neither takes a branch."""
    u, v, weight = pairs
    count, total, last = np.uint64(0), 0, len(u) - 1
    for row in range(len(u)):
        after = np.uint64(min(row + 1, last))
        ends = np.int64((u[row] != u[after]) | (v[row] != v[after]) | (row == last))
        total += weight[row]
        u[count], v[count], weight[count] = u[row], v[row], total
        count += np.uint64(ends & np.int64(total != 0))
        total &= ends - 1
    return int(np.int64(count))


def summed(one: Edges, other: Edges) -> Edges:
    """The sum of two folded lists, as a third."""
    out = Edges.empty(len(one.u) + len(other.u))
    return _cut_to(out, _add_folded(one, other, out))


@kernel
def _add_folded(one: Edges, other: Edges, out: Edges) -> int:
    """Which list is next is a coin toss, so it takes no branch."""
    here = there = count = np.uint64(0)
    while here < len(one.u) and there < len(other.u):
        a, b = np.int64(one.u[here]) << 32 | one.v[here], np.int64(other.u[there]) << 32 | other.v[there]
        weight = one.weight[here] * (a <= b) + other.weight[there] * (b <= a)
        out.u[count], out.v[count], out.weight[count] = min(a, b) >> 32, min(a, b), weight
        here, there, count = here + np.uint64(a <= b), there + np.uint64(b <= a), count + np.uint64(weight != 0)
    rest, start = (one, here) if here < len(one.u) else (other, there)
    for row in range(np.int64(start), len(rest.u)):
        out.u[count], out.v[count], out.weight[count] = rest.u[row], rest.v[row], rest.weight[row]
        count += np.uint64(1)
    return int(np.int64(count))


def narrowed(weight: Array) -> Array:
    """In the smallest type that holds them all."""
    size = max(int(weight.max(initial=0)), -int(weight.min(initial=0)))
    return weight.astype(np.min_scalar_type(-1 - size) if size < 2**31 else np.int64)


class _Dealt(NamedTuple):
    """A slab's rows, bucket after bucket. A word is the lower end, less the bucket's first, above the higher end."""

    words: Array
    weight: Array
    starts: list[int]


@kernel
def _count_buckets(rows: Edges, shift: int, counts: Int64s) -> None:
    for row in range(len(rows.u)):
        counts[np.uint32(min(rows.u[row], rows.v[row]) >> shift)] += 1


@kernel
def _deal(rows: Edges, shift: int, width: int, cursor: Int64s, words: Int64s, weight: Int64s) -> None:
    u, v, change = rows
    for row in range(len(u)):
        low, high = np.int64(min(u[row], v[row])), np.int64(max(u[row], v[row]))
        bucket = np.uint64(low >> shift)
        at = np.uint64(cursor[bucket])
        cursor[bucket] += 1
        words[at], weight[at] = (low & ((1 << shift) - 1)) << width | high, change[row]


@kernel
def _unpack(words: Int64s, weight: Int64s, bits: int, width: int, first: int, out: Edges) -> None:
    """Each word has the place of its weight in its last `bits`, unless the weights are in order."""
    u, v, ordered = out
    for row in range(len(words)):
        pair = words[row] >> bits
        u[row], v[row] = first + (pair >> width), pair & ((1 << width) - 1)
        ordered[row] = weight[np.uint64(words[row] & ((1 << bits) - 1) if bits else row)]


class _Buckets:
    def __init__(self, view: View, rows: int) -> None:
        self._view, self._width = view, (view.n - 1).bit_length()
        self._shift = max(0, self._width - min(_BUCKET_BITS, (rows // _BUCKET_ROWS).bit_length()))
        self.count = ((view.n - 1) >> self._shift) + 1
        self.dealt: list[_Dealt] = []

    def deal(self, slab: Rows) -> _Dealt:
        rows, cursor = _numbered([slab], self._view), np.zeros(self.count + 1, np.int64)
        del slab
        _count_buckets(rows, self._shift, cursor[1:])
        starts = np.cumsum(cursor, out=cursor).tolist()
        words, weight = np.empty(len(rows.u), np.int64), np.empty(len(rows.u), np.int64)
        _deal(rows, self._shift, self._width, cursor, words, weight)
        del rows
        return _Dealt(words, narrowed(weight), starts)

    def sorted(self, bucket: int) -> Edges:
        spans = [slice(one.starts[bucket], one.starts[bucket + 1]) for one in self.dealt]
        words = np.concatenate([one.words[rows] for one, rows in zip(self.dealt, spans, strict=True)])
        weight = np.concatenate([one.weight[rows] for one, rows in zip(self.dealt, spans, strict=True)], dtype=np.int64)
        bits = len(words).bit_length()
        if self._shift + self._width + bits > 63:
            order, bits = np.argsort(words, kind="stable"), 0
            words, weight = words[order], weight[order]
        else:
            words <<= bits
            words |= np.arange(len(words))
            words.sort()
        out = Edges.empty(len(words))
        _unpack(words, weight, bits, self._width, bucket << self._shift, out)
        return out


def _numbered(slabs: list[Rows], view: View) -> Edges:
    """It empties the list."""
    out, count = Edges.empty(sum(len(slab.src) for slab in slabs)), 0
    while slabs:
        src, dst, change = slabs.pop()[:3]
        for rows in (slice(start, start + _CHUNK_ROWS) for start in range(0, len(src), _CHUNK_ROWS)):
            chunk = Rows(src[rows], dst[rows], change[rows].astype(np.int64, copy=False))
            count += view.apply(chunk, out.select(slice(count, None)))
    return out.select(slice(count))


def _drained(slabs: list[Rows]) -> Iterator[Rows]:
    while slabs:
        yield slabs.pop()


def slab_bytes(slabs: Sequence[Rows | _Dealt]) -> int:
    return sum(column.nbytes for slab in slabs for column in slab if isinstance(column, np.ndarray))


def sort_slabs(slabs: list[Rows], view: View, threads: int, ledger: Ledger, folded: bool) -> Edges:
    """The view's rows with u < v, sorted and perhaps `folded`. It empties the list, and charges it until then."""
    rows, longest = sum(len(slab.src) for slab in slabs), max((len(slab.src) for slab in slabs), default=0)
    if rows < _LEAST_BUCKETED or view.n < 2:
        with ledger.hold(PAIR_BYTES * rows + max(PAIR_BYTES * rows, slab_bytes(slabs))):
            return (fold if folded else _sorted_rows)(_numbered(slabs, view))
    buckets, threads = _Buckets(view, rows), count_parts(threads, rows)
    dealers = max(1, min(threads, rows // (4 * longest)))
    with ledger.hold(slab_bytes(slabs) + dealers * 2 * PAIR_BYTES * longest):
        buckets.dealt = list(on_threads(buckets.deal, _drained(slabs), dealers))
    sizes = np.diff(np.sum([one.starts for one in buckets.dealt], axis=0))
    held = slab_bytes(buckets.dealt) + PAIR_BYTES * int(sizes.sum())
    scratch = 2 * PAIR_BYTES * int(sizes.max())  # a bucket and its copy. Beside other threads, one more may wait
    threads = max(1, min(threads, (ledger.free - held) // max(1, scratch * 3 // 2)))

    def finish(bucket: int) -> Edges:
        part = buckets.sorted(bucket)
        return part.select(slice(_fold_sorted(part))) if folded else part

    out, count = Edges.empty(int(sizes.sum())), 0
    with ledger.hold(held + (scratch if threads == 1 else threads * scratch * 3 // 2)):
        for part in on_threads(finish, np.flatnonzero(sizes).tolist(), threads):
            for column, values in zip(out, part, strict=True):
                column[count : count + len(values)] = values
            count += len(part.u)
    return _cut_to(out, count)


def _cut_to(pairs: Edges, count: int) -> Edges:
    """Give back the memory behind the first pairs."""
    for column in pairs:
        column.resize(count, refcheck=False)
    return pairs


@kernel
def _relabel(pairs: Edges, labels: Int32s, out: Edges) -> int:
    """`out` has room for those that are kept, or for none if they are only to be counted. It may be `pairs`."""
    u, v, weight = pairs
    out_u, out_v, out_weight = out
    count, last = np.uint64(0), len(u) - 1
    for row in range(len(u)):
        prefetch(labels, v[np.uint64(min(row + _AHEAD, last))])
        x, y = labels[np.uint32(u[row])], labels[np.uint32(v[row])]
        if count < np.uint64(len(out_u)):
            out_u[count], out_v[count], out_weight[count] = x, y, weight[row]
        count += np.uint64((x != y) & ((x | y) >= 0))
    return int(np.int64(count))


def kept_rows(pairs: Edges, fill: Callable[[Edges, Edges], int], threads: int) -> Edges:
    """What `fill` keeps of each stretch. It returns their count, and writes as many as it is given room for."""
    parts = list(map(pairs.select, stretches(len(pairs.u), threads)))
    ends = np.cumsum([0, *run_parts(lambda part: fill(part, Edges.empty()), parts)]).tolist()
    out = Edges.empty(ends[-1])
    run_parts(lambda at: fill(parts[at], out.select(slice(*ends[at : at + 2]))), range(len(parts)))
    return out


def relabelled(pairs: Edges, labels: Array, threads: int = 1, in_place: bool = False) -> Edges:
    """`Edges.relabel`, on threads and with no other memory than the result's.

    With `in_place` it may take over the arrays, to which nothing else may then refer.
    """
    if len(pairs.u) < _LEAST_BUCKETED:
        return pairs.relabel(labels)
    labels, spans = np.ascontiguousarray(labels, np.int32), stretches(len(pairs.u), threads)
    if not (in_place and all(column.flags.owndata for column in pairs)):
        return kept_rows(pairs, lambda part, out: _relabel(part, labels, out), threads)
    parts = list(map(pairs.select, spans))
    counts = run_parts(lambda part: _relabel(part, labels, part), parts)
    ends = np.cumsum([0, *counts]).tolist()
    parts.clear()
    for rows, count, start in zip(spans, counts, ends, strict=False):
        for column in pairs if start < rows.start else ():
            column[start : start + count] = column[rows.start : rows.start + count]
    return _cut_to(pairs, ends[-1])


def components_of(n: int, pairs: Edges, threads: int = 1) -> tuple[Array, int]:
    """As `components`. Each thread joins a stretch of the pairs, in 4 bytes a vertex of its own."""
    parts = map(pairs.select, stretches(len(pairs.u), min(threads, 1 + len(pairs.u) // (2 * n + 1))))
    parent, *others = run_parts(lambda part: forest_of(n, part.u, part.v), parts)
    for other in others:
        unite_rows(parent, np.arange(n, dtype=np.int32), other)
    return parent, number_sets(parent)
