"""Which changes matter: the main ones, steps in level, and the test for a spell."""

import io
import itertools
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kruskal

import depthcp
from benches.accuracy import specialist
from depthcp.simulate import series


def scaled(scales, rows=400, columns=2, seed=0):
    noise = series(rows * len(scales), columns, seed=seed).data
    return noise * np.repeat(scales, rows)[:, None]


def assert_near(result, positions, margin=25):
    assert result.change_points.tolist() == pytest.approx(positions, abs=margin)


def assert_factors_are_ratios(result):
    for change, sides in zip(result.changes, itertools.pairwise(result.segments), strict=True):
        ratios = (sides[1].scale / sides[0].scale)[list(change.columns)]
        assert change.factors == pytest.approx(ratios, rel=1e-9)


STAIRS = scaled([1, 1.5, 6, 9, 1])


def test_min_factor_keeps_the_large_changes_up_and_down():
    assert_near(depthcp.detect(STAIRS, false_alarm=0.01), [400, 800, 1200, 1600], margin=60)
    result = depthcp.detect(STAIRS, min_factor=2)
    assert_near(result, [800, 1600])
    assert [segment.start for segment in result.segments[1:]] == result.change_points.tolist()
    assert_factors_are_ratios(result)
    assert depthcp.detect(STAIRS, min_factor=50).changes == ()


@pytest.mark.parametrize("seed", range(20))
def test_every_change_that_is_kept_passes_both_limits(seed):
    data = scaled(np.exp(np.random.default_rng(seed).normal(0, 0.6, 15)), 150, seed=seed)
    everything = set(depthcp.detect(data).change_points)
    result = depthcp.detect(data, min_factor=1.8, max_changes=4)
    assert len(result.changes) <= 4 <= len(everything)
    assert set(result.change_points) <= everything
    assert all(abs(np.log(change.factor)) >= np.log(1.8) for change in result.changes)
    assert_factors_are_ratios(result)


def test_max_changes_keeps_the_strongest():
    assert_near(depthcp.detect(STAIRS, max_changes=2), [800, 1600])
    assert depthcp.detect(STAIRS, max_changes=99).changes == depthcp.detect(STAIRS).changes


@pytest.mark.parametrize(
    "options", [{"min_factor": 0.5}, {"min_factor": np.nan}, {"max_changes": -1}], ids=str
)
def test_limits_that_make_no_sense_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        depthcp.detect(STAIRS, **options)


@pytest.mark.parametrize("quantum", [1e-9, 1])
def test_the_factor_is_the_ratio_of_the_scales(quantum):
    result = depthcp.detect(np.round(scaled([1.2, 3], 1000, 1) / quantum), false_alarm=0.01)
    assert result.changes[0].factor == pytest.approx(2.5, rel=0.12)
    assert_factors_are_ratios(result)


def test_a_column_that_wakes_up_does_not_hide_the_factor():
    data = scaled([1, 3], columns=3)
    data[:400, 2] = 0
    result = depthcp.detect(data, false_alarm=0.01)
    assert result.changes[0].factor == pytest.approx(3, rel=0.15)
    assert "variability started in column 2" in str(result)


def test_a_burst_has_both_its_ends():
    data = scaled([1, 1, 3], 1000)
    data[500:525] *= 4
    result = depthcp.detect(data, false_alarm=0.01)
    assert_near(result, [500, 525, 2000], margin=8)
    assert [change.direction for change in result.changes] == ["rose", "fell", "rose"]


def test_a_sensor_that_stops_agreeing_has_the_factor_of_its_noise():
    result = depthcp.detect(specialist.agreeing(3, 2).data, false_alarm=0.01)
    (change,) = result.changes
    assert (tuple(change.columns), change.given_others) == ((0,), True)
    assert change.factor == pytest.approx(3, rel=0.25)
    assert "given the others" in str(result)


def test_a_step_in_level_is_data_and_is_counted_in_the_first_line():
    flags = np.random.default_rng(0).random(1000) < np.repeat([0.2, 0.8], 500)
    dates = pd.date_range("2024-01-01", periods=1000)
    result = depthcp.detect(pd.DataFrame({"on": flags}, dates))
    (step,) = result.level_changes
    assert step.position == pytest.approx(500, abs=10)
    assert (step.time, tuple(step.columns)) == (dates[step.position], ("on",))
    assert step.size == pytest.approx(0.6, abs=0.1)
    assert "1 main event" in str(result).splitlines()[0]


