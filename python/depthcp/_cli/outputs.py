"""Output files: checked before the work, written whole or not at all, never over data."""

import contextlib
import glob
import itertools
import os
import re
import secrets
import stat
import sys
import zlib
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import BinaryIO, TextIO

from depthcp._cli import streams
from depthcp._cli.messages import CommandError
from depthcp._text import printable, without_terminal_codes

_DESCRIPTORS = re.compile(r"/dev/fd|/proc/\d+/fd")
_PRIVATE = 0o600
_ORDINARY = 0o666

# So much of a file is read before it is replaced: more than any preamble above a table takes.
_HEAD = 1 << 20
# How the files that each flag writes, or wrote in any release, begin.
_OWN = {
    "--output": re.compile(
        rb'\s*\{.*?"format":\s*"depthcp"'
        rb"|(detect|kw-pelt|wbs|single-change|compare): "
        rb"|(series,)?change_point,(label,)?(lower,upper,pvalue|statistic)\b"
        rb"|(series,)?position,(time,)?description,(main,)?importance,"
        rb"|first,second,factor,pvalue\b",
        re.DOTALL,
    ),
    "--report": re.compile(rb"\s*<"),
    "--plot": re.compile(rb"\x89PNG|%PDF|\s*<"),
}
_MONITOR = re.compile(rb'"kind":\s*"Monitor"')
_NUMBER = re.compile(rb"\d[\d.]*")
# A sentence may hold a number or two.
_FEWEST_NUMBERS = 3
_DELIMITERS = b",;\t|"


