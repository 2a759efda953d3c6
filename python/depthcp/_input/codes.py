"""Tells whole numbers that are codes, such as those of products, from a quantity."""

import numpy as np
import pandas as pd

from depthcp._types import Floats

# The core leaves out a category with fewer rows, so at most this share may be in such.
_FEWEST_ROWS = 5
_MOST_LEFT_OUT = 0.5
# The standard errors by which roughness must pass that of noise. Wide data have many tries.
_CLEAR = 4


def _roughness(values: pd.DataFrame, numbers: Floats) -> float:
    """How far the mean ranks of successive numbers are from a line, in the roughest column.

    It is the mean square of their second differences, over what noise would give.
    """
    ranks = values.rank()
    groups = ranks.groupby(numbers)
    noise = (ranks - groups.transform("mean")).var() + 1
    inverse = 1 / groups.count()
    variances = (inverse + 4 * inverse.shift(1) + inverse.shift(2)) * noise
    return float((groups.mean().diff().diff() ** 2 / variances).mean().max())


def are_codes(numbers: Floats, data: Floats) -> bool:
    """Whether the data's level or scale jumps about from each of the `numbers` to the next."""
    distinct, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
    is_sparse = counts[counts < _FEWEST_ROWS].sum() > _MOST_LEFT_OUT * counts.sum()
    if len(distinct) < 3 or is_sparse or (distinct % 1).any():
        return False
    values = pd.DataFrame(np.where(np.isfinite(data), data / 2, np.nan))
    sizes = (values - values.groupby(numbers).transform("median")).abs()
    # Each square has a variance of two, and sharing terms with its neighbours about doubles that.
    limit = 1 + _CLEAR * np.sqrt(4 / (len(distinct) - 2))
    return any(_roughness(own, numbers) > limit for own in (values, sizes))
