"""A series cut into segments."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from depthcp import _checks
from depthcp._contents.event import Event
from depthcp._contents.frozen import Frozen
from depthcp._contents.series import Segment
from depthcp._lazy import pd
from depthcp._results import events, wording
from depthcp._results.base import Result
from depthcp._results.display import Grid, Page
from depthcp._text import counted
from depthcp._types import Axes

# The printed table shows the scales of at most this many columns.
_SHOWN_SCALES = 6


@dataclass(frozen=True, eq=False, repr=False)
class Model(Frozen):
    """One of the nested models of `wbs`: its strongest few candidates.

    Attributes
    ----------
    criterion : float
        The Schwarz criterion. Lower is better.
    """

    criterion: float
    _positions: NDArray[np.int64]
    _statistics: NDArray[np.float64]

    @property
    def change_points(self) -> NDArray[np.int64]:
        """The first row of each new segment, in increasing order."""
        return np.sort(self._positions)

    @property
    def statistics(self) -> NDArray[np.float64]:
        """Each change's CUSUM, in the order of `change_points`."""
        return self._statistics[np.argsort(self._positions)]

    def __repr__(self) -> str:
        return f"Model(change_points={self.change_points.tolist()}, criterion={self.criterion:.6g})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Segmentation(Result):
    """The changes that a method found, and the segments between them.

    Attributes
    ----------
    change_points : ndarray of int64
        The 0-based first row of each new segment, in increasing order.
    statistic : float
        The Kruskal-Wallis statistic of the segments' depth ranks.
    method : str
        The name of the function that made the result.
    notes : tuple of str
        What was done to the data, and what to beware of, in plain words.
    conclusive : bool
        False if no change could have been found, because the rows are too few or their ranks tie.
    """

    change_points: NDArray[np.int64]
    statistic: float
    _scales: Sequence[ArrayLike] | None = field(default=None, compare=False)
    _regimes: Sequence[int | None] | None = field(default=None, compare=False)
    _candidates: tuple[tuple[int, float], ...] = ()
    _criteria: tuple[float, ...] = ()

    @property
    def labels(self) -> pd.Index[Any] | None:
        """The dates or index labels of the change points, or None if the input has none."""
        return self._series.labels(self.change_points)

    @property
    def _starts(self) -> NDArray[np.int64]:
        """The first row of each segment but the first."""
        return self.change_points

    @property
    def breakpoints(self) -> list[int]:
        """The end of each segment, the last being N, as ruptures' functions take them."""
        return [*self._starts.tolist(), self.n_rows]

    @property
    def segment_numbers(self) -> NDArray[np.int64]:
        """Each row's segment, counted from 0."""
        lengths = np.diff([0, *self.breakpoints])
        return np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """The segments, one more than there are changes, found or known."""
        return self._series.segments(self._starts, self._scales, self._regimes)

    @cached_property
    def statistics(self) -> NDArray[np.float64]:
        """Each change's strength, in the order of `change_points`.

        For `wbs` it is the CUSUM, and for `single_change` the test's statistic. Otherwise it is
        what the Kruskal-Wallis statistic would lose without that change.
        """
        count = len(self.change_points)
        if self._candidates or not count:
            values = np.array([pair[1] for pair in sorted(self._candidates[:count])], np.float64)
        else:
            sizes, means = self._series.rank_sums(self._starts)
            rows, squares = self._series.rank_squares()
            gains = np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])
            gains = gains[np.isin(self._starts, self.change_points)]
            values = gains * ((rows - 1) / squares if squares else 0.0)
        values.setflags(write=False)
        return values

    @cached_property
    def models(self) -> tuple[Model, ...]:
        """The nested models of `wbs`, with 0, 1, 2, ... changes. Other methods have none."""
        positions = np.array([pair[0] for pair in self._candidates], dtype=np.int64)
        statistics = np.array([pair[1] for pair in self._candidates], dtype=np.float64)
        return tuple(
            Model(criterion, positions[:count], statistics[:count])
            for count, criterion in enumerate(self._criteria)
        )

    def to_frame(self, of: Literal["changes", "segments", "events"] = "changes") -> pd.DataFrame:
        """Tabulate the result as a pandas frame.

        Parameters
        ----------
        of : {"changes", "segments", "events"}
            What each row is: a change point, a segment, or an event, main or lesser. Only `detect`
            finds events, and its change points are the main ones.
        """
        if _checks.choice("of", of, ("changes", "segments", "events")) == "changes":
            return pd.DataFrame(self._change_table())
        if of == "events":
            return pd.DataFrame(self._event_table())
        names = ("start", "stop", "n_rows", "mean_rank")
        frame = pd.DataFrame({name: [getattr(s, name) for s in self.segments] for name in names})
        if (labels := self._series.labels(frame["start"])) is not None:
            frame.insert(2, "label", labels.to_flat_index())
        scales = [segment.scale for segment in self.segments]
        titles = [f"scale_{name}" for name in self.columns]
        frame = pd.concat([frame, pd.DataFrame(scales, columns=titles)], axis=1)
        regimes = [segment.regime for segment in self.segments]
        return frame.assign(regime=pd.array(regimes, "Int64")) if self.method == "detect" else frame

    def to_html(self) -> str:
        """Return a report as one self-contained HTML page, with its plots."""
        from depthcp._report.pages import of_series

        return of_series(self)

    def plot(
        self, ax: Sequence[Axes] | None = None, *, columns: Sequence[Hashable] | None = None
    ) -> tuple[Axes, Axes]:
        """Draw the series with its main events or else its segments, above the depth ranks.

        Parameters
        ----------
        ax : pair of Axes, optional
            Where to draw the series and the ranks. By default a new figure.
        columns : sequence, optional
            The columns to draw. By default all, or the few that changed most if there are many.
        """
        from depthcp._plotting.series import plot_series

        return plot_series(self, ax, columns)

    def plot_covariance(
        self, ax: Axes | None = None, *, columns: Sequence[Hashable] | None = None
    ) -> Axes:
        """Draw the entries of each segment's covariance matrix, on `ax` or in a new figure.

        `columns` is as for `plot`.
        """
        from depthcp._plotting.covariance import plot_covariance

        return plot_covariance(self, ax, columns)

    def plot_cusum(self, ax: Axes | None = None) -> Axes:
        """Draw the standardised CUSUM of the depth ranks, which bends at each change.

        It is drawn on `ax`, or in a new figure.
        """
        from depthcp._plotting.statistics import plot_cusum

        return plot_cusum(self, ax)

    def _compared(self) -> Iterable[Any]:
        yield from super()._compared()
        yield None if self.labels is None else self.labels.tolist()
        yield self.segments

    def _change_table(self) -> dict[str, Any]:
        table: dict[str, Any] = {"change_point": self.change_points}
        if (labels := self.labels) is not None:
            table["label"] = labels.to_flat_index()
        return table | self._evidence()

    def _evidence(self) -> dict[str, Any]:
        return {"statistic": self.statistics}

    def _event_table(self) -> dict[str, Any]:
        raise ValueError(wording.no_events(self.method))

    @property
    def _timeline(self) -> Sequence[Event]:
        """The events that are printed and drawn. The paper's methods have none."""
        return ()

    def _title(self) -> str:
        rows = counted(self.n_rows, "row")
        if not self.conclusive and not len(self.change_points):
            return f"{self.method}: could not tell whether anything changed in {rows}"
        return f"{self.method}: {counted(len(self.change_points), 'change')} in {rows}"

    def _grids(self) -> list[Grid]:
        named = [] if self.labels is None else [str(self.labels.name or "label")]
        labels = [] if self.labels is None else [self.labels.tolist()]
        rows = zip(self.change_points.tolist(), *labels, self.statistics.tolist(), strict=True)
        scales = [f"scale {name}" for name in self.columns[:_SHOWN_SCALES]]
        segments = [[s.start, s.stop, s.mean_rank, *s.scale[:_SHOWN_SCALES]] for s in self.segments]
        return [
            Grid(["row", *named, "statistic"], list(rows)),
            Grid(["start", "stop", "mean rank", *scales], segments),
        ]

    def _footer(self, notes: Sequence[str]) -> list[str]:
        return wording.footer(self.columns, self._settings, notes)

    def _page(self, how: str = 'to_frame("events")') -> Page:
        """`how` is the way to list the events that it leaves out."""
        lead = events.leading(self._timeline, len(self.columns), how)
        return Page(self._title(), self._grids(), self._footer(self.notes), lead)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SingleChange(Segmentation):
    """The most likely single change or spell, significant or not, and the test of it.

    A spell is a stretch of rows that differs from those before and after it: the epidemic
    alternative.

    Attributes
    ----------
    statistic : float
        The largest absolute standardised CUSUM of the depth ranks, or the spell's Kruskal-Wallis
        statistic against the other rows.
    pvalue : float
        The probability of a statistic at least this large if there is no change.
    """

    pvalue: float

    @property
    def change_point(self) -> int | None:
        """The first row after the change, or None if the ranks cannot be split."""
        return int(self.change_points[0]) if len(self.change_points) else None

    @property
    def spell(self) -> tuple[int, int] | None:
        """With ``alternative="epidemic"``, the spell's first row and the first row after it."""
        if len(self.change_points) < 2:
            return None
        return int(self.change_points[0]), int(self.change_points[1])

    def _evidence(self) -> dict[str, Any]:
        return super()._evidence() | {"pvalue": np.full(len(self.change_points), self.pvalue)}

    def _title(self) -> str:
        if self.change_point is None:
            return super()._title()
        rows = counted(self.n_rows, "row")
        found = "spell" if self.spell else "change"
        return f"{self.method}: the most likely {found} in {rows} has p-value {self.pvalue:.3g}"
