"""The order of the rows, judged within each group."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depthcp._messages import Message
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


def read_groups(table: RawTable, name: str) -> tuple[Cells, Groups]:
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
    return keys[codes], Groups(codes, np.argsort(codes, kind="stable"))


def oldest_first(
    table: RawTable, names: list[str], times: "pd.Index[Any]", groups: Groups, sort: bool
) -> Cells | None:
    """Return the rows in order of time, or None if they are in order already."""
    values = ticks(times)
    if sort:
        return _sorted(table, names[0], values, groups)
    steps = groups.steps(values)
    _note_repeats(table, names[0], steps, len(values), groups)
    if not (steps < 0).any():
        return None

    order = np.arange(len(values))
    if not (np.diff(values) > 0).any():
        table.notes.append("The rows were newest first and have been reversed.")
        return order[::-1]
    members = groups.members(len(values))
    reversed_groups = 0
    for rows in members:
        steps = np.diff(values[rows])
        rises, falls = steps > 0, steps < 0
        if rises.any() and falls.any():
            step = int(np.argmax(falls if rises.sum() >= falls.sum() else rises))
            raise _out_of_order(table, names, times, int(rows[step]), int(rows[step + 1]), groups)
        if falls.any():
            order[rows] = rows[::-1]
            reversed_groups += 1
    table.notes.append(
        f"The rows of {reversed_groups} of {len(members)} groups were newest first and have been "
        "reversed."
    )
    return order


def _sorted(table: RawTable, name: str, values: Cells, groups: Groups) -> Cells | None:
    """Sort each group within its own rows, so that the groups keep their order."""
    order = np.arange(len(values))
    for rows in groups.members(len(values)):
        order[rows] = rows[np.argsort(values[rows], kind="stable")]
    _note_repeats(table, name, groups.steps(values[order]), len(values), groups)
    if (np.diff(order) > 0).all():
        return None
    table.notes.append(f"The rows were sorted by {name!r}.")
    return order


def _note_repeats(table: RawTable, name: str, steps: Cells, count: int, groups: Groups) -> None:
    if repeats := int((steps == 0).sum()):
        cause = f"Column {name!r} repeats the time of the row before in {repeats} of {count} rows"
        hint = Message(". If the file holds several series, name their column as ", option("by"))
        table.advise(cause, hint if groups.codes is None else "")


def _out_of_order(
    table: RawTable, names: list[str], times: "pd.Index[Any]", before: int, row: int, groups: Groups
) -> ValueError:
    name = names[0]
    if len(names) == 1:
        cell = table.cell(name, row)
        earlier = quote(table.columns[name][before])
    else:
        cell = f"{table.place(row)}, columns {listing(names)} give {times[row]}"
        earlier = str(times[before])
    by = Message(" name the column that tells several series apart as ", option("by"), ",")
    return refusal(
        f"{cell}, which is out of order after {earlier} ({table.place(before)}). Pass ",
        option("sort", True),
        " to sort the rows,",
        by if groups.codes is None else "",
        " or pass ",
        option("exclude", name),
        " to take them in the file's order",
    )
