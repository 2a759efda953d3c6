"""What the labels of the rows say about their order, and about how many series they hold."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from depthcp._clocks import rows_put_back
from depthcp._messages import Message, Option
from depthcp._text import label_text, listed
from depthcp._types import Index

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d|$)")
_MONTH = re.compile(r"\d{4}-\d\d")
_DURATION = re.compile(r"-?\d+ days")
_DATES = (pd.DatetimeIndex, pd.PeriodIndex)
# Names under which plain numbers are times, the longest unit first.
_TIME_NAMES = (
    *("year", "quarter", "month", "week", "date", "day", "hour", "minute", "second"),
    *("datetime", "timestamp", "time", "period", "step"),
)


def as_dates(values: Any, name: str) -> Index | None:
    """The values as dates, if they are dates or ISO 8601 text."""
    if isinstance(values, _DATES):
        return values
    if values.dtype.kind == "M":
        return pd.DatetimeIndex(values)
    first = next((value for value in values[:100] if pd.isna(value) is not True), None)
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


def index_dates(index: Index, name: str) -> Index | None:
    # Text is of kind "U" where Arrow holds it.
    if index.nlevels > 1 or index.dtype.kind not in "MOU":
        return None
    return as_dates(index, name)


def index_times(index: Index, name: str) -> Index | None:
    """The labels, if they are dates or durations, whatever holds them."""
    if index.dtype.kind == "m" or index.inferred_type == "timedelta":
        return pd.TimedeltaIndex(index)
    return index_dates(index, name)


def instants(index: Index) -> Index | None:
    """The labels as dates or durations, with a period at its start, or None if they are neither."""
    times = index_times(index, "the index")
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times


def is_time_name(name: object) -> bool:
    return str(name).casefold() in _TIME_NAMES


def check_order(
    times: Index, name: str, remedy: str = "Sort the rows by date, oldest first."
) -> None:
    if times.is_monotonic_increasing and not times.hasnans:
        return
    if times.hasnans:
        row = int(times.isna().argmax())
        raise ValueError(f"{name} has no date at row {row}. Fill it in or drop the row.")
    falls = np.flatnonzero(times[1:] < times[:-1]) + 1
    if isinstance(times, pd.DatetimeIndex) and times.tz is None:
        falls = np.setdiff1d(falls, rows_put_back(times.to_numpy()))
    if not len(falls):
        return
    row = int(falls[0])
    raise ValueError(
        f"the dates in {name} are out of order: row {row} ({label_text(times[row])}) follows "
        f"{label_text(times[row - 1])}. {remedy}"
    )


def check_index(index: Index) -> None:
    """Fail if the labels are times that are not in order, or are those of several series."""
    if isinstance(index, pd.MultiIndex):
        _check_levels(index)
        return
    name = "the index" if index.name is None else f"column {index.name!r}"
    if (times := index_times(index, name)) is None:
        times = _spelt_times(index)
    if times is not None:
        check_order(times, name)


def _spelt_times(index: Index) -> Index | None:
    """Months or durations, if every label is one as pandas writes them to a file."""
    if not len(index) or not isinstance(first := index[0], str):
        return None
    labels = index.to_numpy(dtype=object)
    times: Index
    if _MONTH.fullmatch(first):
        times = pd.to_datetime(labels, format="%Y-%m", errors="coerce").to_period("M")
    elif _DURATION.match(first):
        times = pd.to_timedelta(labels, errors="coerce")
    else:
        return None
    return None if times.hasnans else times


def _level_name(index: pd.MultiIndex, level: int) -> str:
    return f"index level {level if index.names[level] is None else index.names[level]!r}"


def _time_levels(index: pd.MultiIndex) -> dict[int, Index]:
    """The levels that tell the time, starting with the one that should be in order."""
    dated = {}
    named = {}
    clocks = {}
    for level, name in enumerate(index.names):
        values = index.get_level_values(level)
        if (dates := index_dates(values, _level_name(index, level))) is not None:
            dated[level] = dates
        elif values.dtype.kind == "m" or values.inferred_type == "time":
            clocks[level] = values
        elif is_time_name(name) and values.dtype.kind in "iuf":
            named[level] = values
    by_unit = sorted(named, key=lambda level: _TIME_NAMES.index(str(index.names[level]).casefold()))
    return dated | {level: named[level] for level in by_unit} | clocks


def _check_levels(index: pd.MultiIndex) -> None:
    times = _time_levels(index)
    if not times:
        # Labels such as (lot, piece) may come again within one series.
        return
    for level in range(index.nlevels):
        if level not in times and _is_series_key(index, level, times):
            raise _several_series(index, level)
    level = next(iter(times))
    check_order(times[level], _level_name(index, level))


def _is_series_key(index: pd.MultiIndex, level: int, times: dict[int, Index]) -> bool:
    """Whether a level has values that recur, under which the same times come again."""
    keys = index.get_level_values(level)
    if index.nlevels == 1 or not 1 < keys.nunique() <= len(keys) / 2:
        return False
    if is_time_name(keys.name):
        return False
    stamps = pd.MultiIndex.from_arrays(list(times.values()))
    keyed = pd.MultiIndex.from_arrays([*times.values(), keys])
    if stamps.duplicated().sum() > keyed.duplicated().sum():
        return True
    # Series need share no time. They then show as times that go back only where the key changes.
    leading = pd.Series(next(iter(times.values())))
    within = leading.groupby(pd.factorize(keys)[0]).is_monotonic_increasing
    return not leading.is_monotonic_increasing and bool(within.all())


def _several_series(index: pd.MultiIndex, level: int) -> ValueError:
    name: Any = index.names[level]
    keys = listed(index.get_level_values(level).unique(), limit=3)
    naming = "Name that level and pass" if name is None else "Pass"
    return ValueError(
        Message(
            f"{_level_name(index, level)} tells several series apart ({keys}). {naming} the frame "
            "to detect_many with ",
            Option("by", name),
            ", or unstack that level to make them columns. If the rows are one series, drop the "
            "level.",
        )
    )
