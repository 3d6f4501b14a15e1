"""The edges that cross a cut."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from sketches.core.atomic import FilePath
from sketches.core.edges import PAIR_BYTES, Edges
from sketches.core.kernels import Array
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.parts import run_parts, stretches
from stream_mincut.engine.run import Run
from stream_mincut.errors import InputError
from stream_mincut.logs.values.units import as_weights
from stream_mincut.outputs.reports import EDGES_SHOWN
from stream_mincut.outputs.tables import Columns, in_order, is_binary, table_writer
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.planner import load_bytes
from stream_mincut.solvers.stream.refining import Answer
from stream_mincut.solvers.stream.slices import Marks, each_pair
from stream_mincut.solvers.stream.surveyed import Surveyed

Edge = tuple[Any, Any, int | float]  # two ids and a weight
_WRITTEN_ROWS = 1 << 16  # at once, since ids may be Python objects


class EdgesWanted(NamedTuple):
    path: FilePath | None = None
    listed: bool = False
    heaviest: int = 0

    @classmethod
    def of(cls, cut_edges: FilePath | bool | None, heaviest: int = 0) -> "EdgesWanted":
        if not isinstance(cut_edges, str | os.PathLike | bool | None):
            raise InputError(f"cut_edges={cut_edges!r} is neither a path nor True.")
        if heaviest < 0:
            raise InputError(f"heaviest_cut_edges={heaviest} is negative. Give a count.")
        return cls(None if isinstance(cut_edges, bool) else cut_edges, cut_edges is True, int(heaviest))

    @property
    def any(self) -> bool:
        return self.path is not None or self.listed or self.heaviest > 0


class CutEdges(NamedTuple):
    """Each edge has its end on the given side first."""

    total: int
    listed: list[Edge] | None
    heaviest: list[Edge]


def pairs_to_keep(run: Run, graph: Surveyed, streamed: bool) -> tuple[Edges | None, int]:
    """The whole graph, if it is at hand and can outlast the search for the cut, and the bytes to charge for that.

    A search that loads the graph holds these very arrays to its end, and charges them itself.
    """
    pairs = graph.sample.pairs
    if not graph.sample.complete:
        return None, 0
    if not streamed and load_bytes(graph.n, len(pairs.u)) + 64 * graph.n <= run.ledger.free + pairs.nbytes:
        return pairs, 0
    return (pairs, pairs.nbytes) if 8 * pairs.nbytes <= run.ledger.budget or not run.log.replayable else (None, 0)


def find_cut_edges(
    run: Run, graph: Surveyed, known: Edges | None, cut: Answer, wanted: EdgesWanted, node: Array | None = None
) -> Passes[CutEdges]:
    """`known` is every pair of the graph, if they are at hand. If not, it takes a pass for each budget's worth.

    Given each vertex's `node` in the cactus, they are the edges of all minimum cuts, each from its earlier vertex.
    """
    log, total, listed, heaviest = run.log, 0, list[Edge](), Edges.empty()
    write: Callable[[Columns], None] | None = None
    side, value, crossing = cut.side if node is None else node, cut.value, graph.whole
    if known is None:
        crossing = crossing._replace(doubt=graph.doubt.for_passes(log.rounding))
    if cut.finer:
        known, crossing = None, crossing._replace(view=graph.view.finer_by(cut.finer), doubt=cut.doubt)

    def columns(pairs: Edges, binary: bool = False) -> Columns:
        spell = log.id_array if binary else log.ids
        weights = as_weights(log, pairs.weight, cut.finer)
        return {"src": spell(graph.keys[pairs.u]), "dst": spell(graph.keys[pairs.v]), "weight": weights}

    def rows(pairs: Edges) -> list[Edge]:
        src, dst, weights = columns(pairs).values()
        return list(zip(src, dst, weights.tolist(), strict=True))

    def consume(pairs: Edges) -> None:
        nonlocal total, heaviest
        inside = side[pairs.u] if node is None else pairs.u < pairs.v
        pairs = Edges(np.where(inside, pairs.u, pairs.v), np.where(inside, pairs.v, pairs.u), pairs.weight)
        pairs = pairs.select(np.lexsort((pairs.v, pairs.u)))
        total += len(pairs.u)
        if write is not None:
            for start in range(0, len(pairs.u), _WRITTEN_ROWS):
                write(columns(pairs.select(slice(start, start + _WRITTEN_ROWS)), binary))
        if wanted.listed:
            listed.extend(rows(pairs))
        both = Edges.join([heaviest, pairs.select(np.argsort(-pairs.weight, kind="stable")[:kept])])
        heaviest = both.select(np.lexsort((both.v, both.u, -both.weight))[:kept])

    kept = wanted.heaviest or EDGES_SHOWN  # those few are part of the result, as its side's ids are
    binary = wanted.path is not None and is_binary(wanted.path)
    small = int(np.count_nonzero(side))
    most = min(value, small * (graph.n - small), log.updates)
    if node is not None:
        most = min(value * (int(node.max()) + 1), graph.count_pairs(log.updates).high)
    with ExitStack() as stack:
        if wanted.path is not None:
            write = stack.enter_context(table_writer(wanted.path, columns(Edges.empty(), binary)))
        stack.enter_context(run.ledger.hold(2 * graph.n + 3 * PAIR_BYTES * min(most, wanted.heaviest)))
        if known is not None:
            step = max(1024, run.ledger.free // (4 * PAIR_BYTES))
            with run.ledger.hold(4 * PAIR_BYTES * min(step, most)):
                for start in range(0, len(known.u), step):
                    some = known.select(slice(start, start + step))
                    parts = map(some.select, stretches(len(some.u), run.threads))
                    consume(Edges.join(run_parts(lambda part: part.select(side[part.u] != side[part.v]), parts)))
        elif value:
            listing = each_pair(
                run, crossing, Marks(side, inner=False), "list the cut edges", consume, most, hopeful=True
            )
            yield from naming_negatives(log, graph, listing, cut.finer)
    return CutEdges(total, in_order(listed) if wanted.listed else None, rows(heaviest))
