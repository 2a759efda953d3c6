"""`Monitor`: a quick run of its benchmark, and what it promises of calls, errors and saving."""

import json
import pickle
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.signal import lfilter

import depthcp
from benches.monitor import cases, ordinary
from depthcp import Monitor, from_json
from depthcp.simulate import series

STORED = Path(__file__).with_name("stored") / "2" / "monitor.json"
NEWER = STORED.parents[1] / "3" / "monitor.json"
DATA = series(2400, 3, variances=[1, 9, 1], change_points=[1200, 1800]).data
DATES = pd.date_range("2024-03-01", periods=2400, freq="h", tz="Europe/Paris", name="when")
FRAME = pd.DataFrame(DATA, DATES, ["a", "b", "c"])


def awkward():
    """A price, an autoregression with a daily cycle, and noise, with missing cells and rows."""
    frame = FRAME.copy()
    frame["a"] = 50 * np.exp(np.cumsum(0.003 + 0.01 * frame["a"]))
    frame["b"] = lfilter([1], [1, -0.6], frame["b"]) + 5 * (DATES.hour >= 12)
    gaps = np.random.default_rng(0).random((2400, 4)) < 0.03
    return frame.mask(gaps[:, :3])[~gaps[:, 3]]


@pytest.mark.parametrize("law", cases.LAWS)
@pytest.mark.parametrize("width", [1, 4])
def test_the_run_length_is_that_asked_for(law, width):
    counts = [cases.false_alarms(law, width, 1000, 10, seed) for seed in range(50)]
    low, high = (0.5, 3) if "cycle" in law else (0.75, 1.5)
    assert low <= 10 / np.mean(counts) <= high


@pytest.mark.parametrize(("factor", "width", "most"), [(2, 1, 18), (1.5, 5, 13), (0.7, 5, 21)])
def test_the_delay(factor, width, most):
    assert np.mean([cases.delay(factor, width, seed) for seed in range(150)]) <= most


@pytest.mark.parametrize("name", cases.HAZARDS)
def test_what_only_looks_like_a_change_raises_few_alarms(name):
    width = cases.HAZARDS[name].widths[-1]
    assert np.mean([cases.hazard_alarms(name, width, 5000, 4, seed) for seed in range(20)]) <= 8


def test_steady_kinds_raise_about_the_alarms_promised():
    names = ordinary.STEADY.keys() - {ordinary.SLOW}
    rates = [np.mean([ordinary.steady_alarms(name, seed) for seed in range(12)]) for name in names]
    assert np.mean(rates) <= 1.5
    assert max(rates) <= 5


@pytest.mark.parametrize("name", ordinary.SMALL)
def test_small_changes_show_soon(name):
    delays = [ordinary.small_delay(name, seed) for seed in range(300)]
    assert np.median(delays) <= ordinary.SMALL[name][-1]


@pytest.mark.parametrize("name", ordinary.SEASONAL)
def test_a_season_is_no_alarm(name):
    assert np.mean([ordinary.seasonal_alarms(name, seed) for seed in range(20)]) <= 2


@pytest.mark.parametrize(("is_zoned", "most"), [(True, 0), (False, 1)])
def test_summer_time_is_one_alarm_at_most(is_zoned, most):
    counts = [ordinary.summer_time_alarms(is_zoned, seed) for seed in range(40)]
    assert np.mean(np.array(counts) > most) <= 0.15


def test_it_goes_on_after_an_alarm():
    assert np.mean([cases.three_changes(seed) for seed in range(60)]) >= 0.8


def test_an_alarm_is_explained():
    frame = FRAME.assign(a=series(2400, 1, seed=1).data, c=series(2400, 1, seed=2).data)
    rise, fall = Monitor(frame[:1000], run_length=1e6).update(frame[1000:])
    assert (rise.direction, fall.direction) == ("rose", "fell")
    assert rise.columns == fall.columns == ("b",)
    assert (rise.position, fall.position) == pytest.approx((1200, 1800), abs=15)
    assert 0 <= rise.row - rise.position < 25
    assert (rise.time, rise.position_time) == (DATES[rise.row], DATES[rise.position])
    assert (rise.factor, fall.factor) == pytest.approx((3, 1 / 3), rel=0.45)
    assert str(rise).startswith(f"row {rise.row} ({DATES[rise.row]}): variability rose x")


