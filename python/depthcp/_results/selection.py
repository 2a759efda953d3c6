"""Results that report less than was found."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from depthcp._contents.event import Event
from depthcp._messages import Message, Option
from depthcp._results.detection import Detection
from depthcp._text import counted


def _noted(result: Detection, note: Message, **fields: Any) -> Detection:
    messages = (*result._messages, note)
    return replace(result, notes=(*result.notes, str(note)), _messages=messages, **fields)


def undiscovered(result: Detection, false_discovery: float) -> Detection:
    """The result with its main events as lesser ones."""
    if not any(event.main for event in result.events):
        return result
    option = Option("false_discovery", false_discovery)
    note = Message(
        "Its events are not significant at the batch's false discovery rate, so none is main (",
        option,
        ").",
    )
    return _noted(result, note, events=tuple(replace(own, main=False) for own in result.events))


def _ways(event: Event) -> list[str]:
    moves = event._moves()
    return [way for kind, way in moves if kind == "level"] or [way for _, way in moves]


def narrowed(result: Detection, first_row: int, direction: str | None, why: Message) -> Detection:
    """Only what happened from a row on and, if a `direction` is given, went that way.

    An event goes the way of its level, if that moved. A gradual one counts until its end. The
    result must hold its rows.
    """

    def is_wanted(position: int, ways: Iterable[str]) -> bool:
        return position >= first_row and (
            not direction or not {direction, "mixed"}.isdisjoint(ways)
        )

    events = tuple(own for own in result.events if is_wanted(own.end or own.position, _ways(own)))
    changes = tuple(own for own in result.changes if is_wanted(own.position, [own.direction]))
    steps = tuple(
        own
        for own in result.level_changes
        if is_wanted(own.position, ("rose" if size > 0 else "fell" for size in own.sizes))
    )
    if (events, changes, steps) == (result.events, result.changes, result.level_changes):
        return result
    points = np.array([change.position for change in changes], dtype=np.int64)
    sizes, means = result._series.rank_sums(points)
    rows, squares = result._series.rank_squares()
    between = float(sizes @ (means - 0.5 * (rows + 1)) ** 2)
    least = min((event.pvalue for event in events if event.main), default=1.0)
    left_out = counted(len(result.events) - len(events), "event")
    return _noted(
        result,
        Message(
            f"Left out {left_out}, because of ",
            why,
            ". Segments are merged across omitted changes.",
        ),
        events=events,
        changes=changes,
        level_changes=steps,
        change_points=points,
        statistic=between * (rows - 1) / squares if squares else 0.0,
        pvalue=max(result.pvalue or 0.0, min(1.0, least)),
    )
