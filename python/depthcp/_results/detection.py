"""The result of `detect`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depthcp import _checks
from depthcp._contents.adjustment import Adjustment
from depthcp._contents.event import Event
from depthcp._contents.frozen import deferring
from depthcp._contents.regime import Regime
from depthcp._lazy import pd
from depthcp._results import events as timeline
from depthcp._results.display import Grid
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted, grouped
from depthcp._types import Axes


@deferring(
    *("notes", "_messages", "_settings", "_series", "_regimes"),
    *("changes", "seasons", "adjustments", "level_changes", "events"),
)
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Detection(Segmentation):
    """A `Segmentation` from `detect`, whose change points are its main events.

    A result that was saved in format 1 to 3 keeps the change points, `changes` and `level_changes`
    that it was saved with, which need not be its main events.

    Attributes
    ----------
    events : tuple of Event
        All that changed, in order of time: in level, variability, correlation and dynamics. Each
        main event (`Event.main`) begins a segment, and a lesser one does not.
    changes : tuple of Event
        The main events that have variability, correlation or dynamics.
    level_changes : tuple of Event
        The main events that have a step: a sudden change in level.
    seasons : tuple
        The seasons that were allowed for: each a number of rows, or a duration such as ``"1D"``.
        They can be passed as `season` again.
    adjustments : tuple of Adjustment
        What was done to each of the `columns`.
    known : tuple of int
        The rows at which a change was `known`. Each begins a segment too, but is no event and no
        change point.
    pvalue : float or None
        The p-value of the whole series: the probability of a main event at least this significant
        if nothing changed, or 1 if none was found. None if it was saved in format 1 or 2.
    """

    changes: tuple[Event, ...]
    seasons: tuple[int | float | str, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()
    level_changes: tuple[Event, ...] = ()
    events: tuple[Event, ...] = ()
    pvalue: float | None = None
    known: tuple[int, ...] = ()

    @property
    def _starts(self) -> NDArray[np.int64]:
        return np.union1d(self.change_points, np.array(self.known, np.int64))

    @property
    def _cuts(self) -> Sequence[Event]:
        """The event at each change point. In formats 1 to 3 those are the `changes`."""
        if [event.position for event in self.changes] == self.change_points.tolist():
            return self.changes
        return [event for event in self.events if event.main]

    @property
    def _timeline(self) -> Sequence[Event]:
        """Formats 1 and 2 have no `events`, so their changes and steps are shown instead."""
        findings = (*self.changes, *self.level_changes)
        return self.events or sorted(findings, key=lambda own: own.position)

    @property
    def intervals(self) -> NDArray[np.int64]:
        """A 95% confidence interval for each change point: shape (k, 2), both ends included."""
        return np.array([event.interval for event in self._cuts], np.int64).reshape(-1, 2)

    @property
    def pvalues(self) -> NDArray[np.float64]:
        """The `Event.pvalue` of each change point."""
        return np.array([event.pvalue for event in self._cuts], dtype=np.float64)

    @cached_property
    def regimes(self) -> tuple[Regime, ...]:
        """The groups of `segments` that are alike, in order of first appearance."""
        groups = grouped((segment.regime, segment) for segment in self.segments)
        if set(groups) == {None}:
            raise ValueError("this result was saved with no regimes. Run detect again.")
        ends = {event.position: event.end + 1 for event in self._cuts if event.end}
        settled = {segment.start: (segment.start, segment.stop) for segment in self.segments}
        for start, stop in settled.values():
            if ends.get(start, stop) + self.settings["min_size"] <= stop:
                settled[start] = (ends[start], stop)
        return tuple(Regime(k, tuple(run), settled) for k, run in groups.items() if k is not None)

    @property
    def regime_numbers(self) -> NDArray[np.int64]:
        """Each row's regime, or -1 where `Segment.regime` is None."""
        numbers = np.full(self.n_rows, -1, np.int64)
        for regime in self.regimes:
            numbers[regime.rows] = regime.number
        return numbers

    def covariance(self) -> pd.DataFrame:
        """Estimate the covariance in the latest regime. See `Regime.covariance`."""
        return max(self.regimes, key=lambda own: own.segments[-1].stop).covariance()

    def plot_season(
        self,
        ax: Axes | None = None,
        *,
        columns: Sequence[Hashable] | None = None,
        season: int = 0,
    ) -> Axes:
        """Draw each column's level and spread over one cycle of a season.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.
        columns : sequence, optional
            See `plot`.
        season : int
            The index in `seasons` of the one to draw.
        """
        if not self.seasons:
            raise ValueError("this result has no season. Pass season= to detect to name one.")
        period = self.seasons[_checks.integer("season", season, 0, len(self.seasons) - 1)]
        from depthcp._plotting.season import plot_season

        return plot_season(self, period, ax, columns)

    def plot_given(
        self, ax: Axes | None = None, *, column: Hashable = None, condition: Hashable = None
    ) -> Axes:
        """Draw a column against a condition that was `given`, with a colour for each segment.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default a new figure.
        column, condition : name, optional
            By default the column that changed most, and the first condition.
        """
        if self._series.given is None:
            self._series.values()
            raise ValueError("this result has no conditions. Pass given= to detect.")
        from depthcp._plotting.given import plot_given

        return plot_given(self, ax, column, condition)

    def _evidence(self) -> dict[str, Any]:
        events = self._cuts
        lower, upper = self.intervals.T
        return {
            "lower": lower,
            "upper": upper,
            "pvalue": self.pvalues,
            "direction": timeline.objects(event.direction for event in events),
            "factor": np.array([event.factor for event in events], np.float64),
            "columns": timeline.objects(tuple(event.columns) for event in events),
            "pairs": timeline.objects(event.pairs for event in events),
            "kinds": timeline.objects(event.kinds for event in events),
            "given_others": np.array([event.given_others for event in events], bool),
            "provisional": np.array([event.provisional for event in events], bool),
            "regime": pd.array([event.regime for event in events], "Int64"),
        }

    def _event_table(self) -> dict[str, Any]:
        return timeline.table([(self._series, own) for own in self._timeline], self._series.index)

    def _title(self) -> str:
        if not (events := self._timeline):
            return super()._title()
        main = counted(sum(event.main for event in events), "main event")
        return f"{self.method}: {main} in {counted(self.n_rows, 'row')}"

    def _grids(self) -> list[Grid]:
        return []
