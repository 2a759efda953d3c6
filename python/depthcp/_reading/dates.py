"""Turn a text column of dates into instants, settling day against month and the time zone."""

import re
from datetime import timedelta, timezone
from typing import Literal

import numpy as np
import pandas as pd

from depthcp._reading.months import is_month, month_numbers
from depthcp._reading.numeric import MISSING
from depthcp._reading.order import mostly_one_way
from depthcp._reading.raw import Cells, Integers, RawTable, as_text, either, option, refusal
from depthcp._reading.spellings import (
    Shape,
    is_doubtful,
    match_clock,
    match_loosely,
    shapes,
    word_of,
)

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DAY = 86_400_000_000
"""In microseconds, the unit of every instant here."""
HOUR = DAY // 24
YEAR = 8766 * HOUR

_UTC = ("Z", "UTC", "GMT")
_ZONE_HOURS = {
    **dict.fromkeys(_UTC, 0),
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"MEZ": 1, "MESZ": 2},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-4])\.([0-5]\d)\.([0-5]\d)([.,]\d+)?")
# "Set 12" and "Out 01" are labels unless the column names this many different months.
_LEAST_MONTHS = 3
# So many impossible dates in a sample are put down to typing, and reported as such.
_MISTYPED_DATES = 1
# No zone has more offsets than this in a year: winter and summer time, and one change of rule.
_MOST_OFFSETS = 3


