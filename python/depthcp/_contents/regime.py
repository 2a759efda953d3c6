"""The segments of a series that are alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
    _settled: Mapping[int, tuple[int, int]] = field(compare=False)
    """Under the start of each segment of the series, the bounds of its rows after any ramp."""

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
        """Each column's median, after any gradual event. For prices it is a price."""
        values = self.segments[0]._series.values()
        return medians(
            np.vstack([values[slice(*self._settled[own.start])] for own in self.segments])
        )

    @property
    def scale(self) -> Floats:
        """The mean of each column's `Segment.scale`, weighted by the segments' rows."""
        return pooled_scale(self.segments)

    def covariance(self) -> pd.DataFrame:
        """Estimate the covariance in this regime, as a positive definite frame.

        It is that of the values as in `Segment.covariance`, each about its segment's mean and
        after any gradual event. ``attrs["log_returns"]`` names the columns taken for prices. The
        segments are pooled, and shrunk towards the rest of the series as far as their rows are too
        few. Where the variances drift within the regime, its later rows count more.

        A column that is constant here has a variance as small as rounding. One that has no two
        values in any segment has NaN.
        """
        series = self.segments[0]._series
        parts = {start: series.covarying_rows(*rows) for start, rows in self._settled.items()}
        members = {
            own.start: series.ranked_rows(*self._settled[own.start]) for own in self.segments
        }
        names = pd.Index(series.columns)
        frame = pd.DataFrame(shrunk(parts, members), names, names)
        frame.attrs["log_returns"] = [series.columns[column] for column in series.returns]
        return frame

    def __repr__(self) -> str:
        stretches = listed((f"{own.start}:{own.stop}" for own in self.segments), 6)
        return f"Regime({self.number}, rows {stretches})"
