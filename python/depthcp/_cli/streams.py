"""Standard output and error, which may be closed, full or unable to show a name."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import TextIO

from depthcp._cli.messages import CommandError
from depthcp._text import printable


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and not stream.closed and stream.isatty()


def status(stream: TextIO | None) -> os.stat_result | None:
    """The file behind a stream, if there is one."""
    try:
        return None if stream is None else os.fstat(stream.fileno())
    except (OSError, ValueError):
        return None


def write(stream: TextIO, content: str | bytes) -> None:
    """Write and flush. What the stream's encoding lacks is written as backslash escapes."""
    try:
        if isinstance(content, str):
            content = content.encode(stream.encoding or "utf-8", "backslashreplace")
        if hasattr(stream, "buffer"):
            stream.flush()
            rest = memoryview(content)
            # An unbuffered stream may take only a part.
            while rest:
                rest = rest[stream.buffer.write(rest) or 0 :]
        else:
            stream.write(content.decode(stream.encoding or "utf-8", "replace"))
        stream.flush()
    except OSError:
        # Python would flush again as it exits, and print that failure in its own format.
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


@contextlib.contextmanager
def reported(target: str) -> Iterator[None]:
    """Word a failure to write. A closed pipe has an exit status of its own."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CommandError(f"cannot write {target}: {error.strerror or error}.") from None


def show(content: str | bytes) -> None:
    """Write to standard output."""
    if sys.stdout is None:
        raise CommandError("standard output is closed. Pass --output FILE.")
    with reported("to standard output"):
        write(sys.stdout, content)


def say(message: str) -> None:
    """Write one line to standard error. If that fails, there is nowhere left to report it."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            write(sys.stderr, f"depthcp: {printable(message)}\n")
