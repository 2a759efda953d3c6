"""--given, and `depthcp compare`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import depthcp


@pytest.fixture
def line(frame):
    """What line.csv holds: noise that follows a product and a load, and doubles at row 900."""
    random = np.random.default_rng(0)
    product = np.repeat(random.choice(["tin", "can", "jar"], 45), 40)
    load = np.sin(np.arange(1800) / 50).round(3)
    scale = pd.Series(product).map({"tin": 1, "can": 3, "jar": 9}).to_numpy() * np.exp(load)
    noise = random.normal(size=(1800, 2)) * (scale * np.repeat([1, 2], 900))[:, None]
    line = pd.DataFrame(noise.round(5), pd.date_range("2020", periods=1800, name="day"), ["a", "b"])
    line = line.assign(product=product, load=load)
    line.to_csv("line.csv")
    return line


@pytest.mark.parametrize("flags", ["product,load", "PRODUCT load", "product --given load"])
def test_given_takes_numbers_and_categories(run, line, flags):
    found = depthcp.from_json(run(f"detect --given {flags} line.csv --format json").out)
    expected = depthcp.detect(line, given=["product", "load"])
    assert found.columns == ("a", "b")
    assert found.change_points.tolist() == expected.change_points.tolist()
    assert found.change_points.tolist() == [pytest.approx(900, abs=40)]


def test_given_follows_rows_that_are_reversed_and_split(run, line):
    both = pd.concat([line.assign(site="x"), line[:900].assign(site="y")]).sort_index()
    both[::-1].to_csv("both.csv")
    done = run("detect both.csv --by site --given product,load --format json")
    points = {own["series"]: own["change_points"] for own in done.json["results"]}
    assert points == {"x": [pytest.approx(900, abs=40)], "y": []}


def test_numbers_that_are_codes_can_be_named_as_such(run, frame):
    random = np.random.default_rng(0)
    recipe = np.repeat(random.integers(30, size=150), 20)
    y = 20 * random.normal(size=30)[recipe] + random.normal(size=3000)
    pd.DataFrame({"y": y, "recipe": recipe}).to_csv("recipes.csv", index=False)
    assert "(30 strata)" in run("detect recipes.csv --given recipe").out
    found = run("detect recipes.csv --categories recipe --format json").json
    assert (found["columns"], found["events"]) == (["y"], [])


def test_the_settings_repeat_the_flag(run, line):
    assert '--given "product,load"' in run("detect line.csv --given product load").out


@pytest.mark.parametrize(("column", "cell"), [("product", ""), ("product", "off"), ("load", -99)])
def test_a_missing_condition_is_named(run, line, column, cell):
    line.iloc[7, line.columns.get_loc(column)] = cell
    line.to_csv("line.csv")
    command = "detect line.csv --given product,load --missing-values off,-99"
    assert f"column {column!r} has 1 missing value, at row 7" in run(command).failure
    assert run(f"{command} --missing mask").status == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--given speed", "--given names 'speed'"),
        ("--given day", "holds dates"),
        ("--given product --by product", "cannot be both --given and --by"),
        ("--given a,b,load", "no column of numbers is left"),
    ],
)
def test_a_wrong_condition_is_refused(run, line, flags, message):
    assert message in run(f"detect line.csv {flags}").failure


@pytest.fixture
def machines(frame):
    data = depthcp.simulate.series(300, 3, variances=[1, 4, 1]).data.round(6)
    machines = pd.DataFrame(data, columns=list("abc")).assign(machine=np.repeat(list("ABC"), 100))
    machines.to_csv("machines.csv", index=False)
    return machines


def test_compare_gives_the_librarys_result_in_each_format(run, machines):
    expected = depthcp.compare_groups(machines, "machine", "mahalanobis", seed=3)
    command = "compare machines.csv --by machine --depth mahalanobis --seed 3"
    assert run(f"{command} --format json").json["pvalue"] == pytest.approx(expected.pvalue)
    done = run(f"{command} --format csv")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(done.out)), expected.to_frame("pairs"))
    assert "Columns: a, b, c" in done.err
    table = run(f"{command} --plot groups.png").out
    assert table.startswith("compare: equal variability in 3 groups")
    assert "Settings: --depth mahalanobis --missing raise --seed 3" in table
    assert Path("groups.png").read_bytes().startswith(b"\x89PNG")


def test_compare_names_a_missing_value_in_its_own_words(run, machines):
    machines.assign(a=machines.a.mask(machines.index == 5)).to_csv("machines.csv", index=False)
    assert "row 5. Pass --missing drop" in run("compare machines.csv --by machine").failure
    assert "Dropped 1 row" in run("compare machines.csv --by machine --missing drop").out


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("", 2, "needs --by"),
        ("series.csv --by machine", 2, "takes one file"),
        ("--by machine --seed -1", 2, "--seed"),
        ("--by site", 1, "machines.csv: --by names 'site'"),
        ("--by machine --output machines.csv", 1, "written over the input"),
    ],
)
def test_compare_refuses(run, machines, flags, status, message):
    done = run(f"compare machines.csv {flags}")
    assert (done.status, message in done.failure) == (status, True), done.err


def test_compare_passes_on_its_dependence(run):
    walks = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=0)
    pd.DataFrame({"x": walks.ravel(), "line": ["a", "b"] * 200}).to_csv("walks.csv", index=False)
    command = "compare walks.csv --by line"
    assert "successive rows are dependent" in run(command).out
    assert "successive rows are dependent" not in run(f"{command} --dependence none").out
