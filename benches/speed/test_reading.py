"""`read_table` beside `pandas.read_csv` on a million rows by five columns, and `watch`."""

import math
import time

import numpy as np
import pandas as pd
import pytest

from depthcp import read_table
from depthcp._cli import main

ROWS = 1_000_000
DATE_FORMATS = {"no_dates": None, "iso_dates": "%Y-%m-%d %H:%M:%S", "day_first": "%d/%m/%Y %H:%M"}


@pytest.fixture(scope="module", params=DATE_FORMATS)
def csv_file(request, tmp_path_factory):
    values = np.random.default_rng(0).normal(size=(ROWS, 5)).round(6)
    frame = pd.DataFrame(values, columns=list("abcde"))
    if date_format := DATE_FORMATS[request.param]:
        dates = pd.date_range("2020-01-01", periods=ROWS, freq="min")
        frame.insert(0, "date", dates.strftime(date_format))
    path = tmp_path_factory.mktemp("reading") / f"{request.param}.csv"
    frame.to_csv(path, index=False)
    return path


def test_million_rows(race, report, csv_file):
    ours, pandas = race(lambda: read_table(csv_file), lambda: pd.read_csv(csv_file))
    work = f"`read_table` / `pandas.read_csv`, 1e6 rows, {csv_file.stem.replace('_', ' ')}"
    report.ratio(work, ours, pandas, high=math.inf if DATE_FORMATS[csv_file.stem] else 2)
    if date_format := DATE_FORMATS[csv_file.stem]:
        start = time.perf_counter()
        pd.read_csv(csv_file, parse_dates=["date"], date_format=date_format)
        report.ratio("the same, if pandas too parses the dates", ours, time.perf_counter() - start)


def test_watch_skips_old_lines(report, tmp_path):
    values = np.random.default_rng(0).normal(size=(1000, 5)).round(6)
    dates = pd.date_range("2020-01-01", periods=1000, freq="s", name="date")
    frame = pd.DataFrame(values, dates, list("abcde"))
    pd.concat([frame, frame[:900] + 1]).to_csv(path := tmp_path / "live.csv")
    start = time.perf_counter()
    assert main(["watch", str(path), "--once"]) == 1
    seconds = time.perf_counter() - start
    report.figure("`depthcp watch`, seconds", "900 old lines to name", seconds, high=1)
