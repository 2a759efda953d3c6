"""Plots of one statistic: the CUSUM, changes by penalty, mean ranks, and a monitor's evidence."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from depthcp._contents.series import Series
from depthcp._plotting import canvas, thinning
from depthcp._plotting.timeline import Timeline, mark_changes, timeline
from depthcp._results.comparison import Comparison
from depthcp._results.path import PenaltyPath
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted
from depthcp._types import Floats, Index

# The largest absolute value of a Brownian bridge exceeds this with probability 0.05.
_CRITICAL = 1.3580986
# Each solution of a path is marked with a dot if there are at most this many.
_DOTTED = 25
_MOST_GROUP_NAMES = 30
# The normal score within which 95% lie.
_REACH = 1.96


def plot_cusum(result: Segmentation, ax: Axes | None) -> Axes:
    """Draw, at each row, the standardised sum of the centred ranks before it."""
    rows, squares = result._series.rank_squares()
    centred = np.nan_to_num(result.ranks - 0.5 * (rows + 1))
    curve = np.append(0.0, np.cumsum(centred)) / (np.sqrt(squares) or 1.0)
    is_tested = result.method == "single_change" and len(result.change_points) == 1
    if is_tested:
        # The test's statistic has the allowance for dependence.
        curve *= result.statistic / abs(curve[result.change_points[0]])
    time = timeline(result._series)
    ax = canvas.one_axes(ax)

    shown = np.union1d(thinning.extremes(curve, 1500), result.change_points)
    (line,) = ax.plot(time.edges[shown], curve[shown], color=canvas.DATA, zorder=4, gid="cusum")
    band = ax.axhspan(-_CRITICAL, _CRITICAL, color=canvas.GREY, alpha=0.2, linewidth=0, gid="band")
    entries: canvas.Entries = [(line, "CUSUM"), (band, "5% band")]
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
        f"With {'' if is_tested else 'independent rows and '}no change, it leaves the band in 5% "
        "of series.",
    ]
    canvas.heading(ax, result._title(), remarks)
    return ax


def plot_path(path: PenaltyPath, ax: Axes | None) -> Axes:
    """Draw a step for each solution, over the penalties for which it is the best."""
    path._series.ranks()
    counts = np.array([len(solution.change_points) for solution in path.solutions])
    edges = np.append(path.penalties[:, 0], path.penalties[-1, 1])
    ax = canvas.one_axes(ax)

    (line,) = ax.plot(
        edges, np.append(counts, counts[-1]), drawstyle="steps-post", color=canvas.DATA, gid="path"
    )
    if len(counts) <= _DOTTED:
        line.set(marker="o", markersize=4, markevery=slice(len(counts)))
    if edges[-1] > 30 * edges[0] > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    if counts[0] > 50 and counts[0] > 10 * counts[-1]:
        ax.set_yscale("symlog", linthresh=1, linscale=0.3)
        ladder = [0, *(step * 10**power for power in range(9) for step in (1, 2, 5))]
        ax.set_yticks([tick for tick in ladder if tick <= 1.5 * counts[0]])
        ax.set_ylim(0.7 * counts[-1] - 0.3, 1.5 * counts[0])
    else:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.set_ylim(-0.3 - 0.03 * counts[0], 1.05 * counts[0] + 1)
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.grid(alpha=0.3)
    ax.set(xlabel="penalty", ylabel="number of changes")
    title = f"{path.method}: {counted(len(counts), 'solution')} for {counted(path.n_rows, 'row')}"
    canvas.heading(ax, title, ["A long step is a solution that depends little on the penalty."])
    return ax


def plot_comparison(result: Comparison, ax: Axes | None) -> Axes:
    ax = canvas.one_axes(ax)
    rows = int(result.sizes.sum())
    places = np.arange(len(result.groups))
    middle = 0.5 * (rows + 1)
    reach = _REACH * np.sqrt(result._variance * (1 / result.sizes - 1 / rows))
    ax.bar(places, 2 * reach, 0.6, middle - reach, color=canvas.GREY, alpha=0.3, gid="chance")
    ax.axhline(middle, color=canvas.GREY, linewidth=0.8)
    ax.plot(places, result.mean_ranks, "o", color=canvas.DATA, gid="means")
    named = places[:: -(-len(places) // _MOST_GROUP_NAMES)]
    names = [canvas.plain(result.groups[place]) for place in named]
    ax.set_xticks(named, names, usetex=False, rotation=45 * (len(names) > 8))
    ax.use_sticky_edges = False
    ax.invert_yaxis()
    ax.set_ylabel("mean depth rank (more variable upwards)")
    remark = "If no group differs, each lies within its grey bar 19 times in 20."
    canvas.heading(ax, result._title(), [remark])
    return ax


def _timeline(count: int, n_rows: int, labels: Index | None) -> Timeline:
    if labels is not None and 2 <= count <= len(labels):
        own = timeline(Series(count, (), labels[-count:], None, None, None))
        if own.labels is None:
            return own
    return Timeline(np.arange(n_rows - count, n_rows + 1, dtype=np.float64), "row")


def plot_monitor(
    statistics: Floats,
    n_rows: int,
    labels: Index | None,
    run_length: float,
    ax: Axes | None,
) -> Axes:
    ax = canvas.one_axes(ax)
    time = _timeline(len(statistics), n_rows, labels)
    raised = statistics > 1
    (line,) = ax.plot(time.rows, statistics, color=canvas.DATA, linewidth=1, gid="statistic")
    limit = ax.axhline(1, color=canvas.CHANGE, linewidth=1, linestyle="--", gid="limit")
    (alarms,) = ax.plot(
        time.rows[raised], statistics[raised], "o", color=canvas.CHANGE, gid="alarms"
    )
    entries: canvas.Entries = [(line, "evidence of a change"), (limit, "limit"), (alarms, "alarm")]
    canvas.legend(ax, entries, loc="upper left", ncols=3, frameon=False)
    ax.set(ylim=(0, 1.2 * statistics.max(initial=1.1)), ylabel="CUSUM over its limit")
    if len(statistics):
        time.apply(ax)
    title = f"Monitor: {counted(int(raised.sum()), 'alarm')} in the last {len(statistics):,} rows"
    remark = f"With no change, it passes the limit once in {run_length:,.0f} rows on average."
    canvas.heading(ax, title, [remark])
    return ax
