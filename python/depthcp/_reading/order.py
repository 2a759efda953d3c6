"""The order of the rows, judged within each group."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depthcp._clocks import rows_put_back
from depthcp._messages import Message, Option
from depthcp._reading.raw import Cells, RawTable, listing, option, quote, refusal

# Times may have this share of their steps going the wrong way and still be known as times, so that
# a few rows out of order are reported.
_STRAY_SHARE = 0.1


def ticks(times: "pd.Index[Any]") -> Cells:
    """Return times as numbers in the same order. Dates count their own unit from 1970, in UTC."""
    if not isinstance(times, pd.DatetimeIndex):
        return np.asarray(times)
    return np.asarray(times if times.tz is None else times.tz_convert(None)).view(np.int64)


def mostly_one_way(steps: Cells, share: float = _STRAY_SHARE) -> bool:
    """Tell whether the steps that are not zero go one way, but for a share of them."""
    rises = int((steps > 0).sum())
    falls = int((steps < 0).sum())
    return max(rises, falls) > 0 and min(rises, falls) <= share * (rises + falls)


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

    def members(self, count: int) -> list[Cells]:
        """List each group's rows, of `count` in all."""
        if self.codes is None or self.rows is None:
            return [np.arange(count)]
        return np.split(self.rows, np.cumsum(np.bincount(self.codes))[:-1])

    def rising(self, times: Cells) -> Iterator[Cells]:
        """Yield each group's rows in the direction in which most of their times rise."""
        for rows in self.members(len(times)):
            steps = np.diff(times[rows])
            yield rows[::-1] if (steps < 0).sum() > (steps > 0).sum() else rows


def read_groups(table: RawTable, name: str) -> tuple[dict[str, Cells], Groups]:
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
        raise ValueError(f"{table.cell(name, int(np.argmax(empty)))}. Give every row a group.")
    return {name: keys[codes]}, Groups(codes, np.argsort(codes, kind="stable"))


def check_one_series(table: RawTable, labels: list[str], times: Cells, groups: Groups) -> None:
    """Refuse times that repeat because one of the columns in `labels` names several series."""
    series = [times] if groups.codes is None else [times, groups.codes]

    def repeats(names: list[str]) -> int:
        keys = enumerate([*series, *map(table.columns.get, names)])
        return int(pd.DataFrame(dict(keys)).duplicated().sum())

    if not labels or (count := repeats([])) < max(2, _STRAY_SHARE / 2 * len(times)):
        return
    labels = [name for name in labels if 1 < len(pd.unique(table.columns[name])) <= len(times) / 2]
    choices = (*([name] for name in labels), labels)
    if names := next((own for own in choices if repeats(own) <= _STRAY_SHARE * count), None):
        way = Message("Pass ", option("by", names[0]))
        if len(names) > 1 or groups.codes is not None:
            way = Message("Join the columns that name them into one, for ", option("by"))
        raise refusal(
            f"the same times come again for each {' and '.join(map(repr, names))}, so the table "
            "holds several series. ",
            Message(
                way,
                ". If the rows are one series, pass ",
                Option("exclude", tuple(names), with_flag=True),
            ),
        )


def oldest_first(
    table: RawTable,
    names: list[str],
    times: "pd.Index[Any]",
    groups: Groups,
    sort: bool,
    is_local: bool,
) -> Cells:
    """Return the rows in order of time. Each group keeps the places that its rows have."""
    keys = ticks(times.as_unit("us") if isinstance(times, pd.DatetimeIndex) else times).copy()
    order = np.arange(len(keys))
    turns = []
    reversals = []
    for rows in groups.rising(keys):
        for turn in rows_put_back(keys[rows].view("datetime64[us]")) if is_local else ():
            # The rows whose times the clock shows twice are spread over that stretch, in order.
            low, high = keys[rows[[turn, turn - 1]]]
            twice = rows[(low <= keys[rows]) & (keys[rows] <= high)]
            keys[twice] = np.linspace(low, high, len(twice))
            turns.append(int(rows[turn]))
        reversals.append(rows[0] > rows[-1])
        places = rows[::-1] if reversals[-1] else rows
        if not sort and (falls := np.diff(keys[rows]) < 0).any():
            step = int(np.argmax(falls[::-1] if reversals[-1] else falls))
            raise _out_of_order(table, names, times, places[step], places[step + 1], groups)
        order[places] = places[np.argsort(keys[places], kind="stable")] if sort else rows
    if turns:
        table.advise(
            f"Column {names[0]!r} repeats an hour at {table.place(turns[0])}, as local times do "
            "when summer time ends. Those rows keep their order. To give the times a zone, pass ",
            option("time_zone"),
        )
    if repeats := int((groups.steps(keys[order]) == 0).sum()):
        cause = (
            f"Column {names[0]!r} repeats the time of the row before in {repeats} of {len(keys)}"
        )
        hint = Message(". If the file holds several series, name their column as ", option("by"))
        table.advise(cause, " rows", hint if groups.codes is None else "")
    if sort and (np.diff(order) < 0).any():
        table.notes.append(f"The rows were sorted by {names[0]!r}.")
    elif not sort and any(reversals):
        some = "" if all(reversals) else f" of {sum(reversals)} of {len(reversals)} groups"
        table.notes.append(f"The rows{some} were newest first and have been reversed.")
        # A file that is newest first throughout was written with its groups in reverse too.
        return order if (np.diff(keys) > 0).any() else np.arange(len(keys))[::-1]
    return order


def _out_of_order(
    table: RawTable, names: list[str], times: "pd.Index[Any]", before: int, row: int, groups: Groups
) -> ValueError:
    name = names[0]
    cell = f"{table.place(row)}, columns {listing(names)} give {times[row]}"
    earlier = str(times[before])
    if len(names) == 1:
        cell, earlier = table.cell(name, row), quote(table.columns[name][before])
    by = Message(" name the column that tells several series apart as ", option("by"), ",")
    return refusal(
        f"{cell}, which is out of order after {earlier} ({table.place(before)}). Pass ",
        Message(option("sort", True), " to sort the rows,", by if groups.codes is None else ""),
        Message(" or pass ", option("exclude", name), " to take them in the file's order"),
    )
