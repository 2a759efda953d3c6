"""The shared events of a batch."""

from collections.abc import Mapping, Sequence

from depthcp._contents.shared import Changed, Member, SharedEvent
from depthcp._fleet import clock, coincidence


def find(changed: Mapping[int, Changed]) -> tuple[SharedEvent, ...]:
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

    def in_order(numbers: Sequence[int]) -> tuple[Member, ...]:
        return tuple(members[number] for number in sorted(numbers, key=moments.__getitem__))

    found = coincidence.find(list(times.values()), events)
    return tuple(SharedEvent(in_order(own.members), own.pvalue) for own in found)
