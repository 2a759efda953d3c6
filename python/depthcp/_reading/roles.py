"""Decide which columns are the data and which is the time, and build the frame."""

from collections.abc import Iterator, Sequence
from itertools import filterfalse
from typing import NamedTuple

import numpy as np
import pandas as pd

from depthcp._label_order import in_order
from depthcp._messages import Message
from depthcp._reading.axis import TimeFinder
from depthcp._reading.columns import Columns, is_empty
from depthcp._reading.dates import sample_of
from depthcp._reading.gaps import blank_codes, note_suspects
from depthcp._reading.headings import tidy_name
from depthcp._reading.labels import are_labels, times_beside
from depthcp._reading.names import is_id, is_label, is_time
from depthcp._reading.numeric import DURATION, MISSING, evident_decimal
from depthcp._reading.options import Options, as_names
from depthcp._reading.order import Axis, Groups, check_one_series, oldest_first, read_groups, ticks
from depthcp._reading.raw import Cells, CommaList, RawTable, as_text, listing, option, refusal
from depthcp._types import Index


class Reading(NamedTuple):
    """A frame, and how it was read."""

    frame: pd.DataFrame
    table: RawTable
    axis: Axis
    given: list[str]
    by: str | None
    dates: Index | None
    """The dates of rows that have labels in their place."""


def build_frame(table: RawTable, options: Options) -> Reading:
    """Return the data columns, and the group key, on their times and oldest first."""
    time = table.roles.get("time") if options.time is None else _find(table, options.time, "time")
    by = table.roles.get("by") if options.by is None else _find(table, options.by, "by")
    excluded, wanted, given = (
        list(dict.fromkeys(find_columns(table, as_names(getattr(options, role)), role)))
        for role in ("exclude", "columns", "given")
    )
    roles = {"time": [time or ""], "by": [by or ""], "given": given, "exclude": excluded}
    for one, other in (("time", "by"), ("time", "exclude"), ("given", "time"), ("given", "by")):
        for name in filter(None, {*roles[one]} & {*roles[other]}):
            raise refusal(f"column {name!r} cannot be both ", option(one), " and ", option(other))
    taken = {*excluded, *given, time, by}
    wanted = [name for name in wanted if name not in taken]
    if options.columns is not None and not wanted:
        raise refusal(option("columns"), " leaves no column to analyse")

    keys, groups = ({}, Groups()) if by is None else read_groups(table, by)
    table.missing = options.missing.words()
    contents = Columns(table, groups, wanted, options.suffixes)
    free = [name for name in table.columns if name not in taken]
    # A column of numbers that is known to be data is never taken as the time.
    known = {*filterfalse(contents.is_time, wanted), *table.measured}
    spare = [name for name in free if name not in known]
    finder = TimeFinder(contents, spare, options)
    label = time if time and options.labels and are_labels(contents, time) else None
    axis, dates = (
        times_beside(finder, contents, sort=options.sort) if label else (finder.find(time), None)
    )
    free = [name for name in (wanted or free) if name not in axis.names]
    chosen = free if wanted else _select(contents, free, axis)
    readings = _readings(contents, chosen, given, options)
    conditions = {name: _condition(contents, name, readings.pop(name, None)) for name in given}
    for name in [name for name, values in readings.items() if is_empty(values)]:
        if wanted:
            raise refusal(f"column {name!r} is empty. Leave it out of ", option("columns"))
        table.notes.append(f"Column {name!r} is empty and was not analysed.")
        del readings[name]
    if not readings:
        cause = f"no column of numbers is left to analyse among {listing(table.columns)}."
        raise refusal(f"{cause} If one of them is data, name it in ", option("columns"))
    note_suspects(table, readings)

    data = keys | readings | conditions | (read_groups(table, label, "label")[0] if label else {})
    others = [name for name in spare if name not in axis.names]
    labels = filter(contents.may_name_series, others)
    numbers = filter(readings.__contains__, others)
    if (index := axis.index) is not None:
        index = index.rename(None if axis.names[0] in table.unnamed else axis.names[0])
        if not ((steps := groups.steps(ticks(index))) > 0).all():
            if not (steps < 0).all():
                check_one_series(table, ticks(index), groups, list(labels), list(numbers))
            order = oldest_first(table, axis, groups, options.sort)
            index = index[order]
            dates = None if dates is None else dates[order]
            data = {name: cells[order] for name, cells in data.items()}
    elif label:
        check_one_series(table, data[label], groups, list(labels), [])
    # Years or times of day that start again for each series are not known as times.
    elif clocks := [own for own in others if own not in readings and is_time(own)]:
        check_one_series(table, table.columns[clocks[0]], groups, list(labels), [])
    if index is None and options.sort:
        cause = f" needs times, and none were found among {listing(table.columns)}."
        way = " Leave it out" if label else Message(" Name their column as ", option("time"))
        raise refusal(option("sort", True), cause, way)
    source = f"times are from {listing(axis.names)}"
    if label:
        index = in_order(data.pop(label), 0 if by is None else data[by]).rename(label)
        source = f"labels are from {label!r}"
    if set(free) - set(readings) - table.unnamed:
        timed = f"The {source}, and the data are {listing(readings)}"
        other = f"The data are {listing(readings)}, in the file's order, since no times were found"
        table.notes.insert(0, f"{other if index is None else timed}.")
    # Copying joins the columns into one block, without which pandas warns about wide frames.
    frame = pd.DataFrame(data, index=index, copy=len(data) > 50)
    frame.attrs["notes"] = table.notes
    return Reading(frame, table, axis, given, by, dates)


