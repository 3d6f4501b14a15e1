"""The heavy-hitter step of the spectral sketch, for edges that no cell holds alone.

An edge takes the same cell of each line at both of its ends, with opposite signs. Where it outweighs the noise of the
other edges, those cells are *loud*, and spell a signature. Rows are joined on their signatures, and only the pairs of
vertices behind a match are hashed, to see whether the signature is theirs. A row is a vertex's, or a cluster's sum.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sketches.core.edges import Edges, grouped
from sketches.core.incidence import (
    Hashes,
    added,
    code_of,
    first_state,
    first_words,
    level_of,
    next_cell,
    orientation,
    readings,
    sum_clusters,
)
from sketches.core.kernels import Array, Float64s, Int32s, Int64s, kernel
from sketches.core.levels import Level

_MOST_LOUD = 4  # cells of a line, and so edges of one size that a row gives away at once
_LOUD = 6  # times the median size of a row's cells, which is four standard deviations of even noise
_ROUNDS = 32  # each takes out the few heaviest edges of every row
_HUBS = 256  # the noisiest rows, in which a signature may drown. Each signature is tried against them
_MOST_MATCHES = 32  # for one signature
_MOST_TRIED = 1 << 28  # pairs of vertices in a round, behind the matches of clusters. They take about a second
_CHUNK_CELLS = 1 << 16


def search_bytes(vertices: int, cells: int) -> int:
    return 16 * vertices * cells + 40 * min(vertices * cells, _CHUNK_CELLS)


def _sorted_sizes(counts: Array) -> Iterator[tuple[slice, Array]]:
    """Some rows at a time, with the sizes of each line's cells in ascending order."""
    step = max(1, _CHUNK_CELLS // counts[0].size)
    for start in range(0, len(counts), step):
        yield slice(start, start + step), np.sort(np.abs(counts[start : start + step]).astype(np.float64))


class _Rows:
    """The rows of some clusters. A cell is loud above its row's `noise`, and each line has one of `peak` or more."""

    def __init__(self, level: Level, cluster: Array) -> None:
        self.cluster, self.groups, table = cluster, grouped(cluster), level.table
        if len(self.groups[0]) - 1 < len(table):
            table = np.empty((len(self.groups[0]) - 1, table.shape[1]), np.uint64)
            sum_clusters(level.table, self.groups, table)
        self.words, self.counts = table.view(np.int64), first_words(table, level.hashes)
        self.noise, self.peak, second, top = np.empty((4, len(table)))
        for rows, sizes in _sorted_sizes(self.counts):
            usual, columns = sizes[:, :, sizes.shape[2] // 2].mean(axis=1), sizes.shape[2]
            self.noise[rows] = np.maximum(_LOUD * usual, sizes[:, :, max(0, columns - 1 - _MOST_LOUD)].max(axis=1))
            self.peak[rows], second[rows], top[rows] = np.sort(sizes[:, :, -1])[:, [0, 1, -1]].T
        self.loud = np.flatnonzero(second > self.noise)  # two edges may cancel in one line
        self._marked = np.flatnonzero(top > 2 * self.noise)

    def matches(self, turn: int) -> Iterator[tuple[Array, Array]]:
        """Pairs of rows that may share an edge, which is loud in the first."""
        if len(self.loud):
            a, b = self._join(turn)
            yield np.append(a, b), np.append(b, a)
            if len(self._marked) <= _HUBS:  # the last few, whose edges have spoiled each other's signatures
                loud = np.intersect1d(self.loud, self._marked)
                a, b = np.repeat(loud, len(self._marked)), np.tile(self._marked, len(loud))
                yield a[a != b], b[a != b]
            for hub in np.argsort(-self.noise)[:_HUBS]:
                drowned = self.loud[(self.peak[self.loud] < 2 * self.noise[hub]) & (self.loud != hub)]
                yield drowned, np.full(len(drowned), hub)

    def _join(self, turn: int) -> tuple[Array, Array]:
        """Signatures grow by a line at a time, until few meet by chance. Each turn starts at another line."""
        lines, columns = self.counts.shape[1:]
        row, key, first = np.arange(len(self.loud)), np.zeros(len(self.loud), np.int64), np.ones(len(self.loud))
        for line in range(lines):
            values = self.counts[self.loud, (turn + line) % lines].astype(np.float64)
            cells = np.argsort(-np.abs(values))[:, :_MOST_LOUD]
            values = np.take_along_axis(values, cells, axis=1)
            ratio = values[row] / first[:, None]
            fits = (np.abs(values) > self.noise[self.loud, None])[row] & ((line == 0) | (abs(abs(ratio) - 1.25) < 0.75))
            kept, rank = np.nonzero(fits)
            row, first = row[kept], first[kept] if line else ratio[kept, rank]
            key = 2 * (key[kept] * columns + cells[row, rank]) + ((line > 0) & (ratio[kept, rank] < 0))
            if (2 * columns) ** (line + 1) > _MOST_MATCHES * len(row) and line:
                break
        order = np.flatnonzero(first < 0)[np.argsort(key[first < 0])]
        start, stop = np.searchsorted(key[order], [key[first > 0], key[first > 0] + 1])
        count = np.minimum(stop - start, _MOST_MATCHES)
        other = order[np.repeat(start - np.cumsum(count) + count, count) + np.arange(count.sum())]
        a, b = self.loud[np.repeat(row[first > 0], count)], self.loud[row[other]]
        return Edges(a, b, a).select(a != b).distinct()[:2]


@kernel
def _try_pairs(
    words: Int64s,
    noise: Float64s,
    groups: tuple[Array, Array],
    matches: tuple[Array, Array],
    hashes: Hashes,
    level: tuple[int, int],
    block: Int32s,
    out: Edges,
) -> int:
    """The pairs behind the matches that are of this level, and read loud in every line of the first row."""
    (starts, members), columns, found = groups, words.shape[1] // (2 * hashes.lines), 0
    for match in range(len(matches[0])):
        a, b = matches[0][match], matches[1][match]
        for u in members[starts[a] : starts[a + 1]]:
            for v in members[starts[b] : starts[b + 1]]:
                code = code_of(hashes, u, v)
                state, line = first_state(hashes, code), 0
                while line < hashes.lines:
                    state, cell, sign = next_cell(state, line, columns)
                    if sign * orientation(hashes, u, v) * words[a, 2 * cell] <= noise[a]:
                        break
                    line += 1
                fits = line == hashes.lines and block[u] == block[v] and level_of(hashes, code, level[1]) == level[0]
                if fits and found < len(out.u):
                    out.u[found], out.v[found], out.weight[found] = min(u, v), max(u, v), 0
                    found += 1
    return found


class HeavySearch:
    """The heavy edges that are still in one level. Their weights are estimates, and the table is left as it was.

    It searches the rows of the vertices and of each of `clusterings`, for what the edges that are `known` leave over.
    """

    def __init__(
        self, level: Level, index: int, top: int, clusterings: Sequence[Array] = (), known: Edges | None = None
    ) -> None:
        self._level, self._place = level, (index, top)
        self.edges = Edges.empty() if known is None else known
        self._unheard: list[tuple[Array, Array, Array]] = []  # for each clustering: it, its noise, and what stays loud
        for cluster in np.arange(len(level.table), dtype=np.int32), *clusterings:
            found, idle = Edges.empty(), 0
            with added(level.table, level.hashes, self.edges.negated()):
                for turn in range(_ROUNDS):
                    with added(level.table, level.hashes, found.negated()):
                        rows, before = _Rows(level, cluster), len(found.u)
                        found = self._weigh(rows, Edges.join([found, self._propose(rows, turn)]).distinct())
                    idle = 0 if len(found.u) > before else idle + 1
                    if idle == (level.hashes.lines if len(rows.loud) else 1):
                        break
            self.edges = Edges.join([self.edges, found]).tallied() if len(found.u) else self.edges
            self._unheard.append((cluster, np.maximum(rows.noise, rows.peak), rows.peak * (rows.peak > rows.noise)))

    def would_find(self, edges: Edges) -> Array:
        """Whether each edge would stand clear of the noise, were it at this level."""
        clear = np.zeros(len(edges.u), np.bool_)
        for cluster, noise, _ in self._unheard:
            a, b = cluster[edges.u], cluster[edges.v]
            calm = np.sort(noise)[-_HUBS - 1] if len(noise) > _HUBS else 0  # the noisiest row that is no hub
            quieter, noisier = np.minimum(noise[a], noise[b]), np.maximum(noise[a], noise[b])
            clear |= (a != b) & (edges.weight > 2 * np.where(noisier > calm, quieter, noisier))
        return clear

    def hidden_share(self, sample: Edges) -> float:
        """The most that an edge which is loud and was not found can add to the cut around its row, over that cut."""
        shares = [0.0]
        for cluster, _, loud in self._unheard:
            if loud.any():
                u, v, weight = sample.relabel(cluster)
                around = np.bincount(u, weight, len(loud)) + np.bincount(v, weight, len(loud))
                shares.append(float((loud / np.maximum(around, 1)).max()))
        return max(shares)

    def _propose(self, rows: _Rows, turn: int) -> Edges:
        level, sizes, tried, parts = self._level, np.diff(rows.groups[0]), 0, []
        for a, b in rows.matches(turn):
            work = tried + np.cumsum(sizes[a] * sizes[b] - 1)
            matches, tried = (a[work <= _MOST_TRIED], b[work <= _MOST_TRIED]), work.max(initial=tried)
            room = Edges.empty(_MOST_LOUD * len(a))
            count = _try_pairs(
                rows.words, rows.noise, rows.groups, matches, level.hashes, self._place, level.block, room
            )
            parts.append(room.select(np.arange(count)))
        return Edges.join(parts)

    def _weigh(self, rows: _Rows, pairs: Edges) -> Edges:
        """Weigh the new edges, and correct the old ones by what is left of them, at the quieter end."""
        u_is_quieter = rows.noise[rows.cluster[pairs.u]] <= rows.noise[rows.cluster[pairs.v]]
        u = np.where(u_is_quieter, pairs.u, pairs.v)
        left = readings(rows.counts, self._level.hashes, pairs._replace(u=u, v=pairs.u + pairs.v - u), rows.cluster[u])
        weight = pairs.weight + np.sort(left)[:, (left.shape[1] - 1) // 2 : left.shape[1] // 2 + 1].sum(axis=1) // 2
        return pairs._replace(weight=weight).select(weight > 0)
