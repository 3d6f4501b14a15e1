"""The public functions. They are exported by the top-level package."""
