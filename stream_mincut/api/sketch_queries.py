"""Cuts and sparsifiers from sketch files."""

from __future__ import annotations

from collections.abc import Sequence

from sketches.core.atomic import FilePath
from stream_mincut.api.approximate import SketchResult, sketch_result
from stream_mincut.api.arguments import Size
from stream_mincut.api.options import Options
from stream_mincut.api.public import public
from stream_mincut.api.sketch_sum import SketchSum, sketch_paths
from stream_mincut.api.sparsify import Sparsifier, as_table, describe
from stream_mincut.errors import BudgetError
from stream_mincut.outputs.paths import check_outputs
from stream_mincut.solvers.one_pass.sketch_answers import (
    TooNarrow,
    read_cut,
    read_sparsifier,
)
from stream_mincut.solvers.one_pass.spectral_skeletons import SPARSIFIER_RISK


@public
def query_sketch(
    sketches: FilePath | Sequence[FilePath],
    *,
    epsilon: float | None = None,
    keep_isolated: bool = False,
    memory: Size | None = None,
    failure_probability: float | None = None,
    threads: int | None = None,
    strict: bool = False,
) -> SketchResult:
    """The minimum cut within 1 ± ε, from one sketch or the sum of several.

    It makes no pass over a log, and holds the sum and the edges that it recovers.

    Parameters
    ----------
    $sketches
    epsilon : float, optional
        The error allowed. The default is the one that the sketches were built for.
    $keep_isolated
    memory : int or str, optional
        The budget for all state, in bytes or as a size such as "1GiB". The default is half of the RAM.
    $failure_probability $threads
    strict : bool, default False
        Raise InputError where there would be a notice: one that a sketch has kept, or that a shard counts twice.

    Returns
    -------
    SketchResult
        The cut's `value` and `side`, and bounds on the minimum.

    Raises
    ------
    InputError
        If a file is no sketch, the sketches cannot merge, or an option is not valid.
    BudgetError
        If `memory` is too small, or the sketches are too narrow for `epsilon`. The message then names a width.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from stream_mincut import build_sketch
    >>> scratch = tempfile.TemporaryDirectory()
    >>> folder = pathlib.Path(scratch.name)
    >>> query_sketch(build_sketch([(1, 2, 5), (2, 3, 9)], folder / "log.sketch").path).value
    5
    >>> scratch.cleanup()
    """
    options = Options(memory=memory, failure_probability=failure_probability, threads=threads, strict=strict)
    opened = SketchSum(sketches, options, epsilon)
    saved = opened.saved
    try:
        cut = read_cut(saved.sketch, saved, opened.epsilon, keep_isolated or saved.facts.declared, opened.means)
    except TooNarrow as error:
        raise _rebuild(error, "") from None
    return sketch_result(cut, saved, opened.epsilon, opened.means.chance.spent, opened.costs)


@public
def sparsify_sketch(
    sketches: FilePath | Sequence[FilePath],
    out: FilePath | None = None,
    *,
    epsilon: float | None = None,
    memory: Size | None = None,
    failure_probability: float | None = None,
    strict: bool = False,
) -> Sparsifier:
    """A spectral sparsifier from one sketch or the sum of several, which should be built with `spectral`.

    It makes no pass over a log, and holds the sum and the edges that it recovers.

    Parameters
    ----------
    $sketches
    out : path, optional
        A text, CSV or Parquet file to write src, dst and weight to.
    epsilon : float, optional
        The error allowed. The default is the one that the sketches were built for.
    memory : int or str, optional
        The budget for all state, in bytes or as a size such as "1GiB". The default is half of the RAM.
    failure_probability : float, optional
        The chance of an error above `epsilon`. The default is 0.01, since the edges kept grow with its logarithm.
    strict : bool, default False
        Raise InputError where there would be a notice: one that a sketch has kept, or that a shard counts twice.

    Returns
    -------
    Sparsifier
        Its `table` holds the edges.

    Raises
    ------
    InputError
        If a file is no sketch, the sketches cannot merge, or an option is not valid.
    BudgetError
        If `memory` is too small, or the sketches are too narrow for `epsilon`. The message then names a width.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from stream_mincut import build_sketch
    >>> scratch = tempfile.TemporaryDirectory()
    >>> folder = pathlib.Path(scratch.name)
    >>> sparsify_sketch(build_sketch([(1, 2, 5), (2, 3, 9)], folder / "log.sketch", spectral=True).path).edges
    2
    >>> scratch.cleanup()
    """
    check_outputs(None, out, inputs=tuple(sketch_paths(sketches)))
    opened = SketchSum(
        sketches, Options(memory=memory, failure_probability=failure_probability, strict=strict), epsilon
    )
    saved, sketch, risk = opened.saved, opened.saved.sketch, failure_probability or SPARSIFIER_RISK
    method = "tally" if sketch.is_tally else "sketch"
    try:
        drawn = read_sparsifier(sketch, saved, opened.epsilon, risk, opened.means)
    except TooNarrow as error:
        raise _rebuild(error, "--spectral ") from None
    facts = describe(drawn, sketch.degree - saved.sum_noise, opened.epsilon, risk)
    table = as_table(drawn.reweighted(), sketch.keys, saved, out)
    return Sparsifier(**facts, method=method, _table=table, **opened.costs())


def _rebuild(error: TooNarrow, flags: str) -> BudgetError:
    return BudgetError(
        f"{error.finding} Build the sketches again with {flags}--width {error.width}.", error.needed_bytes
    )
