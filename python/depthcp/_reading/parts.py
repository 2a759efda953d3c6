"""Times that are spread over several columns: year, month, day, hour and so on."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from depthcp._reading import dates
from depthcp._reading.columns import Columns
from depthcp._reading.months import month_numbers
from depthcp._reading.names import ALSO_MEASURES, part_of, words_of
from depthcp._reading.order import mostly_one_way
from depthcp._reading.raw import Cells
from depthcp._types import Floats, Integers

_RANGES = {
    "month": (1, 12),
    "day": (1, 31),
    "day of year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
    "clock": (0, 240_000),
}
_YEARS = (1000, 2200)
_SECOND = 1_000_000
# The orders in which columns with no names may hold a time.
_SEQUENCES = {
    "ymd": ("year", "month", "day", "hour", "minute", "second"),
    "dmy": ("day", "month", "year", "hour", "minute", "second"),
    "mdy": ("month", "day", "year", "hour", "minute", "second"),
    "packed": ("year", "month", "day", "clock"),
    "ordinal": ("year", "day of year", "hour", "minute", "second"),
}
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}
# What turns each spelling of a time of day into hhmmss.
_PACKED = {"hh.mm": 10_000, "hhmm": 100, "hhmmss": 1}


class Joined(NamedTuple):
    """Some columns, and the microseconds that they add up to."""

    spellings: dict[str, str]
    microseconds: Integers


class Parts:
    """The columns whose names and values fit parts of a time."""

    def __init__(self, columns: Columns, names: list[str], date_order: str | None) -> None:
        self._columns = columns
        self._table = columns.table
        self._groups = columns.groups
        self.named: dict[str, list[str]] = {}
        previous = None
        for name in names:
            part = part_of(name)
            # "mm" and "m" are minutes after the hour, and otherwise months.
            if part == "month" and previous == "hour" and words_of(name)[0] in ("mm", "m"):
                part = "minute"
            if part is not None:
                self.named.setdefault(part, []).append(name)
            previous = part
        unnamed = [name for name in names if name in self._table.unnamed]
        self.named = self.named or self._by_position(unnamed, date_order)

    def _by_position(self, names: list[str], date_order: str | None) -> dict[str, list[str]]:
        """Name the first columns of numbers as parts of a time, if their values run like one."""
        numeric = filter(None, map(self._columns.clean_numbers, names[:8]))
        columns = {own.name: own.values for own in numeric}
        found = {
            order: parts
            for order, sequence in _SEQUENCES.items()
            if (parts := self._running(dict(zip(sequence, columns.values(), strict=False))))
        }
        if {"dmy", "mdy"} <= set(found) and date_order not in found:
            raise dates.unclear_order(self._table.cell(next(iter(columns)), 0), "dmy", "mdy")
        longest = max(found.values(), key=len, default=[])
        parts = found[date_order] if date_order in found and date_order != "ymd" else longest
        return {part: [name] for part, name in zip(parts, columns, strict=False)}

    def _running(self, columns: dict[str, Floats]) -> list[str]:
        """List the parts, from the year down, that it takes to tell the rows apart in order."""
        years = columns.get("year")
        if years is None or not 1800 <= years[0] <= _YEARS[1]:
            return []
        steps = self._groups.steps(years)
        parts: list[str] = []
        for part in (part for part in ("year", *_RANGES) if part in columns):
            steps = np.where(steps == 0, self._groups.steps(columns[part]), steps)
            if not fits_part(part, columns[part]) or (steps.any() and not mostly_one_way(steps)):
                break
            parts.append(part)
            if steps.all():
                break
        is_whole = len(parts) > 1 and set(parts) == set(list(columns)[: len(parts)])
        return list(columns)[: len(parts)] if is_whole else []

    def _find(self, part: str, named: str | None = None) -> tuple[str, Floats] | None:
        """Return the first column that has the name and the values of a part."""
        for name in self.named.get(named or part, ()):
            values = column.values if (column := self._columns.clean_numbers(name)) else None
            if values is None and part == "month":
                values = read_months(self._table.columns[name])
            if values is not None and fits_part(part, values[~np.isnan(values)]):
                return name, values
        return None

    def date(self) -> Joined | None:
        """Join a year with a month and perhaps a day, or with a day of the year."""
        if not (year := self._find("year")):
            return None
        month = self._find("month")
        day = self._find("day")
        if day and month and not self._belongs(day[0], month[0], 1):
            day = None
        ordinal = self._find("day of year")
        if not (ordinal or month or day):
            # A column called "day" counts through the year if it passes 31.
            ordinal = self._find("day of year", named="day")
        if ordinal and not (month and day):
            found = {"year": year, "day of year": ordinal}
        elif month:
            found = {"year": year, "month": month} | ({"day": day} if day else {})
        else:
            return None
        if len(found) == 2 and not self._is_pair(year[1], *list(found.values())[1]):
            return None
        spellings = {name: part for part, (name, _) in found.items()}
        for name, values in found.values():
            dates.require_dates(self._table, name, ~np.isnan(values))
        days, exists = join_date({part: values for part, (_, values) in found.items()})
        dates.require_dates(self._table, list(spellings)[-1], exists)
        return Joined(spellings, days)

    def _is_pair(self, years: Floats, name: str, values: Floats) -> bool:
        """Tell whether one column beside the year divides it, and is not a yearly measurement."""
        if name.casefold() == "month" and np.nanmin(years) >= _YEARS[0]:
            return True
        if 2 * len(np.unique(years)) > len(years):
            return False
        within_years = self._groups.steps(values)[self._groups.steps(years) == 0]
        is_plain = len(name) > 2 and bool(np.nanmin(years) >= _YEARS[0])
        return is_plain or mostly_one_way(within_years)

    def time_of_day(self, midnights: Integers) -> Joined | None:
        """Join an hour with any minute and second, or read one column such as 1830 or 18.30."""
        found: dict[str, str] = {}
        seconds = np.zeros(len(midnights))
        for part, length in _SECONDS_IN.items():
            column = self._find(part)
            if column is None or (found and not self._belongs(column[0], list(found)[-1], 3)):
                break
            dates.require_dates(self._table, column[0], ~np.isnan(column[1]))
            found[column[0]] = part
            seconds += column[1] * length
        if found:
            clock = np.rint(seconds * _SECOND).astype(np.int64)
            is_plain = len(found) > 1 or next(iter(found)).casefold() not in ALSO_MEASURES
            if is_plain or self._orders_the_days(midnights, clock):
                return Joined(found, clock)
        for name in (*self.named.get("clock", ()), *self.named.get("hour", ())):
            if readings := dict(self._clock_readings(name)):
                best = max(readings, key=lambda way: self._regularity(midnights + readings[way]))
                if self._orders_the_days(midnights, readings[best]):
                    return Joined({name: best}, readings[best])
        return None

    def _belongs(self, name: str, other: str, short: int) -> bool:
        """A name of up to `short` letters, such as "min", is a part only beside the other part."""
        columns = list(self._table.columns)
        return len(name) > short or abs(columns.index(name) - columns.index(other)) == 1

    def _clock_readings(self, name: str) -> Iterator[tuple[str, Integers]]:
        """Yield each way in which a column can be read as times of day."""
        if (column := self._columns.clean_numbers(name)) is None:
            with suppress(ValueError):
                yield "clock", dates.read_clock(self._table, name)
        elif np.isfinite(values := column.values).all():
            for spelling in ("hour", *_PACKED):
                if (clock := clock_part(spelling, values)) is not None:
                    yield spelling, clock

    def _regularity(self, times: Integers) -> int:
        """Count the steps that have the most common length."""
        return int(np.unique(self._groups.steps(times), return_counts=True)[1].max(initial=0))

    def _orders_the_days(self, midnights: Integers, clock: Integers) -> bool:
        """Tell a clock from a measurement, which wanders within a day and repeats its values."""
        within_days = self._groups.steps(clock)[self._groups.steps(midnights) == 0]
        if mostly_one_way(within_days) or (clock == clock[0]).all():
            return True
        # Whole hours in shuffled rows still give each row of a day its own time.
        is_shared = 2 * len(np.unique(midnights)) <= len(midnights)
        return (
            is_shared and not (clock % dates.HOUR).any() and pd.Index(midnights + clock).is_unique
        )


def join_date(values: dict[str, Floats]) -> tuple[Integers, Cells]:
    """Return the microseconds that the parts of a date add up to, and which dates exist."""
    years = values["year"].astype(np.int64)
    years = np.where(years < 100, dates.full_year(years), years)
    ones = np.ones_like(years)
    months = values.get("month", ones).astype(np.int64)
    days, exists = dates.calendar_days(years, months, values.get("day", ones).astype(np.int64))
    microseconds = days * dates.DAY
    if "day of year" in values:
        elapsed = values["day of year"] - 1
        exists &= days + elapsed < dates.calendar_days(years + 1, ones, ones)[0]
        microseconds += np.rint(elapsed * (dates.DAY / _SECOND)).astype(np.int64) * _SECOND
    return microseconds, exists


def clock_part(spelling: str, values: Floats) -> Integers | None:
    """Return the microseconds that numbers add to a date, or None if they cannot be spelled so."""
    if spelling in _SECONDS_IN:
        seconds = values * _SECONDS_IN[spelling]
        fits = values.max() <= (24 if spelling == "hour" else 61)
    else:
        packed = np.round(values * _PACKED[spelling], 3)
        hours, rest = np.divmod(packed, 10_000)
        minutes, seconds = np.divmod(rest, 100)
        fits = packed.max() <= 240_000 and minutes.max() < 60 and seconds.max() < 60
        seconds = hours * 3600 + minutes * 60 + seconds
    return np.rint(seconds * _SECOND).astype(np.int64) if fits and values.min() >= 0 else None


def fits_part(part: str, values: Floats) -> bool:
    if not len(values):
        return False
    # Only a part that can be the last may have a fraction.
    if part in ("second", "day of year"):
        values = np.floor(values)
    if not (values == np.rint(values)).all():
        return False
    ranges = [_YEARS, (0, 99)] if part == "year" else [_RANGES[part]]
    return any(low <= values.min() and values.max() <= high for low, high in ranges)


def read_months(cells: Cells) -> Floats | None:
    codes, distinct = pd.factorize(cells)
    words = [str(word).strip() for word in distinct]
    numbers = month_numbers(filter(None, words))
    if not numbers:
        return None
    return np.array([*(numbers.get(word, np.nan) for word in words), np.nan], dtype=float)[codes]
