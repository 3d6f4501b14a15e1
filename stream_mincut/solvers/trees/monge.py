"""The bipartite interval search: the least entry of many Monge matrices, a few columns a round.

An entry is the weight of the cut through a row's edge and a column's edge. The row of a column's first minimum never
moves up from one column to the next, so the columns that a round reads leave a staircase of smaller instances.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array, Float32s, Int32s, Int64s, UInt64s, inline, kernel
from stream_mincut.solvers.trees.rooted import Tree


class Instances(NamedTuple):
    """Instance i has the rows edges[bounds[2i] : bounds[2i+1]], and the columns from there to bounds[2i+2].

    The rows lie on one heavy path, and so do the columns.
    """

    edges: Array  # int32
    bounds: Array  # int64
    nested: Array  # whether one edge of each pair is below the other

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)


def empty_instances(edges: int, count: int) -> Instances:
    return Instances(np.empty(edges, np.int32), np.zeros(2 * count + 1, np.int64), np.empty(count, np.bool_))


def trim(instances: Instances, count: int) -> Instances:
    bounds = instances.bounds[: 2 * count + 1].copy()
    return Instances(instances.edges[: bounds[-1]].copy(), bounds, instances.nested[:count].copy())


@inline
def _sides(instances: Instances, index: int) -> tuple[Array, Array]:
    start, middle, stop = instances.bounds[2 * index], instances.bounds[2 * index + 1], instances.bounds[2 * index + 2]
    return instances.edges[start:middle], instances.edges[middle:stop]


@kernel
def _append(out: Instances, count: Any, rows: Int32s, columns: Int32s, nested: bool) -> Any:
    """Add an instance, with its shorter side as the columns: the transpose of a Monge matrix is Monge."""
    if len(rows) == 0 or len(columns) == 0:
        return count
    if len(columns) > len(rows):
        rows, columns = columns, rows
    at = out.bounds[2 * count]
    for edge in rows:
        out.edges[at] = edge
        at += 1
    out.bounds[2 * count + 1] = at
    for edge in columns:
        out.edges[at] = edge
        at += 1
    out.bounds[2 * count + 2], out.nested[count] = at, nested
    return count + 1


@kernel
def _hopeful(edges: Int32s, partners: Int32s, degree: Int64s, known: Float32s, limit: int) -> Array:
    """Compact, in place, the edges that some partner may join in a cut of at most `limit`."""
    if len(partners) == 0:
        return edges[:0]
    lightest = heaviest = degree[partners[0]]
    weakest = known[partners[0]]
    for edge in partners:
        lightest, heaviest = min(lightest, degree[edge]), max(heaviest, degree[edge])
        weakest = min(weakest, known[edge])
    count = 0
    for edge in edges:
        near = degree[edge] - heaviest <= limit and lightest - degree[edge] <= limit
        if near and np.int64(known[edge]) <= limit - np.int64(weakest):
            edges[count] = edge
            count += 1
    return edges[:count]


@kernel
def _prune(instances: Instances, degree: Int64s, known: Float32s, limit: int, out: Instances) -> Any:
    count = np.int64(0)
    for index in range(len(instances.nested)):
        rows, columns = _sides(instances, index)
        rows = _hopeful(rows, columns, degree, known, limit)
        columns = _hopeful(columns, rows, degree, known, limit)
        count = _append(out, count, _hopeful(rows, columns, degree, known, limit), columns, instances.nested[index])
    return count


def prune(instances: Instances, tree: Tree, degree: Array, limit: int) -> Instances:
    """Drop the rows and columns whose lower bound is above `limit`. The argument is used up."""
    out = empty_instances(len(instances.edges), len(instances.nested))
    return trim(out, _prune(instances, degree, tree.known, limit, out))


class Round(NamedTuple):
    instances: int  # the first so many are read
    columns: int  # of each, at most
    queries: int


def plan_round(instances: Instances, queries: int, most_columns: int, most_queries: int) -> Round:
    """Take the fewest rounds that the room allows, with the fewest columns that need no more rounds.

    A round has room for `queries`, and passes `most_queries` only to read one column of each instance.
    """
    lengths = np.diff(instances.bounds)
    rows, columns = lengths[0::2], lengths[1::2]
    widest = int(columns.max())
    for rounds in range(1, widest.bit_length() + 1):
        read = max(1, math.ceil((widest + 1) ** (1 / rounds)) - 1)
        if read <= most_columns and int((rows + 1) @ (np.minimum(columns, read) + 1)) <= min(queries, most_queries):
            break
    else:
        read = 1
    cost = np.cumsum((rows + 1) * (np.minimum(columns, read) + 1))
    count = max(1, int(np.searchsorted(cost, queries, side="right")))
    return Round(count, read, int(cost[count - 1]))


@inline
def _column(index: int, read: int, columns: int) -> int:
    return (index + 1) * (columns + 1) // (read + 1) - 1


@kernel
def write_queries(first: Int32s, instances: Instances, plan: Round, low: Int32s, high: Int32s) -> None:
    """A grid of range cuts for each instance, from the ends of the rows' subtrees to those of the columns'.

    The subtrees of one heavy path share their first position, which is row and column 0 of the grid.
    """
    at = 0
    for index in range(plan.instances):
        rows, columns = _sides(instances, index)
        read = min(plan.columns, len(columns))
        for j in range(-1, read):
            y = first[columns[0]] if j < 0 else columns[_column(j, read, len(columns))] + 1
            for i in range(-1, len(rows)):
                x = first[rows[0]] if i < 0 else rows[i] + 1
                low[at], high[at] = min(x, y), max(x, y)
                at += 1


@kernel
def _split(instances: Instances, plan: Round, degree: Int64s, grid: UInt64s, out: Instances, best: Int64s) -> Any:
    count, at = np.int64(0), 0
    for index in range(len(instances.nested)):
        rows, columns = _sides(instances, index)
        nested = instances.nested[index]
        read = min(plan.columns, len(columns)) if index < plan.instances else 0
        row = column = 0
        for j in range(read):
            chosen, line = _column(j, read, len(columns)), at + (j + 1) * (len(rows) + 1)
            least, where = np.int64(0), -1
            for i in range(row, len(rows)):
                # Unsigned, because partial sums may pass 2^63 though no cut does.
                shared = grid[line] + grid[at + 1 + i] - grid[at] - grid[line + 1 + i]
                both = np.uint64(degree[rows[i]]) + np.uint64(degree[columns[chosen]])
                value = np.int64(both - shared if nested else both + shared)
                if where < 0 or value < least:
                    least, where = value, i
            if best[1] < 0 or least < best[0]:
                best[0], best[1], best[2] = least, rows[where], columns[chosen]
            count = _append(out, count, rows[row : where + 1], columns[column:chosen], nested)
            row, column = where, chosen + 1
        count = _append(out, count, rows[row:], columns[column:], nested)
        at += (read + 1) * (len(rows) + 1)
    return count


def split(instances: Instances, plan: Round, degree: Array, answers: Array) -> tuple[Instances, list[int]]:
    """What is left to read after a round, and the least entry that it saw, as its value and its two edges."""
    read = int(np.minimum(np.diff(instances.bounds)[1 : 2 * plan.instances : 2], plan.columns).sum())
    out, best = empty_instances(len(instances.edges), len(instances.nested) + read), np.full(3, -1, np.int64)
    return trim(out, _split(instances, plan, degree, answers.view(np.uint64), out, best)), best.tolist()
