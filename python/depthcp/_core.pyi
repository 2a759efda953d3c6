from collections.abc import Callable, Sequence
from typing import Final, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "RECENT",
    "SIMD",
    "Adjustment",
    "Alarm",
    "Conditions",
    "Detect",
    "Detection",
    "Event",
    "Function",
    "Functional",
    "Halfspace",
    "Involved",
    "KwPelt",
    "Mahalanobis",
    "Mcd",
    "Models",
    "Monitor",
    "NotFinite",
    "Path",
    "Penalty",
    "PenaltyPath",
    "Period",
    "Profiles",
    "Refusal",
    "Report",
    "Reports",
    "Request",
    "Setting",
    "SingleChange",
    "Solution",
    "Spatial",
    "Test",
    "Times",
    "Wbs",
    "__version__",
    "analyse",
    "analyse_one",
    "chi_squared_pvalue",
    "depths",
    "limit_simd",
    "mcd_subset",
    "overall_factor",
    "rank_inflation",
    "scale",
    "schwarz",
]

_Floats: TypeAlias = NDArray[np.float64]
_Progress: TypeAlias = Callable[[float], None] | None
_Depth: TypeAlias = Spatial | Halfspace | Mahalanobis | Mcd | Functional | Function
_Method: TypeAlias = Detect | KwPelt | Wbs | SingleChange | PenaltyPath

__version__: str
SIMD: list[str]
RECENT: int

# Errors

class NotFinite(ValueError): ...

@final
class Setting:
    name: Final[str]
    value: Final[str | int | None]

@final
class Refusal:
    cause: Final[list[str | Setting]]
    remedy: Final[str | None]

# Options

@final
class Spatial:
    def __new__(cls, *, standardize: str, reference_size: int | None, seed: int) -> Spatial: ...

@final
class Halfspace:
    def __new__(cls, *, directions: int, seed: int) -> Halfspace: ...

@final
class Mahalanobis:
    def __new__(cls) -> Mahalanobis: ...

@final
class Mcd:
    def __new__(cls, *, support: float, seed: int) -> Mcd: ...

@final
class Functional:
    def __new__(cls, *, smoothing: float, reference_size: int | None, seed: int) -> Functional: ...

@final
class Conditions:
    def __new__(cls, *, values: _Floats, categorical: Sequence[bool]) -> Conditions: ...

@final
class Function:
    def __new__(cls, function: Callable[[_Floats], _Floats]) -> Function: ...

@final
class Times:
    def __new__(cls, *, elapsed: _Floats, clock: _Floats | None) -> Times: ...

@final
class Period:
    def __new__(cls, *, rows: float | None = None, seconds: float | None = None) -> Period: ...
    rows: Final[float | None]
    seconds: Final[float | None]

@final
class Detect:
    def __new__(
        cls,
        *,
        false_alarm: float,
        dependence: str,
        correlation: bool,
        seed: int,
        periods: Sequence[Period] | None,
        moves: bool,
        kinds: Sequence[str] | None,
        min_factor: float | None,
        min_step: float | None,
        max_changes: int | None,
    ) -> Detect: ...

@final
class KwPelt:
    def __new__(
        cls,
        *,
        penalty: float | None,
        false_alarm: float | None,
        n_changes: int | None,
        dependence: str,
    ) -> KwPelt: ...

@final
class Wbs:
    def __new__(
        cls,
        *,
        intervals: int | Sequence[tuple[int, int]] | None,
        threshold: float,
        select: str,
        alpha: float,
        level: float,
        seed: int,
    ) -> Wbs: ...

@final
class SingleChange:
    def __new__(
        cls, *, test: str, permutations: int, seed: int, alternative: str, dependence: str
    ) -> SingleChange: ...

@final
class PenaltyPath:
    def __new__(cls, *, penalty_range: tuple[float, float] | None) -> PenaltyPath: ...

@final
class Request:
    def __new__(
        cls, *, method: _Method, depth: _Depth, min_size: int, missing: str, keep_rows: bool
    ) -> Request: ...

# Reports

@final
class Profiles:
    def regimes(self) -> list[int]: ...

@final
class Adjustment:
    explained_share: Final[float]
    explained_range: Final[float]
    column: Final[int]
    logarithm: Final[bool]
    differenced: Final[bool]
    trend: Final[bool]
    steps: Final[list[int]]
    order: Final[int]
    seasonal: Final[bool]
    paced: Final[bool]
    missing: Final[int]
    masked: Final[int]
    habit: Final[Literal["held", "interpolated", "mostly_constant", "coarse"] | None]
    usual_value: Final[float | None]
    stuck: Final[list[tuple[int, int]]]

