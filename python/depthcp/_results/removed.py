"""From the core's adjustments to those of a result, and its steps in level."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache

from depthcp import _seasons
from depthcp._contents.adjustment import Adjustment, LevelChange
from depthcp._contents.series import Series
from depthcp._core import Adjustment as CoreAdjustment

# Steps in several columns are one if their intervals come within this many rows. A column's own
# steps lie farther apart.
_TOGETHER = 4


# A frozen class with so many fields is slow to make, and the same few recur from series to series.
_adjustment = lru_cache(maxsize=4096, typed=True)(Adjustment)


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
            logarithm=logarithm or own.logarithm,
            differenced=differenced or own.differenced,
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


def _grouped(done: Sequence[CoreAdjustment]) -> list[dict[int, Step]]:
    """The steps that are one, each by its column."""
    steps = [(own.column, step) for own in done for step in own.steps]
    groups: list[dict[int, Step]] = []
    reach = -1
    for column, step in sorted(steps, key=lambda pair: pair[1].position):
        first, last = step.interval
        if first > reach or column in groups[-1]:
            groups.append({})
            reach = last + _TOGETHER
        groups[-1][column] = step
        reach = min(reach, last + _TOGETHER)
    return [dict(sorted(group.items())) for group in groups]


def _sharpest(steps: Iterable[Step]) -> Step:
    return min(steps, key=lambda step: (step.interval[1] - step.interval[0], step.pvalue))


def level_changes(done: Sequence[CoreAdjustment], series: Series) -> tuple[LevelChange, ...]:
    groups = _grouped(done)
    if not groups:
        return ()
    places = [_sharpest(group.values()) for group in groups]
    labels = series.labels([step.position for step in places])
    times = [None] * len(groups) if labels is None else labels.tolist()
    return tuple(
        LevelChange(
            position=place.position,
            time=time,
            columns=tuple(series.columns[column] for column in group),
            sizes=tuple(step.size for step in group.values()),
            pvalue=min(step.pvalue for step in group.values()),
            interval=place.interval,
        )
        for place, time, group in zip(places, times, groups, strict=True)
    )
