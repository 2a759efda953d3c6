"""The timeline of events: what each says, and how they are printed, tabulated and saved."""

import json
import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import depthcp
from benches.accuracy import events as cases

ROWS = np.arange(600)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(len(ROWS), *shape))


def main(data, **options):
    return [event for event in depthcp.detect(data, **options).events if event.main]


def event_line(data):
    return str(depthcp.detect(data)).splitlines()[2]


@pytest.fixture(scope="module")
def server():
    """cpu falls and calms down at row 200, and memory climbs from row 400."""
    cpu = np.where(ROWS < 200, 43 + 3 * noise(), 30 + noise())
    memory = 50 + 0.1 * np.maximum(ROWS - 400, 0) + noise(seed=1)
    times = pd.date_range("2024-03-01", periods=len(ROWS), freq="h", tz="Europe/Oslo")
    return depthcp.detect(pd.DataFrame({"cpu": cpu, "memory": memory}, times))


def test_a_step_and_a_change_in_scale_are_one_event_with_their_figures(server):
    event = server.events[0]
    assert (event.position, event.kinds) == (200, ("level", "variability"))
    assert event.time == pd.Timestamp("2024-03-09 08:00", tz="Europe/Oslo")
    assert (event.main, event.gradual, event.end) == (True, False, None)
    assert list(event.columns) == ["cpu"]
    cpu = event.columns["cpu"]
    assert (cpu.level_before, cpu.level_after) == pytest.approx((43, 30), abs=0.5)
    assert (cpu.scale_before, cpu.scale_after) == pytest.approx((3, 1), rel=0.15)
    assert cpu.factor == cpu.scale_after / cpu.scale_before


def test_a_slope_that_starts_is_one_gradual_event(server):
    _, event = server.events
    assert abs(event.position - 400) < 15
    assert (event.kinds, event.gradual, event.end) == (("level",), True, 599)
    assert event.columns["memory"].slopes == pytest.approx((0, 0.1), abs=0.01)


def test_the_printed_result_leads_with_the_main_events(server):
    title, _, first, second, *_ = str(server).splitlines()
    assert title == "detect: 2 main events in 600 rows"
    assert first.startswith("2024-03-09 08:00+01:00 ")
    assert "level fell from 43.1 to 29.8 and variability fell x0.3" in first
    assert re.search(r"level rose gradually from 49\.\d to 69", second)
    assert "level fell from 43.1 to 29.8" in server._repr_html_()


def test_lesser_events_are_counted():
    scales = np.repeat([1, 1.5, 30], [1000, 1000, 1000])
    result = depthcp.detect(np.random.default_rng(0).normal(size=3000) * scales, min_factor=2)
    lesser, first = result.events
    assert (lesser.main, first.main) == (False, True)
    assert lesser.importance < first.importance
    assert 'And 1 lesser event: to_frame("events") lists all.' in str(result)


def test_the_frame_has_a_row_for_each_event(server):
    frame = server.to_frame("events")
    assert frame["position"].tolist() == [event.position for event in server.events]
    assert frame["end"].tolist() == [200, 599]
    assert frame["columns"].tolist() == [("cpu",), ("memory",)]
    assert frame["lower_time"].tolist() == [event.interval_times[0] for event in server.events]
    assert str(frame["time"].dt.tz) == "Europe/Oslo"
    quiet = depthcp.detect(pd.DataFrame(noise(), pd.date_range("2024", periods=len(ROWS))))
    assert quiet.to_frame("events").shape == (0, frame.shape[1])


def test_a_batch_tabulates_events():
    batch = depthcp.detect_many({"a": noise(), "b": noise() + 5 * (ROWS >= 300)})
    frame = batch.to_frame("events")
    assert frame[["series", "position", "kinds"]].to_numpy().tolist() == [["b", 300, ("level",)]]
    assert "main events" in str(batch)


def test_other_methods_have_no_events():
    with pytest.raises(ValueError, match="only detect finds events"):
        depthcp.kw_pelt(noise()).to_frame("events")


@pytest.mark.parametrize("rows", [True, False])
def test_events_are_saved(server, rows):
    text = server.to_json(rows=rows)
    assert depthcp.from_json(text).events == server.events
    assert json.loads(text)["events"][0]["kinds"] == ["level", "variability"]
    assert pickle.loads(pickle.dumps(server)).events == server.events


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ({"position": 600}, "is beyond the rows"),
        ({"end": 3}, "ends before it begins"),
        ({"columns": []}, "is of no kind"),
        ({"main": 1}, r"events\[0\].main cannot be 1"),
    ],
)
def test_a_damaged_event_is_refused(server, damage, fault):
    stored = json.loads(server.to_json(rows=False))
    stored["events"][0] |= damage
    with pytest.raises(ValueError, match=fault):
        depthcp.from_json(json.dumps(stored))


