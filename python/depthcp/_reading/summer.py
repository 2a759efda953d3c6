"""Local times through the end of summer time, when the clock shows one hour twice."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from depthcp._messages import Message
from depthcp._reading.dates import HOUR, YEAR
from depthcp._reading.order import Groups, ticks
from depthcp._reading.raw import Cells, option

# One zone for each widespread rule of when the clocks change. Zones with the same rule differ only
# in their offset, which a file of local times does not show.
ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Mexico_City", "America/Santiago"),
    *("America/Sao_Paulo", "Asia/Jerusalem", "Africa/Cairo", "Europe/Moscow"),
)
# Where a time marks the end of its interval, the hour that repeats is a moment later.
SHIFTS = (np.timedelta64(0, "us"), np.timedelta64(1, "us"))
# Two rows that were swapped also step back, but only by their spacing. The clock steps back by an
# hour less that spacing, so by at least half an hour if any row falls between the hours.
_LEAST_FALL = HOUR // 2


class _Reading(NamedTuple):
    """The times in one zone. Of two readings, the one with the lower counts is better."""

    disorder: int
    skipped: int
    """The number of times that fall in the hour which the zone skips in spring."""
    times: pd.DatetimeIndex


def localize(
    times: pd.DatetimeIndex, zone: str | None, groups: Groups, name: str, notes: list[str]
) -> pd.DatetimeIndex:
    """Give local times their zone. If none is known, guess one that explains why they go back."""
    steps = groups.steps(ticks(times))
    if zone is None and ((steps > 0).all() or (steps < 0).all()):
        return times
    local = times.as_unit("us")
    members = [_oldest_first(rows, ticks(local)) for rows in groups.members(len(times))]
    turns = np.concatenate([_turns(rows, ticks(local)) for rows in members])
    if zone is None and not len(turns):
        return times
    readings = [
        _read_in(candidate, local - shift, members, turns, shift)
        for shift in SHIFTS
        for candidate in ([zone] if zone else ZONES)
        if zone or are_repeated(local[turns] - shift, candidate).any()
    ]
    best = min(readings, key=lambda reading: (reading.disorder, reading.skipped), default=None)
    if best is None or (zone is None and best.disorder >= _disorder(ticks(local), members)):
        return times
    if zone is None:
        guess = f"so it was read as local time in {best.times.tz}. If its zone is another, pass "
        cause = f"Column {name!r} repeats the hour at which summer time ends, "
        notes.append(Message(cause, guess, option("time_zone"), "."))
    if best.skipped:
        notes.append(f"Times in the hour that spring skips were moved to its end ({best.skipped}).")
    return best.times


def _oldest_first(rows: Cells, values: Cells) -> Cells:
    steps = np.diff(values[rows])
    return rows[::-1] if (steps < 0).sum() > (steps > 0).sum() else rows


def _disorder(values: Cells, members: list[Cells]) -> int:
    return sum(int((np.diff(values[rows]) <= 0).sum()) for rows in members)


def _turns(rows: Cells, values: Cells) -> Cells:
    """List the rows at which the clock may have been put back, which it is once a year."""
    steps = np.diff(values[rows])
    years = np.ptp(values[rows]) // YEAR + 1
    falls = (steps >= -HOUR) & (steps <= -_LEAST_FALL)
    # Hourly rows do not step back. They show one time twice.
    if not falls.any() and (steps >= HOUR).any() and not ((steps > 0) & (steps < HOUR)).any():
        falls = steps == 0
    return rows[1:][falls] if falls.sum() <= years else rows[:0]


def are_repeated(local: pd.DatetimeIndex, zone: str) -> Cells:
    return np.asarray(local.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna())


def _read_in(
    zone: str, local: pd.DatetimeIndex, members: list[Cells], turns: Cells, shift: np.timedelta64
) -> _Reading:
    repeated = are_repeated(local, zone)
    is_summer = np.ones(len(local), dtype=bool)
    for rows in members:
        places = np.flatnonzero(repeated[rows])
        for run in np.split(rows[places], np.flatnonzero(np.diff(places) > 1) + 1):
            # The first row of a run follows one outside the repeated hour, so it is no turn.
            is_summer[run[1:]] = np.cumsum(np.isin(run[1:], turns)) == 0
    times = local.tz_localize(zone, ambiguous=is_summer, nonexistent="shift_forward")
    skipped = int((times.tz_localize(None) != local).sum())
    return _Reading(_disorder(ticks(times), members), skipped, times + shift)
