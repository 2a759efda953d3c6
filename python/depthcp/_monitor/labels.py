"""The labels of a monitor's rows: as times for the core, and as the names of its alarms."""

import numpy as np
import pandas as pd

from depthcp._clocks import is_put_back
from depthcp._input.indexes import check_order, instants
from depthcp._input.times import Times, of_index
from depthcp._text import label_text
from depthcp._types import Index


def _as_times(index: Index) -> Index | None:
    times = instants(index)
    return index if times is None and index.dtype.kind in "iuf" else times


def _kind(times: Index | None) -> str:
    if isinstance(times, pd.DatetimeIndex):
        return "dates with a time zone" if times.tz else "dates with no time zone"
    if isinstance(times, pd.TimedeltaIndex):
        return "durations"
    return "labels that are not times" if times is None else "numbers"


def ends(index: Index) -> Index | None:
    """The first and the last time of a history, if its labels are times."""
    times = None if of_index(index) is None else _as_times(index)
    return None if times is None else _ends(times)


def _ends(times: Index) -> Index:
    """The first time is on the last one's clock, which may have been put back in between."""
    if not isinstance(times, pd.DatetimeIndex) or times.is_monotonic_increasing:
        return times[[0, -1]]
    hours = pd.Timedelta(hours=int(np.count_nonzero(times[1:] < times[:-1])))
    return pd.DatetimeIndex([times[0] - hours, times[-1]], name=times.name)


def continued(known: Index, index: Index) -> tuple[Times, Index]:
    """The times of rows that follow those `known` ends, and the ends with them."""
    times = _as_times(index)
    if times is None or _kind(times) != _kind(known):
        raise ValueError(
            f"the rows are labelled by {_kind(times)}, and the history by {_kind(known)}. "
            "Label them alike."
        )
    if isinstance(times, pd.DatetimeIndex) and isinstance(known, pd.DatetimeIndex) and known.tz:
        times = times.tz_convert(known.tz)
    check_order(times, "the rows")
    is_local = isinstance(times, pd.DatetimeIndex) and times.tz is None
    if times[0] < known[-1] and not (is_local and is_put_back(known.values[-1], times.values[0])):
        raise ValueError(
            f"the time goes back, from {label_text(known[-1])} to {label_text(times[0])}. "
            "Pass only the rows that are new."
        )
    joined = known.append(times)
    own = of_index(joined)
    if own is None:
        raise ValueError("the rows' times are too large. Give them in a coarser unit.")
    return Times(own.elapsed[2:], None if own.clock is None else own.clock[2:]), _ends(joined)


def set_back(known: Index, last: Index) -> Index:
    """The ends on a clock that was put back to `last`. The time between them stays as it was."""
    first: Index = last - (known[1] - known[0])
    return first.append(last)
