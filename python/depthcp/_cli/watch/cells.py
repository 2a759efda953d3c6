"""The numbers and times in the cells of new lines. Nothing here depends on a line's neighbours."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from depthcp._cli.messages import CommandError
from depthcp._reading.counters import NumericColumn
from depthcp._reading.dates import (
    as_index,
    has_offset,
    is_abbreviated,
    read_clock,
    read_local,
    read_offsets,
)
from depthcp._reading.gaps import Declared
from depthcp._reading.numeric import MISSING, evident_decimal, is_ambiguous, is_marker, parse_cell
from depthcp._reading.order import Groups, ticks
from depthcp._reading.parts import clock_part, fits_part, join_date, read_months
from depthcp._reading.raw import Cells, RawTable, quote
from depthcp._storage.layout import Arrangement, Layout, Times, category_code

_DATE_PARTS = ("year", "month", "day", "day of year")
_CODES = ("unix", "serial", "yyyy")
_MINUTE = 60_000_000
_NO_TIME = "its time is not a real one, or is not written as in the history"
_ZONE = "To take such lines, start afresh with --time-zone"


def _number(cell: str, arrangement: Arrangement, unit: str = "") -> float | None:
    decimal = arrangement.decimal
    if decimal is None and ("," in cell or "." in cell):
        # As in the reader, 1,234 and 1.234 are in doubt unless the delimiter rules one reading out.
        is_plain = arrangement.delimiter != ";" if "." in cell else arrangement.delimiter == ","
        if is_ambiguous(cell) and not is_plain:
            return None
        decimal = evident_decimal([cell])
    return parse_cell(cell, decimal or ".", unit)


class Values:
    """Reads the data cells of a line."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._words = Declared.check(layout.options["missing_values"]).words()
        self._codes = {name: set(layout.codes(name)) for name in layout.columns}

    def read(self, cells: Sequence[str], arrangement: Arrangement) -> list[float]:
        named = zip(self._layout.columns, cells, strict=True)
        return [self._value(name, cell, arrangement) for name, cell in named]

    def _value(self, name: str, cell: str, arrangement: Arrangement) -> float:
        if name in self._layout.texts:
            is_missing = cell in MISSING or cell.casefold() in self._words
            return math.nan if is_missing else category_code(cell)
        value = _number(cell, arrangement, self._layout.units.get(name, ""))
        if value is None:
            if cell in MISSING or is_marker(cell) or cell.casefold() in self._words:
                return math.nan
            raise CommandError(f"column {name!r} holds {quote(cell)}, which is not a number")
        if value in self._codes[name]:
            return math.nan
        if value and ("%" in cell) != (name in self._layout.percents):
            raise CommandError(f"column {name!r} and its history differ by a percent sign")
        return value


def in_zone(local: pd.DatetimeIndex, zone: str) -> tuple[Cells, Cells]:
    """Local times in UTC, with the hour that the clock shows twice as its first and its second."""
    flags = (np.full(len(local), is_summer) for is_summer in (True, False))
    first, second = (local.tz_localize(zone, own, "shift_forward") for own in flags)
    return ticks(first), ticks(second)


def _numbers(cells: Cells, arrangement: Arrangement) -> Cells:
    """Integers are kept as such, since nanoseconds since 1970 have more digits than a float."""
    if all(cell.isdecimal() and int(cell) < 2**63 for cell in cells):
        return np.array([int(cell) for cell in cells], dtype=np.int64)
    values = np.array([_number(cell, arrangement) for cell in cells], dtype=np.float64)
    if not np.isfinite(values).all():
        raise ValueError(_NO_TIME)
    return values


def _dates(table: RawTable, name: str, times: Times) -> tuple[Cells, Cells | None]:
    """The times as they are written, and their offsets from UTC if they have any."""
    local, shapes = read_local(table, name, times.date_order, sort=False)
    if table.date_orders and times.date_order is None:
        raise CommandError("its date is not written as in the history. Pass --date-order")
    if times.zone not in (None, "UTC") and all(map(is_abbreviated, shapes)):
        return local, read_offsets(table, name, shapes, times.zone) * _MINUTE
    marks = {has_offset(s) or (times.has_offsets and bool(s.word("zone"))) for s in shapes}
    if times.has_spans or marks == {False}:
        return local, None
    if not times.has_offsets and times.zone is None:
        raise CommandError(f"its time has an offset from UTC, and the history's have none. {_ZONE}")
    return local, read_offsets(table, name, shapes) * _MINUTE


def _part(table: RawTable, name: str, spelling: str, arrangement: Arrangement) -> Cells:
    """The numbers in a column that holds a part of a date."""
    cells = table.columns[name]
    values = read_months(cells) if spelling == "month" else None
    values = _numbers(cells, arrangement).astype(np.float64) if values is None else values
    if not fits_part(spelling, values):
        raise ValueError(_NO_TIME)
    return values


def _microseconds(table: RawTable, name: str, spelling: str, arrangement: Arrangement) -> Cells:
    """What a column adds to the time, unless it is a date in text or a part of one."""
    if spelling == "clock":
        return read_clock(table, name)
    numbers = _numbers(table.columns[name], arrangement)
    if spelling.startswith(_CODES):
        typed = RawTable({name: numbers}, str)
        column = NumericColumn(typed, name, numbers.astype(np.float64), Groups())
        return ticks(column.as_index(spelling))
    if (clock := clock_part(spelling, numbers.astype(np.float64))) is None:
        raise ValueError(_NO_TIME)
    return clock


def read_time_columns(
    table: RawTable, times: Times, arrangement: Arrangement
) -> tuple[Cells, Cells]:
    """Each row's earliest and latest possible time. Dates are microseconds since 1970.

    The two differ in the hour that a local clock shows twice.
    """
    first, *others = times.spellings
    if times.spellings[first] == "number":
        return (_numbers(table.columns[first], arrangement),) * 2
    if times.spellings[first] == "clock" and not others:
        return (read_clock(table, first) / 1e6,) * 2

    local = np.zeros(len(table.columns[first]), dtype=np.int64)
    offsets = None
    parts = {}
    for name, spelling in times.spellings.items():
        if spelling == "date":
            local, offsets = _dates(table, name, times)
        elif spelling in _DATE_PARTS:
            parts[spelling] = _part(table, name, spelling, arrangement)
        else:
            local = local + _microseconds(table, name, spelling, arrangement)
    if parts:
        days, exists = join_date(parts)
        if not exists.all():
            raise ValueError(_NO_TIME)
        local = local + days

    if offsets is not None:
        return (local - offsets,) * 2
    if times.zone is not None:
        return in_zone(as_index(local), times.zone)
    if times.has_offsets:
        raise CommandError(f"its time has no offset from UTC, and the history's have one. {_ZONE}")
    return local, local


def read_times(
    rows: list[Sequence[str]], times: Times, arrangement: Arrangement
) -> list[tuple[float, float] | str]:
    """Each row's earliest and latest possible time, or the reason why it has none."""
    columns = (np.array(cells, dtype=object) for cells in zip(*rows, strict=True))
    table = RawTable(dict(zip(times.spellings, columns, strict=True)), str)
    try:
        earliest, latest = read_time_columns(table, times, arrangement)
    except (OverflowError, ValueError) as error:
        if len(rows) == 1:
            return [str(error) if isinstance(error, CommandError) else _NO_TIME]
        halves = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        return [time for half in halves for time in read_times(half, times, arrangement)]
    return list(zip(earliest.tolist(), latest.tolist(), strict=True))
