"""The columns that take part in an event."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

Kind: TypeAlias = Literal["level", "variability", "correlation", "dynamics"]
KINDS: tuple[Kind, ...] = get_args(Kind)


@dataclass(frozen=True)
class EventColumn:
    """One column on the two sides of an event.

    Each side extends to the nearest main event or, for a lesser event, to the nearest event. A
    figure is None if the column has no value there.

    Attributes
    ----------
    name : hashable
    kinds : tuple of str
        Those of the event's kinds that this column takes part in.
    level_before, level_after : float or None
        Its median, in its own units. If its level moved gradually, or drifts far on either side of
        a step, only the rows close to the event count.
    scale_before, scale_after : float or None
        Its robust standard deviation, measured as for `Change.factors`. It is in the column's own
        units, except for prices, where it is that of the log returns.
    slopes : (float, float) or None
        If its level moved gradually, its slope per row before the event and during it.
    slower : bool or None
        If its dynamics changed, whether its variability moved to longer time scales.
    """

    name: Hashable
    kinds: tuple[Kind, ...]
    level_before: float | None
    level_after: float | None
    scale_before: float | None
    scale_after: float | None
    slopes: tuple[float, float] | None = None
    slower: bool | None = None

    @property
    def factor(self) -> float:
        """``scale_after / scale_before``: infinite if it was constant before, and 1 if unknown."""
        old, new = self.scale_before, self.scale_after
        if old is None or new is None or old == new:
            return 1.0
        return new / old if old else float("inf")


def _level_shift(column: EventColumn) -> float:
    """How far its level moved, in units of its larger scale."""
    rise = (column.level_after or 0) - (column.level_before or 0)
    return abs(rise) / (max(column.scale_before or 0, column.scale_after or 0) or math.ulp(0))


def by_size(columns: Iterable[EventColumn]) -> list[EventColumn]:
    """Those whose level moved, the farthest first, and then those whose scale changed most."""

    def size(own: EventColumn) -> tuple[float, float]:
        shift = _level_shift(own) if "level" in own.kinds else 0.0
        return -shift, min(own.factor, 1 / (own.factor or math.inf))

    return sorted(columns, key=size)


@dataclass(frozen=True, repr=False)
class Columns(Mapping[Hashable, EventColumn]):
    """Columns by their names. Of several with one name, a lookup gives the first."""

    all: tuple[EventColumn, ...]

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
