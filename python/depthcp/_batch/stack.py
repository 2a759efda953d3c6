"""Series that lie one after another in one table, and so can be checked and timed all at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from depthcp._input import Table


@dataclass(frozen=True)
class Stack:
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

    def arrays(self) -> list[NDArray[np.float64]]:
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
