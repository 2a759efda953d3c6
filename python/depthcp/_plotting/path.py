"""The number of changes against the penalty."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from depthcp._plotting import canvas
from depthcp._results.path import PenaltyPath
from depthcp._text import counted

# Each solution is marked with a dot if there are at most this many.
_DOTTED = 25


def plot_path(path: PenaltyPath, ax: Axes | None = None) -> Axes:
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
