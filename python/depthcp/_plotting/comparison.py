"""The mean ranks of some groups."""

import numpy as np
from matplotlib.axes import Axes

from depthcp._plotting import canvas
from depthcp._results.comparison import Comparison

_MOST_NAMES = 30
# The normal score within which 95% lie.
_REACH = 1.96


def plot_comparison(result: Comparison, ax: Axes | None) -> Axes:
    ax = canvas.one_axes(ax)
    rows = int(result.sizes.sum())
    places = np.arange(len(result.groups))
    middle = 0.5 * (rows + 1)
    reach = _REACH * np.sqrt(result._variance * (1 / result.sizes - 1 / rows))
    ax.bar(places, 2 * reach, 0.6, middle - reach, color=canvas.GREY, alpha=0.3, gid="chance")
    ax.axhline(middle, color=canvas.GREY, linewidth=0.8)
    ax.plot(places, result.mean_ranks, "o", color=canvas.DATA, gid="means")
    named = places[:: -(-len(places) // _MOST_NAMES)]
    names = [canvas.plain(result.groups[place]) for place in named]
    ax.set_xticks(named, names, usetex=False, rotation=45 * (len(names) > 8))
    ax.use_sticky_edges = False
    ax.invert_yaxis()
    ax.set_ylabel("mean depth rank (more variable upwards)")
    remark = "If no group differs, each lies within its grey bar 19 times in 20."
    canvas.heading(ax, result._title(), [remark])
    return ax
