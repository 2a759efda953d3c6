"""Series with seasons, gaps, uneven times and repeats. The seed picks each size and shape."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from depthcp.simulate import Simulation

from .processes import Floats, autoregression

_MINUTES_IN_DAY = 1440
_START = pd.Timestamp("2024-01-01")


@dataclass
class Draw:
    """The random choices of one series."""

    random: np.random.Generator
    n_rows: int
    n_columns: int
    change: int
    """The row at which the scale changes."""
    factor: float
    dated: bool

    def scale(self) -> Floats:
        return np.where(self.rows() < self.change, 1.0, self.factor)

    def rows(self) -> Floats:
        return np.arange(self.n_rows)[:, None]

    def noise(self) -> Floats:
        return self.random.normal(size=(self.n_rows, self.n_columns)) * self.scale()

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def timed(self, values: Floats, minutes: float) -> Any:
        """The values with a row every so many minutes, if this series has dates."""
        return at_minutes(values, minutes * np.arange(len(values))) if self.dated else values


def at_minutes(values: Floats, minutes: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, _START + pd.to_timedelta(np.round(60 * minutes), "s"))


def simulate(shape: Callable[[Draw], Any], n_columns: int, factor: float, seed: int) -> Simulation:
    """Every second series has dates, and every second pair has its change the other way."""
    random = np.random.default_rng([seed, n_columns])
    n_rows = int(random.integers(1500, 5001))
    change = int(n_rows * random.uniform(0.35, 0.65))
    draw = Draw(random, n_rows, n_columns, change, factor ** (-1) ** (seed // 2), seed % 2 == 0)
    data = shape(draw)
    return Simulation(data, np.array([] if factor == 1 else [draw.change], np.int64))


def _day(draw: Draw) -> tuple[int, Floats]:
    """The rows in a day, and the share of the day that has gone at each row."""
    period = draw.pick(24, 48, 96, 144)
    return period, (draw.rows() + draw.random.integers(period)) % period / period


def _daily_scale(draw: Draw, phase: Floats) -> Floats:
    swing = draw.random.uniform(2, 5)
    smooth = 0.5 + 0.5 * np.sin(2 * np.pi * phase)
    u_shaped = (2 * phase - 1) ** 2
    shifts = phase < draw.random.uniform(0.3, 0.6)
    return swing ** draw.pick(smooth, u_shaped, shifts)


def daily_scale(draw: Draw) -> Any:
    period, phase = _day(draw)
    return draw.timed(draw.noise() * _daily_scale(draw, phase), _MINUTES_IN_DAY / period)


def daily_scale_and_level(draw: Draw) -> Any:
    period, phase = _day(draw)
    noise = autoregression(draw.noise() * _daily_scale(draw, phase), draw.random.uniform(0.3, 0.9))
    wave = np.sin(2 * np.pi * phase + draw.random.uniform(0, 6, draw.n_columns))
    level = draw.random.uniform(2, 12) * draw.pick(wave, np.sign(wave))
    return draw.timed(level + noise, _MINUTES_IN_DAY / period)


def working_week(draw: Draw) -> Any:
    hours = draw.rows() + draw.random.integers(168)
    working = (hours % 168 < 120) & (hours % 24 >= 8) & (hours % 24 < draw.pick(16, 18, 20))
    level = draw.pick(0, 3, 10) * working
    return draw.timed(level + draw.noise() * draw.random.uniform(2, 4) ** working, 60)


def weekly_profile(draw: Draw) -> Any:
    days = draw.rows() % 7
    level = draw.pick(0, 4) * draw.random.normal(size=7)[days]
    return draw.timed(level + draw.noise() * draw.random.uniform(1, 4, 7)[days], _MINUTES_IN_DAY)


def daily_counts(draw: Draw) -> Any:
    period, phase = _day(draw)
    rate = draw.pick(0.2, 2, 30) * _daily_scale(draw, phase) ** 2 / 4
    counts = draw.random.poisson(rate, (draw.n_rows, draw.n_columns))
    return draw.timed(counts, _MINUTES_IN_DAY / period)


@cache
def _whole_cycles(path: Path, days: int) -> tuple[Floats, int]:
    """A file's complete cycles of so many days, one to a row, and its rows in a day."""
    values = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0]
    in_day = round(pd.Timedelta("1D") / values.index.to_series().diff().median())
    cycles = (values.index.normalize() - values.index[0].normalize()).days // days
    parts = [part.to_numpy(np.float64) for _, part in values.groupby(cycles)]
    return np.array([part for part in parts if len(part) == in_day * days]), in_day


