"""Upper bounds on the peak memory of the solver, whatever the number of threads.

A row is 24 bytes of graph. A quotient and its flows take at most as much again, and the scratch of extra threads, or a
narrowed graph, under 2 bytes more.
"""


def solver_bytes(n: int, m: int) -> int:
    """For `from_edges` on m rows and then `min_cut`: the graph is counted, and the input arrays are not."""
    return 50 * m + 96 * n + _object_bytes(n)


def merging_bytes(n: int, m: int) -> int:
    """For `from_edges` on m rows and then `merge_connected`."""
    return 49 * m + 80 * n + _object_bytes(n)


def _object_bytes(n: int) -> int:
    """Array headers and other Python objects, as tracemalloc sees them. A tiny graph has fewer rounds to make them."""
    return min(12288, 7168 + 640 * n)
