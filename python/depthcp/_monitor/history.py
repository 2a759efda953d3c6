"""What a monitor says of its history."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from depthcp import _seasons
from depthcp._results import Detection
from depthcp._text import counted, label_text, listed

# With fewer, a model of the level and the first ranks are both too rough.
FEWEST_ROWS = 50
# The chance that a history with no change is said to hold one.
FALSE_ALARM = 0.002


def check_length(rows: int) -> None:
    if rows < FEWEST_ROWS:
        raise ValueError(
            f"the history is too short: it has {counted(rows, 'usable row')}, and a monitor needs "
            f"{FEWEST_ROWS}. A few hundred are better."
        )


def change_note(found: Detection) -> str:
    last = found.changes[-1].position
    label = "" if found.labels is None else f" ({label_text(found.labels[-1])})"
    return (
        f"The history itself holds {counted(len(found.changes), 'change')} in variability, "
        f"{'the last ' if len(found.changes) > 1 else ''}at row {last}{label}. New rows are "
        f"compared with the {found.n_rows - last:,} from there on."
    )


def notes(found: Detection, values: NDArray[np.float64]) -> list[str]:
    lines = [change_note(found)] if found.changes else []
    if given := found._series.given:
        lines.append(f"Learnt how level and scale depend on {given.in_words}.")
    if found.seasons:
        lines.append(
            f"Learnt a season of {' and one of '.join(map(_seasons.in_words, found.seasons))}."
        )
    moving = [own for own in found.adjustments if own.usual_value is None]
    groups = {
        "Log returns are monitored in": [own for own in moving if own.logarithm],
        "Differences are monitored in": [
            own for own in moving if own.differenced and not own.logarithm
        ],
        "A trend is tracked in": [own for own in moving if own.trend],
        "Autocorrelation is removed from": [own for own in moving if own.autoregression],
        "Held values are skipped in": [own for own in moving if own.repeats == "held"],
        "Interpolated values are skipped in": [
            own for own in moving if own.repeats == "interpolated"
        ],
        "False alarms may come too often from the coarsely rounded values in": [
            own for own in moving if own.repeats == "coarse"
        ],
    }
    for text, group in groups.items():
        if group:
            lines.append(f"{text} {listed(repr(own.column) for own in group)}.")
    readings = np.isfinite(values).sum(axis=0)
    if late := [
        repr(name) for name, n in zip(found.columns, readings, strict=True) if n < FEWEST_ROWS
    ]:
        lines.append(
            f"The history has too few readings of {listed(late)}. Such a column is monitored once "
            "it has had 200 readings, or four cycles of a season."
        )
    return lines
