"""A cut and a sparsifier from one pass over a log, or from a sketch that was saved."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np

from sketches.core.chain import LINK_BYTES_PER_VERTEX, Drawn, oversampling
from sketches.core.heavy_edges import search_bytes
from sketches.core.kernels import Array
from sketches.core.levels import Level, live
from sketches.core.sparsifying import sparsify_levels
from sketches.errors import NegativeWeightError, RecoveryError
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.run import Run
from stream_mincut.errors import BudgetError, InputError
from stream_mincut.sizes import memory_flag
from stream_mincut.solvers.gate import check_cut
from stream_mincut.solvers.one_pass import widths as sizing
from stream_mincut.solvers.one_pass.decoding import Bounds, Decoding, Means
from stream_mincut.solvers.one_pass.graph_sketch import GraphSketch
from stream_mincut.solvers.one_pass.heavy_rows import NO_HINTS, HintedSketch, TakenHints

DEFAULT_EPSILON = 0.25
SPECTRAL_HINTS = 4  # tables' worth of heavy rows, which hold the sample that a sparsifier needs though rows churn
_CUT_HINTS = 1 / 4  # a cut uses only those that stand far out
_KNOWN_EDGE_BYTES = 36  # an edge's resistance, rate and draw, and the indices that select by them
_KEPT_EDGE_BYTES = 70  # a sampled edge in this link and in the last. Both are fitted to measured peaks


class Origin(Protocol):
    """What a sketch's keys and weights stand for. A `Log` is one."""

    name: str
    places: int
    noise: int
    sum_noise: int

    def ids(self, keys: Array) -> list[Any]: ...
    def id_array(self, keys: Array) -> Any: ...
    def weight(self, units: int) -> int | float: ...


class TooNarrow(BudgetError):
    """The sketch cannot support 1 ± ε. `finding` says what it does show, and a sketch of `width` would do."""

    def __init__(self, finding: str, width: int, nbytes: int) -> None:
        flag, needed = memory_flag(nbytes)
        super().__init__(f"{finding} Pass {flag} for a sketch that is wide enough.", needed)
        self.finding, self.width = finding, width


class SketchCut(NamedTuple):
    value: int
    bounds: Bounds  # its side is a mask over `keys`
    keys: Array
    all_checked: bool  # every pair's net weight was seen


def sketch_for(run: Run, plan: sizing.Sizing, hint_tables: float, wanted: int) -> GraphSketch:
    """A sketch that is never saved. What the head of the log shows of its budget is said before the log is spent."""
    if run.is_inherited():
        return GraphSketch(plan, run.chance.seed(), checked=False)
    if not run.budget_is_default:
        sizing.check_head(run, plan, wanted)
    return HintedSketch(plan, run.chance.seed(), hint_tables)


def fill(run: Run, sketch: GraphSketch) -> Passes[None]:
    """The one pass."""
    yield [sketch]
    if (declared := run.log.declared_keys) is not None:
        if sizing.VERTEX_BYTES * len(declared) > sketch.sizing.limit:
            what = f"the sketch of {len(declared):,} vertices"
            raise sizing.past_budget(what, 4 * sizing.VERTEX_BYTES * len(declared), sketch.sizing.limit)
        sketch.number(np.arange(declared.start, declared.stop) if isinstance(declared, range) else declared)


def sketch_cut(run: Run, epsilon: float, keep_isolated: bool) -> Passes[SketchCut]:
    """A cut within 1 ± ε of the minimum, except with the probability that it adds to `run.chance.spent`."""
    wanted = 0 if run.is_inherited() else sizing.bounding_columns(epsilon)
    plan = sizing.elastic(run, sizing.CUT_LINES, sizing.cut_columns(epsilon), wanted)
    sketch = sketch_for(run, plan, _CUT_HINTS, wanted)
    yield from fill(run, sketch)
    keep_isolated = keep_isolated or run.log.declared_keys is not None
    cut = read_cut(sketch, run.log, epsilon, keep_isolated, Means(run.ledger, run.chance, run.threads))
    if run.log.rounding.hides_rows and epsilon * cut.value <= run.log.sum_noise:
        raise InputError(
            f"{run.log.name}: the weights are too far apart for one pass, as the lightest cut is lost in the rounding "
            "of the heaviest rows. Drop --method sketch."
        )
    sizing.settle_budget(run)
    return cut


def read_cut(sketch: GraphSketch, origin: Origin, epsilon: float, keep_isolated: bool, means: Means) -> SketchCut:
    """Uses up the sketch. Raises TooNarrow."""
    with _levels(sketch, origin, means) as (levels, hints):
        degree = _degrees(sketch, levels, origin)
        present = np.ones(len(degree), np.bool_) if keep_isolated else degree > 0
        if np.count_nonzero(present) < 2:
            cause = "has only one vertex" if len(degree) == 1 else "has no live edge" if sketch.rows else "has no rows"
            raise InputError(f"{origin.name} {cause}. A cut needs at least two vertices.")
        may_bound_side = sketch.columns >= sizing.bounding_columns(epsilon)
        bounds = Decoding(levels, degree, present, origin.noise, means).narrow(epsilon, hints, may_bound_side)
        if (value := bounds.estimate(epsilon)) is None:
            finding = (
                f"the sketch of {origin.name} shows only that the minimum cut lies from {origin.weight(bounds.lower)} "
                f"to {origin.weight(bounds.upper)}, which is not within 1 ± {epsilon:g}."
            )
            raise _too_narrow(finding, sketch, levels)
        check_cut(bounds.side, bounds.upper)
        return SketchCut(value, bounds, sketch.keys[present], all(level.complete for level in levels))


