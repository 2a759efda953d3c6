"""Finds the times at which more series changed than chance allows.

Each event gets a window of its own series' rows, at each of several widths. By chance a window
holds a given time as often as its share of those rows, so the number that do is about Poisson
(Glaz, Naus and Wallenstein 2001). Its mean is raised where events are dense to either side, as a
radar's threshold is: a busy month is no shared event.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from depthcp._contents.event import Event
from depthcp._contents.shared import Changed, Member, SharedEvent
from depthcp._fleet import clock
from depthcp._types import Floats

Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]

# The chance of any shared event among unrelated series, by Bonferroni's bound.
LEVEL = 0.05
# The widest window's share of its series. Its flanks then reach under a fifth of the series to
# either side, and can follow the density of events.
_WIDEST = 1 / 16
# An event counts in windows of at least a quarter of its 95% interval. The error of a position has
# exponential tails, which put half of it within so much.
_VAGUEST = 4
# The windows on either side whose median count is the local mean. One may hold a shared event.
_FLANKS = 3


def _cover(starts: Floats, ends: Floats, times: Floats, weights: Floats | None = None) -> Floats:
    """How many of the windows (start, end] hold each of the times, or their total weight."""

    def before(edges: Floats) -> Floats:
        if weights is None:
            return np.sort(edges).searchsorted(times).astype(np.float64)
        order = edges.argsort()
        return np.append(0.0, weights[order].cumsum())[edges[order].searchsorted(times)]

    return before(starts) - before(ends)


def _log_tail(counts: Floats, means: Floats) -> Floats:
    """A close bound on the logarithm of a Poisson count's chance of being so high."""
    counts = counts.clip(min=0)
    means = means.clip(min=np.finfo(np.float64).tiny)
    log_factorials = np.log(np.arange(counts.max(initial=0) + 1).clip(min=1)).cumsum()
    first_term = counts * np.log(means) - means - log_factorials[counts.astype(np.intp)]
    # The later terms fall faster than a geometric series.
    rest = -np.log1p(-np.minimum(means, counts) / (counts + 1))
    return np.where(counts > means, first_term + rest, 0.0)


class _Events:
    """The events of all series. Rows count distinct times, through all series."""

    def __init__(self, times: Sequence[Floats], events: Sequence[Sequence[Event]]) -> None:
        distinct = []
        rows = []
        for own, found in zip(times, events, strict=True):
            places = np.array([(event.position, *event.interval) for event in found])
            if (is_new := own[1:] > own[:-1]).all():
                distinct.append(own)
                rows.append(places)
            else:
                distinct.append(own[np.append(True, is_new)])
                rows.append(np.append(0, is_new.cumsum())[places])
        self.times = np.concatenate(distinct)
        self.series = np.repeat(np.arange(len(times)), list(map(len, events)))
        bounds = np.cumsum([0, *map(len, distinct)])
        # No event lies at the first row of a series.
        self.first = bounds[self.series] + 1
        self.last = bounds[self.series + 1] - 1
        self.length = self.last + 1 - self.first
        places = np.concatenate(rows).T + bounds[self.series]
        self.position, self.lower, self.upper = places.clip(self.first, self.last)

    def between(self, first: Integers, last: Integers) -> tuple[Floats, Floats]:
        """When something happened that first shows in one of these rows."""
        first, last = (rows.clip(self.first, self.last) for rows in (first, last))
        return self.times[first - 1], self.times[last]

    def shares(self) -> Iterator[float]:
        """The windows' shares of their series, by halves down to one row."""
        halvings = max(0, math.floor(math.log2(_WIDEST * self.length.max())))
        return (_WIDEST / 2**count for count in range(halvings + 1))


