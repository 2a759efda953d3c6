"""Returns and differences, each kept on the later of the two rows that it compares."""

from dataclasses import replace

import numpy as np

from depthcp._input.table import Table
from depthcp._messages import Message, Option, Wording, message_of
from depthcp._text import label_text


def _check_prices(kind: str, table: Table) -> None:
    wrong = np.isfinite(table.values) & (table.values <= 0)
    if wrong.any():
        row, column = divmod(int(wrong.argmax()), wrong.shape[1])
        name = column if table.columns is None else table.columns[column]
        label = "" if table.index is None else f" ({label_text(table.index[row])})"
        exclude = Option("exclude", (str(name),)).command
        leave_out = Wording(", or leave the column out", f", or pass {exclude}")
        raise ValueError(
            Message(
                f"column {name!r} holds {table.values[row, column]:g} at row {row}{label}, but ",
                Option("transform", kind),
                " needs prices above zero. Use ",
                Option("transform", "diff"),
                leave_out if wrong.shape[1] > 1 else "",
                ".",
            )
        )


def apply(kind: str, table: Table, missing: str, *, can_mask: bool) -> Table:
    """The table with as many rows as before, the first being NaN.

    The cell after a gap is NaN too, since a change across a gap would look like a burst of
    variability.
    """
    option = Option("transform", kind)
    if kind != "diff":
        _check_prices(kind, table)
    finite = np.isfinite(table.values)
    if missing == "raise" and not finite.all():
        raise table.not_finite(can_mask=can_mask)
    levels = np.where(finite, table.values, np.nan)
    values = np.full(levels.shape, np.nan)
    with np.errstate(over="ignore"):
        if kind == "returns":
            values[1:] = levels[1:] / levels[:-1] - 1
        else:
            values[1:] = np.diff(levels if kind == "diff" else np.log(levels), axis=0)
    if missing == "raise" and np.isinf(values).any():
        overflow = replace(table, values=np.where(np.isinf(values), values, 0.0))
        raise ValueError(
            Message("after ", option, ", ", message_of(overflow.not_finite(can_mask=can_mask)))
        )
    usable = np.isfinite(values)
    if not (usable if missing == "mask" else usable.all(axis=1)).any():
        raise ValueError(Message(option, " needs two successive rows with no missing value."))
    return replace(table, values=values)
