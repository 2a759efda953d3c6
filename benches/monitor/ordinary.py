"""Ordinary streams at the defaults: steady ones, small changes, seasons and real metrics."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from ..accuracy import held_out, kinds
from ..recorded import files
from ..recorded.measures import Figure
from .cases import HISTORY, monitor

RUN_LENGTH = 10_000
# No history of 1,000 rows shows how long its bursts can last.
SLOW = "slow GARCH"
STEADY = kinds.STEADY | held_out.STEADY
# Each change as its columns, factor and shift, with the target for its median delay.
SMALL = {
    "scale x 1.5": (1, 1.5, 0, 48),
    "scale x 1.2, d = 4": (4, 1.2, 0, 69),
    "mean + 1": (1, 1, 1, 31),
    "mean + 0.5": (1, 1, 0.5, 200),
}
# The first row of each real outage.
_OUTAGES = {"outage": 1767, "scaling_group": 3753}
# Version 0.3 raises so many alarms on the real metrics.
_ALARMS_BEFORE = 136


def steady_alarms(name: str, seed: int) -> int:
    """The alarms in one `RUN_LENGTH`."""
    data = STEADY[name](np.random.default_rng(seed), HISTORY + RUN_LENGTH)
    return len(monitor(data[:HISTORY]).update(data[HISTORY:]))


def small_delay(name: str, seed: int) -> int:
    width, factor, shift, _ = SMALL[name]
    data = np.random.default_rng(seed).normal(size=(2 * HISTORY, width))
    alarms = monitor(data[:HISTORY]).update(factor * data[HISTORY:] + shift)
    return alarms[0].row + 1 - HISTORY if alarms else HISTORY


def times(random: Generator, start: str, days: int) -> tuple[pd.DatetimeIndex, int]:
    """Every 5, 15 or 60 minutes in UTC, with the rows in a day."""
    minutes = int(random.choice([5, 15, 60]))
    in_day = 24 * 60 // minutes
    return pd.date_range(start, periods=days * in_day, freq=f"{minutes}min", tz="UTC"), in_day


def nightly_job(random: Generator, days: int) -> tuple[pd.Series, np.ndarray, int]:
    """The load without a job, the job's own at 3 each night, and the rows of history."""
    index, in_day = times(random, "2024-01-01", days)
    runs = (index.hour == 3) & (index.minute < random.choice([1, 30]))
    load = random.choice([0, 1]) * random.normal(20, 2, len(index))
    job = runs * random.normal(50, 5, len(index))
    return pd.Series(load, index), job, max(HISTORY, 14 * in_day)


def _job(random: Generator) -> tuple[pd.Series, int]:
    load, job, history = nightly_job(random, 460)
    return (load + job)[: history + RUN_LENGTH], history


def _error_rate(random: Generator) -> tuple[pd.Series, int]:
    index, in_day = times(random, "2024-01-01", 460)
    traffic = np.exp(5.5 - 2 * np.cos(2 * np.pi * (index.hour + index.minute / 60 - 3) / 24))
    requests = 1 + random.poisson(traffic)
    history = max(HISTORY, 8 * in_day)
    rates = pd.Series(random.binomial(requests, 0.02) / requests, index)
    return rates[: history + RUN_LENGTH], history


SEASONAL: dict[str, Callable[[Generator], tuple[pd.Series, int]]] = {
    "a job that runs once a day": _job,
    "an error rate that is noisier at night": _error_rate,
}


def seasonal_alarms(name: str, seed: int) -> int:
    data, history = SEASONAL[name](np.random.default_rng(seed))
    return len(monitor(data[:history]).update(data[history:]))


def summer_time_alarms(is_zoned: bool, seed: int) -> int:
    """Those in the week after office hours in Berlin have moved against UTC."""
    random = np.random.default_rng(seed)
    moved = pd.Timestamp(random.choice(["2024-03-31", "2024-10-27"]), tz="UTC")
    index, _ = times(random, str(moved.date() - pd.Timedelta(days=49)), 56)
    local = index.tz_convert("Europe/Berlin")
    is_open = (local.hour >= 9) & (local.hour < 17) & (local.day_of_week < random.choice([5, 7]))
    data = pd.Series(random.normal(20 + 60 * is_open, 3), local if is_zoned else index)
    return len(monitor(data[index < moved]).update(data[index >= moved]))


def metrics(shared: Path) -> Iterator[Figure]:
    """Each learns from its first 15%."""
    alarms = {}
    for name, frame in files.metrics(shared).items():
        history = int(0.15 * len(frame))
        alarms[name] = monitor(frame[:history]).update(frame[history:])
    count = sum(map(len, alarms.values()))
    yield Figure("the real metrics: alarms", count, (0, 0.45 * _ALARMS_BEFORE))
    for name, onset in _OUTAGES.items():
        delay = min(
            (own.row + 1 - onset for own in alarms[name] if own.row >= onset), default=np.inf
        )
        yield Figure(f"{name}: rows up to the alarm", delay, (0, 10))
