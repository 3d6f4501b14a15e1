"""What holds for every sketch."""

import doctest
import subprocess
import sys
import tracemalloc
from importlib import import_module

import numpy as np
import pytest

import sketches
from sketches.core.container import write_container

MAKERS = {
    "SparseRecovery": lambda **given: sketches.SparseRecovery.for_error(50, **given),
    "L0Sampler": lambda **given: sketches.L0Sampler.for_error(**given),
    "CountMin": lambda **given: sketches.CountMin.for_error(0.1, **given),
    "CountSketch": lambda **given: sketches.CountSketch.for_error(0.3, **given),
    "HeavyHitters": lambda **given: sketches.HeavyHitters.for_error(0.5, **given),
    "SpanningForest": lambda **given: sketches.SpanningForest.for_error(40, forests=2, **given),
    "SpectralSketch": lambda **given: sketches.SpectralSketch(40, 2, 0.5, **given),
}
every_sketch = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)


def rows_for(sketch, rng, count=500):
    weights = rng.integers(-(2**50), 2**50, count)
    if hasattr(sketch, "vertices"):
        return [*rng.integers(0, sketch.vertices, (2, count)), weights]
    return [rng.integers(0, 2**64, count, np.uint64), weights]


def filled(make, *batches):
    sketch = make(seed=7)
    for batch in batches:
        sketch.update(*batch)
    return sketch


@every_sketch
def test_any_order_split_or_churn_gives_the_same_bytes(make):
    rng = np.random.default_rng(0)
    rows, churn = rows_for(make(), rng), rows_for(make(), rng)
    expected = filled(make, rows).to_bytes()
    assert expected != make(seed=7).to_bytes()

    pieces = [[column[piece] for column in rows] for piece in np.split(rng.permutation(500), [0, 1, 300])]
    assert filled(make, *pieces).to_bytes() == expected

    merged = make(seed=7)
    for piece in pieces:
        merged.merge(filled(make, piece))
    assert merged.to_bytes() == expected

    *ends, weights = churn
    part = weights // 3
    assert filled(make, churn, rows, [*ends[::-1], -part], [*ends, part - weights]).to_bytes() == expected


@every_sketch
def test_a_copy_is_equal_until_one_of_them_is_updated(make):
    *ends, weights = rows = rows_for(make(), np.random.default_rng(2))
    sketch, unused = filled(make, rows), make(seed=7)
    twin = sketch.copy()
    assert twin == sketch == type(sketch).from_bytes(sketch.to_bytes()) != unused
    assert unused.is_empty() and not twin.is_empty() and unused != make(seed=8) and sketch != sketch.to_bytes()
    twin.update(*ends, -weights)
    assert twin.is_empty() and twin == unused == unused.copy() and sketch == filled(make, rows)
    assert len({sketch, sketch.copy()}) == 2


@every_sketch
def test_the_repr_makes_a_sketch_to_merge_with_and_tells_its_size(make):
    sketch = filled(make, rows_for(make(), np.random.default_rng(2)))
    again = eval(repr(sketch), {type(sketch).__name__: type(sketch)})
    assert repr(sketch).endswith(f"{sketch.nbytes:,} bytes") and repr(again) == repr(sketch) + ", empty"
    assert again.merge(sketch) == sketch


@pytest.mark.parametrize("kind", [sketches.CountMin, sketches.CountSketch], ids=lambda kind: kind.__name__)
def test_bounds_miss_no_more_often_than_stated_and_are_no_wider_than_promised(kind):
    keys = np.arange(3000)
    weights, misses = 10**6 // (keys + 1), []
    for seed in range(20):
        sketch = kind(200, 3, seed=seed)
        sketch.update(keys, weights)
        lower, upper = sketch.bounds(keys)
        misses.append(((weights < lower) | (upper < weights)).mean())
        assert (upper - lower).max() <= (
            0.014 * weights.sum() if kind is sketches.CountMin else 0.6 * np.linalg.norm(weights)
        )
    assert np.mean(misses) <= sketch.failure_probability < 0.6
    if kind is sketches.CountSketch:
        assert sketch.norm_bounds()[0] <= np.linalg.norm(weights) <= sketch.norm_bounds()[1]


