"""The approximate cut that a sketch gives, and `min_cut` by a sketch that is never saved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from stream_mincut.api.docstrings import documented
from stream_mincut.api.result import Result, smaller_side
from stream_mincut.api.session import Session
from stream_mincut.api.sparsify import check_sketch_size
from stream_mincut.solvers.one_pass.sketch_answers import (
    DEFAULT_EPSILON,
    SketchCut,
    sketch_cut,
)


@documented
@dataclass(kw_only=True)
class SketchResult(Result):
    """A cut from a sketch. `value` is within 1 ± ε of the minimum cut, which lies between the bounds.

    Attributes
    ----------
    epsilon : float
        The error ε.
    side_weighed : bool
        Whether `side` weighs exactly `upper_bound`. If it has too many edges to recover, it weighs at most that.
    $cut $costs
    """

    epsilon: float
    lower_bound: int | float
    upper_bound: int | float
    side_weighed: bool = True


def solve_by_sketch(session: Session, epsilon: float | None, keep_isolated: bool) -> SketchResult:
    """`min_cut` with the method "sketch"."""
    run, epsilon = session.run, DEFAULT_EPSILON if epsilon is None else epsilon
    check_sketch_size(epsilon)
    cut = session.execute(sketch_cut(run, epsilon, keep_isolated))
    return sketch_result(cut, run.log, epsilon, run.chance.spent, session.costs)


def sketch_result(
    cut: SketchCut, origin: Any, epsilon: float, risk: float, costs: Callable[[], dict[str, Any]]
) -> SketchResult:
    """The costs come last, as turning units into weights may give a notice."""
    return SketchResult(
        value=origin.weight(cut.value),
        side=smaller_side(origin, cut.keys, cut.bounds.side),
        exact=False,
        failure_probability=risk if cut.value else 0.0,
        vertices=len(cut.keys),
        pairs_checked="all" if cut.all_checked else "sampled",
        method="sketch",
        epsilon=epsilon,
        lower_bound=origin.weight(cut.bounds.lower),
        upper_bound=origin.weight(cut.bounds.upper),
        side_weighed=cut.bounds.weighed,
        **costs(),
    )