def _sample(cells: Cells) -> list[str]:
    sample = map(as_text, cells[:: max(1, len(cells) // 40)])
    return [cell for cell in sample if cell not in MISSING]


def may_be_clock(cells: Cells) -> bool:
    """Tell whether a column's cells all look like 18.30.00, judging by a sample."""
    return cells.dtype.kind in "OS" and all(map(_DOTTED_CLOCK.fullmatch, _sample(cells)))


def _as_dates(texts: list[str]) -> list[Integers]:
    """Read cells like 14.10.24 as days, in each order of day, month and year that fits them."""
    first, middle, last = np.array([re.findall(r"\d+", text)[:3] for text in texts], dtype=int).T
    orders = ((last, middle, first), (last, first, middle), (first, middle, last))
    readings = (calendar_days(full_year(year), month, day) for year, month, day in orders)
    return [days for days, exists in readings if (~exists).sum() <= _MISTYPED_DATES]


def date_kind(cells: Cells) -> Literal["date", "clock"] | None:
    """Tell whether most of a column is dates, or times of day, judging by a sample."""
    if cells.dtype.kind not in "OS":
        return "date" if cells.dtype.kind == "M" else None
    sample = _sample(cells)
    if sample and may_be_clock(cells) and not _as_dates(sample):
        return "clock"
    found = list(filter(None, map(match_loosely, sample)))
    if any(map(is_doubtful, found)):
        # The first rows are added, since every twelfth row of a monthly series names one month.
        first = filter(None, map(match_loosely, map(as_text, cells[:12])))
        names = {word_of(match, "name") for match in (*found, *first)} - {""}
        spaced = [cell for cell in sample if (m := match_loosely(cell)) and word_of(m, "short")]
        are_ordered = spaced and any(mostly_one_way(np.diff(days)) for days in _as_dates(spaced))
        if not are_ordered and sum(map(is_month, names)) < _LEAST_MONTHS:
            found = [match for match in found if not is_doubtful(match)]
    if not found or 2 * len(found) < len(sample):
        return None
    return "date" if any("year" in match.re.groupindex for match in found) else "clock"


def full_year(year: Cells) -> Cells:
    """Put two-digit years from 69 in the 1900s and the rest in the 2000s, as strptime does."""
    return np.asarray(year + np.where(year < 69, 2000, 1900))


def calendar_days(year: Cells, month: Cells, day: Cells) -> tuple[Integers, Cells]:
    """Return the days since 1970, and which of the dates exist."""
    # Converting each month once is much quicker than converting each row.
    months = np.clip((year - 1970) * 12 + month - 1, -1969 * 12, 8030 * 12)
    span = np.arange(months.min(), months.max() + 2)
    firsts = span.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    months = months - span[0]
    days = firsts[months] + (day - 1)
    exists = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (days < firsts[months + 1])
    return days, exists


def as_index(microseconds: Cells) -> pd.DatetimeIndex:
    """Label microseconds since 1970 as dates."""
    return pd.DatetimeIndex(microseconds.astype(np.int64, copy=False).view("datetime64[us]"))


def not_a_date(table: RawTable, name: str, row: int, detail: str = "") -> ValueError:
    """Describe a cell that keeps a column from being the dates."""
    return refusal(
        f"{table.cell(name, row)}, where a date or time{detail} is needed. Fix the cell, or pass ",
        option("exclude", name),
        " to take the rows in the file's order",
    )


def read_clock(table: RawTable, name: str) -> Integers:
    """Return a column of times of day as microseconds since midnight."""
    return _clock(table, name, _shapes(table, name, dated=False))


def read_dates(table: RawTable, name: str, date_order: str | None, sort: bool) -> pd.DatetimeIndex:
    """Return a column as dates. Every cell must be one. With `sort`, they may be in any order."""
    cells = table.columns[name]
    if cells.dtype.kind == "M":
        if (missing := np.isnat(cells)).any():
            raise not_a_date(table, name, int(np.argmax(missing)))
        index = pd.DatetimeIndex(cells)
        zone = table.zones.get(name)
        return index if zone is None else index.tz_localize("UTC").tz_convert(zone)

    local, found = read_local(table, name, date_order, sort)
    if are_local(found):
        return as_index(local)
    minutes = read_offsets(table, name, found)
    index = as_index(local - minutes * 60_000_000).tz_localize("UTC")
    if (minutes == minutes[0]).all():
        return index.tz_convert(timezone(timedelta(minutes=int(minutes[0]))))
    table.notes.append(f"Column {name!r} has several UTC offsets, so its times are given in UTC.")
    return index


def read_local(
    table: RawTable, name: str, date_order: str | None, sort: bool
) -> tuple[Integers, list[Shape]]:
    """Return a text column's times as they are written, whatever their zone, and their shapes."""
    found = _shapes(table, name, dated=True)
    days = _settle_days(table, name, found, date_order, sort)
    return days * DAY + _clock(table, name, found), found


def has_offset(shape: Shape) -> bool:
    return bool(shape.word("sign")) or shape.word("zone").upper() in _UTC


def _shapes(table: RawTable, name: str, *, dated: bool) -> list[Shape]:
    found = []
    for shape in shapes(table.columns[name], match_loosely if dated else match_clock):
        unknown = shape.word("name") and not is_month(shape.word("name"))
        if shape.match is None or unknown or bool(shape.word("year")) != dated:
            raise not_a_date(table, name, int(shape.rows[0]))
        found.append(shape)
    return found


def _gather(found: list[Shape], parts: list[Cells]) -> Cells:
    if len(parts) == 1:
        return parts[0]
    whole = np.empty(sum(map(len, parts)), dtype=parts[0].dtype)
    for shape, part in zip(found, parts, strict=True):
        whole[shape.rows] = part
    return whole


def _days(shape: Shape, order: str, months: dict[str, int]) -> tuple[Integers, Cells]:
    year = shape.number("year")
    if not shape.word("first"):
        month = shape.number("month")
        if shape.word("name"):
            month += months[shape.word("name")]
        elif shape.word("quarter"):
            month = 3 * shape.number("quarter") - 2
        day = shape.number("day") if shape.word("day") else np.ones_like(year)
    elif order == "dmy":
        day, month = shape.number("first"), shape.number("middle")
    elif order == "mdy":
        month, day = shape.number("first"), shape.number("middle")
    else:
        # The pattern calls the last number "year", but in this order it is the day.
        year, month, day = shape.number("first"), shape.number("middle"), shape.number("year")
    if len(shape.word("year")) == 2:
        year = full_year(year)
    return calendar_days(year, month, day)


def _settle_days(
    table: RawTable, name: str, found: list[Shape], order: str | None, sort: bool
) -> Integers:
    """Choose the order of day, month and year under which the dates exist and are in sequence."""
    unclear = [shape for shape in found if shape.word("first")]
    orders = [order or "dmy"]
    if unclear and order is None:
        short_years = all(len(s.word("year")) == len(s.word("first")) == 2 for s in unclear)
        orders = ["dmy", "mdy", "ymd"] if short_years else ["dmy", "mdy"]

    months = month_numbers({shape.word("name") for shape in found} - {""}) or {}
    readings: dict[str, Integers] = {}
    failures: list[tuple[int, int, str]] = []
    for candidate in orders:
        parts = [_days(shape, candidate, months) for shape in found]
        exists = _gather(found, [part[1] for part in parts])
        if exists.all():
            readings[candidate] = _gather(found, [part[0] for part in parts])
        else:
            failures.append((int((~exists).sum()), int(np.argmin(exists)), candidate))
    if not readings:
        _, row, closest = min(failures)
        raise not_a_date(table, name, row, f" ({DATE_ORDERS[closest]})" if unclear else "")

    if len(readings) > 1:
        disorder = {key: _disorder(days) for key, days in readings.items()}
        least = min(disorder.values())
        # A wrong choice among readings that are all out of order would be hidden by sorting.
        if least == 0 or not sort:
            readings = {key: days for key, days in readings.items() if disorder[key] == least}
    chosen, days = next(iter(readings.items()))
    # Dates with dots, such as 01.02.2024, are taken as day first without asking.
    is_dotted = chosen == "dmy" and all(shape.word("mark") == "." for shape in unclear)
    if unclear:
        table.date_orders = [chosen] if is_dotted else list(readings)
    for rival, other in () if is_dotted else readings.items():
        if (differs := other != days).any():
            raise unclear_order(table.cell(name, int(np.argmax(differs))), chosen, rival)
    if len(orders) > 1:
        table.notes.append(f"Dates in column {name!r} were read {DATE_ORDERS[chosen]}.")
    return days


def unclear_order(cell: str, one: str, other: str) -> ValueError:
    doubt = f"{cell}, which may be {DATE_ORDERS[one]} or {DATE_ORDERS[other]}"
    return either(doubt, option("date_order", one), option("date_order", other))


def _disorder(days: Integers) -> int:
    steps = np.diff(days)
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _clock(table: RawTable, name: str, found: list[Shape]) -> Integers:
    parts = []
    for shape in found:
        hour, minute, second = map(shape.number, ("hour", "minute", "second"))
        wrong = (minute > 59) | (second > 60)
        if half := shape.word("half").lower():
            wrong |= hour > 12
            hour = hour % 12 + (12 if half == "p" else 0)
        seconds = (hour * 3600 + minute * 60 + second).astype(np.int64)
        if shape.word("year"):
            wrong |= seconds > 86_400
        if wrong.any():
            raise not_a_date(table, name, int(shape.rows[np.argmax(wrong)]))
        part = seconds * 1_000_000
        if places := len(shape.word("fraction")):
            part += shape.number("fraction").astype(np.int64) * 1_000_000 // 10**places
        parts.append(part)
    return _gather(found, parts)


def _are_spans(found: list[Shape]) -> bool:
    """Tell whether the "-09:30" of "09:00-09:30" ends a span. An offset would not keep changing."""
    if not all(shape.word("sign") == "-" for shape in found):
        return False
    ends = [shape.number("zone_hour") * 60 + shape.number("zone_minute") for shape in found]
    return int(np.count_nonzero(np.bincount(np.concatenate(ends)))) > _MOST_OFFSETS


def are_local(found: list[Shape]) -> bool:
    zones = {shape.word("zone").upper() for shape in found}
    # If every row has the same abbreviation, the times are left as local. One such as CST or IST
    # can mean several zones, and a constant offset does not change the order of the rows.
    if len(zones) == 1 and not any(map(has_offset, found)):
        return True
    return zones == {""} and _are_spans(found)


def read_offsets(table: RawTable, name: str, found: list[Shape]) -> Integers:
    """Return each row's minutes east of UTC."""
    parts = []
    for shape in found:
        zone = shape.word("zone").upper()
        minutes = (shape.number("zone_hour") * 60 + shape.number("zone_minute")).astype(np.int64)
        if not shape.word("sign"):
            if zone not in _ZONE_HOURS:
                raise not_a_date(table, name, int(shape.rows[0]), " with an offset like +01:00")
            minutes += 60 * _ZONE_HOURS[zone]
        elif (wrong := minutes >= 24 * 60).any():
            raise not_a_date(table, name, int(shape.rows[np.argmax(wrong)]))
        parts.append(-minutes if shape.word("sign") == "-" else minutes)
    return _gather(found, parts)
