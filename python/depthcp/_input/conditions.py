"""A series with the conditions that it is given."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depthcp._given import MOST_VARIABLES, Given
from depthcp._input import beside
from depthcp._input.table import Table
from depthcp._messages import Message, Option

_GIVEN = Option("given")
_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "empty")
_TIMES = ("datetime64", "datetime", "date", "timedelta64", "timedelta", "period")


def _categories(name: Hashable, column: pd.Series[Any]) -> tuple[Hashable, ...] | None:
    kind = pd.api.types.infer_dtype(column)
    if kind in _TIMES:
        advice = f" cannot take the times in {name!r}. Give their weekday or hour, or use "
        raise TypeError(Message(_GIVEN, advice, Option("season"), "."))
    return None if kind in _NUMBERS else tuple(column.dropna().unique().tolist())


def _codes(
    name: Hashable, column: pd.Series[Any], categories: tuple[Hashable, ...] | None
) -> NDArray[np.float64]:
    """A category that is not among those known gets a code that no row had."""
    if categories is not None:
        codes = pd.Index(categories, dtype=object, tupleize_cols=False).get_indexer(
            pd.Index(column, dtype=object)
        )
        return np.where(column.isna(), np.nan, codes).astype(np.float64)
    if pd.api.types.infer_dtype(column) not in _NUMBERS:
        raise TypeError(f"the condition {name!r} was a number in the history. Pass numbers.")
    return np.asarray(column.astype("Float64").to_numpy(np.float64, na_value=np.nan), np.float64)


def encoded(columns: Mapping[Hashable, pd.Series[Any]], like: Given) -> Given:
    """These columns, which are in the order of those of `like`, with its codes."""
    each = zip(like.names, columns.values(), like.categories, strict=True)
    return replace(like, values=np.column_stack([_codes(*own) for own in each]))


def with_conditions(data: Any, given: Any, name: str = "data") -> Table:
    table, columns, are_columns = beside.split(data, given, "given", name)
    if not 0 < len(columns) <= MOST_VARIABLES:
        raise ValueError(
            Message(_GIVEN, f" takes 1 to {MOST_VARIABLES} columns, not {len(columns)}.")
        )
    categories = tuple(_categories(*own) for own in columns.items())
    return replace(
        table, given=encoded(columns, Given(tuple(columns), categories, are_columns, None))
    )
