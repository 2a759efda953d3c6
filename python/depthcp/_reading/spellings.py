"""Find the year, month, day and time in the common spellings of a date.

`pandas.to_datetime` needs one format for a column, guesses between day and month, and outside
ISO 8601 takes several times as long as reading the file. So cells are grouped by their shape
("00/00/0000 0:00"), each shape is matched once, and the digits are taken from all its rows at once.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from depthcp._reading.months import is_english_month, is_month, is_weekday, without_accents
from depthcp._reading.raw import Cells

_LONGEST = 80
# The patterns see UTF-8 with a character for each byte, so that a place in a match is also a place
# in the cell's bytes. Any word fits a name here, and `months` says whether it is one.
_LETTER = r"[a-z\x80-\xff]"
_NAME = rf"(?P<name>{_LETTER}{{3,}})\.?"
_WEEKDAY = rf"(?:(?P<weekday>{_LETTER}{{2,}}(?:-feira)?)\.?,? +(?:den )?)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|o|\.)?"
_OF = r"(?:del? )?"
# What may stand between a date and its time: "at" in several languages, after the Russian "year".
_AT = r"(?:[T_]|(?<=\d{4}):|,? +(?:(?:at|um|a|as|a las|alle|ore|om|kl\.?|klo|-) )?)"
_YEAR_WORD = r"(?: ?\xd0\xb3\.?| r\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SECONDS = r"(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?"
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\.?)"
_CLOCK = rf"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.]{_SECONDS})?|(?= ?[ap]\.? ?m)){_HALF}?"
_ZONE = (
    r" ?(?P<bracket>\()?(?P<zone>z|[a-z]{3,4})?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?(?(bracket)\))"
    r"(?: [a-z]{3,4}| ?\[[a-z_/]+\]| [a-z]+/[a-z_/]+)?"
)
_SPACED = (
    r"(?P<year>\d{4}) +(?P<month>\d\d?) +(?P<day>\d\d?)",
    r"(?P<first>\d\d?) +(?P<middle>\d\d?) +(?P<year>\d{4}|\d\d(?= +\d+:)|(?P<short>\d\d))",
)
_SPACED_CLOCK = r" +(?P<hour>\d\d?)(?: +(?P<minute>\d\d?)(?: +(?P<second>\d\d?))?)?"
# As in a file's name: 2024.01.31.09.30.00 or 2024-01-31_09-30. After a blank, 09-10 is a span.
_MARKED_CLOCK = rf"(?! \d+-\d+$)[-_./T ](?P<hour>\d\d)[-_.:](?P<minute>\d\d)(?:[-_.:]{_SECONDS})?"
_DAYS = (
    r"(?P<year>\d{4}) ?(?P<mark>[-/._:]) ?(?P<month>\d\d?) ?(?P=mark) ?(?P<day>\d\d?)\.?",
    rf"(?P<first>\d\d?) ?(?P<mark>[-/.]) ?(?P<middle>\d\d?) ?(?P=mark) ?{_YEAR}",
    *_SPACED,
    rf"{_DAY}[-/ ]?{_OF}{_NAME}[-/, ]*{_OF}{_YEAR}{_YEAR_WORD}",
    rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>\d{{4}})\.?[-/ ]{_NAME}[-/ ]{_DAY}",
)
_COMPACT = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        *(rf"{_WEEKDAY}{day}(?:{_AT}{_CLOCK})?{_ZONE}" for day in _DAYS),
        *(day + _SPACED_CLOCK for day in _SPACED),
        *(rf"(?=.*\d{{4}}){day}{_MARKED_CLOCK}{_ZONE}" for day in _DAYS[:2]),
        rf"{_COMPACT}[T_ -]+{_CLOCK}{_ZONE}",
        rf"{_COMPACT}[T_ -](?P<hour>\d\d)(?P<minute>\d\d)(?:{_SECONDS})?{_ZONE}",
        r"(?P<year>\d{4})[-/M](?P<month>\d\d?)",
        r"(?P<month>\d\d?)/(?P<year>\d{4})",
        rf"{_NAME}[-/ ]{_OF}{_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}",
        r"(?P<year>\d{4})[- ]?Q(?P<quarter>\d)",
        r"Q(?P<quarter>\d)[- ](?P<year>\d{4})",
        rf"(?=\d+(?::| ?[ap]\.? ?m)){_CLOCK}(?: Uhr)?",
    )
]
# In a column that is known to hold times of day, 18.30 and a bare hour are times too.
_ANY_CLOCK = re.compile(rf"{_CLOCK}(?: Uhr)?", re.IGNORECASE | re.ASCII)
_HOUR_SPAN = re.compile(r"(?P<hour>\d\d?) ?- ?\d\d?", re.ASCII)
_SPAN_MARK = re.compile(
    r" *(?:--?|/|~|\.\.|->) *|_| (?:to|until|bis|au?|al|ate|tot|till?|do) ", re.I
)
_DIGIT = re.compile(r"\d", re.ASCII)
_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_SIGNS = str.maketrans(
    {"年": "-", "月": "-", "日": "", "\u2192": "->"}
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212", "-")
)


def _encoded(cell: object) -> bytes:
    text = str(cell)
    if not text.isascii():
        text = without_accents(text).translate(_SIGNS)
    return text.strip().encode("utf-8", "replace")


def word_of(match: re.Match[str], part: str) -> str:
    """Return a part of a match as text; "" if it has none."""
    return (match.groupdict().get(part) or "").encode("latin-1").decode("utf-8", "replace")


def is_doubtful(match: re.Match[str]) -> bool:
    """Tell whether only its column can show a match to be a date: "Okt 24", or "14 10 24"."""
    name = word_of(match, "name")
    is_label = bool(name) and not word_of(match, "day") and not is_english_month(name)
    return is_label or bool(word_of(match, "short"))


def _match_one(text: str) -> re.Match[str] | None:
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            name = word_of(match, "name")
            weekday = word_of(match, "weekday")
            named = not name or is_doubtful(match) or is_month(name)
            if named and (not weekday or is_weekday(weekday)):
                return match
    return None


@lru_cache(maxsize=256)
def _match_start(
    text: str, match_one: Callable[[str], re.Match[str] | None]
) -> re.Match[str] | None:
    """Match a time, or the start of a span such as "2024-01-31 09:00 - 09:30"."""
    if len(text) >= _LONGEST or not _DIGIT.search(text):
        return None
    if match := match_one(text):
        return match
    for mark in _SPAN_MARK.finditer(text):
        start = match_one(text[: mark.start()])
        if start and match_one(text[mark.end() :]):
            name, day, year = (word_of(start, part) for part in ("name", "day", "year"))
            # The start of "Jan 01 - Jan 28, 2025" looks like January 2001.
            if not name or day or len(year) != 2:
                return start
    return None


def match_loosely(cell: object) -> re.Match[str] | None:
    """Match one cell's shape like `match_date`, and also where `is_doubtful`."""
    return _match_start(_encoded(cell).translate(_ZEROS).decode("latin-1"), _match_one)


