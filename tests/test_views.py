"""Every view of a result tells one story: that of its main events."""

import contextlib
import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import kruskal

import depthcp
from depthcp._cli import main as command
from depthcp._contents.event_columns import KINDS
from tests.test_events import eventful

OPTIONS = [
    {},
    {"kinds": ["variability"]},
    {"kinds": ["level"]},
    {"kinds": ["correlation", "dynamics"]},
    {"min_factor": 3},
    {"max_changes": 1},
    {"max_changes": 0},
    {"false_alarm": 0.2, "min_size": 3},
    {"dependence": "none"},
    {"dependence": "clustered"},
    {"correlation": True},
    {"season": 7},
    {"transform": "diff"},
    {"depth": "functional"},
    {"depth": "halfspace", "missing": "drop"},
]
REAL = ["index_prices", "pump_sensors", "metrics/cpu", "metrics/requests", "metrics/travel_time"]


def assert_objects_agree(result):
    main = [event for event in result.events if event.main]
    rows = [event.position for event in main]
    assert result.change_points.tolist() == rows == sorted(set(rows))
    assert [segment.start for segment in result.segments] == [0, *rows]
    assert result.breakpoints == [*rows, result.n_rows]
    assert (np.flatnonzero(np.diff(result.segment_numbers)) + 1).tolist() == rows
    assert result.intervals.tolist() == [list(event.interval) for event in main]
    assert result.pvalues.tolist() == [event.pvalue for event in main]
    assert result.labels is None or list(result.labels) == [event.time for event in main]
    varied = {"variability", "correlation", "dynamics"}
    assert list(result.changes) == [own for own in main if varied & set(own.kinds)]
    assert list(result.level_changes) == [o for o in main if "level" in o.kinds and not o.gradual]

    frame, events = result.to_frame(), result.to_frame("events")
    assert frame["change_point"].tolist() == events["position"][events["main"]].tolist() == rows
    for name in ("kinds", "direction", "factor", "pairs", "pvalue", "given_others"):
        assert frame[name].tolist() == [getattr(event, name) for event in main]
    assert frame["columns"].tolist() == [tuple(event.columns) for event in main]
    assert result.to_frame("segments")["start"].tolist() == [0, *rows]
    assert len(events) == len(result.events)

    title, *lines = str(result).splitlines()
    assert not rows or title.startswith(f"detect: {len(rows)} main event")
    assert sum(bool(re.match(r"\d{4}-|rows? \d", line)) for line in lines) == min(len(rows), 20)
    assert not re.search(r"xinf|xnan|x[\d,]{9}", str(result))
    return rows


def assert_options_hold(result):
    settings = result.settings
    assert {kind for own in result.events for kind in own.kinds} <= set(settings["kinds"] or KINDS)
    assert all(event.pvalue <= settings["false_alarm"] for event in result.events)
    assert settings["max_changes"] is None or len(result.change_points) <= settings["max_changes"]
    for event in result.changes if settings["min_factor"] else ():
        if event.kinds == ("variability",) and not {0, np.inf} & set(event.factors):
            assert abs(np.log(event.factor)) >= np.log(settings["min_factor"]) - 1e-9


def assert_pictures_agree(result, rows):
    top, bottom = result.plot(Figure().subplots(2))
    marks = [own for own in top.get_children() if own.get_gid() == "events"]
    (means,) = (own for own in bottom.get_children() if own.get_gid() == "means")
    places = [segment[0, 0] for own in marks for segment in own.get_segments()]
    assert (len(places), places) == (len(rows), means.get_xdata()[1:-1].tolist())
    page = result.to_html()
    assert page.partition("Main events")[2].partition("<h2>")[0].count("<li>") == len(rows)
    assert page.partition("<h3>Scales")[2].partition("</table>")[0].count("<tr>") == len(rows) + 2


def assert_command_agrees(frame, options, rows, folder):
    frame.to_parquet(folder / "series.parquet")
    words = ["detect", str(folder / "series.parquet"), "--missing-values", "none"]
    for name, value in options.items():
        text = ",".join(value) if isinstance(value, list) else str(value)
        words += [f"--{name.replace('_', '-')}", *[text] * (value is not True)]

    def run(*flags):
        with contextlib.redirect_stdout(io.StringIO()) as out:
            status = command([*words, *flags])
        return status, out.getvalue()

    status, text = run("--format", "csv", "--fail-on-change")
    assert pd.read_csv(io.StringIO(text))["change_point"].tolist() == rows
    assert status == (3 if rows else 0)
    stored = json.loads(run("--format", "json")[1])
    assert [own["position"] for own in stored["events"] if own["main"]] == rows
    assert stored["change_points"] == rows