@pytest.mark.parametrize("seed", range(4))
def test_alarms_depend_on_neither_the_cuts_nor_saving(seed):
    frame = awkward()
    whole = Monitor(frame[:1000], run_length=300, missing="mask")
    monitor = from_json(whole.to_json())
    assert whole.seasons == ("1D",)
    expected = whole.update(frame[1000:])
    cuts = np.sort(np.random.default_rng(seed).integers(1000, len(frame), 40))
    found = []
    for start, stop in zip([1000, *cuts], [*cuts, len(frame)], strict=True):
        found += monitor.update(frame[start:stop])
        monitor = from_json(monitor.to_json()) if start % 2 else pickle.loads(pickle.dumps(monitor))
    assert len(expected) >= 3
    assert found == expected
    assert monitor.to_json() == whole.to_json()


def test_the_level_and_the_season_are_learnt():
    frame = awkward()
    monitor = Monitor(frame[:1000], run_length=1e5, missing="mask")
    alarms = monitor.update(frame[1000:])
    assert [DATES.get_loc(alarm.position_time) for alarm in alarms] == pytest.approx(
        [1200, 1800], abs=10
    )
    assert "Log returns are monitored in 'a'." in monitor.notes


@pytest.mark.parametrize(
    "shape",
    [
        lambda x: x.cumsum(),
        lambda x: x + np.arange(len(x)) / 50,
        lambda x: x + 9 * (np.arange(len(x)) > 400),
        lambda x: lfilter([1], [1, -0.5, -0.3], x.cumsum()),
        lambda x: x[::3].repeat(3),
        lambda x: x * (np.random.default_rng(1).random(len(x)) < 0.3),
        lambda x: 1e150 * x,
    ],
    ids=["walk", "trend", "step", "walk with memory", "held", "mostly zero", "huge"],
)
def test_each_kind_of_history_gives_the_change_alone(shape):
    data = shape(series(6000, 1, variances=[1, 25], change_points=[5001]).data[:, 0])
    (alarm,) = Monitor(data[:1000], run_length=1e6).update(data[1000:])
    assert alarm.position == pytest.approx(5001, abs=40)


def test_weekends_are_no_changes():
    days = pd.date_range("1990", periods=14_000)
    walk = pd.Series(series(14_000, 1).data.cumsum(), days)[days.day_of_week < 5]
    assert Monitor(walk[:1000], run_length=1e6, season=None).update(walk[1000:]) == []


def test_a_stuck_sensor_and_a_new_level_raise_one_alarm_each():
    data = series(4000, 2).data
    data[1500:, 0] += 50
    data[2500:, 0] += 2.8 * series(1500, 1, seed=1).data[:, 0]
    data[3500:, 1] = 0.8
    alarms = Monitor(data[:1000], run_length=1e6).update(data[1000:])
    assert [alarm.position for alarm in alarms] == pytest.approx([1500, 2500, 3500], abs=10)
    assert [alarm.kind for alarm in alarms] == ["level", "variability", "variability"]
    assert (alarms[2].direction, alarms[2].columns) == ("fell", (1,))


def test_single_outliers_raise_no_alarm():
    data = lfilter([1], [1, -0.9], series(20_000, 1).data[:, 0])
    data[::200] = np.resize([1e6, -1e300], 100)
    assert Monitor(data[:1000], run_length=1e6).update(data[1000:]) == []


