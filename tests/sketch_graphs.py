"""Test graphs, logs that churn, and the spectral error of a sparsifier."""

import numpy as np
import pyarrow as pa
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.sparse import coo_array, csgraph
from scipy.sparse.linalg import LinearOperator, eigsh


def join(*graphs):
    return tuple(map(np.concatenate, zip(*graphs, strict=True)))


def clique(size, first=0):
    u, v = np.triu_indices(size, 1)
    return u + first, v + first, np.ones(len(u), np.int64)


def barbell(size):
    return join(clique(size), clique(size, size), ([0], [size], [1]))


def weighted_expander(size, rng, top=100):
    u, v, _ = clique(size)
    kept = rng.random(len(u)) < 0.8
    return u[kept], v[kept], rng.integers(1, top + 1, kept.sum())


def churned(graph, rng):
    """A log of the graph in which half the insertions are deleted again."""
    u, v, weight = graph
    a, b = rng.integers(0, max(u.max(), v.max()) + 1, (2, len(u)))
    return join(graph, (a, b, weight), (b, a, -weight))


def laplacian(size, graph):
    u, v, weight = map(np.asarray, graph)
    matrix = np.bincount(u.astype(np.int64) * size + v, -weight.astype(float), size * size).reshape(size, size)
    matrix += matrix.T
    return matrix - np.diag(matrix.sum(axis=1))


def spectral_error(size, graph, sparsifier):
    """The furthest generalised eigenvalue from 1. The graph must be connected."""
    ratios = eigh(laplacian(size, sparsifier)[1:, 1:], laplacian(size, graph)[1:, 1:], eigvals_only=True)
    return max(1 - ratios[0], ratios[-1] - 1)


def lanczos_error(size, graph):
    """`spectral_error` as a function of the sparsifier, for a graph too large to take all the eigenvalues of."""

    def grounded(edges):
        matrix = coo_array((np.asarray(edges[2], float), tuple(edges[:2])), (size, size)).tocsr()
        return csgraph.laplacian(matrix + matrix.T).tocsr()[1:, 1:]

    own = grounded(graph)
    factor = cho_factor(own.toarray(order="F"), overwrite_a=True)
    inverse = LinearOperator(own.shape, lambda x: cho_solve(factor, x, check_finite=False))
    return lambda other: abs(eigsh(grounded(other) - own, 1, own, Minv=inverse, tol=0.01)[0][0])


def spread_clique(size, rng):
    """Weights from 1 to 10^6, even on a log scale."""
    u, v, _ = clique(size)
    return u, v, (10 ** rng.uniform(0, 6, len(u))).astype(np.int64)


def noise(size, degree, rng, first=0):
    u = rng.integers(0, size, size * degree // 2)
    return u + first, (u + rng.integers(1, size, len(u))) % size + first, np.ones(len(u), np.int64)


def ring(size, weight):
    return np.arange(size), np.roll(np.arange(size), 1), np.full(size, weight)


def two_communities(size, bridges, rng, bridge_top=8):
    """Two cliques with weights up to 8, and some edges between them."""
    u, v, _ = join(clique(size), clique(size, size))
    a, b = rng.integers(0, size, (2, bridges))
    return join((u, v, rng.integers(1, 9, len(u))), (a, b + size, rng.integers(1, bridge_top + 1, bridges)))


def cut_weight(graph, side):
    u, v, weight = graph
    return weight[np.isin(u, side) != np.isin(v, side)].sum()


def as_table(graph):
    return pa.table(dict(zip(("src", "dst", "weight"), graph, strict=True)))
