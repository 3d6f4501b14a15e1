"""Measured runs: against other solvers, and against the budget."""