@every_sketch
def test_a_saved_sketch_loads_and_carries_on(make, tmp_path):
    rng = np.random.default_rng(1)
    first, second = rows_for(make(), rng), rows_for(make(), rng)
    filled(make, first).save(tmp_path / "sketch")
    loaded = type(make()).load(tmp_path / "sketch")
    loaded.update(*second)
    assert loaded.to_bytes() == filled(make, first, second).to_bytes()
    assert 0 < (tmp_path / "sketch").stat().st_size - loaded.nbytes < 400


@every_sketch
def test_other_seeds_and_kinds_do_not_merge(make):
    for other in make(seed=1), sketches.CountMin(3, 3):
        with pytest.raises(sketches.MergeError, match="must be equal"):
            make().merge(other)


@every_sketch
def test_a_sketch_past_the_limit_is_refused(make):
    nbytes = make().nbytes
    assert make(max_bytes=nbytes).nbytes == nbytes
    for attempt in make, lambda **given: type(make()).from_bytes(make().to_bytes(), **given):
        with pytest.raises(sketches.TooLargeError) as refusal:
            attempt(max_bytes=nbytes - 1)
        assert refusal.value.needed_bytes == nbytes


@every_sketch
def test_a_bad_update_changes_nothing(make):
    sketch = make()
    *ends, weights = rows_for(sketch, np.random.default_rng(2), 3)
    for bad in [*ends, weights[:2]], [*ends, weights / 2], [[1, -1, 2], *ends[1:], 1], [["a"] * 3, *ends[1:], 1]:
        with pytest.raises(sketches.ParameterError):
            sketch.update(*bad)
    sketch.update(*([] for _ in ends))
    assert sketch.to_bytes() == make().to_bytes()


@pytest.mark.parametrize("epsilon", [0, 1, -0.1, 2, float("nan"), 1e-300, "0.5"])
def test_an_epsilon_out_of_range_is_refused(epsilon):
    for kind in sketches.CountMin, sketches.CountSketch, sketches.HeavyHitters:
        with pytest.raises(sketches.ParameterError, match="epsilon"):
            kind.for_error(epsilon)
    with pytest.raises(sketches.ParameterError, match="epsilon"):
        sketches.SpectralSketch.for_error(10, epsilon)


def test_sizes_and_refusals_allocate_nothing_large(tmp_path):
    sketches.CountMin(1 << 21, 1).save(tmp_path / "damaged")
    with open(tmp_path / "damaged", "r+b") as file:
        file.seek(1 << 23)
        file.write(b"x")
    header = {"width": 1 << 26, "depth": 1, "seed": 0}
    write_container(tmp_path / "short", "Count-Min sketch", 1, header, {"state": np.zeros(4, np.uint64)})
    write_container(tmp_path / "newer", "Count-Min sketch", 2, header, {})
    forest = sketches.SpanningForest
    tracemalloc.start()
    try:
        assert forest.for_error(2**17).nbytes <= 8192 * 2**17
        for name, cause in ("damaged", "checksum"), ("short", "does not fit"), ("newer", "newer format"):
            with pytest.raises(sketches.FormatError, match=cause):
                sketches.CountMin.load(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 4 << 20
    finally:
        tracemalloc.stop()


def test_importing_the_package_loads_no_sketch():
    subprocess.run([sys.executable, "-c", "import sketches, sys; assert 'numpy' not in sys.modules"], check=True)


@pytest.mark.parametrize("module", ["recovery", "frequency", "forest", "spectral"])
def test_the_examples_run(module):
    failed, tried = doctest.testmod(import_module(f"sketches.{module}"))
    assert tried and not failed
