"""The zone of a file's times, which is never guessed: the file or the user names it."""

import re
from datetime import timedelta
from functools import cache

import numpy as np
import pandas as pd

from depthcp._clocks import SHIFTS
from depthcp._reading.names import words_of
from depthcp._reading.order import Groups, ticks
from depthcp._reading.raw import option, refusal

UTC = ("Z", "UTC", "GMT")
HOURS = {
    **dict.fromkeys(UTC, 0),
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"MEZ": 1, "MESZ": 2, "MSK": 3, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_OFFSET = re.compile(r"(?:UTC|GMT) ?([-+])(0?\d|1[0-4]):?([0-5]\d)?\b", re.IGNORECASE)


@cache
def _abbreviations(zone: str) -> dict[str, float]:
    """Return the offsets of a zone's winters and summers in this century."""
    days = pd.date_range("2000", "2030", freq="183D", tz="UTC").tz_convert(zone)
    return {
        str(day.tzname()): (day.utcoffset() or timedelta()) / timedelta(hours=1) for day in days
    }


def hours_in(zone: str, abbreviation: str, subject: str) -> float:
    """Return the offset that an abbreviation has in a zone, which must have used it."""
    own = _abbreviations(zone)
    latest = list(own)[-1]
    # The database names many zones by their offset alone, as it does Singapore's.
    hours = (HOURS | own).get(abbreviation, None if latest.isalpha() else own[latest])
    if hours is None or hours not in own.values():
        raise disagreement(subject, zone)
    return hours


def disagreement(subject: str, zone: str) -> ValueError:
    cause = f"{subject}, which disagrees with "
    return refusal(cause, option("time_zone", zone), ". Name the zone of the file, or none")


def written_zone(title: str, zone: str | None) -> str | None:
    """Find the zone of times under a name like "Date Time, GMT-05:00" or "Time (PST)"."""
    if offset := _OFFSET.search(title):
        return zone and f"UTC{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}"
    if {"utc", "gmt"} & set(words_of(title)):
        return "UTC"
    for word in HOURS.keys() & re.findall(r"[A-Z]{3,}", title):
        if zone is not None:
            hours_in(zone, word, f"the name {title!r} says {word}")
    return zone


def localize(
    times: pd.DatetimeIndex, zone: str, groups: Groups, notes: list[str]
) -> pd.DatetimeIndex:
    """Give local times their zone."""
    readings = [_in_zone(times.as_unit("us") - shift, zone, groups) + shift for shift in SHIFTS]
    steps = [groups.steps(ticks(reading)) for reading in readings]
    if skipped := np.count_nonzero(times.tz_localize(zone, True, "NaT").isna()):
        notes.append(f"Times in the hour that spring skips were moved to its end ({skipped}).")
    return readings[int(np.argmin([min((own >= 0).sum(), (own <= 0).sum()) for own in steps]))]


def _in_zone(local: pd.DatetimeIndex, zone: str, groups: Groups) -> pd.DatetimeIndex:
    values = ticks(local)
    repeated = local.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna()
    is_summer = np.ones(len(local), dtype=bool)
    for rows in groups.rising(values) if repeated.any() else ():
        places = np.flatnonzero(repeated[rows])
        for run in np.split(rows[places], np.flatnonzero(np.diff(places) > 1) + 1):
            steps = np.diff(values[run])
            # Hourly rows do not step back. They show one time twice.
            is_summer[run[1:]] = np.cumsum(steps <= 0 if len(run) == 2 else steps < 0) == 0
    return local.tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward")
