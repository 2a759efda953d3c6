"""The conditions of the rows that a monitor takes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depthcp._contents.series import Given
from depthcp._input import Table, beside, is_frame
from depthcp._input.beside import encoded
from depthcp._monitor.rows import as_rows, is_row_of_a_frame
from depthcp._text import counted


def _own_columns(rows: Any, like: Given, names: tuple[Hashable, ...]) -> tuple[Any, Any]:
    """The rows without the conditions, and those."""
    if isinstance(rows, Mapping):
        rows = pd.DataFrame([dict(rows)])
    elif is_row_of_a_frame(rows, names + like.names):
        frame = rows.to_frame().T.infer_objects()
        rows = frame.reset_index(drop=True) if rows.name is None else frame
    elif not is_frame(rows):
        rows = np.atleast_2d(rows)
    table, columns, _ = beside.split(rows, list(like.names), "given", "rows")
    return table, columns


def _extended(known: tuple[Hashable, ...] | None, column: Any) -> tuple[Hashable, ...] | None:
    """The categories of a condition, with those that are new in this column after them."""
    return None if known is None else tuple(dict.fromkeys([*known, *column.dropna().tolist()]))


def with_conditions(
    rows: Any, given: Any, like: Given, names: tuple[Hashable, ...], is_named: bool
) -> Table:
    if given is None and not like.are_columns:
        raise ValueError("the history had conditions. Pass those of the new rows as given=.")
    if given is None:
        rows, columns = _own_columns(rows, like, names)
        table = as_rows(rows, names, is_named)
    else:
        table = as_rows(rows, names, is_named)
        if not is_frame(given) and len(table.values) == 1:
            given = np.array(given, dtype=object).reshape(1, -1)
        columns = beside.of_values(given, "given", None)
        if set(columns) == set(like.names):
            columns = {name: columns[name] for name in like.names}
    if [len(own) for own in columns.values()] != [len(table.values)] * len(like.names):
        shape = f"{counted(len(table.values), 'row')} of {counted(len(like.names), 'column')}"
        raise ValueError(f"given must have {shape}, like the rows and the history's conditions.")
    categories = tuple(map(_extended, like.categories, columns.values()))
    return replace(table, given=encoded(columns, replace(like, categories=categories)))
