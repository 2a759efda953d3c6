"""One long frame, split by the values of a column."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depthcp._input import Table, frames


def _key_column(frame: Any, by: Hashable) -> tuple[Any, Any]:
    """The keys, and the frame without them."""
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("series is a lazy frame. Collect it first.")
    is_pandas = isinstance(frame, pd.DataFrame)
    names = list(frame.columns)
    if names.count(by) == 1:
        keys = frame[by] if is_pandas else frame[by].to_numpy()
        return keys, frame.drop(columns=[by]) if is_pandas else frame.drop(by)
    if is_pandas and by not in names and by in frame.index.names:
        return frame.index.get_level_values(by), frame.reset_index(by, drop=True)
    raise ValueError(f"by={by!r} must name exactly one of the columns {names}.")


def _tables(frame: Any, groups: list[NDArray[np.intp]]) -> Iterator[Any]:
    try:
        whole = frames.read(frame, "series", ordered=False)
    except (TypeError, ValueError):
        # Each group is then read on its own, so that only the faulty series gets the error.
        whole = None
    for rows in groups:
        if whole is None:
            yield frame.iloc[rows] if isinstance(frame, pd.DataFrame) else frame[rows]
            continue
        index = None if whole.index is None else whole.index.take(rows)
        try:
            if index is not None:
                frames.check_index(index)
            yield Table(whole.values[rows], whole.columns, index)
        except ValueError as error:
            yield error.with_traceback(None)


def split(data: Any, by: Hashable) -> tuple[list[Hashable], Iterator[Any]]:
    """The keys in order of first appearance, and the series of each."""
    column, frame = _key_column(frames.wrap(data), by)
    if not len(frame.columns):
        raise ValueError(f"the frame has no column but {by!r}. Add the columns to analyse.")
    codes, keys = pd.factorize(column)
    if (codes < 0).any():
        raise ValueError(
            f"column {by!r} has no value at row {codes.argmin()}. Fill it in or drop it."
        )
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1]) if len(codes) else []
    return list(pd.Index(keys)), _tables(frame, groups)
