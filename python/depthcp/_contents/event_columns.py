"""The columns that take part in an event."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from depthcp._types import Amount, Difference, Ratio

Direction: TypeAlias = Literal["rose", "fell", "mixed", "correlation", "dynamics"]
Kind: TypeAlias = Literal["level", "variability", "correlation", "dynamics"]
KINDS: tuple[Kind, ...] = get_args(Kind)


def ratio(old: float | None, new: float | None) -> float:
    if old is None or new is None or old == new:
        return 1.0
    return new / old if old else math.inf


def rise(old: float | None, new: float | None) -> float:
    return 0.0 if old is None or new is None else new - old


def way(old: float, new: float) -> str:
    return "rose" if new > old else "fell" if new < old else "changed"


@dataclass(frozen=True)
class EventColumn:
    """One column on the two sides of an event.

    Each side extends to the nearest main event or, for a lesser event, to the nearest event. A
    figure is None if the column has no value there.

    Attributes
    ----------
    name : hashable
    kinds : tuple of str
        The event's kinds that this column takes part in.
    level_before, level_after : float or None
        The column's median, in its own units. If its level moved gradually, or drifts far beside
        a step, only the rows close to the event count.
    scale_before, scale_after : float or None
        The robust standard deviation of its residuals, which for a random walk are the increments,
        or of its slower fluctuations if those changed more (see `Event.time_scale`). It is in the
        column's own units, unless logarithms were taken.
    slopes : (float, float) or None
        If its level moved gradually, its slope per row before the event and during it.
    slower : bool or None
        If its dynamics changed, whether its variability moved to longer time scales.
    factor : float
        ``scale_after / scale_before``: infinite if it started to move, 0 if it stopped, and 1 if a
        scale is unknown.
    size : float
        ``level_after - level_before``, or 0 if a level is unknown.
    """

    name: Hashable
    kinds: tuple[Kind, ...]
    level_before: float | None
    level_after: float | None
    scale_before: Amount | None
    scale_after: Amount | None
    slopes: tuple[float, float] | None = None
    slower: bool | None = None
    factor: Ratio = 1.0
    size: Difference = 0.0

    def _way(self, kind: Kind) -> str:
        if kind == "level":
            return way(*self.slopes or (0, self.size))
        return way(1, self.factor) if kind == "variability" else "changed"


def direction_of(columns: Sequence[EventColumn]) -> Direction:
    for kind in ("variability", "level"):
        ways = {column._way(kind) for column in columns if kind in column.kinds} - {"changed"}
        if ways:
            return "rose" if ways == {"rose"} else "fell" if ways == {"fell"} else "mixed"
    kinds = {kind for column in columns for kind in column.kinds}
    return (
        "correlation" if "correlation" in kinds else "dynamics" if "dynamics" in kinds else "mixed"
    )


def by_size(columns: Iterable[EventColumn]) -> list[EventColumn]:
    """The columns whose level moved, farthest first, then those whose scale changed most."""

    def size(column: EventColumn) -> tuple[float, float]:
        scale = max(column.scale_before or 0, column.scale_after or 0) or math.ulp(0)
        shift = abs(column.size) / scale if "level" in column.kinds else 0.0
        return -shift, min(column.factor, 1 / (column.factor or math.inf))

    return sorted(columns, key=size)


@dataclass(frozen=True, repr=False)
class Columns(Mapping[Hashable, EventColumn]):
    """Columns by their names. Of several with one name, a lookup gives the first."""

    all: tuple[EventColumn, ...]

    def of_kind(self, kind: Kind) -> list[EventColumn]:
        return [column for column in self.all if kind in column.kinds]

    def __getitem__(self, name: Hashable) -> EventColumn:
        for column in self.all:
            if column.name is name or column.name == name:
                return column
        raise KeyError(name)

    def __iter__(self) -> Iterator[Hashable]:
        return (column.name for column in self.all)

    def __len__(self) -> int:
        return len(self.all)

    def __repr__(self) -> str:
        return repr({column.name: column for column in self.all})
