import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
import pytest

from depthcp import metrics

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(autouse=True)
def _figures():
    mpl.use("Agg")
    yield
    plt.close("all")


def run(name, *arguments):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["main"](*arguments)


def gallery(name):
    """The names that a script of the gallery leaves behind. It must draw a picture."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        names = runpy.run_path(str(EXAMPLES / "gallery" / f"{name}.py"))
    assert plt.get_fignums()
    return names


def pictures(folder):
    return sorted(path.name for path in folder.iterdir() if path.read_bytes()[1:4] == b"PNG")


def near(result, date, days):
    return (abs(result.labels - pd.Timestamp(date)) <= pd.Timedelta(days=days)).any()


def test_the_demo_finds_the_true_changes(tmp_path, capsys):
    result = run("demo", tmp_path)
    assert metrics.f1_score([400, 700, 1150], result.change_points, margin=25) == 1
    assert [change.direction for change in result.changes] == ["rose", "fell", "fell"]
    assert "True change at row 400 (2020-07-14)" in capsys.readouterr().out


def test_the_demo_runs_as_a_script_and_writes_only_to_build(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "demo.py"], cwd=tmp_path, check=True)
    written = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*"))
    assert written == ["build", "build/demo.csv", "build/demo.png"]


def test_the_market_shows_the_crisis_of_2008():
    pytest.importorskip("arch")
    names = gallery("market")
    rises = [event for event in names["strongest"].changes if event.direction == "rose"]
    # A known miss: with some seeds it is the end of a gradual rise from 2007.
    assert "2008-09" in [f"{event.end_time or event.time:%Y-%m}" for event in rises]
    assert any("NASDAQ" in note and "log returns" in note for note in names["every"].notes)
    assert set(names["strongest"].change_points) <= set(names["every"].change_points)


def test_the_sensors_that_changed_are_named():
    result = gallery("sensor")["result"]
    assert metrics.f1_score([1000, 2100], result.change_points, margin=30) == 1
    wear, sticking = result.changes
    assert (wear.direction, set(wear.columns)) == ("rose", {"vibration", "current"})
    assert (sticking.direction, tuple(sticking.columns)) == ("fell", ("flow",))
    assert (wear.factor, sticking.factor) == pytest.approx((2, 0.4), rel=0.25)


def test_the_release_shows_through_the_week():
    result = gallery("seasonal")["result"]
    assert (result.seasons, len(result.changes)) == (("1W",), 1)
    assert near(result, "2024-02-26", days=2)


def test_the_faulty_machines_are_named_and_no_others():
    names = gallery("fleet")
    updated = {f"machine {number}" for number in range(100, 112)}
    assert set(names["events"]["series"]) == updated | {f"machine {number}" for number in range(6)}
    assert list(map(set, names["shared"]["series"])) == [updated]


def test_the_nightly_job_fails_for_the_newest_runs_alone():
    names = gallery("nightly")
    assert [(own.position, own.provisional) for own in names["result"].events if own.main] == [
        (197, True)
    ]
    assert names["job"].returncode == 3
    assert "render" not in names["job"].stdout


def test_the_load_leaves_one_change():
    result = gallery("load")["result"]
    assert len(result.changes) == 1
    assert near(result, "2024-03-01", days=2)


def test_the_noisy_machine_is_named():
    pairs = gallery("machines")["result"].pairwise_pvalues
    assert [pair for pair, pvalue in pairs.items() if pvalue < 0.05] == [("A", "B"), ("B", "C")]


def test_the_ragged_hours_are_named():
    event = gallery("profiles")["event"]
    ((first, last),) = event.grid
    assert event.roughness
    assert "2024-07-30" <= str(event.time.date()) <= "2024-08-03"
    assert "12:00" <= first <= "13:30" < "17:30" <= last <= "19:00"


def test_the_live_alarm_comes_soon_after_the_fault():
    (alarm,) = gallery("live")["alarms"]
    assert (alarm.columns, alarm.time.hour) == (("weight",), 18)


@pytest.mark.filterwarnings("ignore:New behaviour")
def test_ruptures_takes_outliers_for_changes():
    found = gallery("from_ruptures")["breakpoints"]
    assert found["depthcp"] == pytest.approx([300, 600, 900], abs=10)
    assert len(found["ruptures"]) > 3


def test_the_stocks_give_the_papers_table(shared, tmp_path, capsys):
    intervals = shared / "reference" / "european_stocks.intervals.csv"
    table = run("paper_stocks", shared / "data" / "european_stocks.csv", tmp_path, intervals)
    assert table["WBS"].fillna(0).tolist() == [136, 423, 488, 587, 667, 0, 1149]
    assert table["KW-PELT"].fillna(0).tolist() == [121, 437, 488, 599, 0, 895, 1149]
    papers = [2.43, 5.49, 2.75, 2.13, 6.36, 2.36]
    assert table["CUSUM"].dropna().tolist() == pytest.approx(papers, abs=0.16)
    assert "6 of the 6 changes of WBS are significant" in capsys.readouterr().out
    assert pictures(tmp_path) == ["stocks_covariances.png", "stocks_returns.png"]


def test_the_stocks_need_no_intervals(shared, tmp_path):
    table = run("paper_stocks", shared / "data" / "european_stocks.csv", tmp_path)
    assert metrics.recall([423, 1149], table["WBS"].dropna().tolist(), margin=15) == 1
