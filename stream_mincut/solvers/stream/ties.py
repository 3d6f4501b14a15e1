"""The lightest cut so far, and all that weigh the same."""

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.engine.accumulators.doubt import TOLERANCE, Doubt
from stream_mincut.engine.run import Run
from stream_mincut.solvers.cactus.solver import AllCuts, all_cuts
from stream_mincut.solvers.cactus.structure import Cactus
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.gate import check_cut, smaller
from stream_mincut.solvers.memory import Cut, Graph
from stream_mincut.solvers.stream.incumbent import Incumbent, Survivors
from stream_mincut.solvers.stream.quotient import Quotient

_TIED = TOLERANCE / 4  # of the value: the most by which rounded cuts may differ and still be tied


class Ties(Incumbent):
    """Its limit takes in the cuts that equal the best. Each quotient that is loaded leaves its cactus.

    The search may be of a quotient in a finer unit. `origin` gives its vertex for each one that the answer is about.
    """

    keeps_ties = True

    def __init__(self, run: Run, doubt: Doubt, origin: Array) -> None:
        super().__init__(doubt)
        self._run, self._origin = run, origin
        self._loaded: tuple[Survivors, AllCuts] | None = None  # it is out of date once there are other survivors
        self.components: Clusters | None = None

    def _beyond(self) -> int:
        """Pairs in memory have an error that is a share of their weight, and that the margin leaves out."""
        return 1 + int(2 * self._doubt.relative * self.value) * self._doubt.held

    @property
    def slack(self) -> int:
        """Cuts that count this much above the best may be equal to it but for rounding."""
        log = self._run.log
        if not (log.fractional and log.rounding.rows):
            return 0
        most = self.limit - self.value
        if self._doubt.held:
            most = min(most, int(2 * Doubt.of_log(log.rounding).most) + 1)
        return min(most, int(_TIED * self.value))

    def offer_component(self, components: Clusters) -> None:
        super().offer_component(components)
        self.components = components if components.n > 1 else self.components

    def see_loaded(self, quotient: Quotient, graph: Graph, has_room: bool) -> None:
        if not self.value:
            return
        run, labels = self._run, quotient.labels[self._origin]
        seed, slack = run.chance.seed(), self.slack
        cuts = all_cuts(
            graph, self.value, slack=slack, labels=labels, threads=run.threads, seed=seed, may_merge=has_room
        )
        if not self.margin:
            self.survivors = Survivors(Clusters(quotient.labels, quotient.n), 0.0)
        assert self.survivors is not None
        self._loaded = self.survivors, cuts

    def _cuts_left(self) -> AllCuts | None:
        """Those between the survivors, if they are known."""
        if self._loaded is not None and self._loaded[0] is self.survivors:
            return self._loaded[1]
        if self.survivors is not None and self.survivors.clusters.n == 1:
            return AllCuts(Cactus.point(len(self._origin)), None)
        return None

    @property
    def lacks_quotient(self) -> bool:
        return self.value > 0 and not self.stopped_early and self._cuts_left() is None

    def gather(self) -> tuple[Cactus, Cut]:
        """All cuts and the most balanced. Those around `singles` come from their degrees, the coarsest first."""
        n = len(self._origin)
        cactus, balanced = self._cuts_left() or AllCuts(Cactus.point(n), None)
        options = [] if balanced is None else [balanced]
        for quotient, degree in reversed(self.singles):
            if (tied := degree <= self.value + self.slack).any():
                labels = quotient.labels[self._origin]
                cactus, sizes = cactus.with_leaves(labels, tied), np.bincount(labels)
                largest = int((np.minimum(sizes, n - sizes) * tied).argmax())
                options.append(Cut(int(degree[largest]), smaller(labels == largest)))
        if not options:  # rounding has moved even the best cut's own count by more than the slack
            side = self.side[self._origin]
            cactus = cactus.with_leaves(side.astype(np.int32), np.array([False, True]))
            options.append(Cut(self.value, smaller(side)))
        balanced = max(options, key=lambda cut: np.count_nonzero(cut.side))
        check_cut(balanced.side, balanced.value)
        return cactus, balanced
