"""Dense graphs that defeat one route or another. Each function returns src, dst and weight."""

import numpy as np


def _tours(rng, vertices, count):
    tours = [rng.permutation(vertices) for _ in range(count)]
    return np.concatenate(tours), np.concatenate([np.roll(tour, 1) for tour in tours])


def _join(*parts):
    return tuple(np.concatenate([np.broadcast_to(part[at], len(part[0])) for part in parts]) for at in range(3))


def thick_ring(rng, n, d):
    """Regular and far from an expander."""
    src = np.repeat(np.arange(n), d // 2)
    return src, (src + np.tile(np.arange(1, d // 2 + 1), n)) % n, np.ones(len(src), np.int64)


def pinched_ring(rng, n, d):
    """A thick ring with two places thinned until the arc between them is just lighter than a vertex."""
    src, dst, weight = thick_ring(rng, n, d)
    across = np.flatnonzero((src < n // 3) != (dst < n // 3))
    kept = np.ones(len(src), bool)
    kept[rng.permutation(across)[d // 2 - 9 :]] = False
    return src[kept], dst[kept], weight[kept]


def hidden_couple(rng, n, d):
    """Two vertices that hang together by one heavy pair, which a sample is likely to miss."""
    a, b = _tours(rng, np.arange(2, n), d // 2)
    reach = rng.choice(np.arange(2, n), d - 2, replace=False)
    return _join((a, b, 1), (np.arange(d - 2) % 2, reach, 1), (np.array([0]), np.array([1]), d))


def hidden_clique(rng, n, d):
    """As above with five vertices, whose light edges all lead into the rest."""
    a, b = _tours(rng, np.arange(5, n), d // 2)
    reach = rng.choice(np.arange(5, n), d - 1, replace=False)
    return _join((a, b, 1), (np.arange(d - 1) % 5, reach, 1), (*np.triu_indices(5, 1), d))


def turncoat(rng, n, d):
    """Two blocks, and one vertex that a sample may well put in the wrong one."""
    left, right = np.arange(1, n // 2), np.arange(n // 2, n)
    ends = np.append(rng.choice(left, d // 2 + 1, replace=False), rng.choice(right, d // 2, replace=False))
    links = rng.choice(left, d // 2 - 1), rng.choice(right, d // 2 - 1), 1
    return _join((*_tours(rng, left, d // 2), 1), (*_tours(rng, right, d // 2), 1), (ends * 0, ends, 1), links)


def weighted_regular(rng, n, d):
    """Every degree is the same, and the weights span four orders of magnitude."""
    src, dst = _tours(rng, np.arange(n), d // 2)
    return src, dst, np.repeat((10 ** rng.uniform(0, 4, d // 2)).astype(np.int64), n)


def doubling_weights(rng, n, d):
    src, dst = _tours(rng, np.arange(n), d // 2)
    return src, dst, 1 << rng.geometric(0.4, len(src)).clip(0, 40)


def heavy_grid(rng, n, d):
    """A heavy torus under light noise."""
    side = int(n**0.5)
    cell = np.arange(side * side).reshape(side, side)
    heavy = [(cell.ravel(), np.roll(cell, 1, axis).ravel(), 10**7) for axis in (0, 1)]
    return _join((*_tours(rng, cell.ravel(), d // 2), 1), *heavy)


def heavy_bridges(rng, n, d):
    """Blocks in a chain, joined by single pairs that weigh about a degree."""
    blocks = np.array_split(np.arange(n), 3)
    bridges = np.array([block[0] for block in blocks[1:]]), np.array([block[1] for block in blocks[:-1]])
    return _join(*[(*_tours(rng, block, d // 2), 1) for block in blocks], (*bridges, np.array([d - 1, d + 5])))


def leafy_core(rng, n, d):
    """A dense core with sparse fringes."""
    core, fringe = np.arange(n // 2), np.arange(n // 2, n)
    return _join((*_tours(rng, core, d), 1), (np.repeat(fringe, 3), rng.choice(core, 3 * len(fringe)), 2))


def islands(rng, n, d):
    return _join(*[(*_tours(rng, block, d // 2), 1) for block in np.split(np.arange(n), [n // 5, n // 2])])


def barbell(rng, n, d):
    """Two cliques and a path between them, whose few heavy pairs a sample at one rate leaves out."""
    size = (n - 10) // 2
    (u, v), path = np.triu_indices(size, 1), np.arange(size - 1, n - size)
    return _join((u, v, 1), (u + n - size, v + n - size, 1), (path, path + 1, size - 1 + rng.integers(0, 4, len(path))))


def heavy_and_light_blocks(rng, n, d):
    """The heavy block's pairs nearly fill a skeleton, so it has room for the light ones only once that has merged."""
    (u, v), heavy = np.triu_indices(n, 1), int((30 * n) ** 0.5 * 1.5)
    kept = (v < heavy) | ((u >= heavy) & (rng.random(len(u)) < 0.5)) | (rng.random(len(u)) < 0.004)
    return u[kept], v[kept], np.where(v < heavy, 10**4, 1)[kept]


FAMILIES = [
    thick_ring,
    pinched_ring,
    hidden_couple,
    hidden_clique,
    turncoat,
    weighted_regular,
    doubling_weights,
    heavy_grid,
    heavy_bridges,
    leafy_core,
    islands,
    barbell,
    heavy_and_light_blocks,
]
