"""Results that report less than was found."""

from dataclasses import replace
from typing import Any

import numpy as np

from depthcp._contents.event import Event, changes, level_changes
from depthcp._messages import Message, Option
from depthcp._results.detection import Detection
from depthcp._text import counted


def _with_events(result: Detection, events: list[Event], note: Message, **more: Any) -> Detection:
    """Every view follows these events."""
    points = np.array([event.position for event in events if event.main], dtype=np.int64)
    sizes, means = result._series.rank_sums(points)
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
    """The result with its main events as lesser ones, and so with one segment."""
    if not any(event.main for event in result.events):
        return result
    note = Message(
        "Its events are not significant at the batch's false discovery rate, so none is main (",
        Option("false_discovery", false_discovery),
        ").",
    )
    # A lazy batch has no rows to measure. A scale is a mean deviation, so the segments' are pooled.
    parts = np.ma.masked_invalid([own.scale for own in result.segments])
    pooled = np.ma.average(parts, axis=0, weights=[own.n_rows for own in result.segments])
    scales = [np.ma.filled(pooled, np.nan)]
    events = [replace(own, main=False) for own in result.events]
    return _with_events(result, events, note, _scales=scales)


def narrowed(result: Detection, first_row: int, direction: str | None, why: Message) -> Detection:
    """Only what happened from a row on and, if a `direction` is given, went that way.

    An event goes the way of its level, if that moved. A gradual one counts until its end. The
    result must hold its rows.
    """

    def is_wanted(event: Event) -> bool:
        moves = event._moves()
        ways = [way for kind, way in moves if kind == "level"] or [way for _, way in moves]
        return (event.end or event.position) >= first_row and direction in (None, *ways)

    events = list(filter(is_wanted, result.events))
    if not (count := len(result.events) - len(events)):
        return result
    least = min((event.pvalue for event in events if event.main), default=1.0)
    note = Message(
        f"Left out {counted(count, 'event')}, because of ",
        why,
        ". Segments are merged across omitted changes.",
    )
    return _with_events(result, events, note, pvalue=max(result.pvalue or 0.0, least))
