"""Logs that grow between runs.

A `snapshots.Snapshot` is a log as it is at one moment, and tells what was added since an earlier one. `file_marks`
knows a file again, and `resumed` reads rows in the way that earlier runs settled on.
"""
