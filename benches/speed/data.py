"""The series that `detect` is timed on, and the peers that it is timed beside."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

from benches.competitors import COMPETITORS, packages
from depthcp.simulate import Simulation, series

KINDS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "independent": lambda x: x,
    "AR(1)": lambda x: np.ascontiguousarray(lfilter([1], [1, -0.7], x, axis=-2)),
    "prices": lambda x: 100 * np.exp(0.01 * x.cumsum(axis=-2)),
}
RIVALS = {
    "skchange": COMPETITORS["skchange"],
    "changeforest": partial(packages.changeforest_forest, threads=-1),
    "ruptures": COMPETITORS["ruptures-normal"],
    "ruptures-rs": COMPETITORS["ruptures-rs"],
    "rustures": COMPETITORS["rustures"],
    "rustures, binary": COMPETITORS["rustures-binary"],
    "rustures, bottom-up": COMPETITORS["rustures-bottom-up"],
}


def simulation(n_rows: int, seed: int = 0) -> Simulation:
    """Five normal columns with three changes."""
    return series(n_rows, 5, variances=[1, 2.5, 4, 2.25], seed=seed)


def sample(n_rows: int, seed: int = 0) -> np.ndarray:
    return simulation(n_rows, seed).data


def each(call: Callable[[np.ndarray], Any], samples: Iterable[np.ndarray]) -> Callable[[], Any]:
    return lambda: [call(data) for data in samples]
