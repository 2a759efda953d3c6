"""What a monitor says of its history."""

import numpy as np

from depthcp import _seasons
from depthcp._contents.event_columns import KINDS
from depthcp._monitor.counters import Counter
from depthcp._results.detection import Detection
from depthcp._text import counted, label_text, listed
from depthcp._types import Floats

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
    last = found.changes[-1]
    label = "" if last.time is None else f" ({label_text(last.time)})"
    kinds = [kind for kind in KINDS[1:] if any(kind in own.kinds for own in found.changes)]
    return (
        f"The history itself holds {counted(len(found.changes), 'change')} in "
        f"{' or '.join(kinds)}, {'the last ' if len(found.changes) > 1 else ''}at row "
        f"{last.position}{label}. New rows are compared with the "
        f"{found.n_rows - last.position:,} from there on."
    )


def notes(
    found: Detection, seasons: tuple[_seasons.Period, ...], counters: list[Counter], values: Floats
) -> list[str]:
    lines = [change_note(found)] if found.changes else []
    if counters:
        names = listed(repr(found.columns[own.column]) for own in counters)
        lines.append(f"Rises per row are monitored in {names}.")
    if given := found._series.given:
        lines.append(f"Learnt how level and scale depend on {given.in_words}.")
    if seasons:
        lines.append(f"Learnt a season of {' and one of '.join(map(_seasons.in_words, seasons))}.")
    moving = [own for own in found.adjustments if own.usual_value is None]
    logged = [own for own in moving if own.logarithm]
    groups = {
        "Log returns are monitored in": [own for own in logged if own.differenced],
        "Logarithms are monitored in": [own for own in logged if not own.differenced],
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
