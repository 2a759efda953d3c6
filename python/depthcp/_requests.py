"""Checked settings as the core's option objects."""

from collections.abc import Callable, Mapping
from typing import Any

from depthcp import _depths, _seasons
from depthcp._core import (
    Detect,
    Function,
    Functional,
    Halfspace,
    KwPelt,
    Mahalanobis,
    Mcd,
    PenaltyPath,
    Period,
    Request,
    SingleChange,
    SingleSpell,
    Spatial,
    Wbs,
)


def _period(period: _seasons.Period) -> Period:
    if isinstance(period, str):
        return Period(seconds=_seasons.seconds(period))
    return Period(rows=period)


def core_periods(season: _seasons.Setting) -> list[Period] | None:
    periods = _seasons.periods(season)
    return None if periods is None else list(map(_period, periods))


def _detect(*, season: _seasons.Setting, moves: bool, **options: Any) -> Detect:
    return Detect(**options, periods=core_periods(season), moves=moves)


def _single_change(*, alternative: str, **options: Any) -> SingleChange | SingleSpell:
    return SingleSpell(**options) if alternative == "epidemic" else SingleChange(**options)


_METHODS: dict[
    str, Callable[..., Detect | KwPelt | Wbs | SingleChange | SingleSpell | PenaltyPath]
] = {
    "detect": _detect,
    "kw_pelt": KwPelt,
    "wbs": Wbs,
    "single_change": _single_change,
    "penalty_path": PenaltyPath,
}


_DEPTHS: dict[str, Callable[..., Spatial | Halfspace | Mahalanobis | Mcd | Functional]] = {
    "spatial": Spatial,
    "halfspace": Halfspace,
    "mahalanobis": Mahalanobis,
    "mcd": Mcd,
    "functional": Functional,
}


def core_depth(depth: _depths.BuiltIn | _depths.Custom) -> Any:
    return (
        Function(depth)
        if isinstance(depth, _depths.Custom)
        else _DEPTHS[depth._name](**vars(depth))
    )


def request(method: str, settings: Mapping[str, Any], *, keep_rows: bool) -> Request:
    own = dict(settings)
    missing = own.pop("missing")
    moves = own.pop("transform") is not None
    if moves and missing == "raise":
        # The transform has refused any missing value, and leaves a first row that must be skipped.
        missing = "drop"
    if method == "detect":
        own["moves"] = moves
    return Request(
        depth=core_depth(own.pop("depth")),
        min_size=own.pop("min_size"),
        missing=missing,
        method=_METHODS[method](**own),
        keep_rows=keep_rows,
    )
