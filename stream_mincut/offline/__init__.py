"""The in-memory solver."""
