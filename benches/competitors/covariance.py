"""BSOP and WBSIP (Wang, Yu and Rinaldo 2021), for changes in the covariance of centred data.

Their theory puts the threshold at a multiple of the largest variance in any direction, and
leaves the multiple open. Thresholds here are in units of that variance, estimated from the
whole series, so that one set on standard normal noise carries over to other scales.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numba import njit

from .arrays import Floats, Points, as_points

# A position, and its strength: it is a change point at every threshold below that.
Split = tuple[int, float]


def bsop(data: Floats, threshold: float | None = None) -> Points:
    """Binary segmentation on the operator norm of the CUSUM of x x'.

    The default threshold is sqrt(d log N), the rate in the method's theory.
    """
    if threshold is None:
        threshold = math.sqrt(data.shape[1] * math.log(len(data)))
    return above(bsop_splits(data, threshold), threshold)


def wbsip(data: Floats, threshold: float | None = None) -> Points:
    """Wild binary segmentation of the odd rows, projected on directions from the even rows.

    The default threshold is 2 sqrt(log n) for n = N / 2: the rate in the method's theory, with
    the constant of the universal threshold for squared normals.
    """
    if threshold is None:
        threshold = 2 * math.sqrt(math.log(len(data) // 2))
    return above(wbsip_splits(data, threshold), threshold)


def above(splits: Iterable[Split], threshold: float) -> Points:
    return as_points(position for position, strength in splits if strength > threshold)


def bsop_splits(data: Floats, floor: float) -> list[Split]:
    """Every change point of BSOP at thresholds from `floor` up."""
    sums = _outer_sums(_unit_variance(data))
    trim = math.ceil(data.shape[1] * math.log(len(data)))
    return _segment(lambda start, end: _largest_norm(sums, start, end, trim), len(data), floor)


def wbsip_splits(data: Floats, floor: float, intervals: Points | None = None) -> list[Split]:
    """Every change point of WBSIP at thresholds from `floor` up.

    `intervals` are half-open and count pairs of rows; by default 100 floor(log N) are drawn.
    """
    half = len(data) // 2
    if intervals is None:
        shape = (100 * math.floor(math.log(len(data))), 2)
        intervals = np.sort(np.random.default_rng(0).integers(0, half + 1, shape), axis=1)
    data = _unit_variance(data)
    even, odd = data[0 : 2 * half : 2], data[1::2]
    directions = _directions(_outer_sums(even), intervals, math.ceil(data.shape[1] * np.log(half)))
    sums = np.zeros((len(intervals), half + 1))
    np.cumsum((directions @ odd.T) ** 2, axis=1, out=sums[:, 1:])
    trim = math.ceil(math.log(half))
    splits = _segment(
        lambda start, end: _largest_cusum(sums, intervals, start, end, trim), half, floor
    )
    return [(2 * position, strength) for position, strength in splits]


def _segment(best_split: Callable[[int, int], Split], n_rows: int, floor: float) -> list[Split]:
    splits = []
    pending = [(0, n_rows, math.inf)]
    while pending:
        start, end, parent = pending.pop()
        position, statistic = best_split(start, end)
        if statistic > floor:
            # A split is reached only if every split above it was made.
            strength = min(statistic, parent)
            splits.append((position, strength))
            pending += [(start, position, strength), (position, end, strength)]
    return splits


def _unit_variance(data: Floats) -> Floats:
    largest = np.linalg.eigvalsh(data.T @ data / len(data))[-1]
    return data / math.sqrt(largest) if largest > 0 else data


def _outer_sums(data: Floats) -> Floats:
    sums = np.zeros((len(data) + 1, data.shape[1], data.shape[1]))
    np.cumsum(data[:, :, None] * data[:, None, :], axis=0, out=sums[1:])
    return sums


def _directions(sums: Floats, intervals: Points, trim: int) -> Floats:
    """Each interval's leading eigenvector at its best split; zero if it is too short."""
    directions = np.zeros((len(intervals), sums.shape[1]))
    cusum = np.empty_like(sums[0])
    for direction, (start, end) in zip(directions, intervals.tolist(), strict=True):
        position, norm = _largest_norm(sums, start, end, trim)
        if norm > 0:
            _fill_cusum(cusum, sums, start, position, end)
            values, vectors = np.linalg.eigh(cusum)
            direction[:] = vectors[:, np.abs(values).argmax()]
    return directions


@njit(cache=True)
def _fill_cusum(cusum: Floats, sums: Floats, start: int, position: int, end: int) -> float:
    """Write the CUSUM matrix at `position`, and return its Frobenius norm."""
    share = (position - start) / (end - start)
    scale = 1 / math.sqrt(share * (end - position))
    squares = 0.0
    for i in range(len(cusum)):
        for j in range(len(cusum)):
            origin = sums[start, i, j]
            cusum[i, j] = scale * (
                sums[position, i, j] - origin - share * (sums[end, i, j] - origin)
            )
            squares += cusum[i, j] ** 2
    return math.sqrt(squares)


@njit(cache=True)
def _norm_is_below(matrix: Floats, bound: float, factor: Floats) -> bool:
    """Whether bound I - matrix and bound I + matrix both have a Cholesky factor."""
    for sign in (-1.0, 1.0):
        for i in range(len(matrix)):
            for j in range(i + 1):
                value = sign * matrix[i, j]
                for k in range(j):
                    value -= factor[i, k] * factor[j, k]
                if j < i:
                    factor[i, j] = value / factor[j, j]
                elif value + bound > 0:
                    factor[i, i] = math.sqrt(value + bound)
                else:
                    return False
    return True


@njit(cache=True)
def _largest_norm(sums: Floats, start: int, end: int, trim: int) -> Split:
    # Eigenvalues at every split would dominate the study's time. Two cheaper exact tests
    # discard nearly all: the Frobenius norm bounds the operator norm, and so does a Cholesky.
    cusum, factor = np.empty_like(sums[0]), np.empty_like(sums[0])
    first = start + trim
    bounds = np.empty(max(end - trim - first + 1, 0))
    for offset in range(len(bounds)):
        bounds[offset] = _fill_cusum(cusum, sums, start, first + offset, end)
    best_position, best = start, 0.0
    while len(bounds) and bounds.max() > best:
        position = first + bounds.argmax()
        bounds[position - first] = 0.0
        _fill_cusum(cusum, sums, start, position, end)
        values = np.linalg.eigvalsh(cusum)
        norm = max(-values[0], values[-1])
        if norm <= best:
            continue
        best_position, best = position, norm
        for offset in range(len(bounds)):
            if bounds[offset] > best:
                _fill_cusum(cusum, sums, start, first + offset, end)
                if _norm_is_below(cusum, best, factor):
                    bounds[offset] = 0.0
    return best_position, best


@njit(cache=True)
def _largest_cusum(sums: Floats, intervals: Points, start: int, end: int, trim: int) -> Split:
    best_position, best = start, 0.0
    for index in range(len(intervals)):
        # The method's spacing: rows beside an end may belong to a change already found.
        left, right = max(start, intervals[index, 0]) + trim, min(end, intervals[index, 1]) - trim
        row = sums[index]
        for position in range(left + trim, right - trim + 1):
            share = (position - left) / (right - left)
            excess = row[position] - row[left] - share * (row[right] - row[left])
            square = excess**2 / (share * (right - position))
            if square > best:
                best_position, best = position, square
    return best_position, math.sqrt(best)
