"""The sentences that say what the conditions explained."""

from __future__ import annotations

from collections.abc import Iterator

from depthcp._contents.series import Series
from depthcp._core import Adjustment, Detection
from depthcp._text import counted, label_text, listed

# The columns that get a sentence each: those of which most was explained.
_NAMED = 5
# Scales that differ by less are much the same. It is the usual limit of equivalence for a ratio.
_SAME_SCALE = 1.25


def _explained(own: Adjustment) -> list[str]:
    parts = []
    if own.explained_share >= 0.01:
        share = f"{own.explained_share:.0%}".replace("100%", "over 99%")
        parts.append(f"they explain {share} of its variance")
    if own.explained_range >= _SAME_SCALE:
        parts.append(f"its scale varies x{own.explained_range:.2g} between them")
    return parts


def notes(details: Detection, series: Series) -> Iterator[str]:
    summary, given = details.conditions, series.given
    if summary is None or given is None:
        return
    yield (
        f"Allowed for {given.in_words}: each row was ranked among those in similar conditions "
        f"({summary.strata} {'stratum' if summary.strata == 1 else 'strata'})."
    )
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
