"""What a monitor reports."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

from depthcp._core import overall_factor
from depthcp._text import label_text, listed, printable


def _place(row: int, label: Any) -> str:
    return f"row {row}" if label is None else f"row {row} ({label_text(label)})"


@dataclass(frozen=True)
class Alarm:
    """A change in variability that a `Monitor` has noticed.

    Attributes
    ----------
    row : int
        The row that raised it, counted from the start of the history.
    position : int
        The row at which the change most likely began, counted the same way.
    time, position_time : date, label or None
        The labels of those two rows, if the rows have labels.
    direction : {"rose", "fell", "mixed"}
    columns : tuple
        The columns whose variability changed.
    factors : tuple of float
        For each of those, its scale since `position` over that before. These rest on the few rows
        that raised the alarm, and so tend to overstate the change.
    """

    row: int
    position: int
    time: Any
    position_time: Any
    direction: Literal["rose", "fell", "mixed"]
    columns: tuple[Hashable, ...]
    factors: tuple[float, ...]

    @property
    def factor(self) -> float:
        """One factor for all the `columns`, as in `Change.factor`."""
        return overall_factor(self.factors, self.direction == "mixed")

    def __str__(self) -> str:
        if self.direction == "mixed":
            each = zip(self.columns, self.factors, strict=True)
            what = f"changed in {listed(f'{name} x{factor:.3g}' for name, factor in each)}"
        else:
            what = f"{self.direction} x{self.factor:.3g} in {listed(self.columns)}"
        since = _place(self.position, self.position_time)
        return printable(f"{_place(self.row, self.time)}: variability {what}, since {since}")
