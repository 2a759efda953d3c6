"""The shapes of one column in SVG. It stretches to any width, so its words stay outside it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from depthcp._types import Floats, Integers

_HEIGHT = 100
# Levels that differ by this factor are drawn on a logarithmic scale, or the lower would be flat.
_LOGARITHMIC = 30
# More rows than these at one level are no spike.
_LONGEST_SPIKE = 4
# A gap in time is drawn from so many usual steps, which is more than a long weekend, and from this
# share of the picture.
_GAP = 5
_VISIBLE = 0.02


class Mark(NamedTuple):
    position: int
    shaded: tuple[int, int]
    """The first and the last row of its interval, or of a gradual event."""


def _places(count: int) -> list[int]:
    """The indices of the extremes, the median, and the ends of the bulk among sorted values."""
    outliers = max(count // 50, min(_LONGEST_SPIKE, count // 8))
    return [0, outliers, count // 2, count - 1 - outliers, count - 1]


class Scale(NamedTuple):
    low: float
    high: float
    is_log: bool = False
    clips: bool = False

    @classmethod
    def of(cls, values: Floats, cuts: Sequence[int]) -> Scale:
        """A scale that holds each part between the cuts, but for far outliers."""
        parts = [values[start:stop] for start, stop in pairwise([0, *cuts, len(values)])]
        parts = [own for part in parts if len(own := np.sort(part[np.isfinite(part)]))]
        if not parts:
            return cls(np.nan, np.nan)
        least, low, middle, high, most = np.array([own[_places(len(own))] for own in parts]).T
        if least.min() > 0 and middle.max() / _LOGARITHMIC > middle.min():
            return cls(least.min(), most.max(), is_log=True)
        with np.errstate(over="ignore"):
            width = high.max() - low.min() or np.inf
            ends = max(least.min(), low.min() - width), min(most.max(), high.max() + width)
        return cls(*ends, clips=ends != (least.min(), most.max()))

    def depths(self, values: Floats) -> Floats:
        """How far below the top each value is drawn."""
        # Halves cannot overflow in a difference.
        warp = np.log if self.is_log else lambda x: x / 2
        low, high = warp(self.low), warp(self.high)
        if not low < high:
            return np.where(np.isnan(values), np.nan, _HEIGHT / 2)
        shares = (high - warp(values.clip(self.low, self.high))) / (high - low)
        return np.asarray(np.rint(_HEIGHT * (0.03 + 0.94 * shares)))


def _thinned(values: Floats, bins: int) -> Floats:
    """The least and the greatest value in each bin, which in turn draw what all would."""
    if len(values) <= 2 * bins:
        return values
    starts = np.arange(bins) * len(values) // bins
    pairs = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return pairs.ravel()


def _path(depths: Floats) -> str:
    """A point for each unit of width, with a gap at each NaN."""
    turns = np.flatnonzero(np.diff(np.isnan(depths), prepend=True, append=True))
    runs = []
    for start, stop in turns.reshape(-1, 2).tolist():
        moves = " ".join(f"1 {move}" for move in np.diff(depths[start:stop]).astype(int).tolist())
        runs.append(f"M{start + 0.5} {depths[start]:.0f}l{moves or '0 0'}")
    return "".join(runs).replace(" -", "-")


class Drawing(NamedTuple):
    width: int
    shades: list[tuple[float, float]]
    marks: list[float]
    path: str = ""
    bands: Sequence[tuple[int, int, float, float]] = ()
    """The left, right, top and bottom of each, in place of a path."""


def _marked(width: int, rows: range, marks: Sequence[Mark]) -> Drawing:
    def x(row: float) -> float:
        return round(width * min(max((row - rows.start) / len(rows), 0), 1), 1)

    spans = ((x(mark.shaded[0]), x(mark.shaded[1])) for mark in marks)
    shades = [(left, right) for left, right in spans if left < right]
    return Drawing(width, shades, [x(mark.position) for mark in marks if mark.position in rows])


def slots(times: Floats) -> Integers:
    """Where each row is drawn: side by side, but for the gaps in time that would show."""
    steps = np.diff(times)
    if not (usual := np.median(steps) if len(steps) else 0) > 0:
        return np.arange(len(times))
    is_gap = steps > max(_GAP * usual, _VISIBLE * (times[-1] - times[0]))
    # The rows keep their share of the time, but no less than a quarter of the width.
    unit = max(steps[~is_gap].sum(), steps[is_gap].sum() / 3) / len(steps)
    return np.append(0, np.where(is_gap, np.ceil(steps / unit) + 1, 1).cumsum()).astype(np.int64)


def of_values(
    values: Floats, rows: range, places: Integers, marks: Sequence[Mark], bins: int
) -> tuple[Drawing, Scale]:
    """`places` are the `slots` of the `rows`."""
    own = values[rows.start : rows.stop]
    own = np.where(np.isfinite(own), own, np.nan)
    scale = Scale.of(own, [mark.position - rows.start for mark in marks if mark.position in rows])
    spaced = np.full(places[-1] + 1, np.nan)
    spaced[places] = own
    depths = scale.depths(_thinned(spaced, bins))

    def slot(row: int) -> int:
        inside = min(max(row, rows.start), rows[-1])
        return int(places[inside - rows.start]) + row - inside

    moved = [Mark(slot(row), (slot(first), slot(last))) for row, (first, last) in marks]
    return _marked(len(depths), range(len(spaced)), moved)._replace(path=_path(depths)), scale


def of_summary(levels: Floats, scales: Floats, n_rows: int, mark: Mark) -> Drawing:
    """Where there are no values: a band of two scales about the level on each side of one mark."""
    with np.errstate(over="ignore"):
        edges = np.nan_to_num([levels + 2 * scales, levels - 2 * scales])
    tops, bottoms = Scale(edges.min(), edges.max()).depths(edges)
    bands = zip([0, mark.position], [mark.position, n_rows], tops, bottoms, strict=True)
    return _marked(n_rows, range(n_rows), [mark])._replace(bands=list(bands))
