"""xarray's arrays, whose times may lie along any dimension."""

import sys
from typing import Any

from depthcp._lazy import pd
from depthcp._types import Index


def is_xarray(data: Any, kind: str = "DataArray") -> bool:
    return isinstance(data, getattr(sys.modules.get("xarray"), kind, ()))


def along_time(array: Any, axis: int) -> tuple[Any, Index | None]:
    """The array with its times along `axis`, and those times, which must be in order."""
    from depthcp._input import indexes

    if array.ndim <= axis:
        return array, None
    # The dimension that is at `axis` already is preferred, and so is a dimension's own coordinate.
    dimensions = sorted(array.dims, key=lambda dimension: dimension != array.dims[axis])
    own = [name for name in dimensions if name in array.coords]
    others = [name for name in array.coords if array[name].dims == (array.dims[axis],)]
    for name in own + others:
        labels = array[name].to_index()
        if isinstance(labels, pd.MultiIndex):
            if name == array.dims[axis]:
                indexes.check_index(labels)
            continue
        where = f"coordinate {name!r}"
        times = indexes.index_times(labels, where)
        is_calendar = is_xarray(labels, "CFTimeIndex")
        is_number = labels.dtype.kind in "iuf" and name in own and indexes.is_time_name(name)
        if times is None and not is_calendar and not is_number:
            continue
        remedy = f"Sort the array with .sortby({name!r})."
        indexes.check_order(labels if times is None else times, where, remedy)
        dimensions = [dimension for dimension in array.dims if dimension != array[name].dims[0]]
        dimensions.insert(axis, array[name].dims[0])
        return array.transpose(*dimensions), None if times is None else times.rename(name)
    return array, None