@final
class Involved:
    column: Final[int]
    kinds: Final[list[Literal["level", "variability", "correlation", "dynamics"]]]
    levels: Final[tuple[float, float]]
    scales: Final[tuple[float, float]]
    slopes: Final[tuple[float, float] | None]
    slower: Final[bool | None]

@final
class Event:
    position: Final[int]
    interval: Final[tuple[int, int]]
    last: Final[int | None]
    pvalue: Final[float]
    importance: Final[float]
    main: Final[bool]
    provisional: Final[bool]
    columns: Final[list[Involved]]
    given_others: Final[bool]
    pairs: Final[list[tuple[int, int]]]
    correlation: Final[tuple[float, float] | None]
    time_scale: Final[int]

@final
class Detection:
    events: Final[list[Event]]
    conditions: Final[tuple[int, int, list[int]] | None]
    pvalue: Final[float]
    known: Final[list[int]]
    profiles: Final[Profiles]
    left_out: Final[int]
    adjustments: Final[list[Adjustment]]
    seasons: Final[list[Period]]
    reference_size: Final[int | None]

@final
class Models:
    positions: Final[list[int]]
    statistics: Final[list[float]]
    criteria: Final[list[float]]
    drawn: Final[int | None]
    scanned: Final[int]

@final
class Solution:
    changes: Final[list[int]]
    statistic: Final[float]
    penalties: Final[tuple[float, float]]

@final
class Path:
    solutions: Final[list[Solution]]

@final
class Penalty:
    penalty: Final[float | None]

@final
class Test:
    statistic: Final[float]
    pvalue: Final[float]

@final
class Report:
    change_points: Final[NDArray[np.int64]]
    statistic: Final[float]
    details: Final[Detection | Models | Path | Penalty | Test]
    doubled_ranks: Final[NDArray[np.uint32]]
    dependent: Final[list[int]]
    inflation: Final[float | None]
    conclusive: Final[bool]
    n_columns: Final[int]
    data: Final[_Floats | None]
    residuals: Final[_Floats | None]
    scales: Final[list[list[float]] | None]

@final
class Reports:
    def errors(self) -> dict[int, Exception]: ...
    def dependent(self) -> list[int]: ...
    def pvalues(self) -> list[float]: ...
    def get(self, index: int) -> Report: ...

@final
class Alarm:
    row: Final[int]
    position: Final[int]
    direction: Final[Literal["rose", "fell", "mixed"]]
    columns: Final[list[int]]
    factors: Final[list[float]]
    kind: Final[Literal["level", "variability", "correlation"]]
    before: Final[list[float]]
    after: Final[list[float]]
    given_others: Final[bool]
    back: Final[bool]

@final
class Monitor:
    def __new__(
        cls,
        history: _Floats,
        times: Times | None,
        conditions: Conditions | None,
        *,
        settings: str,
        missing: str,
        periods: Sequence[Period] | None,
        starts: Sequence[int],
    ) -> Monitor: ...
    @staticmethod
    def load(text: str) -> Monitor: ...
    @staticmethod
    def relearn(text: str) -> str: ...
    def save(self) -> str: ...
    rows: Final[int]
    columns: Final[int]
    def seasons(self) -> list[Period]: ...
    def statistics(self) -> list[float]: ...
    def first_refused(self, values: _Floats) -> int | None: ...
    variables: Final[int]
    def unjudged(self, conditions: _Floats) -> list[int]: ...
    def update(
        self,
        values: _Floats,
        elapsed: _Floats | None,
        clock: _Floats | None,
        conditions: _Floats | None,
    ) -> list[Alarm]: ...

def analyse(
    series: _Floats | list[_Floats],
    times: Sequence[Times | None],
    conditions: Sequence[Conditions | None],
    known: Sequence[Sequence[int]],
    request: Request,
    threads: int | None,
    progress: _Progress,
) -> Reports: ...
def analyse_one(
    series: _Floats,
    times: Times | None,
    conditions: Conditions | None,
    known: Sequence[int],
    request: Request,
    threads: int | None,
    progress: _Progress,
) -> Report: ...
def chi_squared_pvalue(statistic: float, freedom: float) -> float: ...
def rank_inflation(ranks: _Floats, changes: list[int], dependence: str) -> float: ...
def depths(
    data: _Floats,
    depth: _Depth,
    reference: _Floats | None,
    ranked: bool,
    threads: int | None,
    progress: _Progress,
) -> _Floats: ...
def limit_simd(name: str) -> None: ...
def mcd_subset(data: _Floats, support: float, seed: int) -> list[int]: ...
def scale(values: _Floats) -> float: ...
def overall_factor(factors: Sequence[float], mixed: bool) -> float: ...
def schwarz(rows: int, squares: float, statistic: float, count: int, alpha: float) -> float: ...
