"""Tell numbers that label the rows (row numbers, ids, dates, elapsed time) from measurements.

A name alone rarely decides: "index" can be a price and "time" a duration. The values must agree.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from depthcp._reading.dates import DAY, as_index, calendar_days, not_a_date
from depthcp._reading.order import Groups, mostly_one_way
from depthcp._reading.raw import Cells, RawTable

_DATE_WORDS = {"date", "dates", "datetime", "timestamp", "datum", "fecha", "yyyymmdd", "when"}
_TIME_NAME = re.compile(
    r"(elapsed |unix |epoch )?(time|times|zeit|temps|tiempo|ts|epoch|unix|unixtime|elapsed)"
    r"( stamp)?( (s|sec|seconds|ms|us|ns|min|h|hours|d|days|utc))?"
    r"|t (s|sec|ms|min|h)|seconds|period|year|day|week|month"
)
_ROW_NAME = re.compile(
    r"(row|line|obs|observation|sample|record|seq|sequence|serial|case|step|index|idx)"
    r"( ?(no|nr|num|number|index|names?))?|no|nr|n|i|x|unnamed \d+|level 0|index level 0|"
)
_CALENDAR = {
    **{"year": (1000, 2200), "quarter": (1, 4), "month": (1, 12), "week": (0, 53)},
    **{"day": (1, 366), "weekday": (0, 7), "hour": (0, 24), "minute": (0, 59), "second": (0, 60)},
}
# Words in the names of columns that file a series away and measure nothing.
_BOOKKEEPING = {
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


def words_of(name: str) -> list[str]:
    """Split a name such as "order_id" or "SensorID" into words in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_date_name(name: str) -> bool:
    """Tell whether a name promises dates. "Year to date" does not."""
    words = words_of(name)
    return (
        bool(words)
        and "to" not in words
        and (
            words[-1] in _DATE_WORDS
            or (words[0] in _DATE_WORDS and words[1:] in (["time"], ["utc"]))
        )
    )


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

    def _usual_step(self) -> float:
        """Return the share of equal non-zero steps, or 0 if the first rows show few of them."""
        if len(self._steps) < _EVIDENCE:
            return 0.0
        usual = np.median(self._steps[:1001])
        if np.isclose(self._steps[:1001], usual, rtol=1e-4, atol=0).mean() < 0.4:
            return 0.0
        return float(np.isclose(self._steps, usual, rtol=1e-4, atol=0).mean()) if usual else 0.0

    def is_flag(self) -> bool:
        """Tell whether the column holds only zeros and ones."""
        return self._whole and self._range == (0, 1)

    def is_bookkeeping(self, *, timed: bool) -> bool:
        """Tell whether a constant column labels the series, and is not a sensor that is stuck.

        Beside times, one that is written as an integer does, whatever its name.
        """
        if len(self.values) <= _EVIDENCE:
            return False
        is_integer = self.table.columns[self.name].dtype.kind in "iu"
        return (timed and is_integer) or not _BOOKKEEPING.isdisjoint(self._label.split()[-1:])

    def label_kind(self) -> str | None:
        """Say what the column is if it numbers or identifies the rows."""
        if not self._whole:
            return None
        if is_id_name(self.name):
            return "an id"
        if self._label in _CALENDAR and self._within(*_CALENDAR[self._label]):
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
        if is_date_name(self.name):
            return True
        # Only a lower-case "t" is taken as time, since "T" usually means temperature.
        if self.name == "t" or _TIME_NAME.fullmatch(self._label):
            # Months and days that repeat or start again are only parts of a date.
            strict = self._label not in _CALENDAR or _one_way(self._steps)
            return strict and self._trends()
        first = self._first and len(self.table.columns) > 1
        return first and self._usual_step() == 1 and self.label_kind() is None

    def date_code(self, *, chosen: bool = False) -> str | None:
        """Name the way in which the numbers spell dates. `chosen` means the user says they do."""
        # No way of spelling a date gives smaller numbers than a spreadsheet's does.
        if not self._range[1] >= _SERIALS[0]:
            return None
        named = chosen or is_date_name(self.name) or bool(_TIME_NAME.fullmatch(self._label))
        sample = self._present[:: max(1, len(self._present) // 1000)]
        if not len(sample):
            return None
        middle = float(np.median(sample))
        for code in ("yyyymm", "yyyymmdd", "yyyymmddhhmm", "yyyymmddhhmmss"):
            if self._whole and 1800 <= middle / 10 ** (len(code) - 4) < 2200:
                valid = _unpack(sample, len(code))[1].mean()
                convincing = len(sample) > _EVIDENCE and (code != "yyyymm" or self._trends())
                if (valid >= 0.9 and (named or convincing)) or (
                    valid >= 0.5 and is_date_name(self.name)
                ):
                    return code
        for unit, scale in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
            if self._within((1e8 if named else 6e8) * scale, 4.2e9 * scale):
                if chosen or is_date_name(self.name) or (named and self._trends()):
                    return unit
                in_first = self._first and len(self._steps) >= _EVIDENCE and self._whole
                if self._trends() and (in_first or self._usual_step() >= 0.5):
                    return unit
        if self._within(*_SERIALS) and is_date_name(self.name) and "stamp" not in self._label:
            return "serial"
        return None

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
            scale = {"s": 1e6, "ms": 1e3, "us": 1}.get(code)
            microseconds = exact // 1000 if scale is None else np.rint(self.values * scale)
            spelling = f"Unix time in {code}, UTC"
        self.table.notes.append(f"Column {self.name!r} was read as dates ({spelling}).")
        return as_index(microseconds)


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
