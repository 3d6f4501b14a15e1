"""`per-cluster`, `split` and `hierarchy` on the logs of `cases`, against plain recursions over Stoer and Wagner."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import stream_mincut
from benchmarks.soak import logs, truth
from benchmarks.soak.cases import Case, expect

QUESTIONS = ("per_cluster", "split", "split", "split_by_size", "hierarchy", "hierarchy_up_to")
SIZES = ((3, 14), (14, 100), (100, 260), (100, 260))
BUDGETS = (1500, 2500, 4096, 4096, 4096, 8192, 30_000, None)
_UNTIED = ("random", "wide")


class PieceCase(Case):
    def __init__(self, seed: int, large: bool = False, **fixed: Any) -> None:
        rng = np.random.default_rng([seed, 1])
        ways: dict[str, Any] = {"question": QUESTIONS, "size": [(400, 700)] if large else SIZES, "budget": BUDGETS}
        chosen = {name: some[rng.integers(len(some))] for name, some in ways.items()}
        super().__init__(seed, large, **chosen | {"method": "pieces"} | fixed)
        self.matrix = truth.matrix_of(self.graph)
        self.live = np.flatnonzero(self.matrix.any(axis=1))

    def _answer(self, function: Callable[..., Any], **options: Any) -> Any:
        """None if it says that it is not exact, which only far-flung weights, or floats that cancel, may make it."""
        found = self._call(function, self.table, **options)
        peak = max((one.state_bytes for one in found.trace[1:]), default=0)
        expect(peak <= found.memory_budget_bytes, f"{peak} of {found.memory_budget_bytes} bytes")
        is_plain = self.is_["weights"] in logs.INTEGERS or (self.is_["weights"], self.is_["churn"]) == (
            "decimals",
            "none",
        )
        expect(found.exact or not is_plain, "not exact")
        self.outcome.verdict = "right" if found.exact else "not exact"
        return found if found.exact else None

    def _clusters(self) -> tuple[dict[Any, int] | None, list[NDArray[Any]]]:
        """A clustering that may leave vertices out, or none, and the vertices of each cluster."""
        n, kind = self.graph.n, self.rng.integers(3)
        labels = (truth.components(self.graph), np.sort(self.rng.integers(4, size=n)), self.rng.integers(-1, 2, n))[
            kind
        ]
        labels[self.live[0]] = abs(labels[self.live[0]])
        listed = self.live[labels[self.live] >= 0]
        given = dict(zip(self.names.take(listed).to_pylist(), labels[listed].tolist(), strict=True)) if kind else None
        return given, [listed[labels[listed] == label] for label in np.unique(labels[listed])]

    def _vertices(self, ids: list[Any]) -> frozenset[int]:
        return frozenset(self.number[one] for one in ids)

    def _near_a_level(self, strength: NDArray[Any]) -> int | float:
        levels = np.unique(strength[np.isfinite(strength) & (strength < 1e17)])
        level = self.rng.choice(np.append(levels, 0)).item()
        if self.graph.weight.dtype.kind == "f":
            return level * self.rng.choice([0.3, 0.9993, 1.0007, 1.4]).item()
        return max(0, int(self.rng.choice([level, level, level - 1, level // 3, level + level // 8])))

    def _ask_per_cluster(self) -> None:
        given, clusters = self._clusters()
        if (found := self._answer(stream_mincut.min_cut_per_cluster, clusters=given)) is None:
            return
        expect(sorted(one.vertices for one in found.clusters) == sorted(map(len, clusters)), "other clusters")
        for one in (one for one in found.clusters if one.vertices > 1):
            side = self._vertices(one.side)
            members = next(own for own in clusters if side <= set(own.tolist()))
            right, inside = truth.lightest_cut(self.matrix, members)[0], np.isin(members, list(side))
            weight = self.matrix[np.ix_(members[inside], members[~inside])].sum()
            expect(self._same(one.value, right) and self._same(weight, right), f"{one.value}, {weight}, not {right}")
            expect(0 < 2 * len(side) <= one.vertices == len(members), "not the smaller side")

    def _ask_split(self) -> None:
        given, clusters = self._clusters()
        strength = truth.strengths(self.matrix, clusters)
        threshold = self._near_a_level(strength)
        if found := self._answer(stream_mincut.split, threshold=threshold, clusters=given):
            right = {frozenset(np.flatnonzero(row > threshold).tolist()) for row in strength} - {frozenset()}
            expect(set(map(self._vertices, found.clusters)) == right, f"other pieces above {threshold}")

    def _ask_split_by_size(self) -> None:
        given, clusters = self._clusters()
        name, function = (("log10", math.log10), ("sqrt", math.sqrt))[self.rng.integers(2)]
        level = self._near_a_level(truth.strengths(self.matrix, clusters))
        factor = float(f"{level * self.rng.uniform(0.5, 1.5) / function(self.graph.n):.6g}")
        if not (found := self._answer(stream_mincut.split, threshold=f"{factor}{name}", clusters=given)):
            return

        def passes(members: NDArray[Any]) -> bool:
            return len(members) > 1 and truth.lightest_cut(self.matrix, members)[0] > factor * function(len(members))

        pieces = set(map(self._vertices, found.clusters))
        expect(all(passes(np.array(sorted(one))) for one in pieces), f"a piece is not above {factor}{name}")
        expect(all(frozenset(one.tolist()) in pieces for one in clusters if passes(one)), "a good cluster was cut")
        if self.is_["weights"] in _UNTIED and not found.peeled:
            expect(pieces == truth.cut_until(self.matrix, clusters, passes), f"other pieces above {factor}{name}")

    def _ask_hierarchy_up_to(self) -> None:
        self._ask_hierarchy(is_capped=True)

    def _ask_hierarchy(self, is_capped: bool = False) -> None:
        right = truth.strengths(self.matrix, [self.live])
        top = (self._near_a_level(right) or 1) if is_capped else None
        if not (found := self._answer(stream_mincut.hierarchy, up_to=top, min_size=2)):
            return
        strength, at_least = np.zeros_like(right), np.zeros(right.shape, bool)
        members = [sorted(self._vertices(found.members(piece.id))) for piece in found.pieces]
        for piece, own in zip(found.pieces, members, strict=True):
            strength[np.ix_(own, own)], at_least[np.ix_(own, own)] = piece.connectivity, piece.at_least
            expect(
                len(own) == piece.vertices
                and (not piece.at_least or top is None or piece.connectivity >= top * (1 - 1e-9)),
                "a piece",
            )
        same = np.isclose(strength, right, rtol=2e-9, atol=0) if right.dtype.kind == "f" else strength == right
        expect((same | (at_least & (strength <= right))).all(), f"other strengths up to {top}")
        expect(found.complete != at_least.any(), "`complete` is wrong")
        expect(all(value == strength[self.number[one]].max() for one, value in found.strength.items()), "a strength")
        for link in found.weak_links:
            part = np.full(self.graph.n, -1)
            for piece in (piece for piece in found.pieces if piece.parent == link.piece):
                part[members[piece.id]] = piece.id
            ends = part[self.graph.u], part[self.graph.v]
            weights = self.graph.weight[(ends[0] != ends[1]) & (np.minimum(*ends) >= 0)]
            heaviest = sorted(weights.tolist(), reverse=True)[:12]
            told = np.count_nonzero(weights > 1e-9 * link.value) if link.value < math.inf else len(weights)
            heaviest = heaviest[:told]  # the others may be lost in rounding
            error = 1e-9 * link.value if link.value < math.inf and self.is_["weights"] not in logs.INTEGERS else 0
            is_near = np.allclose([one[2] for one in link.edges][: len(heaviest)], heaviest, rtol=1e-9, atol=error)
            is_same = told <= link.edge_count <= len(weights) and is_near
            expect(is_same, f"other edges at {link}")
