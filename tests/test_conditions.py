"""`given`, in `detect`, batches, the estimator and the monitor."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone

import depthcp
from benches.accuracy import conditions
from tests.test_awkward import COLUMNS, draw

EFFECTS = [conditions.slow_load, conditions.products]


def frame_of(effect, seed=0, **change):
    truth = conditions.series(effect, 2, seed, **change)
    return truth.data.set_axis(["x", "y", "c"], axis=1), truth.change_points


@pytest.fixture(params=EFFECTS)
def doubled(request):
    return frame_of(request.param, factor=2)


def test_only_the_change_of_its_own_is_left(doubled):
    frame, (row,) = doubled
    result = depthcp.detect(frame, given="c")
    (event,) = result.events
    assert (result.columns, result.settings["given"]) == (("x", "y"), ("c",))
    assert abs(event.position - row) < 20
    assert result.changes[0].factor == pytest.approx(2, rel=0.12)
    assert "Allowed for 'c'" in result.notes[0]
    assert all("they explain" in note and "scale varies" in note for note in result.notes[1:3])
    assert not any("confounded" in note for note in result.notes)


@pytest.mark.parametrize("effect", EFFECTS)
def test_a_step_is_measured_net_of_the_condition(effect):
    frame, (row,) = frame_of(effect, step=8)
    (event,) = (own for own in depthcp.detect(frame, given="c").events if own.main)
    assert (event.kinds, event.position) == (("level",), row)
    rises = [own.level_after - own.level_before for own in event.columns.values()]
    assert rises == pytest.approx([8, 8], abs=0.5)


def test_every_way_to_give_them_has_one_answer(doubled):
    frame, _ = doubled
    data = frame[["x", "y"]]
    expected = depthcp.detect(frame, given="c")
    columns = frame.to_dict("list")
    ways = [(frame, ["c"]), (pl.DataFrame(columns), "c"), (pa.table(columns), ("c",))]
    ways += [(data, own) for own in (frame["c"], frame[["c"]], frame["c"].to_numpy(), columns["c"])]
    ways += [(frame.to_numpy(), 2), (data.to_numpy(), pl.Series(columns["c"]))]
    results = [depthcp.detect(own, given=given, threads=1) for own, given in ways]
    results.append(clone(depthcp.Segmenter(given="c")).fit(frame).result_)
    for result in results:
        np.testing.assert_array_equal(result.ranks, expected.ranks)


def test_batches_equal_single_calls(doubled):
    frames = {"a": doubled[0], "b": doubled[0][::-1].reset_index(drop=True)}
    singles = {key: depthcp.detect(frame, given="c") for key, frame in frames.items()}
    long = pd.concat(frames, names=["key", None]).sort_index(level=1).reset_index("key")
    assert dict(depthcp.detect_many(frames, given="c")) == singles
    for batch in (
        depthcp.detect_many(long, by="key", given="c").values(),
        depthcp.detect_many(pl.DataFrame(long.to_dict("list")), by="key", given="c").values(),
        depthcp.detect_many(long.drop(columns="c"), by="key", given=long["c"].to_numpy()).values(),
        depthcp.detect_many(iter(frames.values()), given="c"),
    ):
        for result, single in zip(batch, singles.values(), strict=True):
            np.testing.assert_array_equal(result.ranks, single.ranks)
            assert depthcp.from_json(result.to_json()) == result
    cube = np.stack([doubled[0][["x", "y"]]] * 2)
    assert (
        depthcp.detect_many(cube, given=doubled[0]["c"])[1].events[0].position
        == singles["a"].events[0].position
    )
    assert list(
        depthcp.detect_many([frames["a"], cube[0]], given="c", errors="collect").errors
    ) == [1]


def test_it_is_saved_and_drawn(doubled):
    result = depthcp.detect(doubled[0], given="c")
    for copy in (depthcp.from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
        assert copy == result
        (line,) = copy.plot_given(column="x").lines
        bins = doubled[0].groupby(
            pd.qcut(doubled[0]["c"], 16) if len(line.get_ydata()) > 3 else "c", observed=True
        )
        np.testing.assert_allclose(sorted(line.get_ydata()), sorted(bins["x"].median()))
    with pytest.raises(ValueError, match="does not hold the values"):
        depthcp.from_json(result.to_json(rows=False)).plot_given()
    with pytest.raises(ValueError, match="has no conditions"):
        depthcp.detect(doubled[0]["x"]).plot_given()


@pytest.mark.parametrize("kind", ["category", "number"])
def test_a_new_condition_is_said_to_be_so(kind):
    random = np.random.default_rng(0)
    later = np.arange(1000) >= 620
    given = (
        random.integers(2, size=1000) + 2 * later
        if kind == "category"
        else random.random(1000) + 2 * later
    )
    values = random.normal(size=1000) * (1 + 3 * later)
    values[100] = np.nan
    notes = depthcp.detect(values, given=given, missing="drop").notes
    assert sum("after row 620 are new" in note for note in notes) == 1


def test_a_machine_that_is_off_has_no_events():
    random = np.random.default_rng(0)
    load = conditions.slow_load(random)[0].clip(min=0)
    result = depthcp.detect(load * (10 + random.normal(size=len(load))), given=load)
    assert (result.events, result.conclusive) == ((), True)


def test_rare_and_missing_conditions_are_left_out():
    frame, _ = frame_of(conditions.products)
    frame.loc[[5, 6], "c"] = "D"
    frame.loc[9, "c"] = None
    frame.loc[[5, 6, 9], "x"] = 1e6
    with pytest.raises(ValueError, match="column 'c' has 1 missing value, at row 9"):
        depthcp.detect(frame, given="c")
    result = depthcp.detect(frame, given="c", missing="mask")
    assert any(note.startswith("3 rows could not be tested") for note in result.notes)
    assert (result.adjustments[0].masked, result.events) == (3, ())
    assert not depthcp.detect(frame["x"], given=frame.index.astype(str)).conclusive


@pytest.mark.parametrize(
    ("given", "error", "said"),
    [
        ("z", ValueError, "names 'z', which is not one column of data. The columns are 'x'"),
        ([], ValueError, "takes 1 to 8 columns, not 0"),
        (["x", "y", "c"], ValueError, "data is empty"),
        (np.zeros(7), ValueError, "given has 7 rows, and data has 2,000"),
        (np.zeros((2000, 9)), ValueError, "takes 1 to 8 columns"),
        (pd.Series(0.0, np.arange(2000)[::-1]), ValueError, "other labels than the data"),
        (pd.date_range("2020", periods=2000), TypeError, "cannot take the times"),
    ],
)
def test_refusals(given, error, said):
    with pytest.raises(error, match=said):
        depthcp.detect(frame_of(conditions.slow_load)[0], given=given)


def test_awkward_series_and_conditions():
    results = 0
    for seed in range(400):
        frame, options = draw(seed)
        random = np.random.default_rng(seed)
        rows = np.arange(len(frame))
        kinds = random.integers(len(COLUMNS), size=1 + seed % 2)
        given = np.column_stack([COLUMNS[k](random.normal(size=len(rows)), rows) for k in kinds])
        (result,) = depthcp.detect_many([frame], given=given, errors="collect", **options)
        if isinstance(result, Exception):
            assert isinstance(result, ValueError), seed
            continue
        results += 1
        assert depthcp.from_json(result.to_json()) == result, seed
        if len(frame) >= 300 and np.isfinite(frame).any(axis=None):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    monitor = depthcp.Monitor(frame.to_numpy(), given=given, missing="mask")
                except ValueError:
                    continue
                monitor.update(frame.to_numpy()[::-1] / 2, given)
                assert depthcp.from_json(monitor.to_json()).n_rows == 2 * len(frame), seed
    assert results > 200


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("effect", EFFECTS)
def test_a_monitor_is_quiet_until_a_change_of_its_own(effect):
    false_alarms, delays = 0, []
    for seed in range(10):
        random = np.random.default_rng(seed)
        given, level, scale = effect(random, 12_300)
        values = level + scale * random.standard_t(5, 12_300) * np.where(
            np.arange(12_300) < 12_000, 1, 3
        )
        alarms = depthcp.Monitor(values[:2000], given=given[:2000]).update(
            values[2000:], given[2000:]
        )
        false_alarms += sum(alarm.row < 12_000 and not alarm.back for alarm in alarms)
        delays.append(
            min((alarm.row - 12_000 for alarm in alarms if alarm.row >= 12_000), default=300)
        )
    assert false_alarms <= 22
    assert np.median(delays) < 25


@pytest.mark.filterwarnings("ignore")
def test_a_monitors_alarms_depend_on_neither_the_form_of_the_rows_nor_saving(doubled):
    frame = doubled[0][400:].reset_index(drop=True)
    frame.loc[900:, ["x", "y"]] += 30
    history, rest = frame[:500], frame[500:1000]
    expected = depthcp.Monitor(history, given="c").update(rest)
    assert expected
    forms = [
        lambda own, row: own.update(rest.iloc[[row]]),
        lambda own, row: own.update(rest.iloc[row]),
        lambda own, row: own.update(rest.iloc[row].to_dict()),
        lambda own, row: own.update(rest.iloc[row, :2].to_numpy(float), rest.iloc[row, 2]),
    ]
    monitor = depthcp.Monitor(history, given="c")
    alarms = []
    for row in range(len(rest)):
        alarms += forms[row % 4](monitor, row)
        monitor = depthcp.from_json(monitor.to_json()) if row % 100 == 0 else monitor
    assert [(own.row, own.factors) for own in alarms] == [
        (own.row, own.factors) for own in expected
    ]


def test_a_monitor_says_what_it_cannot_judge():
    frame, _ = frame_of(conditions.products)
    monitor = depthcp.Monitor(frame, given="c")
    with pytest.warns(UserWarning, match="rows like row 2000 are not tested until 200"):
        assert monitor.update(frame[:80].assign(c="D", x=1e3)) == []
    with pytest.raises(ValueError, match="given names 'c'"):
        monitor.update(frame[["x", "y"]])
    with pytest.raises(ValueError, match="given must have 3 rows of 1 column"):
        monitor.update(frame[["x", "y"]][:3], ["A", "B"])
    with pytest.raises(ValueError, match="the history had no conditions"):
        depthcp.Monitor(np.random.default_rng(0).normal(size=99)).update(1.0, "A")
    assert monitor.n_rows == 2080


@pytest.mark.filterwarnings("ignore:rows like row")
@pytest.mark.parametrize("kind", ["categories", "loads"])
def test_a_monitor_learns_new_conditions_however_its_rows_are_cut(kind):
    false, found = 0, 0
    for seed in range(10):
        random = np.random.default_rng(seed)
        codes = np.r_[np.arange(1000) // 20 % 2, 2 + np.arange(1400) // 20 % 2]
        loads = codes + (codes >= 2) + random.random(2400)
        given = np.array(list("ABCD"))[codes] if kind == "categories" else loads
        level = np.array([0, 5, 40, -20])[codes] if kind == "categories" else 10 * loads
        scale = np.array([1, 1, 4, 4])[codes] * np.where(np.arange(2400) < 2200, 1, 4)
        frame = pd.DataFrame({"x": level + scale * random.normal(size=2400), "c": given})
        whole, cut = (depthcp.Monitor(frame[:1000], given="c") for _ in range(2))
        rows = [alarm.row for alarm in whole.update(frame[1000:])]
        again = []
        for start in range(1000, 2400, 170):
            again += [alarm.row for alarm in cut.update(frame[start : start + 170])]
            cut = depthcp.from_json(cut.to_json())
        assert again == rows
        false += any(row < 2200 for row in rows)
        found += any(2200 <= row < 2240 for row in rows)
    assert false <= 3
    assert found >= 9


@pytest.mark.parametrize("count", [64, 65, 300])
def test_every_category_with_enough_rows_is_tested(count):
    random = np.random.default_rng(count)
    codes = random.permutation(np.arange(20 * count) % count)
    values = random.normal(0, 10, count)[codes] + random.normal(size=len(codes))
    values[10 * count :] += 1.5
    result = depthcp.detect(values, given=codes.astype(str))
    assert f"({count} strata)" in result.notes[0]
    assert not any("could not be tested" in note for note in result.notes)
    (step,) = result.level_changes
    assert abs(step.position - 10 * count) <= 10


def test_whole_numbers_are_codes_unless_the_data_follow_them_smoothly():
    random = np.random.default_rng(0)
    numbers = random.integers(60, size=2000)
    noise = random.normal(size=2000)

    def strata(values):
        return int(depthcp.detect(values, given=numbers).notes[0].split("(")[1].split()[0])

    assert strata(random.normal(0, 3, 60)[numbers] + noise) == 60
    assert strata(random.lognormal(0, 1, 60)[numbers] * noise) == 60
    assert strata(0.2 * numbers + noise) <= 16


def test_whole_numbers_beyond_floats_stay_apart():
    random = np.random.default_rng(0)
    codes = random.integers(30, size=2000)
    values = random.normal(0, 5, 30)[codes] + random.normal(size=2000)
    assert "(30 strata)" in depthcp.detect(values, given=codes + 10**18).notes[0]


def many_small(random, n_rows):
    return (random.integers(n_rows // 10, size=n_rows).astype(str),)


@pytest.mark.parametrize("effect", [conditions.slow_load, conditions.products, many_small])
def test_a_condition_that_explains_nothing_is_not_said_to(effect):
    said = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        notes = depthcp.detect(random.standard_t(5, 1000), given=effect(random, 1000)[0]).notes
        said += any("depends on the conditions" in note for note in notes)
    assert said <= 3


def test_conditions_may_be_the_frames_own_series_and_a_transform_leaves_them():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(400, 3)), columns=["y", "load", "speed"])
    expected = depthcp.detect(frame, given=["load", "speed"])
    for given in ([frame.load, frame.speed], frame[["load", "speed"]], dict(frame.iloc[:, 1:])):
        assert depthcp.detect(frame, given=given) == expected
    assert "taken as they are" in str(depthcp.detect(frame, given="load", transform="diff"))
