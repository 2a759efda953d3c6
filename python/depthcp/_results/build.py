"""From the core's report to a result object."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from depthcp import _seasons
from depthcp._contents.adjustment import Adjustment
from depthcp._contents.event import Event, changes, level_changes
from depthcp._contents.frozen import deferred
from depthcp._contents.series import Given, Series, returns_of
from depthcp._core import Detection as CoreDetection, Models, Path, Penalty, Report, Test
from depthcp._depths import Custom, Functional
from depthcp._results import adjustments, events, wording
from depthcp._results.base import Result
from depthcp._results.detection import Detection
from depthcp._results.path import PenaltyPath
from depthcp._results.segmentation import Segmentation, SingleChange
from depthcp._types import Index, Integers


@dataclass
class _Explained:
    """The fields of a `Detection`, each built from the core's report when it is first read."""

    details: CoreDetection
    settings: dict[str, Any]
    first_notes: list[str]
    series: Series
    starts: Integers
    """The first row of each segment but the first."""

    @property
    def _settings(self) -> dict[str, Any]:
        if not (size := self.details.reference_size):
            return self.settings
        depth = replace(self.settings["depth"], reference_size=size, seed=self.settings["seed"])
        return self.settings | {"depth": depth}

    @property
    def _series(self) -> Series:
        returns = returns_of(self.settings["transform"], self.adjustments)
        return replace(self.series, returns=returns) if returns else self.series

    @cached_property
    def _messages(self) -> tuple[str, ...]:
        notes = [
            *self.first_notes,
            *adjustments.condition_notes(self.details, self.series, self.settings["transform"]),
            *adjustments.notes(self.details, self.seasons, self.series.columns),
        ]
        notes += wording.known(self.details.known, self.settings["known"], self.series)
        if self.details.left_out:
            notes.append(wording.left_out(self.details.left_out, self.settings))
        return tuple(notes)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(str, self._messages))

    @property
    def seasons(self) -> tuple[_seasons.Period, ...]:
        return tuple(map(_seasons.from_core, self.details.seasons))

    @cached_property
    def adjustments(self) -> tuple[Adjustment, ...]:
        names, transform = self.series.columns, self.settings["transform"]
        return adjustments.built(self.details.adjustments, names, self.seasons, transform)

    @cached_property
    def _regimes(self) -> list[int]:
        return self.details.profiles.regimes()

    @cached_property
    def events(self) -> tuple[Event, ...]:
        are_curves = isinstance(self.settings["depth"], Functional)
        begun = events.begun_at(self.starts.tolist(), self._regimes)
        return tuple(events.built(self.details.events, begun, self.series, are_curves))

    @property
    def changes(self) -> tuple[Event, ...]:
        return changes(self.events)

    @property
    def level_changes(self) -> tuple[Event, ...]:
        return level_changes(self.events)


def _of_paper(
    details: Models | Path | Penalty | Test, common: dict[str, Any], found: dict[str, Any]
) -> Result:
    """The result of any method but `detect`. It adds to the settings what the method resolved."""
    settings = common["_settings"]
    if isinstance(details, Path):
        solutions = details.solutions
        penalties = np.array([s.penalties for s in solutions])
        settings["penalty_range"] = (solutions[0].penalties[0], solutions[-1].penalties[1])
        segmentations = tuple(
            Segmentation(
                **common, change_points=np.array(s.changes, np.int64), statistic=s.statistic
            )
            for s in solutions
        )
        return PenaltyPath(**common, solutions=segmentations, penalties=penalties)
    fields = common | found
    match details:
        case Penalty(penalty=penalty):
            settings["penalty"] = penalty
        case Models():
            if details.drawn is not None:
                settings["intervals"] = details.drawn
            fields["_candidates"] = tuple(zip(details.positions, details.statistics, strict=True))
            fields["_criteria"] = tuple(details.criteria)
        case Test(statistic=statistic, pvalue=pvalue):
            peak = tuple((row, statistic) for row in found["change_points"].tolist())
            fields["statistic"] = statistic
            return SingleChange(**fields, _candidates=peak, pvalue=pvalue)
    return Segmentation(**fields)


def result(
    method: str,
    settings: Mapping[str, Any],
    report: Report,
    columns: tuple[Hashable, ...] | None,
    index: Index | None,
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
    settings = dict(settings)
    if isinstance(settings["depth"], Custom):
        # Only its name is recorded, since a function may not pickle and cannot go into JSON.
        settings["depth"] = settings["depth"].title
    if given is not None and given.are_columns:
        settings["given"] = given.names
    notes = list(wording.of_rows(dropped, settings))
    if not report.conclusive:
        ranked = doubled[doubled > 0]
        all_tie = len(ranked) > 1 and np.ptp(ranked) == 0
        cause = "the rows' ranks all tie" if all_tie else "there are too few rows, or too many tie"
        notes.append(f"No change could have been found, because {cause}.")
    notes += wording.of_inflation(report.inflation)
    if report.dependent:
        notes.append(wording.dependence(method, report.dependent, names, capital=True))
    common: dict[str, Any] = {"method": method, "conclusive": report.conclusive}
    found: dict[str, Any] = {
        "change_points": report.change_points,
        "statistic": report.statistic,
        "_scales": report.scales,
    }
    if isinstance(details := report.details, CoreDetection):
        source = _Explained(details, settings, notes, series, found["change_points"])
        if known := tuple(details.known):
            found["change_points"] = np.setdiff1d(report.change_points, known)
        return deferred(Detection, source, **common, **found, pvalue=details.pvalue, known=known)
    if isinstance(details, Models) and not details.scanned:
        notes.append("No interval had enough rows for this depth, so none was scanned.")
    common |= {"notes": tuple(map(str, notes)), "_messages": tuple(notes)}
    return _of_paper(details, common | {"_settings": settings, "_series": series}, found)
