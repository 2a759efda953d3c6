"""The main events of a batch, and those that its series share."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from depthcp._contents import sentences
from depthcp._contents.event import Event
from depthcp._contents.series import Series
from depthcp._text import listed
from depthcp._types import Chance


class Changed(NamedTuple):
    """A series that has main events."""

    key: Hashable
    series: Series
    events: Sequence[Event]
    """The main ones, in order of time."""
    qvalue: float


class Ranked(NamedTuple):
    """One main event, and its series."""

    of: Changed
    event: Event

    @property
    def description(self) -> str:
        return sentences.sentence(self.event, len(self.of.series.columns))


@dataclass(frozen=True)
class Member:
    place: int
    """The index of the series in its batch."""
    position: int
    """The position of the event in its series."""


@dataclass(frozen=True)
class SharedEvent:
    """As it is found and saved."""

    members: tuple[Member, ...]
    """In order of time."""
    pvalue: Chance

    def middle(self) -> Member:
        return self.members[(len(self.members) - 1) // 2]


class Shared(NamedTuple):
    """As it is shown."""

    members: Sequence[Ranked]
    """In order of time."""
    pvalue: float

    @property
    def middle(self) -> Event:
        return self.members[(len(self.members) - 1) // 2].event

    @property
    def importance(self) -> float:
        return sum(member.event.importance for member in self.members)

    @property
    def keys(self) -> list[Hashable]:
        """The most important first."""
        return [member.of.key for member in by_importance(self.members)]

    @property
    def description(self) -> str:
        moves = Counter(move for member in self.members for move in member.event._moves())
        return "; ".join(f"{' '.join(move)} in {count:,}" for move, count in moves.most_common())

    @property
    def line(self) -> str:
        when = f"{len(self.members):,} series at {sentences.start(self.middle)}"
        return f"{when} ({self.description}): {listed(self.keys, 3)}"


def by_importance(events: Sequence[Ranked]) -> list[Ranked]:
    return sorted(events, key=lambda own: -own.event.importance)


def shown(found: Sequence[SharedEvent], changed: Mapping[int, Changed]) -> list[Shared]:
    """The shared events of which two members or more are still main, the most important first."""
    events = {
        Member(place, event.position): Ranked(series, event)
        for place, series in changed.items()
        for event in series.events
    }
    shared = (Shared([events[k] for k in e.members if k in events], e.pvalue) for e in found)
    return sorted((e for e in shared if len(e.members) > 1), key=lambda e: -e.importance)
