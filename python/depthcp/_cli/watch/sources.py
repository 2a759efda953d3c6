"""Blocks of whole lines with the position after them, and those that come from a pipe."""

import os
import select
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import IO, NamedTuple

from depthcp._cli.messages import CommandError
from depthcp._cli.watch.files import Seen
from depthcp._cli.watch.names import is_pattern
from depthcp._cli.watch.pauses import Gap
from depthcp._cli.watch.text import BLOCK, Place, whole_lines


class Position(NamedTuple):
    """How far the input has been read."""

    file: str | None = None
    place: Place = Place()
    seen: tuple[Seen, ...] | None = None
    """None until the files have been looked at."""
    is_pattern: bool = False
    gap: Gap = Gap.NONE
    """Whether a file may have been lost since the last row."""


class Lines(NamedTuple):
    lines: list[str]
    position: Position
    """After the last of them."""
    is_start: bool = False
    """Whether they are the first of their file."""
    gap: Gap = Gap.NONE
    """Whether a file may have been lost before theirs."""
    is_latest: bool = True
    """Whether no later file is waiting."""
    is_pause: bool = False
    """Whether there are no more for now."""
    fault: str | None = None
    """Why they, or lines that could not be read at all, are not to be taken."""


def is_stream(file: str) -> bool:
    """Whether it can be read only once, as a pipe can."""
    if os.path.isdir(file):
        raise CommandError(f"{file!r} is a folder. Name a file, or a pattern such as 'logs/*.csv'.")
    return file == "-" or not (is_pattern(file) or stat.S_ISREG(os.stat(file).st_mode))


def _has_more(stream: IO[bytes]) -> bool:
    # Windows cannot tell for a pipe.
    with suppress(OSError, ValueError):
        return bool(select.select([stream], [], [], 0)[0])
    return False


def from_stream(file: str, encoding: str | None) -> Iterator[Lines]:
    """Until the stream ends, which ends its last line too."""
    if file == "-" and sys.stdin is None:
        raise CommandError("standard input is closed. Name a file instead of -.")
    with ExitStack() as stack:
        stream = sys.stdin.buffer if file == "-" else stack.enter_context(open(file, "rb"))
        # Unbuffered, since a buffer's lock would be held at exit by a thread that waits for lines.
        read = getattr(stream, "raw", stream).read
        found = whole_lines(
            iter(lambda: read(BLOCK), b""), Place(encoding=encoding), is_finished=True
        )
        for count, (lines, _) in enumerate(found):
            yield Lines(lines, Position(), is_start=count == 0, is_pause=not _has_more(stream))
