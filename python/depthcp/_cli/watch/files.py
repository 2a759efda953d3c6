"""Opens the files of a log, and finds those that a rotation or a pattern adds, in their order."""

from __future__ import annotations

import bz2
import functools
import glob
import gzip
import hashlib
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple

from depthcp._cli.watch.text import Place

UNREADABLE = (OSError, EOFError, lzma.LZMAError, zlib.error)
_UNPACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
# A file is told from others by this many of its first bytes: more than any header takes.
_HEAD = 1 << 14
_NUMBER = re.compile(r"\d+")
# Rotated files are numbered below this. A larger number is a date.
_MOST_ROTATIONS = 1000
_YEAR_LAST = re.compile(r"(?<!\d)\d\d?\D?\d\d?\D?(19|20)\d\d(?!\d)")


class Seen(NamedTuple):
    """A file that was read to its end, or that was there before the watch began."""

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
    """The content of a file, unpacked if its name says so."""
    unpack = _UNPACKERS.get(os.path.splitext(name)[1])
    with open(name, "rb", buffering=0, opener=_shared) as file:
        if unpack is None:
            yield file
        else:
            with unpack(file) as content:
                yield content


def unpacked(name: str) -> str:
    stem, extension = os.path.splitext(name)
    return stem if extension in _UNPACKERS else name


def packed(name: str) -> list[str]:
    """The names that a file, or the files of a pattern, may have once they are compressed."""
    return [name + extension for extension in _UNPACKERS]


def _head(name: str) -> bytes:
    with suppress(*UNREADABLE), opened(name) as file:
        return file.read(_HEAD)
    return b""


def holds(name: str, place: Place) -> bool:
    with suppress(*UNREADABLE), opened(name) as file:
        return place.is_in(file)
    return False


def fingerprint(file: IO[bytes], size: int = _HEAD) -> str:
    file.seek(0)
    return hashlib.blake2b(file.read(min(size, _HEAD)), digest_size=8).hexdigest()


@functools.lru_cache(maxsize=1 << 14)
def _seen(name: str, size: int, *_version: int) -> Seen:
    with suppress(*UNREADABLE), opened(name) as file:
        return Seen(name, size, fingerprint(file))
    return Seen(name, size, f"unreadable {size}")


def survey(names: Iterable[str]) -> list[Seen]:
    """Those that are files and hold anything, as they are now, less compressed copies of others."""
    found = {}
    for name in filter(os.path.isfile, names):
        with suppress(FileNotFoundError):
            status = os.stat(name)
            if status.st_size:
                found[name] = _seen(name, status.st_size, status.st_ino, status.st_mtime_ns)
    return [found[name] for name in found if name == unpacked(name) or unpacked(name) not in found]


def in_order(names: Iterable[str]) -> list[str]:
    """Oldest first: by the numbers in their names if these tell, and else as they were written."""
    by_name = sorted(names, key=lambda name: (list(map(int, _NUMBER.findall(name))), name))
    shapes = {_NUMBER.sub("0", unpacked(name)) for name in by_name}
    if len(shapes) == 1 and not all(_YEAR_LAST.search(os.path.basename(n)) for n in by_name):
        return by_name
    return sorted(by_name, key=lambda name: os.path.getmtime(name) if os.path.exists(name) else 0)


def is_earlier(name: str, other: str, *, was_read: bool) -> bool:
    """Whether a file is read before another. A name with a year is not used twice."""
    has_year = any(len(number) >= 4 for number in _NUMBER.findall(os.path.basename(name)))
    return (was_read and has_year) or in_order([name, other])[0] == name


def is_sequel(name: str, other: str) -> bool:
    """Whether a file is named as a later one of another's kind, as day2.csv is after day1.csv."""
    is_alike = name != other and _NUMBER.sub("0", name) == _NUMBER.sub("0", other)
    return is_alike and in_order([name, other])[0] == other


def has_grown(file: IO[bytes], before: Seen, now: Seen) -> bool:
    return now.size > before.size and fingerprint(file, before.size) == before.fingerprint


class Family:
    """The files beside a log whose names begin like its own."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._stem, extension = os.path.splitext(path)
        names = glob.glob(f"{glob.escape(self._stem)}*")
        self.members = survey(name for name in names if name != path)
        # As in log.csv.1, log.csv-20240131, log.1.csv and log-2024-01-31.csv.
        ending = re.escape(extension)
        self._rotated = re.compile(rf"{ending}[-._]\d.*|(\.\d+|[-._]?\d[-._T\d]{{5,}}){ending}")

    def _suffix(self, name: str) -> str:
        return unpacked(name).removeprefix(self._stem)

    def _number(self, name: str) -> int | None:
        numbers = _NUMBER.findall(self._suffix(name))
        return int(numbers[0]) if len(numbers) == 1 and int(numbers[0]) < _MOST_ROTATIONS else None

    def former(self, place: Place) -> Seen | None:
        """The one that the log was moved or copied to, after it was read up to a place."""
        largest_first = sorted(self.members, key=lambda member: -member.size)
        largest_first.sort(
            key=lambda member: not self._rotated.fullmatch(self._suffix(member.name))
        )
        return next((m for m in largest_first if place.offset and holds(m.name, place)), None)

    def rotated(self, former: Seen | None) -> list[Seen]:
        """Those that are named as rotated files are, or as the former is, oldest first."""
        shape = _NUMBER.sub("0", self._suffix(former.name)) if former else None
        found = {
            member.name: member
            for member in self.members
            if self._rotated.fullmatch(suffix := self._suffix(member.name))
            or (_NUMBER.search(suffix) and _NUMBER.sub("0", suffix) == shape)
        }
        if any(self._number(name) is None for name in found):
            return [found[name] for name in in_order(found)]
        # Most tools give the newest the lowest number.
        return sorted(found.values(), key=lambda member: -(self._number(member.name) or 0))

    def has_unordered(self, former: Seen | None, known: set[str]) -> bool:
        """Whether a new file such as log.csv.bak has the log's header, and is no copy of it."""
        ordered = [former, *self.rotated(former)]
        originals = [self._path, *(own.name for own in ordered if own)]
        header = _head(self._path).splitlines()[:1]
        heads = (
            _head(own.name)
            for own in self.members
            if own.name.startswith(self._path) and own not in ordered
            if own.fingerprint not in known
        )
        alike = (head for head in heads if head.splitlines()[:1] == header)
        return any(not any(_head(name).startswith(head) for name in originals) for head in alike)

    def since(self, former: Seen | None, known: set[str]) -> list[tuple[Seen | None, bool]]:
        """What follows the former, up to None for the log itself, each with whether a file may be
        missing before it. `known` are the fingerprints of older files."""
        rotated = self.rotated(former)
        later = [own for own in rotated if own.fingerprint not in known and own != former]
        start = self._number(former.name) if former else None
        numbers = [self._number(own.name) or 0 for own in later]
        if start is None or former is None or former not in rotated:
            return [(own, False) for own in (*later, None)]
        newer = rotated[rotated.index(former) + 1 :]
        counts_up = any(own not in later for own in newer) or max(numbers, default=0) > start
        if counts_up:
            later, numbers = later[::-1], numbers[::-1]
        steps = [abs(a - b) for a, b in zip([start, *numbers], [*numbers, 0], strict=True)]
        if counts_up:
            steps[-1] = 1
        return [(own, step > 1) for own, step in zip([*later, None], steps, strict=True)]
