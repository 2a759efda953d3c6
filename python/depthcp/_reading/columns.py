"""What each column holds, worked out at most once and only when it is asked for."""

from contextlib import suppress
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from depthcp._reading.counters import NumericColumn
from depthcp._reading.dates import date_kind, may_be_clock
from depthcp._reading.numeric import evident_decimal, read_numbers
from depthcp._reading.order import Groups
from depthcp._reading.parts import part_named
from depthcp._reading.raw import Cells, RawTable


class Columns:
    """A table's columns. `wanted` are those that the user listed as data."""

    def __init__(self, table: RawTable, groups: Groups, wanted: list[str]) -> None:
        self.table = table
        self.groups = groups
        self._wanted = set(wanted)
        self._numbers: dict[str, NumericColumn | None] = {}
        self.dates: dict[str, Literal["date", "clock"] | None] = {
            name: date_kind(cells) for name, cells in table.columns.items()
        }
        # 10.05.12 may be a date or a time. It is a time under such a name, beside other dates.
        for name, cells in table.columns.items():
            if self.dates[name] == "date" and part_named(name) in ("clock", "hour"):
                others = (other for other in self.dates if other != name)
                dated = any(self.dates[n] == "date" or part_named(n) == "year" for n in others)
                if dated and may_be_clock(cells):
                    self.dates[name] = "clock"

    def numbers(self, name: str) -> NumericColumn | None:
        """Return a column's numbers, or None if it is dates or text."""
        if name not in self._numbers:
            table = self.table
            values = None
            if not self.dates[name]:
                if table.decimal is None and table.columns[name].dtype.kind == "O":
                    table.decimal = self._late_decimal
                values = read_numbers(table, name, wanted=name in self._wanted)
            self._numbers[name] = (
                None if values is None else NumericColumn(table, name, values, self.groups)
            )
        return self._numbers[name]

    def clean_numbers(self, name: str) -> NumericColumn | None:
        """Pass over a column with a bad cell too. If it is data, that cell is reported later."""
        with suppress(ValueError):
            return self.numbers(name)
        return None

    @cached_property
    def _late_decimal(self) -> str | None:
        """Look through the whole file for the decimal mark that its first rows did not show."""
        texts = [
            pd.unique(cells)
            for name, cells in self.table.columns.items()
            if cells.dtype.kind == "O" and not self.dates[name]
        ]
        return evident_decimal(cell for cells in texts for cell in cells)

    def is_constant(self, name: str) -> bool:
        """Tell whether a column has one value throughout each series, over several rows."""
        cells = self.table.columns[name]
        if self.groups.codes is None or self.groups.rows is None:
            return bool(len(cells) > 1 and cells[0] == cells[-1] and (cells == cells[0]).all())
        cells = cells[self.groups.rows]
        within = np.diff(self.groups.codes[self.groups.rows]) == 0
        return bool(within.any() and (cells[1:] == cells[:-1])[within].all())


def is_empty(values: Cells) -> bool:
    return bool(np.isnan(values[0]) and np.isnan(values).all())