def real_cycles(path: Path, days: int, draw: Draw) -> Any:
    """At least eight cycles, with each phase's values drawn from that phase in the file."""
    cycles, in_day = _whole_cycles(path, days)
    count = max(8, draw.n_rows // cycles.shape[1])
    profile = np.median(cycles, axis=0)
    shuffled = [draw.random.permuted(cycles, axis=0)[:count] for _ in range(draw.n_columns)]
    departures = np.column_stack([(part - profile).ravel() for part in shuffled])
    draw.change = draw.change * len(departures) // draw.n_rows
    draw.n_rows = len(departures)
    values = np.tile(profile, count)[:, None] + departures * draw.scale()
    return draw.timed(values, _MINUTES_IN_DAY / in_day)


def _correlated(draw: Draw) -> Floats:
    common = draw.pick(0, 1) * draw.random.normal(size=(draw.n_rows, 1)) * draw.scale()
    return autoregression(draw.noise() + common, draw.pick(0, 0, 0.7))


def scattered_gaps(draw: Draw) -> Any:
    values = _correlated(draw)
    values[draw.random.random(values.shape) < draw.random.uniform(0.1, 0.2)] = np.nan
    return draw.timed(values, 10)


def late_and_early(draw: Draw) -> Any:
    """All columns but the first start late or stop early."""
    values = _correlated(draw)
    for column in values.T[1:]:
        absent = int(draw.n_rows * draw.random.uniform(0.1, 0.7))
        column[draw.pick(slice(absent), slice(-absent, None))] = np.nan
    return draw.timed(values, 10)


def outages(draw: Draw) -> Any:
    """A walk with outages over a third of it, as missing rows or as absent dates."""
    values = draw.noise().cumsum(axis=0)
    first = int(draw.n_rows * draw.random.uniform(0, 0.66))
    longest = draw.pick(2, 6, 30)
    lost = np.zeros(draw.n_rows, bool)
    for start in draw.random.integers(first, first + draw.n_rows // 3, draw.n_rows // 6 // longest):
        lost[start : start + draw.random.integers(1, longest + 1)] = True
    lost[draw.change] = False
    if not draw.dated:
        return np.where(lost[:, None], np.nan, values)
    draw.change -= int(lost[: draw.change].sum())
    return draw.timed(values, 1)[~lost]


def slowing(draw: Draw) -> Any:
    """A walk whose sampling slows at once, gradually, at random times, or just as it changes."""
    rows = np.arange(draw.n_rows)
    slowest = draw.pick(3, 5, 10)
    at_once = np.where(rows < draw.n_rows * draw.random.uniform(0.2, 0.8), 1, slowest)
    gradually = slowest ** (rows / draw.n_rows)
    random_times = at_once * draw.random.exponential(size=draw.n_rows) + 0.05
    with_a_rise = np.where(rows < draw.change, 1, slowest) if draw.factor >= 1 else at_once
    intervals = draw.pick(at_once, gradually, random_times, with_a_rise)
    walk = (draw.noise() * np.sqrt(intervals)[:, None]).cumsum(axis=0)
    return at_minutes(walk, intervals.cumsum())


def slowing_autoregression(draw: Draw) -> Any:
    """Every fifth value is kept after the first quarter of the rows."""
    minutes = np.where(np.arange(draw.n_rows) < draw.n_rows / 4, 1, 5).cumsum()
    every_minute = autoregression(draw.random.normal(size=(minutes[-1] + 1, draw.n_columns)), 0.95)
    return at_minutes(every_minute[minutes], minutes)


def trading_days(draw: Draw) -> Any:
    """Prices whose moves over weekends and holidays are no larger than others."""
    days = pd.bdate_range(_START, periods=draw.n_rows + 200)
    days = days[np.sort(draw.random.choice(len(days), draw.n_rows, replace=False))]
    return pd.DataFrame(100 * np.exp(0.01 * draw.noise().cumsum(axis=0)), days)


def _readings(draw: Draw, shortest: int, longest: int) -> Floats:
    """The rows of fresh readings, evenly spaced or not."""
    spacing = draw.random.integers(shortest, longest + 1, draw.n_rows)
    rows = np.append(0, draw.pick(spacing, np.full(draw.n_rows, spacing[0])).cumsum())
    return rows[rows < draw.n_rows]


def _sampled(draw: Draw, readings: Floats) -> Floats:
    return autoregression(draw.noise()[readings], draw.pick(0, 0, 0.7, 1))


def held(draw: Draw) -> Any:
    readings = _readings(draw, 3, 5)
    lengths = np.diff(readings, append=draw.n_rows)
    return draw.timed(np.repeat(_sampled(draw, readings), lengths, axis=0), 10)


def interpolated(draw: Draw) -> Any:
    readings = _readings(draw, 4, 8)
    lines = [np.interp(np.arange(draw.n_rows), readings, x) for x in _sampled(draw, readings).T]
    return draw.timed(np.round(20 + np.column_stack(lines), draw.pick(3, 12)), 10)


def mostly_zero(draw: Draw) -> Any:
    """The other values are normal, or positive amounts."""
    amounts = draw.random.gamma(draw.pick(1, 2), size=(draw.n_rows, draw.n_columns)) * draw.scale()
    values = draw.pick(draw.noise(), amounts)
    return draw.timed(
        values * (draw.random.random(values.shape) > draw.random.uniform(0.7, 0.8)), 60
    )


def skewed(draw: Draw) -> Any:
    shape = draw.pick(1, 2, 4)
    return draw.timed(
        draw.random.gamma(shape, size=(draw.n_rows, draw.n_columns)) * draw.scale(), 5
    )


def coarse(draw: Draw) -> Any:
    """A slow walk, autoregression or wave, rounded to far more than it moves in a row."""
    walk = draw.noise().cumsum(axis=0)
    wave = 60 * np.sin(draw.rows() / draw.random.uniform(100, 400)) + draw.noise()
    slow = draw.pick(walk, autoregression(draw.noise(), 0.99), wave)
    return draw.timed(np.round(slow / draw.pick(4, 8, 15)), 1)


def moving_average(draw: Draw) -> Any:
    width = draw.random.integers(20, 51)
    start = draw.random.normal(size=(width, draw.n_columns))
    return draw.timed(lfilter(np.ones(width) / width, 1, np.r_[start, draw.noise()], 0)[width:], 1)


def stuck(draw: Draw) -> Any:
    """The first column keeps one value from the change on."""
    sticks = draw.factor != 1
    draw.factor = 1
    values = np.round(autoregression(draw.noise(), draw.pick(0, 0.9)), draw.pick(1, 6))
    if sticks:
        values[draw.change :, 0] = values[draw.change, 0]
    return draw.timed(values, 1)
