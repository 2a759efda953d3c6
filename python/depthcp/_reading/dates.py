"""Turn a text column of dates into instants, settling day against month and the time zone."""

import re
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from depthcp._messages import Message
from depthcp._reading import zones
from depthcp._reading.months import is_month, month_numbers
from depthcp._reading.numeric import MISSING
from depthcp._reading.order import mostly_one_way
from depthcp._reading.raw import Cells, RawTable, as_text, either, option
from depthcp._reading.spellings import Shape, is_doubtful, match_loosely, shapes, word_of
from depthcp._types import Integers

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
DAY = 86_400_000_000
"""In microseconds, the unit of every instant here."""
HOUR = DAY // 24
YEAR = 8766 * HOUR

_DOTTED_CLOCK = re.compile(r"([01]?\d|2[0-4])\.([0-5]\d)\.([0-5]\d)([.,]\d+)?")
_YEAR = re.compile(r"(?<![\d.])(19|20)\d\d(?!\d)")
# A day, a word and a year, or a year beside a word that is not ASCII, in either order.
_FOREIGN = r"[^\x00-\x7f]"
_UNKNOWN_MONTH = re.compile(
    rf"^\D*\d\d?\W{{1,2}}([^\d\s]{{3,}}\W{{1,2}}{_YEAR.pattern}|\D*{_FOREIGN}\D*\d\d\b)"
    rf"|{_FOREIGN}.{{0,12}}{_YEAR.pattern}|{_YEAR.pattern}.{{0,3}}{_FOREIGN}"
)
# "Set 12" and "Out 01" are labels unless the column names this many different months.
_LEAST_MONTHS = 3
# So many impossible dates in a sample are put down to typing, and reported as such.
_MISTYPED_DATES = 1
# No zone has more offsets than this in a year: winter and summer time, and one change of rule.
_MOST_OFFSETS = 3


