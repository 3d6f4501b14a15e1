"""The guarantees of the sketches of vectors. Each rate is compared with its bound by a binomial test."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import binom, chisquare

from sketches import CountMin, CountSketch, HeavyHitters, L0Sampler, RecoveryError, SparseRecovery


def within(failures, trials, bound):
    return failures <= binom.ppf(0.999, trials, bound)


def test_the_l0_sampler_is_uniform_whatever_the_weights():
    keys, weights = np.arange(20), (-3) ** np.arange(20)
    counts = Counter()
    for seed in range(2000):
        sampler = L0Sampler.for_error(1e-6, max_keys=100, seed=seed)
        sampler.update(np.r_[keys, 20:40, 20:40], np.r_[weights, weights, -weights])
        counts[sampler.sample()] += 1
    assert set(counts) == set(zip(keys.tolist(), weights.tolist(), strict=True))
    assert chisquare(list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize("live", [2, 3, 1000])
def test_the_l0_sampler_fails_within_its_bound_and_says_so(live):
    failures = 0
    for seed in range(1000):
        sampler = L0Sampler(2, seed=seed)
        sampler.update(np.arange(live))
        try:
            key, weight = sampler.sample()
            assert key < live and weight == 1
        except RecoveryError:
            failures += 1
    assert failures and within(failures, 1000, sampler.failure_probability)


def test_an_empty_l0_sampler_gives_none():
    assert L0Sampler(3).sample() is None


@pytest.mark.parametrize("capacity", [2, 10, 40, 300])
def test_sparse_recovery_is_exact_or_fails_within_its_bound(capacity):
    keys, weights = [2**64 - 1, *range(capacity - 1)], np.arange(1, capacity + 1) * (-1) ** np.arange(capacity) << 40
    failures = 0
    for seed in range(1500):
        sketch = SparseRecovery(capacity, seed=seed)
        sketch.update(keys, weights)
        try:
            found = sketch.recover()
            assert dict(zip(*(column.tolist() for column in found), strict=True)) == dict(
                zip(keys, weights, strict=True)
            )
        except RecoveryError:
            failures += 1
    assert within(failures, 1500, sketch.failure_probability)


def test_overfull_sparse_recovery_says_so_until_keys_are_deleted():
    sketch = SparseRecovery.for_error(10, 1e-6)
    sketch.update(range(1000))
    with pytest.raises(RecoveryError, match="more than 10"):
        sketch.recover()
    sketch.update(range(3, 1000), -1)
    assert sketch.recover()[0].tolist() == [0, 1, 2]


def test_count_min_never_underestimates_and_errs_within_its_bound():
    weights, failures = np.r_[np.full(15, 1000), np.ones(485, int)], 0
    for seed in range(40):
        sketch = CountMin.for_error(0.05, 0.2, seed=seed)
        sketch.update(range(500), weights)
        excess = sketch.estimate(range(500)) - weights
        assert excess.min() >= 0
        failures += (excess > 0.05 * weights.sum()).sum()
    assert 0 < failures < 0.2 * 40 * 500


def test_count_min_refuses_a_negative_weight():
    sketch = CountMin(10, 2)
    sketch.update([1], [-1])
    with pytest.raises(RecoveryError, match="negative"):
        sketch.estimate([1])


def test_count_sketch_errs_within_its_bound():
    weights, failures = np.r_[np.full(10, 1000), np.full(10, -1000), np.ones(480, int)], 0
    for seed in range(40):
        sketch = CountSketch.for_error(0.2, 0.3, seed=seed)
        sketch.update(range(500), weights)
        failures += (abs(sketch.estimate(range(500)) - weights) > 0.2 * np.linalg.norm(weights)).sum()
        assert sketch.norm() == pytest.approx(np.linalg.norm(weights), rel=0.2)
    assert failures < 0.3 * 40 * 500


def test_heavy_hitters_are_found_among_64_bit_keys():
    rng, failures = np.random.default_rng(0), 0
    for seed in range(30):
        keys, weights = rng.integers(0, 2**64, 5000, np.uint64), rng.choice([-1, 1], 5000)
        weights[:4] = 30, -30, 31, -32
        norm = np.linalg.norm(weights)
        assert 0.3 * norm < 30
        sketch = HeavyHitters.for_error(0.3, 0.05, seed=seed)
        sketch.update(keys, weights)
        found = dict(zip(*sketch.heavy_hitters(), strict=True))
        close = all(abs(found.get(keys[at], 0) - weights[at]) <= 0.3 / 4 * norm for at in range(4))
        failures += not (close and len(found) == 4)
    assert within(failures, 30, 0.05)
