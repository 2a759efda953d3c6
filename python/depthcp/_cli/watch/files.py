"""Opens the files of a log, and knows each by its content under whatever name it has now."""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple

from depthcp._cli.watch.text import Place
from depthcp._storage.layout import checksum

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

UNREADABLE = (OSError, EOFError, lzma.LZMAError, zlib.error, zstd.ZstdError)
# By how a file begins, since logrotate ends its name in .gz unless it knows the compressor.
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\(\xb5/\xfd|[P-_]\*M\x18": zstd.open,
}
# A file is told from others by this many of its first bytes: more than any header takes.
_HEAD = 1 << 14
_NUMBER = re.compile(rb"\b\d")


class Version(NamedTuple):
    size: int
    inode: int
    written: int


class Seen(NamedTuple):
    """A file as it was at one time."""

    name: str
    size: int
    fingerprint: str


def _shared(path: str, flags: int) -> int:
    """Open a file so that its writer can still rename or delete it, which Windows must be told."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        share_read_write_delete = 0b111
        handle = _winapi.CreateFile(
            path, _winapi.GENERIC_READ, share_read_write_delete, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        return msvcrt.open_osfhandle(handle, flags)
    return os.open(path, flags)


@contextmanager
def opened(name: str) -> Iterator[IO[bytes]]:
    """The content of a file, unpacked if need be."""
    with open(name, "rb", buffering=0, opener=_shared) as file:
        start = file.read(8)
        file.seek(0)
        unpack = next((own for mark, own in _UNPACKERS.items() if re.match(mark, start)), None)
        if unpack is None:
            yield file
        else:
            with unpack(file) as content:
                yield content


def is_plain(file: IO[bytes]) -> bool:
    return isinstance(file, io.FileIO)


def fingerprint(file: IO[bytes], size: int) -> str:
    """The checksum of the file's head when it had so many bytes."""
    file.seek(0)
    return checksum(file.read(min(size, _HEAD) if is_plain(file) else _HEAD))


def seen(name: str, size: int) -> Seen:
    with suppress(*UNREADABLE), opened(name) as file:
        return Seen(name, size, fingerprint(file, size))
    return Seen(name, size, f"unreadable {size}")


def head(name: str) -> bytes:
    with suppress(*UNREADABLE), opened(name) as file:
        return file.read(_HEAD)
    return b""


def holds(name: str, place: Place) -> bool:
    with suppress(*UNREADABLE), opened(name) as file:
        return place.is_in(file)
    return False


def is_copy(name: str, original: str) -> bool:
    """Whether a file holds the start of another, as far as their heads show."""
    return head(original).startswith(head(name))


def is_bare(own: Seen) -> bool:
    """Whether a file has no number below its first line, and so may be like any idle day's."""
    if own.size > _HEAD:
        return False
    _, *lines = head(own.name).replace(b"\0", b"").splitlines() or [b""]
    return not any(map(_NUMBER.search, lines))


def has_grown(before: Seen, now: Seen) -> bool:
    return now.size > before.size and seen(now.name, before.size).fingerprint == before.fingerprint


def versions(names: Iterable[str]) -> dict[str, Version]:
    """Of those that are files."""
    found = {}
    for name in names:
        with suppress(OSError):
            status = os.stat(name)
            if stat.S_ISREG(status.st_mode):
                found[name] = Version(status.st_size, status.st_ino, status.st_mtime_ns)
    return found
