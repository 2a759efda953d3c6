import base64
import dataclasses
import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import depthcp
from depthcp import from_json

STORED = Path(__file__).with_name("stored")
N = 120


def frame(index=None, columns=("a", "b")):
    data = depthcp.simulate.series(N, 2, variances=[1, 64]).data
    dates = pd.date_range("2024-03-01", periods=N, tz="Europe/Paris", name="when")
    return pd.DataFrame(data, dates if index is None else index, pd.Index(list(columns), object))


def every_kind():
    data, dirty = frame(), frame()
    dirty["a"] = dirty["a"].cumsum()
    dirty.iloc[7, 1] = np.nan
    return {
        "detect": depthcp.detect(dirty, missing="drop", correlation=True),
        "kw_pelt": depthcp.kw_pelt(data, depthcp.MCD(0.8, seed=3), penalty=12),
        "wbs": depthcp.wbs(data, "halfspace", intervals=[[0, N], [20, 100]]),
        "single_change": depthcp.single_change(data, lambda x: -abs(x).sum(axis=1)),
        "penalty_path": depthcp.penalty_path(data, penalty_range=(4, 100)),
        "batch": depthcp.detect_many([data.to_numpy(), dirty], errors="collect"),
        "keyed_batch": depthcp.detect_many({"x": data, (1, 2): data[:50]}, method="kw_pelt"),
    }


RESULTS = every_kind()


@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize("kind", RESULTS)
def test_round_trip(kind, rows):
    result = RESULTS[kind]
    text = result.to_json(rows=rows)
    restored = from_json(text)
    assert type(restored) is type(result)
    assert restored == result
    assert str(restored) == str(result)
    assert restored.to_json(rows=rows) == text
    pd.testing.assert_frame_equal(restored.to_frame(), result.to_frame())


def test_rows_come_back_or_their_absence_is_explained():
    result = RESULTS["detect"]
    whole, short = from_json(result.to_json()), from_json(result.to_json(rows=False))
    np.testing.assert_array_equal(whole.ranks, result.ranks)
    np.testing.assert_array_equal(whole.segments[0].covariance(), result.segments[0].covariance())
    with pytest.raises(ValueError, match="saved without them"):
        short.segments[0].covariance()
    assert from_json(short.to_json()) == result


@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-30", periods=N, freq="1h1ns"),
        pd.date_range("2024-03-30", periods=N, freq="h", tz="UTC+05:30"),
        pd.date_range("1500-01-01", periods=N, unit="s"),
        pd.period_range("2001-01", periods=N, freq="M"),
        pd.timedelta_range("1s", periods=N, freq="250ms"),
        pd.Index([datetime.date(2020, 1, 1) + datetime.timedelta(k) for k in range(N)]),
        pd.Index([f"lot {k}" for k in range(N)], name="=lot"),
        pd.Index(np.arange(N) / 7),
        pd.RangeIndex(2**60, 2**60 + N),
        pd.MultiIndex.from_product([["x", "y"], range(N // 2)], names=["line", "run"]),
    ],
    ids=lambda index: f"{type(index).__name__}-{index.dtype}",
)
def test_labels_keep_their_type(index, rows):
    result = depthcp.kw_pelt(frame(index, columns=[("a", 1), 2.5]), n_changes=2)
    restored = from_json(result.to_json(rows=rows))
    assert restored.columns == (("a", 1), 2.5)
    assert restored.labels.tolist() == index[result.change_points].tolist()
    assert restored.labels.names == index.names


def test_infinite_figures_are_valid_json():
    data = np.r_[np.zeros(60), np.random.default_rng(0).normal(size=60)]
    result = depthcp.detect(data, dependence="none")
    assert result.changes[0].factor == np.inf
    json.loads(result.to_json(), parse_constant=lambda name: pytest.fail(name))
    assert from_json(result.to_json()) == result


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a depthcp result"),
        ({"format_version": 99}, "format version 99.*Upgrade"),
        ({"format_version": None}, "damaged"),
        ({"change_points": [3]}, "damaged: the change points do not match"),
        ({"data": "AAAA"}, "damaged"),
        ({"kind": "Other"}, "damaged"),
        ({"segments": None}, "damaged"),
    ],
)
def test_foreign_and_damaged_text(change, message):
    with pytest.raises(ValueError, match=message):
        from_json(json.dumps(json.loads(RESULTS["kw_pelt"].to_json()) | change))


