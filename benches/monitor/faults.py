"""Faults of known kinds, simulated and recorded, and whether a monitor tells each rightly."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

import depthcp

from ..accuracy.processes import unit_autoregression
from ..recorded import files
from ..recorded.measures import Figure
from .cases import HISTORY, monitor
from .ordinary import nightly_job

# Each fault begins at this row.
ONSET = HISTORY + 300
_ROWS = np.arange(ONSET + 400)[:, None]


def _noise(seed: int, width: int) -> tuple[np.random.Generator, np.ndarray]:
    random = np.random.default_rng(seed)
    return random, random.normal(size=(len(_ROWS), width))


def _alarms(data: np.ndarray, start: int, rows: int, **options: Any) -> list[depthcp.Alarm]:
    found = monitor(data[:HISTORY], **options).update(data[HISTORY:])
    return [alarm for alarm in found if start <= alarm.row < start + rows]


def _first_is(alarms: list[depthcp.Alarm], kind: str, direction: str) -> bool:
    return bool(alarms) and (alarms[0].kind, alarms[0].direction) == (kind, direction)


def after_burst(seed: int) -> bool:
    _, data = _noise(seed, 1 + 2 * (seed % 2))
    data[ONSET : ONSET + 10] *= 50
    data[ONSET + 60 :] *= 3
    return _first_is(_alarms(data, ONSET + 60, 75), "variability", "rose")


def step(seed: int) -> bool:
    random, data = _noise(seed, 1 + 2 * (seed % 2))
    sign = random.choice([-1, 1])
    data[ONSET:, 0] += 3 * sign
    return _first_is(_alarms(data, ONSET, 100), "level", "rose" if sign > 0 else "fell")


def fading(seed: int) -> bool:
    """A period of 10 to 80 rows, with noise of a fifth of the amplitude, which falls to a third."""
    random, noise = _noise(seed, 1)
    wave = np.sin(2 * np.pi * (_ROWS / random.uniform(10, 80) + random.random()))
    data = wave * np.where(_ROWS < ONSET, 1, 1 / 3) + 0.2 * noise
    return _first_is(_alarms(data, ONSET, 400), "variability", "fell")


def noisy_sensor(seed: int) -> bool:
    random, noise = _noise(seed, 8)
    noise[ONSET:, 0] *= 2.5
    alarms = _alarms(random.normal(size=_ROWS.shape) + 0.2 * noise, ONSET, 100)
    return _first_is(alarms, "variability", "rose") and alarms[0].columns == (0,)


def correlated(seed: int) -> bool:
    random, noise = _noise(seed, 4)
    shared = np.where(_ROWS < ONSET, 0.25, 0.75)
    data = np.sqrt(shared) * random.normal(size=_ROWS.shape) + np.sqrt(1 - shared) * noise
    return _first_is(_alarms(data, ONSET, 400), "correlation", "rose")


def sticking(seed: int) -> bool:
    data = _noise(seed, 1)[1][_ROWS[:, 0] // 4]
    data[ONSET:] = data[ONSET]
    return _first_is(_alarms(data, ONSET, 100), "variability", "fell")


def availability(seed: int) -> bool:
    random, noise = _noise(seed, 1)
    data = np.minimum(100, np.where(_ROWS < ONSET, 100, 94 + random.uniform(0.2, 3) * noise))
    alarms = _alarms(data, ONSET, 30, direction="fell")
    return _first_is(alarms, "level", "fell") and abs(alarms[0].after[0] - 94) < 4


def counter(seed: int) -> bool:
    random, _ = _noise(seed, 1)
    rate = random.choice([3, 50, 1000])
    alarms = _alarms((random.poisson(rate, _ROWS.shape) * (_ROWS < ONSET)).cumsum(), ONSET, 50)
    if not _first_is(alarms, "level", "fell"):
        return False
    return abs(alarms[0].before[0] / rate - 1) < 0.2 and alarms[0].after[0] < 0.1 * rate


def error_rate(seed: int) -> bool:
    random, _ = _noise(seed, 1)
    errors = random.random(_ROWS.shape) < np.where(_ROWS < ONSET, 0.05, 0.7)
    alarms = _alarms(errors.astype(float), ONSET, 50)
    if not _first_is(alarms, "level", "rose"):
        return False
    return 0.02 < alarms[0].before[0] < 0.1 and alarms[0].after[0] > 0.35


def partial_recovery(seed: int) -> bool:
    _, data = _noise(seed, 1 + 2 * (seed % 2))
    data[ONSET:] *= 3
    data[ONSET : ONSET + 15] *= 20 / 3
    later = _alarms(data, ONSET + 15, 100)
    return _first_is(later, "variability", "fell") and not any(alarm.back for alarm in later)


def latency(factor: float, rows: int, seed: int) -> bool:
    random = np.random.default_rng(seed)
    data = 50 * np.exp(0.5 * unit_autoregression(random, 0.9, len(_ROWS)))
    data[ONSET:] *= factor
    return _first_is(_alarms(data, ONSET, rows), "level", "rose" if factor > 1 else "fell")


def missed_job(seed: int) -> bool:
    load, job, history = nightly_job(np.random.default_rng(seed), 60)
    stop = load.index[history].ceil("D") + pd.Timedelta(days=5)
    data = (load + job * (load.index < stop))[: stop + pd.Timedelta(days=6)]
    alarms = monitor(data[:history]).update(data[history:])
    return [alarm.direction for alarm in alarms if alarm.time >= stop][:1] == ["fell"]


# Each with the least share of runs in which it must be told.
FAULTS: dict[str, tuple[Callable[[int], bool], float]] = {
    "x3, 50 rows after a burst of 10 rows at x50: within 75 rows": (after_burst, 0.9),
    "a step of 3 sigma": (step, 0.9),
    "an oscillation that fades to a third": (fading, 0.8),
    "noise x2.5 in one of eight sensors that agree: within 100 rows": (noisy_sensor, 0.85),
    "correlations from 0.25 to 0.75, d = 4": (correlated, 0.8),
    "a held column that sticks: within 100 rows": (sticking, 0.9),
    "availability falls from 100 to about 94: a level": (availability, 0.9),
    "a counter stops: its rate": (counter, 0.9),
    "errors from 5% to 70%: the two rates": (error_rate, 0.9),
    "x20 for 15 rows, and then x3: a fall, and no return": (partial_recovery, 0.9),
    "a latency that wanders goes to 0: within 40 rows": (partial(latency, 0, 40), 0.85),
    "it falls to a tenth: within 120 rows": (partial(latency, 0.1, 120), 0.8),
    "it rises tenfold: within 40 rows": (partial(latency, 10, 40), 0.8),
    "a nightly job stops: within six nights": (missed_job, 0.9),
}


# Each with the most early alarms on the pump, and the most alarms on the healthy plant.
_SETTINGS: dict[str, tuple[dict[str, Any], float, int]] = {
    "at the defaults": ({}, 6 / 16, 2),
    "with min_factor=2": ({"min_factor": 2}, 0.25, 0),
}


def recorded(shared: Path) -> Iterator[Figure]:
    """With 400 rows of history, so a run whose first fault lies within those is left out."""
    for name, (options, most_early, most) in _SETTINGS.items():

        def alarms(data: np.ndarray, options: dict[str, Any] = options) -> list[int]:
            return [alarm.row for alarm in monitor(data[:400], **options).update(data[400:])]

        runs = [(own.labels[0][0], own.data) for own in files.labelled(shared, "skab")]
        runs = [(fault, alarms(data)) for fault, data in runs if fault >= 400]
        found = fmean(any(fault <= row <= fault + 120 for row in rows) for fault, rows in runs)
        yield Figure(
            f"skab, {name}: runs with an alarm within 120 rows of the fault", found, (0.8, 1)
        )
        early = fmean(any(row < fault for row in rows) for fault, rows in runs)
        yield Figure(f"skab, {name}: runs with an alarm before it", early, (0, most_early))
        healthy = next(own for own in files.labelled(shared, "plant") if own.name == "fault 0")
        yield Figure(f"plant with no fault, {name}: alarms", len(alarms(healthy.data)), (0, most))
