from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "RECENT",
    "SEARCHES",
    "SIMD",
    "Adjustment",
    "Alarm",
    "Change",
    "Conditioned",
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
    "Refusal",
    "Report",
    "Reports",
    "Request",
    "Setting",
    "SingleChange",
    "SingleSpell",
    "Solution",
    "Spatial",
    "Step",
    "Test",
    "Times",
    "Wbs",
    "__version__",
    "analyse",
    "analyse_one",
    "chi_squared_pvalue",
    "dependent_columns",
    "depths",
    "limit_simd",
    "mcd_subset",
    "overall_factor",
    "scale",
    "schwarz",
]

_Floats: TypeAlias = NDArray[np.float64]
_Progress: TypeAlias = Callable[[float], None] | None
_Depth: TypeAlias = Spatial | Halfspace | Mahalanobis | Mcd | Functional | Function
_Method: TypeAlias = Detect | KwPelt | Wbs | SingleChange | SingleSpell | PenaltyPath

__version__: str
SIMD: list[str]
RECENT: int
SEARCHES: int

# Errors

class NotFinite(ValueError): ...

@final
class Setting:
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> str | int | None: ...

@final
class Refusal:
    @property
    def cause(self) -> list[str | Setting]: ...
    @property
    def remedy(self) -> str | None: ...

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
    @property
    def rows(self) -> float | None: ...
    @property
    def seconds(self) -> float | None: ...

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
        min_factor: float | None,
        max_changes: int | None,
    ) -> Detect: ...