def match_date(cell: object) -> re.Match[str] | None:
    """Match one cell's shape against the spellings of a date or a time of day."""
    match = match_loosely(cell)
    return None if match is None or is_doubtful(match) else match


def _match_clock(cell: object) -> re.Match[str] | None:
    """Match one cell that is known to be a time of day."""
    text = _encoded(cell).decode("latin-1")
    return _match_start(text, _ANY_CLOCK.fullmatch) or _HOUR_SPAN.fullmatch(text)


@dataclass
class Shape:
    """The rows whose cells differ only in their digits."""

    rows: Cells
    text: Cells
    match: re.Match[str] | None

    def word(self, part: str) -> str:
        """Return a part as spelled, with zeros for digits; "" if this shape has none."""
        return word_of(self.match, part) if self.match else ""

    def number(self, part: str) -> Cells:
        """Return a numeric part for each row; zeros if this shape has none."""
        value = np.zeros(len(self.rows), dtype=np.int32)
        if self.match and self.word(part):
            start, end = self.match.span(part)
            indent = int(np.argmax(self.text[0] > ord(" ")))
            for position in range(indent + start, indent + end):
                value *= 10
                value += self.text[:, position] & 0x0F
        return value


def shapes(cells: Cells, *, dated: bool) -> Iterator[Shape]:
    """Group the cells by shape, in order of appearance. Bytes must be a multiple of 8 wide."""
    matcher = match_loosely if dated else _match_clock
    try:
        text = cells if cells.dtype.kind == "S" else cells.astype(f"S{_LONGEST}")
    except ValueError:
        text = np.array([_encoded(cell) for cell in cells], dtype=f"S{_LONGEST}")
    words = text.view(np.uint64).reshape(len(cells), -1)
    used = next((end for end in range(words.shape[1], 1, -1) if words[:, end - 1].any()), 1)
    letters = np.ascontiguousarray(words[:, :used]).view(np.uint8)
    digits = letters - np.uint8(ord("0"))
    digits *= digits < 10
    masks = np.subtract(letters, digits, out=digits).view(np.uint64)

    # Neighbours mostly share a shape, so only the first row of each run is looked up.
    changes = np.zeros(len(cells), dtype=bool)
    changes[0] = True
    for column in masks.T:
        changes[1:] |= column[1:] != column[:-1]
    if not changes[1:].any():
        match = matcher(masks[0].tobytes().rstrip(b"\0").decode("utf-8", "replace"))
        yield Shape(np.arange(len(cells)), letters, match)
        return
    starts = np.flatnonzero(changes)
    known: dict[bytes, int] = {}
    keys = masks[starts].view(f"S{8 * used}").ravel().tolist()
    run_codes = [known.setdefault(key, len(known)) for key in keys]
    codes = np.repeat(run_codes, np.diff(starts, append=len(cells)))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for key, rows in zip(known, groups, strict=True):
        yield Shape(rows, letters.take(rows, axis=0), matcher(key.decode("utf-8", "replace")))
