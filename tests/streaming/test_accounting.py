"""The ledger and the count of passes, against measures from outside."""

import tracemalloc

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from stream_mincut import generate, min_cut

CASES = {
    "loaded": ("communities", 100, {}),
    "contracted": ("communities", 700, {"memory": "16MiB"}),
    "expanders": ("close-call", 700, {"memory": "16MiB"}),
    "heavy pairs": ("heavy-ring", 700, {"memory": "16MiB"}),
    "trees": ("close-call", 400, {"memory": "16MiB", "method": "trees"}),
    "sketch": ("communities", 700, {"memory": "32MiB", "method": "sketch", "epsilon": 0.5}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_ledger_and_the_passes_are_what_an_observer_sees(case, tmp_path):
    family, degree, options = CASES[case]
    generate(family, tmp_path / "log.parquet", vertices=2048, degree=degree)
    batches, replays = pq.read_table(tmp_path / "log.parquet").to_batches(4096), []

    def source():
        replays.append(None)
        return batches

    min_cut(source, seed=1, **options)  # so that imports and compiling are not measured
    replays.clear()
    arrow = pa.total_allocated_bytes()
    tracemalloc.start()  # numpy and numba both report to it
    try:
        result = min_cut(source, seed=1, **options)
        seen = tracemalloc.get_traced_memory()[1] + max(0, pa.total_allocated_bytes() - arrow)
    finally:
        tracemalloc.stop()
    assert result.passes == len(replays) == len(result.trace)
    assert result.peak_state_bytes == pytest.approx(seen, rel=0.2)
    assert result.peak_state_bytes == max(one.state_bytes for one in result.trace) <= result.memory_budget_bytes
