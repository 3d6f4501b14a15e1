"""Files and tables, read as batches of rows."""

from stream_mincut.logs.model import Column, Log, Notes, Part, ReadOptions, Rows
from stream_mincut.logs.opening import open_log

__all__ = ["Column", "Log", "Notes", "Part", "ReadOptions", "Rows", "open_log"]
