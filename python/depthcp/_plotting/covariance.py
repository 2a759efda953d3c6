"""The entries of each segment's covariance matrix, joined by lines."""

from collections.abc import Hashable, Iterable
from itertools import combinations

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import StrMethodFormatter

from depthcp._contents.covariance import covariance
from depthcp._core import scale as robust_scale
from depthcp._plotting import canvas
from depthcp._plotting.timeline import shade_segments, timeline
from depthcp._results.drawn import choose, colours
from depthcp._results.segmentation import Segmentation
from depthcp._types import Floats

_ROOM = 6
# Columns whose scales are further apart than this factor cannot share an axis.
_ALIKE = 5.0
# An entry above this multiple of the largest robust variance is put down to an outlier, and is not
# drawn.
_OFF_SCALE = 1e4
_COLOURS = mpl.colormaps["tab10"](range(10))


def plot_covariance(
    result: Segmentation, ax: Axes | None, columns: Iterable[Hashable] | None
) -> Axes:
    """Draw each variance and covariance at the middle of each segment."""
    result._series.values()
    chosen, remarks = choose(result, columns, _ROOM)
    parts = [result._series.covarying_rows(s.start, s.stop)[:, chosen] for s in result.segments]
    scales = np.array([list(map(robust_scale, part.T)) for part in parts])
    units = _typical(result, scales)
    in_units = units.max() / _ALIKE <= units.min() and 1e-100 < units.min() < 1e100
    if in_units:
        units = np.ones(len(chosen))
    else:
        remarks.append("Each column is divided by its typical robust standard deviation.")
    with np.errstate(all="ignore"):
        robust = np.minimum(np.nan_to_num(scales / units) ** 2, 1e250)
        # Each is scaled before it can overflow.
        matrices = np.array([covariance((part / units).clip(-1e145, 1e145)) for part in parts])
    limit = _OFF_SCALE * (robust.max() or 1.0)
    time = timeline(result._series)
    ax = canvas.one_axes(ax)

    bounds = time.bounds(result._starts)
    x = (bounds[:-1] + bounds[1:]) / 2
    beyond = np.abs(matrices) > limit
    shown = np.where(beyond, np.nan, matrices)
    entries = _draw_entries(ax, x, shown, [canvas.plain(result.columns[k], 16) for k in chosen])
    if beyond.any():
        places = x[beyond.any(axis=(1, 2))]
        style = {"color": canvas.GREY, "transform": ax.get_xaxis_transform(), "gid": "clipped"}
        ax.plot(places, np.full(len(places), 0.98), "^", **style)  # type: ignore[arg-type]
        remarks.append("At the triangles, outliers put some entries off the scale.")
    variances = np.diagonal(shown, axis1=1, axis2=2)
    if ((variances > 10 * robust) & (robust > 0)).any():
        remarks.append("Outliers dominate some of these sample covariances.")
    if any(segment.n_rows < 2 for segment in result.segments):
        remarks.append("A segment of one row has no covariance.")
    if result._series.returns:
        remarks.append("Geometric random walks are shown by their log returns.")
    remarks += _scale_axis(ax, shown, variances)

    shade_segments(ax, bounds, colours(result))
    time.apply(ax)
    ax.axhline(0, color=canvas.GREY, linewidth=0.6, zorder=1)
    ax.set_ylabel("covariance in the segment" if in_units else "scaled covariance in the segment")
    # A figure with no layout engine would cut off a legend beside the axes.
    beside = ax.figure.figure.get_layout_engine() is not None
    placing = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    canvas.legend(ax, entries, **(placing if beside else {"loc": "best", "ncols": 2}))
    canvas.heading(ax, result._title(), remarks)
    return ax


def _typical(result: Segmentation, scales: Floats) -> Floats:
    """Each column's scale in the median row's segment, among the segments where it has one."""
    sizes = np.array([segment.n_rows for segment in result.segments])
    typical = np.ones(scales.shape[1])
    for place, column in enumerate(scales.T):
        order = np.argsort(column)
        order = order[np.isfinite(column[order]) & (column[order] > 0)]
        if len(order):
            rows = np.cumsum(sizes[order])
            typical[place] = column[order[np.searchsorted(rows, rows[-1] / 2)]]
    return typical


def _draw_entries(ax: Axes, x: Floats, matrices: Floats, names: list[str]) -> canvas.Entries:
    """Give the variances, then the covariances, a colour each if there are enough colours."""
    diagonal = [(k, k) for k in range(len(names))]
    pairs = list(combinations(range(len(names)), 2))
    few = len(x) <= 40
    entries: canvas.Entries = []
    for group, title, dashes in ((diagonal, "variances", "-"), (pairs, "covariances", "--")):
        if len(diagonal) + (len(pairs) if group is pairs else 0) <= len(_COLOURS):
            for first, second in group:
                (line,) = ax.plot(x, matrices[:, first, second], dashes, gid=title)
                line.set(color=_COLOURS[len(entries)], linewidth=1.4 if few else 0.7)
                line.set(marker="o", markersize=(5 if first == second else 3) if few else 2)
                if len(x) > 100:
                    line.set_linestyle("none")
                both = f"cov({names[first]}, {names[second]})"
                entries.append((line, f"var({names[first]})" if first == second else both))
        else:
            entries.append(_draw_together(ax, x, matrices, group, title))
    return entries


def _draw_together(
    ax: Axes, x: Floats, matrices: Floats, group: list[tuple[int, int]], title: str
) -> tuple[Artist, str]:
    shown = group[:: -(-len(group) // int(np.clip(10_000 // len(x), 15, 300)))]
    values = np.array([matrices[:, first, second] for first, second in shown])
    colour = canvas.DATA if title == "variances" else canvas.GREY
    paths = [np.column_stack([x, y]) for y in values]
    lines = LineCollection(paths, color=colour, linewidth=0.6, alpha=0.6, zorder=1.5, gid=title)
    ax.add_collection(lines, autolim=False)
    if len(x) <= 3:
        ax.plot(np.tile(x, len(values)), values.ravel(), ".", color=colour, markersize=3)
    return lines, title if len(shown) == len(group) else f"{len(shown)} of {len(group):,} {title}"


def _scale_axis(ax: Axes, matrices: Floats, variances: Floats) -> list[str]:
    """Set the range, on a logarithmic axis if a linear one would flatten the calm segments."""
    positive = variances[variances > 0]
    if not len(positive):
        ax.set_ylim(-1, 1)
        return []
    low, high = min(float(np.nanmin(matrices)), 0.0), float(np.nanmax(matrices))
    small = float(np.quantile(positive, 0.25))
    if high <= 50 * small:
        ax.set_ylim(low - 0.05 * (high - low), high + 0.08 * (high - low))
        return []
    linear = 10 ** np.floor(np.log10(small))
    ax.set_yscale("symlog", linthresh=linear)
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    ax.set_ylim(min(2 * low, -0.2 * linear), 2.5 * high)
    return [f"The axis is logarithmic beyond ±{linear:g}."]
