"""Whole lines as they arrive, on a pipe or in a file that may be rotated or truncated."""

from __future__ import annotations

import glob
import os
import stat
import sys
import time
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from depthcp._cli import streams
from depthcp._cli.messages import CommandError

# The seconds between looks at a file that has nothing new.
_PAUSE = 0.1
_BLOCK = 1 << 22
# A file is recognised by so many bytes before the place that was reached in it.
_TAIL = 512
_LONGEST_LINE = 1 << 24
# How gzip, zip, xls, Parquet and npy files begin.
_BINARY = (b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15", b"\x93NUMPY")


class Place(NamedTuple):
    """How far a file has been read."""

    offset: int = 0
    tail: bytes = b""

    def after(self, text: bytes) -> Place:
        return Place(self.offset + len(text), (self.tail + text[-_TAIL:])[-_TAIL:])

    def is_in(self, file: BinaryIO) -> bool:
        file.seek(self.offset - len(self.tail))
        return file.read(len(self.tail)) == self.tail


class Lines(NamedTuple):
    lines: list[bytes]
    is_start: bool
    """Whether they are the first of their file."""
    place: Place
    """After the last of them."""


def _whole_lines(text: bytes) -> bytes:
    whole = text[: text.rfind(b"\n") + 1]
    if (
        len(text) - len(whole) >= _LONGEST_LINE
        or b"\0\n\0" in whole[:_BLOCK]
        or text.startswith(_BINARY)
    ):
        raise CommandError("watch reads lines of plain text, such as CSV in UTF-8.")
    return whole


def from_stream(stream: BinaryIO) -> Iterator[Lines]:
    """Until the stream ends, which ends its last line too."""
    pending = b""
    is_start = True
    read = getattr(stream, "read1", stream.read)
    while block := read(_BLOCK):
        pending += block
        if whole := _whole_lines(pending):
            pending = pending[len(whole) :]
            yield Lines(whole.splitlines(), is_start, Place())
            is_start = False
    if pending:
        yield Lines(pending.splitlines(), is_start, Place())


def _new_lines(file: BinaryIO, place: Place, *, is_finished: bool) -> Iterator[Lines]:
    """What a file holds after a place. A half-written last line waits, unless no more will come."""
    while place.is_in(file):
        text = file.read(_BLOCK)
        if b"\n" not in text:
            text += file.read(_LONGEST_LINE)
        whole = _whole_lines(text) or (text if is_finished else b"")
        if not whole:
            return
        is_start = place.offset == 0
        place = place.after(whole)
        yield Lines(whole.splitlines(), is_start, place)


def _rest_of_former(path: str, place: Place) -> Iterator[Lines]:
    """What came after a place in a file that has since been moved or copied beside its path."""
    for name in sorted(glob.glob(f"{glob.escape(os.path.splitext(path)[0])}*")):
        if name != path and os.path.isfile(name) and os.access(name, os.R_OK):
            with open(name, "rb", buffering=0) as former:
                if place.is_in(former):
                    yield from _new_lines(former, place, is_finished=True)
                    return


def _is_replaced(path: str, file: BinaryIO) -> bool:
    """Whether another file has the name, and has begun. Until then the old one may grow."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return False
    return status.st_size > 0 and not os.path.samestat(status, os.fstat(file.fileno()))


def from_file(path: str, place: Place, *, once: bool) -> Iterator[Lines]:
    """From a place on, for ever or, if `once`, as far as the file reaches now."""
    file: BinaryIO = open(path, "rb", buffering=0)  # noqa: SIM115
    try:
        while True:
            if not place.is_in(file):
                yield from _rest_of_former(path, place)
                streams.say(f"note: {path} was rotated or truncated, and is read from its start.")
                place = Place()
            is_replaced = _is_replaced(path, file)
            for lines in _new_lines(file, place, is_finished=False):
                place = lines.place
                yield lines
            if is_replaced:
                with file as former:
                    file = open(path, "rb", buffering=0)  # noqa: SIM115
                    # A file that was rewritten with more rows goes on from the same place.
                    if not place.is_in(file):
                        yield from _new_lines(former, place, is_finished=True)
                        place = Place()
            elif once:
                return
            else:
                time.sleep(_PAUSE)
    finally:
        file.close()


def is_stream(file: str) -> bool:
    """Whether it can be read only once, as a pipe can."""
    return file == "-" or not stat.S_ISREG(os.stat(file).st_mode)


def follow(file: str, place: Place, *, once: bool) -> Iterator[Lines]:
    if file == "-":
        if sys.stdin is None:
            raise CommandError("standard input is closed. Name a file instead of -.")
        yield from from_stream(sys.stdin.buffer)
    elif is_stream(file):
        with open(file, "rb") as stream:
            yield from from_stream(stream)
    else:
        yield from from_file(file, place, once=once)
