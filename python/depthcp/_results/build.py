"""From the core's plain values to result objects."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from depthcp._contents.change import Change
from depthcp._contents.series import Series
from depthcp._depths import Custom
from depthcp._results import wording
from depthcp._results.base import Result
from depthcp._results.detection import Detection
from depthcp._results.path import PenaltyPath
from depthcp._results.segmentation import Segmentation, SingleChange

if TYPE_CHECKING:
    import pandas as pd


def _recorded(settings: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with the values that the defaults came to."""
    recorded = dict(settings)
    depth = settings["depth"]
    if isinstance(depth, Custom):
        # Only the function's name is recorded, since a function may not pickle and cannot go into
        # JSON.
        recorded["depth"] = depth.title
    if fields["reference_size"]:
        size = fields["reference_size"]
        recorded["depth"] = replace(depth, reference_size=size, seed=settings["seed"])
    if "penalty" in fields:
        recorded["penalty"] = fields["penalty"]
    if fields.get("drawn") is not None:
        recorded["intervals"] = fields["drawn"]
    if solutions := fields.get("solutions"):
        recorded["penalty_range"] = (solutions[0][2][0], solutions[-1][2][1])
    return recorded


def _change(values: Any, names: tuple[Hashable, ...]) -> Change:
    position, interval, pvalue, direction, columns, pairs = values
    return Change(
        position,
        interval,
        pvalue,
        direction,
        tuple(names[column] for column, _ in columns),
        tuple(factor for _, factor in columns),
        tuple((names[first], names[second]) for first, second in pairs),
    )


def _path(common: dict[str, Any], solutions: list[Any]) -> PenaltyPath:
    segmentations = tuple(
        Segmentation(**common, change_points=np.array(changes, dtype=np.int64), statistic=statistic)
        for changes, statistic, _ in solutions
    )
    penalties = np.array([solution[2] for solution in solutions])
    return PenaltyPath(**common, solutions=segmentations, penalties=penalties)


def result(
    method: str,
    settings: Mapping[str, Any],
    fields: Mapping[str, Any],
    columns: tuple[Hashable, ...] | None,
    index: pd.Index[Any] | None,
) -> Result:
    doubled = fields["doubled_ranks"]
    data = fields.get("data")
    residuals = fields.get("residuals")
    names = columns or tuple(range(len(fields["scales"][0]) if data is None else data.shape[1]))
    dropped = int(len(doubled) - np.count_nonzero(doubled)) if settings["missing"] == "drop" else 0
    if dropped and residuals is not None:
        residuals = np.full((len(doubled), len(names)), np.nan)
        residuals[doubled > 0] = fields["residuals"]
    notes = wording.notes(method, fields, names, dropped)
    common: dict[str, Any] = {
        "method": method,
        "notes": tuple(map(str, notes)),
        "_messages": notes,
        "_settings": _recorded(settings, fields),
        "_series": Series(len(doubled), names, index, doubled, data, residuals),
    }
    if method == "penalty_path":
        return _path(common, fields["solutions"])
    common["change_points"] = fields["change_points"]
    common["statistic"] = fields["statistic"]
    common["_scales"] = fields.get("scales")
    if method == "detect":
        return Detection(**common, changes=tuple(_change(c, names) for c in fields["changes"]))
    if method == "single_change":
        peak = tuple((row, fields["statistic"]) for row in fields["change_points"].tolist())
        return SingleChange(**common, _candidates=peak, pvalue=fields["pvalue"])
    if method == "wbs":
        common["_candidates"] = tuple(fields["candidates"])
        common["_criteria"] = tuple(fields["criteria"])
    return Segmentation(**common)
