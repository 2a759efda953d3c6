"""A column against a condition."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from depthcp._plotting import canvas
from depthcp._results.drawn import choose
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted, listed

_BINS = 16
_MOST_POINTS = 5000
_MOST_SEGMENTS = 6
_MOST_CATEGORIES = 30
# The axis ends this many times the span of the bars beyond them.
_REACH = 2


def plot_given(
    result: Segmentation, ax: Axes | None, column: Hashable, condition: Hashable
) -> Axes:
    values = result._series.values()
    given = result._series.given
    assert given is not None
    assert given.values is not None
    if condition is not None and condition not in given.names:
        raise ValueError(
            f"there is no condition {condition!r}. They are {listed(map(repr, given.names))}."
        )
    variable = 0 if condition is None else given.names.index(condition)
    place = choose(result, None if column is None else [column], 1)[0][0]
    numbers = np.searchsorted(result._starts, np.arange(result.n_rows), side="right")
    frame = pd.DataFrame(
        {"x": given.values[:, variable], "y": values[:, place], "segment": numbers}
    )
    frame = frame.loc[np.isfinite(frame.to_numpy()).all(axis=1)]
    categories = given.categories[variable]
    has_few = categories is not None or frame["x"].nunique() <= _BINS
    bins = frame.groupby(
        frame["x"] if has_few else pd.qcut(frame["x"], _BINS, labels=False, duplicates="drop")
    )
    x = bins["x"].median()
    low, middle, high = (bins["y"].quantile(share) for share in (0.1, 0.5, 0.9))

    ax = canvas.one_axes(ax)
    # A fixed stride could keep in step with a condition that recurs.
    shown = frame.sample(min(len(frame), _MOST_POINTS), random_state=0).sort_index()
    if categories is not None:
        shown = shown.assign(x=shown["x"] + np.random.default_rng(0).uniform(-0.3, 0.3, len(shown)))
        named = range(0, len(categories), -(-len(categories) // _MOST_CATEGORIES))
        ax.set_xticks(named, [canvas.plain(categories[code]) for code in named], usetex=False)
    segments = result.segments if len(result.segments) <= _MOST_SEGMENTS else ()
    entries: canvas.Entries = []
    for number, segment in enumerate(segments):
        own = shown[shown["segment"] == number]
        points = ax.scatter(own["x"], own["y"], 6, alpha=0.5, linewidths=0, gid="rows")
        entries.append((points, f"rows {segment.start:,} to {segment.stop - 1:,}"))
    if not segments:
        ax.scatter(shown["x"], shown["y"], 6, canvas.DATA, alpha=0.5, linewidths=0, gid="rows")
    ax.vlines(x, low, high, "black", gid="spread")
    ax.plot(x, middle, "o" if has_few else "o-", color="black", markersize=4, gid="level")
    ax.set_xlabel(canvas.plain(given.names[variable]), usetex=False)
    ax.set_ylabel(canvas.plain(result.columns[place]), usetex=False)
    if len(entries) > 1:
        canvas.legend(ax, entries, loc="best", markerscale=3)
    remarks = ["The black dots are the median in each condition, and the bars its middle 80%."]
    reach = _REACH * (high.max() - low.min())
    is_near = shown["y"].between(low.min() - reach, high.max() + reach)
    if reach > 0 and not is_near.all():
        ax.set_ylim(shown["y"][is_near].min() - reach / 20, shown["y"][is_near].max() + reach / 20)
        remarks.append(f"Off the scale: {counted(int((~is_near).sum()), 'row')}.")
    canvas.heading(ax, f"{result.method}: what the condition explains", remarks)
    return ax
