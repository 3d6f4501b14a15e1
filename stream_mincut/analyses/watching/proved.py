"""The answer to `solve`'s question from a sample and a contraction, for the whole graph or for a part of it."""

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.focus import Focus
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.pair_lists import components_of
from stream_mincut.engine.run import Run
from stream_mincut.logs.values.units import units_from
from stream_mincut.solvers.memory.cores import peel_pairs
from stream_mincut.solvers.stream.lasting.contraction import Contraction
from stream_mincut.solvers.stream.lasting.proving import Unproved, lightest_proved, require_connected
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.refining import Answer, refined
from stream_mincut.solvers.stream.surveyed import Surveyed


def can_narrow(run: Run, focus: Focus) -> bool:
    """Under rounding, it may take a finer unit to tell which vertices are in a core or a component."""
    return not (focus.narrows and run.log.rounding.rows)


def proved_cut(run: Run, graph: Surveyed, contraction: Contraction, focus: Focus, risk: float) -> Passes[Answer]:
    """By its smaller side. The graph becomes the part that is asked about. Raises Unproved.

    It takes passes only to count in a finer unit, or to name a negative pair.
    """

    def search() -> Passes[Answer]:
        with run.ledger.hold(contraction.copied_bytes * focus.narrows):
            best = lightest_proved(run, graph, _narrowed(run, graph, contraction, focus), risk)
        return (yield from refined(run, graph, best))._replace(unsure=graph.unsure).smaller()

    if not can_narrow(run, focus):
        raise Unproved("its weights are rounded, so only a count of all rows tells which vertices are asked about")
    spent, steps = run.chance.spent, len(run.candidates)
    try:
        return (yield from naming_negatives(run.log, graph, search()))
    except Unproved:
        run.chance.spent = spent
        del run.candidates[steps:]
        raise


def _narrowed(run: Run, graph: Surveyed, contraction: Contraction, focus: Focus) -> Contraction:
    def keep(kept: Array) -> Contraction:
        if np.count_nonzero(kept) < 2:
            raise Unproved("fewer than two vertices seem to be left")
        graph.keep(kept, run.threads)
        return contraction.keep(kept)

    if focus.narrows:
        contraction = keep(graph.degree > 0)
    if focus.core:
        contraction = keep(_core(run, graph, contraction, focus))
        run.reach("core", graph.n)
    if focus.largest_component:
        contraction = keep(_largest_component(run, graph, contraction))
        run.reach("largest component", graph.n)
    return contraction


def _core(run: Run, graph: Surveyed, contraction: Contraction, focus: Focus) -> Array:
    """Peeling is exact as long as it takes only vertices of the fringe. It leaves the graph the degrees in the core."""
    assert contraction.fringe is not None
    alive, degree, known = np.ones(graph.n, np.bool_), graph.degree.copy(), graph.whole.live(contraction.at_fringe)
    peel_pairs(known, degree, units_from(run.log, focus.core), alive, run.threads, run.ledger)
    if (unknown := ~alive & ~contraction.fringe).any():
        raise Unproved("a vertex whose edges were not saved has left the core", graph.keys[unknown])
    graph.degree = degree
    return alive


def _largest_component(run: Run, graph: Surveyed, contraction: Contraction) -> Array:
    """Once each cluster is known to be connected, the quotient has the graph's components."""
    clusters = contraction.clusters
    between = graph.whole.merge(clusters).live(contraction.between)
    require_connected(run, graph, contraction, np.ones(graph.n, np.bool_))
    labels = components_of(clusters.n, between, run.threads)[0][clusters.labels]
    sizes = np.bincount(labels)[labels]
    return labels == labels[sizes.argmax()]  # of equals, that with the lowest key, as `Focus` takes
