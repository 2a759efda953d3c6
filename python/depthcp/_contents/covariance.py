"""The sample covariance of some rows, and a shrunk one for a regime."""

from collections.abc import Mapping

import numpy as np

from depthcp._types import Floats

# A half-life is judged by how it predicts each block of this many rows, in so many recent blocks.
_BLOCK = 16
_MOST_BLOCKS = 128
# With only the first of these, stocks are predicted worse than by their last 250 days.
_HALF_LIVES = (np.inf, 256, 128, 64, 32, 16)


def _semidefinite(matrix: Floats) -> Floats:
    """A covariance with its variances kept and its correlations' negative eigenvalues set to zero.

    This is Rebonato and Jaeckel's (1999) spectral method. A pair that shares no rows starts at 0.
    """
    scales = np.sqrt(matrix.diagonal().clip(min=0))
    units = np.outer(scales, scales)
    correlations = np.nan_to_num(matrix / units, posinf=0, neginf=0)
    np.fill_diagonal(correlations, 1)
    values, vectors = np.linalg.eigh(correlations)
    roots = vectors * np.sqrt(values.clip(min=0))
    roots /= np.linalg.norm(roots, axis=1, keepdims=True)
    return np.asarray(roots @ roots.T * units)


def _mean(values: Floats, weights: Floats | None = None) -> Floats:
    """The mean of each column's finite values, or NaN."""
    finite = np.isfinite(values)
    weights = np.ones(len(values)) if weights is None else weights
    return np.asarray(weights @ np.where(finite, values, 0.0) / (weights @ finite))


@np.errstate(all="ignore")
def covariance(rows: Floats) -> Floats:
    """The sample covariance of each pair of columns, over the rows where both are finite."""
    finite = np.isfinite(rows)
    centred = np.where(finite, rows - _mean(rows), 0.0)
    if finite.all():
        return np.asarray(centred.T @ centred / np.float64(len(rows) - 1))
    present = finite.astype(np.float64)
    counts = present.T @ present
    sums = centred.T @ present
    return _semidefinite((centred.T @ centred - sums * sums.T / counts) / (counts - 1))


def _deviations(rows: Floats) -> Floats:
    """From the columns' means, enlarged by Bessel's correction. A missing one is NaN."""
    rows = np.where(np.isfinite(rows), rows, np.nan)
    # Rounding would give a constant a spread about its mean, unless it is zero.
    rows -= np.fmax.reduce(rows)
    counts = np.isfinite(rows).sum(axis=0)
    return np.asarray((rows - _mean(rows)) * np.sqrt(counts / (counts - 1)))


def _standardised(deviations: Floats, weights: Floats | None = None) -> Floats:
    return np.asarray(deviations / np.sqrt(_mean(deviations**2, weights)))


def _half_life(scores: Floats) -> float:
    """The one that would have predicted their variances best, by the Gaussian likelihood."""
    if (count := min(len(scores) // _BLOCK, _MOST_BLOCKS)) < 2:
        return np.inf
    squares = scores[-count * _BLOCK :] ** 2
    # No half-life predicts an outlier, which would leave the choice to chance.
    squares = np.minimum(squares, np.quantile(np.nan_to_num(squares), 0.99, axis=0))
    squares = np.array([_mean(own) for own in np.split(squares, count)])

    def loss(half_life: float) -> float:
        decay = 0.5 ** (_BLOCK / half_life * np.arange(count)[::-1])
        predicted = np.array([_mean(squares[:k], decay[-k:]) for k in range(1, count)])
        return float(np.nansum(np.log(predicted) + squares[1:] / predicted))

    return min(_HALF_LIVES, key=loss)


def _intensity(distances: Floats, variances: Floats | float) -> float:
    """The share of some estimates' distances from their target that is noise (James and Stein)."""
    return float(np.fmin(np.nansum(variances) / np.nansum(distances**2), 1))


def _correlations(scores: Floats, weights: Floats, target: Floats) -> Floats:
    """Shrunk towards a positive definite target (Schäfer and Strimmer 2005)."""
    present = np.isfinite(scores).astype(np.float64)
    scores = np.nan_to_num(scores)
    mass = weights * present.T @ present
    sample = weights * scores.T @ scores / mass
    spread = weights * scores.T**2 @ scores**2 / mass - sample**2
    variances = spread * (weights**2 * present.T @ present) / mass**2
    np.fill_diagonal(variances, 0)
    # A few rows understate their own noise, and two have none.
    intensity = max(_intensity(sample - target, variances), 1 / max(len(scores) - 1, 1))
    sample = _semidefinite(np.where(mass > 0, sample, target))
    return np.asarray(sample + intensity * (target - sample))


def _variances(deviations: Floats, recent: Floats, weights: Floats, usual: Floats) -> Floats:
    """Each column's `usual` variance times a common and a specific ratio, shrunk as logarithms."""
    sample = _mean(deviations**2, weights)
    ratios = np.log(sample / usual)
    known = np.isfinite(ratios)
    shares = deviations[:, known] ** 2 / sample[known]
    present = np.isfinite(shares)
    freedom = present.sum(axis=0) - 1
    noise = _mean((shares - _mean(shares.T)[:, None]) ** 2, weights)
    noise *= weights**2 @ present / (weights @ present) ** 2
    specific = np.where(known, ratios - _mean(ratios), 0)
    # In normal rows the logarithm of a variance has a variance of two over its degrees of freedom.
    specific *= 1 - _intensity(specific, np.fmax(noise, 2 / freedom))
    common = np.nan_to_num(_mean(ratios) + _mean(np.log(_mean(shares, recent))))
    # Two rows may lie very close by chance, so a ratio within three standard errors counts as one.
    common *= 1 - _intensity(common, 3**2 * np.float64(2) / freedom.sum())
    return np.where(sample == 0, 0, usual * np.exp(common + specific))


@np.errstate(all="ignore")
def shrunk(segments: Mapping[int, Floats], members: Mapping[int, Floats]) -> Floats:
    """The covariance within some of the `segments`. `members` has their keys and residuals."""
    parts = list(map(_deviations, segments.values()))
    # In these units no square overflows.
    units = np.fmax.reduce(abs(np.vstack(parts)))
    units[units == 0] = 1
    parts = [part / units for part in parts]
    scores = np.vstack(list(map(_standardised, parts)))
    pooled = _correlations(scores, np.ones(len(scores)), np.eye(len(units)))

    places = np.repeat(list(segments), [len(part) for part in parts])
    rows = np.flatnonzero(np.isin(places, list(members)))
    residuals = _standardised(np.vstack(list(map(_deviations, members.values()))))
    recent = 0.5 ** ((rows[-1] - rows) / _half_life(residuals))
    # How the columns compare changes more slowly than their common size, and needs more rows.
    weights = np.sqrt(recent)
    deviations = np.vstack(parts)
    variances = _variances(deviations[rows], recent, weights, _mean(deviations**2))
    scales = units * np.sqrt(variances).clip(min=np.finfo(float).eps)
    correlations = _correlations(_standardised(deviations[rows], weights), weights, pooled)
    return np.asarray((correlations + correlations.T) / 2 * np.outer(scales, scales))
