import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from depthcp import metrics, simulate

pytest.importorskip("numba", reason="needs the bench dependency group")

from benches.competitors import COMPETITORS, calibration, covariance, energy

PACKAGES = {
    "ruptures-kernel": "ruptures",
    "ruptures-normal": "ruptures",
    "ruptures-rs": "ruptures_rs",
    "rustures": "rustures",
    "skchange": "skchange",
    "changeforest": "changeforest",
}


def competitor(name):
    if name in PACKAGES:
        pytest.importorskip(PACKAGES[name], reason="needs the bench dependency group")
    return COMPETITORS[name]


def sample(n_rows, n_columns, distribution="normal", seed=0):
    return simulate.series(
        n_rows, n_columns, variances=(1, 6, 2), distribution=distribution, seed=seed
    ).data


def cusum(values, start, split, end):
    left, right = values[start:split], values[split:end]
    return math.sqrt(len(left) * len(right) / (end - start)) * (left.mean(0) - right.mean(0))


def outer_products(data):
    return np.array([np.outer(row, row) for row in data])


def operator_norms(products, start, end, trim):
    return [
        (np.linalg.norm(cusum(products, start, split, end), 2), split)
        for split in range(start + trim, end - trim + 1)
    ]


def recurse(candidates, start, end, threshold):
    statistic, split = max(candidates(start, end), default=(0, None))
    if statistic <= threshold:
        return []
    left = recurse(candidates, start, split, threshold)
    return [*left, split, *recurse(candidates, split, end, threshold)]


def largest_variance(data):
    return np.linalg.norm(data, 2) ** 2 / len(data)


@pytest.mark.parametrize("distribution", ["normal", "cauchy"])
@pytest.mark.parametrize("n_columns", [1, 2, 5])
def test_bsop_against_its_definition(n_columns, distribution):
    data = sample(240, n_columns, distribution)
    products, trim = outer_products(data), math.ceil(n_columns * math.log(240))
    splits = covariance.bsop_splits(data, 0.0)
    assert len(splits) > 2
    for threshold in (0.01, 1.0, 3.0):
        expected = recurse(
            lambda start, end: operator_norms(products, start, end, trim),
            0,
            240,
            threshold * largest_variance(data),
        )
        assert covariance.bsop(data, threshold).tolist() == expected
        assert covariance.above(splits, threshold).tolist() == expected


@pytest.mark.parametrize("distribution", ["normal", "cauchy"])
@pytest.mark.parametrize(("n_rows", "n_columns"), [(200, 2), (201, 4)])
def test_wbsip_against_its_definition(n_rows, n_columns, distribution):
    data = sample(n_rows, n_columns, distribution)
    intervals = np.sort(np.random.default_rng(1).integers(0, 101, (25, 2)), axis=1)
    products, trim = outer_products(data[0:200:2]), math.ceil(math.log(100))
    projections = []
    for start, end in intervals:
        if norms := operator_norms(products, start, end, math.ceil(n_columns * math.log(100))):
            direction = np.linalg.svd(cusum(products, start, max(norms)[1], end))[0][:, 0]
            projections.append((start, end, (data[1::2] @ direction) ** 2))

    def candidates(start, end):
        for left, right, squares in projections:
            left, right = max(left, start) + trim, min(right, end) - trim
            for split in range(left + trim, right - trim + 1):
                yield abs(cusum(squares, left, split, right)), split

    splits = covariance.wbsip_splits(data, 0.0, intervals)
    assert len(splits) > 1
    for threshold in (0.01, 1.0, 3.0):
        expected = recurse(candidates, 0, 100, threshold * largest_variance(data))
        assert covariance.above(splits, threshold).tolist() == [2 * split for split in expected]


def naive_energy_split(data, rows, min_size):
    best = (-math.inf, -1)
    for end in range(2 * min_size, len(rows) + 1):
        for split in range(min_size, end - min_size + 1):
            left, right = data[rows[:split]], data[rows[split:end]]
            distance = 2 * cdist(left, right).mean() - pdist(left).mean() - pdist(right).mean()
            best = max(best, (split * (end - split) / end * distance, rows[split]))
    return best


@pytest.mark.parametrize("size", [9, 10, 40])
def test_energy_split_against_its_definition(size):
    data = sample(60, 3)
    rows = np.random.default_rng(size).permutation(60)[:size]
    assert energy.best_split(cdist(data, data), rows, 5) == pytest.approx(
        naive_energy_split(data, rows, 5)
    )


def test_e_divisive_against_the_full_permutation_test():
    data = simulate.series(36, 4, variances=(1, 900, 1)).data
    generator, bounds = np.random.default_rng(0), [0, 36]
    while True:
        segments = [np.arange(start, end) for start, end in pairwise(bounds)]
        statistic, split = max(naive_energy_split(data, rows, 6) for rows in segments)
        shuffled = [
            max(naive_energy_split(data, generator.permutation(rows), 6)[0] for rows in segments)
            for _ in range(19)
        ]
        if (1 + sum(value >= statistic for value in shuffled)) / 20 > 0.2:
            break
        bounds = sorted([*bounds, split])
    assert len(bounds) > 3
    assert energy.e_divisive(data, 0.2, min_size=6, n_permutations=19).tolist() == bounds[1:-1]


def test_e_divisive_keeps_its_level():
    alarms = sum(
        len(energy.e_divisive(simulate.series(80, 2, seed=seed).data, seed=seed)) > 0
        for seed in range(400)
    )
    assert 8 <= alarms <= 34


@pytest.mark.parametrize("name", COMPETITORS)
def test_finds_a_clear_change_and_heeds_its_threshold(name):
    detector = competitor(name)
    simulation = simulate.series(300, 3, variances=(1, 25))
    found = detector(simulation.data)
    assert found.dtype == np.int64
    assert np.all(np.diff(found, prepend=0, append=300) > 0)
    assert metrics.recall(simulation.change_points, found, margin=15) == 1
    strict = detector(simulation.data, 1e-6 if name in ("e-divisive", "changeforest") else 1e6)
    assert strict.dtype == np.int64
    assert strict.size == 0


def test_the_normal_cost_is_set_alike_in_every_package():
    data = sample(300, 3)
    expected = competitor("ruptures-normal")(data)
    assert len(expected) > 0
    assert competitor("ruptures-rs")(data).tolist() == expected.tolist()
    assert competitor("rustures")(data).tolist() == expected.tolist()
    assert metrics.hausdorff(expected, competitor("skchange")(data)) <= 5


@pytest.mark.parametrize("name", calibration.CRITICAL)
@pytest.mark.parametrize(("n_columns", "seed"), [(2, 0), (2, 1), (5, 2), (10, 3)])
def test_alarms_start_at_the_critical_threshold(name, n_columns, seed):
    detector = competitor(name)
    noise = simulate.series(240, n_columns, seed=seed).data
    critical = calibration.CRITICAL[name](noise)
    loose, strict = (1, 0.999) if name == "changeforest" else (0.999, 1.001)
    assert detector(noise, critical * loose).size > 0
    assert detector(noise, critical * strict).size == 0


def test_calibrated_takes_the_strict_tail():
    criticals = np.random.default_rng(0).permutation(np.arange(1, 100)).tolist()
    assert calibration.calibrated("bsop", criticals) == 95
    assert calibration.calibrated("changeforest", criticals) == 5
    with pytest.raises(ValueError, match="more than 18"):
        calibration.calibrated("bsop", criticals[:18])