def decoding_bytes(vertices: int, cells: int, known: int, kept: int) -> int:
    """What the chain takes to weigh `known` edges at once, keep `kept`, and search tables of this many cells."""
    search = search_bytes(vertices, cells) if cells else 0
    return LINK_BYTES_PER_VERTEX * vertices + _KNOWN_EDGE_BYTES * known + _KEPT_EDGE_BYTES * kept + search


def read_sparsifier(sketch: GraphSketch, origin: Origin, epsilon: float, risk: float, means: Means) -> Drawn:
    """Edges between positions in `sketch.keys`. Uses up the sketch. Raises TooNarrow."""
    with _levels(sketch, origin, means) as (levels, (hints, _)):
        degree = _degrees(sketch, levels, origin)
        known, n = [len(level.edges.u) for level in levels], len(degree)
        if not degree.any():
            return Drawn.nothing()
        kept = min(sum(known), int(1.3 * n * oversampling(n, epsilon, risk)))
        if all(level.complete for level in levels):
            nbytes = decoding_bytes(n, 0, sum(known), kept // 2)  # no search, and the last link's sample is rough
        else:
            nbytes = decoding_bytes(n, sketch.sizing.lines * sketch.columns, max(known), kept)
        if nbytes > means.ledger.free:
            budget = means.ledger.budget
            raise sizing.past_budget("reading the sparsifier out of the sketch", 2 * (budget + nbytes), budget)
        with means.ledger.hold(nbytes):
            # Hints come second, since they take a pair's heaviest rows for the pair.
            for trusted in [None, hints] if any(len(edges.u) for edges in hints.by_level) else [None]:
                try:
                    return sparsify_levels(levels, degree, epsilon, risk, sketch.seed, origin.noise, trusted)
                except RecoveryError as error:
                    if all(level.complete for level in levels):
                        raise
                    finding = f"{origin.name}: {error}"
            raise _too_narrow(finding, sketch, levels)


@contextmanager
def naming_faults(origin: Origin, keys: Array) -> Iterator[None]:
    """Report what the decoders find wrong with a graph in the log's own terms."""
    try:
        yield
    except NegativeWeightError as error:
        first, second = origin.ids(keys[[error.u, error.v]])
        raise _negative(origin, f"the pair ({first!r}, {second!r}) has a negative net weight", error.weight) from None
    except RecoveryError as error:
        raise InputError(f"{origin.name}: {error}") from None


def _negative(origin: Origin, what: str, weight: int) -> InputError:
    return InputError(
        f"{origin.name}: {what}, {origin.weight(weight)}: more of it is deleted than inserted. Check the weight and "
        f"op columns, and that no file or early row of the log is left out.{getattr(origin, 'if_negative', '')}"
    )


@contextmanager
def _levels(sketch: GraphSketch, origin: Origin, means: Means) -> Iterator[tuple[list[Level], TakenHints]]:
    with means.ledger.hold(0) as lease:
        levels = sketch.take_levels(lease)
        taken = sketch.take_hints(levels) if isinstance(sketch, HintedSketch) else NO_HINTS
        hint_bytes = sum(edges.nbytes for edges in taken.hints.by_level)
        lease.resize(sketch.nbytes + sum(level.nbytes for level in levels) + hint_bytes)
        with naming_faults(origin, sketch.keys):
            yield levels, taken


def _degrees(sketch: GraphSketch, levels: list[Level], origin: Origin) -> Array:
    """The degrees without rounding residue, once the negative weights that show have been refused."""
    degree, whole = sketch.degree.copy(), all(level.complete for level in levels)
    for level in levels:
        if len(live(level.edges, origin.noise).u) < len(level.edges.u) and whole:
            residue = level.edges.select(level.edges.weight <= origin.noise)
            np.subtract.at(degree, np.append(residue.u, residue.v), np.tile(residue.weight, 2))
    noise = origin.noise if whole else origin.sum_noise
    if len(degree) and degree.min() < -noise:
        (vertex,) = origin.ids(sketch.keys[[degree.argmin()]])
        raise _negative(origin, f"the vertex {vertex!r} has a negative degree", int(degree.min()))
    degree[degree <= noise] = 0
    return degree


def _too_narrow(finding: str, sketch: GraphSketch, levels: list[Level]) -> TooNarrow:
    """Each level has half the edges of the one below, so this names a width at which all of them peel."""
    stuck = max((index + 1 for index, level in enumerate(levels) if not level.complete), default=0)
    edges = sum(len(level.edges.u) for level in levels[stuck:]) << stuck
    n, columns = len(sketch.keys), sketch.columns << stuck + 1
    wide = sketch.sizing.needs(n, sketch.rows, columns * 9 // 8) + sizing.EXACT_ROW_BYTES * edges
    exact = sizing.EXACT_ROW_BYTES * sketch.rows + (sizing.VERTEX_BYTES + LINK_BYTES_PER_VERTEX) * n
    return TooNarrow(finding, sketch.sizing.lines * columns, min(wide, exact * 5 // 4))
