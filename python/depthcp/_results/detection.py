"""The result of `detect`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from depthcp import _checks
from depthcp._contents.adjustment import Adjustment, LevelChange
from depthcp._contents.change import Change
from depthcp._contents.event import Event
from depthcp._contents.frozen import deferring
from depthcp._results import changes as printed
from depthcp._results import events as timeline
from depthcp._results.display import Grid
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@deferring(
    *("notes", "_messages", "_settings", "_series"),
    *("changes", "seasons", "adjustments", "level_changes", "events"),
)
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Detection(Segmentation):
    """A `Segmentation` from `detect`, with each change explained.

    Attributes
    ----------
    changes : tuple of Change
        The changes in variability or correlation, in order.
    seasons : tuple
        The seasons that were allowed for: each a number of rows, or a duration such as ``"1D"``.
        They can be passed as `season` again.
    adjustments : tuple of Adjustment
        What was done to each of the `columns`.
    level_changes : tuple of LevelChange
        The steps in level, in order. `false_alarm` holds for these and for `changes` separately.
        This and `adjustments` are empty in a result that was saved in format 1.
    events : tuple of Event
        All that changed, in order of time: in level, variability, correlation and dynamics.
        The few that stand out most are the main events (`Event.main`). `min_factor` and
        `max_changes` do not affect them. A result that was saved in format 1 or 2 has none.
    pvalue : float or None
        The p-value of the whole series: the probability of a main event at least this significant
        if nothing changed, or 1 if none was found. None in a result that was saved in format 1 or
        2.
    """

    changes: tuple[Change, ...]
    seasons: tuple[int | float | str, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()
    level_changes: tuple[LevelChange, ...] = ()
    events: tuple[Event, ...] = ()
    pvalue: float | None = None

    @property
    def intervals(self) -> NDArray[np.int64]:
        """A 95% confidence interval for each position: shape (k, 2), with both ends included."""
        return np.array([change.interval for change in self.changes], np.int64).reshape(-1, 2)

    @property
    def pvalues(self) -> NDArray[np.float64]:
        """Each change's p-value, adjusted for the search over positions and columns."""
        return np.array([change.pvalue for change in self.changes], dtype=np.float64)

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
        from depthcp._plotting import plot_season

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
        from depthcp._plotting import plot_given

        return plot_given(self, ax, column, condition)

    def _evidence(self) -> dict[str, Any]:
        def objects(name: str) -> NDArray[np.object_]:
            return timeline.objects(getattr(change, name) for change in self.changes)

        lower, upper = self.intervals.T
        return {
            "lower": lower,
            "upper": upper,
            "pvalue": self.pvalues,
            "direction": objects("direction"),
            "factor": objects("factor").astype(np.float64),
            "columns": objects("columns"),
            "pairs": objects("pairs"),
            "lasting": np.array([change.lasting for change in self.changes] or np.empty(0, bool)),
            "given_others": objects("given_others").astype(bool),
        }

    def _event_table(self) -> dict[str, Any]:
        return timeline.table([(self._series, own) for own in self.events], self._series.index)

    def _lead(self, how: str = 'to_frame("events")') -> list[str]:
        return timeline.leading(self.events, len(self.columns), how)

    def _title(self) -> str:
        if not self.events:
            return self._counts()
        main = counted(sum(event.main for event in self.events), "main event")
        if not self.changes and not self.level_changes:
            return f"{self.method}: {main} in {counted(self.n_rows, 'row')}"
        return self._counts().replace(":", f": {main};", 1)

    def _counts(self) -> str:
        if not self.level_changes:
            return super()._title()
        steps = f"{counted(len(self.level_changes), 'step')} in level"
        rows = counted(self.n_rows, "row")
        if not self.conclusive and not self.changes:
            return f"{self.method}: could not tell whether variability changed in {rows}; {steps}"
        changes = counted(len(self.changes), "change")
        if not self.changes:
            return f"{self.method}: {steps} and no change in variability in {rows}"
        return f"{self.method}: {changes} in variability and {steps} in {rows}"

    def _change_grid(self) -> Grid:
        rows = [printed.cells(change, len(self.columns)) for change in self.changes]
        grid = self._with_places(printed.HEADER, rows)
        return grid._replace(rows=[grid.rows[index] for index in printed.main(self.changes)])

    def _grids(self) -> list[Grid]:
        label = "label" if self._series.index is None else str(self._series.index.name or "label")
        steps = printed.level_grid(self.level_changes, label)
        # The segments between some of the changes would not match the table above them.
        segments = [self._segment_grid()] if len(self.changes) <= printed.SHOWN else []
        return [self._change_grid(), steps, *segments]

    def _omissions(self) -> list[str]:
        lines = []
        if any(self.changes[index].lasting is False for index in printed.main(self.changes)):
            lines.append(printed.SPELL_LEGEND)
        if (rest := len(self.changes) - printed.SHOWN) > 0:
            lasting = sum(bool(change.lasting) for change in self.changes) - printed.SHOWN
            among = f", of which {lasting:,} lasting" if lasting > 0 else ""
            lines.append(f"Not shown: {counted(rest, 'more change')}{among}, and the segments.")
        if (rest := len(self.level_changes) - printed.SHOWN) > 0:
            lines.append(f"Not shown: {counted(rest, 'more step')} in level.")
        return lines
