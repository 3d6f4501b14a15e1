"""Replays of a log: the executor, the memory ledger and the accumulators."""
