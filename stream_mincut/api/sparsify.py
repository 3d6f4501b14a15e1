"""A spectral sparsifier of a log's graph."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from sketches.core.atomic import FilePath
from sketches.core.chain import Drawn, oversampling
from sketches.core.edges import Edges
from sketches.core.kernels import Array
from sketches.core.sparsifying import LINES
from stream_mincut.api.arguments import DaskClient, Size, Source, Time
from stream_mincut.api.asking import asking
from stream_mincut.api.docstrings import documented
from stream_mincut.api.options import options_among
from stream_mincut.api.public import public
from stream_mincut.api.result import Costs
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.pair_lists import sort_pairs
from stream_mincut.engine.run import Run
from stream_mincut.errors import BudgetError, InputError
from stream_mincut.logs import Column, OpValue, Repeats
from stream_mincut.logs.columns import to_arrow
from stream_mincut.logs.values.units import in_numbers
from stream_mincut.outputs.paths import check_outputs
from stream_mincut.outputs.tables import write_table
from stream_mincut.solvers.one_pass import widths as sizing
from stream_mincut.solvers.one_pass.decoding import Means
from stream_mincut.solvers.one_pass.replayed_chain import replay_bytes, sparsify_by_replay
from stream_mincut.solvers.one_pass.sketch_answers import (
    SPECTRAL_HINTS,
    Origin,
    TooNarrow,
    fill,
    naming_faults,
    read_sparsifier,
    sketch_for,
)
from stream_mincut.solvers.one_pass.spectral_skeletons import SPARSIFIER_RISK
from stream_mincut.solvers.stream.survey import survey


@documented
@dataclass(kw_only=True)
class Sparsifier(Costs):
    """Reweighted edges whose Laplacian's quadratic form, and so every cut, is within 1 ± ε of the graph's.

    Attributes
    ----------
    table : pyarrow.Table
        The edges, in the columns src, dst and weight.
    edges, vertices : int
        How many there are of each.
    epsilon, failure_probability : float
        The error ε, and the chance of a greater one. That is 0 if every edge was kept.
    method : {"sketch", "replay", "tally"}
        Whether it came from a linear sketch, from replays of the log, or from the whole graph in memory.
    estimated_edges : int
        The edges whose weights the sketch could only estimate.
    $costs
    """

    edges: int
    vertices: int
    epsilon: float
    failure_probability: float
    method: str
    estimated_edges: int
    _table: Any = field(repr=False)

    @property
    def table(self) -> Any:
        """A pyarrow Table with the columns src, dst and weight."""
        return self._table


@public
def sparsify(
    source: Source,
    out: FilePath | None = None,
    *,
    epsilon: float,
    one_pass: bool = False,
    width: int | None = None,
    memory: Size | None = None,
    seed: int | None = None,
    failure_probability: float | None = None,
    threads: int | None = None,
    scheduler: str | DaskClient | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
    src: Column = None,
    dst: Column = None,
    weight: Column = None,
    op: Column = None,
    deletes: OpValue | Sequence[OpValue] | None = None,
    time: Column = None,
    end: Column = None,
    repeats: Repeats = "sum",
    format: str | None = None,
    encoding: str | None = None,
    mirrored: bool = False,
    strict: bool = False,
    since: Time | None = None,
    until: Time | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> Sparsifier:
    """A spectral sparsifier of the graph that a log leaves behind: fewer edges, with every cut within 1 ± ε.

    It replays the log several times, or with `one_pass` reads it once into a linear sketch, which takes more memory.
    Either way the memory grows with the vertices and with 1/ε². A graph that is smaller than that is tallied exactly.

    Parameters
    ----------
    $source
    out : path, optional
        A text, CSV or Parquet file to write src, dst and weight to.
    epsilon : float
        The error allowed, between 0 and 1.
    one_pass : bool, default False
        Use the sketch, which `width` needs. A source that can be read only once always does.
    $width
    memory : int or str, optional
        The budget for all state, in bytes or as a size such as "1GiB". The default is what the sparsifier needs.
    $seed
    failure_probability : float, optional
        The chance of an error above `epsilon`. The default is 0.01, since the edges kept grow with its logarithm.
    $threads $scheduler $checkpoint $progress $reading

    Returns
    -------
    Sparsifier
        Its `table` holds the edges.

    Raises
    ------
    $errors

    Examples
    --------
    >>> import pyarrow as pa
    >>> log = pa.table({"src": [1, 2, 2], "dst": [2, 3, 1], "weight": [5, 9, -3]})
    >>> sparsify(log, epsilon=0.5).table.to_pydict()
    {'src': [1, 2], 'dst': [2, 3], 'weight': [2.0, 9.0]}
    """
    options = options_among(locals())
    check_sketch_size(epsilon, width)
    if width is not None and not one_pass:
        raise InputError("--width is for the one-pass sketch. Add --one-pass.")
    check_outputs(source, out)
    question = {"sparsify": {"--epsilon": epsilon, "--one-pass": one_pass, "--width": width}}
    with asking(source, question, options) as session:
        run, risk = session.run, options.get("failure_probability") or SPARSIFIER_RISK
        if not one_pass and not run.log.replayable:
            logging.getLogger("stream_mincut").info("%s can be read only once, so it is sketched.", run.log.name)
        if one_pass or not run.log.replayable:
            drawn, keys, degree, method = session.execute(_by_sketch(run, epsilon, risk, width))
        else:
            drawn, keys, degree, method = session.execute(_by_replay(run, epsilon, risk))
        facts = describe(drawn, degree, epsilon, risk)
        edges = drawn.reweighted()
        del drawn
        with run.ledger.hold(3 * edges.nbytes):
            table = as_table(edges, keys, run.log, out)
        return Sparsifier(**facts, method=method, _table=table, **session.costs())


def check_sketch_size(epsilon: float, width: int | None = None) -> None:
    if not isinstance(epsilon, Real) or not 0 < epsilon < 1:
        raise InputError(f"--epsilon {epsilon} is out of range. Give a number between 0 and 1.")
    if epsilon < sizing.LEAST_EPSILON:
        raise InputError(f"--epsilon {epsilon} is finer than a sketch can use. Give at least {sizing.LEAST_EPSILON}.")
    if width is not None and not (isinstance(width, Integral) and 24 <= width <= 1 << 24):
        raise InputError(f"--width {width} is out of range. Give a whole number from 24 to {1 << 24:,}.")


def describe(drawn: Drawn, degree: Array, epsilon: float, risk: float) -> dict[str, Any]:
    return {
        "edges": len(drawn.rate),
        "vertices": int(np.count_nonzero(degree > 0)),
        "epsilon": epsilon,
        "failure_probability": risk if (drawn.rate < 1).any() else 0.0,
        "estimated_edges": drawn.estimated,
    }


def as_table(edges: Edges, keys: Array, origin: Origin, out: str | os.PathLike[str] | None) -> Any:
    """The edges in order, under the log's ids and in its units. They are written to `out` too, if it is given."""
    import pyarrow as pa

    pairs = Edges(np.minimum(edges.u, edges.v), np.maximum(edges.u, edges.v), edges.weight.view(np.int64))
    sort_pairs(pairs)
    ids = origin.id_array(keys)
    columns = {
        "src": ids.take(to_arrow(pairs.u)),
        "dst": ids.take(to_arrow(pairs.v)),
        "weight": to_arrow(in_numbers(pairs.weight.view(np.float64), origin.places)),
    }
    if out is not None:
        write_table(out, columns)
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def _by_sketch(run: Run, epsilon: float, risk: float, width: int | None) -> Passes[tuple[Drawn, Array, Array, str]]:
    if width is None:
        plan = sizing.elastic(run, LINES, sizing.spectral_columns(epsilon, risk))
    else:
        plan = sizing.fixed(run, LINES, -(-int(width) // LINES), forced=True)
    sketch = sketch_for(
        run, plan, SPECTRAL_HINTS, plan.columns if plan.forced else sizing.spectral_columns(epsilon, risk)
    )
    yield from fill(run, sketch)
    method = "tally" if sketch.is_tally else "sketch"
    try:
        drawn = read_sparsifier(sketch, run.log, epsilon, risk, Means(run.ledger, run.chance, run.threads))
    except TooNarrow as error:
        if width is None:
            raise
        raise BudgetError(f"{error.finding} Pass --width {error.width}.", error.needed_bytes) from None
    sizing.settle_budget(run)
    return drawn, sketch.keys, sketch.degree - run.log.sum_noise, method


def _by_replay(run: Run, epsilon: float, risk: float) -> Passes[tuple[Drawn, Array, Array, str]]:
    run.extra_bytes = lambda vertices: replay_bytes(vertices, epsilon, risk)
    graph = yield from survey(run, keep_rows=True)
    with naming_faults(run.log, graph.keys):
        drawn, loaded = yield from sparsify_by_replay(run, graph, oversampling(graph.n, epsilon, risk))
    return drawn, graph.keys, graph.degree, "tally" if loaded else "replay"
