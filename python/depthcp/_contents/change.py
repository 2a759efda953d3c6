"""One change, with its evidence and explanation."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

from depthcp._core import overall_factor


@dataclass(frozen=True)
class Change:
    """One change that `detect` found.

    Attributes
    ----------
    position : int
        The first row of the new segment.
    interval : (int, int)
        A 95% confidence interval for the position, with both ends included.
    pvalue : float
        The chance of such evidence with no change, allowing for every position and column tried
        between its neighbours.
    direction : {"rose", "fell", "mixed", "correlation"}
        ``"mixed"`` is a rise in some columns and a fall in others. ``"correlation"`` is a change
        in how the columns move together, with none in their own variability.
    columns : tuple
        The columns whose variability changed.
    factors : tuple of float
        For each of those, its robust standard deviation after the change over that before: that of
        its own swings if they changed more than the rest, and otherwise that of its residuals,
        which for a walk are its moves.
    pairs : tuple of pairs
        The pairs of columns whose correlation changed, with ``correlation=True``.
    lasting : bool or None
        Whether it stands out even against the series' own volatility clustering, and is no end of
        a short spell. None in a result that was saved in format 1.
    given_others : bool
        Whether the change lies in what the other columns leave unexplained in `columns`, as when
        one of several sensors that agree gets noisy. The `factors` are then those of that residual.
    time_scale : int or None
        1 if the change shows from one row to the next. Otherwise it lies in swings that the rows
        before predict, as when an oscillation grows, and this is about their period in readings:
        2, 4, 8 and so on. None in a result that was saved in format 1 or 2.
    grid : tuple of pairs
        For rows that are curves, the first and the last column of each stretch in which it lies.
    roughness : bool
        For rows that are curves, whether it lies in their slopes, whose scales it then compares.
    """

    position: int
    interval: tuple[int, int]
    pvalue: float
    direction: Literal["rose", "fell", "mixed", "correlation"]
    columns: tuple[Hashable, ...]
    factors: tuple[float, ...]
    pairs: tuple[tuple[Hashable, Hashable], ...]
    lasting: bool | None = None
    given_others: bool = False
    time_scale: int | None = None
    grid: tuple[tuple[Hashable, Hashable], ...] = ()
    roughness: bool = False

    @property
    def factor(self) -> float:
        """The geometric mean of `factors`; if they are mixed, the farthest from 1; if none, 1.

        A factor of zero or infinity, from a column that is constant on one side, counts only if
        there is no other.
        """
        return overall_factor(self.factors, self.direction == "mixed")
