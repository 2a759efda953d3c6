"""The main events on the picture of a series."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from depthcp._contents import sentences
from depthcp._contents.event import Event, foremost
from depthcp._plotting import canvas
from depthcp._plotting.timeline import Timeline, are_crowded, spans, verticals

# The most important events get a number and a caption, up to this many.
CAPTIONED = 8
# A number takes up about this many inches, and one that would touch the last goes a line lower.
_NUMBER_WIDTH = 0.25


def captions(main: Sequence[Event], n_columns: int) -> list[str]:
    lines = [
        canvas.plain(f"{number}. {sentences.when(own)}: {sentences.sentence(own, n_columns)}", 1000)
        for number, own in enumerate(foremost(main, CAPTIONED), 1)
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


def draw_events(ax: Axes, main: Sequence[Event], time: Timeline) -> list[tuple[Artist, str]]:
    """A line where each main event begins, and a band along a gradual one or else its interval."""
    if not main:
        return []
    feet = [(x, 0) for x in time.edges[[event.position for event in main]].tolist()]
    width = 0.4 if are_crowded(ax, len(main)) else 1.6
    lines = verticals(ax, feet, linewidth=width, zorder=4, gid="events")
    entries: list[tuple[Artist, str]] = [(lines, "main event")]
    if stretches := [(own.position, own.end + 1) for own in main if own.end is not None]:
        style = {"color": canvas.GRADUAL, "alpha": 0.18, "linewidth": 0, "zorder": 0.8}
        bands = spans(ax, time.edges[np.array(stretches)], gid="gradual", **style)
        entries.append((bands, "gradual"))
    if intervals := [own.interval for own in main if own.interval and not own.gradual]:
        style = {"color": canvas.INTERVAL, "alpha": 0.4, "linewidth": 0, "zorder": 1}
        bands = spans(ax, time.edges[np.array(intervals)], gid="intervals", **style)
        entries.append((bands, "95% interval"))
    _number(ax, [time.edges[event.position] for event in foremost(main, CAPTIONED)], time)
    return entries
