"""`detect`: a quick run of the accuracy table, and what its results say."""

from collections import defaultdict
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

import depthcp
from benches.accuracy.cases import cases
from benches.accuracy.measure import measure, pooled
from depthcp.metrics import f1_score
from depthcp.simulate import series


def alarms(batch):
    return np.mean([len(result.change_points) > 0 for result in batch])


CASES = {case.name: case for case in cases(None)}
# Where `detect` misses a target of the bench, the range that keeps it from getting worse.
KNOWN_MISSES = {
    ("plain: wear", "the right events and words"): (0.2, 1),
    ("plain: outages", "the right events and words"): (0.12, 1),
    ("AR(1) from 0 to 0.95", "F1 in the right direction"): (0.5, 1),
    ("a burst of 20 to 25 rows, d = 1", "F1"): (0.36, 1),
    ("a weak change, normal, d = 1", "power"): (0.63, 1),
    ("a weak change, t, d = 5", "power"): (0.1, 1),
    ("limit: no change, twice-summed noise", "false alarms"): (0, 0.34),
    ("limit: variance x 2.5, N = 50", "F1"): (0.6, 1),
    ("all with a target of 0.03 to 0.065", "false alarms"): (0.017, 0.076),
}
# Nothing is found here, so no floor could fail.
NOT_FOUND = ("bursts over and over, d = 1", "F1")

# Each check is a name and a measure, and has a target for the mean of some cases.
CHECKS = {}
ALIKE, GROUPS = defaultdict(list), defaultdict(list)
for case in CASES.values():
    GROUPS[case.group].append(case.name)
    for what, target in case.targets.items():
        if target:
            CHECKS[case.name, what] = target, [case.name]
            if not case.group and (case.name, what) not in (*KNOWN_MISSES, NOT_FOUND):
                ALIKE[what, target].append(case.name)
for group, names in GROUPS.items():
    if group:
        CHECKS[group.name, group.measure] = group.target, names
for (what, target), names in ALIKE.items():
    if len(names) > 1:
        CHECKS["all with a target of {} to {}".format(*target), what] = target, names


