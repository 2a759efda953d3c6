"""Find the columns that give each row its time, and read them."""

import re
from contextlib import suppress
from itertools import chain, filterfalse

import numpy as np
import pandas as pd

from depthcp._reading import dates, zones
from depthcp._reading.columns import Columns, is_empty
from depthcp._reading.names import is_date
from depthcp._reading.options import Options
from depthcp._reading.order import Axis, mostly_one_way, ticks
from depthcp._reading.parts import Joined, Parts
from depthcp._reading.raw import listing, option
from depthcp._types import Integers


class TimeFinder:
    """Looks for the times among the `spare` columns."""

    def __init__(self, columns: Columns, spare: list[str], options: Options) -> None:
        self._columns = columns
        self._table = columns.table
        self._spare = spare
        self._options = options
        self._parts = Parts(columns, self._of_kind(None), options.date_order)

    def find(self, time: str | None) -> Axis:
        """Return the times of the column that the user chose, or else of the likeliest columns."""
        axis = self._detect() if time is None else self._read(time, chosen=True)
        if not isinstance(times := axis.index, pd.DatetimeIndex):
            return axis
        zone = self._options.time_zone
        title = "UTC" if "unix" in axis.spellings.values() else " ".join(axis.names)
        for name in (name for name in self._spare if zone and re.search("(?i)tz|zone", name)):
            for word in zones.HOURS.keys() & dates.sample_of(self._table.columns[name]):
                zones.hours_in(str(zone), word, f"column {name!r} holds {word}")
        axis.zone = zones.written_zone(title, zone)
        if zone is not None and times.tz is None:
            times = zones.localize(times, str(axis.zone), self._columns.groups, self._table.notes)
        axis.index = times if zone is None else times.tz_convert(zone)
        return axis

    def _of_kind(self, kind: str | None) -> list[str]:
        return [name for name in self._spare if self._columns.kinds[name] == kind]

    def _detect(self) -> Axis:
        columns = self._columns
        dated = self._of_kind("date")
        # A column called "date" is preferred to earlier columns of dates, such as birth dates.
        dated.sort(key=lambda name: name.casefold() not in ("date", "datetime", "timestamp"))
        for name in filterfalse(columns.is_constant, dated):
            return self._read(name)
        numeric = filter(None, map(columns.clean_numbers, self._spare))
        candidates = [own for own in numeric if not own.has_id_name and not is_empty(own.values)]
        coded = [own.name for own in candidates if own.date_code()]
        for name in filterfalse(columns.is_constant, coded):
            return self._read(name)
        plain = [own for own in candidates if own.name not in coded]
        # A column such as "decimal date" is preferred to the parts of a date beside it.
        named = [own.name for own in plain if is_date(own.name)]
        if (date := self._parts.date()) and date.spellings.keys() >= set(named):
            axis = Axis(date.spellings, dates.as_index(date.microseconds))
            is_month = list(date.spellings.values())[-1] == "month"
            axis = axis if is_month else self._with_clock(axis, always=True)
            self._table.notes.append(f"Columns {listing(axis.names)} were joined as dates.")
            return axis
        texts = [name for name in self._of_kind(None) if not columns.clean_numbers(name)]
        # A date that never changes is the day of the readings if a time of day goes with it, and
        # otherwise something like the time of export.
        for name in chain(
            filter(self._runs, dated + coded),
            (name for name in named if not date or name not in date.spellings),
            filter(is_date, texts),
            (own.name for own in plain if own.is_elapsed_time()),
            filter(self._runs, self._of_kind("clock")),
        ):
            return self._read(name)
        for name in texts:
            dates.check_unread(self._table, name)
        return Axis({})

    def _runs(self, name: str) -> bool:
        """Tell whether a time of day, alone or beside a constant date, goes one way."""
        notes = list(self._table.notes)
        steps = np.zeros(0)
        with suppress(ValueError):
            if (index := self._read(name).index) is not None:
                steps = self._columns.groups.steps(ticks(index))
        self._table.notes[:] = notes
        # Past midnight, times of day alone cannot order the rows.
        is_alone = self._columns.kinds[name] == "clock"
        return mostly_one_way(steps, 0) if is_alone else mostly_one_way(steps)

    def _read(self, name: str, *, chosen: bool = False) -> Axis:
        table = self._table
        own = self._options
        clock = None
        if self._columns.kinds[name] in ("clock", "duration"):
            days = sorted(self._of_kind("date"), key=self._columns.is_constant)
            if not days or not chosen:
                table.notes.append(f"Column {name!r} was read as seconds since midnight.")
                return Axis({name: "clock"}, pd.Index(dates.read_clock(table, name) / 1e6))
            clock, name = name, days[0]
        if self._columns.kinds[name] == "date":
            index = dates.read_dates(table, name, own.date_order, own.sort, own.time_zone)
            axis = Axis({name: "date"}, index)
        elif not (column := self._columns.numbers(name)) or (is_date(name) and name in table.units):
            raise dates.not_a_date(table, name, 0)
        else:
            code = column.date_code(chosen=chosen)
            axis = Axis({name: code or "number"}, column.as_index(code))
            if code is None and not chosen:
                cause = f"Column {name!r} was taken as the time and was not analysed."
                table.advise(f"{cause} If it is data, list it in ", option("columns"))
        axis = self._with_clock(axis, clock)
        if others := listing(axis.names[1:]):
            table.notes.append(f"Columns {name!r} and {others} were joined as date and time.")
        return axis

    def _with_clock(self, axis: Axis, chosen: str | None = None, *, always: bool = False) -> Axis:
        """Add the time of day to dates that lack one.

        Plain numbers are taken as the time of day only where dates repeat, or with `always`.
        """
        index = axis.index
        clocks = [chosen] if chosen else self._of_kind("clock")
        durations = [] if chosen else self._of_kind("duration")
        may_have = clocks or durations or {"hour", "clock"} & self._parts.named.keys()
        if not isinstance(index, pd.DatetimeIndex) or not may_have or not index.is_normalized:
            return axis
        midnights = ticks(index.as_unit("us"))
        clocks += [name for name in durations if self._orders_the_days(name, midnights)]
        # A clock that never changes, such as the time of export, gives way to one that does.
        clocks.sort(key=self._columns.is_constant)
        clock = None
        is_needed = not clocks or self._columns.is_constant(clocks[0])
        if is_needed and (always or (self._columns.groups.steps(midnights) == 0).any()):
            clock = self._parts.time_of_day(midnights)
        if clock is None and clocks:
            clock = Joined({clocks[0]: "clock"}, dates.read_clock(self._table, clocks[0]))
        if clock is None or not set(clock.spellings).isdisjoint(axis.names):
            return axis
        elapsed = pd.TimedeltaIndex(clock.microseconds.view("timedelta64[us]"))
        return Axis(axis.spellings | clock.spellings, index + elapsed)

    def _orders_the_days(self, name: str, midnights: Integers) -> bool:
        """Under a name of its own, 01:30 is a time of day only if it runs on within each day."""
        column = self._columns.clean_numbers(name)
        steps = self._columns.groups.steps
        return column is not None and mostly_one_way(steps(column.values)[steps(midnights) == 0])
