"""A state of format 1 goes on as it was saved: its hashes of ids, pairs, buckets and files are part of the format.

`format-1.state.xz` is the first refresh of TEXT, with seed 1 and a budget of 4 KiB a vertex. Never write it again.
"""

import lzma
from itertools import combinations
from pathlib import Path

from sketches.core.container import open_container, write_container
from stream_mincut import refresh
from stream_mincut.engine.state_folder import FILE, KIND
from stream_mincut.logs.growing.file_marks import word_of

HALF = 200
PAIRS = [(f"{half}{a}", f"{half}{b}") for half in "xy" for a, b in combinations(range(HALF), 2) if (a * b + a + b) % 7]
TEXT = "src,dst,weight\n" + "".join(f"{u},{v},1\n" for u, v in [*PAIRS, *((f"x{at}", f"y{at}") for at in range(7))])


def moved(state, log):
    """Say that the state is that of a log at this path."""
    with open_container(state, KIND, 1) as container:
        header, arrays = container.header, container.read_all()
    marks = arrays["marks"].copy()
    marks[0, 0] = word_of(str(log))
    write_container(state, KIND, 1, header | {"log": [str(log)]}, arrays | {"marks": marks})


def test_a_state_of_format_1_takes_new_rows_with_no_replay(tmp_path):
    (log := tmp_path.resolve() / "log.csv").write_text(TEXT)
    (tmp_path / FILE).write_bytes(lzma.decompress((Path(__file__).parent / "format-1.state.xz").read_bytes()))
    moved(tmp_path / FILE, log)
    first = refresh(log, state=tmp_path, memory=8192 * HALF)
    assert (first.value, len(first.side), first.rows_read, first.pairs_checked) == (7, HALF, 0, "sampled")
    fading = [pair for pair in PAIRS if "y50" in pair][3:]
    with log.open("a") as file:
        file.writelines(f"{u},{v},-1\n" for u, v in fading)
    found = refresh(log, state=tmp_path, memory=8192 * HALF)
    assert (found.value, found.side, found.rows_read, found.replayed) == (3, ["y50"], len(fading), False)
