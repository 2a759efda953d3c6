"""The KW-PELT solutions over a range of penalties."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from depthcp import _checks
from depthcp._core import schwarz
from depthcp._lazy import pd
from depthcp._results import wording
from depthcp._results.base import Result
from depthcp._results.display import Grid, Page
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted, listed
from depthcp._types import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PenaltyPath(Result):
    """Every distinct KW-PELT solution over a range of penalties. It can be indexed and iterated.

    Attributes
    ----------
    solutions : tuple of Segmentation
        From the lowest penalty, and so the most changes, to the highest.
    penalties : ndarray, shape (len(solutions), 2)
        The range of penalties for which each solution is the best.
    """

    solutions: tuple[Segmentation, ...]
    penalties: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.solutions)

    def __getitem__(self, index: int) -> Segmentation:
        return self.solutions[index]

    def __iter__(self) -> Iterator[Segmentation]:
        return iter(self.solutions)

    def at(self, penalty: float) -> Segmentation:
        """Get the solution for `penalty`, which must lie within the path's range."""
        penalty = _checks.number("penalty", penalty, *self._settings["penalty_range"])
        return self.solutions[int(np.searchsorted(self.penalties[:, 0], penalty, "right")) - 1]

    def select(
        self, criterion: Literal["sic"] | Callable[[int], float] = "sic", *, alpha: float = 0.9
    ) -> Segmentation:
        """Choose among the solutions. In a tie, the one with fewer changes wins.

        Parameters
        ----------
        criterion : "sic" or callable
            The Schwarz criterion, or a function from the number of changes to the total penalty
            to take from the Kruskal-Wallis statistic. If that function is concave and its slopes
            lie within the path's range, the choice is the best of all segmentations.
        alpha : float
            The Schwarz criterion charges ``log(N) ** alpha`` for each change.
        """
        if callable(criterion):

            def cost(count: int, statistic: float) -> float:
                return _checks.number(f"criterion({count})", criterion(count), -np.inf) - statistic

        else:
            _checks.choice("criterion", criterion, ("sic",))
            alpha = _checks.number("alpha", alpha, 0.0, 100.0)
            rows, squares = self._series.rank_squares()

            def cost(count: int, statistic: float) -> float:
                return schwarz(rows, squares, statistic, count, alpha)

        return min(self.solutions[::-1], key=lambda s: cost(len(s.change_points), s.statistic))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the solutions as a pandas frame."""
        return pd.DataFrame(
            {
                "n_changes": [len(solution.change_points) for solution in self],
                "lowest_penalty": self.penalties[:, 0],
                "highest_penalty": self.penalties[:, 1],
                "statistic": [solution.statistic for solution in self],
                "change_points": [tuple(solution.change_points.tolist()) for solution in self],
            }
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the number of changes against the penalty, on `ax` or in a new figure."""
        from depthcp._plotting.statistics import plot_path

        return plot_path(self, ax)

    def _page(self) -> Page:
        rows = [
            [len(s.change_points), low, high, s.statistic, listed(s.change_points, 12)]
            for s, (low, high) in zip(self, self.penalties.tolist(), strict=True)
        ]
        found = counted(len(self), "solution") if self.conclusive else "could not tell"
        return Page(
            f"{self.method}: {found} for {counted(self.n_rows, 'row')}",
            [Grid(["changes", "penalty from", "to", "statistic", "rows"], rows)],
            wording.footer(self.columns, self._settings, self.notes),
        )
