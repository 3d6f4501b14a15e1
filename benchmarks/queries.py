"""Count the queries of `min_cut_by_queries`, print Markdown tables, and save the counts as JSON.

The counts are taken by the cut function itself, and do not depend on the machine. Each answer is checked against the
in-memory solver on the whole graph.
"""

import argparse
import json
import statistics
import sys
from pathlib import Path

import numba
import numpy as np

from stream_mincut import min_cut_by_queries
from stream_mincut.offline import from_edges, min_cut

SIZES = [64, 128, 256, 512, 1024, 2048, 4096]
FITTED_FROM = 256
METHODS = ["trees", "auto"]
HEAVIEST = 100
FEW = 24  # runs or vertices, up to which a mask is weighed directly


def weights(random, n, density):
    return random.integers(1, HEAVIEST + 1, (n, n), np.int16) * (random.random((n, n), np.float32) < density)


def uniform(random, n):
    """Half of all pairs. The minimum cut is a single vertex, and every other vertex comes close."""
    return weights(random, n, 0.5)


def complete(random, n):
    """All pairs."""
    return weights(random, n, 1)


def planted(random, n, links):
    matrix, half = weights(random, n, 0.5), n // 2
    matrix[:half, half:] = 0
    matrix[:half, half:].flat[random.choice(half * half, links, replace=False)] = random.integers(
        1, HEAVIEST + 1, links
    )
    return matrix


def communities(random, n):
    """Two halves with half of their pairs each, and 8 edges between them."""
    return planted(random, n, 8)


def close_call(random, n):
    """The same halves, joined by 0.7 times as many edges as a vertex has."""
    return planted(random, n, round(0.7 * n / 4))


