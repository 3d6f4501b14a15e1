"""The exact minimum cut of a log of edge insertions and deletions."""

__version__ = "0.1.0"
