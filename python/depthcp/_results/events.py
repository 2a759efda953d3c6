"""The events of a result: built from the core's, printed, and tabulated."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, pairwise, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from depthcp._contents import sentences
from depthcp._contents.event import Event, foremost
from depthcp._contents.event_columns import Columns, EventColumn, direction_of, ratio, rise
from depthcp._contents.series import Series
from depthcp._core import Event as CoreEvent, Involved
from depthcp._lazy import pd
from depthcp._text import counted
from depthcp._types import Index

# A result prints at most this many main events.
_SHOWN = 20
# In curves, a gap of up to this share of the grid is taken for points that fell short by chance.
_GAP = 0.05


class Begun(NamedTuple):
    regime: int | None = None
    back_to: tuple[int, int] | None = None


def _column(column: Involved, names: Sequence[Hashable]) -> EventColumn:
    levels, scales = (
        [x if math.isfinite(x) else None for x in xs] for xs in (column.levels, column.scales)
    )
    return EventColumn(
        name=names[column.column],
        kinds=tuple(column.kinds),
        level_before=levels[0],
        level_after=levels[1],
        scale_before=scales[0],
        scale_after=scales[1],
        slopes=column.slopes if column.slopes and all(map(math.isfinite, column.slopes)) else None,
        slower=column.slower,
        factor=ratio(*scales),
        size=rise(*levels),
    )


def _grid(event: CoreEvent, names: Sequence[Hashable]) -> tuple[tuple[Hashable, Hashable], ...]:
    points = np.array([column.column for column in event.columns])
    runs = np.split(points, np.flatnonzero(np.diff(points) > 1 + _GAP * len(names)) + 1)
    return tuple((names[run[0]], names[run[-1]]) for run in runs)


def begun_at(starts: Sequence[int], regimes: Sequence[int]) -> dict[int, Begun]:
    """What each segment begins, under its first row."""
    latest: dict[int, tuple[int, int]] = {}
    found = {}
    for (start, stop), regime in zip(pairwise([0, *starts, 0]), regimes, strict=True):
        found[start] = Begun(regime, latest.get(regime))
        latest[regime] = (start, stop - 1)
    return found


def built(
    found: Sequence[CoreEvent], begun: Mapping[int, Begun], series: Series, are_curves: bool
) -> Iterator[Event]:
    names = series.columns
    regimes = [begun[event.position] if event.main else Begun() for event in found]
    rows = [
        (event.position, *event.interval, event.last or 0, *(regime.back_to or (0, 0)))
        for event, regime in zip(found, regimes, strict=True)
    ]
    labels = series.labels(np.ravel(rows)) if rows else None
    times = repeat(None) if labels is None else iter(labels.tolist())
    for event, (regime, back_to) in zip(found, regimes, strict=True):
        time, earliest, latest, last, since, until = islice(times, len(rows[0]))
        columns = tuple(_column(column, names) for column in event.columns)
        yield Event(
            position=event.position,
            time=time,
            interval=event.interval,
            pvalue=event.pvalue,
            columns=Columns(columns),
            importance=event.importance,
            main=event.main,
            end=event.last,
            end_time=None if event.last is None else last,
            interval_times=None if labels is None else (earliest, latest),
            correlation=event.correlation,
            pairs=tuple((names[first], names[second]) for first, second in event.pairs),
            # In curves, what a point's neighbours leave of it is the slope there.
            given_others=event.given_others and not are_curves,
            roughness=event.given_others and are_curves,
            grid=_grid(event, names) if are_curves else (),
            time_scale=event.time_scale,
            direction=direction_of(columns),
            provisional=event.provisional,
            regime=regime,
            back_to=back_to,
            back_to_times=(since, until) if back_to and labels is not None else None,
        )


def leading(events: Sequence[Event], n_columns: int, how: str) -> list[str]:
    """The lines of the main events, and a count of the rest with `how` to list them."""
    main = sum(event.main for event in events)
    lines = sentences.lines(foremost(events, _SHOWN), n_columns)
    rests = {"more main event": main - len(lines), "lesser event": len(events) - main}
    if rest := " and ".join(counted(count, noun) for noun, count in rests.items() if count):
        lines.append(f"{'And' if lines else 'Only'} {rest}: {how} lists all.")
    return lines


def listing(events: Sequence[Event], n_columns: int) -> list[str]:
    """A line for every event, with the main ones marked."""
    marks = ("main    " if event.main else "lesser  " for event in events)
    return list(map(str.__add__, marks, sentences.lines(events, n_columns)))


def objects(values: Iterable[Any]) -> NDArray[np.object_]:
    return np.fromiter(values, dtype=object)


def labelled(event: Event, index: Index | None) -> Event:
    """Beside series whose labels are numbers, one that has none is labelled by its rows."""
    if event.time is not None or index is None or index.dtype.kind not in "iuf":
        return event
    return replace(event, time=event.position, end_time=event.end, interval_times=event.interval)


def table(rows: Sequence[tuple[Series, Event]], index: Index | None) -> dict[str, Any]:
    """The columns of a frame with a row for each event. A sudden one ends where it begins.

    It has times if there is an `index`, which gives them their type where there are no events.
    """
    events = [labelled(event, index) for _, event in rows]

    def each(name: str, kind: type) -> NDArray[Any]:
        return objects(getattr(event, name) for event in events).astype(kind)

    def by_column(name: str) -> NDArray[np.object_]:
        return objects(tuple(getattr(c, name) for c in e.columns.all) for e in events)

    frame: dict[str, Any] = {"position": each("position", np.int64)}
    if index is not None:
        frame["time"] = times([event.time for event in events], index)
    frame["description"] = objects(sentences.sentence(e, len(series.columns)) for series, e in rows)
    frame |= {"main": each("main", bool), "importance": each("importance", float)}
    frame |= {"kinds": each("kinds", object), "gradual": each("gradual", bool)}
    frame["end"] = np.array([event.end or event.position for event in events], np.int64)
    if index is not None:
        frame["end_time"] = times([e.end_time if e.gradual else e.time for e in events], index)
    # Format 2 did not record the interval of a step, so only the series bounds it.
    bounds = [event.interval or (0, series.n_rows - 1) for series, event in rows]
    intervals = np.array(bounds, np.int64).reshape(-1, 2)
    for side, name in enumerate(["lower", "upper"]):
        frame[name] = intervals[:, side]
        if index is not None:
            ends = [e.interval_times and e.interval_times[side] for e in events]
            frame[f"{name}_time"] = times(ends, index)
    frame["pvalue"] = each("pvalue", float)
    frame["columns"] = by_column("name")
    for name in ("level_before", "level_after", "scale_before", "scale_after", "factor"):
        frame[name] = by_column(name)
    correlations = np.array([e.correlation or (np.nan, np.nan) for e in events]).reshape(-1, 2)
    frame |= {"correlation_before": correlations[:, 0], "correlation_after": correlations[:, 1]}
    frame |= {"pairs": each("pairs", object), "provisional": each("provisional", bool)}
    return frame | {"regime": pd.array([event.regime for event in events], "Int64")}


def times(labels: list[Any], index: Index) -> Index:
    column: Index = pd.Index(labels, tupleize_cols=False)
    return column if labels else index[:0].to_flat_index()
