"""The order of the rows, judged within each group."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depthcp._clocks import rows_put_back
from depthcp._messages import Message
from depthcp._reading.raw import Cells, RawTable, listing, option, quote, refusal
from depthcp._types import Index

# Times may have this share of their steps going the wrong way and still be known as times, so that
# a few rows out of order are reported.
_STRAY_SHARE = 0.1
# Stacked series are looked for among the rows of about so many times.
_SAMPLE_TIMES = 1000


def ticks(times: Index) -> Cells:
    """Return times as numbers in the same order. Dates count their own unit from 1970, in UTC."""
    if not isinstance(times, pd.DatetimeIndex):
        return np.asarray(times)
    return np.asarray(times if times.tz is None else times.tz_convert(None)).view(np.int64)


def mostly_one_way(steps: Cells, share: float = _STRAY_SHARE) -> bool:
    """Tell whether the steps that are not zero go one way, but for a share of them."""
    rises = int((steps > 0).sum())
    falls = int((steps < 0).sum())
    return max(rises, falls) > 0 and min(rises, falls) <= share * (rises + falls)


@dataclass
class Axis:
    """The times, if there are any, and the columns that they were made of."""

    spellings: dict[str, str]
    """How each column is read: as "date", "clock" or "number", or as a code or a part of a time."""
    index: Index | None = None
    zone: str | None = None
    """The zone of the times that are written with no offset, if it is known."""

    @property
    def names(self) -> list[str]:
        return list(self.spellings)


@dataclass(frozen=True)
class Groups:
    """Each row's group, and the rows listed group by group. Both are None for a single series."""

    codes: Cells | None = None
    rows: Cells | None = None

    def steps(self, values: Cells) -> Cells:
        """Return the differences between successive rows of the same group."""
        if self.codes is None or self.rows is None:
            return np.diff(values)
        return np.diff(values[self.rows]).compress(np.diff(self.codes[self.rows]) == 0)

    def rising(self, times: Cells) -> Iterator[Cells]:
        """Yield each group's rows in the direction in which most of their times rise."""
        ends = np.cumsum(np.bincount([0] if self.codes is None else self.codes))[:-1]
        for rows in np.split(np.arange(len(times)) if self.rows is None else self.rows, ends):
            steps = np.diff(times[rows])
            yield rows[::-1] if (steps < 0).sum() > (steps > 0).sum() else rows


def read_groups(table: RawTable, name: str, what: str = "group") -> tuple[dict[str, Cells], Groups]:
    """Return a column as text keys, and the groups that they make."""
    codes, distinct = pd.factorize(table.columns[name])
    labels = [
        str(int(key)) if isinstance(key, float) and key.is_integer() else str(key).strip()
        for key in pd.Index(distinct)
    ]
    # Keys that differ only in surrounding blanks are merged. A missing cell has the code -1, so it
    # gets the empty key that is added at the end.
    merged, keys = pd.factorize(np.array([*labels, ""], dtype=object))
    codes = merged[codes]
    if (empty := codes == merged[-1]).any():
        raise ValueError(f"{table.cell(name, int(np.argmax(empty)))}. Give every row a {what}.")
    return {name: keys[codes]}, Groups(codes, np.argsort(codes, kind="stable"))


