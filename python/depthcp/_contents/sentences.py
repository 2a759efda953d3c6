"""Events in words."""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from numbers import Number
from typing import TYPE_CHECKING, Any

from depthcp._contents.event_columns import EventColumn, Kind, by_size, way
from depthcp._core import overall_factor
from depthcp._text import grouped, label_text, listed

if TYPE_CHECKING:
    from depthcp._contents.event import Event

# A clause gives figures or names for this many columns, and counts the rest.
_NAMED = 3
# A figure that is this share of the other side's is only rounding, as in the core.
_NOTHING = 1e-6
# A slope of under this share of the other side's is left unsaid, and may be called flat.
_SLIGHT = 0.1

# What happened, and where.
Clause = tuple[str, str]


def from_to(old: float, new: float, least_digits: int = 3) -> str:
    """With enough digits to show the difference, and no more than two beyond it."""
    largest = max(abs(old), abs(new))
    if not math.isfinite(gap := abs(new - old)) or not gap or not 1e-4 < largest < 1e15:
        return f"from {old:.{least_digits}g} to {new:.{least_digits}g}"
    top, step = math.floor(math.log10(largest)), math.floor(math.log10(gap))

    def text(value: float) -> str:
        own = math.floor(math.log10(abs(value))) if value else top
        decimals = max(0, min(max(least_digits - 1 - own, 1 - step), least_digits + 1 - step))
        shown = f"{round(value, decimals) + 0.0:,.{decimals}f}"
        return shown.rstrip("0").rstrip(".") if decimals else shown

    return f"from {text(old)} to {text(new)}"


def chance(pvalue: float) -> str:
    return f"{pvalue:.2g}" if pvalue > 1e-12 else "<1e-12"


def _names(names: Sequence[Hashable], total: int | None) -> str:
    if len(names) == total and total > 1:
        return "both columns" if total == 2 else f"all {total:,} columns"
    numbered = all(isinstance(name, Number) for name in names)
    return f"{'columns ' if len(names) > 1 else 'column '}" * numbered + listed(names, _NAMED)


def _on_grid(event: Event, kind: Kind, columns: Sequence[EventColumn]) -> str:
    """The parts of the grid that these columns take up, among all that changed in that kind."""
    ends = [repr(last) for _, last in event.grid]
    chosen = set(map(id, columns))
    part = 0
    points = []
    for column in event.columns.all:
        if kind in column.kinds:
            points.append(((part, id(column) in chosen), label_text(column.name)))
        part += repr(column.name) in ends
    runs = ([name for _, name in run] for key, run in groupby(points, lambda x: x[0]) if key[1])
    stretches = (" to ".join(dict.fromkeys([run[0], run[-1]])) for run in runs)
    return f"at {listed(stretches, _NAMED)} on the grid"


def _verb(old: float, new: float, gradual: bool) -> str:
    return way(old, new) + " gradually" * gradual


def scaled(factor: float, gradual: bool = False, digits: int = 2) -> str:
    """How a scale changed, as in "rose x3.1", "started" or "stopped"."""
    if not _NOTHING < factor < 1 / _NOTHING:
        return "started" if factor > 1 else "stopped"
    size = f"{factor:,.0f}" if factor >= 10**digits - 0.5 else f"{factor:.{digits}g}"
    size = f"{factor:.3f}" if size == "1" else size
    return f"{_verb(1, factor, gradual)} x{size}"


def stops(column: EventColumn, event: Event) -> bool:
    """Whether a slope ends: over the whole event, the level drifts by less than its noise."""
    if not column.slopes:
        return False
    earlier, later = map(abs, column.slopes)
    rows = (event.end or event.position) + 1 - event.position
    return later <= min(
        max((column.scale_after or 0) / rows, _NOTHING * earlier), _SLIGHT * earlier
    )


def _level(column: EventColumn, event: Event) -> str:
    old, new = column.level_before, column.level_after
    if column.slopes and abs(column.slopes[0]) > _SLIGHT * abs(column.slopes[1]):
        earlier, later = column.slopes
        if stops(column, event):
            moving = "rising" if earlier > 0 else "falling"
            return f"level stopped {moving} by {abs(earlier):.2g} per row"
        return f"slope went {from_to(earlier, later, 2)} per row"
    if not column.size:
        return "level moved"
    verb = _verb(0, column.size, event.gradual)
    if old is None or new is None:
        return f"level {verb} by {abs(column.size):.3g}"
    return f"level {verb} {from_to(old, new)}"


