"""Tell numbers that label the rows (row numbers, ids, dates, elapsed time) from measurements.

A column with a name of its own is data. A label has no name or a label's name, and values to match:
"index" can be a price and "time" a duration.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from depthcp._reading import names
from depthcp._reading.dates import DAY, YEAR, as_index, calendar_days, require_dates
from depthcp._reading.order import Groups, mostly_one_way, ticks
from depthcp._reading.raw import Cells, RawTable
from depthcp._types import Index

_CALENDAR = {
    **{"year": (0, 2200), "quarter": (1, 4), "month": (1, 12), "week": (0, 53), "day": (1, 366)},
    **{"weekday": (0, 7), "hour": (0, 24), "minute": (0, 59), "second": (0, 60)},
}
# The shortest cycle, that of quarters, starts again at one step in four.
_WRAP_SHARE = 0.3
# The serial number of 1 January 1970 in a spreadsheet, and in one that counts from 1904.
_SERIAL_1970 = {"serial": 25_569, "serial 1904": 24_107}
# Serial numbers end between these, in 1982 and 2041. Smaller numbers may be days since 1970, and
# larger ones modified Julian dates of this century.
_LAST_SERIAL = (30_000, 51_544)
# A pattern counts as evidence only over at least this many steps, since fewer can be chance.
_EVIDENCE = 4
# Ids of rows are distinct, but for a few duplicates. Ids of series are few, or long like 10432.
_DISTINCT_SHARE = 0.9
_FEW_IDS = 12
_LEAST_CODE = 1000
# With no name, Unix times may be so many rows out of order.
_JITTER = 10
# A month's time may be given as its start or as its end.
_NEAR_YEARS = 0.1
_UNIX_UNITS = ("s", "ms", "us", "ns")
# Unix time in seconds: from 1973 under a name that promises it, else from 1989, and until 2103.
_UNIX_NAMED = 1e8
_UNIX_FIRST = 6e8
_UNIX_LAST = 4.2e9


@dataclass
class NumericColumn:
    """A column of numbers, with what is needed to judge whether it is data."""

    table: RawTable
    name: str
    values: Cells
    groups: Groups

    def __post_init__(self) -> None:
        finite = np.isfinite(self.values)
        self._present = present = self.values if finite.all() else self.values[finite]
        self._low = present.min(initial=np.inf)
        self._high = present.max(initial=-np.inf)
        parts = () if self.table.columns[self.name].dtype.kind in "iu" else (present[:100], present)
        self._whole = all((part == np.rint(part)).all() for part in parts)
        self._label = "" if self.name in self.table.unnamed else " ".join(names.words_of(self.name))
        self._first = self.name == next(iter(self.table.columns))
        self.has_time_name = names.is_time(self.name)
        self.has_id_name = self._whole and names.is_id(self.name, self.table.columns)
        self.has_metadata_name = bool(names.METADATA.search(self._label))

    @cached_property
    def _steps(self) -> Cells:
        with np.errstate(invalid="ignore", over="ignore"):
            steps = self.groups.steps(self.values)
        return steps if len(self._present) == len(self.values) else steps[np.isfinite(steps)]

    def _is_evenly_spaced(self) -> bool:
        # Most columns fail on their first rows, which spares the steps of the rest.
        first = self.values[slice(3) if self.groups.rows is None else self.groups.rows[:3]].tolist()
        gaps = [after - before for before, after in pairwise(first)] or [0]
        steps = self._steps if math.isclose(gaps[0], gaps[-1], rel_tol=1e-3) else self.values[:0]
        return len(steps) >= _EVIDENCE and np.ptp(steps) < 1e-4 * abs(steps[0])

    def doubt(self) -> str | None:
        """Say why a column that is taken as data may be a label."""
        if self._whole and (self._low, self._high) == (0, 1):
            return "holds only 0 and 1"
        if self.has_id_name or (self._calendar_part() and self._label in _CALENDAR):
            return f"is named like {'an id' if self.has_id_name else 'a part of a date'}"
        return "moves in equal steps" if self._is_evenly_spaced() else None

    def label_kind(self, times: Index | None) -> str | None:
        """Say what the column is if it numbers or identifies the rows."""
        if self.has_id_name and self._identifies():
            return "an id"
        if (part := self._calendar_part()) and self._keeps_time(part, times):
            return "part of a date"
        # An index saved by pandas or R need not count up, since it keeps its numbers when rows are
        # filtered or sorted. It is recognised by its name or its position.
        is_saved = self._label in ("rownames", "row names", "unnamed 0") or (
            self._first and self.table.unnamed == {self.name} and len(self.table.columns) > 1
        )
        is_number = is_saved or (names.ROW.fullmatch(self._label) and self._counts())
        return "a row number" if self._whole and is_number else None

    def _calendar_part(self) -> str | None:
        """Name the part of a date that the name and the values fit."""
        part = self._label
        if len(part) > 1 and (other := names.part_of(self.name) or "")[:3] in ("yea", "mon", "day"):
            part = other.split()[0]
        low, high = _CALENDAR.get(part, (1, 0))
        return part if self._whole and low <= self._low <= self._high <= high else None

    def _keeps_time(self, part: str, times: Index | None) -> bool:
        """Tell whether the values advance and start again, or move with a part of the times."""
        # Readings fall as often as they rise.
        is_regular = part == self._label and len(np.unique(self._steps[self._steps != 0])) <= 2
        if is_regular or mostly_one_way(self._steps, _WRAP_SHARE) or self._low >= 1000:
            return True
        if not isinstance(times, pd.DatetimeIndex):
            return False
        is_iso = part.startswith("week")
        parts = times.isocalendar().to_numpy(int).T if is_iso else [getattr(times, part)]
        moves = map(np.diff, (times.day_of_year, *parts))
        matches = ((np.diff(self.values) == own)[own != 0] for own in moves)
        return any(len(own) > _EVIDENCE and own.mean() > 0.5 for own in matches)

    def _identifies(self) -> bool:
        """Tell ids from readings, which wander, and take some values more often than others."""
        counts = np.unique(self._present, return_counts=True)[1]
        is_distinct = len(counts) >= _DISTINCT_SHARE * len(self._present)
        is_few = len(counts) <= _FEW_IDS and 2 * counts.min(initial=2**62) > counts.max(initial=0)
        # A bare "id" is also the idle share of a processor, so it needs more than "sensor id" does.
        is_code = " " in self._label and (is_few or self._high >= _LEAST_CODE)
        is_id = is_distinct or np.ptp(counts) <= 1 or is_code or mostly_one_way(self._steps)
        # An id of -1 stands for none.
        return bool(is_id and self._low >= -1)

    def _counts(self) -> bool:
        """Tell whether the values go one way: by ones, unless the name is a whole word."""
        for steps in (self._steps, np.diff(self._present)):
            ones = max((steps == 1).sum(), (steps == -1).sum())
            least = max(_EVIDENCE, (0.5 if _one_way(steps) else 0.9) * len(steps))
            if ones >= (1 if self._first and _one_way(steps) else least):
                return True
        return len(self._label) > 2 and mostly_one_way(self._steps)

    def is_elapsed_time(self) -> bool:
        """Tell whether the column is a time axis in plain numbers."""
        if self.has_time_name:
            # Months and days that repeat or start again are only parts of a date.
            return (_one_way if self._label in _CALENDAR else mostly_one_way)(self._steps)
        is_placed = self._first and self._label in ("", "x") and len(self.table.columns) > 1
        return is_placed and self._is_evenly_spaced() and self.label_kind(None) is None

    def date_code(self, *, chosen: bool = False) -> str | None:
        """Name the way in which the numbers spell dates. `chosen` means the user says they do."""
        # No way of spelling a date gives smaller numbers than a spreadsheet's does.
        if self._high < _LAST_SERIAL[0]:
            return None
        is_named = chosen or self.has_time_name
        is_dated = names.is_date(self.name)
        sample = self._present[:: max(1, len(self._present) // 1000)]
        middle = float(np.median(sample))
        for code in ("yyyymm", "yyyymmdd", "yyyymmddhhmm", "yyyymmddhhmmss"):
            if self._whole and 1800 <= middle / 10 ** (len(code) - 4) < 2200:
                dates, valid = _unpack(sample, len(code))
                are_real = valid.mean() >= (0.5 if is_dated else 0.9)
                if are_real and (is_named or self._are_many_dates(dates[valid], code)):
                    return code
        if self._is_unix_time(sample, is_named, chosen or is_dated):
            return "unix"
        if is_dated and "stamp" not in self._label and self._high <= _LAST_SERIAL[1]:
            return "serial 1904" if self.table.epoch == 1904 else "serial"
        return None

    def _are_many_dates(self, dates: Cells, code: str) -> bool:
        """A few numbers may look like dates by chance, and a counter does within one month."""
        is_many = len(np.unique(dates)) > _EVIDENCE
        if len(dates) <= _EVIDENCE or (code == "yyyymm" and not mostly_one_way(self._steps)):
            return False
        if self._label:
            # Dates leap where their last two digits start again, as from 20240131 to 20240201.
            return is_many and self._low // 100 < self._high // 100
        return is_many or (self._first and np.ptp(dates) <= _EVIDENCE * DAY)

    def _is_unix_time(self, sample: Cells, is_named: bool, is_promised: bool) -> bool:
        if not is_named and self._label and not names.UNIX.match(self._label):
            return False
        seconds = sample / 1000.0 ** _unix_units(sample)
        first = _UNIX_NAMED if is_named else _UNIX_FIRST
        if self._low < first or not first <= seconds.min() <= seconds.max() <= _UNIX_LAST:
            return False
        # Rows that are a little out of order are in order with those further away.
        lag = max(1, len(sample) // 4) if self._label else _JITTER
        trends = mostly_one_way(seconds[lag:] - seconds[:-lag]) or mostly_one_way(self._steps)
        return is_promised or (trends and (is_named or len(np.unique(sample)) > _EVIDENCE))

    def repeats(self, times: pd.DatetimeIndex, days: int) -> bool:
        """Tell whether the numbers give these times again, as a year or to within some days."""
        if self._low < 1000:
            return False
        rows = np.linspace(0, len(times) - 1, 20).astype(int)
        own = self.values[rows].clip(max=1e19)
        instants = ticks(times[rows].as_unit("us"))
        errors = (
            (own - 1970 - instants / YEAR) / _NEAR_YEARS,
            (own * 1e6 / 1000.0 ** _unix_units(own) - instants) / (days * DAY),
            (_unpack(own, 8)[0] - instants) / (days * DAY),
        )
        return any((abs(error) <= 1).all() for error in errors) and mostly_one_way(self._steps)

    def as_index(self, code: str | None) -> Index:
        """Return the column as dates spelled by `code`, or as plain numbers."""
        require_dates(self.table, self.name, np.isfinite(self.values))
        cells = self.table.columns[self.name]
        # Nanoseconds since 1970 have more digits than a float holds.
        exact = cells if cells.dtype.kind == "i" else self.values
        if code is None:
            is_whole = self._whole and max(-self._low, self._high) < 2.0**62
            return pd.Index(exact.astype(np.int64) if is_whole else self.values)
        if code.startswith("yyyy"):
            microseconds, valid = _unpack(self.values, len(code))
            require_dates(self.table, self.name, valid)
        elif code in _SERIAL_1970:
            require_dates(self.table, self.name, self.values > 0)
            # A serial date is accurate to about a microsecond, so it is rounded to the millisecond.
            microseconds = np.rint((self.values - _SERIAL_1970[code]) * (DAY / 1000)) * 1000
            code = "spreadsheet serial numbers"
        else:
            ends = _unix_units(np.array([self._low, self._high]))
            units = ends[:1] if ends[0] == ends[1] else _unix_units(self.values)
            scaled = self.values * np.array([1e6, 1e3, 1, 1e-3])[units]
            require_dates(
                self.table, self.name, (scaled >= _UNIX_NAMED * 1e6) & (scaled <= _UNIX_LAST * 1e6)
            )
            microseconds = np.rint(scaled).astype(np.int64)
            if _UNIX_UNITS[ends[1]] == "ns":
                microseconds = np.where(units == ends[1], exact // 1000, microseconds)
            used = (_UNIX_UNITS[unit] for unit in np.flatnonzero(np.bincount(units)))
            code = f"Unix time in {' and '.join(used)}, UTC"
        self.table.notes.append(f"Column {self.name!r} was read as dates ({code}).")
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
