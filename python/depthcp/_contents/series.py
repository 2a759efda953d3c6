"""The series behind a result, the conditions that it is judged by, and its segments."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from depthcp._contents.adjustment import Adjustment
from depthcp._contents.covariance import covariance
from depthcp._contents.frozen import Frozen
from depthcp._core import scale as robust_scale
from depthcp._types import Floats, Index

# The columns that are prices.
Returns: TypeAlias = tuple[int, ...]
# The core solves for two coefficients of each condition in every stratum, which takes cubic time.
MOST_VARIABLES = 8


@dataclass(frozen=True, eq=False)
class Given:
    names: tuple[Hashable, ...]
    categories: tuple[tuple[Hashable, ...] | None, ...]
    """For each variable the values that its codes stand for, or None if it is a number."""
    are_columns: bool
    """Whether they were columns of the data, and not an array beside it."""
    values: NDArray[np.float64] | None
    """Shape (N, variables), with NaN where one is missing. None if the rows were not kept."""

    @property
    def in_words(self) -> str:
        return " and ".join(map(repr, self.names))


def returns_of(transform: str | None, adjustments: Sequence[Adjustment]) -> Returns:
    """The columns whose covariance needs log returns. Under a transform the values are returns.

    A price may pass for steady growth by chance, so beside a price that is one too.
    """
    has_prices = any(own.logarithm and own.differenced for own in adjustments) and not transform
    return tuple(k for k, own in enumerate(adjustments) if own.logarithm and has_prices)


def _not_kept(what: str) -> ValueError:
    return ValueError(
        f"this result does not hold the {what} of its rows, because it was saved without them or "
        "came from a lazy batch. Run the method on that one series."
    )


def medians(rows: Floats) -> Floats:
    """The median of each column's finite values, or NaN. Halves cannot overflow in a mean."""
    known = (own[np.isfinite(own)] for own in rows.T)
    return np.array([2 * np.median(own / 2) if len(own) else np.nan for own in known])


