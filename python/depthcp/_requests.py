"""Checked settings as the core's option objects."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from depthcp import _depths
from depthcp._core import (
    Detect,
    Function,
    Halfspace,
    KwPelt,
    Mahalanobis,
    Mcd,
    PenaltyPath,
    Request,
    SingleChange,
    Spatial,
    Wbs,
)

_METHODS: dict[str, Callable[..., Detect | KwPelt | Wbs | SingleChange | PenaltyPath]] = {
    "detect": Detect,
    "kw_pelt": KwPelt,
    "wbs": Wbs,
    "single_change": SingleChange,
    "penalty_path": PenaltyPath,
}


def core_depth(
    depth: _depths.BuiltIn | _depths.Custom,
) -> Spatial | Halfspace | Mahalanobis | Mcd | Function:
    match depth:
        case _depths.Spatial():
            return Spatial(**vars(depth))
        case _depths.Halfspace():
            return Halfspace(**vars(depth))
        case _depths.Mahalanobis():
            return Mahalanobis()
        case _depths.MCD():
            return Mcd(**vars(depth))
        case _depths.Custom():
            return Function(depth)


def request(method: str, settings: Mapping[str, Any], *, keep_rows: bool) -> Request:
    own = dict(settings)
    return Request(
        depth=core_depth(own.pop("depth")),
        min_size=own.pop("min_size"),
        missing=own.pop("missing"),
        method=_METHODS[method](**own),
        keep_rows=keep_rows,
    )
