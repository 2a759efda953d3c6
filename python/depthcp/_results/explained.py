"""The parts of a `Detection`, each built from the core's report when it is first read."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from depthcp import _seasons
from depthcp._contents.adjustment import Adjustment
from depthcp._contents.event import Event, changes, level_changes
from depthcp._contents.series import Series, returns_of
from depthcp._core import Detection, Period
from depthcp._depths import Functional
from depthcp._results import adjustments, conditions, events, wording


def _period(period: Period) -> _seasons.Period:
    if period.rows is not None:
        return _seasons.of_rows(period.rows)
    return _seasons.of_seconds(period.seconds or 0.0)


@dataclass
class Explained:
    """Its properties have the names of the fields that they stand for."""

    details: Detection
    settings: dict[str, Any]
    first_notes: list[str]
    series: Series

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
            *conditions.notes(self.details, self.series, self.settings["transform"]),
            *adjustments.notes(self.details, self.seasons, self.series.columns),
        ]
        if self.details.left_out:
            notes.append(wording.left_out(self.details.left_out, self.settings))
        return tuple(notes)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(str, self._messages))

    @property
    def seasons(self) -> tuple[_seasons.Period, ...]:
        return tuple(map(_period, self.details.seasons))

    @cached_property
    def adjustments(self) -> tuple[Adjustment, ...]:
        names, transform = self.series.columns, self.settings["transform"]
        return adjustments.built(self.details.adjustments, names, self.seasons, transform)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        are_curves = isinstance(self.settings["depth"], Functional)
        return tuple(events.built(self.details.events, self.series, are_curves))

    @property
    def changes(self) -> tuple[Event, ...]:
        return changes(self.events)

    @property
    def level_changes(self) -> tuple[Event, ...]:
        return level_changes(self.events)