def sample_of(cells: Cells) -> list[str]:
    sample = map(as_text, cells[:: max(1, len(cells) // 40)])
    return [cell for cell in sample if cell not in MISSING]


def may_be_clock(cells: Cells) -> bool:
    """Tell whether a column's cells all look like 18.30.00, judging by a sample."""
    return cells.dtype.kind in "OS" and all(map(_DOTTED_CLOCK.fullmatch, sample_of(cells)))


def _as_dates(texts: list[str]) -> list[Integers]:
    """Read cells like 14.10.24 as days, in each order of day, month and year that fits them."""
    first, middle, last = np.array([re.findall(r"\d+", text)[:3] for text in texts], dtype=int).T
    orders = ((last, middle, first), (last, first, middle), (first, middle, last))
    readings = (calendar_days(full_year(year), month, day) for year, month, day in orders)
    return [days for days, exists in readings if (~exists).sum() <= _MISTYPED_DATES]


def date_kind(cells: Cells) -> str | None:
    """Tell whether most of a column is a "date" or a "clock", judging by a sample."""
    if cells.dtype.kind not in "OS":
        return "date" if cells.dtype.kind == "M" else None
    sample = sample_of(cells)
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
    cause = f"{table.cell(name, row)}, where a date or time{detail} is needed."
    advice = Message(" Fix the cell, or pass ", option("exclude", name), " to take the rows in")
    return ValueError(Message(cause, advice, " the file's order.", table.encoding_advice()))


def require_dates(table: RawTable, name: str, are_dates: Cells) -> None:
    if not are_dates.all():
        raise not_a_date(table, name, int(np.argmin(are_dates)))


def check_unread(table: RawTable, name: str) -> None:
    """Refuse a column of text that seems to be dates, if the rows may not be oldest first."""
    cells = table.columns[name]
    sample = [cell[:80] for cell in sample_of(cells)] if cells.dtype.kind == "O" else []
    years = [match[0] for match in map(_YEAR.search, sample) if match]
    is_falling = 2 * len(years) > len(sample) and years[0] > years[-1]
    is_garbled = 2 * sum(map(bool, map(_UNKNOWN_MONTH.search, sample))) > len(sample)
    if (is_garbled and len(set(sample)) > 2) or (is_falling and years[::-1] == sorted(years)):
        raise not_a_date(table, name, 0)


def read_clock(table: RawTable, name: str) -> Integers:
    """Return a column of times of day as microseconds since midnight."""
    return _clock(table, name, _shapes(table, name, dated=False))


def read_dates(
    table: RawTable, name: str, date_order: str | None, sort: bool, zone: str | None = None
) -> pd.DatetimeIndex:
    """Return a column as dates. Every cell must be one. With `sort`, they may be in any order."""
    cells = table.columns[name]
    if cells.dtype.kind == "M":
        require_dates(table, name, ~np.isnat(cells))
        index = pd.DatetimeIndex(cells)
        own = table.zones.get(name)
        return index if own is None else index.tz_localize("UTC").tz_convert(own)

    local, found = read_local(table, name, date_order, sort)
    zone = zone if any(map(is_abbreviated, found)) else None
    if zone is None and are_local(found):
        return as_index(local)
    minutes = read_offsets(table, name, found, zone)
    index = as_index(local - minutes * 60_000_000).tz_localize("UTC")
    if zone is not None:
        if (wrong := index.tz_convert(zone).tz_localize(None) != as_index(local)).any():
            raise zones.disagreement(table.cell(name, int(np.argmax(wrong))), zone)
        return index
    if (minutes == minutes[0]).all():
        return index.tz_convert(timezone(timedelta(minutes=int(minutes[0]))))
    table.notes.append(f"Column {name!r} has several UTC offsets, so its times are given in UTC.")
    return index


def is_abbreviated(shape: Shape) -> bool:
    """Tell whether only a name such as PST gives the zone. "Uhr" is none."""
    word = shape.word("zone").upper()
    return (word.endswith("T") or word in zones.HOURS) and not has_offset(shape)


def read_local(
    table: RawTable, name: str, date_order: str | None, sort: bool
) -> tuple[Integers, list[Shape]]:
    """Return a text column's times as they are written, whatever their zone, and their shapes."""
    found = _shapes(table, name, dated=True)
    days = _settle_days(table, name, found, date_order, sort)
    return days * DAY + _clock(table, name, found), found


def has_offset(shape: Shape) -> bool:
    return bool(shape.word("sign")) or shape.word("zone").upper() in zones.UTC


def _shapes(table: RawTable, name: str, *, dated: bool) -> list[Shape]:
    found = list(shapes(table.columns[name], dated=dated))
    for shape in found:
        unknown = shape.word("name") and not is_month(shape.word("name"))
        if shape.match is None or unknown or bool(shape.word("year")) != dated:
            raise not_a_date(table, name, int(shape.rows[0]))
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
    else:
        # The pattern calls the last number "year", which in the order "ymd" is the day.
        numbers = dict(zip(order, map(shape.number, ("first", "middle", "year")), strict=True))
        year, month, day = (numbers[letter] for letter in "ymd")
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
        steps = {key: np.diff(days) for key, days in readings.items()}
        disorder = {key: min((own > 0).sum(), (own < 0).sum()) for key, own in steps.items()}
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


def are_local(found: list[Shape]) -> bool:
    words = {shape.word("zone").upper() for shape in found}
    # If every row has the same abbreviation, the times are left as local. One such as CST or IST
    # can mean several zones, and a constant offset does not change the order of the rows.
    if len(words) == 1 and not any(map(has_offset, found)):
        return True
    if words != {""} or not all(shape.word("sign") == "-" for shape in found):
        return False
    # The "-09:30" of "09:00-09:30" ends a span. An offset would not keep changing.
    ends = [shape.number("zone_hour") * 60 + shape.number("zone_minute") for shape in found]
    return int(np.count_nonzero(np.bincount(np.concatenate(ends)))) > _MOST_OFFSETS


def read_offsets(
    table: RawTable, name: str, found: list[Shape], zone: str | None = None
) -> Integers:
    """Return each row's minutes east of UTC. Abbreviations must be those of any `zone`."""
    parts = []
    for shape in found:
        word = shape.word("zone").upper()
        row = shape.rows[0]
        minutes = (shape.number("zone_hour") * 60 + shape.number("zone_minute")).astype(np.int64)
        if zone is not None and is_abbreviated(shape):
            minutes += round(60 * zones.hours_in(zone, word, table.cell(name, row)))
        elif not shape.word("sign"):
            if word not in zones.HOURS:
                raise not_a_date(table, name, row, " with an offset like +01:00")
            minutes += 60 * zones.HOURS[word]
        parts.append(-minutes if shape.word("sign") == "-" else minutes)
    require_dates(table, name, np.abs(east := _gather(found, parts)) < 24 * 60)
    return east
