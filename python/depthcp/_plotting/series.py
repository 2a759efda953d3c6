"""The series with its main events or its segments, above the depth ranks."""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Number

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from numpy.typing import NDArray

from depthcp._contents import sentences
from depthcp._contents.event import Event, foremost
from depthcp._plotting import canvas, thinning
from depthcp._plotting.lanes import LONG, MOST_LANES, Lane, draw_lanes
from depthcp._plotting.timeline import (
    Timeline,
    are_crowded,
    mark_changes,
    shade_segments,
    spans,
    timeline,
    verticals,
)
from depthcp._results.drawn import choose, colours
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted

_ROOM = 8
# The most important events get a number and a caption, up to this many.
_CAPTIONED = 8
# A number takes up about this many inches, and one that would touch the last goes a line lower.
_NUMBER_WIDTH = 0.25


def plot_series(
    result: Segmentation,
    ax: Axes | Iterable[Axes] | None,
    columns: Iterable[Hashable] | None,
) -> tuple[Axes, Axes]:
    """Draw on a pair of axes, or on one that is divided in two, or on a new figure."""
    result._series.values()
    rows = np.flatnonzero(~np.isnan(result.ranks))
    chosen, remarks = choose(result, columns, _ROOM)
    lanes = _lanes(result, chosen, rows)
    time = timeline(result._series)
    main = [own for own in result._timeline if own.main]
    lead = _captions(main, len(result.columns))
    top, bottom = canvas.two_axes(ax, (min(1.6 + 0.45 * len(lanes), 9.0) + 0.15 * len(lead), 1.6))

    cuts = np.searchsorted(rows, result._starts)
    remarks += draw_lanes(top, lanes, time, rows, cuts)
    if len(lanes) > len(chosen):
        remarks.append("Green is the column above as analysed: returns, differences or residuals.")
    elif result._series.residuals is not None and 2 * len(chosen) > MOST_LANES:
        remarks.append("Adjusted columns are shown as they were analysed.")
    if dropped := result.n_rows - len(rows):
        remarks.append(f"Dropped {counted(dropped, 'row')} with missing values.")
    if any(own.regime for own in main):
        remarks.append("Colours, and the numbers among the ranks, are regimes.")
    canvas.heading(top, result._title(), remarks, lead)

    entries = _draw_events(top, main, time)
    if len(result.change_points) and not main:
        entries.append((mark_changes(top, time.bounds(result.change_points)), "change"))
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
    bounds = time.bounds(result._starts)
    shades = colours(result)
    for axes in (top, bottom):
        shade_segments(axes, bounds, shades)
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
) -> canvas.Entries:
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
    means = result._series.rank_sums(result._starts)[1]
    bounds = time.bounds(result._starts)
    (steps,) = ax.plot(
        bounds,
        np.append(means, means[-1]),
        drawstyle="steps-post",
        color=canvas.CHANGE,
        linewidth=2.2 if len(means) <= 40 else 0.8,
        gid="means",
    )
    for segment, left, right in zip(result.segments, bounds, bounds[1:], strict=False):
        is_roomy = (right - left) * canvas.inches(ax)[0] > _NUMBER_WIDTH * np.ptp(bounds)
        if segment.regime is not None and is_roomy and len(bounds) > 2:
            font = {"ha": "center", "va": "top", "weight": "bold", "gid": "regime"}
            ax.text(
                (left + right) / 2,
                0.98,
                str(segment.regime),
                font,
                transform=ax.get_xaxis_transform(),
            )
    ax.set_ylim(1 - 0.04 * len(rows), 1.04 * len(rows))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], integer=True))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.set_ylabel("depth rank\n(low: more variable)", size="small")
    return [entry, (steps, "mean rank")]


def _captions(main: Sequence[Event], n_columns: int) -> list[str]:
    lines = [
        canvas.plain(f"{number}. {sentences.when(own)}: {sentences.sentence(own, n_columns)}", 1000)
        for number, own in enumerate(foremost(main, _CAPTIONED), 1)
    ]
    if rest := len(main) - len(lines):
        lines.append(f"And {rest:,} more, with no number.")
    return lines


def _number(ax: Axes, places: Sequence[float], time: Timeline) -> None:
    width = _NUMBER_WIDTH / canvas.inches(ax)[0] * (time.edges[-1] - time.edges[0])
    line = 0
    for index, place in enumerate(places):
        line = line + 1 if index and place - places[index - 1] < width else 0
        ax.annotate(
            str(index + 1),
            (place, 1),
            (0, -8 - 13 * line),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="center",
            va="center",
            size="x-small",
            color="white",
            bbox={"boxstyle": "circle,pad=0.2", "facecolor": canvas.CHANGE, "linewidth": 0},
            zorder=5,
            usetex=False,
            gid="number",
        )


def _draw_events(ax: Axes, main: Sequence[Event], time: Timeline) -> canvas.Entries:
    """A line where each main event begins, and a band along a gradual one or else its interval."""
    if not main:
        return []
    places = time.edges[[event.position for event in main]]
    width = 0.4 if are_crowded(ax, len(main)) else 1.6
    lines = verticals(ax, places, linewidth=width, zorder=4, gid="events")
    entries: canvas.Entries = [(lines, "main event")]
    if stretches := [(own.position, own.end + 1) for own in main if own.end is not None]:
        style = {"color": canvas.GRADUAL, "alpha": 0.18, "linewidth": 0, "zorder": 0.8}
        bands = spans(ax, time.edges[np.array(stretches)], gid="gradual", **style)
        entries.append((bands, "gradual"))
    if intervals := [own.interval for own in main if own.interval and not own.gradual]:
        style = {"color": canvas.INTERVAL, "alpha": 0.4, "linewidth": 0, "zorder": 1}
        bands = spans(ax, time.edges[np.array(intervals)], gid="intervals", **style)
        entries.append((bands, "95% interval"))
    _number(ax, [time.edges[event.position] for event in foremost(main, _CAPTIONED)], time)
    return entries
