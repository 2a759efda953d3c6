"""A column of text, such as commits or versions, that stands in for the times."""

import re
from contextlib import nullcontext, suppress

import numpy as np
import pandas as pd

from depthcp._reading import dates, names
from depthcp._reading.axis import TimeFinder
from depthcp._reading.columns import Columns
from depthcp._reading.order import Axis, mostly_one_way, ticks
from depthcp._reading.raw import as_text
from depthcp._types import Index

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:|$)")
_COUNT = re.compile(r"0|[1-9]\d*")
# Half the dates of shuffled rows fall. Up to this share may be of commits that merged late.
_LATE = 0.3


def are_labels(contents: Columns, name: str) -> bool:
    """Tell whether the column that was chosen as the time holds neither dates nor numbers.

    Under a name like "commit" or "version", only whole numbers that go one way are numbers.
    """
    cells = contents.table.columns[name]
    if not names.is_label(name):
        if contents.kinds[name] or names.is_time(name) or contents.numbers(name):
            return False
        dates.check_unread(contents.table, name)
        return True
    if cells.dtype.kind == "M" or _ISO_DATE.match(as_text(cells[0])):
        return False
    are_counts = cells.dtype.kind in "iuf" or all(
        _COUNT.fullmatch(as_text(x)) for x in pd.unique(cells)
    )
    column = contents.clean_numbers(name) if are_counts else None
    return column is None or not mostly_one_way(contents.groups.steps(column.values))


def times_beside(finder: TimeFinder, contents: Columns, *, sort: bool) -> tuple[Axis, Index | None]:
    """Return the times that must order some labelled rows, and any dates that those have.

    The rows keep the file's order unless they are to be sorted, or their dates speak against it.
    Commits are dated a little out of order.
    """
    notes = contents.table.notes
    count = len(notes)
    with nullcontext() if sort else suppress(ValueError):
        axis = finder.find(None)
        found = axis.index if isinstance(axis.index, pd.DatetimeIndex) else None
        steps = np.zeros(0) if found is None else contents.groups.steps(ticks(found))
        if sort or (steps < 0).sum() > _LATE * (steps != 0).sum():
            return axis, found
        del notes[count:]
        return Axis({}), found
    del notes[count:]
    return Axis({}), None
