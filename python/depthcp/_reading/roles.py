"""Decide which columns are the data and which is the time, and build the frame."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from depthcp._messages import Message, Wording, is_about
from depthcp._reading.counters import NumericColumn, is_date_name, is_id_name, join_calendar
from depthcp._reading.dates import date_kind, not_a_date, read_clock, read_dates
from depthcp._reading.layout import tidy_name
from depthcp._reading.numeric import evident_decimal, read_numbers
from depthcp._reading.order import Groups, oldest_first, read_groups
from depthcp._reading.raw import Cells, RawTable, listing, option


class CommaList(str):
    """A word of the command line: one column's name, or else several joined by commas."""


def build_frame(
    table: RawTable,
    *,
    columns: Sequence[str] | None,
    exclude: Sequence[str],
    time: str | None,
    by: str | None,
    date_order: str | None,
) -> pd.DataFrame:
    """Return the data columns, and the group key, on their times and oldest first."""
    time = None if time is None else _find(table, time, "time")
    by = None if by is None else _find(table, by, "by")
    excluded = set(_find_all(table, exclude, "exclude"))
    wanted = list(dict.fromkeys(_find_all(table, columns or (), "columns")))
    if time is not None and time == by:
        raise ValueError(
            Message(f"column {time!r} cannot be both ", option("time"), " and ", option("by"), ".")
        )
    if time is not None and time in excluded:
        raise ValueError(
            Message(
                f"column {time!r} cannot be both ",
                option("time"),
                " and ",
                Wording("excluded (--exclude)", "--exclude"),
                ".",
            )
        )
    taken = {*excluded, time, by}
    wanted = [name for name in wanted if name not in taken]
    if columns is not None and not wanted:
        raise ValueError(Message(option("columns"), " leaves no column to analyse."))

    keys, groups = (None, Groups()) if by is None else read_groups(table, by)
    judge = _Judge(table, groups, date_order)
    free = [name for name in table.columns if name not in taken]
    # A column of numbers that the user listed in `columns` is never taken as the time.
    spare = [name for name in free if name not in wanted or judge.dates[name]]
    time_names, index = judge.find_time(spare, time)
    free = [name for name in (wanted or free) if name not in time_names]
    data = {name: judge.require(name) for name in free} if wanted else judge.select(free)
    if not data:
        raise ValueError(
            Message(
                f"no column of numbers is left to analyse among {listing(table.columns)}. If one "
                "of them is data, name it in ",
                option("columns"),
                ".",
            )
        )

    if by is not None and keys is not None:
        data = {by: keys, **data}
    if index is not None:
        order = oldest_first(table, time_names[0], index, groups)
        index = index.rename(None if time_names[0] in table.unnamed else time_names[0])
        if order is not None:
            index = index[order]
            data = {name: cells[order] for name, cells in data.items()}
    # Copying joins the columns into one block, without which pandas warns about wide frames.
    frame = pd.DataFrame(data, index=index, copy=len(data) > 50)
    frame.attrs["notes"] = table.notes
    return frame


def _match(table: RawTable, name: str) -> str | None:
    tidy = tidy_name(name)
    if tidy in table.columns:
        return tidy
    alike = [column for column in table.columns if column.casefold() == tidy.casefold()]
    return alike[0] if len(alike) == 1 else None


def _find_all(table: RawTable, names: Sequence[str], role: str) -> Iterator[str]:
    widest = 1 + max((column.count(",") for column in table.columns), default=0)
    for name in names:
        pieces = name.split(",") if isinstance(name, CommaList) and name else [name]
        while pieces:
            # The longest run of pieces that names a column wins, so a name may hold commas.
            runs = range(min(widest, len(pieces)), 1, -1)
            size = next((size for size in runs if _match(table, ",".join(pieces[:size]))), 1)
            found, pieces = ",".join(pieces[:size]), pieces[size:]
            if found.strip() or found == name:
                yield _find(table, found, role)


def _find(table: RawTable, name: str, role: str) -> str:
    if (column := _match(table, name)) is not None:
        return column
    garbled = [Message(" ", note) for note in table.notes if is_about(note, "encoding")]
    raise ValueError(
        Message(
            option(role),
            f" names {name!r}, but the columns are {listing(table.columns)}.",
            *garbled,
        )
    )


