"""Answers that use none of the product's code."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.soak.logs import Graph


@numba.njit(cache=True)
def _lightest_phase(matrix: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    """Stoer and Wagner's method. It only adds positive weights, so floats of any range keep their precision."""
    left, group = np.arange(len(matrix)), np.arange(len(matrix))
    best, side = matrix[0].sum(), group == 0
    for size in range(len(matrix), 1, -1):
        pull = np.zeros(size, matrix.dtype)
        for step in range(1, size):
            row, strongest = matrix[left[step - 1]], step
            for place in range(step, size):
                pull[place] += row[left[place]]
                strongest = place if pull[place] > pull[strongest] else strongest
            left[step], left[strongest] = left[strongest], left[step]
            pull[step], pull[strongest] = pull[strongest], pull[step]
        keeper, last = left[size - 2], left[size - 1]
        if pull[size - 1] < best:
            best, side = pull[size - 1], group == last
        group[group == last] = keeper
        for other in left[: size - 2]:
            matrix[keeper, other] = matrix[other, keeper] = matrix[keeper, other] + matrix[last, other]
    return best, side


def exact_weights(graph: Graph) -> NDArray[Any]:
    """Integers that would overflow become floats. Their small sums stay exact."""
    return graph.weight.astype(float) if graph.weight.sum(dtype=float) >= 2**63 else graph.weight


def matrix_of(graph: Graph) -> NDArray[Any]:
    weight = exact_weights(graph)
    matrix = np.zeros((graph.n, graph.n), weight.dtype)
    matrix[graph.u, graph.v] = matrix[graph.v, graph.u] = weight
    return matrix


def minimum_cut(graph: Graph) -> int | float:
    return 0 if components(graph).max() > 0 else _lightest_phase(matrix_of(graph))[0]


def lightest_cut(matrix: NDArray[Any], members: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    """Of the subgraph on these vertices: its weight, and a mask of one side."""
    return _lightest_phase(matrix[np.ix_(members, members)])


def strengths(matrix: NDArray[Any], clusters: list[NDArray[Any]]) -> NDArray[Any]:
    """For each two vertices, and for each with itself, the greatest minimum cut of a subgraph that holds them."""
    found, waiting = np.zeros_like(matrix), [(members, 0) for members in clusters]
    while waiting:
        members, floor = waiting.pop()
        while (light := matrix[np.ix_(members, members)].sum(axis=1) <= floor).any():
            members = members[~light]
        if len(members) > 1:
            value, side = lightest_cut(matrix, members)
            found[np.ix_(members, members)] = floor = max(floor, value)
            waiting += [(members[side], floor), (members[~side], floor)]
    return found


def cut_until(
    matrix: NDArray[Any], clusters: list[NDArray[Any]], passes: Callable[[NDArray[Any]], bool]
) -> set[frozenset[int]]:
    """The pieces that pass, when all others are cut along a minimum cut."""
    found, waiting = set(), list(clusters)
    while waiting:
        if passes(members := waiting.pop()):
            found.add(frozenset(members.tolist()))
        elif len(members) > 1:
            side = lightest_cut(matrix, members)[1]
            waiting += [members[side], members[~side]]
    return found


def components(graph: Graph) -> NDArray[Any]:
    return connected_components(coo_array((np.ones(len(graph.u)), (graph.u, graph.v)), (graph.n, graph.n)), False)[1]


def degrees(graph: Graph) -> NDArray[Any]:
    weight = exact_weights(graph)
    degree = np.zeros(graph.n, weight.dtype)
    for ends in graph.u, graph.v:
        np.add.at(degree, ends, weight)
    return degree


def weight_across(graph: Graph, side: NDArray[Any]) -> int | float:
    weights = graph.weight[side[graph.u] != side[graph.v]].tolist()
    return math.fsum(weights) if graph.weight.dtype.kind == "f" else sum(weights)


def subgraph(graph: Graph, kept: NDArray[Any]) -> Graph:
    number, inside = np.cumsum(kept) - 1, kept[graph.u] & kept[graph.v]
    return Graph(int(kept.sum()), number[graph.u[inside]], number[graph.v[inside]], graph.weight[inside])


def core(graph: Graph, k: float) -> NDArray[Any]:
    """Without the vertices that have no edge, in any case."""
    kept = np.ones(graph.n, np.bool_)
    while True:
        degree = degrees(subgraph(graph, kept))
        if not (weak := (degree < k) | (degree == 0)).any():
            return kept
        kept[np.flatnonzero(kept)[weak]] = False
