"""The exact minimum cut of a log of edge insertions and deletions.

Each row of a log changes the weight of one undirected pair, and the graph is what all rows leave behind. `Source` is
the type of a log, and `help(min_cut)` lists what one can be.

===================  ============  ==================================================================
Function             Returns       Does
===================  ============  ==================================================================
min_cut              Result        The minimum cut
all_min_cuts         AllMinCuts    Every minimum cut, as a cactus
min_cut_per_cluster  ClusterCuts   The minimum cut within each cluster, each a ClusterCut
split                Split         Cuts clusters until each piece is well connected
hierarchy            Hierarchy     The k-connected pieces for every k: each Piece and WeakLink
cut                  CutValue      The weight of a given side's cut
check                Check         Tests every pair for a negative weight
timeline             Timeline      The minimum cut at several times, each a TimedResult
refresh              Refreshed     The minimum cut of a growing log, from its new rows
convert              Converted     Saves a log as Parquet
sparsify             Sparsifier    A spectral sparsifier
build_sketch         SketchFile    Sketches a log, or a shard of one
merge_sketches       SketchFile    Adds sketches up
query_sketch         SketchResult  The minimum cut within 1 ± ε, from sketches
sparsify_sketch      Sparsifier    A spectral sparsifier, from sketches
compare              Comparison    Checks the answer against in-memory solvers, each an Outcome
sweep                Sweep         Passes and time under several budgets, each a Trial
generate             dict          Writes a log whose minimum cut is known
min_cut_by_queries   QueryResult   The minimum cut of a graph behind a function
===================  ============  ==================================================================

A result's `trace` has a Pass for each replay of the log. InputError, BudgetError and InternalError derive from
StreamMincutError, and notices go to the logger "stream_mincut".
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stream_mincut.errors import BudgetError, InputError, InternalError, StreamMincutError
from stream_mincut.version import __version__ as __version__

if TYPE_CHECKING:
    from stream_mincut.api.all_cuts import AllMinCuts as AllMinCuts
    from stream_mincut.api.all_cuts import all_min_cuts as all_min_cuts
    from stream_mincut.api.approximate import SketchResult as SketchResult
    from stream_mincut.api.arguments import Source as Source
    from stream_mincut.api.check import Check as Check
    from stream_mincut.api.check import check as check
    from stream_mincut.api.convert import Converted as Converted
    from stream_mincut.api.convert import convert as convert
    from stream_mincut.api.cut import CutValue as CutValue
    from stream_mincut.api.cut import cut as cut
    from stream_mincut.api.hierarchy import Hierarchy as Hierarchy
    from stream_mincut.api.hierarchy import Piece as Piece
    from stream_mincut.api.hierarchy import WeakLink as WeakLink
    from stream_mincut.api.hierarchy import hierarchy as hierarchy
    from stream_mincut.api.per_cluster import ClusterCut as ClusterCut
    from stream_mincut.api.per_cluster import ClusterCuts as ClusterCuts
    from stream_mincut.api.per_cluster import min_cut_per_cluster as min_cut_per_cluster
    from stream_mincut.api.queries import QueryResult as QueryResult
    from stream_mincut.api.queries import min_cut_by_queries as min_cut_by_queries
    from stream_mincut.api.refresh import Refreshed as Refreshed
    from stream_mincut.api.refresh import refresh as refresh
    from stream_mincut.api.result import Result as Result
    from stream_mincut.api.sketch_queries import query_sketch as query_sketch
    from stream_mincut.api.sketch_queries import sparsify_sketch as sparsify_sketch
    from stream_mincut.api.sketching import SketchFile as SketchFile
    from stream_mincut.api.sketching import build_sketch as build_sketch
    from stream_mincut.api.sketching import merge_sketches as merge_sketches
    from stream_mincut.api.solve import min_cut as min_cut
    from stream_mincut.api.sparsify import Sparsifier as Sparsifier
    from stream_mincut.api.sparsify import sparsify as sparsify
    from stream_mincut.api.split import Split as Split
    from stream_mincut.api.split import split as split
    from stream_mincut.api.timeline import TimedResult as TimedResult
    from stream_mincut.api.timeline import Timeline as Timeline
    from stream_mincut.api.timeline import timeline as timeline
    from stream_mincut.engine.executor import Pass as Pass
    from stream_mincut.measuring.compare import compare as compare
    from stream_mincut.measuring.sweep import Sweep as Sweep
    from stream_mincut.measuring.sweep import Trial as Trial
    from stream_mincut.measuring.sweep import sweep as sweep
    from stream_mincut.measuring.verdict import Comparison as Comparison
    from stream_mincut.measuring.verdict import Outcome as Outcome
    from stream_mincut.measuring.workloads.generate import generate as generate

# Each is imported on first use, so that `--help` does not wait for numba and Arrow.
_HOMES = {
    "AllMinCuts": "api.all_cuts",
    "Check": "api.check",
    "ClusterCut": "api.per_cluster",
    "ClusterCuts": "api.per_cluster",
    "Comparison": "measuring.verdict",
    "Converted": "api.convert",
    "CutValue": "api.cut",
    "Hierarchy": "api.hierarchy",
    "Outcome": "measuring.verdict",
    "Pass": "engine.executor",
    "Piece": "api.hierarchy",
    "QueryResult": "api.queries",
    "Refreshed": "api.refresh",
    "Result": "api.result",
    "SketchFile": "api.sketching",
    "SketchResult": "api.approximate",
    "Source": "api.arguments",
    "Sparsifier": "api.sparsify",
    "Split": "api.split",
    "Sweep": "measuring.sweep",
    "TimedResult": "api.timeline",
    "Timeline": "api.timeline",
    "Trial": "measuring.sweep",
    "WeakLink": "api.hierarchy",
    "all_min_cuts": "api.all_cuts",
    "build_sketch": "api.sketching",
    "check": "api.check",
    "compare": "measuring.compare",
    "convert": "api.convert",
    "cut": "api.cut",
    "generate": "measuring.workloads.generate",
    "hierarchy": "api.hierarchy",
    "merge_sketches": "api.sketching",
    "min_cut": "api.solve",
    "min_cut_by_queries": "api.queries",
    "min_cut_per_cluster": "api.per_cluster",
    "query_sketch": "api.sketch_queries",
    "refresh": "api.refresh",
    "sparsify": "api.sparsify",
    "sparsify_sketch": "api.sketch_queries",
    "split": "api.split",
    "sweep": "measuring.sweep",
    "timeline": "api.timeline",
}
__all__ = ["BudgetError", "InputError", "InternalError", "StreamMincutError"]
__all__ += [name for name in _HOMES if name != "Source"]  # which is for annotations, and is imported by name


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*_HOMES, *globals()})
