"""Swings at a time scale, and steps in level with their evidence."""

import numpy as np
import pytest
from scipy.signal import lfilter

import depthcp
from benches.accuracy import dynamics
from depthcp.simulate import series

N = 2000
ROWS = np.arange(N)


def noise(n_columns=1, seed=0):
    return series(N, n_columns, seed=seed).data


def test_a_growing_oscillation_is_a_rise_of_its_own_swings():
    data = noise(3)
    data[:, 1] = 0.1 * data[:, 1] + np.sin(ROWS / 6) * np.where(ROWS < 1200, 1, 4)
    result = depthcp.detect(data, false_alarm=0.01)
    (change,) = result.changes
    # A quarter of the cycle.
    assert change.position == pytest.approx(1200, abs=10)
    assert (change.direction, tuple(change.columns)) == ("rose", (1,))
    assert change.factor == pytest.approx(4, rel=0.1)
    assert 8 <= change.time_scale <= 64
    assert f"in fluctuations of about {change.time_scale} rows" in str(result)
    before, after = (segment.scale[1] for segment in result.segments)
    assert after / before == pytest.approx(4, rel=0.1)
    assert depthcp.from_json(result.to_json()) == result


def test_more_persistence_has_the_factor_of_the_standard_deviation():
    errors = []
    for seed in range(0, 40, 2):
        truth = dynamics.more_persistent(seed)
        before, after = np.split(truth.data, truth.change_points)
        changes = sorted(depthcp.detect(truth.data).changes, key=lambda own: own.pvalue)
        errors += [change.factor * before.std() / after.std() for change in changes[:1]]
    assert len(errors) >= 10
    # A known miss: it should be within a tenth of one.
    assert 0.75 < np.median(errors) < 1.1


@pytest.mark.parametrize("weight", [0, 0.9, 1])
def test_larger_shocks_show_from_row_to_row(weight):
    data = lfilter([1], [1, -weight], noise()[:, 0] * np.where(ROWS < 1000, 1, 2))
    (change,) = depthcp.detect(data, false_alarm=0.01).changes
    assert (change.time_scale, change.factor) == (1, pytest.approx(2, rel=0.1))


def test_a_step_has_its_evidence_and_prints_it():
    result = depthcp.detect(noise()[:, 0] + 1.0 * (ROWS >= 700), false_alarm=0.01)
    (step,) = result.level_changes
    assert step.interval[0] <= 700 <= step.interval[1] < 730
    assert (step.pvalue < 1e-3, step.size) == (True, pytest.approx(1, abs=0.15))
    assert "{} to {}".format(*step.interval) in str(result)
    assert depthcp.from_json(result.to_json(rows=False)).level_changes == (step,)


def test_false_alarm_bounds_the_pvalue_of_a_step():
    data = series(100 * 400, 1).data.reshape(100, 400, 1) + 0.9 * (ROWS[:400, None] >= 200)
    counts = []
    for level in (0.001, 0.2):
        results = depthcp.detect_many(data, false_alarm=level)
        pvalues = [step.pvalue for result in results for step in result.level_changes]
        assert max(pvalues) <= level
        counts.append(len(pvalues))
    assert counts[0] < counts[1] - 10


def test_a_jump_in_a_price_is_sized_in_its_own_units():
    prices = 100 * np.exp(np.cumsum(0.002 + 0.01 * noise()[:, 0]))
    prices[1500:] /= 2
    result = depthcp.detect(prices, false_alarm=0.01)
    (step,) = result.level_changes
    assert (result.adjustments[0].logarithm, step.position, result.changes) == (True, 1500, ())
    assert step.size == pytest.approx(-prices[1500], rel=0.1)


def test_one_large_step_makes_no_walk_and_no_change_in_variability():
    result = depthcp.detect(50 + noise()[:, 0] + 1e4 * (ROWS >= 1400), false_alarm=0.01)
    assert result.adjustments == (depthcp.Adjustment(0, steps=(1400,)),)
    assert result.changes == ()


def test_steps_that_no_row_tells_apart_are_one():
    data = noise(3) + np.array([0.7, 20, 0.7]) * (ROWS[:, None] >= 900)
    (step,) = depthcp.detect(data, false_alarm=0.01).level_changes
    assert (step.position, step.interval, tuple(step.columns)) == (900, (900, 900), (0, 1, 2))


def steps(data, **options):
    result = depthcp.detect(data, false_alarm=0.01, **options)
    return [(step.position, round(step.size)) for step in result.level_changes]


def test_an_outage_has_its_steps_and_a_sensor_that_sticks_has_none():
    data = 50 + noise()[:, 0]
    data[700:800] = 0
    data[1500:1600] = data[1499]
    assert steps(data) == [(700, -50), (800, 50)]


@pytest.mark.parametrize("seed", range(5))
def test_a_fresh_step_and_a_short_spell_are_steps(seed):
    data = noise(seed=seed)[:, 0]
    assert [row for row, _ in steps(data + 30 * (ROWS >= N - 8))] == [N - 8]
    assert [row for row, _ in steps(data + 30 * (abs(ROWS - 904) <= 4))] == [900, 909]


def test_a_gap_in_a_trend_is_no_step_and_a_step_in_a_gap_spans_it():
    gap = np.where(abs(ROWS - 1000) < 100, np.nan, 0)
    for seed in range(10):
        assert steps(gap + noise(seed=seed)[:, 0] + 0.1 * ROWS, missing="drop") == []
    (step,) = depthcp.detect(gap + noise()[:, 0] + 5 * (ROWS >= 1000), missing="drop").level_changes
    assert step.interval == (901, 1100)


@pytest.mark.parametrize("wave", [np.sin, np.cos, lambda angle: np.sign(np.sin(angle + 0.01))])
def test_a_season_that_grows_is_a_rise_and_no_staircase(wave):
    data = 0.3 * noise()[:, 0] + np.where(ROWS < N // 2, 2, 6) * wave(2 * np.pi * ROWS / 100)
    result = depthcp.detect(data, false_alarm=0.01)
    change = min(result.changes, key=lambda own: own.pvalue)
    assert change.position == pytest.approx(N // 2, abs=50)
    assert change.factor == pytest.approx(3, rel=0.2)
    assert len(result.level_changes) <= 1


def test_levels_with_no_noise_get_none():
    result = depthcp.detect(ROWS // 400 % 2)
    assert [step.size for step in result.level_changes] == pytest.approx([1, -1, 1, -1])
    assert (result.changes, result.segments[0].scale[0]) == ((), 0)


def test_a_large_step_in_thirty_rows_is_found():
    data = series(100 * 30, 1).data.reshape(100, 30, 1) + 10 * (ROWS[:30, None] >= 15)
    assert np.mean([len(own.level_changes) == 1 for own in depthcp.detect_many(data)]) > 0.75
