"""The sentences that say what the conditions explained."""

from collections.abc import Hashable, Iterator

import numpy as np

from depthcp._contents.series import Series
from depthcp._core import Adjustment, Detection
from depthcp._given import Given
from depthcp._messages import Message, Option, Wording
from depthcp._text import counted, label_text, listed

# The columns that get a sentence each: those of which most was explained.
_NAMED = 5
# Scales that differ by less are much the same. It is the usual limit of equivalence for a ratio.
_SAME_SCALE = 1.25
# Whole numbers may be codes if they take this many values. Two are two strata either way, and
# the core keeps no more than 64 categories.
_CODES = range(3, 65)


def _explained(own: Adjustment) -> list[str]:
    parts = []
    if own.explained_share >= 0.01:
        share = f"{own.explained_share:.0%}".replace("100%", "over 99%")
        parts.append(f"they explain {share} of its variance")
    if own.explained_range >= _SAME_SCALE:
        parts.append(f"its scale varies x{own.explained_range:.2g} between them")
    return parts


def _look_like_codes(given: Given) -> Iterator[Hashable]:
    if given.values is None:
        return
    for name, categories, values in zip(given.names, given.categories, given.values.T, strict=True):
        if categories is None:
            distinct = np.unique(values[np.isfinite(values)])
            if len(distinct) in _CODES and (distinct % 1 == 0).all():
                yield name


def notes(details: Detection, series: Series, transform: str | None) -> Iterator[str]:
    summary, given = details.conditions, series.given
    if summary is None or given is None:
        return
    yield (
        f"Allowed for {given.in_words}: each row was ranked among those in similar conditions "
        f"({summary.strata} {'stratum' if summary.strata == 1 else 'strata'})."
    )
    if transform:
        yield Message("The conditions were taken as they are, with no ", Option("transform"), ".")
    for name in _look_like_codes(given):
        way = Wording("convert them to text or categories", "name the column in --categories")
        yield Message(f"{name!r} was taken as a quantity. If its numbers are codes, ", way, ".")
    most = sorted(details.adjustments, key=lambda own: (-own.explained_share, -own.explained_range))
    explained = [own for own in most if _explained(own)]
    for own in explained[:_NAMED]:
        name = series.columns[own.column]
        yield f"Column {name!r} depends on the conditions: {', and '.join(_explained(own))}."
    if rest := explained[_NAMED:]:
        others = listed(repr(series.columns[own.column]) for own in rest)
        yield f"The conditions also affect {others}."
    if summary.unjudged:
        rows = counted(summary.unjudged, "row")
        yield f"{rows} could not be tested, since the condition is missing or too rare."
    if rows_at := summary.confounded:
        labels = series.labels(rows_at)
        names = [""] * len(rows_at) if labels is None else [f" ({label_text(x)})" for x in labels]
        places = listed((f"{row}{name}" for row, name in zip(rows_at, names, strict=True)), 3)
        yield (
            f"The conditions after row {places} are new, or those before it never return. So a "
            "change there is confounded with their effect."
        )
