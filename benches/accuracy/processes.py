"""Dependent series from independent shocks, with a row for each time."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

Floats = np.ndarray
_WARM_UP = 300


def autoregression(shocks: Floats, weight: float) -> Floats:
    return lfilter([1], [1, -weight], shocks, axis=0)


def unit_autoregression(random: Generator, weight: float, n_rows: int, width: int = 1) -> Floats:
    """A stationary one, with a variance of one."""
    shocks = random.normal(size=(_WARM_UP + n_rows, width))
    return autoregression(shocks, weight)[_WARM_UP:] * np.sqrt(1 - weight**2)


def garch(shocks: Floats, reaction: float = 0.1, memory: float = 0.8) -> Floats:
    """Independent GARCH(1, 1) columns, with the long-run variance of one that the shocks have."""
    values = np.empty_like(shocks)
    for column, own in zip(values.T, shocks.T, strict=True):
        variance = 1.0
        for row, shock in enumerate(own.tolist()):
            column[row] = shock * variance**0.5
            variance = 1 - reaction - memory + variance * (memory + reaction * shock**2)
    return values
