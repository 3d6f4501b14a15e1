"""A graph in memory as many pieces at once: the minimum cut of each, well-connected ones, and their hierarchy.

A *piece* is a set of vertices, with the subgraph that it induces. It is *k-connected* if no cut of that subgraph is
lighter than k. Two such pieces that overlap make a larger one, so the maximal ones are a partition of the vertices.
"""
