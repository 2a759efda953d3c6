"""`detect` beside the fastest peer on the same rows, real series first.

The peer fits no model and tests nothing, so these ratios have no target.
"""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import depthcp
from benches.competitors import COMPETITORS
from benches.recorded import files
from depthcp.simulate import series

from .data import each, sample

PEER = COMPETITORS["rustures-bottom-up"]
MILLION = 1_000_000


@pytest.fixture
def shared():
    if not (folder := os.environ.get("DEPTHCP_REFERENCE_DIR")):
        pytest.skip("DEPTHCP_REFERENCE_DIR does not name the folder with the real series")
    return Path(folder)


def with_its_events(data):
    return depthcp.detect(data).events


def test_metrics(race, report, shared):
    """`detect` gets each metric with its dates, and the peer its values."""
    calls = []
    for frame in files.metrics(shared).values():
        calls += [partial(with_its_events, frame), partial(PEER, np.ascontiguousarray(frame))]
    ours, theirs = np.reshape(race(*calls, budget=10), (-1, 2)).T
    middle = np.argsort(theirs / ours)[len(ours) // 2]
    work = f"rustures / `detect`, the median of {len(ours)} real metrics"
    report.ratio(work, theirs[middle], ours[middle])


@pytest.mark.parametrize("name", ["skab", "hasc"])
def test_labelled(race, report, shared, name):
    samples = [np.ascontiguousarray(own.data, float) for own in files.labelled(shared, name)]
    times = race(each(with_its_events, samples), each(PEER, samples), budget=6)
    ours, theirs = np.divide(times, len(samples))
    report.ratio(f"rustures / `detect`, a series of `{name}`", theirs, ours)


@pytest.mark.parametrize("n_rows", [1000, 10_000, 100_000])
def test_normal(race, report, n_rows):
    samples = [sample(n_rows, seed) for seed in range(10)]
    times = race(each(with_its_events, samples), each(PEER, samples), budget=8)
    ours, theirs = np.divide(times, len(samples))
    report.ratio(f"rustures / `detect`, normal, N = {n_rows:,}", theirs, ours)


def test_batch(race, report):
    cube = np.stack([series(250, 3, variances=[1, 4], seed=seed).data for seed in range(2000)])
    ours, theirs = race(lambda: depthcp.detect_many(cube), each(PEER, cube), budget=6)
    work = "a loop over rustures / `detect_many`, 2,000 series of 250 x 3 with a change"
    report.ratio(work, theirs, ours)


def test_many_steps(race, report):
    random = np.random.default_rng(0)
    data = random.normal(size=MILLION) + np.repeat(8 * random.normal(size=MILLION // 50), 50)
    calls = [partial(depthcp.detect, data[:n_rows]) for n_rows in (MILLION, MILLION // 10)]
    work = "`detect`, N = 1e6 / 1e5, d = 1, a step in level every 50 rows"
    report.ratio(work, *race(*calls, budget=6), high=13)


@pytest.mark.parametrize(("n_rows", "target"), [(1000, 200), (5000, 330)])
def test_kw_pelt(race, in_r, report, n_rows, target):
    data = series(n_rows, 5, variances=[1, 2.5, 4]).data
    (ours,) = race(lambda: depthcp.kw_pelt(data))
    work = f"`depth.spatial` / `kw_pelt`, N = {n_rows:,}"
    report.ratio(work, in_r("spatial", data)[0], ours, low=target)


def test_kw_pelt_batch(race, in_r, report):
    cube = series(10_000 * 250, 3).data.reshape(10_000, 250, 3)
    (ours,) = race(lambda: depthcp.detect_many(cube, method="kw_pelt"))
    work = '`depth.spatial` / `detect_many`, `"kw_pelt"`, for each of 10,000 series of 250 x 3'
    report.ratio(work, in_r("spatial", cube[0])[0], ours / len(cube), low=400)