def test_a_step_in_several_columns_is_one_and_keeps_the_row_numbers():
    data = series(1000, 3).data
    data[600:] += [8, 0, -12]
    data[:50] = np.nan
    (step,) = depthcp.detect(data, missing="drop", false_alarm=0.001).level_changes
    assert (step.position, step.time, tuple(step.columns)) == (600, None, (0, 2))
    assert step.sizes == pytest.approx((8, -12), abs=0.3)
    assert step.size == step.sizes[1]


def test_each_column_has_its_adjustment():
    data = series(1500, 4).data
    data[:, 0] = 50 * np.exp(np.cumsum(0.002 + 0.01 * data[:, 0]))
    for row in range(1, 1500):
        data[row, 1] += 0.7 * data[row - 1, 1]
    data[::10, 2] = np.nan
    assert depthcp.detect(data, missing="mask").adjustments == (
        depthcp.Adjustment(0, logarithm=True, differenced=True),
        depthcp.Adjustment(1, autoregression=1),
        depthcp.Adjustment(2, masked=150),
        depthcp.Adjustment(3),
    )


def test_a_long_result_prints_its_main_changes_and_exports_them_all(tmp_path):
    data = scaled(np.exp(np.arange(41) % 2 * 2.0), 100)
    np.save(tmp_path / "long.npy", data)

    def run(*flags):
        command = [sys.executable, "-m", "depthcp", "detect", tmp_path / "long.npy", *flags]
        return subprocess.check_output([*command, "--season", "none"], text=True)

    count = len(depthcp.detect(data, season=None).changes)
    assert count >= 40
    assert f"And {count - 20} more main events" in run()
    assert len(json.loads(run("--format", "json"))["changes"]) == count
    table = pd.read_csv(io.StringIO(run("--format", "csv")))
    assert (len(table), list(table)[-2:]) == (count, ["provisional", "regime"])
    few = run("--format", "json", "--max-changes", "3", "--min-factor", "1.1")
    assert 1 <= len(json.loads(few)["changes"]) <= 3


def test_the_epidemic_test_gives_both_ends():
    data = series(600, 3).data
    data[200:240] *= 4
    result = depthcp.single_change(data, alternative="epidemic")
    start, stop = result.spell
    assert (start, stop) == pytest.approx((200, 240), abs=3)
    assert result.pvalue < 1e-6
    rest = np.delete(result.ranks, np.s_[start:stop])
    assert result.statistic == pytest.approx(kruskal(result.ranks[start:stop], rest).statistic)
    assert depthcp.from_json(result.to_json()).spell == result.spell
    assert depthcp.single_change(data).spell is None


@pytest.mark.parametrize("options", [{}, {"test": "permutation", "permutations": 99}], ids=str)
def test_the_epidemic_pvalue_is_calibrated(options):
    noise = series(1500 * 120, 2, distribution="cauchy").data.reshape(1500, 120, 2)
    results = (depthcp.single_change(x, alternative="epidemic", **options) for x in noise)
    pvalues = np.array([result.pvalue for result in results])
    assert np.mean(pvalues <= 0.1) == pytest.approx(0.1, abs=0.025)


@pytest.mark.filterwarnings("ignore:The history")
@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("shape", ["angle", "two modes"])
def test_direction_and_factor_agree(shape, width):
    found = []
    for seed in range(40):
        random = np.random.default_rng(seed)
        z = random.normal(size=(2000, width)) * np.repeat([1, 3], 1000)[:, None]
        data = 10 * z % 360 if shape == "angle" else 45 * (random.random(z.shape) < 0.5) + z
        found += [*depthcp.detect(data).changes, *depthcp.Monitor(data[:800]).update(data[800:])]
    assert len(found) > 20
    for own in found:
        if getattr(own, "kind", "variability") != "variability":
            ways = {"rose" if size > 0 else "fell" for size in own.sizes}
            assert ways == ({"rose", "fell"} if own.direction == "mixed" else {own.direction})
        elif own.direction == "mixed":
            assert min(own.factors) < 1 < max(own.factors)
        elif own.columns and own.direction != "correlation":
            assert own.direction == ("rose" if own.factor > 1 else "fell")
