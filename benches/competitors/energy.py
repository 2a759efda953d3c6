"""E-divisive (Matteson and James 2014): binary segmentation on the energy distance."""

from itertools import pairwise

import numpy as np
from numba import njit
from scipy.spatial.distance import cdist

from .arrays import Floats, Points, as_points


def e_divisive(
    data: Floats,
    threshold: float | None = None,
    *,
    min_size: int = 30,
    n_permutations: int = 199,
    seed: int = 0,
) -> Points:
    """Split while a permutation test rejects at the level `threshold`, 0.05 by default.

    The distances take 8 N^2 bytes.
    """
    level = 0.05 if threshold is None else threshold
    generator = np.random.default_rng(seed)
    distances = cdist(data, data)
    bounds = [0, len(data)]
    while True:
        segments = [np.arange(start, end) for start, end in pairwise(bounds)]
        statistic, position = max(best_split(distances, rows, min_size) for rows in segments)
        if position < 0:
            return as_points(bounds[1:-1])
        as_large = 1
        for _ in range(n_permutations):
            shuffled = [generator.permutation(rows) for rows in segments]
            as_large += any(
                best_split(distances, rows, min_size)[0] >= statistic for rows in shuffled
            )
            # The p-value only grows, so the remaining permutations cannot alter the decision.
            if as_large / (n_permutations + 1) > level:
                return as_points(bounds[1:-1])
        bounds = sorted([*bounds, position])


@njit(cache=True)
def best_split(distances: Floats, rows: Points, min_size: int) -> tuple[float, int]:
    """Maximise the scaled energy distance of rows[:split] from rows[split:end] over both.

    Returns it and ``rows[split]``, which is -1 if the rows are too few to split.
    """
    size = len(rows)
    # The distances summed over the pairs in rows[split:end], and over those in rows[:end].
    tail, head = np.zeros(size + 1), np.zeros(size + 1)
    counts = np.arange(size + 1.0)
    inverse = 1 / np.maximum(counts - 1, 1)
    inverse_from_end = inverse[::-1].copy()
    statistics = np.empty(size)
    # Unsigned indices and loops from zero spare numba's checks for negative ones, and let it
    # use vector instructions: this runs once for every permutation.
    unsigned = rows.astype(np.uint64)
    best, position = -np.inf, -1
    for end in range(2, size + 1):
        newest = distances[rows[end - 1]]
        added = 0.0
        for step in range(end - 1):
            split = np.uint64(end - 2 - step)
            added += newest[unsigned[split]]
            tail[split] += added
        total = head[end] = tail[0]
        if end < 2 * min_size:
            continue
        inverse_right = inverse_from_end[size - end :]
        stop, scale = end - min_size + 1, 2 / end
        for split in range(stop):
            within_left = (end - counts[split]) * head[split] * inverse[split]
            within_right = counts[split] * tail[split] * inverse_right[split]
            between = total - head[split] - tail[split]
            statistics[split] = (between - within_left - within_right) * scale
        allowed = statistics[min_size:stop]
        n_better = 0
        for offset in range(len(allowed)):
            n_better += allowed[offset] > best
        if n_better:
            best, position = allowed.max(), rows[min_size + allowed.argmax()]
    return best, position
