"""Errors that a user can act on. The command line shows them without a traceback."""

from pathlib import Path


class KawahError(Exception):
    """Work could not be done, for a reason that the message gives in full."""


class InputError(KawahError):
    """A file, setting or argument is wrong."""

    def __init__(self, cause: str, path: Path | str | None = None, line: int | None = None) -> None:
        self.cause, self.path, self.line = cause, path, line
        place = f"{path}, line {line}" if line is not None else path
        super().__init__(cause if path is None else f"{place}: {cause}")


class InsufficientDataError(KawahError):
    """The input is sound but too small for the method. The message says what is missing."""
