"""Follows a file that is rotated, truncated or rewritten, or each file of a pattern in turn."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import zip_longest
from typing import IO, Any

from depthcp._cli import streams
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.watch import files, names
from depthcp._cli.watch.files import Seen
from depthcp._cli.watch.pauses import Gap
from depthcp._cli.watch.sources import Lines, Position
from depthcp._cli.watch.survey import Survey
from depthcp._cli.watch.text import BLOCK, TAIL, Place, encoding_at, whole_lines
from depthcp._storage.layout import checksum

# The seconds between looks at a file that has nothing new.
_PAUSE = 0.1
# A rewrite is over when the file is still for so many seconds. A busy logger's never is.
_STILL = 0.1
_MOST_WAITS = 30


def _blocks(file: IO[bytes], offset: int, tail: bytes) -> Iterator[bytes]:
    """What follows the tail. A plain file may be truncated meanwhile, and a packed one cannot."""
    while block := file.read(BLOCK):
        yield block
        offset, tail = offset + len(block), (tail + block[-TAIL:])[-TAIL:]
        if files.is_plain(file) and Place(offset).tail_in(file) != tail:
            return


def _when_still(name: str) -> None:
    """Wait for a rewrite to end, since half of a file may not show which of its rows are old."""
    for _ in range(_MOST_WAITS):
        before = files.versions([name])
        time.sleep(_STILL)
        if files.versions([name]) == before:
            return


def _inodes(versions: dict[str, files.Version]) -> dict[str, int]:
    return {name: own.inode for name, own in versions.items()}


class _RenamingError(Exception):
    """A rotation is under way, so the files must be looked at again."""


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
        self._log = names.Log(file)
        self._state = state and os.path.abspath(state)
        self._start = Place(encoding=encoding)
        self._position = position if position.place.offset else position._replace(place=self._start)
        self._move(file=self._current(file, goes_on))
        self._versions: dict[str, files.Version] | None = None
        self._found: dict[str, Seen] = {}
        self._cache: dict[files.Version, Seen] = {}
        # The last file stays open, in case it is moved out of sight.
        self._stack = ExitStack()
        self._file: IO[bytes] | None = None

    def _move(self, **changes: Any) -> None:
        self._position = self._position._replace(**changes)

    def _current(self, file: str, goes_on: Callable[[str], bool]) -> str | None:
        """The name to go on with. None for the first file of a pattern."""
        saved, place, live = self._position.file, self._position.place, self._log.live
        if saved and self._log.covers(saved):
            return live or saved
        near = files.versions(self._log.near(None) - {self._state})
        matches = (
            [live] if live else sorted(n for n in near if near[n].size and self._log.matches(n))
        )
        if not matches:
            raise CommandError(f"no file with any content matches {file!r}.")
        if not place.offset or (saved is None and live):
            return live
        if holder := next((name for name in matches if files.holds(name, place)), None):
            return holder
        if saved and live and names.is_sequel(live, saved) and goes_on(live):
            streams.say(f"note: {file} is taken to continue {saved}.")
            return saved
        raise CommandError(
            f"the state is that of {saved or 'another file'}, and not of {file}. Name another file "
            "in --state, or follow a pattern that matches both."
        )

    def _listing(self) -> dict[str, files.Version]:
        return files.versions(self._log.near(self._position.file) - {self._state})

    def _survey(self) -> Survey:
        """Of the files as they are now, unless any is renamed meanwhile."""
        versions = self._versions = self._listing()
        # A file is there twice while it is being compressed.
        twins = set(self._log.members(versions, self._position.file)) - {self._log.live}
        self._found = {
            name: self._cache[own]._replace(name=name)
            if own in self._cache
            else files.seen(name, own.size)
            for name, own in versions.items()
            if name == names.unpacked(name) or names.unpacked(name) not in twins
        }
        survey = Survey(self._log, self._found, self._position)
        if _inodes(versions) != _inodes(self._listing()):
            raise _RenamingError
        self._cache = {
            versions[name]: own for name, own in self._found.items() if versions[name].inode
        }
        return survey

    @contextmanager
    def _opened(self, name: str) -> Iterator[IO[bytes]]:
        """The file that had this name in the survey."""
        own = self._found[name]
        try:
            with files.opened(name) as file:
                if files.fingerprint(file, own.size) != own.fingerprint:
                    raise _RenamingError
                yield file
        except FileNotFoundError:
            raise _RenamingError from None

    def _read(self, file: IO[bytes], *, is_finished: bool) -> Iterator[Lines]:
        place = self._position.place
        if checksum(tail := place.tail_in(file)) != place.digest:
            return
        blocks = _blocks(file, place.offset, tail)
        for lines, after in whole_lines(blocks, place, tail, is_finished=is_finished):
            is_start, gap = self._position.place.offset == 0, self._position.gap
            self._move(place=after, gap=Gap.NONE if is_start else gap)
            yield Lines(lines, self._position, is_start, gap if is_start else Gap.NONE)

    def _late(self, name: str, offset: int | None) -> Iterator[Lines]:
        """Name the lines that a file gained after a later one began."""
        fault = f"{name} was written after a later file had begun"
        with suppress(*files.UNREADABLE, CommandError), self._opened(name) as file:
            if offset is not None:
                place = Place(offset, encoding=encoding_at(files.head(name), self._start.encoding))
                blocks = _blocks(file, offset, place.tail_in(file))
                for lines, _ in whole_lines(blocks, place, is_finished=True):
                    if lines:
                        yield Lines(lines, self._position, fault=fault)
                return
        yield Lines([], self._position, fault=f"{fault}, and is not read")

    def _take(self, own: Seen, *, is_last: bool, is_final: bool) -> Iterator[Lines]:
        """Read a file from the place on."""
        if self._log.live in (None, own.name) and self._log.covers(own.name):
            self._move(file=own.name)
        self._stack.close()
        self._file = None
        try:
            file = self._stack.enter_context(self._opened(own.name))
            for lines in self._read(file, is_finished=is_final or not is_last):
                yield lines._replace(is_latest=is_last)
            if files.is_plain(file):
                size = self._position.place.offset
                own = Seen(own.name, size, files.fingerprint(file, size))
                self._file = file if is_last else None
        except (*files.UNREADABLE, CommandError) as error:
            cause = (describe(error) if isinstance(error, OSError) else str(error)).rstrip(".")
            if is_last and self._log.matches(own.name):
                raise CommandError(f"cannot read {own.name!r}: {cause}.") from None
            fault = f"the rest of {own.name} cannot be read ({cause})"
            yield Lines([], self._position, fault=fault)
        if not is_last:
            self._move(seen=(*(self._position.seen or ()), own), place=self._start)

    def _is_moved(self, file: IO[bytes]) -> bool:
        """Whether an open file no longer has the name that is followed."""
        with suppress(OSError):
            return not os.path.samestat(os.fstat(file.fileno()), os.stat(str(self._position.file)))
        return True

    def _leave_lost(self) -> Iterator[Lines]:
        """Leave a file that no name leads to any more."""
        gap = Gap.LIKELY
        if self._file and self._position.place.is_in(self._file):
            yield from self._read(self._file, is_finished=True)
            gap = Gap.POSSIBLE
        elif self._position.file in self._found:
            name = os.path.basename(self._position.file)
            streams.say(f"note: {name} was rotated or rewritten, and is read from its start.")
        self._move(place=self._start, gap=max(gap, self._position.gap))

    def _turn(self, *, is_final: bool) -> Iterator[Lines]:
        """All that there is now. `is_final` if no later turn or run will take the rest."""
        has_changed = self._listing() != self._versions
        if self._file and self._is_moved(self._file):
            yield from self._read(self._file, is_finished=False)
        if not has_changed:
            return
        survey = self._survey()
        # What seems lost may be in the midst of a rewrite or a rotation.
        if survey.is_place_lost or Gap.LIKELY in survey.gaps:
            _when_still(str(self._position.file))
            survey = self._survey()
        for name, offset in survey.late():
            yield from self._late(name, offset)
        self._move(seen=survey.left_behind(), is_pattern=not self._log.live)
        if survey.unread and survey.is_place_lost:
            yield from self._leave_lost()
        for name, gap in zip_longest(survey.unread, survey.gaps):
            yield from self._take(self._found[name], is_last=gap is None, is_final=is_final)
            if gap:
                self._move(gap=max(self._position.gap, gap))

    def follow(self, *, once: bool) -> Iterator[Lines]:
        """For ever or, if `once`, as far as the files reach now."""
        reported = None
        with self._stack:
            while True:
                try:
                    yield from self._turn(is_final=once and self._state is None)
                except _RenamingError:
                    self._versions, self._cache = None, {}
                    continue
                if self._position is not reported:
                    reported = self._position
                    yield Lines([], self._position, is_pause=True)
                if once:
                    return
                time.sleep(_PAUSE)
