"""Upper bounds on the peak memory of the solver, whatever the number of threads.

A row is 24 bytes of graph. A quotient and its flows take at most as much again, and the scratch of extra threads, or a
narrowed graph, under 2 bytes more. The constant terms are the headers of arrays and other Python objects.
"""


def solver_bytes(n: int, m: int) -> int:
    """For `from_edges` on m rows and then `min_cut`: the graph is counted, and the input arrays are not."""
    return 50 * m + 96 * n + 8192


def merging_bytes(n: int, m: int) -> int:
    """For `from_edges` on m rows and then `merge_connected`."""
    return 49 * m + 80 * n + 6144
