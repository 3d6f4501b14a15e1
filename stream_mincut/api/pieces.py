"""What `min_cut_per_cluster`, `split` and `hierarchy` share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, is_dataclass
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from sketches.core.kernels import Array
from stream_mincut.analyses.clusters.given import survey_part
from stream_mincut.analyses.focus import Focus
from stream_mincut.api.asking import asking
from stream_mincut.api.options import Options
from stream_mincut.api.result import Costs
from stream_mincut.api.session import Session
from stream_mincut.errors import InputError
from stream_mincut.logs import Log
from stream_mincut.logs.sources.files import public_name
from stream_mincut.notices import notice
from stream_mincut.outputs.paths import check_outputs, paths_of
from stream_mincut.outputs.reports import Reported, repeating
from stream_mincut.outputs.tables import in_order
from stream_mincut.solvers.stream.surveyed import Surveyed

if TYPE_CHECKING:
    from stream_mincut.analyses.clusters.clustering import Clustering


@dataclass(kw_only=True)
class AboutPieces(Costs, Reported):
    exact: bool
    failure_probability: float
    vertices: int
    pairs_checked: str
    candidates: list[tuple[str, int]] = field(default_factory=list, repr=False)
    live_pairs: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The answer's own fields and then the costs, as plain values. Fields that do not apply are left out."""
        plain = super().to_dict()
        for name, value in plain.items():
            if isinstance(value, list) and value and is_dataclass(value[0]):
                plain[name] = [dict(vars(one)) for one in value]
        return plain

    def _repr_html_(self) -> str:
        from stream_mincut.outputs.reports.pieces_pages import summary

        return summary(self)


class PieceQuestion:
    """One call, from the checks of its arguments to the command that repeats it."""

    graph: Surveyed

    def __init__(self, names: tuple[str, str], arguments: dict[str, Any], options: Options, **own: Any) -> None:
        """`names` are the command's and the function's, and `arguments` the `locals()` with which that begins."""
        self._names, self._source, self._options, self._report = (
            names,
            arguments["source"],
            options,
            arguments["report"],
        )
        narrowing = {name: arguments[name] for name in ("core", "largest_component", "keep_isolated")}
        self.focus, self._clusters, self._asked = Focus.of(**narrowing), arguments.get("clusters"), own | narrowing
        self._own = {"--" + name.replace("_", "-"): str(value) for name, value in own.items()}
        files = (self._clusters,) if isinstance(self._clusters, str | os.PathLike) else ()
        if "-" in paths_of(files) and "-" in paths_of(self._source):
            raise InputError("The log and --clusters cannot both come from standard input. Give one of them a file.")
        check_outputs(self._source, arguments["out"], self._report, inputs=files)
        self.clustering: Clustering | None = None
        if self._clusters is not None:
            from stream_mincut.analyses.clusters import clustering

            self.clustering = clustering.Clustering.of(
                self._clusters, options.get("encoding"), options.get("storage_options")
            )

    @contextmanager
    def surveyed(self) -> Iterator[Session]:
        flags = self.focus.as_flags() | self._own
        if self.clustering is not None and self._options.get("checkpoint") is not None:
            flags["--clusters"] = self.clustering.digest()
        question = {self._names[0]: flags}
        with asking(self._source, question, self._options, "pieces", infinite=True, refining=True) as session:
            self.graph, self._all_checked = session.execute(survey_part(session.run, self.focus))
            yield session

    def shared_fields(self, session: Session, is_exact: bool) -> dict[str, Any]:
        """Those of `AboutPieces`, once all passes are over."""
        run, is_exact = session.run, is_exact and not self.graph.unsure
        if not is_exact:
            notice(
                f"{run.log.name}: rounding may have moved some cuts by more than 1e-9 of themselves, so the answer is "
                "not exact. The weights are too far apart for that, or rows far heavier than those cuts cancel."
            )
        return {
            "exact": is_exact,
            "failure_probability": run.chance.spent,
            "vertices": self.graph.n,
            "pairs_checked": "all" if self._all_checked else "sampled",
            "candidates": run.candidates,
            "live_pairs": run.live_pairs,
            **session.costs(),
        }

    def finish(self, result: AboutPieces) -> None:
        is_named = self._clusters is None or isinstance(self._clusters, str | os.PathLike)
        clusters = self._clusters and public_name(os.fspath(self._clusters)) if is_named else _Variable("clusters")
        asked = {"clusters": clusters, **self._asked, **self._options, "seed": result.seed}
        result._repeat = repeating(self._names[0], self._source, asked)
        if not (result._repeat.log and is_named):
            result._repeat = repeating(self._names[1], None, asked)
        if self._report is not None:
            result.write_report(self._report)


class _Variable(str):
    def __repr__(self) -> str:
        return str(self)


def whole_number(value: Any, flag: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{flag} {value} is out of range. Give a whole number of at least 1.")
    return min(int(value), 2**62)


def ids_by_piece(log: Log, keys: Array, piece: Array, count: int) -> list[list[Any]]:
    """Each piece's ids, in order if they have one. A key whose piece is −1 is left out."""
    order = np.argsort(piece, kind="stable")[np.count_nonzero(piece < 0) :]
    ids, ends = log.ids(keys[order]), np.cumsum(np.bincount(piece[order], minlength=count)).tolist()
    return [in_order(ids[low:high]) for low, high in pairwise([0, *ends])]
