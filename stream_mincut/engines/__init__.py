"""Other ways to serve a pass than local threads: a Dask cluster, and a checkpoint."""

from importlib import import_module

RELEASE: str = import_module("stream_mincut").__version__  # a plain import would name the top layer from below
