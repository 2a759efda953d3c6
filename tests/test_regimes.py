"""Segments that are alike share a regime, and a regime has a covariance that can be used."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import depthcp
from benches import regimes as bench
from depthcp._cli import main

DAYS = pd.date_range("2024-01-01", periods=1200, name="day")


def noise(n_rows, n_columns=3, seed=0):
    return np.random.default_rng(seed).normal(size=(n_rows, n_columns))


def storms(scales=(1, 4, 1, 4)):
    data = noise(1200, seed=1) * np.repeat(scales, 1200 // len(scales))[:, None]
    return pd.DataFrame(data, DAYS, list("abc"))


def numbers(result):
    return [own.regime for own in result.segments]


@pytest.mark.parametrize("simulator", [bench.of_scale, bench.of_level, bench.of_prices])
def test_regimes_that_come_back_are_known_again(simulator):
    series = [simulator(np.random.default_rng(seed)) for seed in range(20)]
    assert np.mean(bench.rand_indices(series)) > 0.95


def test_segments_that_differ_have_regimes_of_their_own():
    series = [bench.all_different(np.random.default_rng(seed))[0] for seed in range(30)]
    assert np.mean([numbers(own) == [0, 1, 2, 3] for own in depthcp.detect_many(series)]) >= 0.9


@pytest.mark.parametrize(("name", "least"), [("mocap", 0.55), ("swim", 0.62)])
def test_recorded_activities(shared, name, least):
    assert np.mean(bench.rand_indices(bench.recorded(shared, name))) > least


@pytest.mark.parametrize("length", [3, 6, 12, 40])
def test_a_staircase_never_comes_back(length):
    levels = np.repeat([0, 20, 40, 60, 80], [100, length, length, length, 100])
    for seed in range(10):
        result = depthcp.detect(levels + noise(len(levels), 1, seed)[:, 0])
        tops = [
            set(np.round([np.median(levels[s.start : s.stop]) for s in own.segments]))
            for own in result.regimes
        ]
        assert all(len(own) == 1 for own in tops)


def test_a_few_last_rows_are_like_nothing_before():
    result = depthcp.detect(np.repeat([30, 0, 1000], [100, 100, 3]) + noise(203, 1)[:, 0])
    assert numbers(result) == [0, 1, 2]


def test_a_gradual_event_begins_a_regime_of_its_own():
    levels = np.r_[np.zeros(300), np.full(300, 8), np.linspace(8, 0, 150), np.zeros(2000)]
    result = depthcp.detect(levels + noise(len(levels), 1)[:, 0])
    assert [own.gradual for own in result.events] == [False, True]
    assert numbers(result) == [0, 1, 2]


def test_known_changes_cut_regimes_too():
    data = noise(900) + np.repeat([0, 5, 0], 300)[:, None]
    assert numbers(depthcp.detect(data, known=[300, 600])) == [0, 1, 0]
    assert numbers(depthcp.detect(noise(900), known=450)) == [0, 1]
    assert numbers(depthcp.detect(noise(900))) == [0]


def test_a_level_that_moved_during_an_incident_is_no_recovery():
    for seed in range(10):
        data = noise(1300, 1, seed)[:, 0] * np.repeat([1, 30, 1], [600, 100, 600])
        data[700:] += 8
        found = numbers(depthcp.detect(data))
        assert found[0] != found[-1]


def test_prices_share_regimes_by_their_returns_beside_a_known_change():
    prices = 100 * np.exp(storms().cumsum() / 200)
    assert numbers(depthcp.detect(prices, known=600)) == [0, 1, 0, 1]


def test_leaving_out_events_keeps_the_numbers_of_the_regimes(tmp_path):
    storms((1, 4, 1, 9)).to_csv(tmp_path / "storms.csv")
    output = tmp_path / "late.json"
    main(["detect", str(tmp_path / "storms.csv"), "--since", "2025-06-01", "--output", str(output)])
    assert numbers(depthcp.from_json(output.read_text())) == [None, 0, 2]


def test_a_regime_sums_up_its_segments():
    frame = storms() + np.array([0, 10, 20])
    result = depthcp.detect(frame)
    calm, wild = result.regimes
    assert (wild.number, wild.segments) == (1, result.segments[1::2])
    assert wild.rows.tolist() == np.flatnonzero(result.regime_numbers == 1).tolist()
    assert calm.n_rows + wild.n_rows == 1200
    assert wild.level == pytest.approx(frame.iloc[wild.rows].median().to_numpy())
    assert (calm.scale, wild.scale) == (pytest.approx(1, rel=0.1), pytest.approx(4, rel=0.1))
    assert result.covariance().equals(wild.covariance())
    assert list(result.covariance().index) == list(result.covariance().columns) == list("abc")


def test_a_return_is_in_every_view():
    result = depthcp.detect(storms())
    first, second, third = result.events
    assert (first.back_to, second.back_to) == (None, (0, first.position - 1))
    assert third.back_to_times == (first.time, DAYS[second.position - 1])
    assert second.description.endswith(f"as from 2024-01-01 to {DAYS[first.position - 1].date()}")
    assert f"as in rows 0 to {first.position - 1}" in str(depthcp.detect(storms().to_numpy()))
    assert result.to_frame("segments")["regime"].tolist() == [0, 1, 0, 1]
    for of in ("changes", "events"):
        assert result.to_frame(of)["regime"].tolist() == [1, 0, 1]
        assert depthcp.detect_many([storms()]).to_frame(of)["regime"].tolist() == [1, 0, 1]
    (shades,) = (own for own in result.plot()[0].collections if own.get_gid() == "segments")
    colours = list(map(tuple, shades.get_facecolor()))
    assert colours[:2] == colours[2:]
    assert colours[0] != colours[1]
    assert result.to_html().count("fill:#56b4e9") == 2
    labels = depthcp.Segmenter(labels="regime").fit_predict(storms())
    assert labels.tolist() == result.regime_numbers.tolist()


def test_regimes_are_saved():
    result = depthcp.detect(storms())
    for copy in (pickle.loads(pickle.dumps(result)), depthcp.from_json(result.to_json())):
        assert (copy.regimes, copy.events) == (result.regimes, result.events)
    whole = depthcp.from_json(result.to_json(rows=True))
    assert np.allclose(whole.covariance(), result.covariance())


def test_the_papers_methods_have_no_regimes():
    assert set(numbers(depthcp.kw_pelt(storms()))) == {None}
    with pytest.raises(ValueError, match="labels with wbs"):
        depthcp.Segmenter("wbs", labels="regime").fit(storms())


def test_neighbours_never_share_a_regime():
    random = np.random.default_rng(0)
    for _ in range(20):
        scales = np.repeat(random.choice([1, 1.5, 2, 3], 12), random.integers(20, 300, 12))
        found = numbers(depthcp.detect(random.normal(size=(len(scales), 3)) * scales[:, None]))
        assert all(first != second for first, second in pairwise(found))
        assert list(dict.fromkeys(found)) == list(range(max(found) + 1))


def test_with_many_rows_the_covariance_is_the_samples():
    mixing = np.array([[1, 0.8, 0], [0, 0.6, -5], [0, 0, 20]])
    data = lfilter([1], [1, -0.9], noise(20_000) @ mixing, axis=0)
    assert np.allclose(depthcp.detect(data).covariance(), np.cov(data.T), rtol=0.02, atol=1)
    prices = 100 * np.exp(np.cumsum(noise(5000) @ mixing / 1000, axis=0))
    result = depthcp.detect(prices)
    assert np.allclose(result.covariance(), result.segments[-1].covariance(), 0.02, 1e-6)


def test_the_covariance_predicts_better_than_a_window():
    markets = [bench.market(np.random.default_rng(0))]
    ours, window, shrunk = (bench.forecasts(markets, own) for own in bench.ESTIMATES.values())
    assert ours[0] < window[0]
    assert ours[1] > shrunk[1]


def test_the_covariance_follows_a_drift_within_the_regime():
    data = noise(2000) * np.exp(np.linspace(0, 1, 2000))[:, None]
    matrix = depthcp.detect(data, max_changes=0).covariance()
    assert np.diag(matrix) == pytest.approx(np.e**2, rel=0.25)


def test_the_covariance_is_usable_just_after_a_change():
    errors = []
    for seed in range(20):
        data = (noise(315, 40, seed) + noise(315, 1, seed + 100)) * np.repeat([1, 3], [300, 15])[
            :, None
        ]
        matrix = depthcp.detect(data).covariance().to_numpy()
        errors.append(np.log(np.linalg.eigvals(np.linalg.solve(9 * (1 + np.eye(40)), matrix)).real))
    assert np.quantile(np.abs(errors), 0.99) < np.log(4)
    steps = [noise(102, 1, seed)[:, 0] + np.repeat([0, 50], [100, 2]) for seed in range(50)]
    variances = [own.covariance().iloc[0, 0] for own in depthcp.detect_many(steps)]
    assert np.quantile(variances, 0.1) > 0.5


def test_a_ramp_that_has_ended_is_no_part_of_the_present():
    result = depthcp.detect(noise(1500, 1)[:, 0] + np.interp(range(1500), [800, 1200], [0, 50]))
    assert result.covariance().iloc[0, 0] == pytest.approx(1, rel=0.25)
    assert result.regimes[-1].level == pytest.approx(50, abs=0.2)


@pytest.mark.parametrize("missing", ["mask", "drop"])
def test_missing_prices_leave_the_variance_of_a_return(missing):
    prices = np.where(noise(3000, seed=1) > 0.8, np.nan, np.exp(noise(3000).cumsum(axis=0) / 100))
    matrix = depthcp.detect(prices, missing=missing).covariance()
    assert np.diag(matrix) == pytest.approx(1e-4, rel=0.1)
    assert matrix.attrs["log_returns"] == [0, 1, 2]


def test_growth_beside_a_price_enters_by_its_returns():
    logs = np.c_[
        noise(2000, 1).cumsum() / 100, 0.002 * np.arange(2000) + noise(2000, 1, 1)[:, 0] / 50
    ]
    result = depthcp.detect(100 * np.exp(logs))
    assert [own.differenced for own in result.adjustments] == [True, False]
    assert np.diag(result.covariance()) == pytest.approx(np.diff(logs, axis=0).var(axis=0), rel=0.1)


def test_a_late_outlier_counts_no_more_than_an_early_one():
    for seed in range(5):
        data = _with(noise(2000, seed=seed), 1990, 0, 1e4)
        assert np.diag(depthcp.detect(data).covariance()) == pytest.approx(
            data.var(axis=0), rel=0.2
        )


def _with(data, rows, column, value):
    data[rows, column] = value
    return data


@pytest.mark.parametrize(
    "data",
    [
        noise(20, 60),
        noise(2, 3),
        noise(300)[:, [0, 0, 1]],
        noise(300) * [1e-120, 1, 1e120],
        np.full((50, 2), 0.1),
        _with(noise(300), slice(None), 0, 0.1),
        _with(noise(300), slice(150, None), 0, 0.1),
        _with(storms().to_numpy(copy=True), slice(200, None), 0, np.nan),
        np.where(noise(80, 10, 1) > 0, np.nan, 0.1 * noise(80, 10) + noise(80, 1, 2)),
    ],
)
def test_the_covariance_is_positive_definite(data):
    matrix = depthcp.detect(data, missing="mask").covariance().to_numpy()
    assert (matrix == matrix.T).all()
    scales = np.sqrt(matrix.diagonal())
    assert np.linalg.eigvalsh(matrix / np.outer(scales, scales)).min() > 1e-6
