"""The result of `compare_groups`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from depthcp import _checks
from depthcp._contents.frozen import Frozen
from depthcp._contents.sentences import chance
from depthcp._core import chi_squared_pvalue, overall_factor
from depthcp._lazy import pd
from depthcp._results import wording
from depthcp._results.base import Stored
from depthcp._results.display import Displayed, Grid, Page
from depthcp._text import counted, label_text
from depthcp._types import Axes

# The printed tables show the scales of so many columns, and so many pairs.
_SHOWN_SCALES = 6
_SHOWN_PAIRS = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Frozen, Displayed, Stored):
    """A test of whether some groups are equally variable.

    Attributes
    ----------
    statistic : float
        The Kruskal-Wallis statistic of the depth ranks, less what centring and dependence add.
    pvalue : float
        The chance of so large a statistic if the groups differ only in level.
    groups : tuple
        The groups' keys, in the order of the arrays below.
    sizes : ndarray of int64
    mean_ranks : ndarray
        The more variable a group, the lower its mean depth rank.
    scales : ndarray, shape (groups, d)
        Each column's robust standard deviation in each group, as in `Segment.scale`.
    columns, notes : tuple
    """

    statistic: float
    pvalue: float
    groups: tuple[Hashable, ...]
    sizes: NDArray[np.int64]
    mean_ranks: NDArray[np.float64]
    scales: NDArray[np.float64]
    columns: tuple[Hashable, ...]
    notes: tuple[str, ...]
    _variance: float
    """The variance of one rank, with the allowances for centring and dependence."""
    _settings: dict[str, Any]

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every option that bears on the result."""
        return MappingProxyType(self._settings)

    @cached_property
    def _pairs(self) -> dict[tuple[int, int], float]:
        first, second = np.triu_indices(len(self.groups), 1)
        variances = self._variance * (1 / self.sizes[first] + 1 / self.sizes[second])
        squares = (self.mean_ranks[first] - self.mean_ranks[second]) ** 2 / np.where(
            variances, variances, 1
        )
        pvalues = np.array([chi_squared_pvalue(square, 1) for square in squares])
        order = np.argsort(pvalues, kind="stable")
        pvalues[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
        return dict(
            zip(combinations(range(len(self.groups)), 2), pvalues.clip(max=1).tolist(), strict=True)
        )

    @property
    def pairwise_pvalues(self) -> dict[tuple[Hashable, Hashable], float]:
        """Dunn's test of each two `groups`, in their order, with Holm's correction for all."""
        return {(self.groups[a], self.groups[b]): own for (a, b), own in self._pairs.items()}

    def _factor(self, first: int, second: int) -> float:
        with np.errstate(all="ignore"):
            ratios = np.where(
                self.scales[first] == self.scales[second],
                1,
                self.scales[second] / self.scales[first],
            )
        return overall_factor(ratios.tolist(), False)

    def to_frame(self, of: Literal["groups", "pairs"] = "groups") -> pd.DataFrame:
        """Tabulate the groups, or the pairs with the second's scale over the first's."""
        if _checks.choice("of", of, ("groups", "pairs")) == "pairs":
            rows = [
                (self.groups[a], self.groups[b], self._factor(a, b), own)
                for (a, b), own in self._pairs.items()
            ]
            return pd.DataFrame(rows, columns=["first", "second", "factor", "pvalue"])
        frame = {"group": list(self.groups), "n_rows": self.sizes, "mean_rank": self.mean_ranks}
        scales = pd.DataFrame(self.scales, columns=[f"scale_{name}" for name in self.columns])
        return pd.concat([pd.DataFrame(frame), scales], axis=1)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each group's mean rank beside the range that chance gives it."""
        from depthcp._plotting.statistics import plot_comparison

        return plot_comparison(self, ax)

    def _title(self) -> str:
        claim = f"equal variability in {len(self.groups):,} groups"
        return f"compare_groups: {claim} has p-value {chance(self.pvalue)}"

    def _omissions(self) -> list[str]:
        rest = len(self._pairs) - _SHOWN_PAIRS
        return [f"Not shown: {counted(rest, 'more pair')}."] if rest > 0 else []

    def _page(self) -> Page:
        scales = [f"scale {name}" for name in self.columns[:_SHOWN_SCALES]]
        names = [label_text(group) for group in self.groups]
        each = zip(names, self.sizes.tolist(), self.mean_ranks, self.scales, strict=True)
        groups = Grid(
            ["group", "rows", "mean rank", *scales],
            [[*first, *own[:_SHOWN_SCALES]] for *first, own in each],
        )
        clearest = sorted(self._pairs, key=self._pairs.__getitem__)[:_SHOWN_PAIRS]
        ordered = (
            (a, b) if self.mean_ranks[a] >= self.mean_ranks[b] else (b, a) for a, b in clearest
        )
        rows = [
            [
                names[b],
                names[a],
                f"x{factor:.3g}" if (factor := self._factor(a, b)) < np.inf else "from 0",
                chance(self._pairs[min(a, b), max(a, b)]),
            ]
            for a, b in ordered
        ]
        pairs = Grid(["more outlying", "than", "scale", "corrected p-value"], rows)
        notes = [*self._omissions(), *self.notes]
        return Page(
            self._title(), [groups, pairs], wording.footer(self.columns, self._settings, notes)
        )
