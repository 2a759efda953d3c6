"""The figures of a report: a whole series, a close-up of one event, and a thumbnail."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from depthcp._contents.event import Event
from depthcp._contents.event_columns import EventColumn, by_size
from depthcp._contents.sentences import time_text
from depthcp._contents.series import Series
from depthcp._input.indexes import instants
from depthcp._report import lanes
from depthcp._report.lanes import Drawing, Mark, Scale
from depthcp._results.detection import Detection
from depthcp._results.drawn import choose, colours
from depthcp._results.segmentation import Segmentation
from depthcp._text import label_text
from depthcp._types import Floats, Integers

# About one bin for every second pixel, in a figure of each size.
_WHOLE_BINS = 500
_CLOSE_BINS = 150
_THUMBNAIL_BINS = 60
_CLOSE_COLUMNS = 3
# A close-up reaches at least so many rows to either side, and at least a fortieth of the series.
_LEAST_REACH = 40
# Events are numbered in the picture only if they are this share of its width apart.
_NUMBER_WIDTH = 0.03


class Lane(NamedTuple):
    drawing: Drawing
    scale: Scale | None = None
    name: str | None = None
    """None in a thumbnail, which has no heading."""


class Figure(NamedTuple):
    lanes: Sequence[Lane]
    axis: Sequence[str] = ()


def marks_of(events: Iterable[Event]) -> list[Mark]:
    """In order of time."""

    def mark(event: Event) -> Mark:
        start = event.position
        return Mark(start, (start, event.end) if event.end else event.interval or (start, start))

    return sorted(map(mark, events))


def change_marks(result: Segmentation) -> list[Mark]:
    return [Mark(row, (row, row)) for row in result.change_points.tolist()]


def row_name(series: Series, row: int) -> str:
    labels = series.labels([row])
    return f"row {row:,}" if labels is None else time_text(labels[0])


def column_name(series: Series, column: int) -> str:
    name = series.columns[column]
    return f"column {name}" if type(name) is int else label_text(name)


def _moves(result: Segmentation, column: int) -> Floats | None:
    """The increments of a random walk, whose own line hardly shows its variability."""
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


def _axis(series: Series, *rows: int) -> list[str]:
    return [row_name(series, row) for row in rows]


def _slots(series: Series, rows: range) -> Integers:
    times = instants(series.index) if series.index is not None else None
    if times is None:
        return np.arange(len(rows))
    shown = times[rows.start : rows.stop]
    return lanes.slots(np.asarray((shown - shown[0]).total_seconds()))


def numbers(marks: Sequence[Mark], series: Series) -> Iterator[tuple[int, float]]:
    """The number of each mark that has room for it, and how far along the series it lies."""
    last = -1.0
    places = _slots(series, range(series.n_rows))
    for count, mark in enumerate(marks, 1):
        if (share := places[mark.position] / (places[-1] + 1)) - last > _NUMBER_WIDTH:
            yield count, (last := share)


def strip(result: Segmentation) -> list[tuple[float, float, str]]:
    """Each segment's left edge and width, in thousandths of the series, and its colour."""
    has_rows = result._series.data is not None
    places = _slots(result._series, range(result.n_rows)) if has_rows else np.arange(result.n_rows)
    edges = 1000 * np.r_[0, places[result._starts] / (places[-1] + 1), 1]
    return list(zip(edges, np.diff(edges), colours(result), strict=False))


def whole(result: Segmentation, columns: Sequence[int], marks: Sequence[Mark]) -> Figure:
    series = result._series
    rows = range(series.n_rows)
    shown = []
    for column in columns:
        shown.append((name := column_name(series, column), series.values()[:, column]))
        if (moves := _moves(result, column)) is not None:
            shown.append((f"{name}, moves", moves))
    places = _slots(series, rows)
    drawn = [
        Lane(*lanes.of_values(own, rows, places, marks, _WHOLE_BINS), name) for name, own in shown
    ]
    # Where the middle of the picture lies in a gap, no row names it.
    middle = np.flatnonzero(places == (places[-1] + 1) // 2).tolist()
    return Figure(drawn, _axis(series, 0, *middle, rows[-1]))


def close_up(result: Segmentation, event: Event, marks: Sequence[Mark]) -> Figure:
    first, last = marks_of([event])[0].shaded
    reach = max(_LEAST_REACH, result.n_rows // 40, last - first)
    rows = range(max(0, first - reach), min(result.n_rows, last + reach))
    shown = (_showing(result, own) for own in by_size(event.columns.all)[:_CLOSE_COLUMNS])
    places = _slots(result._series, rows)
    drawn = [
        Lane(*lanes.of_values(own, rows, places, marks, _CLOSE_BINS), name) for name, own in shown
    ]
    return Figure(drawn, _axis(result._series, rows[0], rows[-1]))


def thumbnail(result: Segmentation, event: Event, marked: Iterable[Event]) -> Figure:
    """The whole of the column in which this event is largest."""
    column = by_size(event.columns.all)[0]
    rows = range(result.n_rows)
    if result._series.data is not None:
        values = _showing(result, column)[1]
        lane = Lane(
            *lanes.of_values(
                values, rows, _slots(result._series, rows), marks_of(marked), _THUMBNAIL_BINS
            )
        )
        return Figure([lane], _axis(result._series, 0, rows[-1]))
    levels = np.array([column.level_before, column.level_after], dtype=np.float64)
    levels *= "level" in column.kinds
    scales = np.array([column.scale_before, column.scale_after], dtype=np.float64)
    return Figure([Lane(lanes.of_summary(levels, scales, len(rows), *marks_of([event])))])


def plain_thumbnail(result: Segmentation) -> Figure:
    """For a result with no events: the column that changed most."""
    if result._series.data is None:
        return Figure([])
    values = result._series.data[:, choose(result, None, 1)[0][0]]
    rows = range(result.n_rows)
    places = _slots(result._series, rows)
    return Figure(
        [Lane(*lanes.of_values(values, rows, places, change_marks(result), _THUMBNAIL_BINS))]
    )
