"""How `depthcp watch` read its history: settled once, saved, and applied to every new line.

Since it is saved, it has only checksums of titles and of the names of columns that were not chosen.
"""

from __future__ import annotations

import hashlib
import json
import math
import re
import struct
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from depthcp._reading.dates import are_local, has_offset, read_local, unclear_order
from depthcp._reading.gaps import Declared, far_codes
from depthcp._reading.headings import tidy_name
from depthcp._reading.json_tables import flatten
from depthcp._reading.options import DELIMITER_NAMES
from depthcp._reading.records import records
from depthcp._reading.roles import Reading

_DIGITS = re.compile(r"\d+")
# A row's key is two checksums of so many hexadecimal digits: of its time, and of its values.
HALF = 8
_SINGLE_MAX = 3e38


def checksum(content: bytes | str) -> str:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return hashlib.blake2b(data, digest_size=8).hexdigest()


def category_code(text: str) -> float:
    """The number that stands for a category among a row's values. It has 48 bits of a checksum."""
    return float(int(checksum(text)[:12], 16))


def _text_conditions(reading: Reading) -> list[str]:
    return [name for name in reading.given if reading.frame[name].dtype.kind == "O"]


def coded(reading: Reading) -> pd.DataFrame:
    """The reading's frame, with the code of each category that is text."""
    texts = _text_conditions(reading)
    codes = {name: reading.frame[name].map(category_code, "ignore").astype(float) for name in texts}
    return reading.frame.assign(**codes)


def row_key(time: float, values: Sequence[float], line: str = "") -> str:
    """A row's key, which is the same in any format, since values count to single precision.

    A line that has no values is known by its text.
    """
    singles = (value + 0.0 if abs(value) < _SINGLE_MAX else math.inf for value in values)
    content = struct.pack(f"<{len(values)}f", *singles) or line.encode(errors="replace")
    return f"{zlib.crc32(struct.pack('<d', time)):08x}{zlib.crc32(content):08x}"


def filled(lines: Iterable[str]) -> list[str]:
    """The lines that hold anything, less byte-order marks and the padding of loggers."""
    return [bare for line in lines if (bare := line.strip("\0\x1a\ufeff\r")).lstrip(" \t,;")]


def split(line: str, delimiter: str) -> list[str]:
    try:
        return next(records([line], delimiter))[2]
    except ValueError:
        return [line]


def json_record(line: str) -> dict[str, Any]:
    """The values under their columns' names. It is empty if the line is no JSON object."""
    with suppress(AttributeError, RecursionError, ValueError):
        return {tidy_name(key): value for key, value in flatten(json.loads(line))}
    return {}


def name_marks(names: Iterable[str]) -> set[str]:
    return set(map(checksum, names))


class Arrangement(NamedTuple):
    """How a file's lines are cut into named cells. A new header may change it."""

    names: list[str]
    """Empty for a column that was not chosen."""
    delimiter: str
    decimal: str | None

    def keeping(self, needed: list[str]) -> Arrangement:
        return self._replace(names=[name if name in needed else "" for name in self.names])

    def chosen(self, line: str, needed: list[str]) -> str:
        """A row's line, less the cells of the other columns."""
        if record := json_record(line):
            return json.dumps({name: record[name] for name in needed if name in record})
        cells = zip(self.names, split(line, self.delimiter), strict=False)
        return self.delimiter.join(cell for name, cell in cells if name)


class Heading(NamedTuple):
    """The lines above the history's rows."""

    lengths: list[int]
    lines: list[str]
    """The checksum of each."""
    cells: list[str]
    """The checksum of each one's cells, in whatever order."""
    titles: list[str]
    """The checksum, less any date or page's number, of each that names no column."""

    @classmethod
    def of(cls, lines: list[str], delimiter: str, needed: list[str]) -> Heading:
        rows = [split(line, delimiter) for line in lines]
        titles = [
            checksum(_DIGITS.sub("", line))
            for line, cells in zip(lines, rows, strict=True)
            if set(cells).isdisjoint(needed) and any(map(str.isalpha, line))
        ]
        return cls(
            list(map(len, lines)), list(map(checksum, lines)), list(map(_mark, rows)), titles
        )

    def has_line(self, line: str) -> bool:
        return len(line) in self.lengths and checksum(line) in self.lines

    def has_cells(self, cells: list[str]) -> bool:
        return _mark(cells) in self.cells

    def has_title(self, line: str) -> bool:
        return checksum(_DIGITS.sub("", line)) in self.titles


