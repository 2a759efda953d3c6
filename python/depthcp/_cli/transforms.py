"""Returns and differences, each kept on the later of the two rows that it compares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from depthcp._input.table import Table
from depthcp._messages import Message, message_of
from depthcp._reading.raw import option
from depthcp._text import label_text

_NAMES = {"returns": "Returns", "log-returns": "Log returns", "diff": "Differences"}


def title(kind: str) -> str:
    return f"{_NAMES[kind]} (the first row has none)"


def note(kind: str) -> str:
    return (
        f"{_NAMES[kind]} were analysed (--transform {kind}). Each has the number and date of the "
        "later of its two rows, so row 0 has none."
    )


def _check_prices(kind: str, table: Table) -> None:
    wrong = np.isfinite(table.values) & (table.values <= 0)
    if wrong.any():
        row, column = divmod(int(wrong.argmax()), wrong.shape[1])
        name = str(column if table.columns is None else table.columns[column])
        label = "" if table.index is None else f" ({label_text(table.index[row])})"
        exclude = Message(", or pass ", option("exclude", name)) if wrong.shape[1] > 1 else ""
        raise ValueError(
            Message(
                f"column {name!r} holds {table.values[row, column]:g} at row {row}{label}, but "
                f"--transform {kind} needs prices above zero. Use --transform diff",
                exclude,
                ".",
            )
        )


def apply(kind: str, table: Table, *, drop: bool) -> Table:
    """The table with as many rows as before, the first being NaN.

    The row after a gap is NaN too, since a change across a gap would look like a burst of
    variability.
    """
    if kind != "diff":
        _check_prices(kind, table)
    finite = np.isfinite(table.values)
    if not drop and not finite.all():
        raise table.not_finite()
    levels = np.where(finite, table.values, np.nan)
    values = np.full(levels.shape, np.nan)
    with np.errstate(over="ignore"):
        if kind == "returns":
            values[1:] = levels[1:] / levels[:-1] - 1
        else:
            values[1:] = np.diff(levels if kind == "diff" else np.log(levels), axis=0)
    if not drop and np.isinf(values).any():
        overflow = replace(table, values=np.where(np.isinf(values), values, 0.0)).not_finite()
        raise ValueError(Message(f"after --transform {kind}, ", message_of(overflow)))
    if not np.isfinite(values).all(axis=1).any():
        raise ValueError(f"--transform {kind} needs two successive rows with no missing value.")
    return replace(table, values=values)
