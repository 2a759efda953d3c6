"""Tell numbers that label the rows (row numbers, ids, dates, elapsed time) from measurements.

A name alone rarely decides: "index" can be a price and "time" a duration. The values must agree.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from depthcp._reading.dates import DAY, YEAR, as_index, calendar_days, not_a_date
from depthcp._reading.order import Groups, mostly_one_way, ticks
from depthcp._reading.raw import Cells, RawTable

_DATE_WORDS = {"date", "dates", "datetime", "timestamp", "datum", "fecha", "yyyymmdd", "when"}
_TIME_NAME = re.compile(
    r"(elapsed |unix |epoch )?(time|times|zeit|temps|tiempo|ts|epoch|unix|unixtime|elapsed)"
    r"( stamp)?( (s|sec|seconds|ms|us|ns|min|h|hours|d|days|utc))?"
    r"|t (s|sec|ms|min|h)|.+ at|seconds|period|year|day|week|month"
)
_ROW_NAME = re.compile(
    r"(row|line|obs|observation|sample|record|seq|sequence|serial|case|step|index|idx)"
    r"( ?(no|nr|num|number|index|names?))?|no|nr|n|i|x|unnamed \d+|level 0|index level 0|"
)
_CALENDAR = {
    **{"year": (1000, 2200), "quarter": (1, 4), "month": (1, 12), "week": (0, 53)},
    **{"day": (1, 366), "weekday": (0, 7), "hour": (0, 24), "minute": (0, 59), "second": (0, 60)},
}
# The shortest cycle, that of quarters, starts again at one step in four.
_WRAP_SHARE = 0.3
# Words in the names of columns that describe a series and measure nothing.
_METADATA = {
    *("table", "result", "version", "revision", "series", "run", "batch", "code", "no", "nr"),
    *("number", "flag", "status", "quality", "station", "site", "sensor", "device", "channel"),
    *("lat", "latitude", "lon", "lng", "longitude", "elevation", "altitude"),
}
_SPREADSHEET_1970 = 25_569
# A spreadsheet's serial numbers for the years 1927 to 2119.
_SERIALS = (10_000, 80_000)
# Regular spacing counts as evidence only over at least this many steps, since fewer can be regular
# by chance.
_EVIDENCE = 4
# Ids of rows are distinct, but for a few duplicates. Ids of series are few, or long like 10432.
_DISTINCT_SHARE = 0.9
_FEW_IDS = 12
_LEAST_CODE = 1000
# Under a name that says nothing of time, Unix times may be so many rows out of order.
_JITTER = 10
# A logger's timer keeps to this share of its sampling interval. A counter's rate varies more.
_TIMER_ERROR = 0.01
# A month's time may be given as its start or as its end.
_NEAR_YEARS = 0.1
_UNIX_UNITS = ("s", "ms", "us", "ns")
# Unix time in seconds: from 1973 under a name that promises it, else from 1989, and until 2103.
_UNIX_NAMED = 1e8
_UNIX_FIRST = 6e8
_UNIX_LAST = 4.2e9


def words_of(name: str) -> list[str]:
    """Split a name such as "order_id" or "SensorID" into words in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_date_name(name: str) -> bool:
    """Tell whether a name promises dates. "Year to date" does not."""
    words = words_of(name)
    if not words or "to" in words:
        return False
    return words[0 if words[1:] in (["time"], ["utc"]) else -1] in _DATE_WORDS


def is_id_name(name: str) -> bool:
    """Tell whether a name is "id", "order_id", "SensorID" or the like."""
    words = words_of(name)
    return bool(words) and words[-1] in ("id", "uuid", "guid", "rowid", "permno", "cusip", "isin")