@pytest.mark.parametrize(
    "rows",
    [
        lambda frame: frame.to_numpy(),
        lambda frame: frame.to_numpy().tolist(),
        lambda frame: frame.to_dict("records"),
        lambda frame: [row for _, row in frame.iterrows()],
        lambda frame: [frame[["c", "a", "b"]], frame[:0]],
        lambda frame: [np.asfortranarray(frame), [], np.empty((0, 3))],
        lambda frame: [pl.DataFrame(frame.to_dict("list"))],
    ],
    ids=["arrays", "lists", "dicts", "series", "reordered", "fortran", "polars"],
)
def test_rows_come_in_any_form(rows):
    expected = Monitor(FRAME[:1100]).update(FRAME[1100:1300])
    monitor = Monitor(FRAME[:1100])
    found = [alarm for row in rows(FRAME[1100:1300]) for alarm in monitor.update(row)]
    assert [(a.row, a.factors) for a in found] == [(a.row, a.factors) for a in expected] != []
    assert monitor.n_rows == 1300


def test_one_column_takes_numbers_and_series():
    column = FRAME["a"]
    expected = Monitor(column[:1100]).update(column[1100:1300])
    monitor = Monitor(column[:1100])
    found = [alarm for value in column[1100:1300] for alarm in monitor.update(value)]
    assert [alarm.row for alarm in found] == [alarm.row for alarm in expected] != []


NEXT = FRAME[1000:1010]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (DATA[:5, :2], "2 columns, and the history has 3"),
        ([1.0, 2.0], "2 columns, and the history has 3"),
        (NEXT.rename(columns={"b": "z"}), "'z'"),
        (FRAME[990:1010], "time goes back"),
        (NEXT[::-1], "out of order"),
        (NEXT.tz_localize(None), "no time zone"),
        (NEXT.assign(b=[0.0] * 9 + [np.inf]), r"column 'b' has 1 infinite value, at row 9.*mask"),
        (NEXT.assign(c="x"), "column 'c' holds the text"),
        ("1,2,3", "text"),
        (None, "NoneType"),
    ],
)
def test_a_rejected_row_leaves_the_state_as_it_was(rows, words):
    monitor = Monitor(FRAME[:1000])
    before = monitor.to_json()
    with pytest.raises((TypeError, ValueError), match=words):
        monitor.update(rows)
    assert monitor.to_json() == before


def test_a_price_must_be_positive_and_a_season_needs_dates():
    frame = awkward().dropna()
    monitor = Monitor(frame[:1000])
    with pytest.raises(ValueError, match="'a' is monitored by its log returns, but is -1 at row 0"):
        monitor.update(frame[1000:1001].assign(a=-1.0))
    with pytest.raises(ValueError, match="no dates"):
        monitor.update(frame[1000:].to_numpy())


def test_a_short_history_is_refused_and_one_with_a_change_is_named():
    with pytest.raises(ValueError, match=r"too short: it has 12 usable rows.*needs 50"):
        Monitor(DATA[:12])
    with pytest.warns(UserWarning, match=r"history itself holds 1 change .* at row 1(199|20\d)"):
        monitor = Monitor(DATA[:1500], run_length=1e6)
    assert [alarm.direction for alarm in monitor.update(DATA[1500:])] == ["fell"]


@pytest.mark.parametrize("first", [0.0, np.nan])
def test_a_column_with_nothing_to_learn_is_watched_once_it_starts(first):
    data = series(3000, 2, variances=[1, 16], change_points=[2500], changed_columns=[1]).data
    data[:1200, 1] = first
    alarms = Monitor(data[:1000], run_length=1e6, missing="mask").update(data[1000:])
    expected = [2500] if np.isnan(first) else [1200, 2500]
    assert [alarm.position for alarm in alarms] == pytest.approx(expected, abs=10)


