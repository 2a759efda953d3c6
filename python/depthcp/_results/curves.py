"""Where on the grid a change in curves lies."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from depthcp._contents.change import Change
from depthcp._contents.event import Event

Found = TypeVar("Found", Change, Event)

# A gap of up to this share of the grid is taken for points that fell short by chance.
_GAP = 0.05


def located(found: Found, grid: Sequence[Hashable]) -> Found:
    """In curves, what a point's neighbours leave of it is the slope there."""
    named = set(found.columns)
    points = np.flatnonzero([name in named for name in grid])
    runs = np.split(points, np.flatnonzero(np.diff(points) > 1 + _GAP * len(grid)) + 1)
    stretches = tuple((grid[run[0]], grid[run[-1]]) for run in runs if len(run))
    return replace(found, grid=stretches, roughness=found.given_others, given_others=False)
