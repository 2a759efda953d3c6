"""Benchmark histories: labels, `data.js`, and what fails the job."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import depthcp
from benches.nightly import timings

COMMITS = [f"{k * 2654435761 % 16**7:07x}" for k in range(1, 151)]
COMMITS[60], COMMITS[147] = "0012e45", "0123456"
DAYS = pd.date_range("2024-01-01", periods=150, name="date")
JOB = "detect runs.csv --by benchmark --time commit --min-step 5% --fail-on-change"


@pytest.fixture
def runs(frame):
    factors = {"parse": {60: 2, 147: 1.3}, "save": {60: 2, 100: 1.03}}
    parts = (
        pd.DataFrame({"commit": COMMITS, "benchmark": name, "ms": timings(seed, 150, own)}, DAYS)
        for seed, (name, own) in enumerate(factors.items())
    )
    runs = pd.concat(parts).sort_index(kind="stable")
    runs.to_csv("runs.csv")
    return runs


def found(run):
    results = json.loads(run.out)["results"]
    return {own["series"]: own["labels"] for own in results}


def test_the_job_fails_until_each_slowdown_is_known(run, runs):
    first = run(f"{JOB} --format json")
    assert (first.status, found(first)) == (
        3,
        {"parse": ["0012e45", "0123456"], "save": ["0012e45"]},
    )
    second = run(f"{JOB} --known 0012e45")
    assert second.status == 3
    assert re.search(r"0123456 +level rose .* \(provisional", second.out)
    for known in ("0012e45,0123456", "0012e45 --known 0123456"):
        assert run(f"{JOB} --known {known}").status == 0


def test_since_takes_a_label_that_a_series_lacks(run, runs):
    runs[(runs["commit"] != COMMITS[80]) | (runs["benchmark"] == "save")].to_csv("runs.csv")
    assert found(run(f"{JOB} --since {COMMITS[80]} --format json")) == {
        "parse": ["0123456"],
        "save": [],
    }


def test_rows_that_are_newest_first_are_reversed(run, runs):
    expected = found(run(f"{JOB} --format json"))
    runs[::-1].to_csv("runs.csv")
    assert found(run(f"{JOB} --format json")) == expected


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("version", ["1.8", "1.9", "1.10", "1.20"]),
        ("version", ["1.2.10", "1.2.11", "1.3.10", "1.3.11"]),
        ("sha", ["7654321", "0012345", "12e4567", "1234567"]),
        ("run", ["first", "second", "third", "fourth"]),
    ],
)
def test_labels_stay_as_they_are_written(frame, name, labels):
    pd.DataFrame({name: labels, "ms": [1.5, 2.5, 1.5, 3.5]}).to_csv("runs.csv", index=False)
    assert depthcp.read_table("runs.csv", time=name).index.tolist() == labels


def test_labels_that_repeat_for_several_series_need_by(run, runs):
    assert "--by benchmark" in run("detect runs.csv --time commit").failure


def test_labelled_rows_with_shuffled_dates_need_sorting(run, runs):
    expected = found(run(f"{JOB} --format json"))
    runs.sample(frac=1, random_state=0).to_csv("runs.csv")
    assert "--sort" in run(JOB).failure
    assert found(run(f"{JOB} --sort --format json")) == expected


def test_a_version_is_no_data(frame):
    frame.assign(version=np.arange(200) / 100).to_csv("series.csv")
    assert depthcp.read_table("series.csv").columns.tolist() == ["a", "b", "c"]


def test_since_takes_a_duration_beside_commits(run, runs):
    history(runs)
    for job in (JOB, "detect data.js"):
        assert found(run(f"{job} --since 7d --format json")) == {"parse": ["0123456"], "save": []}
        assert "No series has a main event" in run(f"{job} --since 7d --known 0123456").out


def test_a_bare_five_is_no_share(run):
    assert "such as 5%" in run("detect series.csv --min-step 5").failure


@pytest.mark.parametrize(("since", "count"), [("7d", 1), ("24h", 0), ("100d", 3)])
def test_since_counts_back_from_the_last_row(run, runs, since, count):
    events = found(
        run(f"detect runs.csv --by benchmark --min-step 5% --since {since} --format json")
    )
    assert sum(map(len, events.values())) == count


@pytest.mark.parametrize(
    ("heights", "flags", "status"),
    [
        ([0, 60, 60], "", 3),
        ([0, 60, 60], "--since 800", 0),
        ([0, 60, 60], "--direction fell", 0),
        ([60, 0, 0], "--direction rose", 0),
        ([0, 0, 60], "--since 800 --direction rose", 3),
        ([0, 0, 60], "--direction fell", 0),
        ([0, 0, -60], "--direction fell", 3),
    ],
)
def test_slopes_count_while_they_last_and_by_their_sign(run, heights, flags, status):
    noise = np.random.default_rng(0).normal(size=1000)
    np.savetxt("slope.csv", noise + np.interp(range(1000), [0, 400, 999], heights))
    assert run(f"detect slope.csv --fail-on-change {flags}").status == status


def history(runs, suites=("Benchmark",), script=True):
    def entry(day, rows):
        benches = [
            {"name": own.benchmark, "value": own.ms, "unit": "ms"} for own in rows.itertuples()
        ]
        commit = {"id": rows["commit"].iloc[0].ljust(40, "a"), "message": "a; b = 1"}
        return {"commit": commit, "date": int(day.timestamp()) * 1000, "benches": benches}

    entries = [entry(*own) for own in runs.groupby("date")]
    text = json.dumps({"lastUpdate": 0, "entries": dict.fromkeys(suites, entries)}, indent=2)
    Path("data.js").write_text("window.BENCHMARK_DATA = " * script + text)


@pytest.mark.parametrize("script", [True, False])
def test_the_history_of_the_action_needs_no_flag(run, runs, script):
    history(runs, script=script)
    assert found(run("detect data.js --min-step 5% --format json")) == found(
        run(f"{JOB} --format json")
    )
    dated = found(run("detect data.js --time date --since 7d --format json"))
    assert dated == {"parse": ["2024-05-27"], "save": []}


def test_the_suites_of_a_history(run, runs):
    history(runs, ["Go", "Rust"])
    assert list(found(run("detect data.js --format json")))[1:3] == ["Go: save", "Rust: parse"]
    assert list(found(run("detect data.js --sheet Go --format json"))) == ["parse", "save"]
    assert "the suites are 'Go', 'Rust'" in run("detect data.js --sheet C").failure


def test_a_damaged_history_names_the_run(run):
    Path("data.js").write_text('window.BENCHMARK_DATA = {"lastUpdate": 0, "entries": {"Go": [{}]}}')
    assert "run 1 of 'Go' lacks" in run("detect data.js").failure


def test_one_of_several_arrays(run):
    arrays = {"hosts": [{"name": "a"}], "runs": [{"ms": x} for x in timings(1, 99, {50: 2})]}
    Path("all.json").write_text(json.dumps(arrays))
    assert re.search("'hosts', 'runs'.* --sheet", run("detect all.json").failure)
    assert run("detect all.json --sheet runs --format json").json["change_points"] == [50]


def test_a_pattern_that_the_shell_left_alone(run, frame):
    frame.to_csv("second.csv")
    assert list(found(run("detect se*.csv --format json"))) == ["second.csv", "series.csv"]
    assert "none*.csv" in run("detect none*.csv").failure


def test_the_report_links_each_series_to_its_close_up_and_shows_gaps(run, runs):
    def strokes():
        assert run("detect runs.csv --by benchmark --report runs.html").status == 0
        page = Path("runs.html").read_text()
        assert re.findall('href="#(.*?)"', page) == re.findall('<section id="(.*?)"', page) != []
        return max(path.count("M") for path in re.findall('<path d="(.*?)"', page))

    assert strokes() == 1
    runs.drop(DAYS[20:40]).to_csv("runs.csv")
    assert strokes() == 2
