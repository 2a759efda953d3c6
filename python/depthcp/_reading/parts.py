"""Times that are spread over several columns: year, month, day, hour and so on."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depthcp._reading.counters import words_of
from depthcp._reading.dates import (
    DAY,
    HOUR,
    calendar_days,
    full_year,
    not_a_date,
    read_clock,
    unclear_order,
)
from depthcp._reading.months import month_numbers, without_accents
from depthcp._reading.order import Groups, mostly_one_way
from depthcp._reading.raw import Cells, Floats, Integers, RawTable

# Each part's names, with no accents or blanks, in English, German, French, Spanish, Italian,
# Portuguese, Dutch, the Scandinavian languages and Polish.
_NAMES = {
    "year": "year yr yyyy yy y jahr jjjj annee an aaaa ano anio anno jaar ar rok",
    "month": "month mo mon mth mnth mm m monat mois mes mese maand maned manad miesiac",
    "day": "day dy dd da d date dayofmonth tag tt jour jj dia giorno dag dzien",
    "day of year": "doy dayofyear yday yearday jday julianday julian ddd daynumber tagdesjahres",
    "hour": "hour hours hr hh h he hourending hourofday stunde std heure hora ora uur timme "
    "godzina",
    "minute": "minute minutes min mn mi minuto minuut minut minutt minuta",
    "second": "second seconds sec ss s sekunde seconde segundo secondo sekund sekunda",
    "clock": "time hhmm hhmmss hrmn hourminute timeofday localtime uhrzeit zeit orario horaire "
    "tijd tid klokke czas",
}
_PARTS = {name: part for part, names in _NAMES.items() for name in names.split()}
# Words that say which clock a part is on, as in "Hour (UTC)".
_ZONES = ("utc", "gmt", "lst", "local", "cet", "mez")
# What is added to a name that the file repeats, as it does in "YY MM DD hh MM".
_COPY = re.compile(r" \(\d+\)$")
# Names of the hour that also stand for a duration, a height, a heart rate and helium.
_ALSO_MEASURES = ("hours", "h", "hr", "he", "std")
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


def part_named(name: str) -> str | None:
    """Say which part of a time a column's name promises."""
    words = words_of(without_accents(_COPY.sub("", name)))
    return _PARTS.get("".join(word for word in words if word not in _ZONES))


@dataclass
class Joined:
    """Some columns, and the microseconds that they add up to."""

    spellings: dict[str, str]
    microseconds: Integers
    exists: Cells | None = None
    """Which rows are real dates."""


