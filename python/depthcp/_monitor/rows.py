"""From whatever `Monitor.update` is given to a table with the history's columns."""

import numbers
import sys
from collections.abc import Hashable, Mapping, Sized
from typing import Any

import numpy as np

from depthcp._input import Table, as_table, is_frame
from depthcp._text import counted, listed


def is_row_of_a_frame(rows: Any, names: tuple[Hashable, ...]) -> bool:
    if "pandas" not in sys.modules or not isinstance(rows, sys.modules["pandas"].Series):
        return False
    if len(names) > 1:
        return True
    # A series for one column is many rows, unless it is labelled by that column's name.
    return list(rows.index) == list(names) and rows.name not in (None, names[0])


def _table(rows: Any, names: tuple[Hashable, ...]) -> Table:
    width = len(names)
    if isinstance(rows, Table):
        return rows
    if isinstance(rows, Mapping):
        return Table(as_table([list(rows.values())], "rows").values, tuple(rows))
    if isinstance(rows, numbers.Number | np.generic):
        return as_table([rows], "rows")
    if isinstance(rows, Sized) and getattr(rows, "shape", None) != () and not len(rows):
        return Table(np.empty((0, width)))
    if is_row_of_a_frame(rows, names):
        table = as_table(rows.to_frame().T.infer_objects(), "rows")
        return Table(table.values, table.columns) if rows.name is None else table
    table = as_table(rows, "rows")
    if width > 1 and table.values.shape[1] == 1 and not is_frame(rows) and np.ndim(rows) == 1:
        return Table(table.values.T)
    return table


def as_rows(rows: Any, names: tuple[Hashable, ...], is_named: bool) -> Table:
    """One row or many, in C order. Columns with the history's names may come in any order."""
    if type(rows) is np.ndarray and rows.dtype == np.float64 and rows.shape == (len(names),):
        return Table(np.array(rows, ndmin=2), names)
    table = _table(rows, names)
    values = table.values
    given = table.columns
    # A series with no name is called 0, which says nothing of the column that it is meant for.
    if is_named and given is not None and given != names and (given != (0,) or len(names) > 1):
        if set(given) != set(names) or not len(given) == len(names) == len(set(names)):
            raise ValueError(
                f"the rows have the columns {listed(map(repr, given))}, and the history has "
                f"{listed(map(repr, names))}. Pass the history's columns."
            )
        values = values[:, [given.index(name) for name in names]]
    if values.shape[1] != len(names):
        raise ValueError(
            f"the rows have {counted(values.shape[1], 'column')}, and the history has "
            f"{len(names)}. Pass the history's columns."
        )
    return Table(np.ascontiguousarray(values), names, table.index)
