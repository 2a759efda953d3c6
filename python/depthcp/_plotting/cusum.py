"""The CUSUM curve of the depth ranks."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from depthcp._plotting import canvas, thinning
from depthcp._plotting.timeline import mark_changes, timeline
from depthcp._results.segmentation import Segmentation

# The largest absolute value of a Brownian bridge exceeds this with probability 0.05.
_CRITICAL = 1.3580986


def plot_cusum(result: Segmentation, ax: Axes | None = None) -> Axes:
    """Draw, at each row, the standardised sum of the centred ranks before it."""
    rows, squares = result._series.rank_squares()
    centred = np.nan_to_num(result.ranks - 0.5 * (rows + 1))
    curve = np.append(0.0, np.cumsum(centred)) / (np.sqrt(squares) or 1.0)
    time = timeline(result._series)
    ax = canvas.one_axes(ax)

    shown = np.union1d(thinning.extremes(curve, 1500), result.change_points)
    (line,) = ax.plot(time.edges[shown], curve[shown], color=canvas.DATA, zorder=4, gid="cusum")
    band = ax.axhspan(-_CRITICAL, _CRITICAL, color=canvas.GREY, alpha=0.2, linewidth=0, gid="band")
    entries: list[tuple[Artist, str]] = [(line, "CUSUM"), (band, "5% band")]
    if len(result.change_points):
        entries.append((mark_changes(ax, time.bounds(result.change_points)), "change"))
    low, high = min(curve.min(), -_CRITICAL), max(curve.max(), _CRITICAL)
    legend_room = 0.8 / max(canvas.inches(ax)[1], 1.0)
    ax.set_ylim(low - 0.05 * (high - low), high + legend_room * (high - low))
    ax.set_ylabel("CUSUM of the ranks")
    time.apply(ax)
    canvas.legend(ax, entries, loc="upper right", ncols=3, borderaxespad=0.8)
    remarks = [
        "The curve rises where variability is low and falls where it is high.",
        "With independent rows and no change, it leaves the band in 5% of series.",
    ]
    canvas.heading(ax, result._title(), remarks)
    return ax
