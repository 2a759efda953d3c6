"""When each row was taken, from the labels of a frame."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depthcp._input.indexes import instants
from depthcp._types import Floats, Index

_SECOND = np.timedelta64(1, "s")
# Weeks are counted from a Monday.
_MONDAY = np.datetime64("1970-01-05")


class Times(NamedTuple):
    elapsed: Floats
    """Since the first row: in seconds, or in the unit of numeric labels."""
    clock: Floats | None
    """Seconds on the local clock since a Monday's midnight, unless the labels are plain numbers."""


def _for_each_row(of_runs: NDArray[Any], bounds: NDArray[np.intp]) -> NDArray[Any]:
    return of_runs if len(of_runs) == 1 else of_runs.repeat(np.diff(bounds))


def _since_first(values: NDArray[Any], bounds: NDArray[np.intp]) -> NDArray[Any]:
    return np.asarray(values - _for_each_row(values[bounds[:-1]], bounds))


def _seconds_since_first(dates: NDArray[Any], bounds: NDArray[np.intp]) -> Floats:
    unit, count = np.datetime_data(dates.dtype)
    per_second = _SECOND / np.array(count, f"m8[{unit}]")
    ticks = dates.view(np.int64)
    if unit == "ns":
        # A span of 293 years would overflow.
        ticks, per_second = ticks >> 1, per_second / 2
    return np.asarray(_since_first(ticks, bounds) / per_second)


def _of_dates(dates: pd.DatetimeIndex, bounds: NDArray[np.intp]) -> tuple[Floats, Floats]:
    universal = (dates if dates.tz is None else dates.tz_convert(None)).to_numpy()
    local = universal if dates.tz is None else dates.tz_localize(None).to_numpy()
    elapsed = _seconds_since_first(universal, bounds)
    clock = elapsed
    if dates.tz is not None:
        clock = elapsed + _since_first(local - universal, bounds) / _SECOND
    elif (falls := local[1:] < local[:-1]).any():
        # The order has been checked, so within a run the clock was put back when summer time ended.
        elapsed = clock + 3600.0 * _since_first(np.append(0, falls.cumsum()), bounds)
    firsts = (local[bounds[:-1]].astype("datetime64[s]") - _MONDAY) / _SECOND
    return elapsed, _for_each_row(firsts, bounds) + clock


def _is_usable(numbers: Floats) -> bool:
    in_range = np.abs(numbers[[0, -1]]).max() < np.finfo(np.float64).max / 2
    return bool(in_range and (numbers[1:] >= numbers[:-1]).all())


def of_index(index: Index) -> Times | None:
    """The times of one series."""
    return of_runs(index, np.array([0, len(index)]))[0]


def of_runs(index: Index, bounds: NDArray[np.intp]) -> list[Times | None]:
    """The times of each run of labels that are dates, durations, or numbers that never decrease."""
    runs = [slice(*ends) for ends in pairwise(bounds.tolist())]
    times = instants(index)
    if isinstance(times, pd.TimedeltaIndex):
        clock = times.to_numpy() / _SECOND
        elapsed = _since_first(clock, bounds)
    elif isinstance(times, pd.DatetimeIndex):
        elapsed, clock = _of_dates(times, bounds)
    elif index.dtype.kind in "iuf":
        numbers = index.to_numpy(dtype=np.float64, na_value=np.nan)
        each = (numbers[run] for run in runs)
        return [Times(own - own[0], None) if _is_usable(own) else None for own in each]
    else:
        return [None] * len(runs)
    return [Times(elapsed[run], clock[run]) for run in runs]