def check_one_series(
    table: RawTable, times: Cells, groups: Groups, labels: list[str], data: list[str]
) -> None:
    """Refuse times that repeat because a column of `labels`, or of `data`, names several series."""
    rows = np.flatnonzero(pd.Index(times).isin(times[:: 1 + len(times) // _SAMPLE_TIMES]))
    series = [times] if groups.codes is None else [times, groups.codes]

    def repeats(names: list[str]) -> int:
        keys = (cells[rows] for cells in (*series, *(table.columns[name] for name in names)))
        return int(pd.DataFrame(dict(enumerate(keys))).duplicated().sum())

    if (count := repeats([])) < max(2, _STRAY_SHARE / 2 * len(rows)):
        return
    # Readings differ too, so numbers name series only if they are about as few as a time's rows.
    most = dict.fromkeys(data, 1.5 / (1 - count / len(rows))) | dict.fromkeys(labels, len(rows) / 2)
    keys = [name for name in most if 1 < len(pd.unique(table.columns[name][rows])) <= most[name]]
    choices = (*([name] for name in keys), [name for name in keys if name in labels])
    if names := next((own for own in choices if repeats(own) <= _STRAY_SHARE * count), None):
        way = Message("Pass ", option("by", names[0]))
        if len(names) > 1 or groups.codes is not None:
            way = Message("Join the columns that name them into one, for ", option("by"))
        cause = f"the same times come again for each {' and '.join(map(repr, names))}"
        other = Message(". If the rows are one series, pass ", option("exclude", tuple(names)))
        raise refusal(f"{cause}, so the table holds several series. ", way, other)


def oldest_first(table: RawTable, axis: Axis, groups: Groups, sort: bool) -> Cells | slice:
    """Return the rows in order of time. Each group keeps the places that its rows have."""
    assert axis.index is not None
    name = axis.names[0]
    keys = ticks(axis.index)
    order: Cells | slice = slice(None, None, -1 if keys[0] > keys[-1] else 1)
    reversals = [keys[0] > keys[-1]]
    if sort or not mostly_one_way(np.diff(keys), 0):
        series = list(groups.rising(keys))
        if axis.zone is None and isinstance(axis.index, pd.DatetimeIndex) and not axis.index.tz:
            keys = _through_summer_time(table, name, axis.index.to_numpy(), series)
        reversals = [rows[0] > rows[-1] for rows in series]
        order = np.arange(len(keys))
        for rows, is_reversed in zip(series, reversals, strict=True):
            places = rows[::-1] if is_reversed else rows
            if not sort and (wrong := np.diff(keys[places]) * (-1 if is_reversed else 1) < 0).any():
                raise _out_of_order(table, axis, places[np.argmax(wrong) :], groups)
            order[places] = places[np.argsort(keys[places], kind="stable")] if sort else rows
        if sort and (np.diff(order) < 0).any():
            table.notes.append(f"The rows were sorted by {name!r}.")
    if repeats := int((groups.steps(keys[order] if sort else keys) == 0).sum()):
        cause = f"Column {name!r} repeats the time of the row before in {repeats} of {len(keys)}"
        hint = Message(". If the file holds several series, name their column as ", option("by"))
        table.advise(cause, " rows", hint if groups.codes is None else "")
    if not sort and any(reversals):
        some = "" if all(reversals) else f" of {sum(reversals)} of {len(reversals)} groups"
        table.notes.append(f"The rows{some} were newest first and have been reversed.")
    return order


def _through_summer_time(table: RawTable, name: str, local: Cells, series: list[Cells]) -> Cells:
    """Return ticks in which the rows of an hour that the clock shows twice keep their order."""
    keys = local.view(np.int64).copy()
    turns = [(rows, turn) for rows in series for turn in rows_put_back(local[rows])]
    for rows, turn in turns:
        low, high = keys[rows[[turn, turn - 1]]]
        twice = rows[(low <= keys[rows]) & (keys[rows] <= high)]
        keys[twice] = low + np.linspace(0, high - low, len(twice), dtype=np.int64)
    for rows, turn in turns[:1]:
        cause = f"Column {name!r} repeats an hour at {table.place(rows[turn])}, as local times do"
        effect = " when summer time ends. Those rows keep their order. To give them a zone, pass "
        table.advise(cause, effect, option("time_zone"))
    return keys


def _out_of_order(table: RawTable, axis: Axis, rows: Cells, groups: Groups) -> ValueError:
    """Describe the step from the first of `rows` to the second."""
    name, *others = axis.names
    before, row = rows[:2]
    cell, earlier = table.cell(name, row), quote(table.columns[name][before])
    if others and axis.index is not None:
        cell = f"{table.place(row)}, columns {listing(axis.names)} give {axis.index[row]}"
        earlier = str(axis.index[before])
    by = Message(" name the column that tells several series apart as ", option("by"), ",")
    return refusal(
        f"{cell}, which is out of order after {earlier} ({table.place(before)}). Pass ",
        Message(option("sort", True), " to sort the rows,", by if groups.codes is None else ""),
        Message(" or pass ", option("exclude", name), " to take them in the file's order"),
    )
