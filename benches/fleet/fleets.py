"""Simulated fleets, whose changed series come first."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

Shape: TypeAlias = tuple[int, int, int]
Noise: TypeAlias = Callable[[Generator, Shape], np.ndarray]

NOISES: dict[str, Noise] = {
    "normal": lambda random, shape: random.normal(size=shape),
    "t5": lambda random, shape: random.standard_t(5, shape),
    "AR(1)": lambda random, shape: lfilter([1], [1, -0.7], random.normal(size=shape), axis=1),
    "walk": lambda random, shape: random.normal(size=shape).cumsum(axis=1),
    "walk with t5 moves": lambda random, shape: random.standard_t(5, shape).cumsum(axis=1),
}
DAYS = pd.date_range("2024-01-01", periods=500, name="day")
STEP_DAY = DAYS[300]


def _after(rows: np.ndarray, length: int) -> np.ndarray:
    return (np.arange(length) >= rows[:, None])[..., None]


def doubling(random: Generator, series: int = 1500, changed: int = 60) -> np.ndarray:
    """Of 400 x 2 in t5 noise. Each changes at a row of its own, in the middle half."""
    cube = random.standard_t(5, (series, 400, 2))
    cube[:changed] *= 1 + _after(random.integers(100, 300, changed), 400)
    return cube


def _sixfold(cube: np.ndarray, random: Generator, changed: int) -> np.ndarray:
    cube[:changed] *= 1 + 5 * _after(random.integers(300, 700, changed), 1000)
    return cube


def _settled(weight: float, shocks: np.ndarray) -> np.ndarray:
    """The last thousand rows of an autoregression."""
    return lfilter([1], [1, -weight], shocks, axis=1)[:, -1000:]


def latencies(random: Generator, series: int = 4000, changed: int = 150) -> np.ndarray:
    """The exponential of an AR(1) at 0.85 with a variance of one."""
    shocks = random.normal(0, np.sqrt(1 - 0.85**2), (series, 1100, 1))
    return _sixfold(np.exp(_settled(0.85, shocks)), random, changed)


def wild(random: Generator, series: int = 4000, changed: int = 150) -> np.ndarray:
    return _sixfold(_settled(0.93, random.standard_t(2.2, (series, 1100, 1))), random, changed)


def unchanged(random: Generator, series: int = 10_000) -> np.ndarray:
    kinds = ("normal", "AR(1)", "walk")
    parts = [NOISES[kind](random, (-(-series // 3), 400, 2)) for kind in kinds]
    return np.concatenate(parts)[:series]


def stepping(random: Generator, series: int = 300, changed: int = 25) -> dict[int, pd.Series]:
    """A year of days each, from a first day of its own. The steps of 2 sigma are on one day."""
    fleet = {}
    for number, first in enumerate(random.integers(len(DAYS) - 365, size=series)):
        days = DAYS[first : first + 365]
        step = 2 * (number < changed) * (days >= STEP_DAY)
        fleet[number] = pd.Series(random.normal(size=365) + step, days)
    return fleet


def unrelated(random: Generator, series: int, rows: range) -> np.ndarray:
    """Every series steps by 3 sigma or doubles its scale, at a row of its own among `rows`."""
    cube = random.normal(size=(series, 400, 1))
    after = _after(random.integers(rows.start, rows.stop, series), 400)
    cube[::2] += 3 * after[::2]
    cube[1::2] *= 1 + after[1::2]
    return cube
