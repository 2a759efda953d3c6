"""Tells the hole that a lost file leaves in the times from the log's own pauses."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from depthcp._types import Integers

# Lengths are remembered to within this factor, and are alike within two such steps. So the night
# when the clocks change is like any other, and a lost working day (40 hours) is no weekend (64).
_STEP = 1.1
_ALIKE = 2
_DAY = 86_400_000_000
_MOST_HOLES = 64


class Gap(IntEnum):
    """What is known of a loss before a file's first row, apart from the times."""

    NONE = 0
    POSSIBLE = 1
    """The names, such as dates, would not show that a file is missing."""
    LIKELY = 2
    """The end of the file before it was not found, or a number is skipped."""


def _sizes(lengths: ArrayLike) -> Integers:
    return np.asarray(np.rint(np.log(lengths) / np.log(_STEP)), dtype=np.int64)


@dataclass
class Pauses:
    sizes: list[int] = field(default_factory=list)
    """The logarithms of the times between rows."""
    holes: list[list[float]] = field(default_factory=list)
    """The start and the length of each that was reported. They are not learnt as pauses."""

    def learn(self, times: ArrayLike) -> None:
        starts = np.asarray(times, dtype=np.float64)
        lengths = np.diff(starts)
        is_pause = (lengths > 0) & ~np.isin(starts[:-1], [start for start, _ in self.holes])
        self.sizes = sorted({*self.sizes, *np.unique(_sizes(lengths[is_pause])).tolist()})

    def is_usual(self, start: float, length: float) -> bool:
        """Whether a pause is like an earlier one, or like a hole a day or a week before it."""
        recurring = [
            before
            for then, before in self.holes
            if any(abs(start - then - days * _DAY) < min(length, _DAY) / 4 for days in (1, 7))
        ]
        known = np.array([*self.sizes, *_sizes(recurring)])
        return bool((abs(known - _sizes(length)) <= _ALIKE).any())

    def add_hole(self, start: float, length: float) -> None:
        self.holes = [*self.holes, [float(start), float(length)]][-_MOST_HOLES:]
