"""The minimum cut of a log that grows: `proved` answers from a lasting state, and `renewing` makes one."""
