"""Series with events of known kinds. The seed picks where each lies and which way it goes."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from depthcp.simulate import Simulation

Floats = np.ndarray
N = 1500
D = 3
_ROWS = np.arange(N)[:, None]


def _draw(seed: int, n_columns: int = D) -> tuple[Generator, Floats, int]:
    """Noise from t5 with a standard deviation of one, and the row of a change."""
    random = np.random.default_rng(seed)
    noise = random.standard_t(5, (N, n_columns)) * np.sqrt(3 / 5)
    return random, noise, int(N * random.uniform(0.35, 0.65))


def sudden(step: float, factor: float, seed: int) -> Simulation:
    random, data, change = _draw(seed)
    data[change:] = factor * data[change:] + step * random.choice([-1, 1])
    return Simulation(data, np.array([change]))


def correlated(seed: int) -> Simulation:
    """All correlations of six columns go from 0.25 to 0.75."""
    _, noise, change = _draw(seed, 7)
    shared = np.where(change > _ROWS, 0.25, 0.75)
    data = np.sqrt(shared) * noise[:, :1] + np.sqrt(1 - shared) * noise[:, 1:]
    return Simulation(data, np.array([change]))


def persistent(seed: int) -> Simulation:
    """An autoregression goes from 0 to 0.8, at the same variance."""
    _, data, change = _draw(seed)
    data[change:] = lfilter([np.sqrt(1 - 0.8**2)], [1, -0.8], data, axis=0)[change:]
    return Simulation(data, np.array([change]))


def ramp(seed: int) -> Simulation:
    """The scale goes from 1 to 3.5, over a third of the rows or more."""
    random, data, _ = _draw(seed)
    start, end = int(N * random.uniform(0, 0.33)), int(N * random.uniform(0.67, 1))
    return Simulation(data * np.interp(_ROWS, [start, end], [1, 3.5]), np.array([start]))


def slope(seed: int) -> Simulation:
    """The level starts to slope, and has moved by 4 to 12 at the end."""
    random, data, change = _draw(seed)
    rise = random.uniform(4, 12) * random.choice([-1, 1])
    return Simulation(data + np.interp(_ROWS, [change, N], [0, rise]), np.array([change]))


def doublings(seed: int) -> Simulation:
    random, data, _ = _draw(seed)
    changes = (N * random.uniform([0.25, 0.6], [0.4, 0.75])).astype(np.int64)
    return Simulation(data * 2.0 ** (changes <= _ROWS).sum(axis=1, keepdims=True), changes)
