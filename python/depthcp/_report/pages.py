"""The reports on a series and a batch. What a template prints is escaped, unless it is markup."""

import math
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from depthcp._contents import sentences
from depthcp._contents.event import foremost
from depthcp._core import __version__
from depthcp._report import pictures, segments
from depthcp._results.batch import Fleet
from depthcp._results.detection import Detection
from depthcp._results.drawn import choose
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted, grouped, label_text, listed, printable

_LONGEST_TEXT = 1000
_MOST_COLUMNS = 8
_MOST_EVENTS = 200
_MOST_LESSER = 20
_INCONCLUSIVE = "no change could have been found, since the rows are too few or tie."


def _text(value: Any) -> Any:
    if hasattr(value, "__html__"):
        return value
    whole = printable(label_text(value))
    return whole if len(whole) <= _LONGEST_TEXT else whole[:_LONGEST_TEXT] + "\u2026"


def _number(value: float, style: str = "") -> str:
    if not math.isfinite(value):
        return "\u2013"
    return format(value, style or (",.0f" if 1e3 <= abs(value) < 1e12 else ".4g"))


def _ascii(markup: str) -> bytes:
    return markup.encode("ascii", "xmlcharrefreplace")


def _fitting(
    items: Iterable[tuple[Any, ...]], macro: Callable[..., str], room: int, most: int | None = None
) -> list[str]:
    """The markup of the first items, up to so many bytes. Each item is the macro's arguments."""
    kept = []
    for item in islice(items, most):
        if (room := room - len(_ascii(markup := macro(*item)))) < 0:
            break
        kept.append(markup)
    return kept


_TEMPLATES = Environment(
    loader=PackageLoader("depthcp._report"),
    autoescape=True,
    finalize=_text,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.globals.update(pictures=pictures, sentences=sentences, version=__version__)
_TEMPLATES.filters.update(
    count_text="{:,}".format,
    counted=counted,
    fitting=_fitting,
    label=label_text,
    listed=listed,
    number=_number,
)


def _page(template: str, title: str, **contents: Any) -> str:
    """A page in ASCII, so that it reads the same in whatever encoding it is saved."""
    return _ascii(_TEMPLATES.get_template(template).render(contents, title=title)).decode()


def of_series(result: Segmentation, name: str | None = None) -> str:
    main = foremost(result._timeline, _MOST_EVENTS)
    lesser = [event for event in result._timeline if not event.main]
    lesser.sort(key=lambda event: -(event.importance or 0))
    columns, remarks = choose(result, None, _MOST_COLUMNS)
    return _page(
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


def of_fleet(batch: Fleet, scope: str = "") -> str:
    results = {key: own for key, own in batch._items() if isinstance(own, Segmentation)}
    # The paper's methods have no events, and nor have results that were saved in formats 1 and 2.
    has_events = any(isinstance(x, Detection) and x.pvalue is not None for x in results.values())
    ranked: list[Any]
    if has_events:
        ranked = list(batch._changed.values())
        ranked.sort(key=lambda own: -max(event.importance for event in own.events))
    else:
        ranked = [key for key, result in results.items() if len(result.change_points)]
        ranked.sort(key=lambda key: -results[key].statistic)
    try:
        shared: Any = [(own,) for own in batch._shared()]
    except ValueError as error:
        shared = str(error)
    failures = [(str(error), key) for key, error in batch.errors.items()]
    failures += ((_INCONCLUSIVE, key) for key, own in results.items() if not own.conclusive)
    notes = grouped((note, key) for key, own in results.items() for note in own.notes)
    return _page(
        "fleet.html",
        f"What changed in {len(batch):,} series{scope}",
        batch=batch,
        results=results,
        has_events=has_events,
        has_rows=all(own._series.data is not None for own in results.values()),
        shared=shared,
        ranked=list(enumerate(ranked, 1)),
        failures=list(grouped(failures).items()),
        notes=sorted(notes.items(), key=lambda item: -len(item[1])),
    )
