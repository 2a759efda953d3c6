"""Thresholds that give a chosen rate of false alarms.

A series' critical threshold is the one at which a method starts to report a change in it. A
quantile of those of noise is the threshold sought. E-divisive needs none: its test is exact.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numba import njit

from . import covariance, packages
from .arrays import Floats


def calibrated(name: str, criticals: Sequence[float], rate: float = 0.05) -> float:
    """The threshold at which a further series like those behind `criticals` alarms at `rate`."""
    rank = math.floor(rate * (len(criticals) + 1))
    if rank < 1:
        raise ValueError(f"a rate of {rate} needs more than {len(criticals)} series of noise.")
    # changeforest's threshold is a test's level, so it alone is stricter when smaller.
    return sorted(criticals, reverse=name != "changeforest")[rank - 1]


def _bsop(data: Floats) -> float:
    return max((strength for _, strength in covariance.bsop_splits(data, 0.0)), default=0.0)


def _wbsip(data: Floats) -> float:
    return max((strength for _, strength in covariance.wbsip_splits(data, 0.0)), default=0.0)


def _changeforest(data: Floats) -> float:
    return float(packages.changeforest_tree(data, None, threads=1).p_value)


def _kernel(data: Floats) -> float:
    import ruptures

    detector = ruptures.KernelCPD(kernel="rbf").fit(data)
    whole = detector.cost.error(0, len(data))
    # In noise the best gain per change comes from very few changes. The largest count goes
    # first because ruptures finds all the smaller ones with it.
    gain = max(
        float(whole - detector.cost.sum_of_costs(detector.predict(n_bkps=count))) / count
        for count in range(10, 0, -1)
    )
    # ruptures' search charges this much more for a segment than its cost object reports.
    return gain - (1 - math.exp(-0.01))


def _gaussian(data: Floats) -> float:
    # A search through skchange itself would take longer than the rest of the study. This
    # tabulates the cost that it documents, and the tests hold the two to the same answer.
    costs = _gaussian_costs(data, packages.gaussian_min_size(data.shape[1]))
    penalty = 0.0
    while True:
        cost, count = _best_partition(costs, penalty)
        break_even = (costs[-1, 0] - cost) / count if count else penalty
        if break_even <= penalty:
            return float(penalty)
        penalty = break_even


@njit(cache=True)
def _gaussian_costs(data: Floats, min_size: int) -> Floats:
    """Entry [end, start] is n log det of the covariance of the n rows in data[start:end]."""
    n_rows, n_columns = data.shape
    costs = np.full((n_rows + 1, n_rows + 1), np.inf)
    work = np.empty((n_columns, n_columns))
    for end in range(min_size, n_rows + 1):
        sums, products = np.zeros(n_columns), np.zeros((n_columns, n_columns))
        for start in range(end - 1, -1, -1):
            size = end - start
            weight = 1 / size
            for i in range(n_columns):
                sums[i] += data[start, i]
                for j in range(i + 1):
                    products[i, j] += data[start, i] * data[start, j]
                    work[i, j] = (products[i, j] - sums[i] * sums[j] * weight) * weight
            if size >= min_size:
                costs[end, start] = size * math.log(_determinant(work))
    return costs


@njit(cache=True, inline="always")
def _determinant(lower: Floats) -> float:
    """Of the positive definite matrix with this lower triangle, which is overwritten."""
    determinant = 1.0
    for pivot in range(len(lower) - 1, -1, -1):
        determinant *= lower[pivot, pivot]
        inverse = 1 / lower[pivot, pivot]
        for i in range(pivot):
            ratio = lower[pivot, i] * inverse
            for j in range(i + 1):
                lower[i, j] -= ratio * lower[pivot, j]
    return determinant


def _best_partition(costs: Floats, penalty: float) -> tuple[float, int]:
    """The optimal partition's cost without its penalties, and its number of changes."""
    totals, segments = np.zeros(len(costs)), np.zeros(len(costs), dtype=np.int64)
    for end in range(1, len(costs)):
        start = (totals[:end] + costs[end, :end]).argmin()
        totals[end] = totals[start] + costs[end, start] + penalty
        segments[end] = segments[start] + 1
    return totals[-1] - segments[-1] * penalty, int(segments[-1]) - 1


CRITICAL: dict[str, Callable[[Floats], float]] = {
    "bsop": _bsop,
    "wbsip": _wbsip,
    "ruptures-kernel": _kernel,
    "skchange": _gaussian,
    "changeforest": _changeforest,
}
