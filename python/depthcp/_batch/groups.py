"""One long frame, split by the values of a column."""

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depthcp._input import Table, beside, frames
from depthcp._input.indexes import check_index, instants
from depthcp._input.table import Stack
from depthcp._label_order import in_order
from depthcp._run import table_or_error


def _key_column(frame: Any, by: Hashable) -> tuple[Any, Any]:
    """The keys, and the frame without them."""
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("series is a lazy frame. Collect it first.")
    is_pandas = isinstance(frame, pd.DataFrame)
    names = list(frame.columns)
    if names.count(by) == 1:
        return frame[by] if is_pandas else frame[by].to_numpy(), frames.without(frame, [by])
    if is_pandas and by not in names and by in frame.index.names:
        return frame.index.get_level_values(by), frame.reset_index(by, drop=True)
    raise ValueError(f"by={by!r} must name exactly one of the columns {names}.")


def _checked(table: Table) -> Table | ValueError:
    try:
        if table.index is not None:
            check_index(table.index)
    except ValueError as error:
        return error.with_traceback(None)
    return table


def _is_plainly_in_order(stack: Stack) -> bool:
    """Whether no series' labels can fail their check."""
    index = stack.table.index
    if index is None or index.dtype.kind in "iuf":
        return True
    if (
        not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
        or index.hasnans
    ):
        return False
    ticks = index.astype(np.int64).to_numpy()
    return bool(np.isin(np.flatnonzero(ticks[1:] < ticks[:-1]) + 1, stack.bounds).all())


def _series(frame: Any, codes: NDArray[np.intp]) -> Iterable[Any]:
    bounds = [0, *np.bincount(codes).cumsum().tolist()]
    is_grouped = (codes[1:] >= codes[:-1]).all()
    # NumPy sorts small integers by their digits, which is several times quicker.
    small = codes.astype(np.min_scalar_type(len(bounds)))
    order = np.arange(len(codes)) if is_grouped else np.argsort(small, kind="stable")
    try:
        whole = frames.read(frame, "series", ordered=False)
    except (TypeError, ValueError):
        # Each group is then read on its own, so that only the faulty series gets the error.
        rows = frame.iloc if isinstance(frame, pd.DataFrame) else frame
        return (rows[order[start:stop]] for start, stop in pairwise(bounds))
    if not is_grouped:
        index = None if whole.index is None else whole.index.take(order)
        whole = Table(whole.values.T.take(order, axis=1).T, whole.columns, index)
    stack = Stack(whole, bounds)
    return stack if _is_plainly_in_order(stack) else map(_checked, stack)


def _with_conditions(frame: Any, codes: NDArray[np.intp], given: Any) -> Iterable[Any]:
    """Each series finds its own categories."""
    is_named = beside.names_in(given, list(frame.columns)) is not None
    values = None if is_named else pd.DataFrame(beside.of_values(given, "given", None))
    is_long = values is not None and len(values) == len(codes)
    for own in np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1]):
        part = frame.iloc[own] if isinstance(frame, pd.DataFrame) else frame[own].to_native()
        if values is not None and is_long:
            given = values.iloc[own].reset_index(drop=True)
        yield table_or_error(part, given)


def split(
    data: Any, by: Hashable, given: Any = None, *, ordered: bool = False
) -> tuple[list[Hashable], Iterable[Any]]:
    """The keys in order of first appearance, and the series of each."""
    column, frame = _key_column(frames.wrap(data), by)
    if not len(frame.columns):
        raise ValueError(f"the frame has no column but {by!r}. Add the columns to analyse.")
    codes, keys = pd.factorize(column)
    if (codes < 0).any():
        raise ValueError(
            f"column {by!r} has no value at row {codes.argmin()}. Fill it in or drop it."
        )
    index = frame.index if ordered and isinstance(frame, pd.DataFrame) else None
    if index is not None and index.inferred_type == "string" and instants(index) is None:
        frame = frame.set_axis(in_order(index, codes).rename(index.name))
    names: list[Any] = pd.Index(keys).tolist()
    return names, _series(frame, codes) if given is None else _with_conditions(frame, codes, given)
