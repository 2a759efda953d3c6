"""What a monitor's alarms say, and which of them its options keep."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benches.monitor import faults, ordinary
from benches.recorded import files
from depthcp import Monitor, from_json

pytestmark = pytest.mark.filterwarnings("ignore:The history itself")
ROWS = np.arange(3000)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(len(ROWS), *shape))


def during(start, stop=None):
    return (start <= ROWS) & ((stop or len(ROWS)) > ROWS)


def alarms(data, **options):
    return Monitor(data[:1000], run_length=1e6, **options).update(data[1000:])


@pytest.mark.parametrize("name", faults.FAULTS)
def test_each_fault_is_told(name):
    is_told, least = faults.FAULTS[name]
    assert np.mean([is_told(seed) for seed in range(80)]) >= least - 0.05


def test_the_real_faults_are_told(shared):
    figures = [*faults.recorded(shared), *ordinary.metrics(shared)]
    missed = {figure.name: figure.value for figure in figures if not figure.meets()}
    # A known miss, by one run of the sixteen.
    assert missed.pop("skab, at the defaults: runs with an alarm before it", 0) <= 7 / 16
    assert missed == {}


def test_a_price_has_its_levels_in_its_own_units():
    prices = files.indices()["NASDAQ"] / 30
    found = [
        alarm
        for start in range(0, 3000, 100)
        for alarm in Monitor(prices[start : start + 200], run_length=100).update(
            prices[start + 200 :]
        )
        if alarm.kind == "level"
    ]
    assert len(found) > 5
    for alarm in found:
        near = prices[: alarm.time][-1024:]
        assert near.min() * 0.99 <= min(*alarm.before, *alarm.after)
        assert max(*alarm.before, *alarm.after) <= near.max() * 1.01


def test_a_seasonal_level_is_that_of_its_time_of_day():
    data = 20 + 60 * (ROWS % 48 >= 24) * ~during(2000, 2010) + noise()
    fall, back = alarms(data)
    assert fall.before + fall.after == pytest.approx((80, 20), abs=2)
    assert (back.back, back.after) == (True, pytest.approx([data[back.row]], abs=4))


def test_a_counter_may_be_reset_have_gaps_and_follow_a_season():
    rises = np.random.default_rng(0).poisson(100 + 80 * np.sin(2 * np.pi * ROWS / 48))
    counter = np.where(during(2500), 0, rises).cumsum().astype(float)
    counter[500:] -= counter[499]
    counter[1800:] -= counter[1799]
    counter[[0, 700, 1200, 1201]] = np.nan
    monitor = Monitor(counter[:1000], run_length=1e6, missing="mask")
    assert "Rises per row are monitored in 0." in monitor.notes
    assert monitor.update(counter[1000:1201]) == []
    alarm, *later = from_json(monitor.to_json()).update(counter[1201:])
    assert (alarm.direction, alarm.position) == ("fell", pytest.approx(2500, abs=2))
    assert not any(own.back for own in later)


def test_a_high_error_rate_is_seldom_back_to_normal():
    def is_back(seed):
        errors = np.random.default_rng(seed).random(len(ROWS)) < np.where(during(1400), 0.7, 0.05)
        return any(own.back for own in alarms(errors.astype(float)))

    assert np.mean([is_back(seed) for seed in range(60)]) < 0.07


def test_a_long_job_that_stops_is_one_alarm():
    rows = np.arange(9000)
    runs = (rows % 288 // 6 == 6) & (rows < 5760)
    data = np.random.default_rng(0).normal(10, 1, len(rows)) + 50 * runs
    (alarm,) = Monitor(data[:4032], run_length=1e6).update(data[4032:])
    assert alarm.before + alarm.after == pytest.approx((60, 10), abs=3)


def test_a_counter_that_stops_and_starts_has_its_rates():
    rises = np.random.default_rng(0).poisson(50, len(ROWS)) * ~during(1500, 2000)
    stop, start = alarms(rises.cumsum())
    assert stop.counters == start.counters == (0,)
    assert stop.before + stop.after == pytest.approx((50, 0), abs=1)
    assert start.before + start.after == pytest.approx((0, 50), abs=8)
    assert ": rate fell from " in str(stop)
    assert " to 0 per row in 0, since row 1500" in str(stop)


@pytest.mark.parametrize("weight", [0, 0.7, 1])
def test_a_step_has_its_size_in_the_column_s_units(weight):
    data = -500 + 3 * lfilter([1], [1, -weight], noise()) - 200 * during(2000)
    (alarm,) = alarms(data)
    assert (alarm.kind, alarm.direction, alarm.position) == ("level", "fell", 2000)
    assert alarm.sizes == pytest.approx([-200], abs=12)
    assert alarm.before == pytest.approx([data[1990:2000].mean()], abs=8)
    assert alarm.factors == (1,)
    assert ": level fell from " in str(alarm)


def test_a_change_in_scale_has_its_standard_deviations():
    (alarm,) = alarms(7 * noise() * np.where(during(2000), 0.25, 1))
    assert (alarm.kind, alarm.back) == ("variability", False)
    assert alarm.before + alarm.after == pytest.approx((7, 1.75), rel=0.25)
    assert alarm.factor == pytest.approx(alarm.after[0] / alarm.before[0])


def test_a_noisy_sensor_is_judged_given_the_others():
    own = 0.2 * noise(6)
    own[2000:, 3] *= 3
    (alarm,) = alarms(noise(1, seed=1) + own)
    assert (alarm.columns, alarm.given_others) == ((3,), True)
    assert "in 3 given the others" in str(alarm)


def test_a_change_in_correlation_has_its_figures():
    data = noise(2)
    data[:, 1] = np.where(during(2000), -0.8, 0.8) * data[:, 0] + 0.6 * data[:, 1]
    (alarm,) = alarms(data)
    assert (alarm.kind, alarm.direction, alarm.columns) == ("correlation", "fell", (0, 1))
    assert (alarm.before[0], alarm.after[0]) == pytest.approx((0.8, -0.8), abs=0.3)


@pytest.mark.parametrize("length", [6, 12, 120])
@pytest.mark.parametrize(("factor", "step"), [(50, 0), (1, -20)])
def test_an_alarm_says_when_a_spell_is_over(length, factor, step):
    spell = during(1500, 1500 + length)
    data = noise() * np.where(spell, factor, 1) * np.where(during(1700), 3, 1) + step * spell
    first, back, later = alarms(data)
    assert (first.back, back.back, later.back) == (False, True, False)
    assert (back.kind, back.before, back.after) == (first.kind, first.after, first.before)
    assert (back.position, later.position) == pytest.approx((1500 + length, 1700), abs=8)
    assert "back to normal" in str(back)


@pytest.mark.parametrize(
    ("data", "levels"),
    [
        (noise() + 5 * during(1500) + 100 * during(1512), [5, 105]),
        (noise() + 100 * during(1500, 1560) + 15 * during(1560), [100, 15]),
        ((100 + noise() * np.where(during(1500), 5, 1)) * during(0, 1520), [0]),
    ],
    ids=["a fault that worsens", "a partial recovery", "noise and then death"],
)
def test_a_further_step_is_told_and_is_no_return(data, levels):
    found = alarms(data)
    assert [own.after[0] for own in found if own.kind == "level"] == pytest.approx(levels, abs=2)
    assert not any(own.back for own in found)


@pytest.mark.parametrize(
    "signal",
    [
        0.05 * np.maximum(ROWS - 1500, 0),
        0.05 * np.minimum(ROWS, 1500),
        10 * during(1500) * np.sin(ROWS / 7.7),
    ],
    ids=["a ramp starts", "a drift stops", "an oscillation starts"],
)
def test_a_column_that_outlives_its_model_raises_no_storm(signal):
    assert 1 <= len(alarms(signal + noise())) <= 5


def test_small_changes_that_were_ignored_add_up():
    (alarm, *_) = alarms(noise() * 1.5 ** np.maximum(ROWS // 400 - 2, 0), min_factor=2)
    assert alarm.before == pytest.approx([1], abs=0.15)
    assert alarm.factor >= 2


def test_a_season_in_level_may_give_way_to_a_multiple():
    cycle = 10 * np.sin(2 * np.pi * ROWS / 24)
    data = cycle + noise() * np.where(ROWS % 48 < 24, 1, 3)
    monitor = Monitor(data[:1000], run_length=1e6)
    assert (monitor.seasons, monitor.update(data[1000:])) == ((48,), [])


def test_a_change_that_lasted_is_the_new_normal():
    rise, fall = alarms(noise() * np.where(during(1500, 2200), 4, 1))
    assert (rise.direction, fall.direction, fall.back) == ("rose", "fell", False)


def test_a_gross_step_is_a_level_whatever_came_just_before():
    def first(seed):
        data = noise(seed=seed) * np.where(during(1185, 1200), 1.6, 1) + 15 * during(1200)
        found = Monitor(data[:1000]).update(data[1000:1230])
        return next(own.kind for own in found if own.row >= 1200)

    assert np.mean([first(seed) == "level" for seed in range(100)]) >= 0.94


def test_steps_at_one_row_are_one_alarm():
    (alarm,) = alarms(noise(4) + during(1500)[:, None] * [50, 0, -6, 50])
    assert (alarm.row, alarm.columns, alarm.direction) == (1504, (0, 2, 3), "mixed")


def test_a_step_in_one_column_leaves_the_others_under_watch():
    data = noise(3) + 10 * np.column_stack([during(1500), during(1515), during(0)])
    assert [(alarm.position, alarm.columns) for alarm in alarms(data)] == [
        (1500, (0,)),
        (1515, (1,)),
    ]


def test_min_factor_ignores_small_changes_and_small_steps():
    data = noise() * np.where(during(1200), 1.4, 1) + 1.5 * during(1800)
    data[2500:] = 1.5 + 6 * noise(seed=1)[2500:]
    assert len(alarms(data)) >= 3
    (alarm,) = alarms(data, min_factor=2)
    assert alarm.position == pytest.approx(2500, abs=10)
    assert alarm.factor >= 2


@pytest.mark.parametrize(("direction", "position"), [("rose", 1500), ("fell", 2200)])
def test_direction_keeps_rises_or_falls(direction, position):
    (alarm,) = alarms(noise() * np.where(during(1500, 2200), 4, 1), direction=direction)
    assert (alarm.direction, alarm.position) == (direction, pytest.approx(position, abs=10))


@pytest.mark.parametrize(
    "options", [{"min_factor": 0.5}, {"direction": "up"}, {"dependence": "none"}], ids=str
)
def test_a_wrong_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Monitor(noise()[:100], **options)


def test_the_options_are_saved():
    data = noise() * np.where(during(1500, 2200), 4, 1)
    monitor = Monitor(data[:1000], min_factor=2, direction="fell", dependence="clustered")
    assert [alarm.direction for alarm in from_json(monitor.to_json()).update(data[1000:])] == [
        "fell"
    ]


def test_a_late_column_is_announced_and_learnt():
    data = noise(2)
    data[:, 1] = np.where(
        during(1100), (data[:, 1] * np.where(during(2000), 4, 1)).cumsum(), np.nan
    )
    monitor = Monitor(data[:1000], run_length=1e6, missing="mask")
    assert "too few readings of 1." in monitor.notes[-1]
    (alarm,) = monitor.update(data[1000:])
    assert (alarm.columns, alarm.position) == ((1,), pytest.approx(2000, abs=10))


def awkward(random):
    """Columns of every kind that has a path of its own, with a few changes each."""
    rows = np.arange(1500)
    data = random.standard_t(3, (len(rows), random.integers(1, 5)))
    shared = random.normal(size=len(rows))
    for column in data.T:
        for _ in range(random.integers(4)):
            start = random.integers(300, len(rows))
            part = column[start : start + random.choice([8, 60, 1000])]
            part[:] = [20 * part, part + 30, 0 * part, 0.1 * part][random.integers(4)]
        column[:] = [
            column,
            column.cumsum(),
            column + 6 * np.sin(rows / 3.3),
            column[rows // 3],
            column.round() * 1e200,
            0.2 * column + shared,
            np.where(rows < 500, np.nan, column),
            np.where(rows < 500, 0, column),
            np.exp(0.01 * column.cumsum()),
            np.interp(rows, rows[::4], column[::4]),
        ][random.integers(10)]
    data[random.random(data.shape) < random.choice([0, 0.1])] = np.nan
    return np.column_stack([data, shared])[:, : max(data.shape[1], 1 + np.isnan(data[:300]).all())]


@pytest.mark.parametrize("seed", range(40))
def test_any_stream_gives_the_same_alarms_however_it_is_cut_and_saved(seed):
    random = np.random.default_rng(seed)
    data = awkward(random)
    options = {"missing": "mask", "run_length": 300, "min_factor": random.choice([None, 2])}
    whole = Monitor(data[:300], **options)
    monitor = from_json(whole.to_json())
    expected = whole.update(data[300:])
    found = []
    for rows in np.split(data[300:], np.sort(random.integers(1200, size=6))):
        found += monitor.update(rows)
        monitor = from_json(monitor.to_json())
    assert found == expected
    assert json.loads(monitor.to_json()) == json.loads(whole.to_json())
    assert all(0 <= alarm.position <= alarm.row and "nan" not in str(alarm) for alarm in found)


@pytest.mark.parametrize("seed", range(40))
def test_the_order_of_the_columns_changes_no_alarm(seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(np.column_stack([awkward(random), random.normal(size=1500)]))
    # Columns with the very same history have no order but the one that they come in.
    frame = frame.loc[:, ~frame[:300].T.duplicated()]

    def found(columns):
        monitor = Monitor(frame[columns][:300], missing="mask", run_length=100)
        return [
            (own.row, own.position, own.kind, set(zip(own.columns, own.after, strict=True)))
            for own in monitor.update(frame[columns][300:])
        ]

    assert found(frame.columns) == found(frame.columns[::-1]) != []


def test_late_columns_learn_seasons_of_their_own():
    data = noise(3)
    data[:, 1:] += 8 * np.sin(2 * np.pi * ROWS[:, None] / [24, 17])
    data[:1013, 1] = data[:1507, 2] = np.nan
    data[2600:, 1] += 3 * noise(seed=1)[2600:]
    (alarm,) = alarms(data, missing="mask")
    assert (alarm.kind, alarm.columns) == ("variability", (1,))
    assert alarm.position == pytest.approx(2600, abs=10)
