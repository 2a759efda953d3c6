"""One change, with its evidence and explanation."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

from depthcp._core import overall_factor


@dataclass(frozen=True)
class Change:
    """One change in variability or correlation that `detect` found.

    Attributes
    ----------
    position : int
        The first row of the new segment.
    interval : (int, int)
        A 95% confidence interval for the position, with both ends included.
    pvalue : float
        The p-value, adjusted for the search over columns and over the positions between the
        neighbouring changes.
    direction : {"rose", "fell", "mixed", "correlation"}
        ``"mixed"`` is a rise in some columns and a fall in others. ``"correlation"`` is a change
        in how the columns move together, with none in their own variability.
    columns : tuple
        The columns whose variability changed.
    factors : tuple of float
        For each of those, the ratio of its robust standard deviation after the change to that
        before. It is measured on the residuals, which for a random walk are the increments. If the
        column's slower fluctuations changed more (see `time_scale`), it is measured on those.
    pairs : tuple of pairs
        The pairs of columns whose correlation changed, with ``correlation=True``.
    lasting : bool or None
        Whether it is still significant after allowing for the series' volatility clustering, and is
        not one of two nearby changes that undo each other. Otherwise it is printed as a "spell":
        the start or end of a temporary stretch of higher or lower variability. None in a result
        that was saved in format 1.
    given_others : bool
        Whether the change is in the residuals of `columns` regressed on the other columns, as when
        one of several sensors that agree gets noisy. The `factors` are then those of these
        residuals.
    time_scale : int or None
        1 if the change shows from one row to the next. Otherwise it is in slower, autocorrelated
        fluctuations, as when an oscillation grows, and this is about their period in readings: 2,
        4, 8 and so on. None in a result that was saved in format 1 or 2.
    grid : tuple of pairs
        For rows that are curves, the first and the last column of each part of the grid that
        changed.
    roughness : bool
        For rows that are curves, whether the change is in their slopes. The `factors` then compare
        the scales of the slopes.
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
