"""Tables whose cells already have types: Parquet and npy files, and lists of Python's values."""

import io
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from depthcp._reading.headings import name_columns
from depthcp._reading.numeric import evident_decimal
from depthcp._reading.options import Options
from depthcp._reading.raw import Cells, RawTable, one_line


def read_parquet(data: bytes, options: Options, notes: list[str]) -> RawTable:
    """Read a Parquet file, with any index that pandas stored as its first columns."""
    try:
        import pyarrow  # type: ignore[import-untyped, import-not-found, unused-ignore]
        import pyarrow.parquet
    except ImportError:
        cause = 'reading a Parquet file needs the "parquet" extra (pyarrow).'
        raise ValueError(f"{cause} Install it, or save the table as CSV.") from None
    try:
        # Arrow's pool has one size for the whole process, so it is used only if it is not too big.
        parallel = options.threads is None or options.threads >= pyarrow.cpu_count()
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        frame = file.read(use_threads=parallel).to_pandas(use_threads=parallel)
    except MemoryError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, TypeError, KeyError) as error:
        raise ValueError(f"the Parquet file cannot be read ({one_line(error)}).") from None

    series = [frame.iloc[:, position] for position in range(frame.shape[1])]
    labels = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    if not isinstance(frame.index, pd.RangeIndex):
        levels = range(frame.index.nlevels)
        series = [pd.Series(frame.index.get_level_values(level)) for level in levels] + series
        labels = ["" if name is None else str(name) for name in frame.index.names] + labels
    cells = [_cells(column).copy() for column in series]
    table = typed_table(labels, cells, options.decimal, notes)
    for name, column in zip(table.columns, series, strict=True):
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            table.zones[name] = column.dtype.tz
    return table


def read_npy(data: bytes, decimal: str | None, notes: list[str]) -> RawTable:
    """Read a vector, a matrix with a row for each observation, or a vector of records."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    # An npy header is parsed as Python source, so a damaged one can raise almost any exception.
    except Exception as error:
        cause = f"the npy file cannot be read ({one_line(error)})."
        raise ValueError(f"{cause} Save it again as an array of floats.") from None
    labels = list(array.dtype.names or ())
    if labels:
        columns = [array[label] for label in labels]
    else:
        columns = list(array.T) if array.ndim == 2 and len(array) else [array]
        labels = [""] * len(columns)
    if array.size and any(c.ndim != 1 or c.dtype.kind not in "iufbMUS" for c in columns):
        raise ValueError(
            f"the npy file holds an array of shape {array.shape} and type {array.dtype}. Save "
            "real numbers, with a row for each observation and a column for each variable."
        )
    kinds = [str if own.dtype.kind in "US" else own.dtype.newbyteorder("=") for own in columns]
    columns = [own.astype(kind) for own, kind in zip(columns, kinds, strict=True)]
    columns = [own.astype(object) if own.dtype.kind == "U" else own for own in columns]
    return typed_table(labels, columns, decimal, notes)


def _cells(column: "pd.Series[Any]") -> Cells:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return np.asarray(column.dt.tz_convert(None))
    if isinstance(column.dtype, pd.PeriodDtype):
        return np.asarray(pd.PeriodIndex(column).to_timestamp())
    if column.dtype.kind == "m":
        return np.asarray(column.to_numpy() / np.timedelta64(1, "s"))
    if column.dtype.kind in "iuf" and column.hasnans:
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if column.dtype.kind in "iufM":
        return np.asarray(column.to_numpy(dtype=getattr(column.dtype, "numpy_dtype", None)))
    # Decimals, dates and nested values become text, to be parsed like the cells of a CSV file.
    cells = zip(column, column.isna(), strict=True)
    return np.array(["" if missing else str(cell) for cell, missing in cells], dtype=object)


def cell_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        hours, rest = divmod(cell.total_seconds(), 3600)
        return f"{hours:.0f}:{rest // 60:02.0f}:{rest % 60:09.6f}"
    return "" if cell is None else str(cell).strip()


def as_column(cells: list[Any]) -> Cells:
    kinds = set(map(type, cells))
    # Testing the exact type keeps TRUE and FALSE from passing as 1 and 0.
    if kinds == {int} and max(map(abs, cells)) < 2**63:
        return np.array(cells, dtype=np.int64)
    if kinds <= {int, float, type(None)}:
        # An integer too large for a float is reported when the column is read.
        with suppress(OverflowError):
            return np.array(cells, dtype=np.float64)
    return np.array([c if type(c) in (int, float) else cell_text(c) for c in cells], dtype=object)


def typed_table(
    labels: list[str], columns: list[Cells], decimal: str | None, notes: list[str]
) -> RawTable:
    if not columns or not columns[0].size:
        raise ValueError("the file has no rows of data.")
    names, unnamed = name_columns(labels, notes)
    decimal = decimal or evident_decimal(cell for cells in columns for cell in cells[:200])
    named = dict(zip(names, columns, strict=True))
    return RawTable(named, lambda row: f"row {row + 1}", notes, unnamed, decimal)
