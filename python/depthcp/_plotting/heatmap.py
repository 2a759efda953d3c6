"""More columns than there is room for as lanes, drawn as a map of their local spread."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from depthcp._plotting.thinning import Floats

_MOST_BINS = 100
_ROWS_IN_BIN = 20


def draw_heatmap(ax: Axes, x: Floats, columns: Sequence[Floats]) -> list[str]:
    """Draw column k as a strip at height -k. Return remarks on how to read it."""
    bins = int(np.clip(len(x) // _ROWS_IN_BIN, 1, _MOST_BINS))
    edges = np.linspace(x[0], x[-1], bins + 1)
    cuts = [*np.searchsorted(x, edges[:-1]).tolist(), len(x)]
    spreads = np.full((len(columns), bins), np.nan)
    for place, (start, stop) in enumerate(pairwise(cuts)):
        if stop - start > 1:
            block = np.array([values[start:stop] for values in columns])
            finite = np.isfinite(block)
            # Masked cells sort last.
            block = np.sort(np.where(finite, block, np.nan))
            counts = finite.sum(axis=1)
            lanes = np.arange(len(columns))
            low = block[lanes, counts // 8]
            high = block[lanes, counts - 1 - counts // 8]
            spreads[:, place] = high / 2 - low / 2
    with np.errstate(all="ignore"):
        # A column with no value at all stays blank.
        blank = np.isnan(spreads).all(axis=1, keepdims=True)
        usual = np.nanmedian(np.where(blank, 1.0, spreads), axis=1, keepdims=True)
        doublings = np.log2(spreads / usual)
    ax.imshow(
        np.clip(doublings, -2, 2),
        cmap="RdBu_r",
        vmin=-2,
        vmax=2,
        aspect="auto",
        origin="upper",
        extent=(edges[0], edges[-1], 0.5 - len(columns), 0.5),
        interpolation="none",
        zorder=0.8,
        gid="heatmap",
    )
    return [
        "Colour is each column's local spread, from a quarter of its usual spread or less (blue) "
        "to four times or more (red)."
    ]
