"""`detect` on the data that users have: beside the fastest peer, a sort, and our own batches."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import depthcp
from benches.competitors import COMPETITORS
from depthcp.simulate import series

from .data import KINDS, each, sample

MILLION = 1_000_000


@pytest.mark.parametrize("n_rows", [1000, 10_000])
def test_beside_the_fastest_peers(race, report, n_rows):
    """The model that a column needs varies by chance, so each time is a mean over ten series."""
    samples = [sample(n_rows, seed) for seed in range(10)]
    ours = [each(depthcp.detect, list(map(shape, samples))) for shape in KINDS.values()]
    peers = [each(COMPETITORS[name], samples) for name in ("ruptures-rs", "rustures-bottom-up")]
    *times, exact, approximate = np.divide(race(*ours, *peers, budget=8), 10)
    for kind, seconds in zip(KINDS, times, strict=True):
        series_of = f"N = {n_rows:,}, {kind}"
        report.ratio(f"ruptures-rs / `detect`, {series_of}", exact, seconds)
        report.ratio(f"rustures, bottom-up / `detect`, {series_of}", approximate, seconds)


def test_a_million_rows(race, report):
    data = sample(MILLION)
    column = data[:, 0].copy()
    calls = [partial(depthcp.detect, shape(data)) for shape in KINDS.values()]
    *times, sort = race(*calls, lambda: np.argsort(column), budget=10)
    for kind, seconds, target in zip(KINDS, times, (10, 25, 25), strict=True):
        work = f"`detect` / `np.argsort` of one column, N = 1e6, {kind}"
        report.ratio(work, seconds, sort, high=target)
    report.ratio("`detect` on prices / on independent rows, N = 1e6", times[2], times[0])


def test_a_million_seasonal_rows(race, report):
    data = sample(MILLION)
    day = np.sin(2 * np.pi * np.arange(MILLION) / 288)[:, None]
    seasonal = 3 * day + data * (1.5 + day)
    seasonal[np.random.default_rng(0).random(data.shape) < 0.05] = np.nan
    frame = pd.DataFrame(seasonal, pd.date_range("2015", periods=MILLION, freq="5min"))
    times = race(
        lambda: depthcp.detect(frame, missing="mask"), lambda: depthcp.detect(data), budget=10
    )
    work = "a daily cycle in level and scale, times and 5% masked cells / plain rows, N = 1e6"
    report.ratio(work, *times)


@pytest.mark.parametrize("kind", KINDS)
def test_no_cliff(race, report, kind):
    lengths = np.geomspace(100, 300_000, 45).astype(int)
    batches = [[KINDS[kind](sample(n, seed)) for seed in range(5 + 20_000 // n)] for n in lengths]
    times = race(*(each(depthcp.detect, batch) for batch in batches), budget=12)
    times = np.divide(times, list(map(len, batches)))
    quickest_longer = np.minimum.accumulate(times[::-1])[::-1][1:]
    worst = np.argmax(times[:-1] / quickest_longer)
    work = f"a shorter series / a longer one, the worst of 45 lengths from 100 to 300,000, {kind}"
    report.ratio(work, times[worst], quickest_longer[worst])


def test_batches(race, report):
    cube = series(4000 * 250, 3).data.reshape(4000, 250, 3)
    calls = [partial(depthcp.detect_many, shape(cube)) for shape in KINDS.values()]
    *times, kw_pelt = race(*calls, lambda: depthcp.detect_many(cube, method="kw_pelt"), budget=6)
    for kind, seconds in zip(KINDS, times, strict=True):
        work = f'`detect_many`, {kind} / `"kw_pelt"`, independent, 4,000 series of 250 x 3'
        report.ratio(work, seconds, kw_pelt, high=5 if kind == "independent" else np.inf)


@pytest.mark.parametrize("method", ["detect", "kw_pelt"])
def test_a_long_frame(race, report, method):
    cube = series(4000 * 250, 3).data.reshape(4000, 250, 3)
    frame = pd.DataFrame(cube.reshape(-1, 3), columns=["a", "b", "c"])
    frame["date"] = np.tile(pd.bdate_range("2020", periods=250), 4000)
    frame["name"] = np.repeat([f"series {k}" for k in range(4000)], 250)
    times = race(
        lambda: depthcp.detect_many(frame, by="name", method=method),
        lambda: depthcp.detect_many(cube, method=method),
    )
    report.ratio(
        f'a dated frame with `by=` / the same batch as an array, `"{method}"`', *times, high=1.5
    )
