import runpy
import subprocess
import sys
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


def test_the_market_shows_the_crisis_of_2008(tmp_path):
    pytest.importorskip("arch")
    every, lasting = run("market", tmp_path)
    assert near(every, "2008-09-15", days=30)
    assert any("NASDAQ" in note and "log returns" in note for note in every.notes)
    assert 1 <= len(lasting.changes) < len(every.changes)
    assert pictures(tmp_path) == ["market.png", "market_clustered.png"]


def test_the_sensors_that_changed_are_named(tmp_path):
    result = run("sensors", tmp_path)
    assert metrics.f1_score([1000, 2100], result.change_points, margin=30) == 1
    wear, sticking = result.changes
    assert (wear.direction, set(wear.columns)) == ("rose", {"vibration", "current"})
    assert (sticking.direction, sticking.columns) == ("fell", ("flow",))
    assert (wear.factor, sticking.factor) == pytest.approx((2, 0.4), rel=0.25)
    assert all(word in " ".join(result.notes) for word in ("60 rows", "temperature", "pressure"))
    assert pictures(tmp_path) == ["sensors.png"]


def test_the_batch_scores_well(tmp_path):
    summary = run("batch", tmp_path)
    assert summary.loc["steady", "any change"] <= 0.13
    assert (summary["F1"] > 0.85).all()
    assert pictures(tmp_path) == ["batch.png"]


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
