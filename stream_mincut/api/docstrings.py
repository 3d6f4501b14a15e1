"""Text that several docstrings share. A line of `$names` in a docstring stands for those entries."""

import re
import textwrap
from typing import TypeVar

Documented = TypeVar("Documented")

_PARAMETERS = """
source : Source
    The log, whose rows each change the weight of one undirected pair. It is one of:

    - a path, folder, glob or URL, or a list of them. "-" is standard input;
    - a Delta Lake or Iceberg table, by its path or URL, or as deltalake or pyiceberg loads it;
    - a pyarrow Table, RecordBatch, Dataset or Scanner, a pandas or Polars frame, or a DuckDB relation;
    - a pandas Series or a dict that maps pairs to weights;
    - a dict of columns, a tuple of arrays (src, dst, weight), or a list of batches;
    - a numpy array with a row for each edge, or a list of rows, which are tuples or dicts;
    - a graph of networkx, igraph or rustworkx, networkx's `graph.edges`, or a scipy sparse matrix;
    - a function that returns the same batches or rows at each call;
    - an iterator of batches or rows, or an Arrow stream. Like standard input, these serve only one pass.
sketches : path or sequence of paths
    Files from `build_sketch` or `merge_sketches`. Several are added up, and must have one seed and size.
between : pair of terminals, optional
    Only cuts that part A from B, as in ("a", "b"). Each is an id, a list or set of ids, or the `Path` of a side file.
    The `side` is then A's. On some graphs this needs a budget that grows with the edges.
balanced : bool, default False
    Of all minimum cuts, one whose smaller side is the largest. On some graphs this needs a budget that grows with the
    edges. The side of a disconnected graph may then be several components.
method : {"auto", "trees", "sketch"}, default "auto"
    "auto" takes the fewest passes, "trees" always runs the paper's method, and "sketch" makes one pass for a value
    within 1 ± `epsilon`.
sparsifier : {"sample", "spectral"}, default "sample"
    What the method "trees" packs its trees in.
epsilon : float, optional
    The error that a sketch may have, between 0 and 1. The default is 0.25, or 0.5 for a spectral one.
clusters : path, mapping or table, optional
    A file or table with two columns, the id and its cluster; a mapping from id to cluster; or a list with a list or set
    of ids for each cluster. Vertices that it does not name are left out. The default is the connected components.
keep_isolated : bool, default False
    Keep every id seen as a vertex, with or without live edges.
core : float or str, optional
    First peel vertices of a smaller weighted degree, until none is left. It can cost further passes.
largest_component : bool, default False
    After any peeling, keep the component with the most vertices. It can cost further passes.
cut_edges : path or bool, optional
    A text, CSV or Parquet file for the edges that cross the cut, or True to have them in the result. It can cost
    further passes.
report : path, optional
    An HTML file to write, which opens with no network.
width : int, optional
    The sketch's cells for each vertex and level, from 24 up. It is then a sketch even where the graph is smaller.
memory : int or str, optional
    The budget for all state, in bytes or as a size such as "256MiB". The default is 8 KiB a vertex, at least 64 MiB
    and at most half of the RAM.
seed : int, optional
    One seed gives one answer. The default is a fresh one, which the result reports.
failure_probability : float, optional
    The most that the chance of missing a lighter cut may be. The default is 1e-6.
threads : int, optional
    Local threads. The default is all cores.
scheduler : str or distributed.Client, optional
    Run the passes on this Dask cluster, such as "tcp://127.0.0.1:8786".
checkpoint : path, optional
    A folder to save to after each pass, and to resume from.
progress : bool, default False
    Show a bar for each pass on standard error.
src, dst : str or int, optional
    The columns of an edge's two ends, by name or by position from 1. Columns that are not given are detected.
weight : str or int, optional
    The column or attribute of weights, or "none" to count each row as 1. Unlike in networkx, None detects it.
op : str or int, optional
    The column that tells insertions from deletions, or "none". Without one, a negative weight deletes.
deletes : str, int, bool or a sequence of them, optional
    The values of the op column that delete. All others insert.
time : str or int, optional
    The column of times.
end : str or int, optional
    The column of the times at which edges end. An edge lives from its `time` until just before that, or for ever if
    it is empty. The graph is the one at `until`, or else at the latest start.
repeats : {"sum", "once", "last"}, default "sum"
    What several rows of one pair mean: they add up, the pair weighs 1 if their sum is positive, or the latest decides.
    The last two need the pairs in memory.
format : str, optional
    The files' format, such as "parquet", "csv", "text" or "metis", where the name and the first bytes do not tell.
encoding : str, optional
    The encoding of text files, where it cannot be detected.
mirrored : bool, default False
    The log lists each edge in both directions: count it once.
strict : bool, default False
    Raise InputError where there would be a notice about the reading.
since, until : number, str, date or datetime, optional
    Read only the rows from `since` up to and including `until`. A string is a number, or an ISO date or time.
storage_options : mapping, optional
    The settings of a remote store, as fsspec takes them. For S3, deltalake's names work too.
"""
_ERRORS = """
InputError
    If the input or an option is not valid, or an output cannot be written.
BudgetError
    If `memory` is too small. Its `needed_bytes` is a budget that works.
"""
_COSTS = """
reading : str
    How the log's columns were read.
notices : list of str
    What is worth knowing beside the answer, such as a doubt about the reading and the keyword that settles it.
updates : int
    The rows of the log.
passes : int
    How often the log was replayed.
trace : list of Pass
    The purpose, time and memory of each pass.
memory_budget_bytes, peak_state_bytes, peak_rss_bytes : int
    The budget, the most state that was held within it, and the peak memory of the whole process.
seed : int
    The seed that repeats the run.
seconds : float
    The time that it took.
"""
_PIECES = """
exact : bool
    False where rounding may have moved a cut by more than 1e-9 of itself, and so changed the answer.
failure_probability : float
    A bound on the chance that a light cut was missed. It is 0 if nothing relied on chance.
vertices : int
    The vertices of the graph.
pairs_checked : {"all", "sampled"}
    Which pairs were tested for a negative net weight.
candidates : list of (str, int)
    The steps of the run, each with the vertices that it had left to separate.
live_pairs : int or None
    The edges of the graph, if known: exact if all pairs were checked, and otherwise estimated from the sample.
"""
_CUT = """
value : int or float
    The weight of the cut. It is 0 if the graph is disconnected, and the side is then a component.
side : list
    The ids on the side with fewer vertices, or on A's side of a cut between A and B.
exact : bool
    False for a sketch, and where rounding may have moved the value by more than 1e-9 of itself.
lower_bound, upper_bound : int, float or None
    Where it is not exact, the minimum cut is at least the first, and the side weighs at most the second.
failure_probability : float
    A bound on the chance that a lighter cut exists. It is 0 if nothing relied on chance.
vertices : int
    The vertices of the graph.
pairs_checked : {"all", "sampled"}
    Which pairs were tested for a negative net weight. `check` tests them all.
method : str
    The method that was asked for.
candidates : list of (str, int)
    The steps of the run, each with the vertices that it had left to separate.
live_pairs : int or None
    The edges of the graph, if known: exact if all pairs were checked, and otherwise estimated from the sample.
cut_edge_count : int or None
    How many edges cross the cut, if any were asked for.
cut_edges : list of (id, id, weight) or None
    Those edges if `cut_edges` was True, each with its end on `side` first.
"""


def _entries(text: str) -> dict[str, str]:
    """Each entry of a numpydoc section, under the first name in its heading."""
    return {re.split(r"\W", entry)[0]: entry for entry in re.split(r"\n(?=\w)", text.strip())}


_SHARED = _entries(_PARAMETERS) | {"errors": _ERRORS.strip(), "costs": _COSTS.strip(), "cut": _CUT.strip()}
_SHARED["pieces"] = _PIECES.strip()
_SHARED |= {
    group: "\n".join(_SHARED[name] for name in names.split())
    for group, names in {
        "running": "memory seed failure_probability threads scheduler checkpoint progress",
        "reading": "src weight op deletes time end repeats format encoding mirrored strict since storage_options",
    }.items()
}


def documented(owner: Documented) -> Documented:
    """Fill in the docstring of a function or class. Under `python -OO` there is none."""

    def entries(line: re.Match[str]) -> str:
        return textwrap.indent("\n".join(_SHARED[name[1:]] for name in line[2].split()), line[1])

    if owner.__doc__:
        owner.__doc__ = re.sub(r"^( *)(\$\w+(?: \$\w+)*)$", entries, owner.__doc__, flags=re.MULTILINE)
    return owner
