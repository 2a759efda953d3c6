"""Decide which columns are the data and which is the time, and build the frame."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from depthcp._messages import Message, Wording, is_about
from depthcp._reading.axis import Axis, TimeFinder
from depthcp._reading.columns import Columns, is_empty
from depthcp._reading.counters import is_id_name
from depthcp._reading.gaps import blank_sentinels, note_suspects
from depthcp._reading.headings import tidy_name
from depthcp._reading.numeric import MISSING
from depthcp._reading.options import Options, as_names
from depthcp._reading.order import Groups, oldest_first, read_groups
from depthcp._reading.raw import (
    Cells,
    CommaList,
    Floats,
    RawTable,
    as_text,
    listing,
    option,
    refusal,
)


class Reading(NamedTuple):
    """A frame, and how it was read."""

    frame: pd.DataFrame
    table: RawTable
    axis: Axis
    given: list[str]


def build_frame(table: RawTable, options: Options) -> Reading:
    """Return the data columns, and the group key, on their times and oldest first."""
    time = None if options.time is None else _find(table, options.time, "time")
    by = None if options.by is None else _find(table, options.by, "by")
    excluded = set(find_columns(table, as_names(options.exclude), "exclude"))
    wanted = list(dict.fromkeys(find_columns(table, as_names(options.columns), "columns")))
    if time is not None and time in (by, *excluded):
        other = option("by") if time == by else Wording("excluded (--exclude)", "--exclude")
        raise refusal(f"column {time!r} cannot be both ", option("time"), " and ", other)
    given = list(dict.fromkeys(find_columns(table, as_names(options.given), "given")))
    if both := [name for name in given if name in (time, by)]:
        other = option("time" if both[0] == time else "by")
        raise refusal(f"column {both[0]!r} cannot be both ", option("given"), " and ", other)
    taken = {*excluded, *given, time, by}
    wanted = [name for name in wanted if name not in taken]
    if options.columns is not None and not wanted:
        raise refusal(option("columns"), " leaves no column to analyse")

    keys, groups = (None, Groups()) if by is None else read_groups(table, by)
    table.missing = options.missing.words()
    contents = Columns(table, groups, wanted)
    free = [name for name in table.columns if name not in taken]
    # A column of numbers that the user listed in `columns` is never taken as the time.
    spare = [name for name in free if name not in wanted or contents.dates[name]]
    finder = TimeFinder(contents, spare, options.date_order, options.sort)
    axis = finder.find(time, options.time_zone)
    free = [name for name in (wanted or free) if name not in axis.names]
    if wanted:
        readings = {name: _require(contents, name) for name in free}
    else:
        readings = _select(contents, free, finder.date_parts(), axis)
    readings |= {own.name: own.values for own in map(contents.numbers, given) if own}
    blank_sentinels(table, readings, options.missing.numbers(table.decimal))
    conditions = {name: _condition(contents, name, readings.pop(name, None)) for name in given}
    for name in [name for name, values in readings.items() if is_empty(values)]:
        if wanted:
            raise refusal(f"column {name!r} is empty. Leave it out of ", option("columns"))
        table.notes.append(f"Column {name!r} is empty and was not analysed.")
        del readings[name]
    note_suspects(table, readings)
    data: dict[str, Cells] = dict(readings)
    if not data:
        raise refusal(
            f"no column of numbers is left to analyse among {listing(table.columns)}. If one "
            "of them is data, name it in ",
            option("columns"),
        )

    data |= conditions
    if by is not None and keys is not None:
        data = {by: keys, **data}
    if (index := axis.index) is not None:
        order = oldest_first(table, axis.names, index, groups, options.sort)
        index = index.rename(None if axis.names[0] in table.unnamed else axis.names[0])
        if order is not None:
            index = index[order]
            data = {name: cells[order] for name, cells in data.items()}
    elif options.sort:
        raise refusal(
            option("sort", True),
            f" needs times, and none were found among {listing(table.columns)}. Name their "
            "column as ",
            option("time"),
        )
    if set(free) - set(readings) - table.unnamed:
        table.notes.insert(0, _summary(axis, list(readings)))
    # Copying joins the columns into one block, without which pandas warns about wide frames.
    frame = pd.DataFrame(data, index=index, copy=len(data) > 50)
    frame.attrs["notes"] = table.notes
    return Reading(frame, table, axis, given)


def _condition(contents: Columns, name: str, numbers: Floats | None) -> Cells:
    """Return a condition's numbers, or else its categories."""
    if numbers is not None:
        return numbers
    table = contents.table
    if contents.dates[name] == "date":
        raise refusal(f"column {name!r} holds dates, which ", option("given"), " cannot take")
    codes, distinct = pd.factorize(table.columns[name], use_na_sentinel=False)
    texts = map(as_text, distinct)
    words = [None if own in MISSING or own.casefold() in table.missing else own for own in texts]
    return np.array(words, dtype=object).take(codes)