def _status(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except FileNotFoundError:
        return None


def _identity(status: os.stat_result | None) -> Hashable:
    """A regular file's device and inode. None for a device or pipe, which cannot be overwritten."""
    return (status.st_dev, status.st_ino) if status and stat.S_ISREG(status.st_mode) else None


def _path_identity(path: str) -> Hashable:
    status = _status(path)
    return _identity(status) if status else os.path.normcase(os.path.realpath(path))


def standard_stream(path: str) -> TextIO | None:
    """Standard output or error, if the path is another name for one of them."""
    with contextlib.suppress(OSError):
        for stream in (sys.stdout, sys.stderr):
            if (status := streams.status(stream)) and os.path.samestat(status, os.stat(path)):
                return stream
    return None


def _is_replaceable(path: str) -> bool:
    status = _status(path)
    if status and not stat.S_ISREG(status.st_mode):
        return False
    return not _DESCRIPTORS.fullmatch(os.path.realpath(os.path.dirname(path)))


def is_plain_file(path: str) -> bool:
    """Whether the path is no pipe or device, and no other name for a standard stream."""
    with streams.reported(repr(path)):
        return _is_replaceable(path) and standard_stream(path) is None


def _draft_prefix(target: str) -> str:
    folder, name = os.path.split(target)
    return os.path.join(folder, f".depthcp-{zlib.crc32(os.fsencode(name)):08x}-")


def remove_drafts(path: str) -> None:
    """Remove what a process left that was killed while it wrote this file."""
    for name in glob.glob(f"{glob.escape(_draft_prefix(os.path.realpath(path)))}*"):
        with contextlib.suppress(OSError):
            os.unlink(name)


@contextlib.contextmanager
def _draft(target: str, mode: int = _PRIVATE) -> Iterator[BinaryIO]:
    """A new file beside the target, with these permissions less the umask."""
    name = f"{_draft_prefix(target)}{secrets.token_hex(8)}"
    try:
        with open(name, "xb", opener=partial(os.open, mode=mode)) as file:
            yield file
    finally:
        with contextlib.suppress(OSError):
            os.unlink(name)


def check_folder(path: str) -> None:
    """Fail unless a file can be made beside this path."""
    target = os.path.realpath(path)
    if not os.path.isdir(os.path.dirname(target)):
        raise CommandError(f"cannot write {path!r}: its folder does not exist. Create it first.")
    with streams.reported(repr(path)), _draft(target):
        pass


def _check_writable(path: str) -> None:
    if os.path.isdir(path) or not os.path.basename(path):
        raise CommandError(f"cannot write {path!r}: it names a folder. Give a file's name.")
    if standard_stream(path):
        return
    if _status(path) and not os.access(path, os.W_OK):
        raise CommandError(f"cannot write {path!r}: it is read-only. Choose another name.")
    if _is_replaceable(path):
        check_folder(path)


class Claims:
    """The files that this run reads or will write, so that none is written over another."""

    def __init__(self, inputs: Iterable[str]) -> None:
        self._owners: dict[Hashable, str] = {}
        for file in inputs:
            if file == "-":
                self._owners[_identity(streams.status(sys.stdin))] = "the file on standard input"
                continue
            # An input that cannot be reached is skipped here, and reported when it is read.
            with contextlib.suppress(OSError, ValueError):
                self._owners[_path_identity(os.path.expanduser(file))] = f"the input {file!r}"

    def _claim(self, identity: Hashable, owner: str) -> None:
        if identity is not None and identity in self._owners:
            raise CommandError(
                f"{owner} would be written over {self._owners[identity]}. Choose another name."
            )
        self._owners[identity] = owner

    def output(self, name: str | None) -> str | None:
        """Claim what --output names, and return its path, or None for standard output."""
        if name is None or name == "-":
            self._claim(_identity(streams.status(sys.stdout)), "standard output")
            return None
        self.file("--output", path := os.path.expanduser(name))
        return path

    def file(self, flag: str, path: str) -> None:
        """Claim a file. What a state holds is checked as it is loaded, and not here."""
        with streams.reported(repr(path)):
            _check_writable(path)
            self._claim(_path_identity(path), f"{flag} {path!r}")
            is_checked = flag != "--state" and _status(path) and is_plain_file(path)
            if is_checked and not _may_replace(path, flag):
                raise CommandError(
                    f"{flag} {path!r} would replace a file that holds data and is no earlier "
                    f"output of {flag}. Choose another name, or delete that file first."
                )


def _replace(target: str, content: bytes, *, is_private: bool) -> None:
    old = _status(target)
    with _draft(target, _PRIVATE if old or is_private else _ORDINARY) as file:
        if old:
            # Some file systems have no permissions, and only root may give a file away.
            with contextlib.suppress(OSError, AttributeError):
                os.chown(file.name, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
            with contextlib.suppress(OSError):
                os.chmod(file.name, old.st_mode & 0o777)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
        file.close()
        os.replace(file.name, target)


def write(path: str, content: bytes, *, is_private: bool = False) -> None:
    """A file keeps its permissions. A new one is its owner's alone if it `is_private`."""
    with streams.reported(repr(path)):
        if stream := standard_stream(path):
            streams.write(stream, content)
        elif _is_replaceable(path):
            _replace(os.path.realpath(path), content, is_private=is_private)
        else:
            with open(path, "ab") as file:
                file.write(content)


def deliver(text: str, kind: str, path: str | None) -> None:
    """Write a result in the format `kind` to a path, or to standard output."""
    if path is None or not is_plain_file(path):
        # A pipe may well end at a terminal.
        text = without_terminal_codes(text)
    if path is not None:
        write(path, text.encode(errors="backslashreplace"))
    elif streams.is_terminal(sys.stdout):
        streams.show("\n".join(map(printable, text.split("\n"))))
    else:
        streams.show(text if kind == "table" else text.encode(errors="backslashreplace"))


def shows_notes(kind: str, path: str | None) -> bool:
    """Whether the user sees the notes in the result: a table on standard output."""
    return kind == "table" and (path is None or standard_stream(path) is not None)


def _may_be_data(head: bytes) -> bool:
    """Whether it is not plain text, holds several numbers, or begins as a table of words."""
    numbers = list(itertools.islice(_NUMBER.finditer(head), _FEWEST_NUMBERS))
    first, second, *_ = [*head.splitlines(), b"", b""]
    is_table = any(0 < first.count(mark) == second.count(mark) for mark in _DELIMITERS)
    return b"\0" in head or len(numbers) == _FEWEST_NUMBERS or is_table


def _may_replace(path: str, flag: str) -> bool:
    """Whether an existing file is an earlier output, or cannot be data.

    The shell turns ``--output *.csv`` into an output that is the first data file. The reader is not
    asked whether that is data, since a file that it refuses or has a question about is data too.
    """
    with open(path, "rb") as file:
        head = file.read(_HEAD)
    head = head.removeprefix(b"\xef\xbb\xbf")
    is_own = _OWN[flag].match(head) and not _MONITOR.search(head)
    return bool(is_own) or not _may_be_data(head)
