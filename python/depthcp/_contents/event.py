"""One event: what changed at one time, in which columns and by how much."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from depthcp._contents.event_columns import KINDS, Columns, EventColumn, Kind
from depthcp._contents.sentences import lines
from depthcp._text import printable


@dataclass(frozen=True)
class Event:
    """What changed at one time. ``print(event)`` says it in a line.

    Attributes
    ----------
    position : int
        The first row after a sudden event, or the first of a gradual one.
    time : date, label or None
        That row's label, if the input has labels.
    interval : (int, int)
        A 95% confidence interval for the position, with both ends included.
    pvalue : float
        The smallest p-value among the changes, steps and slopes that make up the event, each tested
        between its neighbours. `Detection.pvalue` is that of the whole series.
    columns : mapping
        An `EventColumn` under the name of each column that takes part.
    importance : float
        Its strength relative to the series' background variation, scaled so that noise alone
        reaches about 1. The start and end of a spell (a temporary change) often have the same.
    main : bool
        Whether it is a main event: one whose `importance` is high, both against noise and against
        the strongest event of the series. The others are called lesser events.
    end : int or None
        The last row of a gradual event, or of the series if the event has not ended.
    end_time : date, label or None
        That row's label.
    interval_times : tuple or None
        The labels of the ends of `interval`.
    correlation : (float, float) or None
        The correlation before and after, if it changed: that of the first of `pairs`, or else the
        mean over all pairs. With more than two columns, those that are negatively correlated with
        the rest have their signs flipped first.
    pairs : tuple of pairs
        The pairs of columns whose correlation changed, with ``correlation=True``.
    given_others : bool
        Whether the variability that changed is that of the residuals from a regression on the other
        columns.
    grid : tuple of pairs
        For rows that are curves, the first and the last column of each part of the grid that
        changed.
    roughness : bool
        For rows that are curves, whether the change is in their slopes. The scales in `columns` are
        then those of the slopes.
    """

    position: int
    time: Any
    interval: tuple[int, int]
    pvalue: float
    columns: Columns
    importance: float
    main: bool
    end: int | None = None
    end_time: Any = None
    interval_times: tuple[Any, Any] | None = None
    correlation: tuple[float, float] | None = None
    pairs: tuple[tuple[Hashable, Hashable], ...] = ()
    given_others: bool = False
    grid: tuple[tuple[Hashable, Hashable], ...] = ()
    roughness: bool = False

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """Some of ``"level"``, ``"variability"``, ``"correlation"`` and ``"dynamics"``.

        ``"correlation"`` is a change in how strongly columns move together. ``"dynamics"`` is
        a change in autocorrelation: variance moves between time scales while its total stays the
        same.
        """
        return tuple(kind for kind in KINDS if any(kind in own.kinds for own in self.columns.all))

    @property
    def gradual(self) -> bool:
        """Whether it is a ramp, or a slope that starts or bends, from `position` to `end`."""
        return self.end is not None

    def _moves(self) -> list[tuple[Kind, str]]:
        """Each of its kinds, with each way in which that went."""

        def way(old: float | None, new: float | None) -> str:
            if old is None or new is None or old == new:
                return "changed"
            return "rose" if new > old else "fell"

        def of_column(own: EventColumn, kind: Kind) -> str:
            if kind == "level":
                return way(*own.slopes or (own.level_before, own.level_after))
            if kind == "correlation":
                return way(*self.correlation or (None, None))
            return way(1, own.factor) if kind == "variability" else "changed"

        moves = ((kind, of_column(own, kind)) for own in self.columns.all for kind in own.kinds)
        return list(dict.fromkeys(moves))

    def __str__(self) -> str:
        return printable(lines([self])[0])


def foremost(events: Iterable[Event], count: int) -> list[Event]:
    """The most important of the main events, in order of time."""
    main = sorted((event for event in events if event.main), key=lambda own: -own.importance)
    return sorted(main[:count], key=lambda event: event.position)
