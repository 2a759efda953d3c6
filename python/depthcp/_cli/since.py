"""The row at which --since begins in a series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from depthcp._cli.messages import CommandError
from depthcp._contents.series import Series
from depthcp._input.indexes import instants
from depthcp._text import exact_label, label_text


def _date(text: str, dates: pd.DatetimeIndex) -> pd.Timestamp:
    date = pd.to_datetime(text, format="ISO8601")
    if date.tz is None and dates.tz is not None:
        # Of a local time that occurs twice, the earlier.
        return date.tz_localize(dates.tz, ambiguous=True, nonexistent="shift_forward")
    if date.tz is not None and dates.tz is None:
        raise CommandError(f"--since {text} has a time zone, and the rows have none. Leave it out.")
    return date


def first_row(series: Series, text: str) -> int:
    """The first row at that time or later, or the number of rows if there is none."""
    index: pd.Index[Any] = pd.RangeIndex(series.n_rows) if series.index is None else series.index
    times = instants(index)
    start: Any
    try:
        if isinstance(times, pd.DatetimeIndex):
            wanted = "a date such as 2024-03-01 or 2024-03-01T12:00"
            start = _date(text, times)
        elif times is not None:
            wanted = "a duration such as 90min"
            start = pd.Timedelta(text)
        elif index.dtype.kind in "iuf":
            wanted = "a row's number" if series.index is None else f"a number such as {index[0]}"
            times, start = index, pd.to_numeric(text)
        else:
            wanted = f"one of the rows' labels, such as {label_text(index[0])}"
            return list(map(exact_label, index)).index(text)
        if pd.isna(start):
            raise ValueError(text)
        return int(np.append(times >= start, True).argmax())
    except CommandError:
        raise
    except (OverflowError, ValueError):
        raise CommandError(f"--since needs {wanted}, not {text!r}.") from None
