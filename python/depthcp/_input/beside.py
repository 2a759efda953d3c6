"""Conditions and groups, which go with the rows and are not analysed: columns, or an array."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sized
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depthcp._contents.series import MOST_VARIABLES, Given
from depthcp._input import as_table, frames, is_frame
from depthcp._input.codes import are_codes
from depthcp._input.table import Table
from depthcp._messages import Message, Option
from depthcp._text import listed
from depthcp._types import Floats, Index

_GIVEN = Option("given")
_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "empty")
_TIMES = ("datetime64", "datetime", "date", "timedelta64", "timedelta", "period")


def names_in(wanted: Any, columns: list[Hashable]) -> list[Hashable] | None:
    """The columns that it names, or None if it holds values. A single word is always a name."""
    if isinstance(wanted, str) or not isinstance(wanted, Sized):
        return [wanted]
    if not isinstance(wanted, list | tuple) or not all(isinstance(x, Hashable) for x in wanted):
        return None
    if isinstance(wanted, tuple) and wanted in columns:
        return [wanted]
    # Values repeat, and names do not.
    is_few = len(set(wanted)) == len(wanted) <= len(columns)
    return list(wanted) if is_few else None


def _series(frame: Any, name: Hashable) -> pd.Series[Any]:
    column = frame[name]
    if isinstance(column, pd.Series):
        return column.reset_index(drop=True)
    return pd.Series(column.to_numpy() if column.dtype.is_numeric() else column.to_list())


def _copied_from(frame: Any, wanted: Any) -> list[Hashable] | None:
    """The names of these values, if they are the frame's own columns, as `frame["load"]` is."""
    if frame is None or not is_frame(wanted):
        return None
    own = frames.wrap(wanted)
    names = list(frame.columns)
    is_same = all(
        names.count(name) == list(own.columns).count(name) == 1
        and _series(frame, name).equals(_series(own, name))
        for name in own.columns
    )
    return list(own.columns) if is_same and len(own.columns) < len(names) else None


def of_values(values: Any, option: str, index: Index | None) -> dict[Hashable, Any]:
    if isinstance(values, pd.Series) and values.name is None:
        values = values.rename(option)
    if is_frame(values):
        frame = frames.wrap(values)
        own = frame.index if isinstance(frame, pd.DataFrame) else None
        if not (
            own is None or index is None or isinstance(own, pd.RangeIndex) or own.equals(index)
        ):
            advice = " has other labels than the data. Align it, or pass its .to_numpy()."
            raise ValueError(Message(Option(option), advice))
        return {name or option: _series(frame, name) for name in frame.columns}
    if isinstance(values, pd.Categorical | pd.Index):
        return {option: pd.Series(values)}
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim not in (1, 2):
        advice = f" must name columns, or hold values for each row, not {values!r:.40}."
        raise TypeError(Message(Option(option), advice))
    if array.ndim == 1:
        return {option: pd.Series(array).infer_objects()}
    return {f"{option} {k}": pd.Series(own).infer_objects() for k, own in enumerate(array.T)}


def split(
    data: Any, wanted: Any, option: str, name: str = "data", *, ordered: bool = True
) -> tuple[Table, dict[Hashable, pd.Series[Any]], bool]:
    """The data without what is `wanted`, the columns of that, and whether they were the data's.

    `option` is the keyword under which the user passed `wanted`.
    """
    frame = frames.wrap(data) if is_frame(data) else None
    if frame is None and np.ndim(data) == 2 and names_in(wanted, list(range(np.shape(data)[1]))):
        frame = pd.DataFrame(data).infer_objects()
    columns = [] if frame is None else list(frame.columns)
    if isinstance(wanted, Mapping):
        wanted = pd.DataFrame(dict(wanted))
    elif isinstance(wanted, list) and wanted and all(isinstance(x, pd.Series) for x in wanted):
        wanted = pd.concat(wanted, axis=1)
    names = _copied_from(frame, wanted) or names_in(wanted, columns)
    if names is None:
        table = as_table(data, name, ordered=ordered)
        index = data.index if isinstance(data, pd.DataFrame | pd.Series) else None
        beside = of_values(wanted, option, index)
        for own in beside.values():
            if len(own) != len(table.values):
                sizes = f" has {len(own):,} rows, and {name} has {len(table.values):,}."
                raise ValueError(Message(Option(option), sizes, " Give a value for each row."))
        return table, beside, False
    for own in names:
        if columns.count(own) != 1:
            known = f"The columns are {listed(map(repr, columns), 20)}."
            fault = f" names {own!r}, which is not one column of {name}. "
            raise ValueError(Message(Option(option), fault, known if columns else "It has none."))
    table = as_table(frames.without(frame, names), name, ordered=ordered)
    return table, {own: _series(frame, own) for own in names}, True


def _numbers(column: pd.Series[Any]) -> Floats:
    return np.asarray(column.astype("Float64").to_numpy(np.float64, na_value=np.nan), np.float64)


def _categories(
    name: Hashable, column: pd.Series[Any], data: Floats
) -> tuple[Hashable, ...] | None:
    kind = pd.api.types.infer_dtype(column)
    if kind in _TIMES:
        advice = f" cannot take the times in {name!r}. Give their weekday or hour, or use "
        raise TypeError(Message(_GIVEN, advice, Option("season"), "."))
    if kind not in _NUMBERS:
        return tuple(column.dropna().unique().tolist())
    # As floats, such whole numbers would run together. No quantity is counted so finely.
    is_huge = kind == "integer" and column.abs().max() > 2**53
    numbers = _numbers(column)
    if is_huge or are_codes(numbers, data):
        return tuple(sorted(map(int, column[np.isfinite(numbers)].unique())))
    return None


def _codes(
    name: Hashable, column: pd.Series[Any], categories: tuple[Hashable, ...] | None
) -> Floats:
    if categories is not None:
        codes = pd.Index(categories, dtype=object, tupleize_cols=False).get_indexer(
            pd.Index(column, dtype=object)
        )
        return np.where(codes < 0, np.nan, codes).astype(np.float64)
    if pd.api.types.infer_dtype(column) not in _NUMBERS:
        raise TypeError(f"the condition {name!r} was a number in the history. Pass numbers.")
    return _numbers(column)


def encoded(columns: Mapping[Hashable, pd.Series[Any]], like: Given) -> Given:
    """The `columns`, given in the order of those of `like`, in the codes of `like`."""
    each = zip(like.names, columns.values(), like.categories, strict=True)
    return replace(like, values=np.column_stack([_codes(*own) for own in each]))


def with_conditions(data: Any, given: Any, name: str = "data") -> Table:
    table, columns, are_columns = split(data, given, "given", name)
    if not 0 < len(columns) <= MOST_VARIABLES:
        raise ValueError(
            Message(_GIVEN, f" takes 1 to {MOST_VARIABLES} columns, not {len(columns)}.")
        )
    categories = tuple(_categories(*own, table.values) for own in columns.items())
    return replace(
        table, given=encoded(columns, Given(tuple(columns), categories, are_columns, None))
    )
