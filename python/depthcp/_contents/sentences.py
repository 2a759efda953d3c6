"""Events in words."""

from __future__ import annotations

import datetime
import math
from collections.abc import Hashable, Iterator, Sequence
from numbers import Number
from typing import Any, Protocol

from depthcp._contents.event_columns import Columns, EventColumn, by_size
from depthcp._core import overall_factor
from depthcp._text import label_text, listed

# A clause gives figures or names for this many columns, and counts the rest.
_NAMED = 3
# A level was flat if its slope was less than this share of the other one.
_FLAT = 0.25

# What happened, and where.
Clause = tuple[str, str]


class Event(Protocol):
    """What is said of an event."""

    @property
    def position(self) -> int: ...
    @property
    def time(self) -> Any: ...
    @property
    def interval(self) -> tuple[int, int]: ...
    @property
    def end(self) -> int | None: ...
    @property
    def end_time(self) -> Any: ...
    @property
    def interval_times(self) -> tuple[Any, Any] | None: ...
    @property
    def gradual(self) -> bool: ...
    @property
    def columns(self) -> Columns: ...
    @property
    def correlation(self) -> tuple[float, float] | None: ...
    @property
    def pairs(self) -> tuple[tuple[Hashable, Hashable], ...]: ...
    @property
    def given_others(self) -> bool: ...
    @property
    def grid(self) -> tuple[tuple[Hashable, Hashable], ...]: ...
    @property
    def roughness(self) -> bool: ...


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


def on_grid(stretches: Sequence[tuple[Hashable, Hashable]]) -> str:
    ends = ([label_text(end) for end in own] for own in stretches)
    return f"at {listed((' to '.join(dict.fromkeys(own)) for own in ends), _NAMED)} on the grid"


def _verb(old: float, new: float, gradual: bool) -> str:
    return ("rose" if new > old else "fell") + " gradually" * gradual


def _level(column: EventColumn, gradual: bool) -> str:
    old, new = column.level_before, column.level_after
    if column.slopes and abs(column.slopes[0]) > _FLAT * abs(column.slopes[1]):
        earlier, later = column.slopes
        if abs(later) < _FLAT * abs(earlier):
            way = "rising" if earlier > 0 else "falling"
            return f"level stopped {way} by {abs(earlier):.2g} per row"
        return f"slope went {from_to(earlier, later, 2)} per row"
    if old is None or new is None or old == new:
        return "level moved"
    return f"level {_verb(old, new, gradual)} {from_to(old, new)}"


def _levels(event: Event, total: int | None) -> Iterator[Clause]:
    moved = by_size(own for own in event.columns.all if "level" in own.kinds)
    if event.grid and moved:
        most = f" (most at {label_text(moved[0].name)})" * (len(moved) > 1)
        yield _level(moved[0], event.gradual) + most, on_grid(event.grid)
        return
    shown = moved if len(moved) <= _NAMED else moved[: _NAMED - 1]
    for own in shown:
        yield _level(own, event.gradual), f"in {_names([own.name], total)}"
    if rest := [own.name for own in moved[len(shown) :]]:
        yield "level moved", f"in {_names(rest, None)}"


def _variabilities(event: Event, total: int | None) -> Iterator[Clause]:
    groups: dict[str, list[EventColumn]] = {}
    for own in event.columns.all:
        if "variability" in own.kinds:
            verb = {0: "stopped", math.inf: "started"}.get(own.factor)
            groups.setdefault(verb or _verb(1, own.factor, event.gradual), []).append(own)
    for verb, columns in groups.items():
        columns.sort(key=lambda own: min(own.factor, 1 / (own.factor or math.inf)))
        factor = overall_factor([own.factor for own in columns], False)
        size = f" x{factor:,.0f}" if 100 <= factor < 1e9 else f" x{factor:.2g}"
        where = f"in {_names([own.name for own in columns], total)}"
        if event.grid:
            where = on_grid(event.grid)
        what = "roughness" if event.roughness else "variability"
        yield (
            f"{what} {verb}{size * (0 < factor < math.inf)}",
            where + " given the others" * event.given_others,
        )


def _correlations(event: Event, total: int | None) -> Iterator[Clause]:
    if event.correlation:
        old, new = (round(value, 2) + 0.0 for value in event.correlation)
        what = f"correlation {_verb(old, new, event.gradual)} from {old:.2f} to {new:.2f}"
        names = [own.name for own in event.columns.all if "correlation" in own.kinds]
        first, *rest = event.pairs or [names]
        if len(first) > 2:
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


def sentence(event: Event, total: int | None = None) -> str:
    """What happened in a series of `total` columns, with each place named once."""
    places: dict[str, list[str]] = {}
    for kind in (_levels, _variabilities, _correlations, _dynamics):
        for what, where in kind(event, total):
            places.setdefault(where, []).append(what)
    return "; ".join(f"{' and '.join(whats)} {where}" for where, whats in places.items())


def time_text(label: Any) -> str:
    """A label, without seconds where it has none."""
    text = label_text(label)
    is_whole = isinstance(label, datetime.datetime) and text[16:19] == ":00" and text[19:20] != "."
    return text[:16] + text[19:] if is_whole else text


def _stretch(rows: tuple[int, int], labels: tuple[Any, Any] | None) -> str:
    return "rows {} to {}".format(*rows) if labels is None else " to ".join(map(time_text, labels))


def start(event: Event) -> str:
    return f"row {event.position}" if event.interval_times is None else time_text(event.time)


def when(event: Event) -> str:
    if event.end is None:
        return start(event)
    return _stretch(
        (event.position, event.end), event.interval_times and (event.time, event.end_time)
    )


def uncertainty(event: Event) -> str:
    """Its interval, if that has several rows."""
    if event.interval[0] == event.interval[1]:
        return ""
    return f"{'start, ' * event.gradual}95%: {_stretch(event.interval, event.interval_times)}"


def lines(events: Sequence[Event], total: int | None = None) -> list[str]:
    """For each event its time, what happened, and its uncertainty."""
    width = max((len(when(event)) for event in events), default=0)

    def line(event: Event) -> str:
        interval = uncertainty(event)
        return f"{when(event):{width}}  {sentence(event, total)}" + (interval and f"  ({interval})")

    return list(map(line, events))
