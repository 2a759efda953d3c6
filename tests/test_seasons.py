"""`season=`: what is found, what is given, and what is refused."""

import datetime

import numpy as np
import pandas as pd
import pytest

import depthcp
from depthcp import detect

N = 2400


def noise(seed=0, n_rows=N, n_columns=2):
    return np.random.default_rng(seed).normal(size=(n_rows, n_columns))


def cycle(period, n_rows=N):
    return np.sin(2 * np.pi * np.arange(n_rows)[:, None] / period)


def hourly(values):
    return pd.DataFrame(values, pd.date_range("2024-01-01", periods=len(values), freq="h"))


SHIFTS = noise() * 3 ** np.sign(cycle(48) + 1e-9) * np.repeat([1, 2], N // 2)[:, None]


def test_a_season_is_named_and_hides_no_change():
    result = detect(SHIFTS, false_alarm=0.01)
    (change,) = result.changes
    assert result.seasons == (48,)
    assert "a season of 48 rows" in result.notes[0]
    assert abs(change.position - N // 2) <= 10
    assert change.factor == pytest.approx(2, rel=0.1)
    assert detect(SHIFTS, false_alarm=0.01, season=result.seasons).changes == result.changes


def test_without_it_each_shift_is_a_change():
    result = detect(SHIFTS, season=None)
    assert result.seasons == ()
    assert len(result.changes) > 90
    assert "season=None" in str(result)


@pytest.mark.parametrize("period", [7, 24, 37, 168, 12.42])
@pytest.mark.parametrize("shape", ["level", "scale"])
def test_the_period_comes_from_the_data(period, shape):
    data = noise() + 3 * cycle(period) if shape == "level" else noise() * 2 ** cycle(period)
    result = detect(data, false_alarm=0.01)
    assert result.seasons == (pytest.approx(period, rel=0.002),)
    assert not result.changes
    assert ("a seasonal component" in str(result)) == (shape == "level")


def test_a_working_week_takes_the_place_of_the_day():
    hours = np.arange(N)[:, None]
    data = noise() * np.where((hours % 168 < 120) & (hours % 24 < 9), 3, 1)
    assert detect(data).seasons == (168,)
    assert detect(hourly(data)).seasons == ("1W",)


def test_the_phase_follows_the_local_clock_through_gaps_and_summer_time():
    times = pd.date_range("2024-03-01", periods=4 * N, freq="5min", tz="Europe/Paris")
    times = times[np.r_[:1000, 1777 : len(times)]]
    working = ((times.hour >= 8) & (times.hour < 17))[:, None]
    frame = pd.DataFrame(noise(1, len(times)) * np.where(working, 6, 1), times)
    result = detect(frame, false_alarm=0.01)
    assert (result.seasons, result.changes) == (("1D",), ())
    # In UTC the working hours move with summer time, so their rows are ranked among calmer ones.
    shifted = detect(frame.tz_convert("UTC"), false_alarm=0.01, season="1D")
    edge = (times.hour == 8) & (times >= "2024-03-31 03:00+02:00")
    assert shifted.ranks[edge].mean() < 0.7 * result.ranks[edge].mean()


def test_a_few_swings_are_changes():
    result = detect(depthcp.simulate.series(N, 2, variances=[1, 9] * 5).data, false_alarm=0.01)
    assert (result.seasons, len(result.changes)) == ((), 9)


@pytest.mark.parametrize("shape", [lambda x: x, lambda x: x.cumsum(axis=0)], ids=["noise", "walk"])
def test_a_season_is_seldom_found_where_there_is_none(shape):
    results = depthcp.detect_many([hourly(shape(noise(seed, 600))) for seed in range(200)])
    assert sum(bool(result.seasons) for result in results) <= 3


def test_two_seasons_that_share_no_multiple():
    data = noise() * 2 ** cycle(60) * 2 ** cycle(97)
    result = detect(data, season=[60, 97], false_alarm=0.01)
    assert (result.seasons, result.changes) == ((60, 97), ())
    one, both = (
        np.corrcoef(own.ranks, cycle(97).ravel())[0, 1] for own in (detect(data, season=60), result)
    )
    assert abs(both) < 0.1 < 0.4 < abs(one)


@pytest.mark.parametrize(
    "season", ["2D", "48h", "2 days", datetime.timedelta(days=2), np.timedelta64(48, "h"), ["2D"]]
)
def test_ways_to_give_a_duration(season):
    result = detect(hourly(SHIFTS), season=season, false_alarm=0.01)
    assert (result.seasons, len(result.changes)) == (("2D",), 1)
    assert depthcp.from_json(result.to_json()) == result


@pytest.mark.parametrize(
    ("data", "season", "message"),
    [
        (SHIFTS, "1D", 'season="1D" is a duration, but the rows have no dates'),
        (SHIFTS, 1, "season must be auto, none, a number of rows from 2"),
        (SHIFTS, float("nan"), "season must be"),
        (SHIFTS, "1 fortnight", "not '1 fortnight'"),
        (SHIFTS, 1500, "season of 1500 rows does not fit"),
        (hourly(SHIFTS), "90min", "season of 1.5 hours does not fit"),
    ],
)
def test_a_season_that_cannot_be_used(data, season, message):
    with pytest.raises(ValueError, match=message):
        detect(data, season=season)


def test_batches_and_the_estimator_take_it():
    long = pd.concat([hourly(SHIFTS).assign(site=site) for site in "ab"])
    for result in depthcp.detect_many(long, by="site", season="2D").values():
        assert result == detect(hourly(SHIFTS), season="2D")
    assert depthcp.detect_many(SHIFTS[None])[0].seasons == (48,)
    assert depthcp.Segmenter().fit(SHIFTS).result_.seasons == (48,)
    assert depthcp.Segmenter(season=None).fit(SHIFTS).result_.seasons == ()
    with pytest.raises(TypeError, match="season"):
        depthcp.Segmenter("kw_pelt", season=48).fit(SHIFTS)


def test_the_profile_is_drawn_from_midnight():
    from matplotlib.figure import Figure

    frame = hourly(noise() + 20 * (np.arange(N) % 24 == 17)[:, None])[5:]
    ax = detect(frame).plot_season(Figure().add_subplot(), columns=[0])
    hours, level = ax.lines[0].get_data()
    assert (hours[np.argmax(level)], ax.get_xlabel()) == (17, "hours since midnight")
    with pytest.raises(ValueError, match="no season"):
        detect(noise()).plot_season()


def test_three_centuries_of_months_in_nanoseconds():
    months = pd.date_range("1700", periods=324 * 12, freq="MS", unit="ns")
    scale = np.where(months.month < 4, 4, 1) * np.where(months.year < 2000, 1, 3)
    data = pd.Series(np.random.default_rng(0).normal(size=len(months)) * scale, months)
    result = depthcp.detect(data, season="1Y", false_alarm=0.01)
    assert result.seasons == ("1Y",)
    assert result.change_points.tolist() == pytest.approx([3600], abs=6)