def _readings(
    contents: Columns, data: list[str], given: list[str], options: Options
) -> dict[str, Cells]:
    """Return the numbers of the data and of the conditions, with NaN for what is missing."""
    table = contents.table
    readings = {own.name: own.values for own in map(contents.numbers, data + given) if own}
    for name in data:
        if name not in readings:
            cause = f"{table.cell(name, 0)}, and the column has no numbers."
            raise refusal(f"{cause} Leave it out of ", option("columns"))
        if (unit := table.units.get(name)) == DURATION:
            table.notes.append(f"Column {name!r} holds durations, counted in their last part.")
        elif unit:
            table.notes.append(f"Column {name!r} is in {unit!r}, which was taken off its numbers.")
    is_declared = options.missing_values is not None
    blank_codes(table, readings, options.missing.numbers(table.decimal) if is_declared else None)
    return readings


def _condition(contents: Columns, name: str, numbers: Cells | None) -> Cells:
    """Return a condition's numbers, or else its categories."""
    if numbers is not None:
        return numbers
    table = contents.table
    if contents.kinds[name] == "date":
        raise refusal(f"column {name!r} holds dates, which ", option("given"), " cannot take")
    codes, distinct = pd.factorize(table.columns[name], use_na_sentinel=False)
    texts = map(as_text, distinct)
    words = [None if own in MISSING or own.casefold() in table.missing else own for own in texts]
    return np.array(words, dtype=object).take(codes)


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
    cause = f" names {name!r}, but the columns are {listing(table.columns)}."
    raise ValueError(Message(option(role), cause, table.encoding_advice()))


def _select(contents: Columns, names: list[str], axis: Axis) -> list[str]:
    """List the columns that are data, with a note on each that is not."""
    table = contents.table
    reasons = {own: _not_data(contents, own, axis) for own in names if own not in table.measured}
    for name, reason in reasons.items():
        if reason is None and (column := contents.numbers(name)) and (doubt := column.doubt()):
            cause = f"Column {name!r} {doubt}. If it is a label, pass "
            table.advise(cause, option("exclude", name))
        elif reason and (reason != "is empty" or name not in table.unnamed):
            table.notes.append(f"Column {name!r} {reason} and was not analysed.")
    return [name for name in names if not reasons.get(name)]


def _not_data(contents: Columns, name: str, axis: Axis) -> str | None:
    table = contents.table
    if contents.is_time(name):
        return "holds one date or time" if contents.is_constant(name) else "holds dates or times"
    # Ids may be 17 and A3. Among fractions, A3 is a bad cell.
    is_mixed = is_id(name, table.columns) and contents.clean_numbers(name) is None
    if is_mixed and evident_decimal(sample_of(table.columns[name])) is None:
        return "is an id"
    if is_label(name, surely=True) or (is_label(name) and contents.clean_numbers(name) is None):
        return "is a label"
    column = contents.numbers(name)
    if column is None or is_empty(column.values):
        return "is text" if column is None else "is empty"
    is_dates = (code := column.date_code()) is not None
    # A counter can look like Unix time, but not like the rows' own times, or their month's end.
    is_doubtful = code is None or (code == "unix" and not column.has_time_name)
    if is_doubtful and isinstance(axis.index, pd.DatetimeIndex):
        is_dates = column.repeats(axis.index, days=31 if is_dates else 1)
    if not is_dates and (kind := column.label_kind(axis.index)):
        return f"is {kind}"
    if is_dates or column.is_elapsed_time():
        return "holds dates or times"
    # Under a name of its own, a constant may be a sensor that is stuck.
    is_metadata = column.has_metadata_name or (name in table.unnamed and axis.index is not None)
    return "never changes" if is_metadata and contents.is_constant(name) else None
