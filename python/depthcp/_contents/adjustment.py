"""What `detect` took out of a series before it looked for changes."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Adjustment:
    """What was done to one column.

    Attributes
    ----------
    column : hashable
    seasons : tuple
        The seasonal periods, as in `Detection.seasons`. Each row was ranked among the rows at the
        same phase of the cycle.
    seasonal_level : bool
        Whether a seasonal component was also subtracted from its level.
    logarithm, differenced : bool
        Whether logarithms were taken, and whether first differences were. Prices have both, and a
        column that grows by a percentage has only logarithms.
    trend : bool
        Whether a linear trend was subtracted.
    steps : tuple of int
        The first row of each new level that its fit allowed for. These need not be events.
    autoregression : int
        The order of the autoregression that was removed (its highest lag), or 0.
    masked : int
        The number of cells that were left out, because they were missing or repeats.
    repeats : {"held", "interpolated", "mostly_constant", "coarse"} or None
        Why its values repeat: each reading is held for several rows, the rows between readings are
        interpolated, one value is very common (as in zero-inflated data), or the rounding is
        coarser than the usual change between rows.
    usual_value : float or None
        The most common value of a mostly constant column.
    stuck : tuple of (int, int)
        The first and the last row of each stretch in which it was stuck at one value.
    paced : bool
        Whether its increments were scaled for uneven sampling intervals.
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
