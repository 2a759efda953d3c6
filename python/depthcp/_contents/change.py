"""One change, with its evidence and explanation."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal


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
        The chance of such evidence with no change, allowing for every position and column tried.
    direction : {"rose", "fell", "mixed", "correlation"}
        ``"mixed"`` is a rise in some columns and a fall in others. ``"correlation"`` is a change
        in how the columns move together, with none in their own variability.
    columns : tuple
        The columns whose variability changed.
    factors : tuple of float
        For each of those, its robust standard deviation after the change over that before.
    pairs : tuple of pairs
        The pairs of columns whose correlation changed, with ``correlation=True``.
    """

    position: int
    interval: tuple[int, int]
    pvalue: float
    direction: Literal["rose", "fell", "mixed", "correlation"]
    columns: tuple[Hashable, ...]
    factors: tuple[float, ...]
    pairs: tuple[tuple[Hashable, Hashable], ...]

    @property
    def factor(self) -> float:
        """The geometric mean of `factors`; if they are mixed, the farthest from 1; if none, 1."""
        logs = [math.log(factor) if factor else -math.inf for factor in self.factors]
        if self.direction == "mixed" or not all(map(math.isfinite, logs)):
            return max(zip(map(abs, logs), self.factors, strict=True))[1]
        return math.exp(sum(logs) / len(logs)) if logs else 1.0
