"""The events of a batch as frames and as lines, and the false discovery rates of its series."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from depthcp._contents import sentences
from depthcp._contents.event import Event
from depthcp._contents.series import Series
from depthcp._contents.shared import Ranked, Shared
from depthcp._lazy import pd
from depthcp._results import events as timeline
from depthcp._results.display import Grid
from depthcp._text import counted
from depthcp._types import Floats, Index

# A printed batch leads with so many main events, and with as many shared ones.
_LEADING = 10


def any_index(series: Iterable[Series]) -> Index | None:
    return next((own.index for own in series if own.index is not None), None)


def keys_column(keys: list[Hashable]) -> pd.Series[Any]:
    return pd.Series(keys, dtype=None if keys else object)


def events_table(
    rows: Sequence[tuple[Hashable, Series, Event]], index: Index | None
) -> dict[str, Any]:
    table = timeline.table([row[1:] for row in rows], index)
    return {"series": keys_column([row[0] for row in rows])} | table


def ranked_table(ranked: Sequence[Ranked], index: Index | None) -> dict[str, Any]:
    table = events_table([(of.key, of.series, event) for of, event in ranked], index)
    table["qvalue"] = np.array([own.of.qvalue for own in ranked], dtype=np.float64)
    del table["main"]
    first = ("series", "position", "time", "description", "importance", "qvalue")
    return {name: table[name] for name in first if name in table} | table


def shared_table(shared: Sequence[Shared], index: Index | None) -> dict[str, Any]:
    def column(events: Iterable[Event]) -> Any:
        if index is None:
            return np.array([event.position for event in events], dtype=np.int64)
        return timeline.times([timeline.labelled(event, index).time for event in events], index)

    return {
        "time": column(event.middle for event in shared),
        "n_series": np.array([len(event.members) for event in shared], dtype=np.int64),
        "series": timeline.objects(event.keys for event in shared),
        "description": timeline.objects(event.description for event in shared),
        "importance": np.array([event.importance for event in shared], dtype=np.float64),
        "pvalue": np.array([event.pvalue for event in shared], dtype=np.float64),
        "earliest": column(event.members[0].event for event in shared),
        "latest": column(event.members[-1].event for event in shared),
    }


def ranked_grid(ranked: Sequence[Ranked]) -> Grid:
    rows = [
        [own.of.key, sentences.when(own.event), sentences.chance(own.of.qvalue), own.description]
        for own in ranked[:_LEADING]
    ]
    count = f" (the first {_LEADING} of {len(ranked):,})" * (len(ranked) > _LEADING)
    return Grid(["series", "when", "q-value", f"main events by importance{count}"], rows)


def shared_lines(shared: Sequence[Shared]) -> list[str]:
    lines = [f"Shared by {own.line}" for own in shared[:_LEADING]]
    if len(shared) > _LEADING:
        lines.append(f"And {counted(len(shared) - _LEADING, 'more shared event')}.")
    return lines


def qvalues(pvalues: Floats, tests: int) -> Floats:
    """The least rate at which Benjamini and Hochberg's (1995) rule takes each for a discovery.

    `tests` leaves out the series that failed, whose p-values are 1.
    """
    below = np.flatnonzero(pvalues < 1)
    order = below[np.argsort(pvalues[below])]
    rates = pvalues[order] * tests / np.arange(1, len(order) + 1)
    values = np.ones_like(pvalues)
    values[order] = np.minimum.accumulate(rates[::-1])[::-1].clip(max=1)
    return values
