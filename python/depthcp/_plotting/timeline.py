"""The horizontal axis: where each row lies, and the segments and changes along it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator, StrMethodFormatter

from depthcp._contents.series import Series
from depthcp._input.indexes import index_dates
from depthcp._plotting import canvas
from depthcp._types import Floats, Index, Integers

_UNITS = (("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0), ("seconds", 1.0))
# matplotlib knows only the years 1 to 9999, and its ticks reach a little past the data.
_YEARS = (1000, 9000)
# matplotlib holds dates as floats of days, so it cannot place ticks in a shorter span than this.
_SHORTEST_SPAN = pd.Timedelta(milliseconds=10)


@dataclass(frozen=True)
class Timeline:
    edges: Floats
    """Where each row starts, and then where the last one ends."""
    title: str
    dated: bool = False
    zone: Any = None
    labels: Index | None = None
    """What to write under row numbers, if the labels cannot serve as positions."""

    @property
    def rows(self) -> Floats:
        return self.edges[:-1]

    def bounds(self, changes: Integers) -> Floats:
        """Where each segment starts, and then where the last one ends."""
        return self.edges[np.r_[0, changes, -1]]

    def apply(self, ax: Axes) -> None:
        """Give the axes this timeline's range, ticks and title."""
        width = canvas.inches(ax)[0]
        if self.dated:
            ax.xaxis_date(self.zone)
            most = int(np.clip(1.6 * width, 7, 12))
            locator = dates.AutoDateLocator(self.zone, minticks=3, maxticks=most)  # type: ignore[no-untyped-call]
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, self.zone))  # type: ignore[no-untyped-call]
        elif self.labels is not None:
            longest = max(len(self._label(row)) for row in np.linspace(0, len(self.rows) - 1, 9))
            count = int(np.clip(11 * width / (longest + 3), 1, 8))
            ax.xaxis.set_major_locator(MaxNLocator(count, integer=True, min_n_ticks=1))
            ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: self._label(x)))
        else:
            whole = bool((self.rows[:100] % 1 == 0).all())
            ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
            if self.edges[-1] - self.edges[0] >= 1e4 and np.abs(self.edges[[0, -1]]).max() < 1e9:
                ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        ax.set_xlim(self.edges[0], self.edges[-1])
        if ax.xaxis.majorTicks[0].label1.get_visible():
            ax.set_xlabel(self.title, usetex=False)

    def _label(self, x: float) -> str:
        assert self.labels is not None
        row = round(x)
        return canvas.plain(self.labels[row], 22) if 0 <= row < len(self.labels) else ""


def timeline(series: Series) -> Timeline:
    index = series.index
    numbers = np.arange(series.n_rows + 1, dtype=np.float64)
    if index is None:
        return Timeline(numbers, "row")
    name = ", ".join(canvas.plain(name) for name in index.names if name is not None)
    times = _dates(index)
    if times is not None:
        universal = times if times.tz is None else times.tz_convert(None)
        days = dates.date2num(universal.to_numpy())  # type: ignore[no-untyped-call]
        if (edges := _edges(days)) is not None:
            zone = "" if times.tz is None else f" ({canvas.plain(times.tz, 40)})"
            return Timeline(edges, f"{name or 'date'}{zone}", True, times.tz or "UTC")
    elif isinstance(index, pd.TimedeltaIndex):
        seconds = (index / pd.Timedelta(seconds=1)).to_numpy()
        span = seconds[-1] - seconds[0]
        unit, size = next((pair for pair in _UNITS if span >= 3 * pair[1]), _UNITS[-1])
        if (edges := _edges(seconds / size)) is not None:
            return Timeline(edges, f"{name or 'time'} ({unit})")
    elif index.dtype.kind in "iuf":
        places = index.to_numpy(dtype=np.float64, na_value=np.nan)
        if (edges := _edges(places)) is not None:
            return Timeline(edges, name or "label")
    return Timeline(numbers, name or "label", labels=index)


def _dates(index: Index) -> pd.DatetimeIndex | None:
    """The labels as dates, if they are dates that matplotlib can show."""
    times = index_dates(index, "the index")
    if times is None or not _YEARS[0] <= times[0].year <= times[-1].year <= _YEARS[1]:
        return None
    stamps = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else pd.DatetimeIndex(times)
    return stamps if stamps[-1] >= stamps[0] + _SHORTEST_SPAN else None


def _edges(places: Floats) -> Floats | None:
    """None if the places go back, or repeat so often that segments could vanish."""
    if len(places) < 2 or not np.abs(places).max() < 1e300:
        return None
    steps = np.diff(places)
    if steps.min() < 0 or np.count_nonzero(steps) < 0.9 * len(steps):
        return None
    return np.append(places, places[-1] + np.median(steps))


def spans(ax: Axes, ends: Floats, **style: Any) -> PolyCollection:
    """Fill the height of the axes between each pair of ends."""
    boxes = [[(left, 0), (left, 1), (right, 1), (right, 0)] for left, right in ends.tolist()]
    collection = PolyCollection(boxes, transform=ax.get_xaxis_transform(), **style)
    ax.add_collection(collection, autolim=False)
    return collection


def shade_segments(ax: Axes, bounds: Floats, colours: Sequence[str]) -> None:
    is_shaded = np.array(colours) != "none"
    ends = np.column_stack([bounds[:-1], bounds[1:]])[is_shaded]
    style = {"alpha": 0.16, "linewidth": 0, "zorder": 0.6, "gid": "segments"}
    spans(ax, ends, facecolors=np.array(colours)[is_shaded].tolist(), **style)


def are_crowded(ax: Axes, count: int) -> bool:
    """Whether so many vertical lines would hide the data."""
    return count > 5 * canvas.inches(ax)[0]


def verticals(ax: Axes, places: Floats, foot: float = 0, **style: Any) -> LineCollection:
    """Draw a line at each place, from a share of the axes' height to their top."""
    return ax.vlines(places, foot, 1, canvas.CHANGE, transform=ax.get_xaxis_transform(), **style)


def mark_changes(ax: Axes, bounds: Floats) -> LineCollection:
    """Draw a line at each change. Many would hide the data, so they shrink to marks at the top."""
    foot, width = (0.975, 0.6) if are_crowded(ax, len(bounds) - 2) else (0.0, 1.0)
    return verticals(ax, bounds[1:-1], foot, linewidth=width, zorder=3, gid="changes")
