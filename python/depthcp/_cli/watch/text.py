"""From blocks of bytes to whole lines of text, and the place that they reach in a file."""

from __future__ import annotations

import codecs
import itertools
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from depthcp._cli.messages import CommandError
from depthcp._reading.source import encoding_of

BLOCK = 1 << 22
# A file is recognised by this many bytes before the read offset.
_TAIL = 512
# Anything longer is cut here, and so is named as a bad line.
_LONGEST_LINE = 1 << 24
# How gzip, zip, xls, Parquet and npy files begin.
_BINARY = (b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15", b"\x93NUMPY")
# The bytes of a character in UTF-32. Zeros are skipped in multiples of it, to stay in step.
_WIDEST = 4


class Place(NamedTuple):
    """How far a file has been read: the offset, and the bytes just before it."""

    offset: int = 0
    tail: bytes = b""
    encoding: str | None = None
    """What the file's start showed, or the user said."""

    def after(self, text: bytes) -> Place:
        tail = (self.tail + text[-_TAIL:])[-_TAIL:]
        return Place(self.offset + len(text), tail, self.encoding)

    def is_in(self, file: IO[bytes]) -> bool:
        file.seek(self.offset - len(self.tail))
        return file.read(len(self.tail)) == self.tail


def _encoding(start: bytes, given: str | None) -> str | None:
    """An encoding that adds no byte-order mark, so that any part of a file can be decoded."""
    if start.startswith(_BINARY):
        raise CommandError("watch reads lines of text, such as CSV or JSON Lines.")
    found = encoding_of(start, given)
    try:
        name = found and codecs.lookup(found).name
    except LookupError:
        raise CommandError(f"--encoding {given} is not known. Try a name like cp1252.") from None
    return f"{name}-le" if name in ("utf-16", "utf-32") else name


def _decoded(line: bytes, encoding: str | None) -> str:
    try:
        return line.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return line.decode(encoding or "cp1252", "replace")


def _split(data: bytes, encoding: str | None, *, is_whole: bool) -> tuple[list[str], int]:
    """The lines that have ended, or all if the data `is_whole`, and their size in bytes."""
    is_wide = encoding is not None and encoding.startswith(("utf-16", "utf-32"))
    # In any other encoding a line's end is one byte, and Latin-1 keeps the bytes as they are.
    carrier = str(encoding) if is_wide else "latin-1"
    text = data.decode(carrier, "replace")
    if not is_whole:
        text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1]
    lines = text.replace("\r", "\n").split("\n")
    if not is_wide and not text.isascii():
        lines = [_decoded(line.encode(carrier), encoding) for line in lines]
    return filled(lines), len(data) if is_whole else len(text.encode(carrier))


def filled(lines: Iterable[str]) -> list[str]:
    """Those that hold anything, less byte-order marks and the padding of loggers."""
    return [bare for line in lines if (bare := line.strip("\0\x1a\ufeff\r")).lstrip(" \t,;")]


def whole_lines(
    blocks: Iterable[bytes], place: Place, *, is_finished: bool
) -> Iterator[tuple[list[str], Place]]:
    """The lines that follow a place. A half-written last one waits, unless no more will come."""
    pending = b""
    is_start = place.offset == 0
    for block in itertools.chain(blocks, [b""]):
        pending += block
        # A writer that outlives a truncation leaves a hole of zeros as long as the old file.
        zeros = (len(pending) - len(pending.lstrip(b"\0"))) // _WIDEST * _WIDEST
        place, pending = place.after(pending[:zeros]), pending[zeros:]
        encoding = _encoding(pending, place.encoding) if is_start else place.encoding
        is_whole = (is_finished and not block) or len(pending) >= _LONGEST_LINE
        lines, size = _split(pending, encoding, is_whole=is_whole)
        if size:
            place = place.after(pending[:size])._replace(encoding=encoding)
            pending = pending[size:]
            is_start = False
            yield lines, place


def shown(line: str) -> str:
    return repr(line[:100])
