"""A log's graph after its first pass."""

from dataclasses import dataclass

import numpy as np

from sketches.core.edges import numbers_of
from sketches.core.kernels import Array
from stream_mincut.engine.accumulators.degrees import degrees_in
from stream_mincut.engine.accumulators.doubt import EXACT, Doubt
from stream_mincut.engine.ledger import Lease
from stream_mincut.engine.sample import Sample
from stream_mincut.engine.view import View
from stream_mincut.solvers.stream.estimates import PairCount, bracket_pairs
from stream_mincut.solvers.stream.quotient import Quotient


@dataclass
class Surveyed:
    """Vertex i has the key keys[i]. `lease` charges all of it to the ledger."""

    keys: Array
    view: View
    degree: Array
    sample: Sample
    lease: Lease
    doubt: Doubt = EXACT
    parent: "tuple[Surveyed, Array] | None" = None  # for a quotient in a finer unit: its graph, and the labels
    connected: bool = False  # known to be
    unsure: bool = False  # rounding may have decided which vertices it has
    owns_sample: bool = False  # nothing else refers to its arrays, so `keep` may overwrite them
    _count: PairCount | None = None  # as its last sample showed

    def __post_init__(self) -> None:
        self.charge()

    def charge(self) -> None:
        held = self.keys, self.view, self.degree, self.sample.pairs, self.doubt
        self.lease.resize(sum(one.nbytes for one in held))

    @property
    def n(self) -> int:
        return len(self.keys)

    @property
    def whole(self) -> Quotient:
        return Quotient(self.view, np.arange(self.n, dtype=np.int32), self.doubt)

    def why_empty(self, detail: str = ": every edge is deleted, weighs 0 or is a loop") -> str:
        if self.unsure:
            return "has no edge that can be told from the rounding of the far heavier rows that cancel around it"
        return f"has no live edge{detail}"

    def count_pairs(self, rows: int) -> PairCount:
        return self._count or bracket_pairs(self.sample, rows)

    def put_sample(self, sample: Sample) -> None:
        """Take a sample as it was tallied. Raises NegativeSum for the negative weights that show."""
        whole = self.whole
        self.sample, self._count = sample.without_residue(whole.live(sample.pairs)), None
        if sample.complete and self.doubt is not EXACT:
            self.degree = degrees_in(self.n, self.sample.pairs)
        self.charge()
        whole.check_degrees(self.degree)

    def take_sample(self, rows: int | None = None) -> Sample:
        """Hand over the sample, which the caller then charges and frees. Given the log's rows, keep its count."""
        self._count = None if rows is None else self.count_pairs(rows)
        sample, self.sample = self.sample, Sample.nothing(self.n)
        self.charge()
        return sample

    def keep(self, kept: Array, threads: int = 1) -> None:
        """Become the subgraph on the marked vertices. The degrees are not updated."""
        if not kept.all():
            labels, n = numbers_of(kept), int(kept.sum())
            self.keys, self.degree, self._count = self.keys[kept], self.degree[kept], None
            self.view = self.view.relabel(labels, n)
            self.sample = self.sample.relabel(labels, n, threads, self.owns_sample)
            self.doubt = self.doubt.keep(labels)
            if self.parent is not None:
                self.parent = self.parent[0], np.append(labels, -1)[self.parent[1]]
            self.charge()
