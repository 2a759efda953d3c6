"""Control of the false discovery rate."""

import numpy as np
from numpy.typing import NDArray


def qvalues(pvalues: NDArray[np.float64], tests: int) -> NDArray[np.float64]:
    """The least rate at which Benjamini and Hochberg's (1995) rule takes each for a discovery.

    `tests` leaves out the series that failed, whose p-values are 1.
    """
    below = np.flatnonzero(pvalues < 1)
    order = below[np.argsort(pvalues[below])]
    rates = pvalues[order] * tests / np.arange(1, len(order) + 1)
    values = np.ones_like(pvalues)
    values[order] = np.minimum.accumulate(rates[::-1])[::-1].clip(max=1)
    return values
