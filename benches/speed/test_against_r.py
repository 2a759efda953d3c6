"""Whole calls of ours beside R's depth computation alone. `test_headline.py` has `kw_pelt`."""

import numpy as np
import pytest

import depthcp
from depthcp import _core
from depthcp.simulate import series


def sample(n_rows):
    return series(n_rows, 5, variances=[1, 2.5, 4]).data


def test_wbs(race, in_r, report, stocks):
    ends = np.sort(np.random.default_rng(0).integers(len(stocks), size=(800, 2))) + np.array([0, 1])
    intervals = ends[np.diff(ends)[:, 0] > 6][:700]
    (ours,) = race(lambda: depthcp.wbs(stocks, intervals=intervals))
    # The middle one of each ten by length stands for all ten.
    tenth = intervals[np.argsort(np.diff(intervals)[:, 0])][5::10]
    work = "`depth.spatial` on each interval / `wbs`, the stocks, 700 intervals"
    report.ratio(work, 10 * in_r("intervals", stocks, tenth)[0], ours, low=2000)


def test_halfspace(race, in_r, report):
    data = sample(1000)
    (ours,) = race(lambda: depthcp.depth_values(data, "halfspace"))
    work = "`depth.halfspace` / halfspace depth, N = 1,000"
    report.ratio(work, in_r("halfspace", data)[0], ours, low=100)


@pytest.mark.parametrize("n_rows", [1000, 5000])
def test_mcd(race, in_r, report, n_rows):
    data = sample(n_rows)
    (ours,) = race(lambda: depthcp.depth_values(data, "mcd"))
    report.ratio(f"`covMcd` / MCD depth, N = {n_rows:,}", in_r("mcd_fit", data)[0], ours, low=3)
    found = np.linalg.slogdet(np.cov(data[_core.mcd_subset(data, 0.75, 0)].T))[1]
    theirs = in_r("mcd", data)[1]
    work = f"determinant of our MCD subset / that of R's, N = {n_rows:,}"
    report.figure(work, f"logs {found:.4f} and {theirs:.4f}", np.exp(found - theirs), high=1.01)
