"""Random logs, and answers to them that owe nothing to the product."""

from collections import Counter

import igraph
import numpy as np
import pyarrow as pa


def rows(*triples):
    src, dst, weight = zip(*triples, strict=True)
    return pa.table({"src": src, "dst": dst, "weight": weight})


def table(src, dst, weight):
    return pa.table({"src": src, "dst": dst, "weight": weight})


def net_weights(log):
    net = Counter()
    ops = log["op"].to_pylist() if "op" in log.column_names else [1] * log.num_rows
    for a, b, weight, op in zip(*(log[name].to_pylist() for name in ("src", "dst", "weight")), ops, strict=True):
        if a != b:
            net[min(a, b), max(a, b)] += weight * op
    return {pair: weight for pair, weight in net.items() if weight}


def weight_of_side(log, side):
    src, dst, weight = (log[name].to_numpy() for name in ("src", "dst", "weight"))
    if "op" in log.column_names:
        weight = weight * log["op"].to_numpy()
    side = np.array(side, src.dtype)
    return weight[np.isin(src, side) != np.isin(dst, side)].sum().item()


def brute_force(log):
    net = net_weights(log)
    number = {vertex: index for index, vertex in enumerate({vertex for pair in net for vertex in pair})}
    masks = np.arange(1, 1 << (len(number) - 1))
    return int(
        sum(weight * (((masks >> number[a]) ^ (masks >> number[b])) & 1) for (a, b), weight in net.items()).min()
    )


def by_igraph(log):
    net = net_weights(log)
    graph = igraph.Graph.TupleList([(a, b, weight) for (a, b), weight in net.items()], weights=True)
    return round(graph.mincut_value(capacity="weight"))


def scramble(rng, src, dst, weight):
    """A log of the graph in which weights come in signed pieces, ends swap, and other edges come and go."""
    piece = rng.integers(-3, 4, len(src)) * np.maximum(1, weight // 2)
    ghosts = rng.choice(np.append(src, dst), (2, len(src) // 2 + 1))
    ghost = rng.integers(1, 9, ghosts.shape[1])
    a, b = np.concatenate([src, dst, *ghosts]), np.concatenate([dst, src, *ghosts[::-1]])
    order = rng.permutation(len(a))
    return table(a[order], b[order], np.concatenate([piece, weight - piece, ghost, -ghost])[order])


def random_edges(rng, n, m=None):
    """Edges of one of several shapes and kinds of weight. At least one is not a loop."""
    m = m or int(rng.integers(n, n * n // 2 + n + 1))
    src = rng.integers(0, n, m)
    shape = rng.integers(4)
    if shape == 0:
        dst = rng.integers(0, n, m)
    elif shape == 1:  # a thick ring
        dst = (src + rng.integers(1, 2 + n // 6, m)) % n
    elif shape == 2:  # blocks with a few links
        blocks = int(rng.integers(2, 5))
        dst = np.where(
            rng.random(m) < 4 / (m + 8) * blocks, rng.integers(0, n, m), src + blocks * rng.integers(0, n, m)
        )
        dst %= max(blocks, n - n % blocks)
    else:  # regular
        tours = [rng.permutation(n) for _ in range(m // n)]
        src, dst = np.concatenate(tours), np.concatenate([np.roll(tour, 1) for tour in tours])
    src, dst = np.append(src, 0), np.append(dst, 1)
    kind = rng.integers(4)
    if kind == 3:
        return src, dst, (10 ** rng.uniform(0, 9, len(src))).astype(np.int64)
    return src, dst, rng.integers(1, (2, 4, 100)[kind], len(src))
