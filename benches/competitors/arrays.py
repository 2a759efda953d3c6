"""The types that every competitor takes and returns."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Points = NDArray[np.int64]


class Detector(Protocol):
    def __call__(self, data: Floats, threshold: float | None = None) -> Points: ...


def as_points(positions: Iterable[int]) -> Points:
    return np.array(sorted(positions), dtype=np.int64)
