import dataclasses

import numpy as np
import pytest
from scipy import stats

from depthcp import simulate

VARIANCES = (1.0, 2.5, 0.25)


def segments(**options):
    simulation = simulate.series(300_000, 2, variances=VARIANCES, **options)
    return zip(np.split(simulation.data, simulation.change_points), VARIANCES, strict=True)


@pytest.mark.parametrize(
    ("options", "skewness", "kurtosis"),
    [
        ({"distribution": "normal"}, 0, 0),
        ({"distribution": "t", "df": 12}, 0, 0.75),
        ({"distribution": "skew_normal"}, 0.05, 0.016),
        ({"distribution": "skew_normal", "skewness": -0.8}, -0.8, 0.65),
    ],
)
def test_moments(options, skewness, kurtosis):
    for segment, variance in segments(**options):
        standard = segment / np.sqrt(variance)
        np.testing.assert_allclose(standard.mean(axis=0), 0, atol=0.015)
        np.testing.assert_allclose(np.cov(standard.T), np.eye(2), atol=0.025)
        assert stats.skew(standard.ravel()) == pytest.approx(skewness, abs=0.025)
        assert stats.kurtosis(standard.ravel()) == pytest.approx(kurtosis, abs=0.15)


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"distribution": "cauchy"}, lambda variance: stats.cauchy(scale=variance)),
        ({"distribution": "t"}, lambda variance: stats.t(3, scale=np.sqrt(variance / 3))),
        ({"distribution": "t", "df": 2}, lambda variance: stats.t(2, scale=np.sqrt(variance))),
    ],
)
def test_heavy_tailed_columns_are_independent_with_the_stated_scale(options, law):
    for segment, variance in segments(**options):
        assert stats.kstest(segment.ravel(), law(variance).cdf).statistic < 0.005
        assert abs(stats.spearmanr(np.abs(segment)).statistic) < 0.015


def test_skew_normal_is_scipys_family():
    law = stats.skewnorm(4)
    data = simulate.series(100_000, distribution="skew_normal", skewness=law.stats("s")).data
    assert stats.kstest(data.ravel() * law.std() + law.mean(), law.cdf).statistic < 0.006


def test_default_is_one_column_with_no_change():
    simulation = simulate.series(7)
    assert simulation.data.shape == (7, 1)
    assert simulation.change_points.shape == (0,)
    assert simulation.change_points.dtype == np.int64
    with pytest.raises(dataclasses.FrozenInstanceError):
        simulation.data = None


@pytest.mark.parametrize(("n_rows", "expected"), [(1000, [333, 666]), (3, [1, 2])])
def test_changes_are_evenly_spaced(n_rows, expected):
    assert simulate.series(n_rows, variances=VARIANCES).change_points.tolist() == expected


def test_only_the_chosen_rows_and_columns_are_scaled():
    changed = simulate.series(
        6, 3, variances=(4, 9, 1), change_points=[1, 4], changed_columns=[0, 2]
    )
    expected = [[2, 2, 2]] + [[3, 2, 3]] * 3 + [[1, 2, 1]] * 2
    np.testing.assert_allclose(changed.data / simulate.series(6, 3).data, expected)
    assert changed.change_points.tolist() == [1, 4]


@pytest.mark.parametrize("distribution", ["normal", "cauchy", "skew_normal", "t"])
def test_seed_decides_the_draws(distribution):
    first, again, other = (
        simulate.series(20, 2, distribution=distribution, seed=seed).data for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.any(first == other)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_rows": 0}, ValueError, "n_rows must be at least 1"),
        ({"n_rows": 1e3}, TypeError, "n_rows must be an integer"),
        ({"n_columns": 0}, ValueError, "n_columns"),
        ({"seed": None}, TypeError, "seed"),
        ({"variances": ()}, ValueError, "each segment"),
        ({"variances": 2}, ValueError, "each segment"),
        ({"variances": (1, 0)}, ValueError, "positive"),
        ({"variances": (1, np.nan)}, ValueError, "finite"),
        ({"variances": [1] * 11}, ValueError, "as many rows"),
        ({"change_points": [5]}, ValueError, "one variance for each"),
        ({"variances": (1, 2), "change_points": [10]}, ValueError, "between 1 and 9"),
        ({"variances": (1, 2), "change_points": [0]}, ValueError, "between 1 and 9"),
        ({"variances": (1, 2), "change_points": [0.5]}, TypeError, "integers"),
        ({"variances": (1, 2, 3), "change_points": [5, 5]}, ValueError, "increase"),
        ({"changed_columns": [1]}, ValueError, "between 0 and 0"),
        ({"changed_columns": []}, ValueError, "at least one"),
        ({"changed_columns": 1}, TypeError, "sequence"),
        ({"distribution": "gaussian"}, ValueError, "one of"),
        ({"distribution": "t", "df": 0}, ValueError, "df"),
        ({"distribution": "skew_normal", "skewness": 1}, ValueError, "0.995"),
        ({"skewness": 0.5}, ValueError, "skew_normal"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        simulate.series(**{"n_rows": 10, **options})
