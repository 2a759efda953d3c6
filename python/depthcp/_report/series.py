"""The report on one series."""

from depthcp._contents.event import foremost
from depthcp._report import pictures, segments
from depthcp._report.rendering import page
from depthcp._results.drawn import choose
from depthcp._results.segmentation import Segmentation

_MOST_COLUMNS = 8
_MOST_EVENTS = 200
_MOST_LESSER = 20


def of_series(result: Segmentation, name: str | None = None) -> str:
    main = foremost(result._timeline, _MOST_EVENTS)
    lesser = [event for event in result._timeline if not event.main]
    lesser.sort(key=lambda event: -(event.importance or 0))
    columns, remarks = choose(result, None, _MOST_COLUMNS)
    return page(
        "series.html",
        f"What changed in {name or 'the series'}",
        result=result,
        main=main,
        marks=pictures.marks_of(main) or pictures.change_marks(result)[:_MOST_EVENTS],
        lesser=sorted(lesser[:_MOST_LESSER], key=lambda event: event.position),
        n_lesser=len(lesser),
        columns=columns,
        remarks=remarks,
        tables=list(segments.tables(result, columns)),
    )
