"""Sorts the files that are there now into those that were read, are to be read, and came late."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from depthcp._cli.watch import files, names
from depthcp._cli.watch.files import Seen
from depthcp._cli.watch.names import Log
from depthcp._cli.watch.pauses import Gap
from depthcp._cli.watch.sources import Position
from depthcp._cli.watch.text import TAIL

# So many files that have vanished are remembered, since one may be in the midst of being renamed.
_MOST_VANISHED = 100
# Files that were written within so many seconds may have been copied, in any order.
_COPYING = 600
_ISO_TIME = re.compile(rb"\d{4}-\d\d-\d\d[ T]?[\d:]*")


def _recognised(log: Log, found: dict[str, Seen], seen: Sequence[Seen]) -> dict[str, Seen]:
    """What each file that was left behind was then, under the name that it has now."""
    known = {old.name: old for old in seen if found.get(old.name) == old}
    moved = defaultdict(list)
    for old in seen:
        if known.get(old.name) != old:
            moved[old.fingerprint].append(old)
    for name, now in found.items():
        alike = (old for old in moved[now.fingerprint] if log.may_be_renamed(old.name, name))
        if name not in known and (match := next(alike, None)):
            moved[now.fingerprint].remove(match)
            known[name] = match
    return {name: old for name, old in known.items() if name != log.live}


def _is_older(name: str, other: str) -> bool:
    """Whether one rotation of a file is plainly older than another, by its dates or its writing."""
    if names.parts(name).origin != names.parts(other).origin:
        return False
    first, second = (min(_ISO_TIME.findall(files.head(own)), default=b"") for own in (name, other))
    if first and second:
        return bool(first < second)
    return names.written(name) + _COPYING < names.written(other)


class Survey:
    """`found` are the files near the log's, and `position` is how far it has been read."""

    def __init__(self, log: Log, found: dict[str, Seen], position: Position) -> None:
        self._log = log
        self._found = found
        self._position = position
        # Only its place in the order tells whether such a rotation was read.
        self._bare = {n for n in found if log.rotation(n) is not None and files.is_bare(found[n])}
        distinct = {name: own for name, own in found.items() if name not in self._bare}
        self._known = _recognised(log, distinct, position.seen or ())
        matched = set(self._known.values())
        self._vanished = [old for old in position.seen or () if old not in matched]
        # Until the files have been looked at, those before the current one are none of its concern.
        self._is_first = position.seen is None or not (log.live or position.is_pattern)
        self._new = [name for name in found if name not in self._known]
        self._members = set(log.members(found, position.file))
        self.former = self._find_former()
        """The file that holds the place, under whatever name."""
        if self.former and self.former not in self._members:
            shape = names.parts(self.former).shape
            self._members.update(n for n in found if names.parts(n).shape == shape and "0" in shape)
        self._counts_up = self._do_numbers_count_up()
        listed = {*self._members, position.file} if position.file else self._members
        order = log.in_order(listed, counts_up=self._counts_up)
        self._earlier = set(order[: self._start(order)]).intersection(self._new)
        self._before = {old.name: old for old in self._vanished}
        self._earlier.update(filter(self._was_read, self._members.intersection(self._new)))
        later = self._members.intersection(self._new) - self._earlier - {self.former}
        self.unread = [name for name in order if name in later]
        """Oldest first, beginning with the former."""
        # Until the next file has begun, the last may grow.
        while self.unread and not found[self.unread[-1]].size:
            self.unread.pop()
        if self.former:
            self.unread.insert(0, self.former)
        self.gaps = [self._gap(*pair) for pair in pairwise(self.unread)]
        self.is_place_lost = bool(position.place.offset) and not self.former

    def _find_former(self) -> str | None:
        current, place = self._position.file, self._position.place
        if not place.offset:
            return None
        if current in self._new and files.holds(current, place):
            # A backup, or the first step of a rotation that copies and truncates.
            rotations = set(Log(current).members(self._new, None))
            self._new = [
                name
                for name in self._new
                if name == current
                or not (name in rotations or name.startswith(current))
                or not files.is_copy(name, current)
            ]
        holders = [name for name in self._new if files.holds(name, place)]
        if members := self._members.intersection(holders):
            order = self._log.in_order(members, counts_up=False)
            return next((name for name in order if name not in self._bare), order[-1])
        # A place just below the header is in other series' files too.
        return min(holders, default=None) if place.offset > TAIL else None

    def _do_numbers_count_up(self) -> bool:
        """By where the known and the new rotations stand, or else by their age."""
        distinct = self._members - (self._bare - {self.former})
        numbers = {n: own for n in distinct if (own := self._log.rotation(n)) is not None}
        if len(numbers) < 2:
            return False
        ends = min(numbers, key=numbers.__getitem__), max(numbers, key=numbers.__getitem__)
        if self.former not in numbers:
            return not self._log.live and _is_older(*ends)
        if known := [number for name, number in numbers.items() if name in self._known]:
            return max(known) < numbers[self.former]
        is_reused = any(old.name == self.former for old in self._vanished)
        return self.former == ends[0] and not is_reused and not self._is_first

    def _start(self, order: list[str]) -> int:
        """Where in the order reading goes on."""
        current = self._position.file
        if self.former in order:
            return order.index(self.former)
        if current is None:
            return next((k for k, name in enumerate(order) if self._log.matches(name)), len(order))
        if self._is_first:
            return order.index(current)
        after_known = max((k + 1 for k, name in enumerate(order) if name in self._known), default=0)
        return min(after_known, order.index(current)) if current in self._new else after_known

    def _was_read(self, name: str) -> bool:
        """Whether it has changed since it was left. A name with a year is not used twice."""
        before = self._before.get(name)
        is_reused = name in (self.former, self._position.file, self._log.live)
        if before is None or is_reused or self._log.rotation(name) is not None:
            return False
        return names.has_year(name) or files.has_grown(before, self._found[name])

    def late(self) -> list[tuple[str, int | None]]:
        """The files whose turn has passed and that may have changed since, each with the offset
        from which it is new. That is None if it was written anew."""
        late: list[tuple[str, int | None]] = []
        for name in sorted(self._members.intersection(self._known)):
            before, now = self._known[name], self._found[name]
            if before.size != now.size and before.name == names.unpacked(before.name):
                late.append((name, before.size))
            elif before.size != now.size and before.name == name:
                late.append((name, None))
        for name in [] if self._is_first else sorted(self._earlier - self._bare):
            old = self._before.get(name)
            if old and name == names.unpacked(name) and files.has_grown(old, self._found[name]):
                late.append((name, old.size))
            elif self._log.covers(name):
                late.append((name, None if old else 0))
        return late

    def left_behind(self) -> tuple[Seen, ...]:
        """The files that are not to be read, as they are now."""
        done = {*self._known, *self._earlier}
        if self._log.live and (self._is_first or len(self.unread) > 1):
            done.update(set(self._new) - self._members - {self.former})
        vanished = [old for old in self._vanished if old.name not in done][-_MOST_VANISHED:]
        return (*vanished, *(self._found[name] for name in sorted(done)))

    def _gap(self, name: str, following: str) -> Gap:
        if self._position.seen is None and not self._position.place.offset:
            return Gap.NONE
        if name == self.former and self._has_unordered():
            return Gap.LIKELY
        return self._log.gap(name, following, counts_up=self._counts_up)

    def _has_unordered(self) -> bool:
        """Whether a new file such as log.csv.bak has the log's header, and is no copy."""
        live = self._log.live
        if live is None or self._is_first:
            return False
        header = files.head(live).splitlines()[:1]
        ordered = self._members.union(self.unread)
        return any(
            not any(files.is_copy(name, original) for original in ordered)
            for name in set(self._new) - ordered
            if name.startswith(live) and files.head(name).splitlines()[:1] == header
        )
