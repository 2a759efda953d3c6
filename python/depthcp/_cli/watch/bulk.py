"""Reads many clean lines at once, ten times as fast as `parsing` and with the same result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from depthcp._cli.watch.cells import read_time_columns
from depthcp._cli.watch.parsing import Row
from depthcp._reading.raw import Cells, RawTable
from depthcp._reading.records import Body
from depthcp._storage.layout import Arrangement, Layout

# For fewer lines, starting pandas takes longer than reading each.
_FEWEST_LINES = 200


class Block(NamedTuple):
    lines: list[str]
    values: Cells
    times: Cells

    def part(self, rows: slice) -> Block:
        return Block(self.lines[rows], self.values[rows], self.times[rows])

    def rows(self) -> list[Row]:
        times = self.times.tolist()
        return list(map(Row, self.lines, self.values.tolist(), times, times))


def clean_block(lines: list[str], layout: Layout, arrangement: Arrangement) -> Block | None:
    """None unless every line is a row of plain numbers, with a time that is beyond doubt."""
    has_text = layout.percents or layout.texts
    if len(lines) < _FEWEST_LINES or has_text or any(map(layout.heading.has_line, lines)):
        return None
    try:
        return _read(lines, layout, arrangement)
    except (OverflowError, ValueError):
        return None


def _read(lines: list[str], layout: Layout, arrangement: Arrangement) -> Block | None:
    names, delimiter, decimal = arrangement
    data = "\n".join(lines).encode(errors="replace")
    # pandas ends a cell at a zero byte, and takes any point for a decimal one.
    if b"\0" in data or (delimiter, decimal) in ((",", ","), (";", None)):
        return None
    types = {names.index(name): "O" for name in layout.times.spellings}
    body = Body(data, 0, len(data), 0, delimiter, threads=1)
    columns = dict(zip(names, body.columns(len(names), decimal, types), strict=True))
    values = np.column_stack([columns[name] for name in layout.columns])
    if values.dtype.kind not in "iuf" or len(values) != len(lines):
        return None
    are_codes = [np.isin(columns[name], layout.codes(name)) for name in layout.columns]
    values = np.where(np.column_stack(are_codes), np.nan, values)
    stamps = {name: columns[name] for name in layout.times.spellings}
    if np.isnan(values).all(axis=1).any() or any(pd.isna(own).any() for own in stamps.values()):
        return None
    if not stamps:
        return Block(lines, values, np.zeros(len(lines)))
    earliest, latest = read_time_columns(RawTable(stamps, str), layout.times, arrangement)
    return Block(lines, values, earliest) if (earliest == latest).all() else None