@dataclass
class _Windows:
    """The events' windows of one width."""

    counted: Flags
    starts: Floats
    ends: Floats
    chances: Floats
    flanks: Floats
    """The times a whole number of windows from each one's end, as far as its series reaches."""

    @classmethod
    def of(cls, events: _Events, share: float) -> _Windows:
        rows = np.maximum(1, (share * events.length).astype(np.intp))
        first = events.position - rows // 2
        last = first + rows - 1
        # Two events of one series share no time, so that each counts as another series.
        pairs = np.flatnonzero(events.series[1:] == events.series[:-1])
        middles = (events.position[pairs] + events.position[pairs + 1]) // 2
        last[pairs] = np.minimum(last[pairs], middles)
        first[pairs + 1] = np.maximum(first[pairs + 1], middles + 1)
        starts, ends = events.between(first, last)
        beside = last + rows * np.arange(-_FLANKS, _FLANKS + 2)[:, None]
        flanks = events.times[beside.clip(events.first - 1, events.last)]
        counted = (events.upper - events.lower < _VAGUEST * rows) & (starts < ends)
        return cls(counted, starts, ends, rows / events.length, flanks)

    def test(self, events: _Events, free: Flags) -> tuple[Integers, Floats, Floats]:
        """The free events, the mean count of other windows at each one's end, and its log tail."""
        own = np.flatnonzero(self.counted & free)
        starts, ends, chances = self.starts[own], self.ends[own], self.chances[own]
        spans = events.times[events.first[own] - 1], events.times[events.last[own]]
        even = _cover(*spans, ends, chances) - chances
        # Ends are counted, since a window that spans a gap in its series may hold every flank.
        counts = np.diff(np.sort(ends).searchsorted(self.flanks[:, own]), axis=0)
        local = np.sort([counts[:_FLANKS], counts[-_FLANKS:]], axis=1)[:, _FLANKS // 2].max(axis=0)
        means = np.maximum(even, local)
        return own, means, _log_tail(_cover(starts, ends, ends) - 1, means)


class _Candidate(NamedTuple):
    log_pvalue: float
    width: int
    anchor: int
    """The event at whose window's end the others were counted."""
    mean: float


def _are_several(
    wide: _Candidate, inside: Sequence[_Candidate], widths: Sequence[_Windows]
) -> bool:
    """Whether narrower windows that lie well apart have more evidence together than this one."""
    for width, windows in enumerate(widths[wide.width + 1 :], wide.width + 1):
        taken: list[_Candidate] = []
        for own in (own for own in inside if own.width == width):
            low, high = windows.flanks[[0, -1], own.anchor]
            if not any(low <= windows.ends[other.anchor] <= high for other in taken):
                taken.append(own)
        if len(taken) > 1 and sum(own.log_pvalue for own in taken) < wide.log_pvalue:
            return True
    return False


def _members(events: _Events, core: Integers, free: Flags) -> list[int]:
    """The `core`, and the events that could lie at its middle. The nearest of each series stays.

    Twice a 95% interval misses under one in a hundred, if its error has exponential tails. An
    event that lies more than two of the widest windows away is left out, however vague it is.
    """
    times = events.times[events.position]
    middle = np.sort(times[core])[len(core) // 2]
    farthest = (2 * _WIDEST * events.length).astype(np.intp)
    before = np.minimum(2 * (events.position - events.lower) + 1, farthest)
    after = np.minimum(2 * (events.upper - events.position) + 1, farthest)
    earliest, latest = events.between(events.position - before, events.position + after)
    is_placed = events.upper - events.lower < _VAGUEST * _WIDEST * events.length
    near = np.union1d(
        core, np.flatnonzero(free & is_placed & (earliest < middle) & (middle <= latest))
    )
    near = near[np.abs(times[near] - middle).argsort(kind="stable")]
    nearest = np.unique(events.series[near], return_index=True)[1]
    return [int(number) for number in near[nearest]]


def _find(
    times: Sequence[Floats], found: Sequence[Sequence[Event]]
) -> list[tuple[list[int], float]]:
    """The numbers of each coincidence's events, counting through all series, and its p-value.

    Each series has two distinct times or more, and some events in order of time.
    """
    events = _Events(times, found)
    widths = [_Windows.of(events, share) for share in events.shares()]
    log_tries = math.log(max(1, sum(own.counted.sum() for own in widths)))
    free = np.ones(len(events.series), dtype=bool)
    coincidences: list[tuple[list[int], float]] = []
    # A large one raises the mean for all others, so the search repeats without it.
    while True:
        candidates = []
        for width, windows in enumerate(widths):
            own, means, tails = windows.test(events, free)
            for k in np.flatnonzero(tails + log_tries < math.log(LEVEL)):
                candidates.append(_Candidate(tails[k] + log_tries, width, own[k], means[k]))
        candidates.sort()
        anchors = np.array([own.anchor for own in candidates], dtype=np.intp)
        tried = np.zeros((len(widths), len(free)), dtype=bool)
        known = len(coincidences)
        for candidate in candidates:
            _, width, anchor, mean = candidate
            if not free[anchor] or tried[width, anchor]:
                continue
            windows = widths[width]
            time = windows.ends[anchor]
            holds = windows.counted & free & (windows.starts < time) & (time <= windows.ends)
            tried[width] |= holds
            core = np.flatnonzero(holds)
            (tail,) = _log_tail(np.array([len(core) - 1.0]), np.array([mean]))
            pvalue = math.exp(min(0.0, tail + log_tries))
            inside = [candidates[k] for k in np.flatnonzero(holds[anchors])]
            if pvalue >= LEVEL or _are_several(candidate, inside, widths):
                continue
            members = _members(events, core, free)
            coincidences.append((members, pvalue))
            # Other series' events close by are likely its stragglers, and make no second one.
            reach = windows.ends - windows.starts
            is_close = (windows.starts - reach < time) & (time <= windows.ends + reach)
            free &= ~is_close | np.isin(events.series, events.series[members])
            free[members] = free[core] = False
        if len(coincidences) == known:
            return coincidences


def shared_events(changed: Mapping[int, Changed]) -> tuple[SharedEvent, ...]:
    """From the series that have main events, under their places in the batch."""
    if len(changed) < 2:
        return ()
    all_times = clock.common_times({own.key: own.series for own in changed.values()})
    times = {place: own for place, own in zip(changed, all_times, strict=True) if own[0] < own[-1]}
    if len(times) < 2:
        return ()
    events = [changed[place].events for place in times]
    members = [Member(place, own.position) for place in times for own in changed[place].events]
    moments = [times[own.place][own.position] for own in members]

    shared = []
    for numbers, pvalue in _find(list(times.values()), events):
        in_order = sorted(numbers, key=moments.__getitem__)
        shared.append(SharedEvent(tuple(members[number] for number in in_order), pvalue))
    return tuple(shared)
