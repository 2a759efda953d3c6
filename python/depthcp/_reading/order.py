"""The order of the rows, judged within each group."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depthcp._messages import Message
from depthcp._reading.raw import Cells, RawTable, option, quote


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
    table: RawTable, name: str, times: "pd.Index[Any]", groups: Groups
) -> Cells | None:
    """Return the rows in order of time, or None if they are in order already."""
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
        times = times.tz_convert(None)
    values = np.asarray(times)
    if values.dtype.kind == "M":
        values = values.view(np.int64)
    steps = groups.steps(values)
    if repeats := int((steps == 0).sum()):
        hint = Message(
            " If the file holds several series, name their column as ", option("by"), "."
        )
        table.notes.append(
            Message(
                f"Column {name!r} repeats the time of the row before in {repeats} of {len(values)} "
                "rows.",
                hint if groups.codes is None else "",
            )
        )
    if not (steps < 0).any():
        return None

    order = np.arange(len(values))
    if not (np.diff(values) > 0).any():
        table.notes.append("The rows were newest first and have been reversed.")
        return order[::-1]
    members = [order]
    if groups.codes is not None and groups.rows is not None:
        members = np.split(groups.rows, np.cumsum(np.bincount(groups.codes))[:-1])
    reversed_groups = 0
    for rows in members:
        steps = np.diff(values[rows])
        rises, falls = steps > 0, steps < 0
        if rises.any() and falls.any():
            step = int(np.argmax(falls if rises.sum() >= falls.sum() else rises))
            raise _out_of_order(table, name, int(rows[step]), int(rows[step + 1]), groups)
        if falls.any():
            order[rows] = rows[::-1]
            reversed_groups += 1
    table.notes.append(
        f"The rows of {reversed_groups} of {len(members)} groups were newest first and have been "
        "reversed."
    )
    return order


def _out_of_order(table: RawTable, name: str, before: int, row: int, groups: Groups) -> ValueError:
    by = Message(" name the column that tells several series apart as ", option("by"), ",")
    return ValueError(
        Message(
            f"{table.cell(name, row)}, which is out of order after "
            f"{quote(table.columns[name][before])} ({table.place(before)}). Sort the rows,",
            by if groups.codes is None else "",
            " or pass ",
            option("exclude", name),
            " to take them in the file's order.",
        )
    )
