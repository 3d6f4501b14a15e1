"""All minimum cuts of a graph in memory. docs/all-cuts.md describes the steps.

`chains` finds as many of them as do not cross, `rings` adds those that do, and `structure` holds the result.
"""
