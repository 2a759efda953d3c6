"""`detect`: a quick run of the accuracy table, and what its results say."""

from collections import defaultdict
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

import depthcp
from benches.accuracy.cases import cases
from benches.accuracy.measure import measure
from depthcp.metrics import f1_score
from depthcp.simulate import series


def alarms(batch):
    return np.mean([len(result.change_points) > 0 for result in batch])


CASES = {case.name: case for case in cases(None) if not case.name.startswith("limit")}
POOLS = defaultdict(list)
for case in CASES.values():
    for name, target in case.targets.items():
        POOLS[name, target].append(case.name)


def runs(name):
    return CASES[name].runs // 20


@cache
def figures(name):
    return {figure.measure: figure for figure in measure(CASES[name], range(runs(name)))}


def assert_meets(mean, error, target, count, errors):
    # The measured error is zero if every run agrees, so it is taken at the target too.
    nearest = np.clip(mean, *target)
    error = max(error, np.sqrt(abs(nearest * (1 - nearest)) / count))
    assert abs(mean - nearest) <= errors * error, f"{mean:.3f} ± {error:.3f} is not in {target}"


@pytest.mark.parametrize("name", CASES)
def test_no_case_is_far_from_its_target(name):
    for figure in figures(name).values():
        assert_meets(figure.mean, figure.error, figure.target, runs(name), errors=3)


@pytest.mark.parametrize(("name", "target"), POOLS, ids=str)
def test_accuracy(name, target):
    """Cases with the same target are pooled, since each alone has too few runs to show much."""
    counts = np.array([runs(case) for case in POOLS[name, target]])
    means, errors = np.transpose([figures(case)[name][1:3] for case in POOLS[name, target]])
    shares = counts / counts.sum()
    assert_meets(shares @ means, np.linalg.norm(shares * errors), target, counts.sum(), errors=1.5)


@pytest.mark.parametrize("level", [0.01, 0.2])
def test_other_levels(level):
    noise = series(4000 * 100, 2, distribution="cauchy").data.reshape(4000, 100, 2)
    assert alarms(depthcp.detect_many(noise, false_alarm=level)) == pytest.approx(level, rel=0.35)


@pytest.mark.parametrize("method", ["detect", "kw_pelt"])
def test_rare_spikes_are_no_changes(method):
    spikes = np.random.default_rng(0).random((300, 500, 2)) < 0.005
    assert alarms(depthcp.detect_many(spikes, method=method, false_alarm=0.05)) <= 0.05


@pytest.mark.parametrize(
    ("name", "most"),
    [('no change, GARCH, "clustered"', 0.08), ("no change, a moving average, d = 1", 0.05)],
)
def test_allowances_for_dependence_among_the_ranks(name, most):
    """Without its allowance each of these is too near its target for a few runs to show it."""
    (figure,) = measure(CASES[name], range(200))
    assert figure.mean <= most


def test_faulty_ends_are_no_change_but_a_wild_end_is():
    noise = series(200 * 500, 4).data.reshape(200, 500, 4)
    faulty, wild = noise.copy(), noise.copy()
    faulty[:, :6], faulty[:, -6:] = 1e6, -9999
    wild[:, -15:] *= 100
    assert alarms(depthcp.detect_many(faulty)) <= 0.08
    assert all(485 in result.change_points for result in depthcp.detect_many(wild, false_alarm=0.1))


def test_a_change_is_explained():
    data = series(2000, 6, variances=[1, 9], changed_columns=[1, 4]).data
    result = depthcp.detect(data, false_alarm=0.01)
    (change,) = result.changes
    assert (change.direction, change.columns, result.notes) == ("rose", (1, 4), ())
    assert change.factors == pytest.approx((3, 3), rel=0.12)
    assert result.intervals[0, 0] <= change.position <= result.intervals[0, 1] < 1020
    assert result.pvalues[0] < 1e-12
    (backwards,) = depthcp.detect(data[::-1], false_alarm=0.01).changes
    assert (backwards.direction, backwards.factor) == ("fell", pytest.approx(1 / 3, rel=0.12))


def test_a_flip_of_correlation_names_the_pair():
    data = series(1000, 4).data
    data[:, 3] = np.repeat([0.8, -0.8], 500) * data[:, 1] + 0.6 * data[:, 3]
    (change,) = depthcp.detect(data, correlation=True, false_alarm=0.01).changes
    assert (change.direction, change.pairs) == ("correlation", ((1, 3),))


def test_only_dependent_columns_are_adjusted_and_each_is_noted():
    data, rows = series(1500, 5).data, np.arange(1500)
    data[:, 0] = 50 * np.exp(np.cumsum(0.002 + 0.01 * data[:, 0]))
    data[:, 1] += rows / 100
    data[:, 2] += 8 * (rows >= 400)
    data[1:, 3] += 0.6 * data[:-1, 3]
    result = depthcp.detect(data, false_alarm=0.01)
    phrases = ["log returns", "linear trend", "1 step in level (at row 400)", "autocorrelation"]
    assert len(result.changes) == 0
    for column, (note, phrase) in enumerate(zip(result.notes, phrases, strict=True)):
        assert note.startswith(f"Column {column} ")
        assert phrase in note
    untouched = depthcp.detect(data, dependence="none")
    assert untouched.changes
    assert untouched.notes == ()


def test_real_prices_become_log_returns(shared):
    (note,) = depthcp.detect(depthcp.read_table(shared / "data" / "index_prices.csv")).notes
    assert all(word in note for word in ("DAX", "SMI", "CAC", "FTSE", "log returns"))


def test_a_long_series_is_subsampled_and_says_so():
    truth = series(60_000, 3, variances=np.resize([1, 4], 21), distribution="t")
    result = depthcp.detect(truth.data, seed=4)
    assert result.settings["depth"] == depthcp.Spatial(reference_size=96, seed=4)
    assert depthcp.detect(truth.data, result.settings["depth"], seed=4) == result
    # Up to 4,096 rows only rounding sets the two apart. Beyond, the shape comes from a sample.
    for rows, share in [(4096, 0.001), (60_000, 0.02)]:
        ranks = depthcp.detect(truth.data[:rows], seed=4, dependence="none", season=None).ranks
        exact = depthcp.depth_ranks(truth.data[:rows], result.settings["depth"])
        np.testing.assert_allclose(ranks, exact, atol=share * rows)
    assert f1_score(truth.change_points, result.change_points, margin=25) > 0.9


def test_a_price_keeps_its_small_values_however_far_it_rises():
    moves = series(4000, 1, variances=[1, 9, 1, 9]).data
    result = depthcp.detect(np.exp(np.cumsum(0.015 + 0.01 * moves)), false_alarm=0.01)
    assert result.adjustments[0].logarithm
    assert result.change_points.tolist() == pytest.approx([1000, 2000, 3000], abs=15)


@pytest.mark.parametrize("n_rows", [250, 1500])
def test_a_short_spell_at_another_level_is_not_left_to_the_autoregression(n_rows):
    data = lfilter([1], [1, -0.7], series(100 * n_rows, 1).data.reshape(100, n_rows, 1), axis=1)
    data[:, 100:112] += 10
    found = [result.adjustments[0].steps == (100, 112) for result in depthcp.detect_many(data)]
    assert np.mean(found) > 0.8
