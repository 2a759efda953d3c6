"""The segments of a series that are alike."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from depthcp._contents.covariance import shrunk
from depthcp._contents.series import Segment, medians
from depthcp._lazy import pd
from depthcp._text import listed
from depthcp._types import Floats, Integers


def pooled_scale(segments: Sequence[Segment]) -> Floats:
    """A scale is a mean deviation, so it needs no rows. NaN where no segment has one."""
    scales = np.ma.masked_invalid([own.scale for own in segments])
    pooled = np.ma.average(scales, axis=0, weights=[own.n_rows for own in segments])
    return np.asarray(np.ma.filled(pooled, np.nan))


def renumbered(regimes: Iterable[Hashable]) -> list[int]:
    """From 0, in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(own, len(numbers)) for own in regimes]


@dataclass(frozen=True)
class Regime:
    """Segments that differ by less than a main event.

    Attributes
    ----------
    number : int
        0, 1, 2, ... in order of first appearance.
    segments : tuple of Segment
        In order of time.
    """

    number: int
    segments: tuple[Segment, ...]
    _all_segments: tuple[Segment, ...] = field(compare=False)

    @property
    def rows(self) -> Integers:
        """The numbers of its rows, with any that were dropped."""
        return np.concatenate([np.arange(own.start, own.stop) for own in self.segments])

    @property
    def n_rows(self) -> int:
        """The number of its rows that were not dropped."""
        return sum(own.n_rows for own in self.segments)

    @property
    def level(self) -> Floats:
        """Each column's median."""
        return medians(self.segments[0]._series.values()[self.rows])

    @property
    def scale(self) -> Floats:
        """The mean of each column's `Segment.scale`, weighted by the segments' rows."""
        return pooled_scale(self.segments)

    def covariance(self) -> pd.DataFrame:
        """Estimate the covariance in this regime, as a positive definite frame.

        It is that of the values as in `Segment.covariance`, each about its segment's mean. The
        segments are pooled, and shrunk towards the rest of the series as far as their rows are too
        few. Where the variances drift within the regime, its later rows count more.

        A column that is constant here has a variance as small as rounding. One that has no two
        values in any segment has NaN.
        """
        series = self.segments[0]._series
        parts = [series.covarying_rows(own.start, own.stop) for own in self._all_segments]
        residuals = {
            place: series.ranked_rows(own.start, own.stop)
            for place, own in enumerate(self._all_segments)
            if own.regime == self.number
        }
        names = pd.Index(series.columns)
        return pd.DataFrame(shrunk(parts, residuals), names, names)

    def __repr__(self) -> str:
        stretches = listed((f"{own.start}:{own.stop}" for own in self.segments), 6)
        return f"Regime({self.number}, rows {stretches})"
