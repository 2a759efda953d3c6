"""Streams with known changes, and what a monitor makes of one. Each takes its seed last."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import depthcp
from depthcp.metrics import f1_score

from ..accuracy.processes import garch

HISTORY = 1000
# The readings of a day, which gives the history just over eight days.
DAY = 120

Law = Callable[[np.random.Generator, int, int], Any]


def _daily(random: np.random.Generator, rows: int, width: int) -> pd.DataFrame:
    scale = np.exp(0.7 * np.sin(2 * np.pi * np.arange(rows) / DAY))[:, None]
    times = pd.date_range("2000", periods=rows, freq=pd.Timedelta(days=1) / DAY)
    return pd.DataFrame(scale * random.normal(size=(rows, width)), times)


def _correlated(random: np.random.Generator, rows: int, width: int) -> np.ndarray:
    normal = random.normal(size=(rows, width)) + 2 * random.normal(size=(rows, 1))
    return normal / np.sqrt(random.chisquare(3, (rows, 1)))


def _masked(random: np.random.Generator, rows: int, width: int) -> np.ndarray:
    walk = random.normal(size=(rows, width)).cumsum(axis=0)
    return np.where(random.random(walk.shape) < 0.1, np.nan, walk)


LAWS: dict[str, Law] = {
    "normal": lambda random, *shape: random.normal(size=shape),
    "Cauchy": lambda random, *shape: random.standard_cauchy(shape),
    "AR(1) at 0.7": lambda random, *shape: lfilter([1], [1, -0.7], random.normal(size=shape), 0),
    "a daily cycle in scale": _daily,
    "t3": lambda random, *shape: random.standard_t(3, shape),
    "correlated t3": _correlated,
    "Poisson counts": lambda random, *shape: random.poisson(2, shape),
    "a walk with 10% masked": _masked,
}


def _late(random: np.random.Generator, rows: int, width: int) -> np.ndarray:
    """The last column is a walk with no readings in the history."""
    data = random.normal(size=(rows, width))
    data[:, -1] = np.where(np.arange(rows) < HISTORY + 100, np.nan, data[:, -1].cumsum())
    return data


def _fractional(random: np.random.Generator, rows: int, width: int) -> np.ndarray:
    wave = np.sin(2 * np.pi * (np.arange(rows)[:, None] / 91.3 + random.random(width)))
    return 3 * wave + random.normal(size=(rows, width))


def _fractional_scale(random: np.random.Generator, rows: int, width: int) -> np.ndarray:
    wave = np.sin(2 * np.pi * (np.arange(rows)[:, None] / 91.3 + random.random()))
    return np.exp(0.7 * wave) * random.normal(size=(rows, width))


def _shifts(random: np.random.Generator, rows: int, width: int) -> np.ndarray:
    return 8 * (np.arange(rows)[:, None] % 7 < 2) + random.normal(size=(rows, width))


def _growing(random: np.random.Generator, rows: int, width: int) -> np.ndarray:
    return 0.0006 * np.arange(rows)[:, None] + random.normal(size=(rows, width))


def _garch(random: np.random.Generator, rows: int, width: int) -> np.ndarray:
    return garch(random.normal(size=(rows, width)))


class Hazard(NamedTuple):
    """A stream with no change, which a monitor could take for one."""

    law: Law
    widths: tuple[int, ...] = (1, 3)
    history: int = HISTORY
    dependence: str = "auto"


HAZARDS = {
    "a column that starts late": Hazard(_late, (3,)),
    "a cycle of 91.3 rows in level": Hazard(_fractional),
    "a cycle of 91.3 rows in scale": Hazard(_fractional_scale),
    "two high rows in every seven": Hazard(_shifts),
    "a level that grows by 0.0006 sigma a row": Hazard(_growing),
    'GARCH(0.1, 0.8), "clustered", 3,000 rows of history': Hazard(
        _garch, (1, 3), 3000, "clustered"
    ),
}


def monitor(history: Any, **options: Any) -> depthcp.Monitor:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The history itself holds")
        return depthcp.Monitor(history, missing="mask", **options)


def false_alarms(law: str, width: int, run_length: int, multiple: int, seed: int) -> int:
    """The alarms in so many times `run_length` rows with no change."""
    data = LAWS[law](np.random.default_rng(seed), HISTORY + multiple * run_length, width)
    return len(monitor(data[:HISTORY], run_length=run_length, seed=seed).update(data[HISTORY:]))


def hazard_alarms(name: str, width: int, run_length: int, multiple: int, seed: int) -> int:
    law, _, rows, dependence = HAZARDS[name]
    data = law(np.random.default_rng(seed), rows + multiple * run_length, width)
    options = {"run_length": run_length, "seed": seed, "dependence": dependence}
    return len(monitor(data[:rows], **options).update(data[rows:]))


def shifted(factor: float, width: int, seed: int) -> np.ndarray:
    """Normal rows whose scale changes at the first after the history."""
    data = np.random.default_rng(seed).normal(size=(2 * HISTORY, width))
    data[HISTORY:] *= factor
    return data


def delay(factor: float, width: int, seed: int) -> int:
    """The changed rows up to the first alarm, with its own. With none, it is all 1,000."""
    data = shifted(factor, width, seed)
    alarms = monitor(data[:HISTORY], run_length=10_000, seed=seed).update(data[HISTORY:])
    return alarms[0].row + 1 - HISTORY if alarms else HISTORY


def three_changes(seed: int) -> float:
    truth = depthcp.simulate.series(4000, 3, variances=[1, 4, 1, 2.5], seed=seed)
    alarms = monitor(truth.data[:500], seed=seed).update(truth.data[500:])
    return f1_score(truth.change_points, sorted({alarm.position for alarm in alarms}), margin=60)
