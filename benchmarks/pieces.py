"""`per-cluster`, `split` and `hierarchy`, as ratios to DuckDB's fold of the same log in the same run.

    python benchmarks/pieces.py [--work FOLDER] [--repeats 3] [--log FILE.parquet --clusters FILE] [PART...]

Parts: sparse, dense. Both run by default. A figure is the median of whole processes, with start-up and the output file,
after a first run that warms the caches. The script stops if the answers of the three commands contradict each other.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np
from solve import PROGRAM, Bench, header, live_pairs, median_run, show

Run = dict[str, Any]

LUMPED = 3  # communities in a cluster


def lumped_communities(log: Path) -> Path:
    """A clustering with something to find: the communities of label propagation, a few to a cluster."""
    import duckdb

    from stream_mincut.outputs.tables import write_columns
    from stream_mincut.solvers.memory import from_edges, propagate_labels

    if not (path := log.with_suffix(".clusters.csv")).exists():
        with duckdb.connect() as database:
            u, v, w = live_pairs(database, log).fetchnumpy().values()
        labels, _ = propagate_labels(from_edges(int(v.max()) + 1, u, v, w), seed=1, rounds=5)
        live = np.union1d(u, v)
        write_columns(path, {"node_id": live, "cluster_id": labels[live] // LUMPED})
    return path


def beside_fold(bench: Bench, log: Path, line: str, *flags: Any, out: str = "pieces.csv") -> Run:
    """`line` is the command and its flags, as the table shows them."""
    command = [*PROGRAM, *line.split(), *flags, log, "--json", "--seed", 1, "--out", bench.work / out]
    bench.time(command, 1)
    turns = [(bench.time(command, 1), bench.peer("fold", log, 1)) for _ in range(bench.repeats)]
    run, fold = map(median_run, zip(*turns, strict=True))
    sizes = (f"{run[key] >> 20:,}" for key in ("peak_state_bytes", "peak_rss_bytes"))
    times = f"{run['wall']:.1f}", f"{fold['seconds']:.1f}", f"{run['wall'] / fold['seconds']:.2f}"
    show(f"`{line}`", run["passes"], *times, *sizes)
    return run


def require(holds: bool, finding: str) -> None:
    if not holds:
        raise SystemExit(finding)


def sparse(bench: Bench, log: Path | None, clusters: Path | None) -> None:
    log = log or bench.log("clustered", 1 << 20, 24)
    clusters = clusters or lumped_communities(log)
    header("On `clustered`", "Passes", "Seconds", "The fold, s", "Folds", "State, MiB", "RSS, MiB")
    beside_fold(bench, log, "per-cluster --clusters", clusters)
    beside_fold(bench, log, "split --threshold log10 --clusters", clusters, out="treated.csv")
    again = bench.time([*PROGRAM, "per-cluster", log, "--clusters", bench.work / "treated.csv", "--json"], 1)
    require(all(one["value"] > math.log10(one["vertices"]) for one in again["clusters"]), "a piece has a light cut")
    pieces = beside_fold(bench, log, "split --threshold 9")["clusters"]
    strong = {int(one) for one, value in beside_fold(bench, log, "hierarchy")["strength"].items() if value > 9}
    require(strong == {one for piece in pieces for one in piece}, "`split` and `hierarchy` disagree")


def dense(bench: Bench, *_: Any) -> None:
    log = bench.log("skewed")
    header("On `skewed`", "Passes", "Seconds", "The fold, s", "Folds", "State, MiB", "RSS, MiB")
    blocks = beside_fold(bench, log, "split --threshold 3000000", out="blocks.csv")["clusters"]
    require(list(map(len, blocks)) == [4096] * 8, "these are not the eight blocks")
    cuts = beside_fold(bench, log, "per-cluster --clusters", bench.work / "blocks.csv")["clusters"]
    require(all(one["value"] > 3000000 for one in cuts), "a block has a light cut")
    links = beside_fold(bench, log, "hierarchy")["weak_links"]
    require(sum(len(link["parts"]) - 1 for link in links) == 7, "the weak links do not part the eight blocks")


PARTS = {"sparse": sparse, "dense": dense}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(PARTS), metavar="PART")
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work", help="the folder for the logs")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--log", type=Path, help="a log with the columns of `generate`, in place of `clustered`")
    parser.add_argument("--clusters", type=Path, help="its clustering")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}: choose from {', '.join(PARTS)}")
    arguments.work.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts:
        PARTS[name](Bench(arguments.work, arguments.repeats), arguments.log, arguments.clusters)


if __name__ == "__main__":
    main()
