"""The weight of a cut whose side the user names."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.focus import Focus, TooFewVertices
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.degrees import Degrees
from stream_mincut.engine.run import Run
from stream_mincut.engine.view import View
from stream_mincut.errors import InputError
from stream_mincut.logs import Log
from stream_mincut.logs.columns import shown
from stream_mincut.solvers.gate import weight_across
from stream_mincut.solvers.stream.loading import in_three_passes
from stream_mincut.solvers.stream.refining import Answer, weight_of_side
from stream_mincut.solvers.stream.survey import drop_dead_ids, survey
from stream_mincut.solvers.stream.surveyed import Surveyed

_PURPOSE = "weigh the side"


class Side(NamedTuple):
    name: str  # as a message names it
    ids: Sequence[Any]


class Weighed(NamedTuple):
    graph: Surveyed
    cut: Answer
    all_checked: bool


def _early_keys(log: Log, side: Side) -> Array | None:
    """The side's keys as the head of the log suggests them. The first replay may still find another reading."""
    try:
        return np.unique(log.keys(side.ids))
    except InputError:
        return None


def known_keys(log: Log, side: Side, seen: Array, kind: str = "side") -> Array:
    """Raises InputError for an id whose key is not among those `seen`."""
    try:
        keys = log.keys(side.ids)
    except InputError as error:
        raise InputError(
            f"{side.name}: {error} Check its spelling, and that the {kind} is one of {log.name}."
        ) from None
    missing = np.flatnonzero(~np.isin(keys, seen))
    if len(missing):
        more = f", nor are {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(
            f"{side.name}: the id {shown(str(side.ids[missing[0]]))} is not in the rows read from {log.name}{more}. "
            f"Ids are compared as they are spelled: mend it{', or drop it from the side' * (kind == 'side')}."
        )
    return np.unique(keys)


def weigh_side(run: Run, side: Side, focus: Focus) -> Passes[Weighed]:
    """One pass, unless the graph is narrowed first: the side's degrees, less its weight within itself.

    Ids that the log names but that are no vertices of the graph are passed over.
    """
    log = run.log
    early = None if focus.narrows else _early_keys(log, side)
    inner = [] if early is None else [Degrees(View(early), _PURPOSE)]
    with run.ledger.hold(sum(one.view.nbytes + 2 * one.nbytes for one in inner if one.view) + 8 * len(side.ids)):
        graph = yield from survey(run, keep_isolated=True, beside=inner)
        keys, all_checked = known_keys(log, side, graph.keys), graph.sample.complete
    if not focus.keep_isolated and log.declared_keys is None:
        yield from drop_dead_ids(run, graph)
        if graph.n < 2:
            raise TooFewVertices(log.name, graph.why_empty())
    yield from in_three_passes(run, graph, lambda: focus.narrow(run, graph), taken=2)
    inside = np.isin(graph.keys, keys)
    if graph.unsure and (inside.all() or not inside.any()):
        raise TooFewVertices(f"One side of {side.name}", graph.why_empty(), "Its cut cannot be weighed.")
    if not inside.any():
        raise InputError(f"{side.name}: none of its ids is a vertex of the graph. Name at least one that has an edge.")
    if inside.all():
        raise InputError(f"{side.name} holds all {graph.n:,} vertices, so the other side is empty. Leave some out.")
    if graph.sample.complete:
        value = weight_across(inside, *graph.sample.pairs)
    elif early is not None and np.array_equal(early, keys):
        value = int((graph.degree[inside] - inner[0].sums[np.searchsorted(keys, graph.keys[inside])]).sum())
    else:
        halves = Degrees(graph.view.relabel(inside.astype(np.int32), 2), _PURPOSE)
        yield [halves]
        value = int(halves.sums[0])
    return Weighed(graph, (yield from weight_of_side(run, graph, inside, value)), all_checked)
