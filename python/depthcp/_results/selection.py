"""Results that report less than was found."""

from bisect import bisect
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from depthcp._contents.event import Event, changes, level_changes
from depthcp._contents.event_columns import EventColumn, way
from depthcp._contents.regime import pooled_scale
from depthcp._contents.sentences import stops
from depthcp._messages import Message, Option
from depthcp._results.detection import Detection
from depthcp._text import counted


def _with_events(result: Detection, events: list[Event], note: Message, **more: Any) -> Detection:
    """Every view follows these events."""
    points = np.array([event.position for event in events if event.main], dtype=np.int64)
    sizes, means = result._series.rank_sums(np.union1d(points, result.known))
    rows, squares = result._series.rank_squares()
    between = float(sizes @ (means - 0.5 * (rows + 1)) ** 2)
    return replace(
        result,
        events=tuple(events),
        changes=changes(events),
        level_changes=level_changes(events),
        change_points=points,
        statistic=between * (rows - 1) / squares if squares else 0.0,
        notes=(*result.notes, str(note)),
        _messages=(*result._messages, note),
        **more,
    )


def undiscovered(result: Detection, false_discovery: float) -> Detection:
    """The result with its main events as lesser ones, and so cut only where a change is known."""
    if not any(event.main for event in result.events):
        return result
    note = Message(
        "Its events are not significant at the batch's false discovery rate, so none is main (",
        Option("false_discovery", false_discovery),
        ").",
    )
    # A lazy batch has no rows to measure.
    parts = groupby(result.segments, lambda own: bisect(result.known, own.start))
    scales = [pooled_scale(list(segments)) for _, segments in parts]
    lesser: dict[str, Any] = {"main": False, "regime": None, "back_to": None, "back_to_times": None}
    events = [replace(own, **lesser) for own in result.events]
    return _with_events(result, events, note, _scales=scales, _regimes=range(len(scales)))


def _way(column: EventColumn, event: Event) -> str:
    """The way that a column's level went. A slope that eases or stops takes it no farther."""
    if not column.slopes:
        return way(0, column.size)
    earlier, later = column.slopes
    is_steeper = later * (later - earlier) > 0 and not stops(column, event)
    return way(0, later) if is_steeper else "eased"


def narrowed(result: Detection, first_row: int, direction: str | None, why: Message) -> Detection:
    """Only what happened from a row on and, if a `direction` is given, went that way.

    An event goes the way of its level, if that moved. A gradual one counts until its end, unless it
    is a slope that stopped. The result must hold its rows.
    """

    def is_wanted(event: Event) -> bool:
        moved = event.columns.of_kind("level")
        ways = [_way(column, event) for column in moved] or [way for _, way in event._moves()]
        is_over = event.kinds == ("level",) and all(stops(column, event) for column in moved)
        last = event.position if is_over else event.end or event.position
        return last >= first_row and direction in (None, *ways)

    events = list(filter(is_wanted, result.events))
    if not (count := len(result.events) - len(events)):
        return result
    least = min((event.pvalue for event in events if event.main), default=1.0)
    note = Message(
        f"Left out {counted(count, 'event')}, because of ",
        why,
        ". Segments are merged across omitted changes.",
    )
    # The regimes keep their numbers, and segments that are merged have none.
    starts = sorted([*result.known, *(e.position for e in events if e.main)])
    whole = {(part.start, part.stop): part.regime for part in result.segments}
    regimes = list(map(whole.get, pairwise([0, *starts, result.n_rows])))
    pvalue = max(result.pvalue or 0.0, least)
    return _with_events(result, events, note, pvalue=pvalue, _regimes=regimes)
