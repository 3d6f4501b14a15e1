"""Questions about many pieces of a graph at once: `per-cluster`, `split` and `hierarchy`."""
