"""What `detect` took out of a series before it looked for changes in variability."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Adjustment:
    """What was done to one column.

    Attributes
    ----------
    column : hashable
    seasons : tuple
        The seasons by whose phase its rows were ranked, as in `Detection.seasons`.
    seasonal_level : bool
        Whether a season was subtracted from its level too.
    logarithm, differenced : bool
        Whether logarithms were taken, and each row's change from the row before.
    trend : bool
        Whether a linear trend was subtracted.
    steps : tuple of int
        The first row of each new level that was subtracted.
    autoregression : int
        The last lag that has any weight in the autoregression that was removed, or 0.
    masked : int
        The cells that abstained, as missing ones or as repeats.
    repeats : {"held", "interpolated", "mostly_constant", "coarse"} or None
        How the column repeats itself.
    usual_value : float or None
        The value of a mostly constant column.
    stuck : tuple of (int, int)
        The first and the last row of each stretch in which it was stuck at one value.
    paced : bool
        Whether its moves were scaled for the time between readings.
    """

    column: Hashable
    seasons: tuple[int | float | str, ...] = ()
    seasonal_level: bool = False
    logarithm: bool = False
    differenced: bool = False
    trend: bool = False
    steps: tuple[int, ...] = ()
    autoregression: int = 0
    masked: int = 0
    repeats: Literal["held", "interpolated", "mostly_constant", "coarse"] | None = None
    usual_value: float | None = None
    stuck: tuple[tuple[int, int], ...] = ()
    paced: bool = False


@dataclass(frozen=True)
class LevelChange:
    """A step in the level of one or more columns.

    Attributes
    ----------
    position : int
        The first row at the new level.
    time : date, label or None
        That row's label, if the input has labels.
    columns : tuple
    sizes : tuple of float
        For each of those, its level after the step less that before, in its own units.
    pvalue : float or None
        The chance of such evidence with no step, allowing for every position and column tried.
    interval : (int, int) or None
        A 95% confidence interval for the position, with both ends included. This and `pvalue` are
        None in a result that was saved in format 2.
    """

    position: int
    time: Any
    columns: tuple[Hashable, ...]
    sizes: tuple[float, ...]
    pvalue: float | None = None
    interval: tuple[int, int] | None = None

    @property
    def size(self) -> float:
        """The one of `sizes` that is farthest from zero."""
        return max(self.sizes, key=abs)