def _mark(cells: list[str]) -> str:
    return checksum("\n".join(sorted(filter(None, cells))))


@dataclass(frozen=True)
class Times:
    """How a row's time is written."""

    spellings: dict[str, str]
    """As in the reader's `Axis`; empty if the rows have no times."""
    date_order: str | None = None
    zone: str | None = None
    """The zone of times that have no offset, if it is known."""
    has_offsets: bool = False
    has_spans: bool = False
    """Whether what looks like an offset is the end of a span, as in 09:00-09:30."""

    @classmethod
    def of(cls, reading: Reading, options: dict[str, Any]) -> Times:
        table, axis = reading.table, reading.axis
        if axis.index is None:
            return cls({})
        name = axis.names[0]
        if len(table.date_orders) > 1:
            raise unclear_order(table.cell(name, 0), *table.date_orders[:2])
        order = next(iter(table.date_orders), options["date_order"])
        has_offsets, has_spans = name in table.zones, False
        if axis.spellings[name] == "date" and table.columns[name].dtype.kind != "M":
            _, shapes = read_local(replace(table, notes=[]), name, order, sort=False)
            has_offsets = not are_local(shapes)
            has_spans = not has_offsets and any(map(has_offset, shapes))
        return cls(axis.spellings, order, axis.zone, has_offsets, has_spans)


@dataclass(frozen=True)
class Layout:
    heading: Heading
    arrangement: Arrangement
    is_named: bool
    columns: list[str]
    percents: list[str]
    """The columns whose numbers have a percent sign."""
    times: Times
    options: dict[str, Any]
    """The reader's, as they were given, but for the columns to exclude."""
    units: dict[str, str] = field(default_factory=dict)
    """As in the reader's `RawTable`."""
    ranges: dict[str, list[float]] = field(default_factory=dict)
    """Each column's lowest and highest reading in the history."""
    texts: list[str] = field(default_factory=list)
    """The conditions whose categories are text."""

    @classmethod
    def of(cls, reading: Reading, options: dict[str, Any]) -> Layout:
        frame, table = reading.frame, reading.table
        columns = list(frame.columns)
        times = Times.of(reading, options)
        if table.delimiter is not None:
            arrangement = Arrangement(list(table.columns), table.delimiter, table.decimal)
        else:
            # The history is not delimited text. Lines with no header hold the times and the data.
            delimiter = DELIMITER_NAMES.get(options["delimiter"], options["delimiter"] or ",")
            arrangement = Arrangement([*times.spellings, *columns], delimiter, options["decimal"])
        texts = _text_conditions(reading)
        written = (
            own for own in columns if table.columns[own].dtype.kind == "O" and own not in texts
        )
        percents = [
            name for name in written if any("%" in str(cell) for cell in table.columns[name])
        ]
        needed = [*times.spellings, *columns]
        heading = Heading.of(filled(table.heading.split("\n")), arrangement.delimiter, needed)
        is_named = not table.unnamed.issuperset(columns)
        options = options | {"exclude": None}
        units = {name: table.units[name] for name in columns if name in table.units}
        finite = {name: own[np.isfinite(own)] for name, own in frame.drop(columns=texts).items()}
        ranges = {str(name): [own.min(), own.max()] for name, own in finite.items() if len(own)}
        arrangement = arrangement.keeping(needed)
        return cls(
            heading, arrangement, is_named, columns, percents, times, options, units, ranges, texts
        )

    def codes(self, column: str) -> list[float]:
        """The numbers that mean missing in a column."""
        if (declared := self.options["missing_values"]) is not None:
            return Declared.check(declared).numbers(self.arrangement.decimal)
        return far_codes(*self.ranges[column]) if column in self.ranges else []

    @property
    def needed(self) -> list[str]:
        return [*self.times.spellings, *self.columns]