def ring(random, n):
    """Each vertex is joined to the nearest quarter of a circle. No sample of it expands."""
    gap = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return weights(random, n, 1) * (np.minimum(gap, n - gap) <= n // 8)


def thin_ring(random, n):
    """The same with the nearest sixteenth, and equal weights."""
    gap = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return (np.minimum(gap, n - gap) <= n // 32).astype(np.int16)


def products(random, n):
    """Two halves in which a pair weighs the product of its ends' numbers, from 1 to 100, and 8 edges between them."""
    numbers = random.integers(1, HEAVIEST + 1, n, np.int16)
    return np.outer(numbers, numbers) * (planted(random, n, 8) > 0)


def skewed_products(random, n):
    """The same with numbers that are even on a log scale, all pairs in each half, and n / 16 edges between them."""
    numbers, half = (HEAVIEST ** random.random(n)).astype(np.int16), np.arange(n) < n // 2
    return np.outer(numbers, numbers) * ((half[:, None] == half) | (planted(random, n, n // 16) > 0))


def sparse(random, n):
    """A cycle, and random edges up to a mean degree of 8."""
    matrix = weights(random, n, 6 / n)
    matrix[np.arange(n - 1), np.arange(1, n)] = matrix[0, n - 1] = HEAVIEST
    return matrix


FAMILIES = {
    family.__name__.replace("_", "-"): family
    for family in (uniform, complete, communities, close_call, ring, thin_ring, products, skewed_products, sparse)
}


def hide(family, n, seed):
    """The symmetric matrix of a family's upper triangle, with the vertices shuffled."""
    random = np.random.default_rng([n, seed])
    matrix, order = np.triu(FAMILIES[family](random, n), 1), random.permutation(n)
    return np.ascontiguousarray((matrix + matrix.T)[order][:, order], np.int16)


@numba.njit
def differences(a, b, out):
    """List where two masks differ, as far as `out` goes, and count them. Equal blocks are skipped at vector speed."""
    count = 0
    for start in range(0, len(a), 128):
        left, right, differ = a[start : start + 128], b[start : start + 128], False
        for x in range(len(left)):
            differ |= left[x] != right[x]
        if not differ:
            continue
        for x in range(len(left)):
            out[count] = start + x
            count += left[x] != right[x]
            if count == len(out):
                return count
    return count


@numba.njit
def by_runs(corner, ends):
    """The cut between alternate runs of vertices. corner[i, j] sums the matrix above row i and left of column j."""
    value = 0
    for i in range(0, len(ends) - 1, 2):
        for j in range(1, len(ends) - 1, 2):
            top, bottom, left, right = ends[i], ends[i + 1], ends[j], ends[j + 1]
            value += corner[bottom, right] - corner[top, right] - corner[bottom, left] + corner[top, left]
    return value


@numba.njit
def by_moves(matrix, degree, last, inward, moved, value):
    """Move vertices across the last cut. `inward` is each vertex's weight into that cut's side."""
    for x in moved:
        last[x], edges = not last[x], matrix[x]
        sign = np.int32(2 * last[x] - 1)
        value += sign * (degree[x] - 2 * inward[x])
        for y in range(len(last)):
            inward[y] += np.int32(sign * np.int32(edges[y]))
    return value


@numba.njit
def weigh(matrix, corner, degree, last, inward, value, masks, answers):
    """Each mask in the cheapest of three ways: by its runs, by the pairs inside it, or from the last such mask."""
    n = len(last)
    found, nobody = np.empty(n + 2, np.int64), np.zeros(n, np.bool_)
    for row in range(len(masks)):
        mask = masks[row]
        count = differences(mask[1:], mask[:-1], found[1:FEW])
        if count < FEW - 1:
            found[0], found[count + 1] = -1, n - 1
            answers[row] = by_runs(corner, found[: count + 2] + 1)
            continue
        count = differences(mask, nobody, found[:FEW])
        if count < FEW:
            answers[row] = 0
            for x in found[:count]:
                answers[row] += degree[x]
                for y in found[:count]:
                    answers[row] -= matrix[x, y]
        else:
            count = differences(mask, last, found)
            answers[row] = value = by_moves(matrix, degree, last, inward, found[:count], value)
    return value


class Counted:
    """A batched cut function that counts its masks and its calls."""

    def __init__(self, matrix):
        corner = np.pad(matrix, (1, 0)).cumsum(axis=0, dtype=np.int64).cumsum(axis=1)
        last, inward = np.zeros(len(matrix), np.bool_), np.zeros(len(matrix), np.int32)
        self.state = matrix, corner, matrix.sum(axis=1, dtype=np.int64), last, inward
        self.value = self.queries = self.rounds = 0

    def __call__(self, masks):
        self.queries, self.rounds = self.queries + len(masks), self.rounds + 1
        answers = np.empty(len(masks), np.int64)
        self.value = weigh(*self.state, self.value, masks, answers)
        return answers


def measure(family, n, seed, methods):
    matrix = hide(family, n, seed)
    u, v = np.nonzero(np.triu(matrix))
    expected = min_cut(from_edges(n, u, v, matrix[u, v])).value
    for method in methods:
        function = Counted(matrix)
        result = min_cut_by_queries(function, n, seed=seed, method=method, batched=True)
        side = np.isin(np.arange(n), result.side)
        if not result.value == expected == matrix[side][:, ~side].sum():
            sys.exit(f"{family}, {n} vertices, seed {seed}, {method}: found {result.value}, and not {expected}")
        run = {"family": family, "vertices": n, "pairs": n * (n - 1) // 2, "method": method, "seed": seed}
        run |= {"queries": function.queries, "rounds": function.rounds, "value": result.value, "steps": result.steps}
        print(*run.values(), f"{result.seconds:.1f} s", file=sys.stderr)
        yield run


def summarise(runs):
    """One curve for each family and method: the medians over the seeds, their fitted exponent and the crossover."""
    for family, method in dict.fromkeys((run["family"], run["method"]) for run in runs):
        own = [run for run in runs if (run["family"], run["method"]) == (family, method)]
        curve = {"family": family, "method": method, "vertices": sorted({run["vertices"] for run in own})}
        for key in ("pairs", "queries", "rounds"):
            curve[key] = [statistics.median_low(r[key] for r in own if r["vertices"] == n) for n in curve["vertices"]]
        n, queries, pairs = (np.array(curve[key]) for key in ("vertices", "queries", "pairs"))
        fitted, behind = n >= FITTED_FROM, np.flatnonzero(queries >= pairs)
        curve["exponent"] = curve["crossover"] = None
        if fitted.sum() > 1:
            curve["exponent"] = round(np.polyfit(np.log(n[fitted]), np.log(queries[fitted]), 1)[0], 3)
        if len(behind) and behind[-1] + 1 < len(n):
            around = [behind[-1] + 1, behind[-1]]
            curve["crossover"] = round(np.exp(np.interp(0, np.log(queries / pairs)[around], np.log(n[around]))))
        yield curve


def print_table(title, curves, key):
    sizes = curves[0]["vertices"]
    extras = ["exponent", "crossover"] if key == "queries" else []
    rows = [["Graph", *(f"{n:,}" for n in sizes), *map(str.title, extras)], ["---", *["---:"] * len(sizes + extras)]]
    if extras:
        rows.append(["n(n−1)/2", *(f"{count:,}" for count in curves[0]["pairs"]), "2", ""])
    for curve in curves:
        notes = [f"{curve[name]:.{2 * (name == 'exponent')}f}" if curve[name] else "none" for name in extras]
        rows.append([curve["family"], *(f"{count:,}" for count in curve[key]), *notes])
    print(f"{title}:\n", *(f"| {' | '.join(row)} |" for row in rows), "", sep="\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results" / "queries.json")
    options = parser.parse_args()
    cases = [(family, n, seed) for family in options.families for n in options.sizes for seed in range(options.seeds)]
    runs = [run for case in cases for run in measure(*case, options.methods)]
    curves = list(summarise(runs))
    options.out.parent.mkdir(parents=True, exist_ok=True)
    lines = {name: ",\n".join(map(json.dumps, rows)) for name, rows in (("curves", curves), ("runs", runs))}
    options.out.write_text(f'{{"version": 1,\n"curves": [\n{lines["curves"]}\n],\n"runs": [\n{lines["runs"]}\n]}}\n')
    for key in ("queries", "rounds"):
        for method in options.methods:
            print_table(f'{key.title()} with `method="{method}"`', [c for c in curves if c["method"] == method], key)


if __name__ == "__main__":
    main()
