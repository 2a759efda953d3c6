"""From whatever the user has to a float64 matrix with its names and labels."""

import sys
from typing import Any

import numpy as np

from depthcp._input.arrays import as_matrix, check_size
from depthcp._input.labelled import along_time, is_xarray
from depthcp._input.table import Table

__all__ = ["Table", "as_table", "is_frame"]


def is_frame(data: Any) -> bool:
    """Whether `data` is a frame or a series of one of the libraries that narwhals knows."""
    if isinstance(data, np.ndarray | list | tuple):
        return False
    if not any(name in sys.modules for name in ("pandas", "polars", "pyarrow")):
        return False
    from depthcp._input import frames

    return frames.wrap(data) is not None


def as_table(data: Any, name: str = "data", *, ordered: bool = True) -> Table:
    """If it is `ordered`, the labels of a frame must be those of one series in order of time."""
    if isinstance(data, Table):
        return data
    if is_frame(data):
        from depthcp._input import frames

        table = frames.read(data, name, ordered=ordered)
    elif is_xarray(data):
        array, times = along_time(data, axis=0)
        table = Table(as_matrix(array, name), index=times)
    elif is_xarray(data, "Dataset"):
        raise TypeError(
            f"{name} is an xarray Dataset. Pass its .to_dataarray() to take the variables as "
            "columns, or use detect_many to take each alone."
        )
    else:
        table = Table(as_matrix(data, name))
    check_size(table.values.shape, name)
    return table
