"""The ways in which a sketch refuses."""


class SketchError(Exception):
    """The base of every error that this package raises on purpose."""


class ParameterError(SketchError, ValueError):
    """A size, an error bound or an update is not valid."""


class TooLargeError(SketchError):
    """The sketch would pass the memory limit. `needed_bytes` is its size."""

    def __init__(self, message: str, needed_bytes: int = 0) -> None:
        super().__init__(message)
        self.needed_bytes = needed_bytes


class MergeError(SketchError, ValueError):
    """Two sketches differ in kind, size or seed."""


class FormatError(SketchError, ValueError):
    """A file is not what was asked for, or is damaged, truncated or of a newer format."""


class RecoveryError(SketchError):
    """The sketch holds too little to answer. Another seed or a larger sketch may."""


class NegativeWeightError(SketchError, ValueError):
    """More weight was deleted from the pair `u`, `v` than was inserted."""

    def __init__(self, u: int, v: int, weight: int) -> None:
        super().__init__(u, v, weight)
        self.u, self.v, self.weight = u, v, weight

    def __str__(self) -> str:
        return f"The pair ({self.u}, {self.v}) has the net weight {self.weight}: more was deleted than inserted."
