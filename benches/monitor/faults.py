"""Faults of known kinds, simulated and recorded, and whether a monitor tells each rightly."""

from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import fmean

import numpy as np

import depthcp

from ..recorded import files
from ..recorded.measures import Figure
from .cases import HISTORY, monitor

# Each fault begins at this row.
ONSET = HISTORY + 300
_ROWS = np.arange(ONSET + 400)[:, None]


def _noise(seed: int, width: int) -> tuple[np.random.Generator, np.ndarray]:
    random = np.random.default_rng(seed)
    return random, random.normal(size=(len(_ROWS), width))


def _alarms(data: np.ndarray, start: int, rows: int) -> list[depthcp.Alarm]:
    found = monitor(data[:HISTORY]).update(data[HISTORY:])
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


# Each with the least share of runs in which it must be told.
FAULTS: dict[str, tuple[Callable[[int], bool], float]] = {
    "x3, 50 rows after a burst of 10 rows at x50: within 75 rows": (after_burst, 0.9),
    "a step of 3 sigma": (step, 0.9),
    "an oscillation that fades to a third": (fading, 0.8),
    "noise x2.5 in one of eight sensors that agree: within 100 rows": (noisy_sensor, 0.85),
    "correlations from 0.25 to 0.75, d = 4": (correlated, 0.8),
    "a held column that sticks: within 100 rows": (sticking, 0.9),
}


def _paging(data: np.ndarray) -> list[int]:
    alarms = monitor(data[:400], dependence="clustered", min_factor=2).update(data[400:])
    return [alarm.row for alarm in alarms]


def recorded(shared: Path) -> Iterator[Figure]:
    """With 400 rows of history, so a run whose first fault lies within those is left out."""
    runs = [(own.labels[0][0], own.data) for own in files.labelled(shared, "skab")]
    runs = [(fault, _paging(data)) for fault, data in runs if fault >= 400]
    found = fmean(any(fault <= row <= fault + 120 for row in rows) for fault, rows in runs)
    yield Figure("skab: runs with an alarm within 120 rows of the first fault", found, (0.8, 1))
    early = fmean(any(row < fault for row in rows) for fault, rows in runs)
    yield Figure("skab: runs with an alarm before it", early, (0, 0.25))
    healthy = next(own for own in files.labelled(shared, "plant") if own.name == "fault 0")
    yield Figure("plant, no fault: alarms", len(_paging(healthy.data)), (0, 0))