class _Judge:
    """Reads each column at most once, and only if the choice of columns depends on it."""

    def __init__(self, table: RawTable, groups: Groups, date_order: str | None) -> None:
        self.table = table
        self.groups = groups
        self.date_order = date_order
        self.dates = {name: date_kind(cells) for name, cells in table.columns.items()}
        self._numbers: dict[str, NumericColumn | None] = {}

    def numbers(self, name: str) -> NumericColumn | None:
        """Return a column's numbers, or None if it is dates or text."""
        if name not in self._numbers:
            table = self.table
            values = None
            if not self.dates[name]:
                if table.decimal is None and table.columns[name].dtype.kind == "O":
                    table.decimal = self._late_decimal
                values = read_numbers(table, name)
            self._numbers[name] = (
                None if values is None else NumericColumn(table, name, values, self.groups)
            )
        return self._numbers[name]

    @cached_property
    def _late_decimal(self) -> str | None:
        """Look through the whole file for the decimal mark that its first rows did not show."""
        texts = [
            pd.unique(cells)
            for name, cells in self.table.columns.items()
            if cells.dtype.kind == "O" and not self.dates[name]
        ]
        return evident_decimal(cell for cells in texts for cell in cells)

    def find_time(
        self, spare: list[str], time: str | None
    ) -> "tuple[list[str], pd.Index[Any] | None]":
        """Return the columns that give the times, and the times."""
        if time is not None:
            return self._read_time(time, spare, chosen=True)
        dated = [name for name in spare if self.dates[name] == "date"]
        if dated:
            # A column called "date" is preferred to earlier columns of dates, such as birth dates.
            plain = [name for name in dated if name.casefold() in ("date", "datetime", "timestamp")]
            return self._read_time((plain or dated)[0], spare)
        numeric = []
        for name in spare:
            # A column with a bad cell is skipped here. If it is data, `select` reports the cell.
            with contextlib.suppress(ValueError):
                numeric.append(None if is_id_name(name) else self.numbers(name))
        candidates = [column for column in numeric if column and not _is_empty(column.values)]
        found = [column.name for column in candidates if column.date_code()]
        found += [n for n in spare if is_date_name(n) and not self.dates[n] and not self._empty(n)]
        if not found and (joined := join_calendar(candidates)):
            self.table.notes.append(f"Columns {listing(joined[0])} were joined as dates.")
            return joined
        found += [column.name for column in candidates if column.is_elapsed_time()]
        found += [name for name in spare if self.dates[name] == "clock" and self._runs(name)]
        return self._read_time(found[0], spare) if found else ([], None)

    def _runs(self, name: str) -> bool:
        """Tell whether times of day go one way. Past midnight they cannot order the rows."""
        try:
            steps = self.groups.steps(read_clock(self.table, name))
        except ValueError:
            return False
        return bool((steps > 0).any() != (steps < 0).any())

    def _empty(self, name: str) -> bool:
        column = self.numbers(name)
        return column is not None and _is_empty(column.values)

    def _read_time(
        self, name: str, spare: list[str], *, chosen: bool = False
    ) -> "tuple[list[str], pd.Index[Any]]":
        table = self.table
        index: pd.Index[Any]
        if self.dates[name] == "clock":
            days = [other for other in spare if self.dates[other] == "date"]
            if days:
                return self._read_time(days[0], [name])
            table.notes.append(f"Column {name!r} was read as seconds since midnight.")
            return [name], pd.Index(read_clock(table, name) / 1e6)
        if self.dates[name] == "date":
            index = read_dates(table, name, self.date_order)
        elif (column := self.numbers(name)) is None:
            raise not_a_date(table, name, 0)
        else:
            code = column.date_code(chosen=chosen)
            index = column.as_index(code)
            if code is None and not chosen:
                table.notes.append(
                    Message(
                        f"Column {name!r} was taken as the time and was not analysed. If it is "
                        "data, list it in ",
                        option("columns"),
                        ".",
                    )
                )

        clocks = [other for other in spare if self.dates[other] == "clock"]
        if clocks and isinstance(index, pd.DatetimeIndex) and _are_midnights(index):
            table.notes.append(f"Columns {name!r} and {clocks[0]!r} were joined as date and time.")
            clock = read_clock(table, clocks[0]).view("timedelta64[us]")
            return [name, clocks[0]], index + pd.TimedeltaIndex(clock)
        return [name], index

    def require(self, name: str) -> Cells:
        """Return the numbers of a column that the user asked for."""
        column = self.numbers(name)
        if column is None:
            raise ValueError(
                Message(
                    f"{self.table.cell(name, 0)}, and the column has no numbers. Leave it out of ",
                    option("columns"),
                    ".",
                )
            )
        if _is_empty(column.values):
            raise ValueError(
                Message(f"column {name!r} is empty. Leave it out of ", option("columns"), ".")
            )
        return column.values

    def select(self, names: list[str]) -> dict[str, Cells]:
        """Return the columns that are data, with a note on each that is not."""
        data = {}
        for name in names:
            reason = self._not_data(name)
            if reason is None:
                data[name] = self.require(name)
            elif reason != "is empty" or name not in self.table.unnamed:
                self.table.notes.append(f"Column {name!r} {reason} and was not analysed.")
        for name in data:
            if (column := self.numbers(name)) and column.is_flag():
                self.table.notes.append(
                    Message(
                        f"Column {name!r} holds only 0 and 1. If it is a label, pass ",
                        option("exclude", name),
                        ".",
                    )
                )
        return data

    def _not_data(self, name: str) -> str | None:
        if self.dates[name]:
            return "holds dates or times"
        if is_id_name(name) and self.table.columns[name].dtype.kind == "O":
            return "is an id"
        column = self.numbers(name)
        if column is None:
            return "is text"
        if _is_empty(column.values):
            return "is empty"
        if column.date_code():
            return "holds dates or times"
        if kind := column.label_kind():
            return f"is {kind}"
        return "holds dates or times" if column.is_elapsed_time() else None


def _is_empty(values: Cells) -> bool:
    return bool(np.isnan(values[0]) and np.isnan(values).all())


def _are_midnights(index: pd.DatetimeIndex) -> bool:
    return bool((index == index.normalize()).all())
