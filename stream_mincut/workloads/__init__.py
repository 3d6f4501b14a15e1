"""Dynamic edge logs of any size whose minimum cut is known."""

from stream_mincut.workloads.families import FAMILIES
from stream_mincut.workloads.writing import generate

__all__ = ["FAMILIES", "generate"]
