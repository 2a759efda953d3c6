"""A segment's covariance is that of its values, and is positive semidefinite."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import depthcp


def test_adjusted_columns_keep_their_own_variance():
    noise = np.random.default_rng(0).normal(size=(2000, 4))
    rows = np.arange(2000)
    data = np.column_stack(
        [
            lfilter([1], [1, -0.9], noise[:, 0]),
            noise[:, 1] + 5 * np.sin(2 * np.pi * rows / 24),
            noise[:, 2].cumsum(),
            np.exp(0.002 * rows + 0.05 * noise[:, 3]),
        ]
    )
    result = depthcp.detect(data)
    persistent, seasonal, walk, growing = result.adjustments
    assert persistent.autoregression
    assert seasonal.seasonal_level
    assert (walk.differenced, walk.logarithm) == (True, False)
    assert (growing.differenced, growing.logarithm) == (False, True)
    for segment in result.segments:
        expected = np.cov(data[segment.start : segment.stop].T)
        np.testing.assert_allclose(segment.covariance(), expected, rtol=1e-9)


def test_a_few_masked_cells_leave_each_pair_its_own_rows():
    random = np.random.default_rng(0)
    data = random.normal(size=(500, 3)) + random.normal(size=(500, 1))
    data[random.random(data.shape) < 0.1] = np.nan
    for segment in depthcp.detect(data, missing="mask").segments:
        expected = pd.DataFrame(data[segment.start : segment.stop]).cov()
        np.testing.assert_allclose(segment.covariance(), expected, rtol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_no_portfolio_has_a_negative_variance(seed):
    random = np.random.default_rng(seed)
    data = (0.1 * random.normal(size=(80, 10)) + random.normal(size=(80, 1))) * np.arange(1, 11)
    data[random.random(data.shape) < 0.5] = np.nan
    (segment,) = depthcp.detect(data, missing="mask", max_changes=0).segments
    pairwise, matrix = pd.DataFrame(data).cov(), segment.covariance()
    assert np.linalg.eigvalsh(pairwise).min() < -0.1
    assert np.linalg.eigvalsh(matrix).min() > -1e-10
    np.testing.assert_allclose(matrix.diagonal(), np.diag(pairwise))
    np.testing.assert_allclose(matrix, matrix.T)
    np.testing.assert_allclose(matrix, pairwise, rtol=0.8)


def test_columns_that_are_constant_empty_or_never_meet():
    data = np.random.default_rng(0).normal(size=(100, 4))
    data[:50, 0] = data[50:, 1] = data[1:, 2] = np.nan
    data[:, 3] = 7
    (segment,) = depthcp.detect(data, missing="mask", max_changes=0).segments
    matrix = segment.covariance()
    assert np.isnan(matrix[2]).all()
    expected = np.diag([data[50:, 0].var(ddof=1), data[:50, 1].var(ddof=1), 0])
    np.testing.assert_allclose(matrix[np.ix_([0, 1, 3], [0, 1, 3])], expected, atol=1e-12)