def test_the_state_does_not_grow():
    monitor = Monitor(DATA[:1000], run_length=1e9)
    sizes = []
    for seed in range(1, 4):
        monitor.update(series(100_000 * seed, 3, seed=seed).data)
        sizes.append(len(monitor.to_json()))
    assert sizes[-1] < 1.02 * sizes[0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda state: state["columns"].pop(),
        lambda state: state["deviations"]["cells"].pop(),
        lambda state: state["columns"][1]["cycles"][0]["levels"].clear(),
        lambda state: state.update(since=10**9),
        lambda state: state.pop("limits"),
    ],
)
def test_a_damaged_state_is_refused(damage):
    stored = json.loads(STORED.read_text(encoding="utf-8"))
    damage(stored["state"])
    with pytest.raises(ValueError, match="damaged"):
        from_json(json.dumps(stored))


@pytest.mark.parametrize(
    "damage",
    [
        lambda state: state["source"]["columns"].pop(),
        lambda state: state["source"]["recent"]["cells"].pop(),
        lambda state: state["source"]["columns"][1]["cycles"][0].clear(),
        lambda state: state["source"]["columns"][1].update(first_season=5),
        lambda state: state["regime"]["signals"].pop(),
        lambda state: state["regime"].update(since=10**9),
        lambda state: state["probation"]["departures"][0].update(signal=9),
    ],
)
def test_a_damaged_state_in_format_3_is_refused(damage):
    stored = json.loads(NEWER.read_text(encoding="utf-8"))
    damage(stored["state"])
    with pytest.raises(ValueError, match="damaged"):
        from_json(json.dumps(stored))


@pytest.mark.parametrize(
    "damage",
    [
        lambda state: state["order"].append(0),
        lambda state: state["state"]["regime"]["joint"]["signs"].pop(),
        lambda state: state["state"]["regime"]["signals"][0]["size"]["ranks"][0][0].reverse(),
        lambda state: state["state"].update(waiting=[{"swings": [2, 0]}, 5]),
    ],
)
def test_a_damaged_state_in_format_4_is_refused(damage):
    stored = json.loads(Monitor(DATA[:500]).to_json())
    damage(stored["state"])
    with pytest.raises(ValueError, match="damaged"):
        from_json(json.dumps(stored))


def test_a_monitor_saved_in_format_3_on_probation_says_when_it_is_back():
    frame = awkward()
    calm = frame[100:200].tz_localize(None).shift(freq="50D").tz_localize(DATES.tz)
    calm["a"] *= frame["a"].iloc[1249] / frame["a"].iloc[99]
    (alarm,) = from_json(NEWER.read_text(encoding="utf-8")).update(calm)
    assert (alarm.back, alarm.direction) == (True, "fell")


def test_a_monitor_saved_in_format_3_goes_on():
    (alarm,) = from_json(NEWER.read_text(encoding="utf-8")).update(awkward()[1250:])
    assert alarm.direction == "fell"


def test_a_monitor_saved_in_format_2_goes_on():
    monitor = from_json(STORED.read_text(encoding="utf-8"))
    assert (monitor.n_rows, monitor.columns, monitor.seasons) == (1100, ("a", "b", "c"), ("1D",))
    alarms = monitor.update(awkward()[1100:])
    assert [alarm.direction for alarm in alarms] == ["rose", "fell"]


def test_the_plot_shows_the_statistic_the_limit_and_the_alarms():
    matplotlib.use("Agg")
    monitor = Monitor(DATA[:1000], run_length=1e5)
    assert "no alarm" in monitor.plot().get_title("left")
    alarms = monitor.update(DATA[1000:2000])
    lines = {line.get_gid(): line for line in monitor.plot().lines}
    assert lines["statistic"].get_xdata().tolist() == list(range(1000, 2000))
    assert lines["alarms"].get_xdata().tolist() == [alarm.row for alarm in alarms] != []
    assert list(lines["limit"].get_ydata()) == [1, 1]
    matplotlib.pyplot.close("all")


def test_a_walk_that_looked_stationary_in_its_history_raises_no_alarm_as_it_leaves():
    noise = series(51_000, 1).data[:, 0]
    history = lfilter([1], [1, -0.965], noise[:1000])
    assert not depthcp.detect(history).adjustments[0].differenced
    assert Monitor(history, run_length=1e7).update(history[-1] + noise[1000:].cumsum()) == []