@dataclass(frozen=True, eq=False, repr=False)
class Series(Frozen):
    """Arrays have a row for each row of the input, dropped ones included."""

    n_rows: int
    columns: tuple[Hashable, ...]
    index: Index | None = field(compare=False)
    doubled_ranks: NDArray[np.uint32] | None = field(compare=False)
    """Zero for a dropped row."""
    data: NDArray[np.float64] | None = field(compare=False)
    residuals: NDArray[np.float64] | None = field(compare=False)
    """What `detect` ranked, if it adjusted any column. A masked cell is NaN."""
    labelled_rows: NDArray[np.int64] | None = field(default=None, compare=False)
    """The rows that `index` covers, if that is not all of them."""
    returns: Returns = field(default=(), compare=False)
    given: Given | None = field(default=None, compare=False)

    def labels(self, rows: ArrayLike) -> Index | None:
        if self.index is None:
            return None
        rows = np.asarray(rows, dtype=np.int64)
        if self.labelled_rows is not None:
            rows = np.searchsorted(self.labelled_rows, rows)
        labels: Index = self.index.take(rows)
        return labels

    def ranks(self) -> NDArray[np.float64]:
        if self.doubled_ranks is None:
            raise _not_kept("ranks")
        ranks = np.where(self.doubled_ranks > 0, 0.5 * self.doubled_ranks, np.nan)
        ranks.setflags(write=False)
        return ranks

    def values(self) -> NDArray[np.float64]:
        if self.data is None:
            raise _not_kept("values")
        return self.data

    def _kept(self, values: NDArray[np.float64], start: int, stop: int) -> NDArray[np.float64]:
        assert self.doubled_ranks is not None
        kept = self.doubled_ranks[start:stop] > 0
        return values[start:stop] if kept.all() else values[start:stop][kept]

    def ranked_rows(self, start: int, stop: int) -> NDArray[np.float64]:
        """The rows in a range as they were ranked, without those that were dropped."""
        return self._kept(self.values() if self.residuals is None else self.residuals, start, stop)

    @cached_property
    def _covarying(self) -> NDArray[np.float64]:
        values = self.values().copy() if self.returns else self.values()
        assert self.doubled_ranks is not None
        for column in self.returns:
            levels = self.values()[:, column]
            rows = np.flatnonzero(np.isfinite(levels) & (levels > 0) & (self.doubled_ranks > 0))
            values[:, column] = np.nan
            # A return across missing rows has the variance of them all.
            values[rows[1:], column] = np.diff(np.log(levels[rows])) / np.sqrt(np.diff(rows))
        return values

    def covarying_rows(self, start: int, stop: int) -> NDArray[np.float64]:
        """The values in a range, with log returns for prices, without the dropped rows."""
        return self._kept(self._covarying, start, stop)

    def rank_sums(self, changes: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The number of ranked rows in each segment, and their mean rank."""
        if self.doubled_ranks is None:
            raise _not_kept("ranks")
        starts = np.append(0, changes).astype(np.intp)
        counts = np.add.reduceat(self.doubled_ranks > 0, starts, dtype=np.int64)
        return counts, np.add.reduceat(self.doubled_ranks, starts, dtype=np.int64) / (2 * counts)

    def rank_squares(self) -> tuple[int, float]:
        """The number of ranked rows, and the sum of squares of their centred ranks."""
        ranks = self.ranks()
        ranks = ranks[~np.isnan(ranks)]
        return len(ranks), float(np.square(ranks - 0.5 * (len(ranks) + 1)).sum())

    def segments(
        self,
        changes: NDArray[np.int64],
        scales: Sequence[ArrayLike] | None,
        regimes: Sequence[int | None] | None,
    ) -> tuple[Segment, ...]:
        bounds = list(pairwise([0, *changes.tolist(), self.n_rows]))
        if scales is None:
            scales = [[robust_scale(x) for x in self.ranked_rows(*rows).T] for rows in bounds]
        counts, means = self.rank_sums(changes)
        parts = zip(bounds, counts, means, scales, regimes or [None] * len(bounds), strict=True)
        return tuple(
            Segment(*rows, int(count), float(mean), np.array(scale, np.float64), self, regime)
            for rows, count, mean, scale, regime in parts
        )


@dataclass(frozen=True, eq=False)
class Segment(Frozen):
    """The rows ``data[start:stop]`` between two changes.

    Where `detect` adjusted a column, its scale is that of its residuals, or that of its slower
    fluctuations if those are what changed (`Event.time_scale` is above 1).

    Attributes
    ----------
    start, stop : int
    n_rows : int
        The number of rows that were not dropped.
    mean_rank : float
        The mean depth rank. The more variable the segment, the lower it is.
    scale : ndarray, shape (d,)
        Each column's robust standard deviation, from its mean absolute deviation with outliers
        capped. NaN if the column has no value here.
    regime : int or None
        The number of its `Regime`. Only `detect` finds those, and formats 1 to 3 did not save them.
        Segments that ``--since`` or ``--direction`` merged have none.
    """

    start: int
    stop: int
    n_rows: int
    mean_rank: float
    scale: NDArray[np.float64]
    _series: Series = field(repr=False, compare=False)
    regime: int | None = None

    def covariance(self) -> NDArray[np.float64]:
        """Compute the sample covariance matrix of the segment's values.

        Prices, which have both `Adjustment.logarithm` and `Adjustment.differenced`, enter with
        their log returns, and so does any column with a logarithm beside them. Under `transform`
        the values are the returns or differences.

        Where cells are missing, each entry comes from the rows that have both its columns, and
        the correlations are then adjusted if the matrix would not be positive semidefinite. A
        column with fewer than two values has NaN.
        """
        return covariance(self._series.covarying_rows(self.start, self.stop))
