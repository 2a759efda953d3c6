"""The conditions that a series is judged by."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from depthcp._core import Conditions

# The core solves for two coefficients of each in every stratum, which takes cubic time.
MOST_VARIABLES = 8


@dataclass(frozen=True, eq=False)
class Given:
    names: tuple[Hashable, ...]
    categories: tuple[tuple[Hashable, ...] | None, ...]
    """For each variable the values that its codes stand for, or None if it is a number."""
    are_columns: bool
    """Whether they were columns of the data, and not an array beside it."""
    values: NDArray[np.float64] | None
    """Shape (N, variables), with NaN where one is missing. None if the rows were not kept."""

    def for_core(self) -> Conditions:
        assert self.values is not None
        categorical = [own is not None for own in self.categories]
        return Conditions(values=self.values, categorical=categorical)

    @property
    def in_words(self) -> str:
        return " and ".join(map(repr, self.names))
