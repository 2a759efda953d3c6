"""From a row's number, a time or a label, as a user gives it, to the row of a series."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from depthcp._input.indexes import instants
from depthcp._messages import Message, Option
from depthcp._text import exact_label, label_text, listed
from depthcp._types import Index

# Git shows at least seven digits of a hash, and takes from four.
_HASH = re.compile(r"[0-9a-f]{7,64}")
_FEWEST_DIGITS = 4


def _needs(option: str, wanted: str, place: object) -> ValueError:
    return ValueError(Message(Option(option), f" needs {wanted}, not {place!r}."))


def _date(text: str, dates: pd.DatetimeIndex, option: str) -> pd.Timestamp:
    try:
        date = pd.to_datetime(text, format="ISO8601")
    except (OverflowError, ValueError):
        date = None
    if date is None or pd.isna(date):
        raise _needs(option, "a date such as 2024-03-01 or 2024-03-01T12:00", text)
    if date.tz is None and dates.tz is not None:
        # Of a local time that occurs twice, the earlier.
        return date.tz_localize(dates.tz, ambiguous=True, nonexistent="shift_forward")
    if date.tz is not None and dates.tz is None:
        advice = f" {text} has a time zone, and the rows have none. Leave it out."
        raise ValueError(Message(Option(option), advice))
    return date


def _label(text: str, labels: list[str], option: str) -> int:
    """Which of some distinct labels it is. A hash may be longer or shorter than its label."""
    if text in labels:
        return labels.index(text)

    def is_alike(label: str) -> bool:
        short, long = sorted([label.lower(), text.lower()], key=len)
        return (
            len(short) >= _FEWEST_DIGITS and long.startswith(short) and bool(_HASH.fullmatch(long))
        )

    alike = list(filter(is_alike, labels))
    if len(alike) > 1:
        raise _needs(option, f"enough digits to tell {listed(alike, 3)} apart", text)
    if not alike:
        raise _needs(option, f"one of the rows' labels, such as {label_text(labels[0])}", text)
    return labels.index(alike[0])


def first_row(index: Index | None, n_rows: int, place: object, option: str) -> int:
    """The first row at a place or after it, or `n_rows` if there is none."""
    text = str(place)
    rows: Index = pd.RangeIndex(n_rows) if index is None else index
    times: Any = instants(rows)
    start: Any = None
    if isinstance(times, pd.DatetimeIndex):
        start = _date(text, times, option)
    elif times is not None or (rows.dtype.kind in "iuf" and rows.is_monotonic_increasing):
        number = "a row's number" if index is None else f"a number such as {rows[0]}"
        with suppress(OverflowError, ValueError):
            start = pd.to_numeric(text) if times is None else pd.Timedelta(text)
        if pd.isna(start):
            raise _needs(option, number if times is None else "a duration such as 90min", place)
        times = rows if times is None else times
    else:
        is_ordered = isinstance(rows, pd.CategoricalIndex) and rows.ordered
        labels: Any = rows
        times, names = (labels.codes, labels.categories) if is_ordered else pd.factorize(rows)
        start = _label(text, list(map(exact_label, names)), option)
        if start in times:
            return int(np.argmax(times == start))
    return int(np.append(times >= start, True).argmax())


def known_rows(index: Index | None, n_rows: int, places: tuple[Any, ...]) -> list[int]:
    """Beside dates, a whole number can only be a row's."""
    is_dated = index is not None and instants(index) is not None
    rows = set()
    for place in places:
        labels = None if is_dated and isinstance(place, int) else index
        rows.add(row := first_row(labels, n_rows, place, "known"))
        if labels is None and not row == float(place) < n_rows:
            raise _needs("known", f"a row's number from 0 to {n_rows - 1}", place)
    return sorted(rows)
