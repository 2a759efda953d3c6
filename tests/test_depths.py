import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import depthcp
from depthcp.simulate import series

NAMES = ["spatial", "halfspace", "mahalanobis", "mcd"]
DATA = series(300, 4, variances=[1, 3, 1], distribution="t", seed=1).data


@pytest.mark.parametrize("depth", NAMES)
class TestEachDepth:
    def test_ranks_are_the_mid_ranks_of_the_values(self, depth):
        for data in (DATA, DATA.round(), DATA[:, 0].round(1)):
            values = depthcp.depth_values(data, depth)
            np.testing.assert_array_equal(depthcp.depth_ranks(data, depth), rankdata(values))

    def test_equal_rows_tie(self, depth):
        values = depthcp.depth_values(np.vstack([DATA, DATA[::-1]]), depth)
        np.testing.assert_array_equal(values, values[::-1])

    def test_symmetric_values_tie(self, depth):
        data = np.random.default_rng(0).permutation(np.arange(-50, 51)) * 0.1
        if depth == "mcd":
            depth = depthcp.MCD(1.0)
        ranks = depthcp.depth_ranks(data, depth)[np.argsort(data)]
        np.testing.assert_array_equal(ranks, ranks[::-1])

    def test_a_sample_is_its_own_reference(self, depth):
        against = depthcp.depth_values(DATA[:40], depth, reference=DATA)
        np.testing.assert_allclose(against, depthcp.depth_values(DATA, depth)[:40], atol=1e-11)

    def test_far_rows_are_shallow(self, depth):
        near, far = depthcp.depth_values([[0] * 4, [1e6] * 4], depth, reference=DATA)
        assert far < 1e-3 < 0.3 < near

    def test_more_columns_than_rows(self, depth):
        data = series(20, 50, variances=[1, 100]).data
        values = depthcp.depth_values(data, depth)
        if depth == "spatial":
            assert values[:10].min() > values[10:].max()
        elif depth != "halfspace":
            assert len(set(values)) == 1
        assert np.isfinite(values).all()


@pytest.mark.parametrize("shape", [(400, 2), (400, 6), (30, 8), (200, 30)])
@pytest.mark.parametrize("distribution", ["normal", "cauchy"])
def test_units_and_order_of_columns_do_not_matter(shape, distribution):
    random = np.random.default_rng(1)
    data = series(*shape, variances=[1, 2, 1], distribution=distribution).data
    data = data @ (np.eye(shape[1]) + 0.3)
    moved = random.permutation(data * 10 ** random.uniform(-100, 100, shape[1]), axis=1)
    np.testing.assert_allclose(depthcp.depth_values(moved), depthcp.depth_values(data), atol=1e-9)


def test_mostly_tied_values():
    random = np.random.default_rng(0)
    rate = np.repeat([0.03, 0.45], 300)[:, None]
    data = random.normal(size=(600, 2)).round(1) * (random.random((600, 2)) < rate)
    (change,) = depthcp.kw_pelt(data, false_alarm=0.001).change_points
    assert abs(change - 300) < 15


def test_singular_mahalanobis_depth_uses_the_span():
    wide = np.column_stack([DATA, DATA @ [1, 2, 3, 4], np.ones(300)])
    np.testing.assert_allclose(
        depthcp.depth_values(wide, "mahalanobis"), depthcp.depth_values(DATA, "mahalanobis")
    )


@pytest.mark.parametrize("columns", [1, 2, 5])
@pytest.mark.parametrize("support", [0.5, 0.75, 1])
def test_mcd_gives_back_a_normal_covariance(columns, support):
    data = series(20_000, columns, variances=[4]).data
    depths = depthcp.depth_values(np.eye(columns) * 2, depthcp.MCD(support), reference=data)
    np.testing.assert_allclose(1 / depths - 1, 1, rtol=0.07)


def test_mcd_ignores_a_cluster_of_outliers():
    data = series(500, 3).data
    data[:90] = 8 + 0.1 * data[:90]
    assert depthcp.depth_ranks(data, "mcd")[:90].max() == 90


def test_an_exact_fit_is_explained():
    with pytest.raises(ValueError, match=r"MCD depth is undefined.*spatial"):
        depthcp.depth_values([1] * 7 + [2, 3, 9], depthcp.MCD(0.5))
    values = depthcp.depth_values([1] * 7 + [2, 3, 9], "mcd")
    assert values[0] > values[-1]


def test_a_degenerate_interval_does_not_fail_wbs():
    data = series(200, 2, variances=[1, 100]).data
    data[20:50] = 0
    result = depthcp.wbs(data, "mcd", intervals=[(18, 52), (50, 200)])
    assert abs(result.change_points - 100).min() < 5


def test_reference_columns_are_matched_by_name():
    frame = pd.DataFrame(DATA * [1, 2, 3, 4], columns=list("abcd"))
    np.testing.assert_array_equal(
        depthcp.depth_values(frame, reference=frame[list("dcba")]),
        depthcp.depth_values(frame, reference=frame),
    )
    with pytest.raises(ValueError, match="4 columns and reference has 2"):
        depthcp.depth_values(frame, reference=DATA[:, :2])
    with pytest.raises(ValueError, match="in reference, column 0 has 1 missing"):
        depthcp.depth_values([1, 2], reference=[1, np.nan])


def test_a_subsample_follows_its_seed():
    first, again, other = (
        depthcp.depth_values(DATA, depthcp.Spatial(reference_size=50, seed=seed))
        for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize(
    ("depth", "error", "message"),
    [
        ("tukey", ValueError, '"spatial", "halfspace"'),
        (12.5, TypeError, "Pass other options by name"),
        (depthcp.MCD, TypeError, r"Pass MCD\(\)"),
        (lambda x: x, ValueError, "one value for each of the 300 rows"),
        (lambda x: x[:, 0] * np.nan, ValueError, "returned nan for row 0"),
        (lambda x: x[:, 0].astype(str), TypeError, "real numbers"),
        (lambda x: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_bad_depths(depth, error, message):
    with pytest.raises(error, match=message):
        depthcp.wbs(DATA, depth)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: depthcp.Spatial("mad"), "standardize"),
        (lambda: depthcp.Spatial(reference_size=1), "reference_size"),
        (lambda: depthcp.Halfspace(0), "directions"),
        (lambda: depthcp.MCD(0.4), "support"),
        (lambda: depthcp.MCD(seed=-1), "seed"),
    ],
)
def test_bad_depth_options(make, name):
    with pytest.raises(ValueError, match=name):
        make()


def test_a_reference_that_cannot_serve():
    frame = pd.DataFrame(DATA, columns=list("abcd"))
    with pytest.raises(ValueError, match="'e'"):
        depthcp.depth_values(frame, reference=frame.rename(columns={"d": "e"}))
    with pytest.raises(TypeError, match="reference"):
        depthcp.depth_values(frame, lambda rows: rows[:, 0], reference=frame)
    with pytest.raises(ValueError, match=r"^column 'a' has 1 missing value"):
        depthcp.depth_values(frame.shift(), reference=frame)