@pytest.mark.parametrize(("options", "kept"), [({"max_changes": 1}, 1), ({"min_factor": 10}, 0)])
def test_the_options_that_keep_few_changes_make_the_others_lesser_events(options, kept):
    data = noise() * np.where(ROWS // 150 % 2, 4, 1)
    rows = depthcp.detect(data).change_points.tolist()
    result = depthcp.detect(data, **options)
    assert [event.position for event in result.events] == rows
    assert (len(rows), len(result.change_points)) == (3, kept)
    assert f"{3 - kept} smaller or weaker events are lesser ones" in result.notes[-1]


def test_correlation_is_given_before_and_after():
    (event,) = main(cases.correlated(0).data)
    assert event.correlation == pytest.approx((0.25, 0.75), abs=0.06)
    assert "among all 6 columns" in event_line(cases.correlated(0).data)


def test_pairs_are_named_when_asked_for():
    data = noise(4)
    data[:, 1] = np.where(ROWS < 300, 0.8, -0.8) * data[:, 0] + 0.6 * data[:, 1]
    (event,) = main(data, correlation=True)
    assert (event.kinds, event.pairs) == (("correlation",), ((0, 1),))
    assert event.correlation == pytest.approx((0.8, -0.8), abs=0.06)


def test_dynamics_has_a_direction():
    data = cases.persistent(0).data
    assert "fluctuations got slower in" in event_line(data)
    assert "fluctuations got faster in" in event_line(data[::-1])


def test_steps_close_together_are_each_at_their_own_row():
    events = main(noise(2) + 10 * np.column_stack([ROWS >= 300, ROWS >= 320]))
    assert [(event.position, *event.columns) for event in events] == [(300, 0), (320, 1)]
    assert [event.size for event in events] == pytest.approx([10, 10], abs=0.7)


@pytest.mark.parametrize("n_rows", [60, 1000])
def test_a_walk_seldom_has_a_slope(n_rows):
    walks = np.random.default_rng(0).standard_t(3, (1500, n_rows, 1)).cumsum(axis=1)
    sloped = [
        any(event.gradual and "level" in event.kinds for event in result.events)
        for result in depthcp.detect_many(walks, false_alarm=0.1)
    ]
    assert np.mean(sloped) < 0.05


def test_positions_count_dropped_rows():
    data = noise() + 5 * (ROWS >= 300)
    data[100:150] = np.nan
    assert [event.position for event in main(data, missing="drop")] == [300]


def eventful(random):
    n_rows = int(random.choice([15, 80, 400, 1500]))
    rows = np.arange(n_rows)
    data = random.standard_t(3, (n_rows, random.integers(1, 4)))
    for column in data.T:
        for _ in range(random.integers(4)):
            start, end = np.sort(random.integers(n_rows, size=2))
            ramp = np.interp(rows, [start, end + 1], [0, 1])
            column[:] = [
                column + 20 * ramp,
                column * (1 + 9 * ramp),
                column + 10 * (rows > start),
                np.where((start <= rows) & (rows < end), column[start], column),
                column.cumsum(),
                column.round() * 1e150,
            ][random.integers(6)].clip(-1e307, 1e307)
    data[random.random(data.shape) < random.choice([0, 0.1])] = np.nan
    return data


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("seed", range(5))
def test_events_are_sound_on_any_series(seed):
    random = np.random.default_rng(seed)
    count = 0
    for _ in range(40):
        data = eventful(random)
        result = depthcp.detect(data, missing="mask", min_size=int(random.choice([1, 5])))
        positions = [event.position for event in result.events]
        assert positions == sorted(positions)
        for event in result.events:
            assert 0 < event.interval[0] <= event.position <= event.interval[1] < len(data)
            assert math.isfinite(event.importance)
            assert "nan" not in str(event)
        assert depthcp.from_json(result.to_json(rows=False)).events == result.events
        count += len(positions)
    assert count > 20


@pytest.mark.parametrize("length", [20, 160])
def test_a_quick_move_is_one_gradual_event(length):
    ramp = np.interp(np.arange(2000), [1000, 1000 + length], [90, 30])
    (event,) = main(ramp + np.random.default_rng(0).normal(size=2000), false_alarm=0.01)
    assert (event.gradual, tuple(event.kinds)) == (True, ("level",))
    assert (event.position, event.end) == pytest.approx((1000, 1000 + length), abs=4)
    assert event.size == pytest.approx(-60, abs=5)


def test_a_constant_that_starts_to_grow_changes_in_level():
    (event,) = main(np.r_[np.zeros(200), np.random.default_rng(0).poisson(5, 200).cumsum()])
    assert (event.gradual, event.direction) == (True, "rose")
    assert "level" in event.kinds


@pytest.mark.parametrize(
    "trend",
    [
        np.arange(2000) / 10,
        (np.arange(2000) / 100) ** 2,
        150 * np.tanh(np.arange(-1000, 1000) / 300),
    ],
)
def test_a_trend_does_not_swallow_changes_in_variability(trend):
    data = trend + np.random.default_rng(0).normal(size=2000) * np.repeat(
        [1, 3, 1], [800, 400, 800]
    )
    changes = depthcp.detect(data, false_alarm=0.01).changes
    assert [own.position for own in changes if not own.gradual] == pytest.approx(
        [800, 1200], abs=25
    )


def test_two_falls_in_variability_are_no_ramp_though_a_step_leads_the_second():
    random = np.random.default_rng(0)
    states = np.repeat([0, 1, 2, 1, 0], 160)
    levels, scales = np.take([[0, 20, 20], [0.2, 1, 3]], states, axis=1)
    series = random.standard_t(5, (300, 800, 2)) * np.c_[np.ones(800), scales]
    results = depthcp.detect_many(list(series + np.c_[levels, np.zeros(800)]))
    assert sum(any(own.gradual for own in result.events) for result in results) < 10


def test_a_bend_in_one_column_hides_no_change_in_the_variability_of_another():
    rows = np.arange(1500)
    series = np.random.default_rng(0).normal(size=(60, 1500, 2))
    series[:, :, 0] += np.interp(rows, [400, 1100], [0, 4])
    series[:, 980:, 1] *= 4
    for result in depthcp.detect_many(list(series)):
        assert any(abs(own.position - 980) < 20 for own in result.changes)
