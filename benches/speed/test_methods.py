"""Our methods beside one another and beside NumPy."""

import numpy as np
import pytest

import depthcp
from benches.accuracy.groups import curves
from benches.study.design import FIRST_VARIANCES
from depthcp.simulate import series


def test_many_columns(race, report):
    data = series(2000, 500).data
    weights, depth = np.random.default_rng(0).random((2000, 2000)), depthcp.Spatial("none")
    ours, products = race(
        lambda: depthcp.depth_values(data, depth), lambda: (data @ data.T, weights @ data)
    )
    report.ratio("spatial depth / NumPy's two products, 2,000 x 500", ours, products, high=2)


def test_curves(race, report):
    """The modified band depth takes a sort of each grid point, and is the quicker of the two."""
    skfda = pytest.importorskip("skfda")
    data = curves(1000, False, 1, 1, 0).data
    grid = skfda.FDataGrid(data)
    band = skfda.exploratory.depth.ModifiedBandDepth()
    ours, theirs = race(lambda: depthcp.depth_values(data, "functional"), lambda: band(grid))
    work = "scikit-fda's modified band depth / functional depth, 2,000 curves of 100 points"
    report.ratio(work, theirs, ours, low=1)


def test_threads(race, report):
    data = series(50_000, 5).data
    two, one = race(*(lambda t=t: depthcp.kw_pelt(data, threads=t) for t in (2, 1)))
    report.ratio("1 thread / 2 threads, `kw_pelt`, N = 50,000", one, two, low=1.7)


def test_kernel(race, report, simd):
    data, depth = series(20_000, 5).data, depthcp.Spatial("none")
    (seconds,) = race(lambda: depthcp.depth_values(data, depth, threads=1))
    work = "billions of pairs a second on one thread, spatial depth, N = 20,000"
    report.figure(work, simd, 20_000**2 / 2 / seconds / 1e9)


@pytest.mark.parametrize("against", ["itself", "a reference"])
def test_every_width(race, report, against):
    """Each width has its own kernel, and one that the compiler fails to vectorise stands out."""
    widths = range(2, 14)
    samples = [series(2000, width).data for width in widths]
    calls = [
        lambda x=x: depthcp.depth_values(x, reference=None if against == "itself" else x, threads=1)
        for x in samples
    ]
    times = np.divide(race(*calls, budget=1), widths)
    work = f"slowest / quickest time for each column, spatial depth against {against}, d = 2 to 13"
    report.ratio(work, times.max(), times.min(), high=3)


def test_wbs(race, report):
    data = series(20_000, 5, variances=[1, 2.5, 4]).data
    wbs, kw_pelt = race(lambda: depthcp.wbs(data), lambda: depthcp.kw_pelt(data))
    report.ratio("`wbs` / `kw_pelt`, N = 20,000", wbs, kw_pelt, high=6)


@pytest.mark.parametrize("n_changes", [0, 2, 5])
@pytest.mark.parametrize("n_rows", [1000, 5000])
def test_detect(race, report, n_rows, n_changes):
    data = series(n_rows, 5, variances=FIRST_VARIANCES[: n_changes + 1]).data
    detect, kw_pelt = race(lambda: depthcp.detect(data), lambda: depthcp.kw_pelt(data))
    work = f"`detect` / `kw_pelt`, N = {n_rows:,}, {n_changes} changes"
    report.ratio(work, detect, kw_pelt, high=2.5 if n_rows > 1000 else np.inf)


@pytest.mark.parametrize("variances", [[1], [1, 4]])
def test_batch(race, report, variances):
    cube = np.stack([series(250, 3, variances=variances, seed=k).data for k in range(10_000)])
    detect, two, one = race(
        lambda: depthcp.detect_many(cube, threads=2),
        lambda: depthcp.detect_many(cube, method="kw_pelt", threads=2),
        lambda: depthcp.detect_many(cube, method="kw_pelt", threads=1),
    )
    batch = f"10,000 series with {'a change' if len(variances) > 1 else 'no change'}"
    report.ratio(f'1 thread / 2 threads, `"kw_pelt"`, {batch}', one, two, low=1.7)
    report.ratio(f'`"detect"` / `"kw_pelt"`, {batch}', detect, two)


@pytest.mark.parametrize("n_changes", [0, 100])
def test_long_series(race, report, n_changes):
    variances = np.resize([1, 4], n_changes + 1)
    short, medium, long = (series(10**power, 5, variances=variances).data for power in (5, 6, 7))
    column = medium[:, 0].copy()
    times = race(
        *(lambda data=data: depthcp.detect(data) for data in (long, medium, short)),
        lambda: np.argsort(column),
    )
    report.ratio(f"`detect`, N = 1e6 / 1e5, {n_changes} changes", times[1], times[2], high=13)
    report.ratio(f"`detect`, N = 1e7 / 1e6, {n_changes} changes", times[0], times[1], high=13)
    work = f"`detect`, N = 1e6, {n_changes} changes / `np.argsort` of one column"
    report.ratio(work, times[1], times[3], high=30)
