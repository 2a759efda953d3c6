"""The parts of a `Detection`, each built from the core's report when it is first read."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from depthcp import _seasons
from depthcp._contents.adjustment import Adjustment, LevelChange
from depthcp._contents.change import Change
from depthcp._contents.event import Event
from depthcp._contents.series import Series, returns_of
from depthcp._core import Detection, Period
from depthcp._depths import Functional
from depthcp._results import adjustments, conditions, curves, events, removed, wording


def _change(change: CoreChange, names: tuple[Hashable, ...]) -> Change:
    return Change(
        change.position,
        change.interval,
        change.pvalue,
        change.direction,
        tuple(map(names.__getitem__, change.columns)),
        tuple(change.factors),
        tuple((names[first], names[second]) for first, second in change.pairs),
        change.lasting,
        change.given_others,
        change.time_scale,
    )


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

    @property
    def changes(self) -> tuple[Change, ...]:
        return ()

    @cached_property
    def adjustments(self) -> tuple[Adjustment, ...]:
        names, transform = self.series.columns, self.settings["transform"]
        return removed.adjustments(self.details.adjustments, names, self.seasons, transform)

    @property
    def level_changes(self) -> tuple[LevelChange, ...]:
        return ()

    @property
    def events(self) -> tuple[Event, ...]:
        return self._on_grid(events.built(self.details.events, self.series))

    def _on_grid(self, found: Iterable[curves.Found]) -> tuple[curves.Found, ...]:
        if not isinstance(self.settings["depth"], Functional):
            return tuple(found)
        return tuple(curves.located(own, self.series.columns) for own in found)
