"""The errors that a user can mend. Each message names the place, the cause and the way out."""


class StreamMincutError(Exception):
    """The base of every error that the command line reports without a traceback."""

    exit_status = 2


class InputError(StreamMincutError, ValueError):
    """The log, or an option, is not valid."""


class BudgetError(StreamMincutError):
    """The memory budget is too small. `needed_bytes` is one that works."""

    exit_status = 3

    def __init__(self, message: str, needed_bytes: int = 0) -> None:
        super().__init__(message)
        self.needed_bytes = needed_bytes
