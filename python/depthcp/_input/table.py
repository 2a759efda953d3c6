"""Validated series, and the wording of what is missing from them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from depthcp._contents.series import Given
from depthcp._core import Conditions
from depthcp._messages import Message, Option, Wording
from depthcp._text import label_text
from depthcp._types import Floats, Index

SKIP_ROWS = Message("Pass ", Option("missing", "drop"), " to skip such rows.")
_MASK_CELLS = Message("Pass ", Option("missing", "mask"), " to use the other cells of such rows")
_MASK_OR_SKIP = Message(_MASK_CELLS, ", or ", Option("missing", "drop"), " to skip the rows.")
_FILL_GAPS = Message(
    "No row is complete, so fill the gaps or ",
    Wording(
        "leave out the columns that have them.", "name the columns that have them in --exclude."
    ),
)


@dataclass
class Table:
    values: Floats
    """Shape (N, d). It may share memory with the input, and may hold NaN and infinity."""
    columns: tuple[Hashable, ...] | None = None
    index: Index | None = None
    given: Given | None = None

    def conditions(self) -> Conditions | None:
        if self.given is None:
            return None
        assert self.given.values is not None
        categorical = [own is not None for own in self.given.categories]
        return Conditions(values=self.given.values, categorical=categorical)

    def check_conditions(self) -> None:
        """Fail if a condition is missing in some row."""
        given = self.given
        if given is not None and given.values is not None and not np.isfinite(given.values).all():
            advice = Message("Pass ", Option("missing", "mask"), " to leave such rows out.")
            raise Table(given.values, given.names, self.index).not_finite(advice)

    def not_finite(self, advice: str | None = None, *, can_mask: bool = False) -> ValueError:
        """The error that names the first value that is NaN or infinite."""
        bad = ~np.isfinite(self.values)
        bad_rows = bad.any(axis=1)
        row = int(bad_rows.argmax())
        column = int(bad[row].argmax())
        values = self.values[bad[:, column], column]
        missing = np.isnan(values)
        kind = (
            "missing" if missing.all() else "missing or infinite" if missing.any() else "infinite"
        )
        count = f"{len(values)} {kind} values, first" if len(values) > 1 else f"1 {kind} value,"
        name = column if self.columns is None else self.columns[column]
        label = "" if self.index is None else f" ({label_text(self.index[row])})"
        if bad_rows.all():
            advice = Message(_MASK_CELLS, ".") if can_mask and not bad.all() else _FILL_GAPS
        advice = advice or (_MASK_OR_SKIP if can_mask else SKIP_ROWS)
        return ValueError(Message(f"column {name!r} has {count} at row {row}{label}. ", advice))


@dataclass(frozen=True)
class Stack:
    """Series that lie one after another in one table, and so can be checked and timed at once."""

    table: Table
    bounds: list[int]
    """The first row of each series, and then the number of rows."""

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def __getitem__(self, place: int) -> Table:
        return self._rows(self.bounds[place], self.bounds[place + 1])

    def __iter__(self) -> Iterator[Table]:
        return map(self.__getitem__, range(len(self)))

    def _rows(self, start: int, stop: int) -> Table:
        index = self.table.index
        labels = None if index is None else index[start:stop]
        return Table(self.table.values[start:stop], self.table.columns, labels)

    def arrays(self) -> list[Floats]:
        return [self.table.values[start:stop] for start, stop in pairwise(self.bounds)]

    def pieces(self, max_series: int, max_values: int) -> Iterator[Stack]:
        """Each ends with the series that reaches either limit."""
        ends = np.multiply(self.bounds, self.table.values.shape[1])
        first = 0
        while first < len(self):
            full = int(ends.searchsorted(ends[first] + max_values))
            last = min(first + max_series, full, len(self))
            bounds = self.bounds[first : last + 1]
            yield Stack(self._rows(bounds[0], bounds[-1]), [row - bounds[0] for row in bounds])
            first = last
