"""Find the columns that give each row its time, and read them."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, filterfalse
from typing import Any

import numpy as np
import pandas as pd

from depthcp._reading.columns import Columns, is_empty
from depthcp._reading.counters import NumericColumn, is_date_name, is_id_name, words_of
from depthcp._reading.dates import as_index, not_a_date, read_clock, read_dates
from depthcp._reading.order import mostly_one_way, ticks
from depthcp._reading.parts import Joined, Parts
from depthcp._reading.raw import Floats, listing
from depthcp._reading.summer import localize


@dataclass
class Axis:
    """The times, if there are any, and the columns that they were made of."""

    spellings: dict[str, str] = field(default_factory=dict)
    """How each column is read: as "date", "clock" or "number", or as a code or a part of a time."""
    index: "pd.Index[Any] | None" = None
    is_universal: bool = False
    """Whether the times are known to be in UTC, although the index has no zone."""

    @property
    def names(self) -> list[str]:
        return list(self.spellings)


class TimeFinder:
    """Looks for the times among the `spare` columns."""

    def __init__(
        self, columns: Columns, spare: list[str], date_order: str | None, sort: bool
    ) -> None:
        self._columns = columns
        self._table = columns.table
        self._spare = spare
        self._date_order = date_order
        self._sort = sort
        undated = [name for name in spare if not columns.dates[name]]
        self._parts = Parts(columns.table, undated, columns.groups, self._values, date_order)

    def find(self, time: str | None, zone: str | None) -> Axis:
        """Return the times of the column that the user chose, or else of the likeliest columns."""
        axis = self._detect() if time is None else self._read(time, chosen=True)
        if not isinstance(times := axis.index, pd.DatetimeIndex):
            return axis
        words = {word for name in axis.names for word in words_of(name)}
        axis.is_universal = "unix" in axis.spellings.values() or bool(words & {"utc", "gmt"})
        if times.tz is None and not axis.is_universal:
            axis.index = localize(
                times, zone, self._columns.groups, axis.names[0], self._table.notes
            )
        elif zone is not None:
            axis.index = (times if times.tz else times.tz_localize("UTC")).tz_convert(zone)
        return axis

    def date_parts(self) -> list[str]:
        """List the columns that spell a date between them, even if others gave the times."""
        with contextlib.suppress(ValueError):
            if self._parts.date() is not None:
                return self._parts.spare()
        return []

    def _values(self, name: str) -> Floats | None:
        column = self._columns.clean_numbers(name)
        return None if column is None else column.values

    def _of_kind(self, kind: str) -> list[str]:
        return [name for name in self._spare if self._columns.dates[name] == kind]

    def _detect(self) -> Axis:
        dated = self._of_kind("date")
        # A column called "date" is preferred to earlier columns of dates, such as birth dates.
        dated.sort(key=lambda name: name.casefold() not in ("date", "datetime", "timestamp"))
        for name in filterfalse(self._columns.is_constant, dated):
            return self._read(name)
        numeric = (self._columns.clean_numbers(n) for n in self._spare if not is_id_name(n))
        candidates = [column for column in numeric if column and not is_empty(column.values)]
        coded = [column.name for column in candidates if column.date_code()]
        for name in filterfalse(self._columns.is_constant, coded):
            return self._read(name)
        if date := self._parts.date():
            # A column such as "decimal date" is preferred to the parts beside it.
            for column in candidates:
                is_other = column.name not in date.spellings and column.name not in coded
                if is_other and is_date_name(column.name):
                    return self._read(column.name)
            return self._from_parts(date)
        # A date that never changes is the day of the readings if a time of day goes with it, and
        # otherwise something like the time of export.
        rest = chain(filter(self._clocks_run, dated + coded), self._other_times(candidates, coded))
        return next(map(self._read, rest), Axis())

    def _other_times(self, candidates: list[NumericColumn], coded: list[str]) -> Iterator[str]:
        for name in self._spare:
            if is_date_name(name) and not self._columns.dates[name] and name not in coded:
                column = self._columns.numbers(name)
                if column is None or not is_empty(column.values):
                    yield name
        yield from (c.name for c in candidates if c.name not in coded and c.is_elapsed_time())
        yield from filter(self._runs, self._of_kind("clock"))

    def _clocks_run(self, name: str) -> bool:
        """Tell whether a time of day makes a constant date into times that go one way."""
        notes = list(self._table.notes)
        try:
            axis = self._read(name)
        except ValueError:
            return False
        finally:
            self._table.notes[:] = notes
        if len(axis.names) == 1 or not isinstance(axis.index, pd.DatetimeIndex):
            return False
        return mostly_one_way(self._columns.groups.steps(ticks(axis.index)))

    def _runs(self, name: str) -> bool:
        """Tell whether times of day go one way. Past midnight they cannot order the rows."""
        try:
            steps = self._columns.groups.steps(read_clock(self._table, name))
        except ValueError:
            return False
        return bool((steps > 0).any() != (steps < 0).any())

    def _from_parts(self, date: Joined) -> Axis:
        table = self._table
        if date.exists is not None and not date.exists.all():
            table.notes.append(
                f"Columns {listing(date.spellings)} were not analysed, and do not give the times, "
                f"since {table.place(int(np.argmin(date.exists)))} is not a real date."
            )
            return Axis(date.spellings)
        axis = Axis(date.spellings, as_index(date.microseconds))
        if list(date.spellings.values())[-1] != "month":
            axis = self._with_clock(axis, self._of_kind("clock"), always=True)
        table.notes.append(f"Columns {listing(axis.names)} were joined as dates.")
        return axis

    def _read(self, name: str, *, chosen: bool = False) -> Axis:
        table = self._table
        clocks = self._of_kind("clock")
        if self._columns.dates[name] == "clock":
            days = sorted(self._of_kind("date"), key=self._columns.is_constant)
            if not days or not chosen:
                table.notes.append(f"Column {name!r} was read as seconds since midnight.")
                return Axis({name: "clock"}, pd.Index(read_clock(table, name) / 1e6))
            clocks = [name]
            name = days[0]
        if self._columns.dates[name] == "date":
            axis = Axis({name: "date"}, read_dates(table, name, self._date_order, self._sort))
        elif (column := self._columns.numbers(name)) is None:
            raise not_a_date(table, name, 0)
        else:
            code = column.date_code(chosen=chosen)
            axis = Axis({name: code or "number"}, column.as_index(code))
            if code is None and not chosen:
                table.set_aside(name, "was taken as the time")
        axis = self._with_clock(axis, clocks)
        if len(axis.names) > 1:
            others = listing(axis.names[1:])
            table.notes.append(f"Columns {name!r} and {others} were joined as date and time.")
        return axis

    def _with_clock(self, axis: Axis, clocks: list[str], *, always: bool = False) -> Axis:
        """Add the time of day to dates that lack one.

        Plain numbers are taken as the time of day only where dates repeat, or with `always`.
        """
        index = axis.index
        if not isinstance(index, pd.DatetimeIndex) or not (clocks or self._parts.may_tell_time()):
            return axis
        if not (index == index.normalize()).all():
            return axis
        # A clock that never changes, such as the time of export, gives way to one that does.
        clocks = sorted(clocks, key=self._columns.is_constant)
        clock = None
        if not clocks or self._columns.is_constant(clocks[0]):
            midnights = ticks(index.as_unit("us"))
            if always or (self._columns.groups.steps(midnights) == 0).any():
                clock = self._parts.time_of_day(midnights)
        if clock is None and clocks:
            clock = Joined({clocks[0]: "clock"}, read_clock(self._table, clocks[0]))
        if clock is None or not set(clock.spellings).isdisjoint(axis.names):
            return axis
        elapsed = pd.TimedeltaIndex(clock.microseconds.view("timedelta64[us]"))
        return Axis(axis.spellings | clock.spellings, index + elapsed)
