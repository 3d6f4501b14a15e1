"""What is kept of a log between refreshes: its vertices, their degrees, a sample, and a contraction."""

from dataclasses import dataclass, field

import numpy as np

from sketches.core.edges import Edges, numbers_of
from sketches.core.kernels import Array
from stream_mincut.engine.accumulators.doubt import EXACT, Doubt
from stream_mincut.engine.accumulators.tallies import HASH_RANGE, drawn_at, fingerprints
from stream_mincut.engine.pair_lists import narrowed, relabelled, summed
from stream_mincut.engine.run import Run
from stream_mincut.engine.sample import Sample
from stream_mincut.engine.view import View
from stream_mincut.solvers.contraction.certificate import Clusters
from stream_mincut.solvers.stream.lasting.contraction import Contraction
from stream_mincut.solvers.stream.lasting.sizing import BUCKET_BITS, RUNGS, rate_of
from stream_mincut.solvers.stream.surveyed import Surveyed


def _none() -> Array:
    return np.zeros(0, np.int64)


@dataclass
class Standing:
    """Vertex i has the key keys[i], and the keys ascend.

    `pairs` are the folded net weights of the pairs whose hash is under the rate of `rung`, and so at rung 0 the whole
    graph. The hash is of the ends' fingerprints, so a vertex that ever shared its fingerprint is left `unsampled`.
    """

    seed: int  # of the hash
    keys: Array = field(default_factory=_none)
    degree: Array = field(default_factory=_none)
    doubts: Array | None = field(default_factory=lambda: np.zeros(0))  # of rounding, by vertex, unless unknown
    unsampled: Array = field(default_factory=lambda: np.zeros(0, np.bool_))
    pairs: Edges = field(default_factory=Edges.empty)
    rung: int = 0
    drawn: int = 0  # how many pairs the sample had when it was drawn, or last thinned
    contraction: Contraction | None = None

    @property
    def n(self) -> int:
        return len(self.keys)

    @property
    def is_whole(self) -> bool:
        return self.rung == 0

    @property
    def nbytes(self) -> int:
        parts = self.keys, self.degree, self.doubts, self.unsampled, self.pairs, self.contraction
        return sum(part.nbytes for part in parts if part is not None)

    @property
    def sample(self) -> Sample:
        return Sample(self.n, self.pairs, int(rate_of(self.rung) * HASH_RANGE) / HASH_RANGE, choices=RUNGS)

    def graph(self, run: Run) -> Surveyed:
        """On all the keys, and not yet validated. It shares its arrays with this state, and changes none of them."""
        rounding = run.log.rounding
        doubt = Doubt.of_log(rounding, self.doubts, self.degree) if rounding.rows else EXACT
        return Surveyed(self.keys, View(self.keys), self.degree, self.sample, run.ledger.hold(0), doubt)

    def add_degrees(self, keys: Array, degree: Array, doubts: Array | None) -> None:
        """The keys ascend, and some may be new."""
        known = np.isin(keys, self.keys, assume_unique=True)
        if not known.all():
            self._grow(np.sort(np.concatenate([self.keys, keys[~known]])))
        places = np.searchsorted(self.keys, keys)
        self.degree[places] += degree
        if self.doubts is None or doubts is None:
            self.doubts = None
        else:
            self.doubts[places] += doubts

    def _grow(self, keys: Array) -> None:
        places = np.searchsorted(keys, self.keys).astype(np.int32)

        def spread(values: Array) -> Array:
            longer = np.zeros(len(keys), values.dtype)
            longer[places] = values
            return longer

        self.keys, self.degree, self.unsampled = keys, spread(self.degree), spread(self.unsampled)
        self.doubts = None if self.doubts is None else spread(self.doubts)
        self.pairs = relabelled(self.pairs, places)
        self.contraction = self.contraction and self.contraction.grown(places, len(keys))
        _, owner, counts = np.unique(self._fingerprints(), return_inverse=True, return_counts=True)
        if (sharing := (counts[owner] > 1) & ~self.unsampled).any():
            self.unsampled |= sharing
            self.pairs = self._sampled(self.pairs)

    def _fingerprints(self) -> Array:
        prints = np.empty(self.n, np.int64)
        fingerprints(self.keys, prints)
        return prints.astype(np.int32)

    def _sampled(self, pairs: Edges) -> Edges:
        if self.is_whole:
            return pairs
        prints = self._fingerprints()
        drawn = drawn_at(rate_of(self.rung), self.seed, prints[pairs.u], prints[pairs.v])
        if self.unsampled.any():
            drawn &= ~(self.unsampled[pairs.u] | self.unsampled[pairs.v])
        return pairs.select(drawn)

    def add_to_sample(self, change: Edges) -> None:
        """Folded rows, which include all those of the sample's pairs."""
        change = self._sampled(change)
        self.pairs = summed(self.pairs, change) if len(self.pairs.u) else change

    def thin(self, most: int) -> None:
        """Go down the rungs until the sample has at most this many pairs, or there is no lower one."""
        while len(self.pairs.u) > most and self.rung < RUNGS - 1:
            self.rung += 1
            self.pairs = self._sampled(self.pairs)
            self.drawn = len(self.pairs.u)

    def keep(self, kept: Array) -> None:
        """Forget vertices that have no live pair. One that comes back is new."""
        if not kept.all():
            self.keys, self.degree, self.unsampled = self.keys[kept], self.degree[kept], self.unsampled[kept]
            self.doubts = None if self.doubts is None else self.doubts[kept]
            self.pairs = relabelled(self.pairs, numbers_of(kept))
            self.contraction = self.contraction and self.contraction.keep(kept).compacted()

    def arrays(self) -> dict[str, Array]:
        """All but the seed, as arrays of plain numbers. Weights take the smallest type that holds them."""
        arrays = {"keys": self.keys, "degree": self.degree, "unsampled": self.unsampled}
        arrays |= {"sampling": np.array([self.rung, self.drawn], np.int64), **_columns("sample", self.pairs)}
        if self.doubts is not None:
            arrays["doubts"] = self.doubts
        if (contraction := self.contraction) is not None:
            arrays |= {"clusters": contraction.clusters.labels, "buckets": narrowed(contraction.buckets.reshape(-1))}
            arrays |= _columns("quotient", contraction.between) | _columns("fringe", contraction.at_fringe)
            arrays |= {} if contraction.fringe is None else {"fringe": contraction.fringe}
        return arrays

    @classmethod
    def restored(cls, seed: int, arrays: dict[str, Array]) -> "Standing":
        """It empties `arrays`. Raises KeyError or ValueError unless they agree, since kernels check no bounds."""
        n = len(arrays["keys"])

        def by_vertex(name: str, dtype: type) -> Array:
            return arrays.pop(name).astype(dtype, casting="safe", copy=False).reshape(n)

        rung, drawn = arrays.pop("sampling").tolist()
        keys, degree = by_vertex("keys", np.int64), by_vertex("degree", np.int64)
        doubts = by_vertex("doubts", np.float64) if "doubts" in arrays else None
        if not 0 <= rung < RUNGS or (keys[1:] <= keys[:-1]).any():
            raise ValueError("the rung or the keys")
        unsampled, pairs = by_vertex("unsampled", np.bool_), _pairs(arrays, "sample", n)
        standing = cls(seed, keys, degree, doubts, unsampled, pairs, rung, drawn)
        if "clusters" in arrays:
            labels = by_vertex("clusters", np.int32)
            if not np.bincount(labels).all():
                raise ValueError("the clusters")
            clusters = Clusters(labels, int(labels.max()) + 1)
            buckets = arrays.pop("buckets").astype(np.int64, casting="safe", copy=False).reshape(n, 1 << BUCKET_BITS)
            fringe = by_vertex("fringe", np.bool_) if "fringe" in arrays else None
            between, at_fringe = _pairs(arrays, "quotient", clusters.n), _pairs(arrays, "fringe", n)
            standing.contraction = Contraction(clusters, between, buckets, fringe, at_fringe)
        return standing


def _columns(name: str, pairs: Edges) -> dict[str, Array]:
    return {f"{name} u": pairs.u, f"{name} v": pairs.v, f"{name} weight": narrowed(pairs.weight)}


def _pairs(arrays: dict[str, Array], name: str, n: int) -> Edges:
    count, kinds = len(arrays[f"{name} u"]), {"u": np.int32, "v": np.int32, "weight": np.int64}
    pairs = Edges(
        *(
            arrays.pop(f"{name} {column}").astype(kind, casting="safe", copy=False).reshape(count)
            for column, kind in kinds.items()
        )
    )
    if count and not (pairs.u.min() >= 0 and pairs.v.max() < n and (pairs.u < pairs.v).all()):
        raise ValueError(f"the pairs of the {name}")
    return pairs
