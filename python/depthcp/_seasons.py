"""The lengths of seasons: a number of rows, or a duration as text such as "1D"."""

import datetime
import numbers
import re
from typing import Any, Literal, TypeAlias

import numpy as np

from depthcp._core import Period as CorePeriod
from depthcp._messages import Message, Option

Period: TypeAlias = int | float | str
Setting: TypeAlias = Literal["auto"] | Period | tuple[Period, ...] | None

_DAY = 86_400.0
# Each unit's seconds and its name in words. A year is the Gregorian one.
_UNITS = {
    "Y": (365.2425 * _DAY, "year"),
    "W": (7 * _DAY, "week"),
    "D": (_DAY, "day"),
    "h": (3600.0, "hour"),
    "min": (60.0, "minute"),
    "s": (1.0, "second"),
    "ms": (1e-3, "millisecond"),
}
_SECONDS = {
    spelling: seconds
    for unit, (seconds, word) in _UNITS.items()
    for spelling in (unit, unit.lower(), word, f"{word}s")
} | {"H": 3600.0}
_DURATION = re.compile(r"\s*(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)?\s*([A-Za-z]+)\s*")
# Rows are counted exactly up to here.
_LONGEST = 2.0**53


def seconds(duration: str) -> float | None:
    match = _DURATION.fullmatch(duration)
    return float(match[1] or 1) * _SECONDS[match[2]] if match and match[2] in _SECONDS else None


def _in_units(length: float) -> tuple[float, str]:
    """A number of the largest unit that goes into so many seconds a whole number of times."""
    fits = (unit for unit, (size, _) in _UNITS.items() if round(length / size, 9).is_integer())
    unit = next((unit for unit in fits if 2 * length > _UNITS[unit][0]), "s")
    return length / _UNITS[unit][0], unit


def _of_seconds(length: float) -> str:
    count, unit = _in_units(length)
    return f"{count:.12g}{unit}"


def _of_rows(rows: float) -> int | float:
    return int(rows) if rows.is_integer() else rows


def from_core(period: CorePeriod) -> Period:
    return _of_seconds(period.seconds or 0.0) if period.rows is None else _of_rows(period.rows)


def in_words(period: Period) -> str:
    if not isinstance(period, str):
        return f"{round(period, 1):,g} rows"
    count, unit = _in_units(seconds(period) or 0.0)
    return f"{count:.6g} {_UNITS[unit][1]}{'' if count == 1 else 's'}"


def _period(value: Any) -> Period:
    length = None
    if isinstance(value, str):
        length = seconds(value)
    elif isinstance(value, datetime.timedelta):
        length = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        length = float(value / np.timedelta64(1, "s"))
    elif isinstance(value, numbers.Real) and not value < 2 and value < _LONGEST:
        return _of_rows(float(value))
    if length is not None and 0 < length < _LONGEST:
        return _of_seconds(length)
    kind = ValueError if isinstance(value, str | numbers.Real) or length is not None else TypeError
    raise kind(
        Message(
            Option("season"),
            " must be auto, none, a number of rows from 2, a duration such as 1D, 1W or 30min, or "
            f"a list of rows and durations, not {value!r}.",
        )
    )


def checked(value: Any) -> Setting:
    """The option `season`, with each duration as text."""
    if value is None or (isinstance(value, str) and value in ("auto", "none")):
        return "auto" if value == "auto" else None
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(dict.fromkeys(map(_period, value))) or None
    return _period(value)


def periods(setting: Setting) -> tuple[Period, ...] | None:
    """The periods that were asked for, or None if they are to be found."""
    if setting == "auto":
        return None
    return () if setting is None else setting if isinstance(setting, tuple) else (setting,)


def for_core(setting: Setting) -> list[CorePeriod] | None:
    if (asked := periods(setting)) is None:
        return None
    return [
        CorePeriod(seconds=seconds(own)) if isinstance(own, str) else CorePeriod(rows=own)
        for own in asked
    ]
