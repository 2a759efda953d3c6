"""The hour that a local clock shows twice when summer time ends, for times with no zone."""

from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

_HOUR = np.timedelta64(60, "m")
_DAY = timedelta(days=1)
# Where a time marks the end of its interval, the hour that repeats is a moment later.
SHIFTS = (timedelta(0), timedelta(microseconds=1))
# Summer time began in 1916. The upper limit keeps the arithmetic within Python's dates.
_YEARS = range(1916, 9999)


@cache
def _zones() -> list[ZoneInfo]:
    return list(map(ZoneInfo, available_timezones()))


def _offset(local: datetime, zone: ZoneInfo, fold: int = 0) -> timedelta:
    return zone.utcoffset(local.replace(fold=fold)) or timedelta(0)


@lru_cache(maxsize=64)
def _zones_put_back(day: date) -> list[ZoneInfo]:
    """The zones whose clocks go back within a day of this day's noon."""
    noon = datetime.combine(day, time(12))
    return [zone for zone in _zones() if _offset(noon - _DAY, zone) > _offset(noon + _DAY, zone)]


def is_put_back(before: np.datetime64, after: np.datetime64) -> bool:
    """Whether a step back lies within an hour that the clocks of some zone show twice."""
    times = np.array([before, after], dtype="datetime64[us]").tolist()
    if not after < before < after + _HOUR or getattr(times[0], "year", 0) not in _YEARS:
        return False
    return any(
        all(_offset(own - shift, zone) > _offset(own - shift, zone, fold=1) for own in times)
        for zone in _zones_put_back(times[0].date())
        for shift in SHIFTS
    )


def rows_put_back(local: NDArray[Any]) -> list[int]:
    """The rows of a series, oldest first, that are the first after the clock was put back."""
    steps = np.diff(local)
    rows = np.flatnonzero(local[1:] < local[:-1]) + 1
    if not len(rows):
        return []
    # Two rows that changed places step back too. A clock that was put back steps back by an hour
    # less the true step, which is no longer than the series' others, and it does so once a night.
    rows = rows[np.argsort(local[rows])]
    is_apart = np.diff(local[rows]) > _HOUR
    is_alone = np.append(True, is_apart) & np.append(is_apart, True)
    fits = steps[rows - 1] + _HOUR <= max(steps.max(), _HOUR // 2)
    return [row for row in rows[is_alone & fits].tolist() if is_put_back(*local[row - 1 : row + 1])]
