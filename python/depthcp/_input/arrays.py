"""Array-likes as float64."""

import math
import numbers
import os
import sys
from collections.abc import Hashable, Iterator, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depthcp._input import memory
from depthcp._types import Floats

# An analysis holds up to this many float64 copies of the data.
_COPIES = 4
# Python with NumPy takes about this much, so any process that got here has it.
_UNCHECKED_BYTES = 2**25
_KINDS = {
    "c": "complex numbers. Pass the real and imaginary parts as two columns",
    "U": "text. Convert it to numbers, or read the file with depthcp.read_table",
    "M": "dates. Pass a frame with the dates as its index",
    "m": "durations. Convert them to numbers",
    "V": "records. Pass a frame made from them",
}
_KINDS["S"] = _KINDS["T"] = _KINDS["U"]


def check_size(shape: tuple[int, ...], name: str) -> None:
    """Refuse a series that is empty, or that could not be analysed within the memory."""
    rows, columns = shape
    if not rows or not columns:
        raise ValueError(
            f"{name} is empty: it has {rows} rows and {columns} numeric columns. "
            "Pass at least one of each."
        )
    needed = 8 * _COPIES * rows * (columns + 1)
    if needed > _UNCHECKED_BYTES and needed > (limit := memory.limit()):
        raise ValueError(
            f"{name} has {rows:,} rows and {columns:,} columns, which needs about "
            f"{needed / 1e9:,.1f} GB of memory, and this process may use {limit / 1e9:,.1f} GB. "
            "Split the series and pass the parts lazily to detect_many, or use fewer columns."
        )


def from_objects(values: NDArray[Any], column: Hashable) -> Floats:
    """One column of Python objects, where None is missing and text is never read as a number."""
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    floats = np.full(len(values), np.nan)
    for row, value in enumerate(values):
        if value is None or value is missing or value is np.ma.masked:
            continue
        is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
        if is_complex or not isinstance(value, numbers.Number | np.bool_):
            kind = "the text" if isinstance(value, str | bytes) else f"a {type(value).__name__},"
            raise TypeError(
                f"column {column!r} holds {kind} {value!r:.40} at row {row}, which is not a real "
                "number. Convert the column to numbers or leave it out."
            )
        try:
            floats[row] = value
        except OverflowError:
            floats[row] = math.inf
    return floats


def as_floats(array: NDArray[Any], name: str) -> Floats:
    """An array of real numbers as float64, with NaN where it is masked. Copies only if it must."""
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} holds {_KINDS.get(array.dtype.kind, array.dtype)}.")
    if type(array) is not np.ndarray and hasattr(array, "filled"):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    floats = np.asarray(array, dtype=np.float64)
    return floats if floats.flags.aligned else floats.copy()


def _as_array(data: Any, name: str) -> NDArray[Any]:
    if isinstance(data, str | bytes | os.PathLike):
        raise TypeError(f"{name} is text or a path. Read the file with depthcp.read_table first.")
    if data is None or isinstance(data, Mapping | Set | Iterator) or hasattr(data, "toarray"):
        raise TypeError(
            f"{name} must be a dense array or a frame, not {type(data).__name__}. "
            "For many series use detect_many."
        )
    masked = (
        isinstance(data, list | tuple)
        and "numpy.ma" in sys.modules
        and np.ma.MaskedArray in set(map(type, data))
    )
    try:
        return np.ma.stack(data) if masked else np.asanyarray(data)
    except ValueError:
        raise ValueError(
            f"the rows of {name} differ in length. Give each row the same columns, "
            "or use detect_many for many series."
        ) from None


def as_matrix(data: Any, name: str) -> Floats:
    array = data if type(data) is np.ndarray else _as_array(data, name)
    if array.ndim not in (1, 2):
        advice = " For many series use detect_many." if array.ndim == 3 else ""
        raise ValueError(f"{name} must have shape (N,) or (N, d), not {array.shape}.{advice}")
    if array.ndim == 1:
        array = array[:, None]
    check_size(array.shape, name)
    if array.dtype.kind == "O":
        return np.column_stack([from_objects(array[:, k], k) for k in range(array.shape[1])])
    return as_floats(array, name)
