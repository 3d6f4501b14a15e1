"""Clusters that are likely to last. They only choose what is tallied, so a poor choice costs a pass, not an answer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.run import Run
from stream_mincut.solvers import memory
from stream_mincut.solvers.contraction.certificate import Certificate, Clusters
from stream_mincut.solvers.contraction.expanders import find_expanders
from stream_mincut.solvers.stream import planner
from stream_mincut.solvers.stream.estimates import count_pairs, sight_light_cut
from stream_mincut.solvers.stream.lasting import sizing
from stream_mincut.solvers.stream.lasting.gaps import halved
from stream_mincut.solvers.stream.surveyed import Surveyed

_USUAL_DEGREE = 0.25  # a quantile: clusters that withstand a cut of this weight withstand the minimum, for a long time
_LOWER = 1.2  # a least degree that is this much under the usual one is worth a search of its own
_HEADROOM = 4  # times the cut that is sighted, under which no level is taken for the sake of a smaller quotient
_MOST_LEVELS = 6  # each half of the last
_UNDERCOUNT = 2.5  # as in `planner.quotient_capacity`


class Proposal(NamedTuple):
    clusters: Clusters
    pairs: int  # between them, at most, in all likelihood

    def among(self, n: int, places: Array) -> Clusters:
        """The clusters, if their vertices stand at these places among n. Each of the others is single."""
        labels = np.zeros(n, np.int32)
        labels[places] = self.clusters.labels
        return Clusters(labels, self.clusters.n).without(~np.isin(np.arange(n), places))


def proposals(run: Run, graph: Surveyed, most: int, risk: float) -> Iterator[Proposal]:
    """Clusters with at most `most` pairs between them, those that withstand the heaviest cut first."""
    least = max(0, int(graph.degree.min()))
    usual = max(least, int(np.quantile(graph.degree, _USUAL_DEGREE, method="lower")))
    chooser = _Chooser(run, graph, Certificate(graph.sample, usual, risk, run.threads), most)
    guess = chooser.certificate.guess()
    for make in (
        lambda: chooser.expanding(usual, risk),
        lambda: chooser.expanding(least, risk) if usual > _LOWER * least > _LOWER * guess else None,
        lambda: chooser.merged(least) if least > guess and chooser.certificate.reach(least) >= 1 else None,
        lambda: chooser.merged_with_room(guess, least) if guess >= 0 else None,
    ):
        with run.ledger.hold(planner.SHRINKING_BYTES * graph.n + 8 * len(graph.sample)):
            found = make()
        if found is not None and found.pairs <= most:
            yield found._replace(pairs=min(most, int(_UNDERCOUNT * found.pairs)))


def finer_proposal(run: Run, graph: Surveyed, clusters: Clusters, most: int, risk: float) -> Proposal | None:
    """If some of the clusters have come to have two clear halves, with at most `most` pairs between all of them."""
    level = max(0, int(graph.degree.min()))
    chooser = _Chooser(run, graph, Certificate(graph.sample, level, risk, run.threads), most)
    with run.ledger.hold(planner.SHRINKING_BYTES * graph.n + 8 * len(graph.sample)):
        found = chooser.halving(clusters, level)
    is_better = found.clusters.n > clusters.n and found.pairs <= most
    return found._replace(pairs=min(most, int(_UNDERCOUNT * found.pairs))) if is_better else None


class _Chooser(NamedTuple):
    run: Run
    graph: Surveyed
    certificate: Certificate
    most: int

    def _proposal(self, clusters: Clusters) -> Proposal:
        return Proposal(clusters, count_pairs(self.graph.sample, clusters, self.run.log.updates))

    def expanding(self, level: int, risk: float) -> Proposal | None:
        with memory.metered(self.run.ledger, self.graph.n):
            found = find_expanders(self.certificate, level, risk, self.run.chance.rng())
        if found is None or np.median(found.strays[found.clusters.labels]) > sizing.MOST_STRAYS:
            return None
        return self.halving(found.clusters, level)

    def halving(self, clusters: Clusters, level: int) -> Proposal:
        with self.run.ledger.hold(2 * self.graph.sample.pairs.nbytes):
            clusters = halved(self.certificate.scaled(level), clusters, self.run.chance.rng(), self.run.threads)
        return self._proposal(clusters)

    def merged(self, level: int) -> Proposal:
        """The vertices that are connected by less than the level stay single, though the cut is far lighter."""
        with memory.metered(self.run.ledger, self.graph.n):
            return self._proposal(self.certificate.merge(level))

    def merged_with_room(self, level: int, least: int) -> Proposal | None:
        """At the highest level that leaves a quick quotient, if the lightest cut seems to be well under that."""
        found = self.merged(level)
        with memory.metered(self.run.ledger, self.graph.n):
            sighting = sight_light_cut(self.graph.sample, found.clusters, self.run.chance.seed())
        cut = least if sighting is None else min(least, sighting.estimate)
        if cut > 2 * level and least > level:
            return None
        for _ in range(_MOST_LEVELS):
            is_quick = found.pairs <= min(self.most // 2, sizing.quick_pairs(self.graph.n))
            if is_quick or level // 2 < (cut if 2 * found.pairs > self.most else _HEADROOM * cut):
                break
            level //= 2
            found = self.merged(level)
        return found
