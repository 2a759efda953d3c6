"""A column of text, such as commits or versions, that stands in for the times."""

import re
from contextlib import suppress

import pandas as pd

from depthcp._reading import dates, names
from depthcp._reading.axis import TimeFinder
from depthcp._reading.columns import Columns
from depthcp._reading.order import Axis, mostly_one_way, ticks
from depthcp._reading.raw import as_text

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:|$)")
_COUNT = re.compile(r"0|[1-9]\d*")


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


def order_beside(finder: TimeFinder, contents: Columns, *, sort: bool) -> Axis:
    """Labelled rows keep the file's order, unless they are to be sorted or their dates run back."""
    if sort:
        return finder.find(None)
    notes = contents.table.notes
    count = len(notes)
    with suppress(ValueError):
        axis = finder.find(None)
        if isinstance(axis.index, pd.DatetimeIndex):
            steps = contents.groups.steps(ticks(axis.index))
            if mostly_one_way(steps) and (steps < 0).sum() > (steps > 0).sum():
                return axis
    del notes[count:]
    return Axis({})
