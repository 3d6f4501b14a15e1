import datetime
import os
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

OFFLINE = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("there is no chromium on the PATH, and CHROMIUM names none")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu", *OFFLINE.split()])


@pytest.fixture(scope="session")
def awkward_ids():
    return [
        "<script>alert(1)</script>",
        "$x^2$",
        '"><img src=x onerror=alert(1)>',
        "</svg></title></style>&amp;",
        "file:///etc/hostname",
        "very-long-" * 12,
    ]


@pytest.fixture(scope="session")
def awkward_log(tmp_path_factory, awkward_ids):
    """Two triangles of weight 100, and then each day one more edge between them, of weights 1 to 9."""
    left, right = awkward_ids[:3], awkward_ids[3:]
    rows = [(side[k], side[k - 1], 100, 1) for side in (left, right) for k in range(3)]
    rows += [(left[k // 3], right[k % 3], k + 1, k + 2) for k in range(9)]
    src, dst, weight, days = zip(*rows, strict=True)
    times = [datetime.datetime(2024, 3, day) for day in days]
    path = tmp_path_factory.mktemp("awkward") / "<b>calls & 'more'.parquet"
    pq.write_table(pa.table({"src": src, "dst": dst, "weight": weight, "time": times}), path)
    return path
