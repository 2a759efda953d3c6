"""Checks that the parts of a loaded result agree with each other."""

from collections.abc import Hashable, Iterable
from itertools import pairwise

import numpy as np

from depthcp import _seasons
from depthcp._contents.series import Series
from depthcp._results.detection import Detection
from depthcp._results.segmentation import Segmentation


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


def check_segments(result: Segmentation) -> None:
    series = result._series
    segments = result.segments
    changes = result._starts.tolist()
    bounds = list(pairwise([0, *changes, series.n_rows]))
    matches = bounds == [(part.start, part.stop) for part in segments]
    require(matches, "the change points do not match the segments")
    for part in segments:
        name = f"the segment from row {part.start}"
        require(0 < part.n_rows <= part.stop - part.start, f"{name} has a wrong number of rows")
        require((part.regime or 0) < series.n_rows, f"{name} has too high a regime")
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
    require(
        len(result.statistics) == len(result.change_points), "it lacks one statistic per change"
    )
    if isinstance(result, Detection):
        _check_findings(result, series)


def _check_findings(result: Detection, series: Series) -> None:
    # As text, since a name that is NaN equals nothing.
    known = list(map(repr, series.columns))

    def check(name: str, rows: Iterable[int], columns: Iterable[Hashable]) -> None:
        require(max(rows, default=0) < series.n_rows, f"{name} is beyond the rows")
        require(set(map(repr, columns)) <= set(known), f"{name} names an unknown column")

    # Format 2 has no evidence for a step, and formats 1 to 3 no importance for a change.
    lacking = [own for own in result.events if own.importance is None]
    lacking += (
        own for own in (*result.events, *result.changes) if None in (own.interval, own.pvalue)
    )
    require(not lacking, "an event lacks its evidence")
    for event in (*result.events, *result.changes, *result.level_changes):
        name = f"the event at row {event.position}"
        paired = [column for pair in event.pairs for column in pair]
        first, last = event.interval or (0, 0)
        check(
            name,
            [event.position, last, event.end or 0, event.regime or 0, *(event.back_to or ())],
            [*event.columns, *paired],
        )
        require(first <= last, f"{name} has a reversed interval")
        require(event.end is None or event.end > event.position, f"{name} ends before it begins")
        require(event.kinds, f"{name} is of no kind")
        together = len(event.columns.of_kind("correlation"))
        require(together > 1 or not event.correlation, f"{name} has a correlation of one column")
    matches = [event.position for event in result._cuts] == result.change_points.tolist()
    require(matches, "the events do not match the change points")
    is_apart = result.known == tuple(np.setdiff1d(result.known, result.change_points))
    require(is_apart, "the known changes are out of order, or are change points")
    adjusted = [repr(own.column) for own in result.adjustments]
    require(adjusted in ([], known), "the adjustments do not match the columns")
    for own in result.adjustments:
        ends = [row for stretch in own.stuck for row in stretch]
        check(f"the adjustment of column {own.column!r}", [*own.steps, *ends], [])
    _seasons.checked(result.seasons)
    if series.data is not None and any(isinstance(period, str) for period in result.seasons):
        require(series.index is not None, "it has a calendar season, and no dates")
