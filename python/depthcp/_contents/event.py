"""One event: what changed at one time, in which columns and by how much."""

from collections.abc import Hashable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from depthcp._contents import sentences
from depthcp._contents.event_columns import KINDS, Columns, Direction, Kind, way
from depthcp._core import overall_factor
from depthcp._text import printable
from depthcp._types import Amount, Chance, Difference, Ratio, Unrecorded


@dataclass(frozen=True)
class Event:
    """What changed at one time. ``print(event)`` says it in a line.

    In a result that was saved in format 1 to 3, a figure that was not recorded is None.

    Attributes
    ----------
    position : int
        The first row after a sudden event, or the first of a gradual one.
    time : date, label or None
        The label of the row at `position`, if the input has labels.
    interval : (int, int)
        A 95% confidence interval for the position, with both ends included.
    pvalue : float
        The p-value, adjusted for the search over kinds, columns and positions. It is at most
        `false_alarm`. `Detection.pvalue` is that of the whole series.
    columns : mapping
        An `EventColumn` under the name of each column that takes part.
    importance : float
        The event's strength relative to the series' background variation, scaled so that noise
        alone reaches about 1.
    main : bool
        Whether it is a main event, and so a change point. A lesser event does not stand out in a
        restless series, or fails `min_factor`, `min_step` or `max_changes`.
    end : int or None
        The last row of a gradual event, or of the series if the event has not ended.
    end_time : date, label or None
        The label of the row at `end`.
    interval_times : tuple or None
        The labels of the ends of `interval`.
    correlation : (float, float) or None
        The correlation before and after, if it changed: that of the first of `pairs`, or else the
        mean over all pairs. With more than two columns, those that are negatively correlated with
        the rest have their signs flipped first.
    pairs : tuple of pairs
        The pairs of columns whose correlation changed.
    given_others : bool
        Whether the variability that changed is that of the residuals from a regression on the other
        columns, as when one of several sensors that agree gets noisy.
    grid : tuple of pairs
        For rows that are curves, the first and the last column of each part of the grid that
        changed.
    roughness : bool
        For rows that are curves, whether the change is in their slopes. The scales in `columns` are
        then those of the slopes.
    time_scale : int
        1 if the change shows from one row to the next. Otherwise it is in slower fluctuations, as
        when an oscillation grows, and this is about their period in readings: 2, 4, 8 and so on.
    provisional : bool
        Whether it rests on the last two to four rows, which lie far outside what came before. It
        becomes an ordinary event if the new level lasts, and is gone if it does not.
    regime : int or None
        The number of the `Regime` that a main event begins.
    back_to : (int, int) or None
        If the series has been in that regime before, the first and the last row of the last time.
    back_to_times : tuple or None
        The labels of those rows.
    direction : {"rose", "fell", "mixed", "correlation", "dynamics"}
        The way that its variability went or, if that stayed, its level or slope. ``"mixed"`` is a
        rise in some columns and a fall in others. If both stayed, it is the kind that changed.
    """

    position: int
    time: Any
    interval: tuple[int, int] | Unrecorded
    pvalue: Chance | Unrecorded
    columns: Columns
    importance: Amount | Unrecorded
    main: bool
    end: int | None = None
    end_time: Any = None
    interval_times: tuple[Any, Any] | None = None
    correlation: tuple[float, float] | None = None
    pairs: tuple[tuple[Hashable, Hashable], ...] = ()
    given_others: bool = False
    grid: tuple[tuple[Hashable, Hashable], ...] = ()
    roughness: bool = False
    time_scale: int | Unrecorded = None
    _: KW_ONLY
    direction: Direction
    provisional: bool = False
    regime: int | None = None
    back_to: tuple[int, int] | None = None
    back_to_times: tuple[Any, Any] | None = None

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """Some of ``"level"``, ``"variability"``, ``"correlation"`` and ``"dynamics"``.

        ``"correlation"`` is a change in how strongly columns move together. ``"dynamics"`` is
        a change in autocorrelation: variance moves between time scales while its total stays the
        same.
        """
        return tuple(kind for kind in KINDS if self.columns.of_kind(kind))

    @property
    def gradual(self) -> bool:
        """Whether it is a ramp, or a slope that starts or bends, from `position` to `end`."""
        return self.end is not None

    @property
    def factors(self) -> tuple[Ratio, ...]:
        """The `EventColumn.factor` of each of `columns`."""
        return tuple(own.factor for own in self.columns.all)

    @property
    def factor(self) -> Ratio:
        """One factor for the columns whose variability changed, or 1 if there are none.

        It is their geometric mean or, if the direction is mixed, the farthest from 1. A factor of
        zero or infinity, from a column that stopped or started, counts only if there is no other.
        """
        factors = [own.factor for own in self.columns.of_kind("variability")]
        return overall_factor(factors, self.direction == "mixed" and bool(factors))

    @property
    def sizes(self) -> tuple[Difference, ...]:
        """The `EventColumn.size` of each of `columns`."""
        return tuple(own.size for own in self.columns.all)

    @property
    def size(self) -> Difference:
        """Among the columns whose level changed, the size that is farthest from zero, or 0."""
        return max((own.size for own in self.columns.of_kind("level")), key=abs, default=0.0)

    @property
    def description(self) -> str:
        """What happened, in words."""
        return sentences.sentence(self)

    def _moves(self) -> list[tuple[Kind, str]]:
        """Each of its kinds, with each way in which that went."""
        together = way(*self.correlation or (0, 0))
        moves = (
            (kind, together if kind == "correlation" else column._way(kind))
            for column in self.columns.all
            for kind in column.kinds
        )
        return list(dict.fromkeys(moves))

    def __str__(self) -> str:
        return printable(sentences.lines([self])[0])


def changes(events: Iterable[Event]) -> tuple[Event, ...]:
    """The main events that have variability, correlation or dynamics."""
    return tuple(own for own in events if own.main and own.kinds != ("level",))


def level_changes(events: Iterable[Event]) -> tuple[Event, ...]:
    """The main events that have a step."""
    return tuple(own for own in events if own.main and "level" in own.kinds and not own.gradual)


def foremost(events: Iterable[Event], count: int) -> list[Event]:
    """The most important of the main events, in order of time."""
    main = sorted((own for own in events if own.main), key=lambda own: -(own.importance or 0))
    return sorted(main[:count], key=lambda event: event.position)