@final
class KwPelt:
    def __new__(
        cls, *, penalty: float | None, false_alarm: float | None, n_changes: int | None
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
    def __new__(cls, *, test: str, permutations: int, seed: int) -> SingleChange: ...

@final
class SingleSpell:
    def __new__(cls, *, test: str, permutations: int, seed: int) -> SingleSpell: ...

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
class Change:
    @property
    def position(self) -> int: ...
    @property
    def interval(self) -> tuple[int, int]: ...
    @property
    def pvalue(self) -> float: ...
    @property
    def direction(self) -> Literal["rose", "fell", "mixed", "correlation"]: ...
    @property
    def columns(self) -> list[int]: ...
    @property
    def factors(self) -> list[float]: ...
    @property
    def pairs(self) -> list[tuple[int, int]]: ...
    @property
    def lasting(self) -> bool: ...
    @property
    def given_others(self) -> bool: ...
    @property
    def time_scale(self) -> int: ...

@final
class Step:
    @property
    def position(self) -> int: ...
    @property
    def interval(self) -> tuple[int, int]: ...
    @property
    def pvalue(self) -> float: ...
    @property
    def size(self) -> float: ...

@final
class Conditioned:
    @property
    def strata(self) -> int: ...
    @property
    def unjudged(self) -> int: ...
    @property
    def confounded(self) -> list[int]: ...

@final
class Adjustment:
    @property
    def explained_share(self) -> float: ...
    @property
    def explained_range(self) -> float: ...
    @property
    def column(self) -> int: ...
    @property
    def differences(self) -> Literal["plain", "log"] | None: ...
    @property
    def trend(self) -> bool: ...
    @property
    def steps(self) -> list[Step]: ...
    @property
    def order(self) -> int: ...
    @property
    def seasonal(self) -> bool: ...
    @property
    def paced(self) -> bool: ...
    @property
    def missing(self) -> int: ...
    @property
    def masked(self) -> int: ...
    @property
    def habit(self) -> Literal["held", "interpolated", "mostly_constant", "coarse"] | None: ...
    @property
    def usual_value(self) -> float | None: ...
    @property
    def stuck(self) -> list[tuple[int, int]]: ...

@final
class Involved:
    @property
    def column(self) -> int: ...
    @property
    def kinds(self) -> list[Literal["level", "variability", "correlation", "dynamics"]]: ...
    @property
    def levels(self) -> tuple[float, float]: ...
    @property
    def scales(self) -> tuple[float, float]: ...
    @property
    def slopes(self) -> tuple[float, float] | None: ...
    @property
    def slower(self) -> bool | None: ...

@final
class Event:
    @property
    def position(self) -> int: ...
    @property
    def interval(self) -> tuple[int, int]: ...
    @property
    def last(self) -> int | None: ...
    @property
    def pvalue(self) -> float: ...
    @property
    def importance(self) -> float: ...
    @property
    def main(self) -> bool: ...
    @property
    def columns(self) -> list[Involved]: ...
    @property
    def given_others(self) -> bool: ...
    @property
    def pairs(self) -> list[tuple[int, int]]: ...
    @property
    def correlation(self) -> tuple[float, float] | None: ...

@final
class Detection:
    @property
    def events(self) -> list[Event]: ...
    @property
    def conditions(self) -> Conditioned | None: ...
    @property
    def pvalue(self) -> float: ...
    @property
    def changes(self) -> list[Change]: ...
    @property
    def left_out(self) -> int: ...
    @property
    def adjustments(self) -> list[Adjustment]: ...
    @property
    def seasons(self) -> list[Period]: ...
    @property
    def clustering(self) -> float | None: ...
    @property
    def reference_size(self) -> int | None: ...

@final
class Penalty:
    @property
    def penalty(self) -> float | None: ...

@final
class Models:
    @property
    def positions(self) -> list[int]: ...
    @property
    def statistics(self) -> list[float]: ...
    @property
    def criteria(self) -> list[float]: ...
    @property
    def drawn(self) -> int | None: ...
    @property
    def scanned(self) -> int: ...

@final
class Test:
    @property
    def statistic(self) -> float: ...
    @property
    def pvalue(self) -> float: ...

@final
class Solution:
    @property
    def changes(self) -> list[int]: ...
    @property
    def statistic(self) -> float: ...
    @property
    def lowest_penalty(self) -> float: ...
    @property
    def highest_penalty(self) -> float: ...

@final
class Path:
    @property
    def solutions(self) -> list[Solution]: ...

@final
class Report:
    @property
    def change_points(self) -> NDArray[np.int64]: ...
    @property
    def statistic(self) -> float: ...
    @property
    def details(self) -> Detection | Penalty | Models | Test | Path: ...
    @property
    def doubled_ranks(self) -> NDArray[np.uint32]: ...
    @property
    def dependent(self) -> list[int]: ...
    @property
    def conclusive(self) -> bool: ...
    @property
    def n_columns(self) -> int: ...
    @property
    def data(self) -> _Floats | None: ...
    @property
    def residuals(self) -> _Floats | None: ...
    @property
    def scales(self) -> list[list[float]] | None: ...

@final
class Reports:
    def errors(self) -> dict[int, Exception]: ...
    def dependent(self) -> list[int]: ...
    def pvalues(self) -> list[float]: ...
    def get(self, index: int) -> Report: ...

@final
class Alarm:
    @property
    def row(self) -> int: ...
    @property
    def position(self) -> int: ...
    @property
    def direction(self) -> Literal["rose", "fell", "mixed"]: ...
    @property
    def columns(self) -> list[int]: ...
    @property
    def factors(self) -> list[float]: ...
    @property
    def kind(self) -> Literal["level", "variability", "correlation"]: ...
    @property
    def before(self) -> list[float]: ...
    @property
    def after(self) -> list[float]: ...
    @property
    def given_others(self) -> bool: ...
    @property
    def back(self) -> bool: ...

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
        since: int,
    ) -> Monitor: ...
    @staticmethod
    def load(text: str) -> Monitor: ...
    @staticmethod
    def load_format_2(text: str, settings: str) -> Monitor: ...
    def save(self) -> str: ...
    @property
    def rows(self) -> int: ...
    @property
    def columns(self) -> int: ...
    def statistics(self) -> list[float]: ...
    def first_refused(self, values: _Floats) -> int | None: ...
    @property
    def variables(self) -> int: ...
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
    request: Request,
    threads: int | None,
    progress: _Progress,
) -> Reports: ...
def analyse_one(
    series: _Floats,
    times: Times | None,
    conditions: Conditions | None,
    request: Request,
    threads: int | None,
    progress: _Progress,
) -> Report: ...
def chi_squared_pvalue(statistic: float, freedom: float) -> float: ...
def dependent_columns(data: _Floats) -> list[int]: ...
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
