"""Columns that count up or down, of which a monitor watches the rises per row."""

from dataclasses import dataclass, replace

import numpy as np

from depthcp._input import Table
from depthcp._types import Floats

# Fewer moves are steps in level.
_FEWEST_MOVES = 20
# The share of its moves that may go the other way, as resets do. A walk that drifts by two standard
# deviations a row has as many.
_RESETS = 0.02


@dataclass
class Counter:
    column: int
    usual: float
    """The mean rise, which is taken off, so that no rate is mistaken for a price."""
    last: float | None = None
    missed: int = 0
    """The rows since its last value."""

    def rises(self, values: Floats) -> Floats:
        """Less the usual one. A rise across a gap is shared among its rows."""
        known = np.flatnonzero(np.isfinite(values))
        rises = np.full(len(values), np.nan)
        if not len(known):
            self.missed += len(values)
            return rises
        with np.errstate(over="ignore"):
            moves = np.diff(values[known], prepend=np.nan if self.last is None else self.last)
            rises[known] = moves / np.diff(known, prepend=-1 - self.missed) - self.usual
        if self.last is None:
            rises[known[0]] = rises[known[1]]
        self.last, self.missed = float(values[known[-1]]), len(values) - 1 - int(known[-1])
        return rises


def _counter(column: int, values: Floats) -> Counter | None:
    with np.errstate(all="ignore"):
        moves = np.diff(values[np.isfinite(values)])
        fewer, more = sorted((moves[moves < 0], moves[moves > 0]), key=len)
        if len(more) < _FEWEST_MOVES or len(fewer) > _RESETS * len(more):
            return None
        # A mean rise with few digits keeps sums of whole rises exact.
        usual = float(np.float32(more.sum() / len(values)))
    return Counter(column, usual) if np.isfinite(usual * len(values)) else None


def of_history(history: Table) -> tuple[Table, list[Counter]]:
    """The history with rises in the place of its counters, and those."""
    found = [own for column in enumerate(history.values.T) if (own := _counter(*column))]
    return replace(history, values=with_rises(history.values, found)), found


def with_rises(values: Floats, counters: list[Counter]) -> Floats:
    if counters:
        values = values.copy()
    for counter in counters:
        values[:, counter.column] = counter.rises(values[:, counter.column])
    return values
