"""Scores for found change points against the true ones.

A change point is the 0-based first row of a new segment, so a list holds neither 0 nor the
number of rows. Lists may be empty and in any order.
"""

from __future__ import annotations

import math
import operator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["count_error", "f1_score", "hausdorff", "precision", "rand_index", "recall"]


def count_error(true: ArrayLike, found: ArrayLike) -> int:
    """Return the number of changes found minus the true number.

    Parameters
    ----------
    true, found : sequence of int
        The true and the estimated change points.

    Returns
    -------
    int
        Negative when too few were found.

    Examples
    --------
    >>> from depthcp import metrics
    >>> metrics.count_error([100, 200], [103])
    -1
    """
    return len(_points("found", found)) - len(_points("true", true))


def precision(true: ArrayLike, found: ArrayLike, *, margin: float) -> float:
    """Return the share of found changes that match a true one.

    Matches are one to one, and as many as possible.

    Parameters
    ----------
    true, found : sequence of int
        The true and the estimated change points.
    margin : float
        Two points can match when they are at most this many rows apart.

    Returns
    -------
    float
        Between 0 and 1. It is 1 when nothing was found.

    Examples
    --------
    >>> from depthcp import metrics
    >>> metrics.precision([100], [98, 103], margin=5)
    0.5
    """
    matches, _, n_found = _match(true, found, margin)
    return matches / n_found if n_found else 1.0


def recall(true: ArrayLike, found: ArrayLike, *, margin: float) -> float:
    """Return the share of true changes that match a found one.

    The parameters and the matching are those of `precision`.

    Returns
    -------
    float
        Between 0 and 1. It is 1 when there was nothing to find.

    Examples
    --------
    >>> from depthcp import metrics
    >>> metrics.recall([100, 200], [105, 206], margin=5)
    0.5
    """
    matches, n_true, _ = _match(true, found, margin)
    return matches / n_true if n_true else 1.0


def f1_score(true: ArrayLike, found: ArrayLike, *, margin: float) -> float:
    """Return the harmonic mean of `precision` and `recall`.

    It equals ``2 * matches / (len(true) + len(found))``. The parameters are those of `precision`.

    Returns
    -------
    float
        Between 0 and 1. It is 1 when both lists are empty, and 0 when only one is.

    Examples
    --------
    >>> from depthcp import metrics
    >>> metrics.f1_score([100, 200], [98, 150, 201], margin=5)
    0.8
    """
    matches, n_true, n_found = _match(true, found, margin)
    return 2 * matches / (n_true + n_found) if n_true or n_found else 1.0


def hausdorff(true: ArrayLike, found: ArrayLike) -> float:
    """Return the greatest distance from a point of either list to the nearest in the other.

    Parameters
    ----------
    true, found : sequence of int
        The true and the estimated change points.

    Returns
    -------
    float
        A number of rows. It is 0 when both lists are empty, and infinite when only one is.

    Examples
    --------
    >>> from depthcp import metrics
    >>> metrics.hausdorff([100, 200], [98, 170, 201])
    30.0
    """
    first = _points("true", true)
    second = _points("found", found)
    if first.size == 0 or second.size == 0:
        return 0.0 if first.size == second.size else math.inf
    return float(max(_farthest(first, second), _farthest(second, first)))


def rand_index(true: ArrayLike, found: ArrayLike, n_rows: int) -> float:
    """Return the share of pairs of rows on which two segmentations agree.

    They agree on a pair when both put it in one segment, or both split it.

    Parameters
    ----------
    true, found : sequence of int
        The true and the estimated change points.
    n_rows : int
        The length of the series. The cost does not depend on it.

    Returns
    -------
    float
        Between 0 and 1. It is 1 when the lists are equal.

    Examples
    --------
    >>> from depthcp import metrics
    >>> metrics.rand_index([2], [3], n_rows=5)
    0.6
    """
    try:
        n_rows = operator.index(n_rows)
    except TypeError:
        raise TypeError(f"n_rows must be an integer, got {n_rows!r}.") from None
    if n_rows < 1:
        raise ValueError(f"n_rows must be at least 1, got {n_rows}.")
    first = _points("true", true)
    second = _points("found", found)
    either = np.union1d(first, second)
    if either.size and either[-1] >= n_rows:
        raise ValueError(
            f"change point {either[-1]} is not a row of a series of {n_rows} rows. "
            "Leave the end of the series out of the list."
        )
    pairs = math.comb(n_rows, 2)
    disagreements = (
        _pairs_together(first, n_rows)
        + _pairs_together(second, n_rows)
        - 2 * _pairs_together(either, n_rows)
    )
    return (pairs - disagreements) / pairs if pairs else 1.0


def _points(name: str, values: ArrayLike) -> NDArray[np.int64]:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(
            f"{name} must be a sequence of integer row positions, such as a result's "
            f"change_points, got {type(values).__name__} of shape {array.shape} "
            f"and dtype {array.dtype}."
        )
    points = np.sort(array.astype(np.int64))
    if points.size and points[0] < 1:
        raise ValueError(
            f"{name} holds {points[0]}, but a change point is the first row of a new "
            "segment, so it is at least 1."
        )
    repeated = points[1:][np.diff(points) == 0]
    if repeated.size:
        raise ValueError(f"{name} holds {repeated[0]} more than once. List each change once.")
    return points


def _match(true: ArrayLike, found: ArrayLike, margin: float) -> tuple[int, int, int]:
    """Count the matches, the true points and the found points."""
    if not margin >= 0:
        raise ValueError(f"margin must be a number of rows, at least 0, got {margin!r}.")
    targets = _points("true", true).tolist()
    guesses = _points("found", found).tolist()
    # On a line, pairing the leftmost points that can match gives a maximum matching.
    matches = target = guess = 0
    while target < len(targets) and guess < len(guesses):
        gap = guesses[guess] - targets[target]
        if gap < -margin:
            guess += 1
        elif gap > margin:
            target += 1
        else:
            matches += 1
            target += 1
            guess += 1
    return matches, len(targets), len(guesses)


def _farthest(points: NDArray[np.int64], others: NDArray[np.int64]) -> int:
    after = np.searchsorted(others, points)
    left, right = others.take(after - 1, mode="clip"), others.take(after, mode="clip")
    return int(np.minimum(np.abs(points - left), np.abs(points - right)).max())


def _pairs_together(points: NDArray[np.int64], n_rows: int) -> int:
    # This uses Python integers, since a count of pairs can overflow 64 bits.
    return sum(math.comb(end - start, 2) for start, end in pairwise([0, *points.tolist(), n_rows]))
