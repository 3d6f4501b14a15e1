"""The exact minimum cut of a log of edge insertions and deletions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stream_mincut.errors import BudgetError, InputError, StreamMincutError

if TYPE_CHECKING:
    from stream_mincut.api.result import Result as Result
    from stream_mincut.api.solve import min_cut as min_cut
    from stream_mincut.workloads import generate as generate

__version__ = "0.1.0"

# Each is imported on first use, so that `--help` does not wait for numba and Arrow.
_HOMES = {
    "QueryResult": "api.queries",
    "Result": "api.result",
    "generate": "workloads",
    "min_cut": "api.solve",
    "min_cut_by_queries": "api.queries",
    "check": "api.check",
    "convert": "api.convert",
    "cut": "api.cut",
    "timeline": "api.timeline",
    "compare": "comparison.compare",
    "sweep": "comparison.sweep",
    "sparsify": "api.sparsify",
}
__all__ = ["BudgetError", "InputError", "StreamMincutError"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
