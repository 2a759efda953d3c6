"""Find the year, month, day and time in the common spellings of a date.

`pandas.to_datetime` needs one format for a column, guesses between day and month, and outside
ISO 8601 takes several times as long as reading the file. So cells are grouped by their shape
("00/00/0000 0:00"), each shape is matched once, and the digits are taken from all its rows at once.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from depthcp._reading.raw import Cells

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_LONGEST = 64
_NAME = (
    r"(?P<name>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SECONDS = r"(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,9}))?"
_CLOCK = rf"(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.]{_SECONDS})?(?: ?(?P<half>[ap])\.?m\.?)?"
_ZONE = (
    r" ?(?P<zone>z|[a-z]{3,4})?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
    r"(?: [a-z]{3,4}| ?\[[a-z_/]+\]| [a-z]+/[a-z_/]+)?"
)
_DAYS = (
    r"(?P<year>\d{4})(?P<mark>[-/.]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)\.?",
    rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<middle>\d\d?)(?P=mark) ?{_YEAR}",
    rf"{_DAY}[-/ ]?{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
)
_COMPACT = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        *(rf"{_WEEKDAY}{day}(?:(?:[T_:]|,? +){_CLOCK})?{_ZONE}" for day in _DAYS),
        rf"{_COMPACT}[T_ -]+{_CLOCK}{_ZONE}",
        rf"{_COMPACT}[T_ -](?P<hour>\d\d)(?P<minute>\d\d)(?:{_SECONDS})?{_ZONE}",
        r"(?P<year>\d{4})[-/M](?P<month>\d\d?)",
        r"(?P<month>\d\d?)/(?P<year>\d{4})",
        rf"{_NAME}[-/ ]{_YEAR}",
        r"(?P<year>\d{4})[- ]?Q(?P<quarter>\d)",
        r"Q(?P<quarter>\d)[- ](?P<year>\d{4})",
        rf"(?=\d+:){_CLOCK}",
    )
]
_CJK = str.maketrans({"年": "-", "月": "-", "日": ""})


def _ascii(cell: object) -> str:
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_CJK)
    return text.encode("ascii", "replace").decode().strip()


def match_date(cell: object) -> re.Match[str] | None:
    """Match one cell against the spellings of a date or a time of day."""
    text = _ascii(cell)
    if len(text) >= _LONGEST:
        return None
    return next(filter(None, (pattern.fullmatch(text) for pattern in _PATTERNS)), None)


@dataclass
class Shape:
    """The rows whose cells differ only in their digits."""

    rows: Cells
    text: Cells
    match: re.Match[str] | None

    def word(self, part: str) -> str:
        """Return a part as spelled, with zeros for digits; "" if this shape has none."""
        return (self.match and self.match.groupdict().get(part)) or ""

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


def shapes(cells: Cells) -> Iterator[Shape]:
    """Group the cells by shape, in order of appearance. Bytes must be a multiple of 8 wide."""
    try:
        text = cells if cells.dtype.kind == "S" else cells.astype(f"S{_LONGEST}")
    except ValueError:
        text = np.array([_ascii(cell) for cell in cells], dtype=f"S{_LONGEST}")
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
        match = match_date(masks[0].tobytes().rstrip(b"\0").decode("ascii", "replace"))
        yield Shape(np.arange(len(cells)), letters, match)
        return
    starts = np.flatnonzero(changes)
    known: dict[bytes, int] = {}
    keys = masks[starts].view(f"S{8 * used}").ravel().tolist()
    run_codes = [known.setdefault(key, len(known)) for key in keys]
    codes = np.repeat(run_codes, np.diff(starts, append=len(cells)))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for key, rows in zip(known, groups, strict=True):
        yield Shape(rows, letters.take(rows, axis=0), match_date(key.decode("ascii", "replace")))
