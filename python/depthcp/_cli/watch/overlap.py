"""Finds the rows that a new file or pipe shares with what was read before it.

Times cannot settle this alone: rows may have none, share one, or count from zero again.
"""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from depthcp._storage.layout import HALF

# How many of the latest rows are remembered, as in the monitor, and how many of a file's first.
RECENT = 1024
FIRST = 32
# A run of rows that is this unlikely, one in 1e12, does not come twice by chance.
_CONVINCING_BITS = 40


def _position(run: Sequence[str], joined: str) -> int | None:
    start = joined.find(" ".join(run))
    return None if start < 0 else start // (2 * HALF + 1)


class Overlap(NamedTuple):
    size: int
    """The number of leading rows that overlap those already read."""
    inserted: Sequence[int] = ()
    """The overlapping rows that were not read before, and are no edit of one that was."""
    is_partial: bool = False
    """Whether the rows end before the last that was read."""


class Memory:
    """The keys of the rows that were read. `kind` says what their times are, if they have any."""

    def __init__(
        self,
        kind: str | None,
        recent: Iterable[str] = (),
        first: Iterable[str] = (),
        count: int = 0,
    ) -> None:
        self._kind = kind
        self.recent = deque(recent, maxlen=RECENT)
        self.first = list(first)
        self.count = count
        """The rows of the current file."""

    def add(self, key: str) -> None:
        self.recent.append(key)
        if self.count == len(self.first) < FIRST:
            self.first.append(key)
        self.count += 1

    def begin(self, old: list[str]) -> None:
        """Go on in a file that begins with these rows, of which some may have been edited."""
        self.first, self.count = old[:FIRST], len(old)
        for _ in range(min(len(old), len(self.recent))):
            self.recent.pop()
        self.recent.extend(old[-RECENT:])

    def _bits(self, keys: Sequence[str]) -> list[float]:
        """The information in each row. A counter or a repeated value carries little."""
        start = 0 if self._kind == "dates" else HALF
        counts = Counter(key[start:] for key in self.recent)
        marks = [key[start:] for key in keys]
        return [
            0 if mark == before else math.log2(len(self.recent) / max(1, counts[mark]))
            for before, mark in zip([None, *marks], marks, strict=False)
        ]

    def _is_convincing(self, keys: Sequence[str]) -> bool:
        """Whether a run is beyond chance. A short one is if no row of it is like any other."""
        bits = self._bits(keys)
        return sum(bits) >= _CONVINCING_BITS or min(bits) >= math.log2(len(self.recent))

    def _anchors(self, recent: list[str]) -> Iterator[slice]:
        """Convincing runs of the recent rows, the latest first."""
        stop, total = len(recent), 0.0
        for start, bits in reversed(list(enumerate(self._bits(recent)))):
            total += bits
            if total >= _CONVINCING_BITS:
                yield slice(start, stop)
                stop, total = start, 0.0

    def overlap(self, keys: list[str]) -> Overlap | None:
        recent, present, joined = list(self.recent), set(keys), " ".join(keys)
        for anchor in self._anchors(recent):
            run = recent[anchor]
            if present.issuperset(run) and (start := _position(run, joined)) is not None:
                found = self._compare(keys, start + len(run), anchor)
                if found is not None:
                    return found
        for count in range(min(len(keys), len(recent)), 0, -1):
            if keys[0] == recent[-count] and keys[:count] == recent[-count:]:
                return Overlap(count) if self._is_convincing(keys[:count]) else None
        return None

    def _compare(self, keys: list[str], end: int, anchor: slice) -> Overlap | None:
        """Match the recent rows with those around an anchor's `end`, allowing for edits."""
        part = slice(HALF if self._kind else None)
        recent = [key[part] for key in self.recent]
        after = len(recent) - anchor.stop
        begin = max(0, end - 2 * anchor.stop)
        window = [key[part] for key in keys[begin : end + 2 * after]]
        matcher = SequenceMatcher(None, recent, window, autojunk=False)
        blocks = matcher.get_matching_blocks()[:-1]
        long = sum(block.size for block in blocks if block.size >= anchor.stop - anchor.start)
        if 2 * long < min(end, anchor.stop):
            return None
        stop = blocks[-1].b + blocks[-1].size
        inserted = [
            begin + row
            for tag, low, high, start, finish in matcher.get_opcodes()
            if tag != "equal" and blocks[0].b <= start < stop
            # With no times, a row that replaces another is an edit of it.
            for row in range(start if self._kind else start + high - low, finish)
        ]
        count = begin + stop
        unmatched = len(recent) - blocks[-1].a - blocks[-1].size
        if count == len(keys) or self._kind:
            return Overlap(count, inserted, is_partial=count == len(keys) and unmatched > 0)
        # The last rows were edited, or were deleted and have new ones in their place.
        doubtful = range(count, min(len(keys), count + unmatched))
        return Overlap(doubtful.stop, [*inserted, *doubtful])

    def may_all_be_old(self, keys: list[str], *, surely: bool) -> bool:
        """Whether rows with no overlap are too few to show one, or too early to reach it."""
        last = keys[-FIRST:]
        is_recent = _position(last, " ".join(self.recent)) is not None
        is_early = keys[:FIRST] == self.first[: len(keys)] and len(keys) < self.count
        return (is_recent or is_early) and (not surely or self._is_convincing(keys[:FIRST]))
