"""The command's own errors, and any error as one line in the command's words."""

from collections.abc import Iterator
from contextlib import contextmanager

from depthcp._messages import for_command, message_of

# The exit status of --fail-on-change.
CHANGED = 3


class CommandError(ValueError):
    """A failure whose message is already in the command's words."""


class UsageError(CommandError):
    """The arguments are wrong, whatever the files hold."""


def describe(error: BaseException) -> str:
    """Say what went wrong, with no traceback."""
    if isinstance(error, MemoryError):
        return "out of memory. Name fewer columns in --columns, or analyse fewer rows at once."
    if isinstance(error, ValueError | TypeError | OSError):
        return for_command(message_of(error))
    return f"depthcp itself failed ({type(error).__name__}: {error}). Please report this."


@contextmanager
def as_usage() -> Iterator[None]:
    """Make an option that the library refuses an error in the arguments."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise UsageError(describe(error)) from None