@dataclass
class NumericColumn:
    """A column of numbers, with what is needed to judge whether it is data."""

    table: RawTable
    name: str
    values: Cells
    groups: Groups

    @cached_property
    def _present(self) -> Cells:
        finite = np.isfinite(self.values)
        return self.values if finite.all() else self.values[finite]

    @cached_property
    def _range(self) -> tuple[float, float]:
        if not len(self._present):
            return np.nan, np.nan
        return float(self._present.min()), float(self._present.max())

    @cached_property
    def _steps(self) -> Cells:
        return self._finite_steps(self.groups)

    def _finite_steps(self, groups: Groups) -> Cells:
        with np.errstate(invalid="ignore", over="ignore"):
            steps = groups.steps(self.values)
        return steps if len(self._present) == len(self.values) else steps[np.isfinite(steps)]

    @cached_property
    def _whole(self) -> bool:
        if self.table.columns[self.name].dtype.kind in "iu":
            return True
        parts = (self._present[:100], self._present)
        return all((part == np.rint(part)).all() for part in parts)

    @cached_property
    def _label(self) -> str:
        return "" if self.name in self.table.unnamed else " ".join(words_of(self.name))

    @property
    def _first(self) -> bool:
        return self.name == next(iter(self.table.columns))

    def _within(self, low: float, high: float) -> bool:
        return low <= self._range[0] and self._range[1] <= high

    def _trends(self) -> bool:
        """Tell whether nearly all steps go one way, so that a few rows out of order still show."""
        return mostly_one_way(self._steps)

    def _usual_step(self, rtol: float = 1e-4) -> float:
        """Return the share of equal non-zero steps, or 0 if the first rows show few of them."""
        if len(self._steps) < _EVIDENCE:
            return 0.0
        usual = np.median(self._steps[:1001])
        if np.isclose(self._steps[:1001], usual, rtol=rtol, atol=0).mean() < 0.4:
            return 0.0
        return float(np.isclose(self._steps, usual, rtol=rtol, atol=0).mean()) if usual else 0.0

    def doubt(self) -> str | None:
        """Say why a column that is taken as data may be a label."""
        if self._whole and self._range == (0, 1):
            return "holds only 0 and 1"
        if self._whole and self._fits_calendar():
            return "is named like a part of a date"
        return "is named like an id" if self._whole and is_id_name(self.name) else None

    def is_metadata(self, *, timed: bool) -> bool:
        """Tell whether a constant column labels the series, and is not a sensor that is stuck.

        Beside times, one that is written as an integer does, whatever its name.
        """
        if len(self.values) <= _EVIDENCE:
            return False
        is_integer = self.table.columns[self.name].dtype.kind in "iu"
        return (timed and is_integer) or not _METADATA.isdisjoint(self._label.split()[-1:])

    def label_kind(self, times: "pd.Index[Any] | None" = None) -> str | None:
        """Say what the column is if it numbers or identifies the rows."""
        if not self._whole:
            return None
        if is_id_name(self.name) and self._identifies():
            return "an id"
        if self._fits_calendar() and (self._cycles() or self._follows(times)):
            return "part of a date"
        # An index saved by pandas or R need not count up, since it keeps its numbers when rows are
        # filtered or sorted. It is recognised by its name or its position.
        saved_index = self._label in ("rownames", "row names", "unnamed 0") or (
            self._first and self.table.unnamed == {self.name} and len(self.table.columns) > 1
        )
        if saved_index:
            return "a row number"
        named = len(self._label) > 2 and _ROW_NAME.fullmatch(self._label)
        return "a row number" if (named and self._trends()) or self._counts() else None

    def _fits_calendar(self) -> bool:
        return self._label in _CALENDAR and self._within(*_CALENDAR[self._label])

    def _cycles(self) -> bool:
        """Tell whether the values advance and start again. Readings fall as often as they rise."""
        is_regular = len(np.unique(self._steps[self._steps != 0])) <= 2
        return self._label == "year" or is_regular or mostly_one_way(self._steps, _WRAP_SHARE)

    def _follows(self, times: "pd.Index[Any] | None") -> bool:
        """Tell whether the values move with a part of the times, which may be in any order."""
        if not isinstance(times, pd.DatetimeIndex):
            return False
        is_iso = self._label in ("week", "weekday")
        parts = times.isocalendar().to_numpy(int).T if is_iso else [getattr(times, self._label)]
        moves = map(np.diff, (times.day_of_year, *parts))
        matches = ((np.diff(self.values) == own)[own != 0] for own in moves)
        return any(len(own) > _EVIDENCE and own.mean() > 0.5 for own in matches)

    def _identifies(self) -> bool:
        """Tell ids from readings, which wander, and take some values more often than others."""
        counts = np.unique(self._present, return_counts=True)[1]
        is_distinct = len(counts) >= _DISTINCT_SHARE * len(self._present)
        is_few = len(counts) <= _FEW_IDS and 2 * counts.min() > counts.max()
        # A bare "id" is also the idle share of a processor, so it needs more than "sensor id" does.
        is_code = " " in self._label and (is_few or self._range[1] >= _LEAST_CODE)
        return bool(is_distinct or np.ptp(counts) <= 1 or is_code or self._trends())

    def _counts(self) -> bool:
        """Tell whether the values go up or down by one, in each group or through the whole file."""
        if self.groups.codes is None:
            # A shortcut: if few of the first 1,000 values step by one, the rest are not checked.
            start = np.abs(np.diff(self._present[:1000]))
            if len(self._present) > 1000 and (start == 1).mean() < 0.4:
                return False
        for steps in (self._steps, self._finite_steps(Groups())):
            ones = max(int((steps == 1).sum()), int((steps == -1).sum()))
            one_way = _one_way(steps)
            if _ROW_NAME.fullmatch(self._label) and self._first and one_way and ones:
                return True
            share = 0.5 if one_way else 0.9 if self._first else 1.0
            if len(steps) >= _EVIDENCE and ones >= share * len(steps):
                return True
        return False

    def is_elapsed_time(self) -> bool:
        """Tell whether the column is a time axis in plain numbers."""
        # Only a lower-case "t" is taken as time, since "T" usually means temperature.
        if self.name == "t" or self.has_time_name():
            # Months and days that repeat or start again are only parts of a date.
            strict = self._label not in _CALENDAR or _one_way(self._steps)
            return strict and self._trends()
        first = self._first and len(self.table.columns) > 1
        return first and self._usual_step() == 1 and self.label_kind() is None

    def has_time_name(self) -> bool:
        return is_date_name(self.name) or bool(_TIME_NAME.fullmatch(self._label))

    def date_code(self, *, chosen: bool = False) -> str | None:
        """Name the way in which the numbers spell dates. `chosen` means the user says they do."""
        # No way of spelling a date gives smaller numbers than a spreadsheet's does.
        if not self._range[1] >= _SERIALS[0]:
            return None
        named = chosen or self.has_time_name()
        sample = self._present[:: max(1, len(self._present) // 1000)]
        middle = float(np.median(sample))
        for code in ("yyyymm", "yyyymmdd", "yyyymmddhhmm", "yyyymmddhhmmss"):
            if self._whole and 1800 <= middle / 10 ** (len(code) - 4) < 2200:
                dates, valid = _unpack(sample, len(code))
                if valid.mean() >= (0.5 if is_date_name(self.name) else 0.9) and (
                    named or self._are_many_dates(dates[valid], code)
                ):
                    return code
        if self._is_unix_time(sample, named, chosen or is_date_name(self.name)):
            return "unix"
        if self._within(*_SERIALS) and is_date_name(self.name) and "stamp" not in self._label:
            return "serial"
        return None

    def _are_many_dates(self, dates: Cells, code: str) -> bool:
        """A number or two may look like dates by chance. Many do not, nor do days in a row."""
        days = np.unique(dates)
        is_run = np.ptp(days) <= _EVIDENCE * DAY and (self._first or len(days) > 1)
        is_many = len(dates) > _EVIDENCE and (len(days) > _EVIDENCE or bool(is_run))
        return is_many and (code != "yyyymm" or self._trends())

    def _is_unix_time(self, sample: Cells, named: bool, promised: bool) -> bool:
        first = _UNIX_NAMED if named else _UNIX_FIRST
        if not self._within(first, _UNIX_LAST * 1e9):
            return False
        seconds = sample / 1000.0 ** _unix_units(sample)
        if not first <= seconds.min() <= seconds.max() <= _UNIX_LAST:
            return False
        # Rows that are a little out of order are in order with those further away.
        lag = max(1, len(sample) // 4) if named else _JITTER
        trends = promised or self._trends() or mostly_one_way(seconds[lag:] - seconds[:-lag])
        if named or not trends:
            return trends
        is_placed = not self._label or (self._first and self._whole)
        is_regular = self._usual_step(_TIMER_ERROR) >= 0.5
        return (is_placed and len(np.unique(sample)) > _EVIDENCE) or is_regular

    def repeats(self, times: pd.DatetimeIndex) -> bool:
        """Tell whether the numbers give these times again, as Unix time or as a decimal year."""
        ends = self.values[[0, -1]]
        years = 1970 + ticks(times[[0, -1]].as_unit("us")) / YEAR
        unix_years = 1970 + ends * 1e6 / 1000.0 ** _unix_units(ends) / YEAR
        is_near = any((abs(own - years) < _NEAR_YEARS).all() for own in (ends, unix_years))
        return is_near and self._trends()

    def as_index(self, code: str | None) -> "pd.Index[Any]":
        """Return the column as dates spelled by `code`, or as plain numbers."""
        if not (finite := np.isfinite(self.values)).all():
            raise not_a_date(self.table, self.name, int(np.argmin(finite)))
        cells = self.table.columns[self.name]
        # Integers are kept as integers, since nanoseconds since 1970 have more digits than a float
        # holds.
        exact = cells if cells.dtype.kind == "i" else self.values
        if code is None:
            whole = self._whole and self._within(-(2.0**62), 2.0**62)
            return pd.Index(exact.astype(np.int64) if whole else self.values)
        if code.startswith("yyyy"):
            microseconds, valid = _unpack(self.values, len(code))
            if not valid.all():
                raise not_a_date(self.table, self.name, int(np.argmin(valid)))
            spelling = code
        elif code == "serial":
            # A spreadsheet's serial date is accurate to about a microsecond, so it is rounded to
            # the millisecond.
            microseconds = np.rint((self.values - _SPREADSHEET_1970) * (DAY / 1000)) * 1000
            spelling = "spreadsheet serial numbers"
        else:
            ends = _unix_units(np.array(self._range))
            units = ends[:1] if ends[0] == ends[1] else _unix_units(self.values)
            scaled = self.values * np.array([1e6, 1e3, 1, 1e-3])[units]
            if (wrong := (scaled < _UNIX_NAMED * 1e6) | (scaled > _UNIX_LAST * 1e6)).any():
                raise not_a_date(self.table, self.name, int(np.argmax(wrong)))
            microseconds = np.rint(scaled).astype(np.int64)
            if _UNIX_UNITS[ends[1]] == "ns":
                microseconds = np.where(units == ends[1], exact // 1000, microseconds)
            used = (_UNIX_UNITS[unit] for unit in np.flatnonzero(np.bincount(units)))
            spelling = f"Unix time in {' and '.join(used)}, UTC"
        self.table.notes.append(f"Column {self.name!r} was read as dates ({spelling}).")
        return as_index(microseconds)


def _unix_units(values: Cells) -> Cells:
    """Return the place of each value's unit in `_UNIX_UNITS`, which its size shows."""
    return np.searchsorted([1e11, 1e14, 1e17], values, side="right")


def _one_way(steps: Cells) -> bool:
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def _unpack(values: Cells, digits: int) -> tuple[Cells, Cells]:
    """Read numbers like 20240131 as microseconds since 1970, and say which are real dates."""
    fits = (values >= 10 ** (digits - 1)) & (values < 10**digits)
    stamp = np.where(fits, values, 0).astype(np.int64) * 10 ** (14 - digits)
    date, clock = (part.astype(np.int32) for part in np.divmod(stamp, 1_000_000))
    day = date % 100 + (digits == 6)
    days, valid = calendar_days(date // 10_000, date // 100 % 100, day)
    hour, minute, second = clock // 10_000, clock // 100 % 100, clock % 100
    valid &= fits & (hour < 24) & (minute < 60) & (second < 60)
    return days * DAY + (hour * 3600 + minute * 60 + second).astype(np.int64) * 1_000_000, valid
