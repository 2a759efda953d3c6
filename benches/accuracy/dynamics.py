"""Swings, steps in level and repeated bursts. The seed picks each size and period."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from depthcp.simulate import Simulation

from .processes import Floats, autoregression

Noise = Callable[[Generator, tuple[int, int]], Floats]
_NONE = np.array([], np.int64)


def _draw(seed: int) -> tuple[Generator, tuple[int, int], int]:
    """A shape with 1,000 to 3,000 rows and one or three columns, and the row of a change."""
    random = np.random.default_rng(seed)
    n_rows = int(random.integers(1000, 3001))
    return random, (n_rows, 1 + 2 * (seed % 2)), int(n_rows * random.uniform(0.3, 0.7))


def sine(factor: float, seed: int) -> Simulation:
    """A period of 20 to 100 rows, with noise of a fifth of the first amplitude."""
    random, shape, change = _draw(seed)
    rows = np.arange(shape[0])[:, None]
    period = random.uniform(20, 100)
    period = round(period) if seed % 4 < 2 else period
    wave = np.sin(2 * np.pi * (rows / period + random.random(shape[1])))
    data = wave * np.where(rows < change, 1, factor) + 0.2 * random.normal(size=shape)
    return Simulation(data, np.array([change]))


def resonant(seed: int) -> Simulation:
    """An AR(2) with a period of 10 to 60 rows, and roots of 0.9 to 0.98."""
    random, shape, _ = _draw(seed)
    root = random.uniform(0.9, 0.98)
    weights = [1, -2 * root * np.cos(2 * np.pi / random.uniform(10, 60)), root**2]
    shocks = random.normal(size=(shape[0] + 200, shape[1]))
    return Simulation(lfilter([1], weights, shocks, axis=0)[200:], _NONE)


def more_persistent(seed: int) -> Simulation:
    random, shape, change = _draw(seed)
    data = random.normal(size=shape)
    data[change:] = autoregression(data[change:], 0.95)
    return Simulation(data, np.array([change]))


def _autoregression(weight: float) -> Noise:
    return lambda random, shape: autoregression(random.normal(size=shape), weight)


def _smooth(curve: Callable[[Generator, Floats], Floats]) -> Noise:
    """Normal noise about a curve of the share of the rows that has gone."""
    return lambda random, shape: (
        random.normal(size=shape) + curve(random, np.linspace(0, 1, shape[0])[:, None])
    )


WANDERING: dict[str, Noise] = {
    "AR(1) at 0.99": _autoregression(0.99),
    "a Cauchy walk": lambda random, shape: random.standard_cauchy(shape).cumsum(axis=0),
    "a line under noise": _smooth(lambda random, x: random.choice([1, 3, 10, 100]) * x),
    "an S-curve under noise": _smooth(lambda random, x: 5 * np.tanh(6 * x - 3)),
    "a slow wave under noise": _smooth(lambda random, x: 3 * np.sin(random.uniform(3, 30) * x)),
    "a slow walk under noise": _smooth(
        lambda random, x: 0.1 * random.normal(size=x.shape).cumsum(axis=0)
    ),
}
NOISES: dict[str, Noise] = WANDERING | {
    "Cauchy noise": lambda random, shape: random.standard_cauchy(shape),
    "AR(1) at 0.9": _autoregression(0.9),
    "a walk": _autoregression(1),
}


def step(noise: str, size: float, seed: int) -> Simulation:
    """A step of this many shocks in every column, up or down."""
    random, shape, change = _draw(seed)
    data = NOISES[noise](random, shape)
    data[change:] += size * random.choice([-1, 1])
    return Simulation(data, np.array([change]) if size else _NONE)


def bursts(n_columns: int, seed: int) -> Simulation:
    """A scale of 1 for 25 to 60 rows and of 3.3 for 15 to 28, over and over."""
    random, (n_rows, _), _ = _draw(seed)
    lengths = random.integers([25, 15], [61, 29], (n_rows // 64, 2)).ravel()[:-1]
    scales = np.repeat(np.resize([1, 3.3], len(lengths)), lengths)[:, None]
    return Simulation(random.normal(size=(len(scales), n_columns)) * scales, lengths.cumsum()[:-1])
