"""Cells that are no fresh readings, uneven times, and the units of a column."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.signal import lfilter

import depthcp
from benches.accuracy import ordinary
from depthcp import detect

N = 2000
UNITS = [lambda x: 1.8 * x + 32, lambda x: x + 273.15, lambda x: -x]


def noise(seed=0, n_columns=3):
    return np.random.default_rng(seed).normal(size=(N, n_columns))


def doubling(seed=0, n_columns=3):
    return noise(seed, n_columns) * np.repeat([1, 2], N // 2)[:, None]


def only_change(result, margin=25):
    (change,) = result.changes
    assert abs(change.position - N // 2) <= margin
    return change


def holes(data, share=0.3):
    return np.where(np.random.default_rng(1).random(data.shape) < share, np.nan, data)


def test_a_masked_cell_is_left_out_and_its_row_stays():
    data = holes(doubling(n_columns=20))
    data[7] = np.inf
    data[8, 0] = -np.inf
    result = detect(data, missing="mask", false_alarm=0.01)
    assert only_change(result, 3).factor == pytest.approx(2, rel=0.05)
    assert np.flatnonzero(np.isnan(result.ranks)).tolist() == [7]
    assert result.notes[0] == "Dropped 1 row with no value in any column."
    assert "missing values, which were masked" in result.notes[1]
    assert result.segments[1].scale == pytest.approx(np.full(20, 2), rel=0.2)
    expected = pd.DataFrame(data[result.change_points[0] :]).cov().to_numpy()
    np.testing.assert_allclose(result.segments[1].covariance(), expected, atol=1e-12)
    assert depthcp.from_json(result.to_json()) == result


def test_masking_nothing_changes_nothing():
    assert detect(doubling(), missing="mask").changes == detect(doubling()).changes


@pytest.mark.parametrize("n_columns", [3, 50])
def test_a_column_with_no_value_on_one_side_is_not_named(n_columns):
    data = doubling(n_columns=n_columns)
    data[: N // 2 + 200, 1] = np.nan
    data[:, 2] = np.nan
    result = detect(data, missing="mask", false_alarm=0.01)
    assert {1, 2}.isdisjoint(only_change(result).columns)
    assert np.isnan(result.segments[0].scale[1:3]).all()
    top, _ = result.plot(Figure().subplots(2), columns=range(n_columns))
    assert top.lines or top.images
    assert result.plot_covariance(Figure().add_subplot()).lines


def test_the_error_offers_the_mask_first_where_there_is_one():
    data = holes(doubling(), 0.01)
    with pytest.raises(ValueError, match=r'Pass missing="mask" .* or missing="drop"'):
        detect(data)
    with pytest.raises(ValueError, match=r'Pass missing="drop" to skip'):
        depthcp.kw_pelt(data)
    with pytest.raises(ValueError, match='only detect takes missing="mask"'):
        depthcp.kw_pelt(data, missing="mask")
    with pytest.raises(ValueError, match="No row is complete"):
        detect(np.full((30, 2), np.nan), missing="mask")


@pytest.mark.parametrize(
    "labels",
    [
        lambda minutes: pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min"),
        lambda minutes: pd.to_timedelta(minutes, "min"),
        lambda minutes: pd.Index(minutes / 7),
    ],
    ids=["dates", "durations", "numbers"],
)
def test_a_move_over_a_longer_interval_is_no_larger(labels):
    intervals = np.repeat([1, 9], N // 2)
    walk = (noise() * np.sqrt(intervals)[:, None]).cumsum(axis=0)
    frame = pd.DataFrame(walk, labels(intervals.cumsum()))
    result = detect(frame, false_alarm=0.01)
    assert not result.changes
    assert "scaled for uneven sampling intervals" in result.notes[-1]
    assert not detect(frame, transform="diff", false_alarm=0.01).changes
    assert only_change(detect(walk, false_alarm=0.01)).direction == "rose"


def test_readings_that_owe_nothing_to_the_last_are_not_scaled_for_time():
    frame = pd.DataFrame(doubling(), np.repeat([1, 4], N // 2).cumsum())
    unlabelled = [replace(own, time=None, interval_times=None) for own in detect(frame).changes]
    assert unlabelled == list(detect(doubling()).changes) != []


@pytest.mark.parametrize(
    ("shape", "phrase"),
    [
        (lambda x: np.repeat(x[::4], 4, axis=0), "held for several rows"),
        (
            lambda x: pd.DataFrame(x[::5], range(0, N, 5)).reindex(range(N)).interpolate(),
            "interpolated between its readings",
        ),
        (lambda x: np.where(np.isnan(holes(x, 0.75)), 7, 7 + x), "mostly constant, at 7"),
    ],
)
def test_repeats_are_recognised(shape, phrase):
    result = detect(shape(doubling()), false_alarm=0.01)
    assert phrase in result.notes[0]
    assert only_change(result, 40).factor == pytest.approx(2, rel=0.25)


def test_leaving_the_usual_value_more_often_is_a_rise():
    data = noise()
    data[:, 1] *= np.random.default_rng(1).random(N) < np.repeat([0.05, 0.3], N // 2)
    change = only_change(detect(data, false_alarm=0.01), 40)
    assert (change.direction, tuple(change.columns)) == ("rose", (1,))
    assert change.factor > 3


def test_a_sensor_that_sticks_is_a_change_whatever_value_it_sticks_at():
    data = noise()
    data[700:760, 2] = 0.67
    result = detect(data, false_alarm=0.01)
    assert result.notes == ("Column 2 is stuck at one value in rows 700 to 759.",)
    assert result.change_points == pytest.approx([700, 760], abs=2)
    assert [(c.direction, tuple(c.columns)) for c in result.changes] == [
        ("fell", (2,)),
        ("rose", (2,)),
    ]


SHAPES = {
    "walk": lambda draw: draw.noise().cumsum(axis=0),
    "rounded": lambda draw: np.round(lfilter([1], [1, -0.8], draw.noise(), axis=0)),
    "counts": ordinary.daily_counts,
    "skewed": ordinary.skewed,
    "seasonal": ordinary.daily_scale_and_level,
    "held": ordinary.held,
    "interpolated": ordinary.interpolated,
    "mostly zero": ordinary.mostly_zero,
    "coarse": ordinary.coarse,
}


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_units_do_not_matter(shape, n_columns):
    for seed in range(2):
        data = ordinary.simulate(SHAPES[shape], n_columns, 2, seed).data
        expected = detect(data).change_points.tolist()
        assert [detect(unit(data)).change_points.tolist() for unit in UNITS] == 3 * [expected]


def test_the_units_of_real_metrics_do_not_matter(shared):
    files = sorted((shared / "data" / "metrics").glob("*.csv"))
    assert len(files) == 8
    for file in files:
        data = depthcp.read_table(file, sort=True)
        expected = detect(data).change_points.tolist()
        assert [detect(unit(data)).change_points.tolist() for unit in UNITS] == 3 * [expected], file


def test_only_a_true_price_gets_logarithms():
    walk = noise(n_columns=1).cumsum(axis=0)
    assert "geometric random walk" in detect(np.exp(0.05 * walk)).notes[0]
    for other in (1000 + walk, np.exp(noise(n_columns=1)), np.abs(walk.cumsum(axis=0)) + 1):
        assert "logarithms" not in str(detect(other))


@pytest.mark.parametrize("method", ["detect", "kw_pelt", "wbs", "single_change"])
def test_a_transform_keeps_the_row_numbers(method):
    moves = 0.01 * doubling()
    function = getattr(depthcp, method)
    result = function(np.exp(moves.cumsum(axis=0)), transform="log-returns")
    assert result.change_points.tolist() == (function(moves[1:]).change_points + 1).tolist()
    assert result.notes[0].startswith('Log returns were analysed (transform="log-returns").')


def test_a_transform_in_a_batch_and_with_a_mask():
    walk = holes(doubling().cumsum(axis=0), 0.1)
    single = detect(walk, transform="diff", missing="mask", false_alarm=0.01)
    only_change(single)
    assert (
        depthcp.detect_many(walk[None], transform="diff", missing="mask", false_alarm=0.01)[0]
        == single
    )
    assert (
        depthcp.Segmenter(transform="diff", missing="mask", false_alarm=0.01).fit(walk).result_
        == single
    )
    (error,) = depthcp.detect_many([-np.ones(30)], transform="returns", errors="collect")
    assert 'transform="returns" needs prices above zero' in str(error)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: detect(noise()[:6]), "too few rows"),
        (lambda: detect(noise()[:6], min_size=1), "too few rows"),
        (lambda: depthcp.kw_pelt(noise()[:6]), "too few rows"),
        (lambda: depthcp.kw_pelt(noise(n_columns=40)[:30], "mahalanobis"), "all tie"),
        (lambda: depthcp.kw_pelt(noise(n_columns=40)[:30], "mcd"), "all tie"),
        (lambda: depthcp.wbs(noise(n_columns=40)[:30], "mahalanobis"), "all tie"),
        (lambda: depthcp.penalty_path(np.ones(50)), "all tie"),
    ],
)
def test_could_not_tell(call, cause):
    result = call()
    assert "could not tell" in str(result).splitlines()[0]
    assert cause in " ".join(result.notes)
    assert depthcp.from_json(result.to_json(rows=False)).conclusive is False


def test_no_change_is_said_where_one_could_have_been_found():
    batch = depthcp.detect_many([noise()[:30], noise()[:6]], false_alarm=0.01)
    assert [result.conclusive for result in batch] == [True, False]
    assert str(batch[0]).startswith("detect: no change in 30 rows")
    assert "could not tell" in str(batch).splitlines()[-1]