def test_what_is_not_json():
    with pytest.raises(ValueError, match="not JSON"):
        from_json(RESULTS["kw_pelt"].to_json()[:-20])
    with pytest.raises(TypeError, match="read_text"):
        from_json(Path("result.json"))


# test_monitor.py opens the saved monitors, which are no results.
FILES = [file for file in sorted(STORED.glob("*/*.json")) if file.stem != "monitor"]
VERSION_1 = sorted(file.stem for file in (STORED / "1").iterdir())


def test_version_1_has_a_file_of_every_kind():
    assert sorted(RESULTS) == VERSION_1


def holds(new, old):
    """Whether the new JSON has all that the old one has. It may have further keys."""
    if isinstance(old, dict):
        return all(name in new and holds(new[name], value) for name, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def as_in_format_3(stored):
    """Today's JSON, with each change and step reduced to what those formats recorded of it."""

    def reduced(event, kind, figure):
        columns = [own for own in event["columns"] if kind in own["kinds"]]
        names = [own["name"] for own in columns]
        return event | {"columns": names, f"{figure}s": [own[figure] for own in columns]}

    for result in stored.get("results", [stored]):
        if "changes" in result:
            changes = [reduced(own, "variability", "factor") for own in result["changes"]]
            result["changes"] = [own | {"lasting": own["main"]} for own in changes]
            steps = result["level_changes"]
            result["level_changes"] = [reduced(own, "level", "size") for own in steps]
    return stored


def assert_nothing_is_lost(again, text):
    new, old = json.loads(again), json.loads(text)
    ignored = {"written_by": None, "format_version": None}
    assert holds(
        (as_in_format_3(new) if old["format_version"] < 4 else new) | ignored, old | ignored
    )


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_stored_files_open_whole(file):
    """The stored files are never rewritten. A new format version adds a folder of its own."""
    text = file.read_text(encoding="utf-8")
    result = from_json(text)
    assert type(result) is type(RESULTS[file.stem])
    assert len(result.to_frame()) > 0
    if type(result).__name__ == "Detection":
        assert bool(result.events) == ('"events"' in text)
    again = result.to_json(rows="doubled_ranks" in text)
    assert_nothing_is_lost(again, text)
    assert from_json(again) == result


def as_json(value):
    return json.loads(json.dumps(value, default=lambda own: np.array([*own]).tolist()))


def check_segmentation(result, stored):
    for name in ("change_points", "statistic", "statistics", "pvalue"):
        assert as_json(getattr(result, name, None)) == stored.get(name)
    labels = None if result.labels is None else list(map(str, result.labels))
    assert labels == stored["labels"]
    assert [model.criterion for model in result.models] == stored.get("criteria", [])
    for name in ("segments", "changes"):
        for part, fields in zip(getattr(result, name, ()), stored.get(name, ()), strict=True):
            assert {field: as_json(getattr(part, field)) for field in fields} == fields


def check_result(result, stored):
    if "error" in stored:
        assert (type(result).__name__, str(result)) == (stored["error_type"], stored["error"])
        return
    assert type(result).__name__ == stored["kind"]
    for name in ("method", "n_rows", "columns", "notes", "penalties"):
        assert as_json(getattr(result, name, None)) == stored.get(name)
    for name, value in stored["settings"].items():
        if name != "depth":
            assert as_json(result.settings[name]) == value
    depth = result.settings["depth"]
    if isinstance(depth, str):
        assert stored["settings"]["depth"] == {"function": depth}
    else:
        options = {"name": type(depth).__name__.lower()} | dataclasses.asdict(depth)
        assert stored["settings"]["depth"].items() <= options.items()
    if stored.get("doubled_ranks"):
        doubled = np.frombuffer(base64.b64decode(stored["doubled_ranks"]), "<u4")
        np.testing.assert_array_equal(np.nan_to_num(result.ranks), doubled / 2)
    solutions = getattr(result, "solutions", [result])
    for solution, fields in zip(solutions, stored.get("solutions", [stored]), strict=True):
        check_segmentation(solution, fields)


@pytest.mark.parametrize("kind", VERSION_1)
def test_version_1_gives_the_values_in_the_file(kind):
    """This does not use the writer, so it notices a mistake that reader and writer share."""
    text = (STORED / "1" / f"{kind}.json").read_text(encoding="utf-8")
    result = from_json(text)
    stored = json.loads(text)
    outcomes = result.values() if kind == "keyed_batch" else result if kind == "batch" else [result]
    for outcome, fields in zip(outcomes, stored.get("results", [stored]), strict=True):
        check_result(outcome, fields)


def test_version_1_keeps_its_meaning():
    result = from_json((STORED / "1" / "kw_pelt.json").read_bytes())
    (row,) = result.change_points
    assert abs(row - 60) <= 2
    assert result.labels[0] == frame().index[row]
    assert result.settings["depth"] == depthcp.MCD(0.8, seed=3)
    assert result.ranks[:row].mean() == pytest.approx(result.segments[0].mean_rank)
    assert np.trace(result.segments[1].covariance()) > 30 * np.trace(
        result.segments[0].covariance()
    )


def test_version_1_gains_the_later_fields():
    result = from_json((STORED / "1" / "detect.json").read_bytes())
    assert (result.conclusive, result.seasons) == (True, ())
    assert result.adjustments == result.level_changes == ()
    (change,) = result.changes
    assert (change.main, change.given_others, change.importance) == (True, False, None)
    assert change.time == result.labels[0]
    assert from_json(result.to_json()) == result
    assert f"variability rose x{change.factor:.2g}" in str(result)


def test_version_2_keeps_its_seasons_and_its_doubts():
    result = from_json((STORED / "2" / "detect.json").read_bytes())
    assert result.seasons == result.settings["season"] == ("1W", 5)
    assert (result.settings["missing"], result.settings["transform"]) == ("mask", "diff")
    batch = from_json((STORED / "2" / "batch.json").read_bytes())
    assert [result.conclusive for result in batch] == [True, False]


def test_version_2_keeps_what_was_removed_and_what_lasts():
    result = from_json((STORED / "2" / "batch.json").read_bytes())[0]
    (step,) = result.level_changes
    assert (step.position, step.time, tuple(step.columns)) == (30, frame().index[30], ("b",))
    assert step.size == pytest.approx(200, rel=0.02)
    assert [own.steps for own in result.adjustments] == [(), (30,)]
    assert [(change.main, change.time_scale) for change in result.changes] == [(True, None)]
    assert (step.pvalue, step.interval) == (None, None)
    assert "level rose by 20" in str(result)
    assert result.to_frame("events")["kinds"].tolist() == [("level",), ("variability",)]


def test_version_3_keeps_time_scales_and_the_evidence_for_steps():
    result = from_json((STORED / "3" / "detect.json").read_bytes())
    (change,), (step,) = result.changes, result.level_changes
    assert (change.direction, change.time_scale) == ("rose", 8)
    assert (step.interval, step.pvalue < 1e-6) == ((100, 100), True)


def test_version_3_keeps_its_own_change_points_and_its_spells():
    stored = json.loads((STORED / "3" / "detect.json").read_text(encoding="utf-8"))
    stored["changes"][0]["lasting"] = False
    result = from_json(json.dumps(stored))
    assert [own.position for own in result.events if own.main] != stored["change_points"]
    assert result.to_frame()["change_point"].tolist() == stored["change_points"]
    assert [own.main for own in result.changes] == [False]


@pytest.mark.parametrize(("pairs", "words"), [([], "between a and b"), ([["b", "a"]], "b and a")])
def test_version_1_keeps_a_change_in_correlation(pairs, words):
    stored = json.loads((STORED / "1" / "detect.json").read_text(encoding="utf-8"))
    stored["changes"][0] |= {
        "direction": "correlation",
        "columns": [],
        "factors": [],
        "pairs": pairs,
    }
    (change,) = from_json(json.dumps(stored)).changes
    assert (change.kinds, change.direction, change.factor) == (("correlation",), "correlation", 1)
    assert words in str(change)


def test_version_4_keeps_an_event_of_every_sort():
    result = from_json((STORED / "4" / "detect.json").read_bytes())
    assert result.change_points.tolist() == [own.position for own in result.events if own.main]
    step, flip, lesser, slope = result.events
    assert (step.kinds, step.size) == (("level",), pytest.approx(10, abs=0.5))
    assert (flip.correlation, flip.pairs) == (pytest.approx((0.8, -0.8), abs=0.05), (("a", "b"),))
    assert (lesser.main, lesser.factor) == (False, pytest.approx(2, rel=0.2))
    assert (slope.gradual, slope.columns["d"].slopes[1]) == (True, pytest.approx(0.1, abs=0.01))


def released(name):
    text = (STORED / "3" / "0.3.0" / f"{name}.json").read_text(encoding="utf-8")
    result = from_json(text)
    assert_nothing_is_lost(result.to_json(rows=name in ("given", "timeline")), text)
    return result


def test_version_3_keeps_a_timeline_that_differs_from_its_change_points():
    result = released("timeline")
    assert result.change_points.tolist() == [59, 85, 301]
    assert [own.position for own in result.events] == [59, 85, 200, 300]
    assert [own.main for own in result.changes] == [False, False, True]
    with pytest.raises(ValueError, match="no regimes"):
        result.covariance()


@pytest.mark.parametrize("name", ["timeline", "known", "monitor"])
def test_what_0_4_0_stored_opens_whole(name):
    text = (STORED / "4" / "0.4.0" / f"{name}.json").read_text(encoding="utf-8")
    stored = from_json(text)
    assert_nothing_is_lost(stored.to_json(**{"rows": False} if name == "known" else {}), text)


def test_version_3_keeps_a_fleets_shared_events():
    (shared,) = released("fleet").shared_events().itertuples()
    assert (str(shared.time.date()), shared.n_series) == ("2024-03-11", 7)


def test_version_3_keeps_conditions_curves_and_comparisons():
    given = released("given")
    assert given.settings["given"] == ("product",)
    assert given.change_points.tolist() == [pytest.approx(150, abs=5)]
    (event,) = released("curves").events
    assert (event.position, event.roughness) == (100, True)
    assert event.grid[0] == pytest.approx((10, 19), abs=1)
    pvalues = released("comparison").pairwise_pvalues
    assert [pair for pair in pvalues if pvalues[pair] < 0.01] == [("A", "B"), ("B", "C")]


@pytest.mark.parametrize("name", ["monitor", "0.3.0/given_monitor"])
def test_a_monitor_of_version_3_keeps_all_but_its_channels(name):
    text = (STORED / "3" / f"{name}.json").read_text(encoding="utf-8")
    old, new = json.loads(text), json.loads(from_json(text).to_json())
    was, now = old.pop("state"), new.pop("state")
    now |= now.pop("state")
    assert_nothing_is_lost(json.dumps(new), json.dumps(old))
    for state in (was, now):
        del state["regime"], (state["probation"] or {"former": None})["former"]
        cells = state["source"].pop("recent")["cells"]
        state["readings"] = [own and own[:5] for own in cells]
    assert holds(now, was)


def test_a_monitor_of_version_3_keeps_its_conditions():
    monitor = from_json((STORED / "3" / "0.3.0" / "given_monitor.json").read_bytes())
    noise = 5 * np.random.default_rng(1).normal(size=40)
    assert monitor.update(pd.DataFrame({"y": noise, "product": "can"})) == []
    assert monitor.update(pd.DataFrame({"y": noise, "product": "tin"}))[0].direction == "rose"


def test_periods_that_pandas_2_1_saved_open():
    batch = from_json((STORED / "2" / "pandas-2.1" / "periods.json").read_bytes())
    starts = {key: str(result.labels[0].start_time) for key, result in batch.items()}
    assert (starts["A"], starts["A-JUN"]) == ("2021-01-01 00:00:00", "2020-07-01 00:00:00")
    assert (starts["H"], starts["15T"]) == ("2001-01-01 20:00:00", "2001-01-01 05:00:00")
    assert starts["N"] == "2001-01-01 00:00:00.000000020"
    assert from_json(batch.to_json()) == batch


def through_doubles(text):
    """As a reader that holds every number as a double writes it again."""
    return json.dumps(json.loads(text, parse_int=lambda digits: int(float(digits))))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-01", periods=N, freq="1s1ns"),
        pd.period_range("2024-03-01", periods=N, freq="ns"),
        pd.RangeIndex(2**60, 2**60 + N),
    ],
    ids=["dates", "periods", "integers"],
)
def test_no_number_is_too_long_for_other_readers(index):
    data = frame(index, columns=["a", 2**60 + 1])
    result = depthcp.detect(data, seed=2**63 + 1)
    assert from_json(through_doubles(result.to_json())) == result
    text = depthcp.Monitor(data[:55], seed=2**63 + 1).to_json()
    assert from_json(through_doubles(text)).to_json() == text


def test_version_3_keeps_its_long_integers():
    result = from_json((STORED / "3" / "kw_pelt.json").read_bytes())
    assert result.labels[0] == pd.Timestamp("2024-03-01 00:00:20.000000020")
    assert (result.columns[1], result.settings["depth"].seed) == (2**60 + 1, 2**63 + 1)


def test_names_of_rare_types_are_restored():
    names = [datetime.time(9, 30), np.int64(3)]
    result = depthcp.kw_pelt(frame(columns=names))
    assert from_json(result.to_json()).columns == (datetime.time(9, 30), 3)