def _summary(axis: Axis, data: list[str]) -> str:
    if axis.index is None:
        return f"The data are {listing(data)}, in the file's order, since no times were found."
    return f"The times are from {listing(axis.names)}, and the data are {listing(data)}."


def _match(table: RawTable, name: str) -> str | None:
    tidy = tidy_name(name)
    if tidy in table.columns:
        return tidy
    alike = [column for column in table.columns if column.casefold() == tidy.casefold()]
    return alike[0] if len(alike) == 1 else None


def find_columns(table: RawTable, names: Sequence[str], role: str) -> Iterator[str]:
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
    cause = f" names {name!r}, but the columns are {listing(table.columns)}."
    raise ValueError(Message(option(role), cause, *garbled))


def _require(contents: Columns, name: str) -> Floats:
    """Return the numbers of a column that is to be data."""
    column = contents.numbers(name)
    if column is None:
        raise refusal(
            f"{contents.table.cell(name, 0)}, and the column has no numbers. Leave it out of ",
            option("columns"),
        )
    return column.values


def _select(
    contents: Columns, names: list[str], date_parts: list[str], axis: Axis
) -> dict[str, Floats]:
    """Return the columns that are data, with a note on each that is not."""
    table = contents.table
    data = {}
    for name in names:
        reason = "is part of a date" if name in date_parts else _not_data(contents, name, axis)
        if reason is None:
            data[name] = _require(contents, name)
        elif reason != "is empty" or name not in table.unnamed:
            table.notes.append(f"Column {name!r} {reason} and was not analysed.")
    numeric = filter(None, map(contents.numbers, data))
    labels = (own.name for own in numeric if own.is_metadata(timed=axis.index is not None))
    constant = list(filter(contents.is_constant, labels))
    for name in constant if len(constant) < len(data) else ():
        del data[name]
        table.set_aside(name, "never changes")
    for name in data:
        if (column := contents.numbers(name)) and (doubt := column.doubt()):
            cause = f"Column {name!r} {doubt}. If it is a label, pass "
            table.advise(cause, option("exclude", name))
    return data


def _not_data(contents: Columns, name: str, axis: Axis) -> str | None:
    if contents.dates[name]:
        return "holds one date or time" if contents.is_constant(name) else "holds dates or times"
    if is_id_name(name) and contents.clean_numbers(name) is None:
        return "is an id"
    column = contents.numbers(name)
    if column is None:
        return "is text"
    if is_empty(column.values):
        return "is empty"
    is_dates = (code := column.date_code()) is not None
    # A count of bytes can look like Unix time, but not like the rows' own times.
    if isinstance(axis.index, pd.DatetimeIndex) and code in (None, "unix"):
        is_dates = column.repeats(axis.index) or (is_dates and column.has_time_name())
    if is_dates:
        return "holds dates or times"
    if kind := column.label_kind(axis.index):
        return f"is {kind}"
    return "holds dates or times" if column.is_elapsed_time() else None
