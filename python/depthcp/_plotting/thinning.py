"""Long series reduced to what a picture can show."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from depthcp._types import Floats


def extremes(values: Floats, runs: int) -> NDArray[np.intp]:
    """The positions of the two ends, and of the least and greatest value in each of some runs."""
    if len(values) <= 2 * runs:
        return np.arange(len(values))
    size = -(-len(values) // runs)
    blocks = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts = size * np.arange(len(blocks))
    found = np.r_[
        0, starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), len(values) - 1
    ]
    return np.unique(found)


def quantiles(
    x: Floats, values: Floats, shares: Sequence[float], bins: int
) -> tuple[Floats, Floats]:
    """The edges of equal bins of `x`, and a row for each share of quantiles, NaN in empty bins."""
    edges = np.linspace(x[0], x[-1], bins + 1)
    cuts = [*np.searchsorted(x, edges[:-1]).tolist(), len(x)]
    table = np.full((len(shares), bins), np.nan)
    for place, (start, stop) in enumerate(pairwise(cuts)):
        if stop > start:
            picks = [round(share * (stop - start - 1)) for share in shares]
            table[:, place] = np.sort(values[start:stop])[picks]
    return edges, table


def band(ax: Axes, edges: Floats, low: Floats, high: Floats, **style: Any) -> PolyCollection:
    """Fill between two values in each bin, leaving out empty bins."""
    turns = np.flatnonzero(np.diff(np.isnan(low), prepend=True, append=True))
    shapes = []
    for start, stop in turns.reshape(-1, 2):
        x = (edges[start:stop] + edges[start + 1 : stop + 1]) / 2
        x = np.r_[edges[start], x, edges[stop]]
        lower, upper = (np.pad(y[start:stop], 1, mode="edge") for y in (low, high))
        shapes.append(np.column_stack([np.r_[x, x[::-1]], np.r_[lower, upper[::-1]]]))
    collection = PolyCollection(shapes, **style)
    ax.add_collection(collection, autolim=False)
    return collection
