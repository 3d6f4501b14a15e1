"""The question of `hierarchy`: the tree of k-connected pieces in the user's numbers, and its weak links."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sketches.core.edges import Edges
from sketches.core.kernels import Array
from sketches.core.union_find import components
from stream_mincut.analyses.clusters.climbing import climb
from stream_mincut.engine.accumulator import Passes
from stream_mincut.engine.accumulators.doubt import TOLERANCE, Doubt
from stream_mincut.engine.run import Run
from stream_mincut.logs.values.units import as_weights, units_from
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.pieces.nesting import Nesting
from stream_mincut.solvers.pieces.strengths import UNBOUNDED
from stream_mincut.solvers.stream.recounting import finer_digits, recount
from stream_mincut.solvers.stream.surveyed import Surveyed

_LIGHT_UNITS = 2**59  # a quotient that weighs no more can be counted with one more digit
_TIE = TOLERANCE / 4  # rounded strengths that differ by less than this share are one level


class Unit(NamedTuple):
    """A finer one than the log's own, in which the strengths up to `heaviest` were counted."""

    finer: int
    heaviest: int | float  # as the user's number
    doubt: Doubt  # of any pair that is no stronger


class Levels(NamedTuple):
    nesting: Nesting  # whose connectivities are places in `values`
    values: Array  # as the user's numbers, in ascending order
    is_capped: Array  # by piece: it was not opened, so its connectivity is a lower bound
    is_exact: bool
    units: tuple[Unit, ...]  # each finer than the last


class _Strengths(NamedTuple):
    links: Edges  # weighed in the user's numbers
    unopened: Array
    is_exact: bool
    units: tuple[Unit, ...] = ()


def find_levels(run: Run, graph: Surveyed, up_to: Fraction | None) -> Passes[Levels]:
    """Uses up the graph's sample."""
    log = run.log
    links, unopened, is_exact, units = yield from _strengths(run, graph, up_to)
    weight = links.weight
    if up_to is not None:
        most = float(up_to) if log.fractional else min(math.ceil(up_to), UNBOUNDED)
        is_above = weight >= (most * (1 - _TIE) if log.fractional and log.rounding.rows else most)
        weight, unopened[links.u[is_above]] = np.where(is_above, most, weight), True
    values, places = np.unique(weight, return_inverse=True)
    is_new = np.append(True, values[1:] > values[:-1] * (1 + _TIE))
    if log.fractional and log.rounding.rows:
        values, places = values[is_new], (np.cumsum(is_new) - 1)[places]
    nesting = Nesting.of(graph.n, links._replace(weight=places.astype(np.int64)))
    is_capped = np.bincount(nesting.home[unopened], minlength=len(nesting.size)) > 0
    return Levels(nesting, values, is_capped, is_exact and not graph.unsure, units)


def _strengths(run: Run, graph: Surveyed, up_to: Fraction | None) -> Passes[_Strengths]:
    """Strengths that are too small for this unit lie in a light quotient, which is counted again in a finer one."""
    log, finer = run.log, graph.view.finer
    top = min(log.infinite * 10**finer // 2 + 1 if log.infinite else UNBOUNDED, UNBOUNDED)
    if up_to is not None:
        margin = math.ceil(graph.doubt.for_passes(log.rounding).most)
        top = min(top, units_from(log, up_to, finer) + margin)
    links, unopened, doubt = yield from climb(run, graph, top, must_reach=up_to is not None)
    distinct, places = np.unique(links.weight, return_inverse=True)
    found = _Strengths(links._replace(weight=as_weights(log, distinct, finer)[places]), unopened, True)
    tolerance = TOLERANCE / 2 * log.fractional - doubt.relative
    enough = max(doubt.most + 1, doubt.error / tolerance if tolerance > 0 else math.inf if doubt.error else 0)
    is_doubtful = (links.weight < min(enough, top)) & ((links.weight > 0) | (doubt.most > doubt.residue))
    if not doubt.most or not is_doubtful.any():
        return found
    reached = int(links.weight[unopened[links.u]].max()) if unopened.any() else top
    too_heavy = distinct[np.cumsum(np.bincount(places) * distinct.astype(float)) > _LIGHT_UNITS]
    is_firm = links.weight >= min(enough, reached, *too_heavy[:1].tolist())
    clusters = Clusters(*components(graph.n, *links.select(is_firm)[:2]))
    weight = float(
        links.weight.sum(where=~is_firm, dtype=float)
    )  # a piece's parts have at most their links between them
    digits = finer_digits(weight, graph.doubt.for_passes(log.rounding).relabel(*clusters), clusters.n, log.updates)
    if not log.refinable or clusters.n < 2 or not digits:
        return found._replace(is_exact=False)
    with run.refinement():
        quotient = yield from recount(run, graph, clusters, digits)
        with quotient.lease:
            run.candidates.append(("counted in a finer unit", quotient.n))
            (u, v, values), inner, is_exact, units = yield from _strengths(run, quotient, up_to)
    one = np.empty(clusters.n, np.int32)
    one[clusters.labels] = np.arange(graph.n)
    both = Edges(*map(np.concatenate, zip(found.links.select(is_firm), (one[u], one[v], values), strict=True)))
    unit = Unit(quotient.view.finer, values.max(), Doubt(quotient.doubt.most, residue=quotient.doubt.residue))
    is_exact = is_exact and not (is_firm & is_doubtful).any()
    return _Strengths(both, unopened | inner[clusters.labels], is_exact, (unit, *units))
