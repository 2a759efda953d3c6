"""When each row was taken, from the labels of a frame."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depthcp._input.frames import index_dates

_SECOND = np.timedelta64(1, "s")
# Weeks are counted from a Monday.
_MONDAY = np.datetime64("1970-01-05")


class Times(NamedTuple):
    elapsed: NDArray[np.float64]
    """Since the first row: in seconds, or in the unit of numeric labels."""
    clock: NDArray[np.float64] | None
    """Seconds on the local clock since a Monday's midnight, unless the labels are plain numbers."""


def _of_dates(dates: pd.DatetimeIndex) -> Times:
    universal = (dates if dates.tz is None else dates.tz_convert(None)).to_numpy()
    local = universal if dates.tz is None else dates.tz_localize(None).to_numpy()
    elapsed, clock = ((times - times[0]) / _SECOND for times in (universal, local))
    # Whole seconds cannot overflow, however fine the labels' own unit is.
    first = (local[0].astype("datetime64[s]") - _MONDAY) / _SECOND
    return Times(elapsed, first + clock)


def of_index(index: pd.Index[Any]) -> Times | None:
    """The times, if the labels are dates, durations, or numbers that never decrease."""
    if (dates := index_dates(index, "the index")) is not None:
        if isinstance(dates, pd.PeriodIndex):
            dates = dates.to_timestamp()
        return _of_dates(pd.DatetimeIndex(dates))
    if isinstance(index, pd.TimedeltaIndex):
        seconds = index.to_numpy() / _SECOND
        return Times(seconds - seconds[0], seconds)
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        numbers = index.to_numpy(dtype=np.float64, na_value=np.nan)
        if np.abs(numbers).max() < np.finfo(np.float64).max / 2:
            return Times(numbers - numbers[0], None)
    return None
