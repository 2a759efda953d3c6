"""`read_table` beside `pandas.read_csv`, on a million rows by five columns."""

import numpy as np
import pandas as pd
import pytest

from depthcp._reading import read_table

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


@pytest.mark.parametrize("reader", [read_table, pd.read_csv], ids=["depthcp", "pandas"])
def test_read_million_rows(benchmark, csv_file, reader):
    benchmark.group = f"read {csv_file.stem}"
    frame = benchmark.pedantic(reader, args=(csv_file,), rounds=3)
    assert frame[list("abcde")].shape == (ROWS, 5)
