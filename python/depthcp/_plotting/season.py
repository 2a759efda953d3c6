"""Each column's profile over one cycle of a season."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from depthcp import _seasons
from depthcp._input.times import of_index
from depthcp._plotting import canvas
from depthcp._results.drawn import choose
from depthcp._results.segmentation import Segmentation
from depthcp._types import Floats

_ROOM = 4
_MOST_BINS = 168
# A band from the 10% to the 90% point needs about this many readings.
_ROWS_IN_BIN = 10
_DAY = 86_400.0
_AXES = ((2 * _DAY, _DAY, "days"), (7200.0, 3600.0, "hours"), (120.0, 60.0, "minutes"))


def _places(result: Segmentation, period: _seasons.Period) -> tuple[Floats, float, str]:
    """Each row's time, the period in the same unit, and the title of the axis."""
    if not isinstance(period, str):
        return np.arange(result.n_rows, dtype=np.float64), period, "rows into the cycle"
    index = result._series.index
    times = None if index is None else of_index(index)
    assert times is not None
    assert times.clock is not None
    length = _seasons.seconds(period) or 0.0
    unit, name = next((axis[1:] for axis in _AXES if length >= axis[0]), (1.0, "seconds"))
    start = {"1D": "since midnight", "1W": "since Monday began", "1Y": "since 5 January"}
    dated = not isinstance(index, pd.TimedeltaIndex)
    since = start.get(period, "into the cycle") if dated else "into the cycle"
    return times.clock / unit, length / unit, f"{name} {since}"


def plot_season(
    result: Segmentation,
    period: _seasons.Period,
    ax: Axes | None,
    columns: Iterable[Hashable] | None,
) -> Axes:
    """Draw the median and the middle 80% of each phase, with each cycle's own median taken out."""
    values = result._series.values()
    chosen, remarks = choose(result, columns, _ROOM)
    places, length, title = _places(result, period)
    step = float(np.median(np.diff(np.unique(places))))
    bins = int(
        np.clip(round(length / step), 2, max(2, min(_MOST_BINS, len(places) // _ROWS_IN_BIN)))
    )
    ticks = np.floor((places + step / 2) / length * bins).astype(np.int64)
    frame = pd.DataFrame(np.where(np.isfinite(values[:, chosen]), values[:, chosen], np.nan))
    frame = frame - frame.groupby(ticks // bins).transform("median")
    if len(chosen) > 1:
        frame = frame / frame.abs().mean()
        remarks.append("Each column is divided by its mean deviation.")
    phases = frame.groupby(ticks % bins)
    low, middle, high = (phases.quantile(q).reindex([*range(bins), 0]) for q in (0.1, 0.5, 0.9))

    ax = canvas.one_axes(ax)
    x = np.linspace(0, length, bins + 1)
    entries: canvas.Entries = []
    for place, column in enumerate(chosen):
        (line,) = ax.plot(x, middle[place], drawstyle="steps-post", gid="profile")
        style = {"step": "post", "color": line.get_color(), "alpha": 0.2, "linewidth": 0}
        ax.fill_between(x, low[place], high[place], gid="spread", **style)  # type: ignore[arg-type]
        entries.append((line, canvas.plain(result.columns[column])))
    ax.set(xlim=(0, length), xlabel=title, ylabel="departure from the cycle's median")
    canvas.legend(ax, entries, loc="best")
    remarks.insert(0, "The line is the median of each phase, and the band its middle 80%.")
    canvas.heading(ax, f"{result.method}: the season of {_seasons.in_words(period)}", remarks)
    return ax
