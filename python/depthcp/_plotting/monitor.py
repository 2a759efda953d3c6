"""A monitor's recent statistic against its limit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from depthcp._contents.series import Series
from depthcp._plotting import canvas
from depthcp._plotting.timeline import Timeline, timeline
from depthcp._text import counted

if TYPE_CHECKING:
    import pandas as pd


def _timeline(count: int, n_rows: int, labels: pd.Index[Any] | None) -> Timeline:
    if labels is not None and 2 <= count <= len(labels):
        own = timeline(Series(count, (), labels[-count:], None, None, None))
        if own.labels is None:
            return own
    return Timeline(np.arange(n_rows - count, n_rows + 1, dtype=np.float64), "row")


def plot_monitor(
    statistics: NDArray[np.float64],
    n_rows: int,
    labels: pd.Index[Any] | None,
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
    entries: list[tuple[Artist, str]] = [
        (line, "evidence of a change"),
        (limit, "limit"),
        (alarms, "alarm"),
    ]
    canvas.legend(ax, entries, loc="upper left", ncols=3, frameon=False)
    ax.set(ylim=(0, 1.2 * statistics.max(initial=1.1)), ylabel="CUSUM over its limit")
    if len(statistics):
        time.apply(ax)
    title = f"Monitor: {counted(int(raised.sum()), 'alarm')} in the last {len(statistics):,} rows"
    remark = f"With no change, it passes the limit once in {run_length:,.0f} rows on average."
    canvas.heading(ax, title, [remark])
    return ax
