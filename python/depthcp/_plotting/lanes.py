"""Columns drawn one above another, each on its own scale, or as a heat map if they are many."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from depthcp._plotting import canvas, thinning
from depthcp._plotting.timeline import Timeline
from depthcp._types import Floats

# With more rows than this a line is a solid block, so bands of quantiles take its place.
LONG = 6000
# A lane is one unit high, and its values reach this far from its middle.
_REACH = 0.42
# Of a shorter segment only the median counts in choosing a lane's range.
_SHORTEST_SEGMENT = 10
# A lane this many inches high has room for its name and two ticks.
_ROOMY = 0.26
MOST_LANES = 40
# Clipped values are marked with triangles only up to this many, since more would merge.
_MOST_MARKS = 50
# The bins of a heat map.
_MOST_BINS = 100
_ROWS_IN_BIN = 20


class Lane(NamedTuple):
    name: str
    values: Floats
    """Only those of the rows that were not dropped. A masked cell is not finite."""
    colour: str


def _name_lanes(ax: Axes, lanes: Sequence[Lane], height: float) -> None:
    named = range(0, len(lanes), math.ceil(0.14 / height))
    ax.set_yticks([-place for place in named], [lanes[place].name for place in named], usetex=False)
    ax.tick_params(axis="y", length=0, labelsize="medium" if height >= _ROOMY else "x-small")
    ax.grid(False)
    ax.set_ylim(0.45 - len(lanes), 0.55)


def draw_lanes(
    ax: Axes, lanes: Sequence[Lane], time: Timeline, rows: NDArray[np.intp], cuts: NDArray[np.intp]
) -> list[str]:
    """Draw lanes whose values belong to `rows` and change at `cuts`. Return remarks on them."""
    height = canvas.inches(ax)[1] / len(lanes)
    _name_lanes(ax, lanes, height)
    if len(lanes) > MOST_LANES:
        return _draw_heatmap(ax, time.rows[rows], [lane.values for lane in lanes])
    clipped = 0
    marked = True
    detail = min(6000 // len(lanes), 700)
    ticks: dict[float, str] = {}
    for place, lane in enumerate(lanes):
        present = np.flatnonzero(np.isfinite(lane.values))
        if not len(present):
            continue
        values = lane.values[present]
        x = time.rows[rows[present]]
        low, high = _limits(values, np.searchsorted(present, cuts))
        y = _heights(values, low, high) - place
        if len(values) > LONG:
            _draw_bands(ax, x, y, lane.colour, min(detail, 500, len(values) // 25))
        else:
            _draw_line(ax, x, y, lane.colour, detail, rows[present])
        for beyond, marker in ((values < low, "v"), (values > high, "^")):
            clipped += (count := int(np.count_nonzero(beyond)))
            marked &= count <= _MOST_MARKS
            if 0 < count <= _MOST_MARKS:
                ax.plot(x[beyond], y[beyond], marker, color=canvas.GREY, ms=3, gid="clipped")
        for value, text in _ticks(low, high) if height >= _ROOMY else ():
            ticks[float(_heights(np.array(value), low, high)) - place] = text

    ax.yaxis.remove_overlapping_locs = False
    ax.set_yticks(list(ticks), list(ticks.values()), minor=True)
    ax.tick_params(axis="y", which="minor", left=False, labelleft=False, labelsize="x-small")
    ax.tick_params(axis="y", which="minor", right=True, labelright=True)

    remarks = ["Each column has its own scale."] if len(lanes) > 1 else []
    if len(rows) > LONG:
        remarks.append("Dark bands hold the middle 80% of nearby rows, and pale bands all of them.")
    if clipped:
        extremes = f"{clipped:,} extreme values are" if clipped > 1 else "1 extreme value is"
        remarks.append(f"{extremes} clipped{', at the triangles' if marked else ''}.")
    return remarks


def _bulk(values: Floats) -> tuple[float, float]:
    """The range of the middle 90%, which never includes the least or the greatest value."""
    ordered = np.sort(values[:: 1 + 2 * (len(values) // 40_000)])
    skipped = min(math.ceil(len(ordered) / 20), (len(ordered) - 1) // 2)
    return float(ordered[skipped]), float(ordered[-1 - skipped])


def _limits(values: Floats, cuts: NDArray[np.intp]) -> tuple[float, float]:
    """The range of the values, without any that would squash the most variable segment."""
    filled = filter(len, np.split(values, cuts))
    parts = [
        own if len(own) >= _SHORTEST_SEGMENT else np.median(own, keepdims=True) for own in filled
    ]
    lows, highs = zip(*map(_bulk, [values, *parts]), strict=True)
    low, high = min(lows), max(highs)
    margin = (high - low) * (1 if len(values) >= 20 else 10)
    if not margin and len(others := values[values != low]):
        # If nearly all values are equal, the margin comes from the values that differ.
        margin = 3 * abs(float(np.sort(others)[(len(others) - 1) // 2]) - low)
    inside = values[(values >= low - margin) & (values <= high + margin)]
    low, high = float(inside.min()), float(inside.max())
    if -low / 3 < high and high / 3 < -low:
        # Values that spread about equally on both sides of zero, as returns do, get a range that is
        # centred on zero.
        return -max(-low, high), max(-low, high)
    return low, high


def _heights(values: Floats, low: float, high: float) -> Floats:
    # Both ends are halved first, since the difference of two finite values can overflow.
    if not (span := high / 2 - low / 2):
        return _REACH * ((values > high).astype(np.float64) - (values < low))
    heights: Floats = _REACH * (2 * ((np.clip(values, low, high) / 2 - low / 2) / span) - 1)
    return heights


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Two round values, near enough to the middle of a lane to be clear of the next one's."""
    half = high / 2 - low / 2
    if half < 1e-300:
        return [(low, f"{low:.6g}")]
    power = math.floor(math.log10(half / 2))
    step = 10.0**power * max(
        size for size in (1, 2, 5) if size == 1 or size * 10.0**power < half / 2
    )
    values = [round((low + half / 2) / step) * step, round((high - half / 2) / step) * step]
    largest = math.floor(math.log10(max(abs(low), abs(high))))
    digits = min(17, max(6, largest - power + 1))
    return [(value, f"{value:,.{digits}g}".replace("-", "\N{MINUS SIGN}")) for value in values]


