"""The in-memory solver."""

from stream_mincut.offline.clusters import components, propagate_labels
from stream_mincut.offline.graph import Cut, Graph, contract, degrees_of, edges_of, from_edges
from stream_mincut.offline.memory import merging_bytes, metered, solver_bytes
from stream_mincut.offline.merging import merge_connected
from stream_mincut.offline.solver import min_cut

__all__ = [
    "Cut",
    "Graph",
    "components",
    "contract",
    "degrees_of",
    "edges_of",
    "from_edges",
    "merge_connected",
    "merging_bytes",
    "metered",
    "min_cut",
    "propagate_labels",
    "solver_bytes",
]
