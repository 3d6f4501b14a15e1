"""A state that lasts while its log grows, and the proof of a minimum cut from it alone. docs/watch.md has the method.

`standing` and `contraction` are the state, and `updating` adds rows to it. `choosing` proposes clusters, which may be
poor, and `proving` decides whether they keep a minimum cut. `sizing` says what fits.
"""
