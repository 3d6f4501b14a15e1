"""The verbs that all sketches share."""

import copy
import io
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from sketches._checks import check_room, whole
from sketches.core.atomic import FilePath
from sketches.core.container import Container, open_container, write_container, write_stream
from sketches.core.hashing import derive_seed, salt_of
from sketches.core.kernels import Array
from sketches.errors import MergeError, ParameterError

_VERSION = 1  # covers the hash functions too: a sketch is unreadable without the ones that filled it


class Sketch(ABC):
    """A linear function of a vector, held in one array of words that is allocated on first use.

    Its bytes depend on its parameters and on the net weight of each key, and on nothing else. The absolute
    weights of all updates must sum to less than 2^63. One thread at a time may use a sketch.
    """

    kind: ClassVar[str]

    def __init__(self, shape: tuple[int, ...], seed: int, max_bytes: int | None, **sizes: Any) -> None:
        self.seed = whole("seed", seed, 0, 2**64 - 1)
        self.parameters: dict[str, Any] = {**sizes, "seed": self.seed}
        self._shape = shape
        check_room(self._call, self.nbytes, max_bytes)

    @property
    def nbytes(self) -> int:
        """The size of the state. It never changes, and asking allocates nothing."""
        return 8 * math.prod(self._shape)

    def is_empty(self) -> bool:
        """Whether the state is that of no updates, as it is once they have all cancelled."""
        return not self._is_allocated or not self._state.any()

    def copy(self) -> Self:
        """A sketch with the same updates so far, which goes on apart from this one."""
        return copy.copy(self)

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self), parameters=dict(self.parameters))
        if self._is_allocated:
            other._state = self._state.copy()
        return other

    def __eq__(self, other: object) -> bool:
        """Equal sketches have one kind, size, seed and state, so they give the same answers from now on."""
        if not isinstance(other, Sketch):
            return NotImplemented
        if type(other) is not type(self) or other.parameters != self.parameters:
            return False
        if not (self._is_allocated and other._is_allocated):
            return self.is_empty() and other.is_empty()
        return np.array_equal(self._state, other._state)

    __hash__ = object.__hash__  # a set or a dictionary tells sketches apart by identity, since their states change

    def merge(self, other: Self) -> Self:
        """Add another sketch's updates to this one, and return this one."""
        if type(other) is not type(self) or other.parameters != self.parameters:
            named = other._call if isinstance(other, Sketch) else repr(other)
            raise MergeError(f"{self._call} cannot merge with {named}: kinds, sizes and seeds must be equal.")
        self._add(other._state)
        return self

    def save(self, path: FilePath) -> None:
        """Write a file that appears whole or not at all."""
        write_container(path, self.kind, _VERSION, self.parameters, {"state": self._state})

    def to_bytes(self) -> bytes:
        """What `save` writes."""
        file = io.BytesIO()
        write_stream(file, self.kind, _VERSION, self.parameters, {"state": self._state})
        return file.getvalue()

    @classmethod
    def load(cls, path: FilePath, *, max_bytes: int | None = None) -> Self:
        """Read what `save` wrote. The file is checked in full before the state is allocated."""
        with open_container(path, cls.kind, _VERSION) as container:
            return cls._restore(container, max_bytes)

    @classmethod
    def from_bytes(cls, data: bytes, *, max_bytes: int | None = None) -> Self:
        return cls._restore(Container(io.BytesIO(data), "the given bytes", cls.kind, _VERSION), max_bytes)

    def __repr__(self) -> str:
        return f"{self._call}  # {self.nbytes:,} bytes{', empty' * self.is_empty()}"

    @property
    def _is_allocated(self) -> bool:
        return "_state" in vars(self)

    @property
    def _call(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value}' for name, value in self.parameters.items())})"

    @classmethod
    def _restore(cls, container: Container, max_bytes: int | None) -> Self:
        try:
            sketch = cls(**container.header, max_bytes=max_bytes)
        except (TypeError, ParameterError):
            container.refuse("the file is damaged: its parameters are not valid")
        entry = container.entries.get("state")
        if entry is None or entry.shape != sketch._shape or container.header != sketch.parameters:
            container.refuse("the file is damaged: its state does not fit its parameters")
        container.verify()
        container.read("state", sketch._state)
        return sketch

    @cached_property
    def _state(self) -> Array:
        return np.zeros(self._shape, np.uint64)

    def _salt(self, *labels: object) -> np.uint64:
        return salt_of(derive_seed(self.seed, self.kind, *labels))

    @abstractmethod
    def _add(self, state: Array) -> None: ...
