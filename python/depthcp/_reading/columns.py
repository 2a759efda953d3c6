"""What each column holds, worked out at most once and only when it is asked for."""

from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd

from depthcp._reading import names
from depthcp._reading.counters import NumericColumn
from depthcp._reading.dates import date_kind, may_be_clock, sample_of
from depthcp._reading.numeric import evident_decimal, is_duration, read_numbers
from depthcp._reading.order import Groups
from depthcp._reading.raw import Cells, RawTable


class Columns:
    """A table's columns. `wanted` are those that the user listed as data."""

    def __init__(
        self, table: RawTable, groups: Groups, wanted: list[str], suffixes: str | None
    ) -> None:
        self.table = table
        self.groups = groups
        self._wanted = set(wanted)
        self._suffixes = suffixes
        self._numbers: dict[str, NumericColumn | None] = {}
        self.kinds = {name: date_kind(cells) for name, cells in table.columns.items()}
        """Each column's kind: "date", "clock", "duration", or None for numbers and text."""
        for name in filter(self.kinds.get, table.columns):
            cells = table.columns[name]
            # 10.05.12 may be a date or a time. It is a time under such a name, beside other dates.
            if names.part_of(name) in ("clock", "hour") and may_be_clock(cells):
                others = (own for own in self.kinds if own != name)
                if any(self.kinds[own] == "date" or names.part_of(own) == "year" for own in others):
                    self.kinds[name] = "clock"
            is_own = name not in table.unnamed and not names.is_clock(name)
            if self.kinds[name] == "clock" and is_own and not self.is_constant(name):
                is_plain = np.mean(list(map(is_duration, sample_of(cells)))) > 0.5
                self.kinds[name] = "duration" if is_plain else "clock"

    def is_time(self, name: str) -> bool:
        return self.kinds[name] in ("date", "clock")

    def numbers(self, name: str) -> NumericColumn | None:
        """Return a column's numbers, or None if it is dates or text."""
        if name not in self._numbers and not self.is_time(name):
            table = self.table
            # A workbook has been searched whole.
            if not (table.decimal or table.epoch) and table.columns[name].dtype.kind == "O":
                table.decimal = self._late_decimal
            values = read_numbers(table, name, self._suffixes, wanted=name in self._wanted)
            self._numbers[name] = (
                None if values is None else NumericColumn(table, name, values, self.groups)
            )
        return self._numbers.get(name)

    def clean_numbers(self, name: str) -> NumericColumn | None:
        """Pass over a column with a bad cell too. If it is data, that cell is reported later."""
        with suppress(ValueError):
            return self.numbers(name)
        return None

    def may_name_series(self, name: str) -> bool:
        """Tell whether a column is text, or numbers under a name like "sensor id" or "station"."""
        column = self.clean_numbers(name)
        return column.has_id_name or column.has_metadata_name if column else not self.kinds[name]

    @cached_property
    def _late_decimal(self) -> str | None:
        """Look through the whole file for the decimal mark that its first rows did not show."""
        columns = (cells for name, cells in self.table.columns.items() if not self.kinds[name])
        texts = (pd.unique(cells) for cells in columns if cells.dtype.kind == "O")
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
