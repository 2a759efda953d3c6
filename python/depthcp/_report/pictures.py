"""The figures of a report: a whole series, a close-up of one event, and a thumbnail."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from depthcp._contents.event import Event
from depthcp._contents.event_columns import EventColumn, by_size
from depthcp._contents.sentences import time_text
from depthcp._contents.series import Series
from depthcp._report import lanes
from depthcp._report.lanes import Floats, Mark
from depthcp._report.markup import number, tag, text
from depthcp._results import Detection, Segmentation

# About one bin for every second pixel, in a figure of each size.
_WHOLE_BINS = 500
_CLOSE_BINS = 150
_THUMBNAIL_BINS = 60
_CLOSE_COLUMNS = 3
# A close-up reaches at least so many rows to either side, and at least a fortieth of the series.
_LEAST_REACH = 40
# Events are numbered in the picture only if they are this share of its width apart.
_NUMBER_WIDTH = 0.03


def mark_of(event: Event) -> Mark:
    start = event.position
    return Mark(start, (start, event.end) if event.end else event.interval or (start, start))


def row_name(series: Series, row: int) -> str:
    labels = series.labels([row])
    return f"row {row:,}" if labels is None else text(time_text(labels[0]))


def column_name(series: Series, column: int) -> str:
    name = series.columns[column]
    return f"column {name}" if type(name) is int else text(name)


def _moves(result: Segmentation, column: int) -> Floats | None:
    """Those of a random walk, whose own line hardly shows its variability."""
    residuals = result._series.residuals
    if residuals is None or not isinstance(result, Detection) or not result.adjustments:
        return None
    return residuals[:, column] if result.adjustments[column].differenced else None


def _showing(result: Segmentation, own: EventColumn) -> tuple[str, Floats]:
    """The name and the values that best show what happened to a column."""
    series = result._series
    column = list(map(repr, series.columns)).index(repr(own.name))
    if "level" not in own.kinds and (moves := _moves(result, column)) is not None:
        return f"{column_name(series, column)}, moves", moves
    return column_name(series, column), series.values()[:, column]


def _lane(name: str, values: Floats, rows: range, marks: Sequence[Mark], bins: int) -> str:
    svg, scale = lanes.of_values(values, rows, marks, bins)
    extent = f"{number(scale.low)} to {number(scale.high)}" if scale.low <= scale.high else "empty"
    extent += ", log scale" * scale.is_log + ", outliers cut" * scale.clips
    return tag("div", tag("b", name), tag("span", extent), kind="lane-name") + svg


def _axis(series: Series, rows: Sequence[int]) -> str:
    return tag("div", *(tag("span", row_name(series, row)) for row in rows), kind="axis")


def _numbers(marks: Sequence[Mark], n_rows: int) -> str:
    numbers = []
    last = -1.0
    for count, mark in enumerate(marks, 1):
        if (share := mark.position / n_rows) - last > _NUMBER_WIDTH:
            numbers.append(f'<b style="left:{share:.1%}">{count}</b>')
            last = share
    return tag("div", *numbers, kind="numbers")


def whole(result: Segmentation, columns: Sequence[int], marks: Sequence[Mark]) -> str:
    series = result._series
    rows = range(series.n_rows)
    parts = [_numbers(marks, len(rows))]
    for column in columns:
        name = column_name(series, column)
        parts.append(_lane(name, series.values()[:, column], rows, marks, _WHOLE_BINS))
        if (moves := _moves(result, column)) is not None:
            parts.append(_lane(f"{name}, moves", moves, rows, marks, _WHOLE_BINS))
    return tag("figure", *parts, _axis(series, [rows[0], len(rows) // 2, rows[-1]]))


def _around(mark: Mark, n_rows: int) -> range:
    first, last = mark.shaded
    reach = max(_LEAST_REACH, n_rows // 40, last - first)
    return range(max(0, first - reach), min(n_rows, last + reach))


def close_up(result: Segmentation, event: Event, marks: Sequence[Mark]) -> str:
    rows = _around(mark_of(event), result.n_rows)
    columns = by_size(event.columns.all)[:_CLOSE_COLUMNS]
    parts = (_lane(*_showing(result, own), rows, marks, _CLOSE_BINS) for own in columns)
    return "".join(parts) + _axis(result._series, [rows[0], rows[-1]])


def thumbnail(result: Segmentation, event: Event, marks: Sequence[Mark]) -> str:
    """The whole of the column in which this event is largest."""
    column = by_size(event.columns.all)[0]
    rows = range(result.n_rows)
    if result._series.data is not None:
        svg = lanes.of_values(_showing(result, column)[1], rows, marks, _THUMBNAIL_BINS)[0]
        return svg + _axis(result._series, [rows[0], rows[-1]])
    levels = np.array([column.level_before, column.level_after], dtype=np.float64)
    scales = np.array([column.scale_before, column.scale_after], dtype=np.float64)
    return lanes.of_summary(levels * ("level" in column.kinds), scales, rows, mark_of(event))


def plain_thumbnail(result: Segmentation, column: int, marks: Sequence[Mark]) -> str:
    if (values := result._series.data) is None:
        return ""
    return lanes.of_values(values[:, column], range(result.n_rows), marks, _THUMBNAIL_BINS)[0]
