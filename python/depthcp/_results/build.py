"""From the core's report to a result object."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from depthcp._contents.frozen import deferred
from depthcp._contents.series import Series
from depthcp._core import Detection as CoreDetection
from depthcp._core import Models, Path, Penalty, Report, Test
from depthcp._depths import Custom
from depthcp._given import Given
from depthcp._results import wording
from depthcp._results.base import Result
from depthcp._results.detection import Detection
from depthcp._results.explained import Explained
from depthcp._results.path import PenaltyPath
from depthcp._results.segmentation import Segmentation, SingleChange

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class _Fields:
    """What every result has. Each method's builder may add to the settings and the notes."""

    method: str
    settings: dict[str, Any]
    notes: list[str]
    series: Series
    report: Report

    def common(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "notes": tuple(map(str, self.notes)),
            "_messages": tuple(self.notes),
            "_settings": self.settings,
            "_series": self.series,
            "conclusive": self.report.conclusive,
        }

    def segmented(self) -> dict[str, Any]:
        return self.common() | {
            "change_points": self.report.change_points,
            "statistic": self.report.statistic,
            "_scales": self.report.scales,
        }


def _detection(base: _Fields, details: CoreDetection) -> Detection:
    return deferred(
        Detection,
        Explained(details, base.settings, base.notes, base.series),
        method=base.method,
        conclusive=base.report.conclusive,
        change_points=base.report.change_points,
        statistic=base.report.statistic,
        _scales=base.report.scales,
        pvalue=details.pvalue,
    )


def _kw_pelt(base: _Fields, details: Penalty) -> Segmentation:
    base.settings["penalty"] = details.penalty
    return Segmentation(**base.segmented())


def _wbs(base: _Fields, details: Models) -> Segmentation:
    if details.drawn is not None:
        base.settings["intervals"] = details.drawn
    if not details.scanned:
        base.notes.append("No interval had enough rows for this depth, so none was scanned.")
    return Segmentation(
        **base.segmented(),
        _candidates=tuple(zip(details.positions, details.statistics, strict=True)),
        _criteria=tuple(details.criteria),
    )


def _single_change(base: _Fields, details: Test) -> SingleChange:
    peak = tuple((row, details.statistic) for row in base.report.change_points.tolist())
    fields: dict[str, Any] = base.segmented() | {"statistic": details.statistic}
    return SingleChange(**fields, _candidates=peak, pvalue=details.pvalue)


def _path(base: _Fields, details: Path) -> PenaltyPath:
    solutions = details.solutions
    base.settings["penalty_range"] = (solutions[0].lowest_penalty, solutions[-1].highest_penalty)
    common = base.common()
    segmentations = tuple(
        Segmentation(**common, change_points=np.array(s.changes, np.int64), statistic=s.statistic)
        for s in solutions
    )
    penalties = np.array([(s.lowest_penalty, s.highest_penalty) for s in solutions])
    return PenaltyPath(**common, solutions=segmentations, penalties=penalties)


def result(
    method: str,
    settings: Mapping[str, Any],
    report: Report,
    columns: tuple[Hashable, ...] | None,
    index: pd.Index[Any] | None,
    given: Given | None = None,
) -> Result:
    doubled = report.doubled_ranks
    residuals = report.residuals
    names = columns or tuple(range(report.n_columns))
    dropped = int(len(doubled) - np.count_nonzero(doubled))
    if dropped and residuals is not None:
        residuals = np.full((len(doubled), len(names)), np.nan)
        residuals[doubled > 0] = report.residuals
    series = Series(len(doubled), names, index, doubled, report.data, residuals, given=given)
    base = _Fields(method, dict(settings), [], series, report)
    if isinstance(settings["depth"], Custom):
        # Only its name is recorded, since a function may not pickle and cannot go into JSON.
        base.settings["depth"] = settings["depth"].title
    if given is not None and given.are_columns:
        base.settings["given"] = given.names
    if settings["transform"]:
        base.notes.append(wording.transformed(settings["transform"]))
    if dropped:
        base.notes += wording.dropped(dropped, settings)
    if not report.conclusive:
        ranked = doubled[doubled > 0]
        base.notes.append(wording.inconclusive(all_tie=len(ranked) > 1 and np.ptp(ranked) == 0))
    if report.dependent:
        base.notes.append(wording.dependence(method, report.dependent, names, capital=True))
    match details := report.details:
        case CoreDetection():
            return _detection(base, details)
        case Penalty():
            return _kw_pelt(base, details)
        case Models():
            return _wbs(base, details)
        case Test():
            return _single_change(base, details)
        case Path():
            return _path(base, details)