def runs(name):
    """The ordinary kinds are quick, and need many runs since some have wide targets."""
    return 200 if name.startswith(("steady", "changed")) else min(CASES[name].runs // 8, 60)


@cache
def figures(name):
    return {figure.measure: figure for figure in measure(CASES[name], range(runs(name)))}


def allowed(check, error):
    """A target is widened by the error of so few runs. A known miss has its own range."""
    if check in KNOWN_MISSES:
        return KNOWN_MISSES[check]
    target, names = CHECKS[check]
    # The measured error is zero if every run agrees, so that of a share at the target counts too.
    share = np.sqrt(sum(1 / runs(name) for name in names)) / len(names)
    # Single cases are many, so some of them will be unlucky.
    errors = 2.5 if len(names) == 1 else 1.5
    low, high = (errors * max(error, share * np.sqrt(abs(end * (1 - end)))) for end in target)
    return target[0] - low, target[1] + high


@pytest.mark.parametrize("check", CHECKS, ids=": ".join)
def test_accuracy(check, request):
    request.applymarker(pytest.mark.xfail(check == NOT_FOUND, reason="a known miss", strict=True))
    target, names = CHECKS[check]
    figure = pooled([figures(name)[check[1]] for name in names], target)
    low, high = allowed(check, figure.error)
    assert low <= figure.mean <= high, f"{figure.mean:.3f} is not in {low:.3f} to {high:.3f}"


def test_every_known_miss_is_of_a_target():
    assert set(KNOWN_MISSES) <= set(CHECKS)


def test_the_runs_are_enough_to_notice_40_percent_of_false_alarms():
    for (name, what), (target, names) in CHECKS.items():
        if what.startswith("false") and target[1] <= 0.3:
            error = np.sqrt(0.4 * 0.6 / sum(map(runs, names)))
            assert allowed((name, what), error)[1] < 0.4, name


@pytest.mark.parametrize("level", [0.01, 0.2])
def test_other_levels(level):
    noise = series(4000 * 100, 2, distribution="cauchy").data.reshape(4000, 100, 2)
    assert 0.25 * level < alarms(depthcp.detect_many(noise, false_alarm=level)) < 1.35 * level


@pytest.mark.parametrize("method", ["detect", "kw_pelt"])
def test_rare_spikes_are_no_changes(method):
    spikes = np.random.default_rng(0).random((300, 500, 2)) < 0.005
    assert alarms(depthcp.detect_many(spikes, method=method, false_alarm=0.05)) <= 0.05


@pytest.mark.parametrize(
    ("name", "most"),
    [('no change, GARCH, "clustered"', 0.08), ("no change, a moving average, d = 1", 0.08)],
)
def test_allowances_for_dependence_among_the_ranks(name, most):
    """Without its allowance each of these is too near its target for a few runs to show it."""
    (figure,) = measure(CASES[name], range(200))
    assert figure.mean <= most


def test_faulty_ends_are_no_change_in_variability_but_a_wild_end_is():
    noise = series(200 * 500, 4).data.reshape(200, 500, 4)
    faulty, wild = noise.copy(), noise.copy()
    faulty[:, :6], faulty[:, -6:] = 1e6, -9999
    wild[:, -15:] *= 100
    assert np.mean([bool(result.changes) for result in depthcp.detect_many(faulty)]) <= 0.08
    found = [
        any(abs(row - 485) <= 1 for row in result.change_points)
        for result in depthcp.detect_many(wild, false_alarm=0.1)
    ]
    # Some end in a provisional step, where the last wild rows happen to lie to one side.
    assert np.mean(found) > 0.92


def test_a_change_is_explained():
    data = series(2000, 6, variances=[1, 9], changed_columns=[1, 4]).data
    result = depthcp.detect(data, false_alarm=0.01)
    (change,) = result.changes
    assert (change.direction, tuple(change.columns), result.notes) == ("rose", (1, 4), ())
    assert change.factors == pytest.approx((3, 3), rel=0.12)
    assert result.intervals[0, 0] <= change.position <= result.intervals[0, 1] < 1020
    assert result.pvalues[0] < 1e-12
    (backwards,) = depthcp.detect(data[::-1], false_alarm=0.01).changes
    assert (backwards.direction, backwards.factor) == ("fell", pytest.approx(1 / 3, rel=0.12))


@pytest.mark.parametrize("row", range(500, 504))
def test_a_tenfold_scale_is_placed_to_the_row_wherever_in_a_cell_it_falls(row):
    cube = np.random.default_rng(row).normal(size=(100, 1000, 1))
    cube[:, row:] *= 10
    nearest = [
        min(result.changes, key=lambda change: abs(change.position - row))
        for result in depthcp.detect_many(cube)
    ]
    assert np.mean([change.position == row for change in nearest]) > 0.55
    assert np.mean([change.interval[0] <= row <= change.interval[1] for change in nearest]) > 0.85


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
    phrases = ["log returns", "linear trend", "shifts in level", "autocorrelation"]
    assert len(result.changes) == 0
    assert [(step.position, *step.columns) for step in result.level_changes] == [(400, 2)]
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
def test_a_short_stay_at_another_level_of_an_autoregression_is_two_steps(n_rows):
    data = lfilter([1], [1, -0.7], series(100 * n_rows, 1).data.reshape(100, n_rows, 1), axis=1)
    data[:, 100:112] += 10
    found = [
        [step.position for step in result.level_changes] == [100, 112]
        for result in depthcp.detect_many(data)
    ]
    assert np.mean(found) > 0.8


@pytest.mark.parametrize("n_rows", [1000, 5000])
def test_a_lone_spike_in_a_constant_is_no_change(n_rows):
    spikes = np.eye(n_rows)[::97, :, None]
    assert alarms(depthcp.detect_many(spikes)) == 0
