from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from stream_mincut import InputError, min_cut_by_queries
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.cut_queries import answer_cache as cache
from stream_mincut.solvers.cut_queries import bisection as bisecting
from stream_mincut.solvers.cut_queries.bisection import Bisection
from stream_mincut.solvers.cut_queries.function import CutFunction
from stream_mincut.solvers.cut_queries.hidden import HiddenGraph

N = 12
BARBELL = np.kron(np.eye(2, dtype=int), np.full((6, 6), 5))
BARBELL[0, 6] = BARBELL[6, 0] = 3
ANSWER = 3, list(range(6))


def barbell(mask):
    return int(BARBELL[mask][:, ~mask].sum())


def answer(function, **options):
    result = min_cut_by_queries(function, N, seed=0, **options)
    return result.value, result.side


@pytest.mark.parametrize(
    "kind", [int, float, np.uint8, np.uint64, np.float32, Fraction, Decimal, np.array, lambda x: np.array([[x]])]
)
def test_any_kind_of_whole_number_gives_an_exact_integer(kind):
    value, side = answer(lambda mask: kind(barbell(mask)))
    assert (value, side) == ANSWER and type(value) is int


@pytest.mark.parametrize("kind", [list, tuple, iter, np.array, lambda values: np.array(values, object)[:, None]])
def test_a_batch_may_come_back_as_any_sequence(kind):
    assert answer(lambda masks: kind([barbell(mask) for mask in masks]), batched=True) == ANSWER


def test_single_precision_fractions_are_not_called_exact():
    result = min_cut_by_queries(lambda mask: np.float32(barbell(mask) / 7), N)
    assert (result.value, result.side, result.exact) == (np.float32(3 / 7), ANSWER[1], False)


@pytest.mark.parametrize("method", ["auto", "trees"])
def test_a_quadratic_form_may_round_a_cut_of_0_either_way(method):
    for seed in range(8):
        upper = np.triu(np.random.default_rng(seed).random((N, N)) * (BARBELL == 5), 1)
        laplacian = np.diag((upper + upper.T).sum(axis=1)) - upper - upper.T
        value, side = answer(lambda mask, form=laplacian: mask @ form @ mask, method=method)
        assert 0 <= value < 1e-12 and side == ANSWER[1]


@pytest.mark.parametrize("method", ["auto", "trees"])
@pytest.mark.parametrize("batched", [False, True])
def test_the_function_may_overwrite_its_masks_and_its_earlier_answers(method, batched):
    given = []

    def scribble(masks):
        values = np.array([barbell(mask) for mask in np.atleast_2d(masks)])
        for array in (masks, *given):
            (array if array.base is None else array.base).fill(1)
        given[:] = masks, values
        return values

    assert answer(scribble, method=method, batched=batched) == ANSWER


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        *[(bad, "negative") for bad in (-1, -0.5, Fraction(-1, 2))],
        *[(bad, "finite") for bad in (float("nan"), float("inf"), Decimal("NaN"), Decimal("sNaN"))],
        *[(bad, "one number") for bad in (None, "3", True, 1j, [1, 2], np.ones(2))],
        *[(bad, "2⁶³") for bad in (2**63, 10**400, np.uint64(2**63))],
    ],
    ids=lambda value: repr(value)[:20],
)
def test_an_impossible_answer_is_an_error_that_names_its_side(bad, cause, batched):
    def one(mask):
        return bad if np.flatnonzero(mask).tolist() == [4] else barbell(mask)

    with pytest.raises(InputError, match=rf"cut_value returned .* for the side \[4\]\. .*{cause}"):
        answer((lambda masks: list(map(one, masks))) if batched else one, batched=batched)


@pytest.mark.parametrize(
    "wrong", [lambda m: np.ones(len(m) - 1), lambda m: [1], lambda m: 3, lambda m: m, lambda m: None]
)
def test_a_batch_of_the_wrong_length_is_an_error(wrong):
    with pytest.raises(InputError, match="batch of 12 masks"):
        answer(wrong, batched=True)


@pytest.mark.parametrize("batched", [False, True])
def test_an_exception_is_reported_and_kept_as_the_cause(batched):
    with pytest.raises(InputError, match="cut_value raised KeyError") as caught:
        answer(lambda mask: {}["edge"], batched=batched)
    assert isinstance(caught.value.__cause__, KeyError)


