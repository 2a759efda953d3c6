"""Dependent, tied and dirty series, built on `depthcp.simulate`. Each takes its seed last."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benches.study.design import FIRST_VARIANCES, SECOND_VARIANCES
from depthcp.simulate import Simulation, series

from . import processes

N, D = 1000, 4


def plain(n_rows: int, n_columns: int, options: dict[str, Any], seed: int) -> Simulation:
    return series(n_rows, n_columns, **options, seed=seed)


def scenario(number: int, seed: int) -> Simulation:
    """The paper's 36 settings in turn."""
    distribution: Any = ("normal", "cauchy", "skew_normal")[seed % 3]
    n_columns, n_changes = (2, 3, 5, 10)[seed // 3 % 4], (2, 3, 5)[seed // 12 % 3]
    variances = {1: FIRST_VARIANCES, 2: SECOND_VARIANCES}[number][: n_changes + 1]
    return series(N, n_columns, variances=variances, distribution=distribution, seed=seed)


def _autoregressive(weight: float) -> Callable[[np.ndarray], np.ndarray]:
    def apply(noise: np.ndarray) -> np.ndarray:
        stationary = np.vstack([noise[:1] / np.sqrt(1 - weight**2), noise[1:]])
        return processes.autoregression(stationary, weight)

    return apply


_ROWS = np.arange(N)[:, None]
LEVELS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "AR(1) at 0.9": _autoregressive(0.9),
    "prices": lambda noise: 100 * np.exp(0.01 * noise.cumsum(axis=0)),
    "sine of period 50, 2 sigma": lambda noise: noise + 2 * np.sin(2 * np.pi * _ROWS / 50),
}
MOVING_LEVELS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear trend of 10 sigma": lambda noise: noise + 10 * _ROWS / N,
    "step of 3 sigma at row 300": lambda noise: noise + 3 * (_ROWS >= 300),
}
HARD_LEVELS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "random walk from 100": lambda noise: 100 + noise.cumsum(axis=0),
    "twice-summed noise": lambda noise: noise.cumsum(axis=0).cumsum(axis=0),
}


def dependent(level: str, variances: tuple[float, ...], seed: int) -> Simulation:
    noise = series(N, D, variances=variances, seed=seed)
    return Simulation(
        (LEVELS | MOVING_LEVELS | HARD_LEVELS)[level](noise.data), noise.change_points
    )


def garch(variances: tuple[float, ...], seed: int) -> Simulation:
    """Independent GARCH(0.1, 0.8) columns, scaled in each segment."""
    shocks = processes.garch(series(N + 100, D, seed=seed).data)
    changes = np.arange(1, len(variances)) * N // len(variances)
    scales = np.sqrt(np.repeat(variances, np.diff([0, *changes, N])))
    return Simulation(shocks[100:] * scales[:, None], changes)


def counts(mean: float, seed: int) -> Simulation:
    return Simulation(np.random.default_rng(seed).poisson(mean, (N, D)), np.array([], np.int64))


def mostly_zero(seed: int) -> Simulation:
    truth = series(N, D, variances=(1, 2.5), seed=seed)
    kept = np.random.default_rng([seed, 1]).random((N, D)) < 0.1
    return Simulation(truth.data * kept, truth.change_points)


def shuffled(data: np.ndarray, seed: int) -> Simulation:
    return Simulation(np.random.default_rng(seed).permutation(data), np.array([], np.int64))


def offsetting(seed: int) -> Simulation:
    data = series(N, D, seed=seed).data
    data[N // 2 :, :2] *= np.sqrt([0.5, 2])
    return Simulation(data, np.array([N // 2]))


def sign_flip(seed: int, n_columns: int = D) -> Simulation:
    data = series(N, n_columns, seed=seed).data
    data[:, 1] = np.where(_ROWS[:, 0] < N // 2, 0.5, -0.5) * data[:, 0] + 0.75**0.5 * data[:, 1]
    return Simulation(data, np.array([N // 2]))


def contaminated(make: Callable[[int], Simulation], seed: int) -> Simulation:
    """2% of the rows, the first and the last among them, replaced by huge outliers."""
    clean, random = make(seed), np.random.default_rng([seed, 1])
    inner = random.choice(np.arange(1, N - 1), N // 50 - 2, replace=False)
    data = clean.data.copy()
    data[[0, *inner, N - 1]] = 1e6 * random.normal(size=(N // 50, data.shape[1]))
    return Simulation(data, clean.change_points)
