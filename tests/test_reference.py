"""Agreement with values computed in R, and with the paper's analysis of the stocks."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import depthcp
from depthcp import _core

NAMES = ["european_stocks", "normal_d2", "cauchy_d5", "normal_d10"]
EXACT = {
    "spatial_none": depthcp.Spatial("none"),
    "spatial_moment": depthcp.Spatial("moment"),
    "mahalanobis": "mahalanobis",
}


@pytest.fixture
def stocks(shared):
    return pd.read_csv(shared / "data" / "european_stocks.csv", index_col=0, parse_dates=True)


@pytest.fixture
def expected(shared):
    return json.loads((shared / "reference" / "expected.json").read_text())


@pytest.fixture
def data(shared, stocks, name):
    frame = stocks if name == NAMES[0] else pd.read_csv(shared / "reference" / f"{name}.csv")
    return frame.to_numpy()


@pytest.fixture
def depths(shared, name):
    return pd.read_csv(shared / "reference" / f"{name}.depths.csv")


@pytest.mark.parametrize("name", NAMES)
class TestEachInput:
    @pytest.mark.parametrize("column", EXACT)
    def test_depths_and_changes(self, name, column, data, depths, expected):
        values = depthcp.depth_values(data, EXACT[column])
        np.testing.assert_allclose(values, depths[column], rtol=0, atol=1e-9)
        result = depthcp.kw_pelt(data, EXACT[column], penalty=expected[name]["penalty"])
        assert result.change_points.tolist() == expected[name]["kw_pelt"][column]

    def test_halfspace(self, data, depths):
        values = depthcp.depth_values(data, "halfspace")
        assert np.abs(values - depths["halfspace_1000"]).mean() <= 0.012
        least = 0.92 if data.shape[1] == 10 else 0.99
        assert spearmanr(values, depths["halfspace_1000"]).statistic >= least
        if data.shape[1] == 2:
            np.testing.assert_allclose(values, depths["halfspace_exact"], rtol=0, atol=1e-12)

    def test_mcd(self, name, data, depths, expected):
        assert spearmanr(depthcp.depth_values(data, "mcd"), depths["mcd"]).statistic >= 0.9995
        subset, best = _core.mcd_subset(data, 0.75, 0), expected[name]["mcd"]
        assert len(subset) == best["subset_size"]
        assert np.linalg.slogdet(np.cov(data[subset].T))[1] <= best["log_det"] + 0.01


def test_the_default_depth_finds_the_papers_dates(stocks):
    result = depthcp.kw_pelt(stocks, penalty=12.256)
    assert np.abs(result.change_points - [121, 437, 488, 599, 895, 1149]).max() <= 1
    assert result.labels[0] == pd.Timestamp("2007-06-28")


def test_wbs_gives_the_papers_table(shared, stocks, expected):
    table = expected["european_stocks"]["wbs_mahalanobis"]
    intervals = pd.read_csv(shared / "reference" / "european_stocks.intervals.csv")
    result = depthcp.wbs(stocks, "mahalanobis", intervals=intervals, threshold=table["threshold"])
    assert result.change_points.tolist() == table["selected"] == [136, 423, 488, 587, 667, 1149]
    assert result.models[-1].change_points.tolist() == table["candidates"]
    np.testing.assert_allclose(result.models[-1].statistics, table["statistics"], atol=1e-8, rtol=0)
