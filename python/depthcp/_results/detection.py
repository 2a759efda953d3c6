"""The result of `detect`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from depthcp import _checks
from depthcp._contents.change import Change
from depthcp._results.display import Grid
from depthcp._results.segmentation import Segmentation
from depthcp._text import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    seasons : tuple
        The seasons that were allowed for: each a number of rows, or a duration such as ``"1D"``.
        They can be passed as `season` again.
    """

    changes: tuple[Change, ...]
    seasons: tuple[int | float | str, ...] = ()

    @property
    def intervals(self) -> NDArray[np.int64]:
        """A 95% confidence interval for each position: shape (k, 2), with both ends included."""
        return np.array([change.interval for change in self.changes], np.int64).reshape(-1, 2)

    @property
    def pvalues(self) -> NDArray[np.float64]:
        """Each change's p-value, allowing for the search."""
        return np.array([change.pvalue for change in self.changes], dtype=np.float64)

    def plot_season(
        self,
        ax: Axes | None = None,
        *,
        columns: Sequence[Hashable] | None = None,
        season: int = 0,
    ) -> Axes:
        """Draw each column's level and spread over one cycle of a season.

        Parameters
        ----------
        ax, columns
            See `plot`.
        season : int
            Which of `seasons` to draw, if there are several.
        """
        if not self.seasons:
            raise ValueError("this result has no season. Pass season= to detect to name one.")
        period = self.seasons[_checks.integer("season", season, 0, len(self.seasons) - 1)]
        from depthcp._plotting import plot_season

        return plot_season(self, period, ax, columns)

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
