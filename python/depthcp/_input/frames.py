"""pandas, Polars and Arrow frames: their numeric columns, and the labels of their rows."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depthcp._input import periods
from depthcp._input.arrays import as_floats, from_objects
from depthcp._input.indexes import as_dates, check_index, index_dates
from depthcp._input.table import Table
from depthcp._types import Index

# What pandas calls an index with no name when it saves one as a column.
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def wrap(data: Any) -> Any:
    """`data` as a frame of pandas or of narwhals, or None if it is neither frame nor series."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if type(data).__module__.startswith("pyarrow"):
        import pyarrow as pa

        if isinstance(data, pa.RecordBatch):
            data = pa.table(data)
        elif isinstance(data, pa.Array):
            data = pa.chunked_array([data])
    frame = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(frame, nw.Series):
        return frame.to_frame()
    return frame if isinstance(frame, nw.DataFrame | nw.LazyFrame) else None


def without(frame: Any, names: list[Hashable]) -> Any:
    return frame.drop(columns=names) if isinstance(frame, pd.DataFrame) else frame.drop(names)


def _periods(frame: nw.DataFrame[Any], name: str) -> Index | None:
    native = frame.to_native()
    if frame.implementation.is_pyarrow():
        return periods.of_arrow(native[name], native.field(name).metadata)
    return periods.of_polars(native[name]) if frame.implementation.is_polars() else None


def _from_narwhals(frame: nw.DataFrame[Any], name: str) -> NDArray[Any] | Index:
    if (dates := _periods(frame, name)) is not None:
        return dates
    column: nw.Series[Any] = frame[name]
    dtype = column.dtype
    # Arrow refuses to round an integer beyond 2^53 to a float.
    if dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128):
        return column.to_numpy()
    if dtype.is_numeric() or dtype == nw.Boolean:
        return column.cast(nw.Float64).to_numpy()
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        universal = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(universal, tz="UTC").tz_convert(dtype.time_zone)
    return column.to_numpy()


def _from_pandas(column: pd.Series[Any]) -> NDArray[Any] | Index:
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if isinstance(column.dtype, pd.DatetimeTZDtype | pd.PeriodDtype):
        dates: Index = pd.Index(column)
        return dates
    if (spans := periods.of_pandas(column)) is not None:
        return spans
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    return column.to_numpy(dtype=object)


def _columns(frame: Any) -> Iterator[tuple[Hashable, Any]]:
    if isinstance(frame, pd.DataFrame):
        return ((name, _from_pandas(column)) for name, column in frame.items())
    return ((name, _from_narwhals(frame, name)) for name in frame.columns)


def _saved_index(frame: Any, names: list[Hashable]) -> list[Hashable]:
    """The columns that were the index of a pandas frame, before it went to Arrow or Parquet."""
    recorded = []
    if isinstance(frame, nw.DataFrame) and frame.implementation.is_pyarrow():
        recorded = (frame.to_native().schema.pandas_metadata or {}).get("index_columns", [])
    unnamed = [name for name in names if isinstance(name, str) and _UNNAMED_INDEX.fullmatch(name)]
    return [name for name in recorded if name in names] or list(unnamed)


def _as_index(levels: dict[Hashable, Any]) -> Index:
    names = [None if _UNNAMED_INDEX.fullmatch(str(name)) else name for name in levels]
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(list(levels.values()), names=names)
    (values,) = levels.values()
    dates = as_dates(values, "the saved index")
    index: Index = pd.Index(values if dates is None else dates, name=names[0])
    return index


def _labels(index: Index | None, dated: dict[Hashable, Any]) -> Index | None:
    """An index of dates, or else the one date column, or else any index but the default one."""
    if dated and (index is None or index_dates(index, "the index") is None):
        if len(dated) > 1:
            names = " and ".join(map(repr, dated))
            raise ValueError(f"columns {names} hold dates. Keep only the one that labels the rows.")
        ((name, column),) = dated.items()
        index = pd.Index(column, name=name)
    is_default = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    return None if is_default else index


def read(data: Any, name: str, *, ordered: bool = True) -> Table:
    table = _read(wrap(data), name)
    if ordered and table.index is not None:
        check_index(table.index)
    return table


def _read(frame: Any, name: str) -> Table:
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"{name} is a lazy frame. Collect it first.")
    index = frame.index if isinstance(frame, pd.DataFrame) else None
    if index is not None and (spans := periods.of_pandas(index)) is not None:
        index = spans.rename(index.name)
    titles: list[Any] = frame.columns.tolist() if isinstance(frame, pd.DataFrame) else frame.columns
    if saved := _saved_index(frame, titles):
        if index is None or index_dates(index, "the index") is None:
            index = _as_index(dict(_columns(frame[saved])))
        frame = without(frame, saved)
        titles = [title for title in titles if title not in saved]
    if isinstance(frame, pd.DataFrame) and all(
        isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in frame.dtypes.to_numpy()
    ):
        values = as_floats(frame.to_numpy(dtype=np.float64), name)
        return Table(values, tuple(titles), _labels(index, {}))
    names = []
    numeric = []
    dated = {}
    for title, column in _columns(frame):
        where = f"column {title!r}"
        if column.dtype.kind in "MOU" and (dates := as_dates(column, where)) is not None:
            dated[title] = dates
            continue
        names.append(title)
        is_object = column.dtype.kind == "O"
        numeric.append(from_objects(column, title) if is_object else as_floats(column, where))
    values = np.array(numeric).T if numeric else np.empty((len(frame), 0))
    return Table(values, tuple(names), _labels(index, dated))
