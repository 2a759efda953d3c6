"""pandas, Polars and Arrow frames: their numeric columns, and the labels of their rows."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable, Iterator
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depthcp._input.arrays import as_floats, from_objects
from depthcp._input.table import Table
from depthcp._text import label_text

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d|$)")
_DATES = (pd.DatetimeIndex, pd.PeriodIndex)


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


def _from_narwhals(column: nw.Series[Any]) -> NDArray[Any] | pd.Index[Any]:
    dtype = column.dtype
    if dtype.is_numeric() or dtype == nw.Boolean:
        return column.cast(nw.Float64).to_numpy()
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        universal = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(universal, tz="UTC").tz_convert(dtype.time_zone)
    return column.to_numpy()


def _from_pandas(column: pd.Series[Any]) -> NDArray[Any] | pd.Index[Any]:
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if isinstance(column.dtype, pd.DatetimeTZDtype | pd.PeriodDtype):
        dates: pd.Index[Any] = pd.Index(column)
        return dates
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    return column.to_numpy(dtype=object)


def _columns(frame: Any) -> Iterator[tuple[Hashable, Any]]:
    if isinstance(frame, pd.DataFrame):
        return ((name, _from_pandas(column)) for name, column in frame.items())
    return ((column.name, _from_narwhals(column)) for column in frame.iter_columns())


def _as_dates(values: Any, name: str) -> pd.Index[Any] | None:
    """The values as dates, if they are dates or ISO 8601 text."""
    if isinstance(values, _DATES):
        return values
    if values.dtype.kind == "M":
        return pd.DatetimeIndex(values)
    first = next((value for value in values[:100] if not _is_missing(value)), None)
    if not (
        isinstance(first, datetime.date) or (isinstance(first, str) and _ISO_DATE.match(first))
    ):
        return None
    options: dict[str, Any] = {"format": "ISO8601"} if isinstance(first, str) else {}
    universal = pd.DatetimeIndex(pd.to_datetime(values, utc=True, errors="coerce", **options))
    if universal.hasnans:
        row = int(universal.isna().argmax())
        raise ValueError(f"{name} holds {values[row]!r} at row {row}, which is not a date. Fix it.")
    zone = pd.Timestamp(first).tzinfo
    # Dates given as text with offsets are labelled in UTC, since daylight saving changes the
    # offset.
    return universal if zone and isinstance(first, str) else universal.tz_convert(zone)


def _is_missing(value: Any) -> bool:
    return pd.isna(value) is True


def _check_order(dates: pd.Index[Any], name: str) -> None:
    if dates.is_monotonic_increasing and not dates.hasnans:
        return
    if dates.hasnans:
        row = int(dates.isna().argmax())
        raise ValueError(f"{name} has no date at row {row}. Fill it in or drop the row.")
    row = int(np.argmax(dates[1:] < dates[:-1])) + 1
    raise ValueError(
        f"the dates in {name} are out of order: row {row} ({label_text(dates[row])}) follows "
        f"{label_text(dates[row - 1])}. Sort the rows by date, oldest first."
    )


def index_dates(index: pd.Index[Any], name: str) -> pd.Index[Any] | None:
    if index.nlevels > 1 or index.dtype.kind not in "MO":
        return None
    return _as_dates(index, name)


def check_index(index: pd.Index[Any]) -> None:
    """Fail if the labels are times, and are not in order."""
    name = "the index" if index.name is None else f"column {index.name!r}"
    times = index if isinstance(index, pd.TimedeltaIndex) else index_dates(index, name)
    if times is not None:
        _check_order(times, name)


def _labels(index: pd.Index[Any] | None, dated: dict[Hashable, Any]) -> pd.Index[Any] | None:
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
    if index is not None and all(
        isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in frame.dtypes
    ):
        values = as_floats(frame.to_numpy(dtype=np.float64), name)
        return Table(values, tuple(frame.columns.tolist()), _labels(index, {}))
    names = []
    numeric = []
    dated = {}
    for title, column in _columns(frame):
        where = f"column {title!r}"
        if column.dtype.kind in "MOU" and (dates := _as_dates(column, where)) is not None:
            dated[title] = dates
            continue
        names.append(title)
        is_object = column.dtype.kind == "O"
        numeric.append(from_objects(column, title) if is_object else as_floats(column, where))
    values = np.array(numeric).T if numeric else np.empty((len(frame), 0))
    return Table(values, tuple(names), _labels(index, dated))
