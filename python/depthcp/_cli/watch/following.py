"""Follows a file that is rotated, truncated or rewritten, or each file of a pattern in turn."""

from __future__ import annotations

import fnmatch
import glob
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import IO

from depthcp._cli import streams
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.watch import files
from depthcp._cli.watch.files import Family, Seen
from depthcp._cli.watch.sources import Lines, Position, is_pattern
from depthcp._cli.watch.text import BLOCK, Place, whole_lines

# The seconds between looks at a file that has nothing new.
_PAUSE = 0.1
# A rewrite is over when the file is still for so many seconds. A busy logger's never is.
_STILL = 0.1
_MOST_WAITS = 30


def _blocks(file: IO[bytes], place: Place) -> Iterator[bytes]:
    """What follows a place. A plain file may be truncated meanwhile, and a packed one cannot."""
    is_plain = hasattr(file, "readall")
    is_there = place.is_in(file)
    while is_there and (block := file.read(BLOCK)):
        yield block
        place = place.after(block)
        is_there = not is_plain or place.is_in(file)


def _version(file: IO[bytes]) -> tuple[int, ...]:
    status = os.fstat(file.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns


def _when_still(file: IO[bytes]) -> tuple[int, ...]:
    """Wait for a rewrite to end, since half of a file may not show which of its rows are old."""
    version = _version(file)
    for _ in range(_MOST_WAITS):
        time.sleep(_STILL)
        version, before = _version(file), version
        if version == before:
            break
    return version


class Follower:
    """Follows a file, or each that matches a pattern in turn. `state` is never one of them.

    `goes_on` tells whether a file's times allow it to continue the one in `position`.
    """

    def __init__(
        self,
        file: str,
        position: Position,
        encoding: str | None,
        state: str | None,
        goes_on: Callable[[str], bool],
    ) -> None:
        self._pattern = None
        if is_pattern(file):
            self._pattern = os.path.normpath(os.path.join(glob.escape(os.getcwd()), file))
        self._state = state and os.path.abspath(state)
        self._start = Place(encoding=encoding)
        self._place = position.place if position.place.offset else self._start
        self._sequel: str | None = None
        self._name = self._current(file, position, goes_on)
        self._seen = list(position.seen or ())
        if position.seen is None:
            self._skip_older()
        if self._pattern and not position.is_pattern:
            names = files.in_order({self._name, *(own.name for own in self._matching())})
            self._seen += files.survey(names[: names.index(self._name)])
        self._may_follow_gap = position.is_gap_open
        self._stack = ExitStack()
        self._file: IO[bytes] | None = None
        self._version: tuple[int, ...] | None = None

    def _matching(self) -> list[Seen]:
        """With the files that would match, had they not been compressed."""
        patterns = [self._pattern, *files.packed(self._pattern)] if self._pattern else []
        names = (name for pattern in patterns for name in glob.glob(pattern, recursive=True))
        return files.survey(name for name in names if name != self._state)

    def _matches(self) -> list[str]:
        names = glob.glob(self._pattern, recursive=True) if self._pattern else []
        return files.in_order({own.name for own in self._matching()}.intersection(names))

    def _current(self, file: str, position: Position, goes_on: Callable[[str], bool]) -> str:
        """The file to go on with: the saved one, under its own name or another."""
        saved = position.file
        if self._pattern and saved:
            spellings = [saved, files.unpacked(saved)]
            if fnmatch.filter(spellings, self._pattern.replace("**/", "*")):
                return saved
        names = self._matches() if self._pattern else [os.path.abspath(file)]
        if not names:
            raise CommandError(f"no file with any content matches {file!r}.")
        if saved in names or not self._place.offset or (saved is None and not self._pattern):
            return names[0]
        for name in names:
            if files.holds(name, self._place):
                return name
        if saved and not self._pattern and files.is_sequel(names[0], saved) and goes_on(names[0]):
            streams.say(f"note: {file} is taken to continue {saved}.")
            self._sequel = names[0]
            return saved
        raise CommandError(
            f"the state is that of {saved or 'another file'}, and not of {file}. Name another file "
            "in --state, or follow a pattern that matches both."
        )

    def _skip_older(self) -> None:
        """Mark the rotated files that are older than the read offset."""
        family = Family(self._name)
        former = None if files.holds(self._name, self._place) else family.former(self._place)
        rotated = family.rotated(former)
        later = [
            *(rotated[rotated.index(former) :] if former in rotated else ()),
            *self._matching(),
        ]
        self._seen += [own for own in family.members if own not in later and own not in self._seen]

    def _lines(self, lines: list[str]) -> Lines:
        is_pattern = self._pattern is not None
        seen = tuple(self._seen)
        return Lines(
            lines, Position(self._name, self._place, seen, is_pattern, self._may_follow_gap)
        )

    def _read(self, file: IO[bytes], *, is_finished: bool) -> Iterator[Lines]:
        found = whole_lines(_blocks(file, self._place), self._place, is_finished=is_finished)
        for lines, place in found:
            is_start, self._place = self._place.offset == 0, place
            may_follow_gap = is_start and self._may_follow_gap
            self._may_follow_gap = self._may_follow_gap and not is_start
            yield self._lines(lines)._replace(is_start=is_start, may_follow_gap=may_follow_gap)

    def _read_rotated(self, own: Seen, *, is_finished: bool) -> Iterator[Lines]:
        try:
            with files.opened(own.name) as file:
                yield from self._read(file, is_finished=is_finished)
        except (*files.UNREADABLE, CommandError) as error:
            fault = f"the rest of {own.name} cannot be read ({str(error).rstrip('.')})"
            yield self._lines([])._replace(fault=fault)
        if is_finished:
            self._seen += files.survey([own.name])

    def _catch_up(self, *, is_read: bool, is_finished: bool) -> Iterator[Lines]:
        """Read the rest of the file that had the name, unless it `is_read`, and those since."""
        family = Family(self._name)
        former = family.former(self._place)
        present = {own.fingerprint for own in family.members}
        known = {own.fingerprint for own in self._seen}
        later = family.since(former, known)
        has_unordered = not self._pattern and family.has_unordered(former, known)
        if former:
            yield from self._read_rotated(former, is_finished=is_finished or len(later) > 1)
        self._may_follow_gap |= bool(self._place.offset) and not former and not is_read
        for own, follows_gap in later:
            self._may_follow_gap |= follows_gap or has_unordered
            if own:
                self._place = self._start
                yield from self._read_rotated(own, is_finished=True)
        if has_unordered and is_finished:
            self._seen += family.members
        if not self._pattern:
            self._seen = [own for own in dict.fromkeys(self._seen) if own.fingerprint in present]

    def _is_replaced(self) -> bool:
        """Whether another file has the name, and has begun. Until then the old one may grow."""
        try:
            status = os.stat(self._name)
        except FileNotFoundError:
            return False
        if self._file is None:
            return True
        return status.st_size > 0 and not os.path.samestat(status, os.fstat(self._file.fileno()))

    def _reopen(self) -> Iterator[Lines]:
        former = self._file
        with self._stack.pop_all():
            self._file = self._stack.enter_context(files.opened(self._name))
            self._version = None
            # A file that was rewritten with more rows goes on from the same place.
            if former and self._place.is_in(former) and not self._place.is_in(self._file):
                yield from self._read(former, is_finished=True)
                yield from self._catch_up(is_read=True, is_finished=True)
                self._place = self._start
            elif not self._place.offset:
                yield from self._catch_up(is_read=True, is_finished=True)
                self._place = self._start

    def _look(self) -> Iterator[Lines]:
        """What the open file has gained."""
        if self._file is None or self._version == (version := _version(self._file)):
            return
        if not self._place.is_in(self._file):
            version = _when_still(self._file)
        self._version = version
        if not self._place.is_in(self._file):
            has_begun = os.fstat(self._file.fileno()).st_size > 0
            yield from self._catch_up(is_read=False, is_finished=has_begun)
            if not has_begun:
                return
            name = os.path.basename(self._name)
            streams.say(f"note: {name} was rotated or rewritten, and is read from its start.")
            self._place = self._start
        yield from self._read(self._file, is_finished=False)

    def _late(self, now: Seen) -> Iterator[Lines]:
        """Report a file of the pattern that changed after a later one began, if this is one."""
        before = next((old for old in self._seen[::-1] if old.name == now.name), None)
        with files.opened(now.name) as file:
            has_grown = before is not None and files.has_grown(file, before, now)
            if not has_grown and not files.is_earlier(now.name, self._name, was_read=bool(before)):
                return
            self._seen = [*(own for own in self._seen if own != before), now]
            fault = f"{now.name} was written after a later file had begun"
            if before and not has_grown:
                yield self._lines([])._replace(fault=f"{fault}, and is not read again")
                return
            file.seek(0)
            _, start = next(whole_lines([file.read(BLOCK)], self._start, is_finished=True))
            place = Place(before.size if before else 0, encoding=start.encoding)
            for lines, _ in whole_lines(_blocks(file, place), place, is_finished=True):
                if lines:
                    yield self._lines(lines)._replace(fault=fault)

    def _unread(self) -> list[Seen]:
        """The pattern's files that are new or have changed, and were not just renamed."""
        matching = self._matching()
        known = set(self._seen)
        moved = {own.fingerprint for own in known.difference(matching)}
        # A long file that has grown keeps its fingerprint.
        grown = {(own.name, own.fingerprint) for own in known}
        return [
            own
            for own in matching
            if files.unpacked(own.name) != files.unpacked(self._name)
            and own not in known
            and (own.fingerprint not in moved or (own.name, own.fingerprint) in grown)
        ]

    def _move_on(self, name: str) -> Iterator[Lines]:
        if self._file is not None and self._place.is_in(self._file):
            yield from self._read(self._file, is_finished=True)
            size = os.fstat(self._file.fileno()).st_size
            self._seen.append(Seen(self._name, size, files.fingerprint(self._file)))
        else:
            yield from self._catch_up(is_read=False, is_finished=True)
        self._stack.close()
        self._name, self._place, self._file = name, self._start, None
        self._skip_older()

    def _turn(self) -> Iterator[Lines]:
        """All that there is now."""
        # These are asked first, so that the old file's last lines are read before it is left.
        unread = self._unread()
        is_replaced = self._is_replaced()
        yield from self._look()
        if is_replaced:
            yield from self._reopen()
            yield from self._look()
        elif self._file is None and self._version is None:
            self._version = ()
            yield from self._catch_up(is_read=False, is_finished=bool(unread))
        # A rotation may just have explained some of them.
        unread = [own for own in self._unread() if own in unread] if unread else []
        for own in unread:
            yield from self._late(own)
        names = files.in_order(own.name for own in unread if own not in self._seen)
        if self._sequel:
            names, self._sequel = [self._sequel], None
        for name in names:
            yield from self._move_on(name)
            yield from self._reopen()
            yield from self._look()

    def follow(self, *, once: bool) -> Iterator[Lines]:
        """For ever or, if `once`, as far as the files reach now."""
        has_news = True
        try:
            while True:
                for lines in self._turn():
                    has_news = True
                    yield lines
                if has_news:
                    yield self._lines([])._replace(is_pause=True)
                if once:
                    return
                has_news = False
                time.sleep(_PAUSE)
        except files.UNREADABLE as error:
            cause = describe(error) if isinstance(error, OSError) else error
            raise CommandError(f"cannot read {self._name!r}: {cause}.") from None
        finally:
            self._stack.close()
