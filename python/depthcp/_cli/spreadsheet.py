"""Results as CSV in which no name, key or label can act as a formula."""

from __future__ import annotations

import csv
import io
import re
from typing import Any

import pandas as pd

from depthcp._text import label_text

_FORMULA = re.compile(r"[\t\r\n]|\s*[-+=@\uff0b\uff0d\uff1d\uff20]")
_NEGATIVE = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        names = (" with ".join(item) if isinstance(item, tuple) else item for item in value)
        return "|".join(map(_cell, names))
    if pd.isna(value):
        return ""
    text = label_text(value)
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE.fullmatch(text) else text


def _cells(column: pd.Series[Any]) -> list[str]:
    # Midnight keeps its time of day among other times, so that the column has one format.
    if column.dtype.kind == "M" and (column.dt.normalize() < column).any():
        return ["" if pd.isna(time) else str(time) for time in column]
    return [_cell(value) for value in column.tolist()]


def as_csv(frame: pd.DataFrame) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, frame.columns))
    writer.writerows(zip(*(_cells(column) for _, column in frame.items()), strict=True))
    return text.getvalue()
