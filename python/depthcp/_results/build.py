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
class _Draft:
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


def _detection(draft: _Draft, details: CoreDetection) -> Detection:
    return deferred(
        Detection,
        Explained(details, draft.settings, draft.notes, draft.series),
        method=draft.method,
        conclusive=draft.report.conclusive,
        change_points=draft.report.change_points,
        statistic=draft.report.statistic,
        _scales=draft.report.scales,
        pvalue=details.pvalue,
    )


def _kw_pelt(draft: _Draft, details: Penalty) -> Segmentation:
    draft.settings["penalty"] = details.penalty
    return Segmentation(**draft.segmented())


def _wbs(draft: _Draft, details: Models) -> Segmentation:
    if details.drawn is not None:
        draft.settings["intervals"] = details.drawn
    if not details.scanned:
        draft.notes.append("No interval had enough rows for this depth, so none was scanned.")
    return Segmentation(
        **draft.segmented(),
        _candidates=tuple(zip(details.positions, details.statistics, strict=True)),
        _criteria=tuple(details.criteria),
    )


def _single_change(draft: _Draft, details: Test) -> SingleChange:
    peak = tuple((row, details.statistic) for row in draft.report.change_points.tolist())
    fields: dict[str, Any] = draft.segmented() | {"statistic": details.statistic}
    return SingleChange(**fields, _candidates=peak, pvalue=details.pvalue)


def _path(draft: _Draft, details: Path) -> PenaltyPath:
    solutions = details.solutions
    draft.settings["penalty_range"] = (solutions[0].lowest_penalty, solutions[-1].highest_penalty)
    common = draft.common()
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
    draft = _Draft(method, dict(settings), [], series, report)
    if isinstance(settings["depth"], Custom):
        # Only its name is recorded, since a function may not pickle and cannot go into JSON.
        draft.settings["depth"] = settings["depth"].title
    if given is not None and given.are_columns:
        draft.settings["given"] = given.names
    if settings["transform"]:
        draft.notes.append(wording.transformed(settings["transform"]))
    if dropped:
        draft.notes += wording.dropped(dropped, settings)
    if not report.conclusive:
        ranked = doubled[doubled > 0]
        draft.notes.append(wording.inconclusive(all_tie=len(ranked) > 1 and np.ptp(ranked) == 0))
    if report.dependent:
        draft.notes.append(wording.dependence(method, report.dependent, names, capital=True))
    match details := report.details:
        case CoreDetection():
            return _detection(draft, details)
        case Penalty():
            return _kw_pelt(draft, details)
        case Models():
            return _wbs(draft, details)
        case Test():
            return _single_change(draft, details)
        case Path():
            return _path(draft, details)
