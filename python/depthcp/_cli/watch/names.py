"""What the names of a log's files say: which belong to it, their order, and whether one is gone."""

import fnmatch
import functools
import glob
import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

from depthcp._cli.watch.pauses import Gap

_PACKED = re.compile(r"\.(gz|bz2|xz|zstd?|lz4|Z|zip)$")
_NUMBER = re.compile(r"\d+")
# What a rotation adds, as in log.csv.1, log.csv-20240131, log.1.csv and log-2024-01-31.csv.
_LAST_TAG = r"[-._]\d[-._T\d]*"
_INNER_TAG = r"\.\d{1,3}|[-._]?\d\d[-._T\d]{4,}"
_TAG = re.compile(rf"{_LAST_TAG}$|({_INNER_TAG})(?=\.[^\W\d]\w*$)")
# Files are numbered below this. A larger number is a date.
_MOST_FILES = 1000
_YEAR_LAST = re.compile(r"(?<!\d)\d\d?\D?\d\d?\D?(19|20)\d\d(?!\d)")


def is_pattern(file: str) -> bool:
    return glob.escape(file) != file and not os.path.exists(file)


def unpacked(name: str) -> str:
    return _PACKED.sub("", name)


def written(name: str) -> float:
    with suppress(OSError):
        return os.path.getmtime(name)
    return 0


def _numbers(text: str) -> list[int]:
    return list(map(int, _NUMBER.findall(text)))


class Parts(NamedTuple):
    """Of a file's name, less the ending of its compressor."""

    base: str
    shape: str
    """The base, with every number a 0."""
    tag: str
    origin: str
    """The path without the tag."""


@functools.lru_cache(maxsize=1 << 16)
def parts(name: str) -> Parts:
    folder, base = os.path.split(unpacked(name))
    tag = found[0] if (found := _TAG.search(base)) else ""
    origin = os.path.join(folder, _TAG.sub("", base, count=1))
    return Parts(base, _NUMBER.sub("0", base), tag, origin)


def has_year(name: str) -> bool:
    return max(_numbers(parts(name).tag), default=0) >= _MOST_FILES


def _serial(name: str) -> int | None:
    """The last number in a name, unless it is part of a date."""
    base, _, tag, _ = parts(name)
    numbers = _numbers(tag or base)[0 if tag else -1 :]
    return numbers[0] if len(numbers) == 1 and numbers[0] < _MOST_FILES else None


def _is_rotation(name: str, original: str) -> bool:
    stem, ending = map(re.escape, os.path.splitext(original))
    return bool(re.fullmatch(rf"{stem}({ending}[-._]\d.*|({_INNER_TAG}){ending})", unpacked(name)))


def is_sequel(name: str, other: str) -> bool:
    """Whether a file is named as a later one of another's kind, as day2.csv is after day1.csv."""
    is_alike = _NUMBER.sub("0", name) == _NUMBER.sub("0", other)
    return is_alike and _in_order([name, other], {}, None) == [other, name] and name != other


def _in_order(names: Collection[str], ranks: dict[str, int], live: str | None) -> list[str]:
    """By the numbers in their names if these tell, and else as they were written.

    `ranks` stand in for the numbers of some. A file that is still written under its own name comes
    after its rotations.
    """
    origins = {parts(name).origin for name in names if parts(name).tag}
    untagged = [name for name in names if not parts(name).tag]
    # The rotations of one file may have been moved to another folder.
    is_one_log = len(untagged) < 2 and len({os.path.basename(own) for own in origins}) == 1

    def by_name(name: str) -> tuple[list[int], bool, list[int], str]:
        _, _, tag, origin = parts(name)
        numbers = _numbers(os.path.basename(origin) if is_one_log and untagged else origin)
        if name in ranks:
            return numbers if tag else [], False, [ranks[name]], name
        return numbers, not tag, _numbers(tag), name

    older = sorted((name for name in names if name != live), key=by_name)
    shapes = {_NUMBER.sub("0", os.path.basename(parts(name).origin)) for name in older}
    tags = {name in ranks for name in older if parts(name).tag}
    if len(shapes) > 1 or len(tags) > 1 or any(_YEAR_LAST.search(parts(n).base) for n in older):
        older.sort(key=lambda name: (name in origins, written(name)))
    return older + [name for name in names if name == live]


class Log:
    """The files that a name or a pattern stands for, with their rotations."""

    def __init__(self, file: str) -> None:
        self.live = None if is_pattern(file) else os.path.abspath(file)
        """The one name that is followed, unless a pattern is."""
        self._pattern = os.path.normpath(os.path.join(glob.escape(os.getcwd()), file))
        if self.live:
            self._pattern = glob.escape(self.live)

    def matches(self, name: str) -> bool:
        return fnmatch.fnmatch(name, self._pattern.replace(f"**{os.sep}", "*"))

    def covers(self, name: str) -> bool:
        """Whether a file matches, or did before it was compressed."""
        return self.matches(name) or self.matches(unpacked(name))

    def near(self, current: str | None) -> set[str]:
        """The paths that begin like those that match, or like the one that is being read."""
        stems = {os.path.splitext(name)[0] for name in (self.live, current) if name}
        patterns = [f"{glob.escape(stem)}*" for stem in stems]
        if not self.live:
            patterns.append(self._pattern + "*" * (not self._pattern.endswith("*")))
        return {name for pattern in patterns for name in glob.glob(pattern, recursive=True)}

    def members(self, names: Iterable[str], current: str | None) -> list[str]:
        originals = {name for name in (self.live, current) if name}
        return [
            name
            for name in names
            if name in originals
            or self.covers(name)
            or (not self.live and self.matches(re.sub(f"{_LAST_TAG}$", "", unpacked(name))))
            or any(_is_rotation(name, original) for original in originals)
        ]

    def rotation(self, name: str) -> int | None:
        """The number that a rotation gave a file. The next rotation may give it another."""
        is_dotted = re.fullmatch(r"\.(0|[1-9]\d*)", parts(name).tag)
        return _serial(name) if name != self.live and (is_dotted or not self.covers(name)) else None

    def in_order(self, names: Collection[str], *, counts_up: bool) -> list[str]:
        """Oldest first. Most tools give the newest rotation the lowest number."""
        numbers = {name: self.rotation(name) for name in names}
        ranks = {name: n if counts_up else -n for name, n in numbers.items() if n is not None}
        return _in_order(names, ranks, self.live)

    def gap(self, name: str, following: str, *, counts_up: bool) -> Gap:
        """Whether a file may be missing between two that are next in order."""
        before, after = (_numbers(parts(own).base) for own in (name, following))
        if before and parts(name).shape == parts(following).shape and before[:-1] == after[:-1]:
            if (step := abs(after[-1] - before[-1])) == 1:
                return Gap.NONE
            return Gap.LIKELY if step and _serial(name) is not None else Gap.POSSIBLE
        number = self.rotation(name)
        if number is None or counts_up or self.rotation(following) is not None:
            return Gap.POSSIBLE
        return Gap.LIKELY if number > 1 else Gap.NONE

    def may_be_renamed(self, old: str, new: str) -> bool:
        """A rotation shortens no name, and makes no day2.csv of day1.csv."""
        before, after = parts(old), parts(new)
        is_sibling = before.shape == after.shape and before.base != after.base
        return len(after.base) >= len(before.base) and (
            not is_sibling or self.rotation(new) is not None
        )
