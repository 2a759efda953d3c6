"""The series with its main events or its segments, above the depth ranks."""

from collections.abc import Hashable, Iterable
from numbers import Number

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from numpy.typing import NDArray

from depthcp._plotting import canvas, thinning
from depthcp._plotting.events import captions, draw_events
from depthcp._plotting.lanes import LONG, MOST_LANES, Lane, draw_lanes
from depthcp._plotting.timeline import Timeline, mark_changes, shade_segments, timeline
from depthcp._results.drawn import choose
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted

_ROOM = 8


def plot_series(
    result: Segmentation,
    ax: Axes | Iterable[Axes] | None = None,
    columns: Iterable[Hashable] | None = None,
) -> tuple[Axes, Axes]:
    """Draw on a pair of axes, or on one that is divided in two, or on a new figure."""
    result._series.values()
    rows = np.flatnonzero(~np.isnan(result.ranks))
    chosen, remarks = choose(result, columns, _ROOM)
    lanes = _lanes(result, chosen, rows)
    time = timeline(result._series)
    main = [own for own in result._timeline if own.main]
    lead = captions(main, len(result.columns))
    top, bottom = canvas.two_axes(ax, (min(1.6 + 0.45 * len(lanes), 9.0) + 0.15 * len(lead), 1.6))

    cuts = np.searchsorted(rows, result.change_points)
    remarks += draw_lanes(top, lanes, time, rows, cuts)
    if len(lanes) > len(chosen):
        remarks.append("Green is the column above as analysed: returns, differences or residuals.")
    elif result._series.residuals is not None and 2 * len(chosen) > MOST_LANES:
        remarks.append("Adjusted columns are shown as they were analysed.")
    if dropped := result.n_rows - len(rows):
        remarks.append(f"Dropped {counted(dropped, 'row')} with missing values.")
    canvas.heading(top, result._title(), remarks, lead)

    bounds = time.bounds(result.change_points)
    entries = draw_events(top, main, time)
    if len(result.change_points) and not main:
        entries.append((mark_changes(top, bounds), "change"))
    entries += _draw_ranks(bottom, result, time, rows)
    canvas.legend(
        bottom,
        entries,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3 if len(entries) in (5, 6) else 4,
        columnspacing=1.0,
        handlelength=1.2,
        handletextpad=0.5,
        frameon=False,
        markerscale=1.5,
        borderaxespad=0,
    )
    for axes in (top, bottom):
        shade_segments(axes, bounds)
        time.apply(axes)
    return top, bottom


def _lanes(result: Segmentation, chosen: list[int], rows: NDArray[np.intp]) -> list[Lane]:
    """A lane for each column, and one for its residuals if it was adjusted and there is room."""
    series = result._series
    lanes = []
    for column in chosen:
        values = series.values()[:, column][rows]
        name = result.columns[column]
        # A bare number beside a lane would be read as a value.
        title = canvas.plain(f"column {name}" if isinstance(name, Number) else name)
        lanes.append(Lane(title, values, canvas.DATA))
        if series.residuals is not None:
            residuals = series.residuals[:, column][rows]
            if 2 * len(chosen) > MOST_LANES:
                lanes[-1] = lanes[-1]._replace(values=residuals)
            elif not np.array_equal(residuals, values, equal_nan=True):
                lanes.append(Lane("as analysed", residuals, canvas.ANALYSED))
    return lanes


def _draw_ranks(
    ax: Axes, result: Segmentation, time: Timeline, rows: NDArray[np.intp]
) -> list[tuple[Artist, str]]:
    x = time.rows[rows]
    ranks = result.ranks[rows]
    entry: tuple[Artist, str]
    if len(rows) > LONG:
        edges, (low, high) = thinning.quantiles(x, ranks, (0.25, 0.75), min(700, len(rows) // 50))
        style = {"color": canvas.DATA, "alpha": 0.4, "linewidth": 0, "gid": "ranks"}
        entry = thinning.band(ax, edges, low, high, **style), "middle half of ranks"
    else:
        (dots,) = ax.plot(x, ranks, "o", color=canvas.DATA, alpha=0.5, gid="ranks")
        size = float(np.clip(70 / np.sqrt(len(rows)), 1.5, 4))
        # Each dot takes over a hundred bytes in a vector file.
        dots.set(markersize=size, markeredgewidth=0, rasterized=len(rows) > 2000)
        entry = dots, "rank"
    means = result._series.rank_sums(result.change_points)[1]
    (steps,) = ax.plot(
        time.bounds(result.change_points),
        np.append(means, means[-1]),
        drawstyle="steps-post",
        color=canvas.CHANGE,
        linewidth=2.2 if len(means) <= 40 else 0.8,
        gid="means",
    )
    ax.set_ylim(1 - 0.04 * len(rows), 1.04 * len(rows))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], integer=True))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set_ylabel("depth rank\n(low: more variable)", size="small")
    return [entry, (steps, "mean rank")]
