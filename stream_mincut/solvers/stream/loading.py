"""Graphs that fit in memory: bringing their pairs there, and solving them."""

from collections.abc import Callable

from sketches.core.edges import Edges
from stream_mincut.engine.accumulator import Passes, Result
from stream_mincut.engine.pair_lists import components_of
from stream_mincut.engine.run import Run
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.memory.adjacency import weight_between
from stream_mincut.solvers.memory.growth import grow_sink
from stream_mincut.solvers.memory.scan import scan
from stream_mincut.solvers.memory.solver import check_cut_of_graph, flow_limit
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.incumbent import Incumbent, Survivors
from stream_mincut.solvers.stream.negative import naming_negatives
from stream_mincut.solvers.stream.quotient import Quotient
from stream_mincut.solvers.stream.sampling import sample_evenly
from stream_mincut.solvers.stream.slices import each_pair
from stream_mincut.solvers.stream.surveyed import Surveyed


def in_three_passes(
    run: Run, graph: Surveyed, question: Callable[[], Passes[Result]], taken: int = 1
) -> Passes[Result]:
    """Ask a question of a graph that has `taken` passes behind it. If the graph fits, the third pass is the last.

    The question's own route gets the second pass, which ends most runs. If it asks for another and the graph fits, the
    route is dropped, and the question is asked again of the loaded graph. Passes in finer units do not count.
    """
    others, spent = run.ledger.held - graph.lease.nbytes, run.chance.spent
    run.reach("surveyed", graph.n)
    attempt = question()
    while True:
        try:
            wanted = next(attempt)
        except StopIteration as stop:
            return stop.value
        if not run.refining:
            room = run.ledger.budget - others - (graph.lease.nbytes - graph.sample.pairs.nbytes)
            capacities = planner.whole_capacities(
                graph.n, graph.view.nbytes + graph.doubt.nbytes, graph.count_pairs(run.log.updates), room
            )
            if taken >= 2 and capacities and not graph.sample.complete and not run.is_inherited():
                break
            taken += 1
        yield wanted
        del wanted
    del wanted
    attempt.close()
    run.chance.spent = spent  # the answer rests on nothing that the dropped route drew
    run.candidates[:] = [step for step in run.candidates if step[0] not in ("merged", "loaded")]
    yield from naming_negatives(run.log, graph, _load_whole(run, graph, capacities))
    return (yield from question())


def _load_whole(run: Run, graph: Surveyed, capacities: list[int]) -> Passes[None]:
    for capacity in capacities:
        graph.take_sample()
        graph.put_sample((yield from sample_evenly(run, graph.whole, capacity, capacity, "load the graph")))
        if graph.sample.complete:
            return


def solve_loaded(run: Run, quotient: Quotient, pairs: Edges, best: Incumbent, connected: bool = False) -> None:
    """Offer the minimum cut of a quotient whose pairs are all known. It may be known to be `connected`."""
    n, risk = quotient.n, run.chance.allot(1 / 8)
    with memory.metered(run.ledger, n):
        connected = connected or _is_connected(run, quotient, pairs, best)
        if best.limit < 0:
            return
        graph = memory.from_edges(n, *pairs, run.threads)
        if connected:
            spare = max(0, run.ledger.free - memory.solver_bytes(n, len(pairs.u)))
            seed = run.chance.seed()
            cut = memory.min_cut(graph, threads=run.threads, seed=seed, failure_probability=risk, spare_bytes=spare)
            assert cut is not None
            run.chance.spend(cut.failure_probability)
            best.offer(cut.value, cut.side[quotient.labels])
        if best.margin and best.limit >= 0:
            _leave_survivors(
                quotient, graph, Clusters(*memory.merge_connected(graph, best.limit + 1, run.threads)), best
            )
        if connected:
            best.see_loaded(quotient, graph, has_room=True)


def _is_connected(run: Run, quotient: Quotient, pairs: Edges, best: Incumbent) -> bool:
    labels, count = components_of(quotient.n, pairs, run.threads)
    if count > 1:
        best.offer_component(Clusters(labels[quotient.labels], count))
    return count == 1


def _leave_survivors(quotient: Quotient, graph: memory.Graph, clusters: Clusters, best: Incumbent) -> None:
    between = float(weight_between(graph, clusters.labels))
    best.survivors = Survivors(Clusters(clusters.labels[quotient.labels], clusters.n), between)


class _TooMany(Exception):
    """The pairs have outgrown the room that flows need."""


def collect_pairs(run: Run, quotient: Quotient, pairs: int, most: int) -> Passes[list[Edges]]:
    """All of about `pairs` pairs, read a slice at a time, as one entry. There is none if over `most` are live."""
    parts: list[Edges] = []

    def keep(found: Edges) -> None:
        parts.append(found)
        lease.resize(lease.nbytes + found.nbytes)
        if sum(len(part.u) for part in parts) > most:
            raise _TooMany

    with run.ledger.hold(0) as lease:
        try:
            yield from each_pair(run, quotient, None, "collect the pairs", keep, pairs)
        except _TooMany:
            return []
        lease.resize(2 * lease.nbytes)
        return [Edges.join(parts)]


def solve_by_flows(run: Run, quotient: Quotient, held: list[Edges], best: Incumbent) -> bool:
    """As `solve_loaded` in less memory: it frees the one entry of `held`. False if the flows ran out of work."""
    with run.ledger.hold(held[0].nbytes), memory.metered(run.ledger, quotient.n):
        connected = _is_connected(run, quotient, held[0], best)
        graph = memory.from_edges(quotient.n, *held.pop())
    with run.ledger.hold(graph.nbytes), memory.metered(run.ledger, quotient.n):
        if connected and best.value:
            sink, value, side = grow_sink(graph, best.value, run.chance.seed(), flow_limit(graph))
            if value < best.value:
                check_cut_of_graph(graph, side, value)
                best.offer(value, side[quotient.labels])
            if not sink.all():
                return False
        if best.margin and best.limit >= 0:
            _leave_survivors(quotient, graph, Clusters(*scan(graph, best.limit + 1)[:2]), best)
        if connected:
            best.see_loaded(quotient, graph, has_room=False)
    return True
