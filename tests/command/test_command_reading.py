"""The flags that the command passes to the reader."""

import threading
import zipfile
from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.parametrize(
    "words",
    [
        "gaps.csv --missing-values -200 -1e30 offline",
        "gaps.csv --missing-values -200,-1e30,offline",
        "gaps.csv --missing-values=-200 --missing-values -1e30 --missing-values offline",
        "--missing-values -200 -1e30 offline gaps.csv",
    ],
)
def test_missing_values(run, frame, words):
    gaps = frame.astype(object)
    gaps.iloc[[20, 30, 40], 0] = [-200, -1e30, "offline"]
    gaps.to_csv("gaps.csv")
    assert "has 3 missing values" in run(f"kw-pelt {words}").failure


def test_a_sentinel_with_a_decimal_comma_is_one_number(run, frame):
    frame.iloc[[20, 30, 40], 0] = [-999.9, -999, 9]
    frame.to_csv("gaps.csv", sep=";", decimal=",")
    assert "1 missing value, at row 20" in run("kw-pelt gaps.csv --missing-values -999,9").failure


def test_an_undeclared_sentinel_is_noted_with_the_flag(run, frame):
    frame.iloc[20:30, 0] = -200
    frame.to_csv("gaps.csv")
    assert "pass --missing-values -200." in run("kw-pelt gaps.csv").out


def test_sort(run, frame):
    pd.concat([frame[50:], frame[:50]]).to_csv("pages.csv")
    assert "Pass --sort to" in run("kw-pelt pages.csv").failure
    expected = run("kw-pelt series.csv --format csv").out
    assert run("kw-pelt --sort pages.csv --format csv").out == expected


def test_a_zip_ends_a_list_of_names(run):
    with zipfile.ZipFile("series.zip", "w") as archive:
        archive.write("series.csv")
    assert run("kw-pelt --columns a b series.zip --format json").json["columns"] == ["a", "b"]


@pytest.mark.parametrize(("threads", "most"), [(1, 0), (2, 2)])
def test_reading_obeys_threads(run, monkeypatch, threads, most):
    Path("long.csv").write_text("a,b\n" + "1.5,NA\n2.5,3\n" * 20_000)
    started = []
    start = threading.Thread.start
    monkeypatch.setattr("threading.Thread.start", lambda self: started.append(start(self)))
    monkeypatch.setattr("depthcp._reading.records._PIECE_BYTES", 1)
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    assert "missing values" in run(f"kw-pelt long.csv --threads {threads}").failure
    assert min(most, 1) <= len(started) <= most
