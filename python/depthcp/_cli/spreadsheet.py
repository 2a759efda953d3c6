"""Results as CSV in which no name, key or label can act as a formula."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from depthcp._text import exact_label

# A spreadsheet may drop blanks, control characters and invisible ones from the start of a cell.
_FORMULA = re.compile(
    r"[\t\r\n]|[\s\x00-\x1f\x7f-\x9f\u200b-\u200f\u2060\ufeff]*[-+=@\uff0b\uff0d\uff1d\uff20]"
)
# Whatever some program takes as the end of a cell or of a row. Before Python 3.13, the csv module
# quotes only its own delimiter and line end.
_NEEDS_QUOTES = re.compile(r'[",;\x00-\x1f\x7f-\x9f\u2028\u2029]')
_NEGATIVE = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        names = (
            " with ".join(map(str, item)) if isinstance(item, tuple) else item for item in value
        )
        return "|".join(map(_cell, names))
    if pd.isna(value):
        return ""
    text = exact_label(value)
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE.fullmatch(text) else text


def _cells(column: pd.Series[Any]) -> list[str]:
    # Midnight keeps its time of day among other times, so that the column has one format.
    if column.dtype.kind == "M" and (column.dt.normalize() < column).any():
        return ["" if pd.isna(time) else str(time) for time in column]
    return [_cell(value) for value in column.tolist()]


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _line(cells: Iterable[str]) -> str:
    return ",".join(map(_quoted, cells)) + "\n"


def as_csv(frame: pd.DataFrame) -> str:
    rows = zip(*(_cells(column) for _, column in frame.items()), strict=True)
    return _line(map(_cell, frame.columns)) + "".join(map(_line, rows))
