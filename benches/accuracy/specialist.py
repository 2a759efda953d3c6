"""Series for which a specialist has a test of their own. Each takes its seed last."""

from functools import cache
from typing import Any

import numpy as np

from depthcp.simulate import Simulation, series

from .processes import garch
from .series import N

_NONE = np.array([], np.int64)
_EDGE = 10
_WARM_UP = 300
# The variance ratio that the Gaussian likelihood ratio finds in about 85% of runs, by columns.
_WEAK = {1: 1.41, 2: 1.275, 5: 1.168}


def likelihood_ratio(data: np.ndarray) -> float:
    """Twice the largest Gaussian log likelihood ratio for one change in a common variance."""
    sums = np.square(data - data.mean(axis=0)).sum(axis=1).cumsum()
    before = np.arange(_EDGE, len(data) - _EDGE + 1)
    after = len(data) - before
    whole = len(data) * np.log(sums[-1] / len(data))
    first = before * np.log(sums[before - 1] / before)
    second = after * np.log((sums[-1] - sums[before - 1]) / after)
    return float(data.shape[1] * (whole - first - second).max())


@cache
def critical_ratio(n_columns: int) -> float:
    """The 95% point of `likelihood_ratio` with no change."""
    random = np.random.default_rng(n_columns)
    ratios = [likelihood_ratio(random.normal(size=(N, n_columns))) for _ in range(10_000)]
    return float(np.quantile(ratios, 0.95))


def weak(distribution: Any, n_columns: int, seed: int) -> Simulation:
    """A rise or a fall, between 35% and 65% of the way through."""
    position = int(np.random.default_rng([seed, 1]).integers(35 * N // 100, 65 * N // 100))
    data = series(N, n_columns, distribution=distribution, seed=seed).data
    data[position:] *= _WEAK[n_columns] ** (0.5 if seed % 2 else -0.5)
    return Simulation(data, np.array([position]))


def agreeing(factor: float, seed: int) -> Simulation:
    """6 to 20 sensors of one signal, which is autocorrelated in every other series."""
    random = np.random.default_rng(seed)
    width = int(random.integers(6, 21))
    signal = random.normal(size=N)
    for row in range(1, N * (seed % 2)):
        signal[row] = 0.8 * signal[row - 1] + 0.6 * signal[row]
    noise = random.normal(size=(N, width)) * random.uniform(0.1, 0.2, width)
    noise[N // 2 :, 0] *= factor
    data = (signal[:, None] + noise) * random.uniform(0.5, 2, width)
    return Simulation(data, _NONE if factor == 1 else np.array([N // 2]))


def burst(n_columns: int, seed: int) -> Simulation:
    random = np.random.default_rng(seed)
    start = random.integers(100, N - 100)
    stop = start + random.integers(20, 26)
    data = random.normal(size=(N, n_columns))
    data[start:stop] *= 3
    return Simulation(data, np.array([start, stop]))


def stuck(n_columns: int, seed: int) -> Simulation:
    random = np.random.default_rng(seed)
    start = random.integers(100, N - 100)
    data = random.normal(size=(N, n_columns))
    data[start : start + 20, 0] = data[start, 0]
    return Simulation(data, np.array([start, start + 20]))


def slow_garch(n_columns: int, factor: float, seed: int, n_rows: int = 3000) -> Simulation:
    """A persistence of 0.9 to 0.98, and t innovations of 5 to 8 degrees of freedom."""
    random = np.random.default_rng(seed)
    persistence = random.choice([0.9, 0.95, 0.98])
    reaction = random.uniform(0.05, 0.1)
    freedom = random.integers(5, 9)
    shocks = random.standard_t(freedom, (_WARM_UP + n_rows, n_columns)) * np.sqrt(1 - 2 / freedom)
    data = garch(shocks, reaction, persistence - reaction)[_WARM_UP:]
    data[n_rows // 2 :] *= factor
    return Simulation(data, _NONE if factor == 1 else np.array([n_rows // 2]))
