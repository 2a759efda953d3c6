"""The axes to draw on, the colours, and the words around a picture."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from depthcp._results import drawn
from depthcp._text import label_text, printable

# Colour-blind readers can tell these colours apart, and they show on both white and black.
DATA = "#2a6f9e"
ANALYSED = "#3a9a7d"
CHANGE = "#c8372d"
INTERVAL = "#f0a020"
GRADUAL = "#8e5bb5"
GREY = drawn.GREY

Entries = list[tuple[Artist, str]]
"""The entries of a legend."""

_WIDTH = 10.0
_LONGEST_NAME = 28


def _figure(height: float) -> Figure:
    # Imported here, so that those who bring their own axes never load a backend.
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(_WIDTH, height), layout="constrained")


def one_axes(ax: Axes | None) -> Axes:
    if ax is None:
        return _figure(4.5).add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def two_axes(ax: Axes | Iterable[Axes] | None, heights: tuple[float, float]) -> tuple[Axes, Axes]:
    """The pair as given, or else one above the other with these heights in inches."""
    if ax is None:
        figure = _figure(sum(heights) + 1.5)
        grid = figure.add_gridspec(2, 1, height_ratios=heights)
        top = figure.add_subplot(grid[0])
        bottom = figure.add_subplot(grid[1], sharex=top)
    else:
        given = list(np.ravel(list(ax))) if isinstance(ax, Iterable) else [ax]
        if len(given) not in (1, 2) or not all(isinstance(item, Axes) for item in given):
            raise TypeError(
                "ax must be a pair of matplotlib Axes, for the series and the ranks, or one Axes "
                "to divide between them."
            )
        if given[0] is not given[-1]:
            return given[0], given[1]
        top, bottom = given[0], _divide(given[0], heights)
    top.tick_params(labelbottom=False)
    return top, bottom


def _divide(ax: Axes, heights: tuple[float, float]) -> Axes:
    """Shrink the axes, and make new ones in the room left below."""
    if (cell := ax.get_subplotspec()) is not None:
        grid = cell.subgridspec(2, 1, height_ratios=heights)
        ax.set_subplotspec(grid[0])
        return ax.figure.add_subplot(grid[1], sharex=ax)
    left, foot, width, height = ax.get_position().bounds
    lower = 0.9 * height * heights[1] / sum(heights)
    ax.set_position((left, foot + lower + 0.1 * height, width, 0.9 * height - lower))
    return ax.figure.add_axes((left, foot, width, lower), sharex=ax)


def inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def plain(label: Any, longest: int = _LONGEST_NAME) -> str:
    """A user's name or label, shortened, as text that matplotlib will not typeset."""
    parts = label if isinstance(label, tuple) else (label,)
    text = printable(", ".join(map(label_text, parts)))
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    # Ticks are made while drawing and do not inherit `parse_math`, so escaping is the only way.
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def heading(ax: Axes, title: str, remarks: Sequence[str] = (), lead: Sequence[str] = ()) -> None:
    """Put above the axes a title, the lines that `lead`, and in small print how to read them."""
    size = FontProperties(size="small").get_size_in_points()
    letters = max(20, int(72 * inches(ax)[0] / (0.53 * size)))
    captions = [textwrap.shorten(line, letters, placeholder="…") for line in lead]
    blocks = [("remarks", 0.75, textwrap.wrap(" ".join(remarks), letters)), ("lead", 1.0, captions)]
    height = 4.0
    for gid, alpha, lines in blocks:
        if lines:
            ax.annotate(
                "\n".join(lines),
                (0, 1),
                (0, height),
                xycoords="axes fraction",
                textcoords="offset points",
                va="bottom",
                size=size,
                alpha=alpha,
                usetex=False,
                gid=gid,
            )
            height += 1.25 * size * len(lines) + 3 * bool(captions)
    title = textwrap.fill(title, int(0.7 * letters))
    ax.set_title(title, loc="left", y=1.0, pad=4 + height, usetex=False)


def legend(ax: Axes, entries: Entries, **placing: Any) -> None:
    # Labels are set afterwards, since older matplotlib drops those that start with an underscore.
    handles = [handle for handle, _ in entries]
    box = ax.legend(handles, ["-"] * len(entries), fontsize="small", **placing)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, usetex=False)