def _levels(event: Event, total: int | None) -> Iterator[Clause]:
    moved = by_size(event.columns.of_kind("level"))
    if event.grid:
        for verb in dict.fromkeys(column._way("level") for column in moved):
            alike = [column for column in moved if column._way("level") == verb]
            most = f" (most at {label_text(alike[0].name)})" * (len(alike) > 1)
            yield _level(alike[0], event) + most, _on_grid(event, "level", alike)
        return
    shown = moved if len(moved) <= _NAMED else moved[: _NAMED - 1]
    for column in shown:
        yield _level(column, event), f"in {_names([column.name], total)}"
    if rest := [column.name for column in moved[len(shown) :]]:
        yield "level moved", f"in {_names(rest, None)}"


def _variabilities(event: Event, total: int | None) -> Iterator[Clause]:
    varied = event.columns.of_kind("variability")
    for columns in grouped((scaled(c.factor).split()[0], c) for c in varied).values():
        columns.sort(key=lambda c: min(c.factor, 1 / (c.factor or math.inf)))
        factor = overall_factor([c.factor for c in columns], False)
        where = f"in {_names([c.name for c in columns], total)}"
        if event.grid:
            where = _on_grid(event, "variability", columns)
        where += " given the others" * event.given_others
        if (event.time_scale or 1) > 1:
            where += f", in fluctuations of about {event.time_scale} rows"
        what = "roughness" if event.roughness else "variability"
        yield f"{what} {scaled(factor, event.gradual)}", where


def _correlations(event: Event, total: int | None) -> Iterator[Clause]:
    if not (names := [own.name for own in event.columns.of_kind("correlation")]):
        return
    what = "correlation changed"
    if event.correlation:
        old, new = (round(value, 2) + 0.0 for value in event.correlation)
        what = f"correlation {_verb(old, new, event.gradual)} from {old:.2f} to {new:.2f}"
    first, *rest = event.pairs or [names]
    if len(first) != 2:
        yield what, f"among {_names(names, total)}"
    else:
        others = listed((f"{one} with {other}" for one, other in rest), _NAMED - 1)
        pair = f"between {_names(first[:1], None)} and {_names(first[1:], None)}"
        yield what, pair + f" (and changed in {others})" * bool(rest)


def _dynamics(event: Event, total: int | None) -> Iterator[Clause]:
    for slower, word in ((True, "slower"), (False, "faster")):
        if names := [own.name for own in event.columns.all if own.slower is slower]:
            what = f"fluctuations got {word}{' gradually' * event.gradual}"
            yield what, f"in {_names(names, total)}"


def sentence(event: Event, total: int | None = None, aside: str = "") -> str:
    """What happened in a series of `total` columns, with each place named once."""
    kinds = (_levels, _variabilities, _correlations, _dynamics)
    places = grouped((where, what) for kind in kinds for what, where in kind(event, total))
    said = "; ".join(f"{' and '.join(whats)} {where}" for where, whats in places.items())
    said += " (provisional: only the last few rows show it)" * event.provisional + aside
    if not event.back_to:
        return said
    stretch = _stretch(event.back_to, event.back_to_times)
    return f"{said}; same regime as {'from' if event.back_to_times else 'in'} {stretch}"


def time_text(label: Any) -> str:
    """A label, without seconds where it has none."""
    text = label_text(label)
    is_whole = isinstance(label, datetime.datetime) and text[16:19] == ":00" and text[19:20] != "."
    return text[:16] + text[19:] if is_whole else text


def _stretch(rows: tuple[int, int], labels: tuple[Any, Any] | None) -> str:
    return "rows {} to {}".format(*rows) if labels is None else " to ".join(map(time_text, labels))


def start(event: Event) -> str:
    return f"row {event.position}" if event.time is None else time_text(event.time)


def when(event: Event) -> str:
    if event.end is None:
        return start(event)
    return _stretch(
        (event.position, event.end), event.interval_times and (event.time, event.end_time)
    )


def uncertainty(event: Event) -> str:
    """The event's interval, if that has several rows."""
    if not event.interval or event.interval[0] == event.interval[1]:
        return ""
    return f"{'start, ' * event.gradual}95%: {_stretch(event.interval, event.interval_times)}"


def relative(event: Event) -> str:
    """The change in one level as a share or a factor, if both levels lie well clear of zero."""
    if len(moved := event.columns.of_kind("level")) != 1:
        return ""
    old, new = moved[0].level_before or 0, moved[0].level_after or 0
    if old <= 3 * (moved[0].scale_before or 0) or new <= 3 * (moved[0].scale_after or 0):
        return ""
    if (ratio := new / old) < 1.99:
        return f"level {100 * (ratio - 1):+.2g}%"
    return f"level x{float(f'{ratio:.3g}'):,g}" if ratio < 1 / _NOTHING else ""


def lines(events: Sequence[Event], total: int | None = None) -> list[str]:
    """For each event its time, what happened, and its uncertainty."""
    width = max((len(when(event)) for event in events), default=0)

    def line(event: Event) -> str:
        interval = uncertainty(event)
        return f"{when(event):{width}}  {sentence(event, total, interval and f'  ({interval})')}"

    return list(map(line, events))
