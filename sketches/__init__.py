"""Linear sketches of vectors and graphs.

Every sketch has a seeded constructor, `for_error`, `update` on whole arrays, `merge`, `copy`, `==`, `is_empty`,
`nbytes`, `save` and `load`. Names are imported on first use, so that importing one sketch does not load the others.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sketches._base import Sketch as Sketch
    from sketches.core.edges import Edges as Edges
    from sketches.errors import FormatError as FormatError
    from sketches.errors import MergeError as MergeError
    from sketches.errors import NegativeWeightError as NegativeWeightError
    from sketches.errors import ParameterError as ParameterError
    from sketches.errors import RecoveryError as RecoveryError
    from sketches.errors import SketchError as SketchError
    from sketches.errors import TooLargeError as TooLargeError
    from sketches.forest import SpanningForest as SpanningForest
    from sketches.frequency import CountMin as CountMin
    from sketches.frequency import CountSketch as CountSketch
    from sketches.frequency import HeavyHitters as HeavyHitters
    from sketches.recovery import L0Sampler as L0Sampler
    from sketches.recovery import SparseRecovery as SparseRecovery
    from sketches.spectral import SpectralSketch as SpectralSketch

_EXPORTS = {
    "_base": ["Sketch"],
    "core.edges": ["Edges"],
    "errors": [
        "FormatError",
        "MergeError",
        "NegativeWeightError",
        "ParameterError",
        "RecoveryError",
        "SketchError",
        "TooLargeError",
    ],
    "forest": ["SpanningForest"],
    "frequency": ["CountMin", "CountSketch", "HeavyHitters"],
    "recovery": ["L0Sampler", "SparseRecovery"],
    "spectral": ["SpectralSketch"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
