from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

__version__: str
SIMD: str

class NotFinite(ValueError): ...

class Outcomes:
    def errors(self) -> list[tuple[int, Exception]]: ...
    def dependent(self) -> list[int]: ...
    def get(self, index: int) -> dict[str, Any]: ...

def analyse(
    series: NDArray[np.float64] | list[NDArray[np.float64]],
    method: str,
    settings: Mapping[str, Any],
    keep_rows: bool,
    threads: int | None,
    progress: Callable[[float], None] | None,
) -> Outcomes: ...
def analyse_one(
    series: list[NDArray[np.float64]],
    method: str,
    settings: Mapping[str, Any],
    threads: int | None,
    progress: Callable[[float], None] | None,
) -> dict[str, Any]: ...
def depths(
    data: NDArray[np.float64],
    depth: object,
    reference: NDArray[np.float64] | None,
    ranked: bool,
    threads: int | None,
    progress: Callable[[float], None] | None,
) -> NDArray[np.float64]: ...
def mcd_subset(data: NDArray[np.float64], support: float, seed: int) -> list[int]: ...
def scale(values: NDArray[np.float64]) -> float: ...
def schwarz(rows: int, squares: float, statistic: float, count: int, alpha: float) -> float: ...