def assert_all_views_agree(frame, options):
    result = depthcp.detect(frame, **options)
    rows = assert_objects_agree(result)
    assert_options_hold(result)
    lazy = depthcp.detect_many(iter([frame]), **options)
    assert lazy.to_frame()["change_point"].tolist() == rows
    assert sorted(lazy.events()["position"]) == rows
    saved = depthcp.from_json(result.to_json(rows=False))
    for other in (lazy[0], saved, pickle.loads(pickle.dumps(result))):
        assert assert_objects_agree(other) == rows
        assert other.events == result.events
    assert depthcp.Segmenter(**options).fit(frame).change_points_.tolist() == rows
    return result, rows


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_on_simulated_series(options):
    random = np.random.default_rng(OPTIONS.index(options))
    count = 0
    for number in range(15):
        data = eventful(random)
        if number == 0:
            data = random.normal(size=(400, 2))
            data[:, 1] += np.repeat([1, -1], 200) * data[:, 0] + 9 * (np.arange(400) >= 100)
            data[300:] *= 4
        dates = pd.date_range("2020", periods=len(data)) if number % 2 else None
        result, rows = assert_all_views_agree(
            pd.DataFrame(data, dates), {"missing": "mask"} | options
        )
        if number < 3:
            assert_pictures_agree(result, rows)
        count += len(result.events)
    assert count > 0


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("name", REAL)
def test_on_real_series(shared, name, options, tmp_path):
    frame = depthcp.read_table(shared / "data" / f"{name}.csv")[:2000]
    options = {"missing": "mask"} | options
    result, rows = assert_all_views_agree(frame, options)
    assert_pictures_agree(result, rows)
    assert_command_agrees(frame, options, rows, tmp_path)


def test_under_a_false_discovery_rate():
    cube = np.random.default_rng(0).normal(size=(200, 300, 2))
    cube[:3, 150:] += 5
    batch = depthcp.detect_many(cube, false_alarm=0.2, false_discovery=0.01)
    assert sum(bool(own.events) and not len(own.change_points) for own in batch) > 5
    found = [(key, row) for key, own in enumerate(batch) for row in assert_objects_agree(own)]
    assert list(batch.to_frame()[["series", "change_point"]].itertuples(index=False)) == found
    assert sorted(batch.events()[["series", "position"]].itertuples(index=False)) == found
    for result, data in zip(batch, cube, strict=True):
        if not len(result.change_points):
            assert result.statistic == pytest.approx(0, abs=1e-9)
            assert result.segments[0].scale == pytest.approx(data.std(axis=0), rel=0.15)


def step_then_burst():
    data = np.random.default_rng(0).normal(size=(900, 2))
    data[600:] *= 3
    data[300:, 0] += 3
    return data


def test_a_step_is_a_change_point():
    result = depthcp.detect(step_then_burst(), false_alarm=0.01)
    assert result.change_points.tolist() == pytest.approx([300, 600], abs=5)
    assert result.to_frame()["kinds"].tolist() == [("level",), ("variability",)]
    (step,), (change,) = result.level_changes, result.changes
    assert (step.direction, step.size, step.factor) == ("rose", pytest.approx(3, abs=0.3), 1)
    assert (change.direction, change.size) == ("rose", 0)
    assert (change.factor, *change.factors) == pytest.approx([3, 3, 3], rel=0.15)
    parts = np.split(result.ranks, result.change_points)
    assert result.statistic == pytest.approx(kruskal(*parts).statistic)


@pytest.mark.parametrize(("kinds", "row"), [("level", 300), ({"variability", "dynamics"}, 600)])
def test_kinds_keep_to_their_own(kinds, row):
    result = depthcp.detect(step_then_burst(), false_alarm=0.01, kinds=kinds)
    assert [event.position for event in result.events] == pytest.approx([row], abs=5)


@pytest.mark.parametrize("kinds", [[], ["variance"], "level,variability", 3, [["level"]]], ids=str)
def test_kinds_that_do_not_exist_are_named(kinds):
    with pytest.raises(ValueError, match=r'kinds (is empty|must be one of "level", )'):
        depthcp.detect(step_then_burst(), kinds=kinds)
