"""From the core's adjustments to those of a result, and its steps in level."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import lru_cache
from statistics import median_low
from typing import NamedTuple

from depthcp import _seasons
from depthcp._contents.adjustment import Adjustment, LevelChange
from depthcp._contents.series import Series
from depthcp._core import Adjustment as CoreAdjustment

# Steps in several columns are one if they lie within this many rows. A column's own steps lie
# farther apart.
_TOGETHER = 4


# A frozen class with so many fields is slow to make, and the same few recur from series to series.
_adjustment = lru_cache(maxsize=4096, typed=True)(Adjustment)


class _Step(NamedTuple):
    row: int
    column: int
    size: float


def adjustments(
    done: Sequence[CoreAdjustment],
    names: Sequence[Hashable],
    seasons: tuple[_seasons.Period, ...],
    transform: str | None,
) -> tuple[Adjustment, ...]:
    """One for each column. The core lists only the columns that it did something to."""
    logarithm = transform == "log-returns"
    differenced = transform is not None

    def converted(name: Hashable, own: CoreAdjustment | None) -> Adjustment:
        if own is None:
            return _adjustment(name, seasons, logarithm=logarithm, differenced=differenced)
        return _adjustment(
            column=name,
            seasons=seasons,
            seasonal_level=own.seasonal,
            logarithm=logarithm or own.differences == "log",
            differenced=differenced or own.differences is not None,
            trend=own.trend,
            steps=tuple(own.steps),
            autoregression=own.order,
            masked=own.masked,
            repeats=own.habit,
            usual_value=own.usual_value,
            stuck=tuple(own.stuck),
            paced=own.paced,
        )

    by_column = {own.column: own for own in done}
    return tuple(converted(name, by_column.get(number)) for number, name in enumerate(names))


def level_changes(done: Sequence[CoreAdjustment], series: Series) -> tuple[LevelChange, ...]:
    steps = (
        _Step(row, own.column, size)
        for own in done
        for row, size in zip(own.steps, own.rises, strict=True)
    )
    groups: list[list[_Step]] = []
    for step in sorted(steps):
        if not groups or step.row - groups[-1][0].row > _TOGETHER:
            groups.append([])
        groups[-1].append(step)
    if not groups:
        return ()
    positions = [median_low(step.row for step in group) for group in groups]
    labels = series.labels(positions)
    times = [None] * len(groups) if labels is None else labels.tolist()
    changes = []
    for position, time, group in zip(positions, times, groups, strict=True):
        group.sort(key=lambda step: step.column)
        columns = tuple(series.columns[step.column] for step in group)
        changes.append(LevelChange(position, time, columns, tuple(step.size for step in group)))
    return tuple(changes)