class Parts:
    """The columns whose names and values fit parts of a time."""

    def __init__(
        self,
        table: RawTable,
        names: Sequence[str],
        groups: Groups,
        numbers: Callable[[str], Floats | None],
        date_order: str | None,
    ) -> None:
        self._table = table
        self._groups = groups
        self._numbers = numbers
        self._named: dict[str, list[str]] = {}
        previous = None
        for name in names:
            part = part_named(name)
            # "mm" and "m" are minutes after the hour, and otherwise months.
            if part == "month" and previous == "hour" and words_of(name)[0] in ("mm", "m"):
                part = "minute"
            if part is not None:
                self._named.setdefault(part, []).append(name)
            previous = part
        unnamed = [name for name in names if name in table.unnamed]
        if unnamed and not self._named:
            self._named = self._by_position(unnamed, date_order)

    def _by_position(self, names: list[str], date_order: str | None) -> dict[str, list[str]]:
        """Name the first columns of numbers as parts of a time, if their values run like one."""
        columns = {name: v for name in names[:8] if (v := self._numbers(name)) is not None}
        found = {
            order: parts
            for order, sequence in _SEQUENCES.items()
            if (parts := self._running(dict(zip(sequence, columns.values(), strict=False))))
        }
        if {"dmy", "mdy"} <= set(found) and date_order not in found:
            raise unclear_order(self._table.cell(next(iter(columns)), 0), "dmy", "mdy")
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
        for name in self._named.get(named or part, ()):
            values = self._numbers(name)
            if values is None and part == "month":
                values = read_months(self._table.columns[name])
            if values is not None and fits_part(part, values[~np.isnan(values)]):
                return name, values
        return None

    def _complete(self, name: str, values: Floats) -> Floats:
        if (missing := np.isnan(values)).any():
            raise not_a_date(self._table, name, int(np.argmax(missing)))
        return values

    def date(self) -> Joined | None:
        """Join a year with a month and perhaps a day, or with a day of the year."""
        if not (year := self._find("year")):
            return None
        month = self._find("month")
        day = self._find("day")
        if day and month and len(day[0]) == 1 and not self._are_neighbours(day[0], month[0]):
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
        values = {part: self._complete(*column) for part, column in found.items()}
        return Joined({name: part for part, (name, _) in found.items()}, *join_date(values))

    def _is_pair(self, years: Floats, name: str, values: Floats) -> bool:
        """Tell whether one column beside the year divides it, and is not a yearly measurement."""
        if name.casefold() == "month" and np.nanmin(years) >= _YEARS[0]:
            return True
        if 2 * len(np.unique(years)) > len(years):
            return False
        within_years = self._groups.steps(values)[self._groups.steps(years) == 0]
        is_plain = len(name) > 2 and bool(np.nanmin(years) >= _YEARS[0])
        return is_plain or mostly_one_way(within_years)

    def spare(self) -> list[str]:
        """List the columns that can only be parts of a date, whether or not they are needed."""
        found = filter(None, map(self._find, ("year", "month", "day", "day of year")))
        return [name for name, _ in found if len(name) > 1]

    def may_tell_time(self) -> bool:
        return "hour" in self._named or "clock" in self._named

    def time_of_day(self, midnights: Integers) -> Joined | None:
        """Join an hour with any minute and second, or read one column such as 1830 or 18.30."""
        if hour := self._find("hour"):
            found = {hour[0]: "hour"}
            seconds = self._complete(*hour) * _SECONDS_IN["hour"]
            for part in ("minute", "second"):
                column = self._find(part)
                if column is None or not self._belongs(column[0], list(found)[-1]):
                    break
                found[column[0]] = part
                seconds = seconds + self._complete(*column) * _SECONDS_IN[part]
            clock = np.rint(seconds * _SECOND).astype(np.int64)
            is_plain = len(found) > 1 or hour[0].casefold() not in _ALSO_MEASURES
            if is_plain or self._orders_the_days(midnights, clock):
                return Joined(found, clock)
        for name in (*self._named.get("clock", ()), *self._named.get("hour", ())):
            if readings := dict(self._clock_readings(name)):
                best = max(readings, key=lambda way: self._regularity(midnights + readings[way]))
                if self._orders_the_days(midnights, readings[best]):
                    return Joined({name: best}, readings[best])
        return None

    def _belongs(self, name: str, after: str) -> bool:
        """A short name such as "min" or "s" is a part only beside the part before it."""
        return len(name) > 3 or self._are_neighbours(name, after)

    def _are_neighbours(self, name: str, other: str) -> bool:
        columns = list(self._table.columns)
        return abs(columns.index(name) - columns.index(other)) == 1

    def _clock_readings(self, name: str) -> Iterator[tuple[str, Integers]]:
        """Yield each way in which a column can be read as times of day."""
        values = self._numbers(name)
        if values is None:
            with suppress(ValueError):
                yield "clock", read_clock(self._table, name)
        elif np.isfinite(values).all():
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
        return is_shared and not (clock % HOUR).any() and pd.Index(midnights + clock).is_unique


def join_date(values: dict[str, Floats]) -> tuple[Integers, Cells]:
    """Return the microseconds that the parts of a date add up to, and which dates exist."""
    years = values["year"].astype(np.int64)
    years = np.where(years < 100, full_year(years), years)
    ones = np.ones_like(years)
    months = values.get("month", ones).astype(np.int64)
    days, exists = calendar_days(years, months, values.get("day", ones).astype(np.int64))
    microseconds = days * DAY
    if "day of year" in values:
        elapsed = values["day of year"] - 1
        exists &= days + elapsed < calendar_days(years + 1, ones, ones)[0]
        microseconds += np.rint(elapsed * (DAY / _SECOND)).astype(np.int64) * _SECOND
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
