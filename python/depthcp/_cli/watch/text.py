"""From blocks of bytes to whole lines of text, and the place that they reach in a file."""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from depthcp._cli.messages import CommandError
from depthcp._reading.source import MARKS, decode
from depthcp._storage.layout import checksum, filled

BLOCK = 1 << 22
# A file is recognised by this many bytes before the read offset.
TAIL = 512
# Anything longer is cut here, and so is named as a bad line.
_LONGEST_LINE = 1 << 24
# How the files of gzip, compress, xz, zstd, lz4, zip, xls, Parquet and npy begin.
_BINARY = re.compile(
    rb"\x1f[\x8b\x9d]|\xfd7zXZ|\(\xb5/\xfd|\x04\"M\x18|PK\x03\x04|\xd0\xcf\x11|PAR1\x15|\x93NUMPY"
)
# The bytes of a character in UTF-32. Zeros are skipped in multiples of it, to stay in step.
_WIDEST = 4
_WIDE = ("utf-16", "utf-32")


class Place(NamedTuple):
    """How far a file has been read: the offset, and the checksum of the bytes just before it."""

    offset: int = 0
    digest: str = checksum(b"")
    encoding: str | None = None
    """None while the user has named none, and the file has been all ASCII."""

    def tail_in(self, file: IO[bytes]) -> bytes:
        """Read the bytes before the offset."""
        file.seek(max(0, self.offset - TAIL))
        return file.read(min(self.offset, TAIL))

    def is_in(self, file: IO[bytes]) -> bool:
        return checksum(self.tail_in(file)) == self.digest


def encoding_at(start: bytes, given: str | None) -> str | None:
    """The encoding that a file's start settles, named so that any later part can be decoded."""
    if _BINARY.match(start):
        raise CommandError("watch reads lines of text, such as CSV or JSON Lines.")
    is_marked = start.startswith(MARKS)
    if given is None and not is_marked:
        return None
    try:
        name = codecs.lookup(decode(start[:_WIDEST])[1] if is_marked else str(given)).name
        "".encode(name)  # Some codecs, such as hex, are not for text.
    except LookupError:
        raise CommandError(f"--encoding {given} is not known. Try a name like cp1252.") from None
    order = "be" if start.startswith((codecs.BOM_BE, codecs.BOM_UTF32_BE)) else "le"
    return f"{name}-{order}" if name in _WIDE else name


def _ended(data: bytes, encoding: str | None) -> int:
    """The bytes of the lines that have ended."""
    if encoding is None or not encoding.startswith(_WIDE):
        return max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
    text = data.decode(encoding, "replace")
    return len(text[: max(text.rfind("\n"), text.rfind("\r")) + 1].encode(encoding))


def whole_lines(
    blocks: Iterable[bytes], place: Place, tail: bytes = b"", *, is_finished: bool
) -> Iterator[tuple[list[str], Place]]:
    """The lines that follow a place, which `tail` precedes. A half-written last one waits, unless
    no more will come."""
    offset, _, encoding = place
    pending = b""
    is_start = offset == 0
    for block in itertools.chain(blocks, [b""]):
        pending += block
        # A writer that outlives a truncation leaves a hole of zeros as long as the old file.
        zeros = (len(pending) - len(pending.lstrip(b"\0"))) // _WIDEST * _WIDEST
        offset, tail, pending = offset + zeros, tail + pending[: min(zeros, TAIL)], pending[zeros:]
        encoding = encoding_at(pending, place.encoding) if is_start else encoding
        is_whole = (is_finished and not block) or len(pending) >= _LONGEST_LINE
        if size := len(pending) if is_whole else _ended(pending, encoding):
            data, pending = pending[:size], pending[size:]
            if encoding is None and not data.isascii():
                _, encoding = decode(next(line for line in data.splitlines() if not line.isascii()))
            # A damaged byte spoils its own cell, for which its line is named.
            text = data.decode(encoding or "ascii", "replace")
            offset, tail, is_start = offset + size, (tail + data[-TAIL:])[-TAIL:], False
            lines = filled(text.replace("\r", "\n").split("\n"))
            yield lines, Place(offset, checksum(tail), encoding)


def shown(line: str) -> str:
    return repr(line[:100])