def negative_edge(mask):
    return barbell(mask) - 2 * int(mask[1] != mask[9])


def directed(mask):
    return int(np.triu(BARBELL + 1)[mask][:, ~mask].sum()) + barbell(mask)


def hyperedge(mask):
    return barbell(mask) + 4 * int(0 < mask[2:].sum() < 10)


def drifting(mask):
    return barbell(mask) * np.random.default_rng(np.flatnonzero(mask)).uniform(0.9, 1.1)


@pytest.mark.parametrize("method", ["auto", "trees"])
@pytest.mark.parametrize("function", [negative_edge, directed, hyperedge, drifting, lambda mask: 7, np.sum])
def test_answers_that_fit_no_graph_are_an_error(function, method):
    with pytest.raises(InputError, match="fit no graph"):
        answer(function, method=method)


def test_integer_weights_that_total_2_to_the_63_are_refused():
    with pytest.raises(InputError, match="too large"):
        answer(lambda mask: barbell(mask) << 56)


@pytest.mark.parametrize(
    "options",
    [
        {"n": 1},
        {"n": 2.0},
        {"n": 10**12},
        {"cut_value": 3},
        {"method": "sketch"},
        {"seed": "1"},
        {"failure_probability": 0},
    ],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))}"):
        min_cut_by_queries(**{"cut_value": barbell, "n": N} | options)


def test_a_full_cache_starts_afresh(monkeypatch, hide):
    monkeypatch.setattr(cache, "_MOST_SLOTS", 512)
    hidden, rng = hide(np.random.default_rng(0).integers(1, 9, (40, 40))), np.random.default_rng(1)
    function, position = CutFunction(hidden, 40, True, rng), rng.permutation(40)
    for _ in range(30):
        low, high = np.sort(rng.integers(0, 41, (2, 100)), axis=0)
        masks = (low[:, None] <= position) & (position < high[:, None])
        assert function.words(position, low, high, None).tolist() == hidden.weigh(masks).tolist()
    assert len(hidden.seen) < hidden.queries < 3000


@pytest.mark.parametrize("blind", [False, True], ids=["by weight", "blind"])
def test_a_sample_has_the_stated_law_whatever_was_asked_before(hide, monkeypatch, blind):
    monkeypatch.setattr(bisecting, "_is_dense", lambda cells, *_: cells.wide)
    rng, n, runs = np.random.default_rng(4), 14, 600
    hidden = hide(rng.integers(0, 12, (n, n)) ** 2)
    side, counts, moments = np.arange(n) < 2, np.zeros((n, n)), []
    stated, variance, blind_draws = np.zeros((n, n)), np.zeros((n, n)), 0
    graph = HiddenGraph(CutFunction(hidden, n, True, rng), Clusters.singletons(n))
    scale = graph.total // int(hidden.weight.sum())
    unit, theta = 100.0 * scale, 0.002 / scale
    for run in range(runs):
        if run % 3 == 0:
            bisection = Bisection(graph, rng)
        sample = bisection.sample(unit, graph.cuts if blind else None)
        u, v, weight = sample.pairs
        assert (weight == scale * hidden.matrix[u, v]).all()
        counts[u, v] += 1
        stated[u, v] += 1 / sample.chances()
        variance[u, v] += (1 - sample.chances()) / sample.chances() ** 2
        blind_draws += np.count_nonzero(sample.chances() != np.minimum(1, weight / unit))
        crossing = sample.tilted(theta)[side[u] != side[v]].sum()
        moments.append(np.exp(theta * (crossing - scale * hidden.weigh(side[None])[0])))
    if blind:  # each pair's chance differs from run to run, so the draws over their chances must add up to the runs
        edge = np.triu(hidden.matrix) >= 16
        assert blind_draws > 5 * runs and (np.abs(stated - runs) <= 4.5 * np.sqrt(variance))[edge].all()
    else:
        chance = np.minimum(1, np.triu(hidden.matrix) / 100)
        assert (np.abs(counts - runs * chance) <= 4.5 * np.sqrt(runs * chance * (1 - chance))).all()
    assert 0.85 < np.mean(moments) < 1 + 3.5 * np.std(moments) / np.sqrt(runs) < 1.2
