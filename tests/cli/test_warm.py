"""`warm`, and the list of kernels that it goes through."""

import itertools
import json
import os
import subprocess
import sys

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq

from stream_mincut.cli.kernels.compiling import listed
from stream_mincut.cli.kernels.signatures import read, spell

RUN_AND_LIST = """if True:
    import json, sys
    from numba.core import event
    from stream_mincut.cli import run
    from stream_mincut.cli.kernels.signatures import spell
    with event.install_recorder("numba:compile") as compiled:
        failed = [command for command in json.load(sys.stdin) if run(command.split())]
    modules = [one for name, one in sys.modules.items() if name.startswith(("stream_mincut.", "sketches."))]
    kernels = {one for module in modules for one in vars(module).values() if hasattr(one, "py_func")}
    used = [spell(one, types) for one in kernels for types in one.signatures if "Literal" not in str(types)]
    json.dump([failed, len(compiled.buffer), used], open("outcome.json", "w"))
"""


def write_logs(folder):
    """Every kind of id and of weight, in each kind of file. One is large enough for the readers of large files."""
    rng, n = np.random.default_rng(0), 150
    ids = {"int32": np.arange(n, dtype=np.int32), "int64": np.arange(n), "wide": rng.integers(2**62, size=n)}
    ids |= {
        "sparse": rng.choice(2**31, n, replace=False).astype(np.int32),
        "text": np.char.add("v", ids["int64"].astype(str)),
    }
    weights = {"whole": lambda rows: rng.integers(1, 9, rows), "few": lambda rows: rng.integers(1, 9, rows) * 0.37}
    weights["long"] = lambda rows: 1 + rng.random(rows)
    writers = {"csv": pyarrow.csv.write_csv, "parquet": pq.write_table, "arrow": pyarrow.feather.write_feather}
    kinds = itertools.cycle(writers)
    for (id_kind, names), (weight_kind, draw) in itertools.product(ids.items(), weights.items()):
        kind = next(kinds) if weight_kind == "whole" else "parquet" if weight_kind == "few" else "csv"
        rows = 300_000 if weight_kind == "few" and id_kind in ("int32", "text") else 6000
        src, dst = names[rng.integers(n, size=(2, rows))]
        log = pa.table({"src": src, "dst": dst, "weight": draw(rows), "time": np.sort(rng.integers(1000, size=rows))})
        writers[kind](log, folder / (name := f"{id_kind}-{weight_kind}.{kind}"))
        yield name


COMMANDS = [
    "solve {} --side side.csv --cut-edges edges.csv",
    "solve {} --core 3 --largest-component --memory 600K",
    "solve {} --method trees --memory 600K --until 900",
    "solve {} --method trees",
    "solve {} --method sketch",
    "solve {} --repeats last",
    "solve {} --repeats once",
    "all-cuts {} --cut-edges edges.csv --memory 600K",
    "cut {} --side side.csv",
    "check {} --memory 600K",
    "timeline {} --steps 3",
    "timeline {} --steps 2 --memory 900K",
    "sketch build {} --out a.sketch",
    "sketch query a.sketch",
    "sparsify {} --out sparse.parquet --epsilon 0.5",
]


def test_after_warm_no_command_compiles(tmp_path):
    warm = subprocess.run([sys.executable, "-m", "stream_mincut", "warm"], capture_output=True, text=True)
    assert (warm.returncode, warm.stderr) == (0, "") and f"{len(listed())} kernels are ready" in warm.stdout
    commands = [command.format(f"{log} --seed 1") for log in write_logs(tmp_path) for command in COMMANDS]
    script = [sys.executable, "-c", RUN_AND_LIST]
    subprocess.run(script, input=json.dumps(commands), cwd=tmp_path, text=True, capture_output=True, check=True)
    failed, compiled, used = json.loads((tmp_path / "outcome.json").read_text())
    assert not failed and len(used) > 100
    assert not set(used) - set(listed()), "add these to kernels.txt"  # another test may have left them in the cache
    assert not compiled


def test_each_line_names_a_kernel_and_its_types():
    assert all(spell(*read(line)) == line for line in listed())


def test_a_first_run_names_warm_and_leaves_no_process(tmp_path):
    (tmp_path / "a.csv").write_text("src,dst\n1,2\n2,3\n")
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "stream_mincut", "check", "a.csv"]
    first = subprocess.run(command, cwd=tmp_path, env=cold, capture_output=True, text=True, check=True)
    assert first.stderr.count("stream-mincut warm") == 1
    others = [one for one in psutil.process_iter(["environ"]) if str(tmp_path) in str(one.info["environ"])]
    assert not others
    assert "Compiling" not in subprocess.run(command, cwd=tmp_path, env=cold, capture_output=True, text=True).stderr
