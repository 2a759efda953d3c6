"""The report on one series."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from depthcp._contents import sentences
from depthcp._contents.event import Event, foremost
from depthcp._report import pictures, segments
from depthcp._report.lanes import Mark
from depthcp._report.markup import aside, document, left_out, listing, number, rounded, tag, text
from depthcp._results import Detection, Segmentation
from depthcp._results.drawn import choose

_MOST_COLUMNS = 8
_MOST_EVENTS = 200
_MOST_LESSER = 20
_SPACING = "Rows are drawn side by side, whatever the time between them."


def _relative(event: Event) -> str:
    """The change in one level as a share or a factor, if both levels lie well clear of zero."""
    moved = [own for own in event.columns.all if "level" in own.kinds]
    if len(moved) != 1:
        return ""
    old, new = moved[0].level_before or 0, moved[0].level_after or 0
    if old <= 3 * (moved[0].scale_before or 0) or new <= 3 * (moved[0].scale_after or 0):
        return ""
    ratio = new / old
    return (
        f"level {100 * (ratio - 1):+.2g}%" if ratio < 1.99 else f"level x{number(rounded(ratio))}"
    )


def said(event: Event, n_columns: int) -> str:
    interval = "; ".join(filter(None, [_relative(event), sentences.uncertainty(event)]))
    words = f"{tag('b', text(sentences.when(event)))}: {text(sentences.sentence(event, n_columns))}"
    return words + (interval and " " + tag("small", f"({text(interval)})"))


def change_marks(result: Segmentation) -> list[Mark]:
    return [Mark(row, (row, row)) for row in result.change_points.tolist()]


def _main_events(result: Segmentation, main: Sequence[Event], total: int) -> Iterator[str]:
    yield tag("h2", "Main events")
    if main:
        yield aside("The changes that stand out most from the series' background variation.")
        yield listing((said(event, len(result.columns)) for event in main), "ol")
        yield left_out(len(main), total, "main events: the most important")
    else:
        yield tag("p", "None." if result.conclusive else "None could have been found.")


def _changes(result: Segmentation) -> Iterator[str]:
    rows = result.change_points.tolist()
    shown = [pictures.row_name(result._series, row) for row in rows[:_MOST_EVENTS]]
    yield tag("h2", "Changes in variability")
    yield listing(shown, "ol") if rows else tag("p", "None.")
    yield left_out(len(shown), len(rows), "changes")


def _close_ups(result: Segmentation, main: Sequence[Event], marks: Sequence[Mark]) -> str:
    figures = (
        tag(
            "figure",
            tag("figcaption", f"{count}. {said(event, len(result.columns))}"),
            pictures.close_up(result, event, marks),
        )
        for count, event in enumerate(main, 1)
    )
    return tag("h2", "Close-ups") + tag("div", *figures, kind="cards")


def _lesser_events(result: Segmentation, lesser: Sequence[Event]) -> Iterator[str]:
    shown = sorted(lesser, key=lambda event: -(event.importance or 0))[:_MOST_LESSER]
    shown.sort(key=lambda event: event.position)
    yield tag("h2", "Lesser events")
    yield aside("These were detected too, but stand out too little to be main events.")
    yield listing(said(event, len(result.columns)) for event in shown)
    yield left_out(len(shown), len(lesser), "lesser events: the most important")


def _parts(result: Segmentation) -> Iterator[str]:
    yield tag("p", text(result._title()))
    events = result._timeline
    main = foremost(events, _MOST_EVENTS)
    lesser = [event for event in events if not event.main]
    if isinstance(result, Detection):
        marks = list(map(pictures.mark_of, main))
        yield from _main_events(result, main, len(events) - len(lesser))
    else:
        marks = change_marks(result)[:_MOST_EVENTS]
        yield from _changes(result)

    columns, remarks = choose(result, None, _MOST_COLUMNS)
    if result._series.data is None:
        yield aside("This result does not hold its rows, so there are no pictures.")
    else:
        yield tag("h2", "The series")
        yield pictures.whole(result, columns, marks)
        legend = "A red line is an event, and its shade the 95% interval or a gradual event's span."
        yield aside(" ".join([*[legend] * bool(main), _SPACING, *remarks]))
        if main:
            yield _close_ups(result, main, marks)

    yield tag("h2", "Segments")
    yield from segments.tables(result, columns)
    if lesser:
        yield from _lesser_events(result, lesser)
    yield tag("h2", "What was done to the data")
    yield listing(map(text, result.notes or ["It was analysed as given."]))
    yield from (aside(text(line)) for line in result._footer([]))


def of_series(result: Segmentation, name: str | None = None) -> str:
    return document(f"What changed in {text(name or 'the series')}", _parts(result))
