"""Changes with their evidence and explanation."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from depthcp._results.display import Grid, listed
from depthcp._results.segmentation import Segmentation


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


def _where(change: Change, n_columns: int) -> str:
    parts = []
    if change.direction == "mixed":
        pairs = zip(change.columns, change.factors, strict=True)
        parts.append(listed(f"{name} x{factor:.3g}" for name, factor in pairs))
    elif change.columns:
        parts.append("all" if len(change.columns) == n_columns > 1 else listed(change.columns))
    if change.pairs:
        pairs_text = listed((f"{first} with {second}" for first, second in change.pairs), 3)
        parts.append(f"correlation of {pairs_text}")
    return "; ".join(parts)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Detection(Segmentation):
    """A `Segmentation` from `detect`, with each change explained.

    Attributes
    ----------
    changes : tuple of Change
    """

    changes: tuple[Change, ...]

    @property
    def intervals(self) -> NDArray[np.int64]:
        """A 95% confidence interval for each position: shape (k, 2), with both ends included."""
        return np.array([change.interval for change in self.changes], np.int64).reshape(-1, 2)

    @property
    def pvalues(self) -> NDArray[np.float64]:
        """Each change's p-value, allowing for the search."""
        return np.array([change.pvalue for change in self.changes], dtype=np.float64)

    def _evidence(self) -> dict[str, Any]:
        def objects(name: str) -> NDArray[np.object_]:
            values = (getattr(change, name) for change in self.changes)
            return np.fromiter(values, dtype=object, count=len(self.changes))

        lower, upper = self.intervals.T
        return {
            "lower": lower,
            "upper": upper,
            "pvalue": self.pvalues,
            "direction": objects("direction"),
            "factor": objects("factor").astype(np.float64),
            "columns": objects("columns"),
            "pairs": objects("pairs"),
        }

    def _change_grid(self) -> Grid:
        rows = [
            [
                "{} to {}".format(*change.interval),
                f"{change.pvalue:.2g}" if change.pvalue > 1e-12 else "<1e-12",
                change.direction,
                f"x{change.factor:.3g}" if change.direction in ("rose", "fell") else "",
                _where(change, len(self.columns)),
            ]
            for change in self.changes
        ]
        header = ["95% interval", "p-value", "variability", "scale", "columns"]
        return self._with_places(header, rows)
