"""Upper bounds on the peak memory of the solver, whatever the number of threads."""


def solver_bytes(n: int, m: int) -> int:
    """For `from_edges` on m rows and then `min_cut`: the graph is counted, and the input arrays are not."""
    return 57 * m + 128 * n + 6144


def merging_bytes(n: int, m: int) -> int:
    """For `from_edges` on m rows and then `merge_connected`."""
    return 49 * m + 128 * n + 6144
