"""The report on a batch."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from depthcp._contents import sentences
from depthcp._contents.event import foremost
from depthcp._contents.shared import Changed, Shared, by_importance
from depthcp._report import pictures
from depthcp._report.markup import (
    aside,
    document,
    fitting,
    left_out,
    listing,
    number,
    rounded,
    row,
    table,
    tag,
    text,
)
from depthcp._report.series import change_marks, said
from depthcp._results import Segmentation
from depthcp._results.batch import Fleet
from depthcp._results.drawn import choose
from depthcp._text import counted, listed

# The bytes for each part, which keep any report under 5 MB.
_RANKED_ROOM = 3_000_000
_SHARED_ROOM = 1_000_000
_FAILURES_ROOM = 500_000
_NOTES_ROOM = 100_000
_MOST_ROWS = 2000
_MOST_NOTES = 20
_EVENTS_A_ROW = 3
_NAMES_A_SHARED_EVENT = 30
_PICTURES_A_SHARED_EVENT = 3

Results = Mapping[Hashable, Segmentation]


def _shared_event(shared: Shared, results: Results) -> str:
    title = f"{text(sentences.start(shared.middle))}: {len(shared.members):,} series"
    first, last = (sentences.start(shared.members[end].event) for end in (0, -1))
    spread = f"From {first} to {last}. " * (first != last)
    figures = (
        tag(
            "figure",
            tag(
                "figcaption",
                text(of.key),
                "<br>",
                tag("small", said(event, len(of.series.columns))),
            ),
            pictures.thumbnail(results[of.key], event, [pictures.mark_of(event)]),
        )
        for of, event in by_importance(shared.members)[:_PICTURES_A_SHARED_EVENT]
    )
    return tag(
        "section",
        tag("h3", title),
        tag(
            "p",
            text(f"{shared.description.capitalize()}. {spread}"),
            tag("small", text(f"p-value {sentences.chance(shared.pvalue)}")),
        ),
        tag("p", text(listed(shared.keys, _NAMES_A_SHARED_EVENT))),
        tag("div", *figures, kind="cards"),
        kind="shared",
    )


def _shared_events(batch: Fleet, results: Results) -> Iterator[str]:
    yield tag("h2", "Shared events")
    try:
        shared = batch._shared()
    except ValueError as error:
        yield tag("p", text(f"None were looked for: {error}"))
        return
    yield aside("Times at which more series changed than chance allows, the most important first.")
    shown = fitting((_shared_event(own, results) for own in shared), _SHARED_ROOM)
    yield from shown or [tag("p", "None.")]
    yield left_out(len(shown), len(shared), "shared events")


def _ranked_row(rank: int, changed: Changed, result: Segmentation) -> str:
    events = foremost(changed.events, _EVENTS_A_ROW)
    events.sort(key=lambda event: -event.importance)
    lines = [tag("p", said(event, len(result.columns))) for event in events]
    if more := len(changed.events) - len(events):
        lines.append(tag("small", f"And {counted(more, 'more main event')}."))
    marks = [pictures.mark_of(event) for event in foremost(changed.events, 4 * _EVENTS_A_ROW)]
    evidence = text(f"q {sentences.chance(changed.qvalue)}")
    importance = number(rounded(events[0].importance))
    return row(
        [
            f"{rank:,}",
            text(changed.key),
            pictures.thumbnail(result, events[0], marks),
            "".join(lines),
            f"{tag('span', importance)} <br>{tag('small', evidence)}",
        ]
    )


def _table(header: Sequence[str], rows: Iterator[str], total: int) -> Iterator[str]:
    shown = fitting(islice(rows, _MOST_ROWS), _RANKED_ROOM)
    yield table(["", "series", "picture", *header], shown, "ranked") if total else tag("p", "None.")
    yield left_out(len(shown), total, "series that changed")


def _ranked_series(batch: Fleet, results: Results) -> Iterator[str]:
    changed = sorted(
        batch._changed.values(), key=lambda own: -max(e.importance for e in own.events)
    )
    yield tag("h2", "Series with main events")
    yield aside(
        "Main events are the few that stand out most in a series. Importance is an event's "
        "strength against its series' background variation: noise alone reaches about 1. "
        "A q-value is the lowest false discovery rate at which the series counts as changed."
    )
    rows = (_ranked_row(rank, own, results[own.key]) for rank, own in enumerate(changed, 1))
    yield from _table(["main events", "importance"], rows, len(changed))


def _changed_series(results: Results) -> Iterator[str]:
    """For results with no events, which the Kruskal-Wallis statistic ranks."""

    def cells(rank: int, key: Hashable) -> list[str]:
        result = results[key]
        places = result.change_points if result.labels is None else result.labels
        column = choose(result, None, 1)[0][0]
        picture = pictures.plain_thumbnail(result, column, change_marks(result))
        return [f"{rank:,}", text(key), picture, text(listed(places)), number(result.statistic)]

    keys = [key for key, result in results.items() if len(result.change_points)]
    keys.sort(key=lambda key: -results[key].statistic)
    yield tag("h2", "Series that changed")
    rows = (row(cells(rank, key)) for rank, key in enumerate(keys, 1))
    yield from _table(["changes", "statistic"], rows, len(keys))


def _failures(errors: Mapping[Hashable, Exception], results: Results) -> Iterator[str]:
    """Series that fail for one reason share a line."""
    reasons: dict[str, list[Hashable]] = {}
    for key, error in errors.items():
        reasons.setdefault(str(error), []).append(key)
    if unsure := [key for key, result in results.items() if not result.conclusive]:
        reasons["no change could have been found, since the rows are too few or tie."] = unsure
    lines = (
        f"{tag('b', text(listed(keys, _NAMES_A_SHARED_EVENT)))}: {text(reason)}"
        for reason, keys in reasons.items()
    )
    shown = fitting(lines, _FAILURES_ROOM)
    yield tag("h2", "Failures")
    yield listing(shown) if reasons else tag("p", "None.")
    yield left_out(len(shown), len(reasons), "reasons")


def _notes(results: Results) -> Iterator[str]:
    notes: dict[str, list[Hashable]] = {}
    for key, result in results.items():
        for note in result.notes:
            notes.setdefault(note, []).append(key)
    common = sorted(notes.items(), key=lambda item: -len(item[1]))[:_MOST_NOTES]
    lines = (f"{tag('b', text(listed(keys, 2)))}: {text(note)}" for note, keys in common)
    shown = fitting(lines, _NOTES_ROOM)
    yield tag("h2", "What was done to the data")
    yield listing(shown or ["It was analysed as given."])
    yield left_out(len(shown), len(notes), "notes: the most common")
    for result in islice(results.values(), 1):
        yield aside(text(result._footer([])[-1]))


def _parts(batch: Fleet) -> Iterator[str]:
    results: dict[Hashable, Any] = {
        k: own for k, own in batch._items() if not isinstance(own, Exception)
    }
    yield tag("p", text(batch._title()))
    if any(
        getattr(own, "pvalue", None) is not None
        for own in results.values()
        if own.method == "detect"
    ):
        yield from _shared_events(batch, results)
        yield from _ranked_series(batch, results)
    else:
        yield from _changed_series(results)
    yield from _failures(batch.errors, results)
    yield from _notes(results)


def of_fleet(batch: Fleet, scope: str = "") -> str:
    return document(f"What changed in {len(batch):,} series{text(scope)}", _parts(batch))
