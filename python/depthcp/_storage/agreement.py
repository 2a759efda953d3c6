"""Checks that the parts of a loaded result agree with each other."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import pairwise

import numpy as np

from depthcp._contents.protocols import HasChanges, SegmentationLike
from depthcp._contents.series import Series


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def check_series(series: Series) -> None:
    require(series.n_rows and series.columns, "it has no rows or no columns")
    ranks = series.doubled_ranks
    require(ranks is not None or series.data is None, "it has the data and no ranks")
    require(ranks is None or ranks.max() <= 2 * series.n_rows, "a rank is beyond the rows")
    is_bare = series.given is not None and series.given.values is None
    require(not is_bare or series.data is None, "it has the data and not their conditions")
    rows = series.labelled_rows
    if series.index is not None:
        count = series.n_rows if rows is None else len(rows)
        require(len(series.index) == count, "the labels do not match the rows")
    if rows is not None:
        require((np.diff(rows) > 0).all(), "the labelled rows are out of order")
        require(ranks is None, "it has every row's rank, and only some labels")


def check_segments(result: SegmentationLike) -> None:
    series = result._series
    segments = result.segments
    changes = result.change_points.tolist()
    bounds = list(pairwise([0, *changes, series.n_rows]))
    matches = bounds == [(part.start, part.stop) for part in segments]
    require(matches, "the change points do not match the segments")
    for part in segments:
        name = f"the segment from row {part.start}"
        require(0 < part.n_rows <= part.stop - part.start, f"{name} has a wrong number of rows")
        require(len(part.scale) == len(series.columns), f"{name} lacks one scale for each column")
    if series.doubled_ranks is not None:
        counts = np.add.reduceat(series.doubled_ranks > 0, [0, *changes], dtype=np.int64)
        matches = counts.tolist() == [part.n_rows for part in segments]
        require(matches, "the ranks do not match the segments")
    if series.labelled_rows is not None:
        require(np.isin([0, *changes], series.labelled_rows).all(), "a segment has no label")
    inside = all(0 < row < series.n_rows for row, _ in result._candidates)
    require(inside, "a candidate is beyond the rows")
    require(len(result._criteria) <= len(result._candidates) + 1, "a criterion has no model")
    if isinstance(result, HasChanges):
        _check_changes(result, changes, series)


def _check_changes(result: HasChanges, positions: list[int], series: Series) -> None:
    # As text, since a name that is NaN equals nothing.
    known = list(map(repr, series.columns))

    def check(name: str, rows: Iterable[int], columns: Iterable[Hashable]) -> None:
        require(max(rows, default=0) < series.n_rows, f"{name} is beyond the rows")
        require(set(map(repr, columns)) <= set(known), f"{name} names an unknown column")

    matches = [change.position for change in result.changes] == positions
    require(matches, "the changes do not match the change points")
    for change in result.changes:
        name = f"the change at row {change.position}"
        paired = [column for pair in change.pairs for column in pair]
        check(name, change.interval, [*change.columns, *paired])
        require(change.interval[0] <= change.interval[1], f"{name} has a reversed interval")
        require(len(change.factors) == len(change.columns), f"{name} lacks one factor per column")
        require(change.columns or not change.given_others, f"{name} names no column")
    for step in result.level_changes:
        name = f"the step in level at row {step.position}"
        interval = step.interval or (step.position, step.position)
        check(name, [step.position, *interval], step.columns)
        require(interval[0] <= interval[1], f"{name} has a reversed interval")
        require(0 < len(step.sizes) == len(step.columns), f"{name} lacks one size per column")
    for event in result.events:
        name = f"the event at row {event.position}"
        paired = [column for pair in event.pairs for column in pair]
        check(name, [event.position, *event.interval, event.end or 0], [*event.columns, *paired])
        require(event.interval[0] <= event.interval[1], f"{name} has a reversed interval")
        require(event.end is None or event.end > event.position, f"{name} ends before it begins")
        require(event.kinds, f"{name} is of no kind")
        together = sum("correlation" in own.kinds for own in event.columns.all)
        require(together > 1 or not event.correlation, f"{name} has a correlation of one column")
    adjusted = [repr(own.column) for own in result.adjustments]
    require(adjusted in ([], known), "the adjustments do not match the columns")
    for own in result.adjustments:
        ends = [row for stretch in own.stuck for row in stretch]
        check(f"the adjustment of column {own.column!r}", [*own.steps, *ends], [])
    if series.data is not None and any(isinstance(period, str) for period in result.seasons):
        require(series.index is not None, "it has a calendar season, and no dates")