def _draw_line(
    ax: Axes, x: Floats, y: Floats, colour: str, detail: int, rows: NDArray[np.intp]
) -> None:
    shown = thinning.extremes(y, detail)
    # The line breaks at dropped rows, unless they are too few to see.
    gaps = np.flatnonzero(np.diff(rows) > 1 + rows[-1] // 500)
    shown = np.unique(np.r_[shown, gaps, gaps + 1])
    breaks = np.searchsorted(shown, gaps + 1)
    x, y = np.insert(x[shown], breaks, np.nan), np.insert(y[shown], breaks, np.nan)
    missing = np.isnan(np.pad(y, 1, constant_values=np.nan))
    alone = np.flatnonzero(missing[:-2] & missing[2:]).tolist()
    (line,) = ax.plot(x, y, color=colour, linewidth=0.6 if len(rows) > 300 else 1.0, gid="lane")
    if alone:
        line.set(marker=".", markersize=3, markevery=alone)


def _draw_bands(ax: Axes, x: Floats, y: Floats, colour: str, bins: int) -> None:
    edges, (least, low, high, most) = thinning.quantiles(x, y, (0, 0.1, 0.9, 1), bins)
    thinning.band(
        ax, edges, least, most, color=colour, alpha=0.3, linewidth=0, zorder=2, gid="range"
    )
    thinning.band(ax, edges, low, high, color=colour, linewidth=0.6, zorder=2, gid="lane")


def _draw_heatmap(ax: Axes, x: Floats, columns: Sequence[Floats]) -> list[str]:
    """Draw column k as a strip at height -k. Return remarks on how to read it."""
    bins = int(np.clip(len(x) // _ROWS_IN_BIN, 1, _MOST_BINS))
    edges = np.linspace(x[0], x[-1], bins + 1)
    cuts = [*np.searchsorted(x, edges[:-1]).tolist(), len(x)]
    spreads = np.full((len(columns), bins), np.nan)
    for place, (start, stop) in enumerate(pairwise(cuts)):
        if stop - start > 1:
            block = np.array([values[start:stop] for values in columns])
            finite = np.isfinite(block)
            # Masked cells sort last.
            block = np.sort(np.where(finite, block, np.nan))
            counts = finite.sum(axis=1)
            lanes = np.arange(len(columns))
            low = block[lanes, counts // 8]
            high = block[lanes, counts - 1 - counts // 8]
            spreads[:, place] = high / 2 - low / 2
    with np.errstate(all="ignore"):
        # A column with no value at all stays blank.
        blank = np.isnan(spreads).all(axis=1, keepdims=True)
        usual = np.nanmedian(np.where(blank, 1.0, spreads), axis=1, keepdims=True)
        doublings = np.log2(spreads / usual)
    ax.imshow(
        np.clip(doublings, -2, 2),
        cmap="RdBu_r",
        vmin=-2,
        vmax=2,
        aspect="auto",
        origin="upper",
        extent=(edges[0], edges[-1], 0.5 - len(columns), 0.5),
        interpolation="none",
        zorder=0.8,
        gid="heatmap",
    )
    return [
        "Colour is each column's local spread, from a quarter of its usual spread or less (blue) "
        "to four times or more (red)."
    ]
