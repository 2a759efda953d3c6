"""Which columns are data: none that only label the rows, and all that do not."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from depthcp import read_table

ROWS = 30
RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(size=ROWS)
COUNTS = RANDOM.integers(0, 500, size=ROWS)


def read(columns, /, **options):
    return read_table(io.StringIO(pd.DataFrame(columns).to_csv(index=False)), **options)


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("n", np.arange(ROWS)),
        ("Row", np.arange(ROWS, 0, -1.0)),
        ("sample", np.cumsum(COUNTS + 1)),
        ("rownames", COUNTS),
        ("SensorID", COUNTS),
        ("order_id", ["17", "A3"] * 15),
        ("month", np.arange(ROWS) % 12 + 1),
        ("Time (s)", np.cumsum(NOISE**2)),
        ("expiry", pd.date_range("2024-01-20", periods=ROWS).strftime("%Y%m%d")),
        ("ticker", ["3M", "BASF"] * 15),
        ("open", [True, False] * 15),
        ("clock", ["10:00"] * ROWS),
        ("unused", [None] * ROWS),
    ],
)
def test_labels_are_set_aside_with_a_note(name, values, first):
    frame = read({name: values, "a": NOISE} if first else {"a": NOISE, name: values})
    assert list(frame.columns) == ["a"]
    assert repr(name) in " ".join(frame.attrs["notes"])


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("index", 100 + np.cumsum(NOISE)),
        ("index", COUNTS),
        ("NO", COUNTS),
        ("Id", NOISE),
        ("bid", COUNTS),
        ("time", NOISE**2),
        ("T", np.cumsum(NOISE**2)),
        ("year to date", NOISE),
        ("meter", np.cumsum(COUNTS + 1)),
        ("volume", 20_000_000 + 997 * COUNTS),
        ("volume", 1_700_000_000 + 997 * COUNTS),
        ("constant", [5] * ROWS),
        ("valve", COUNTS % 2),
    ],
)
def test_measurements_are_kept(name, values, first):
    frame = read({name: values, "a": NOISE} if first else {"a": NOISE, name: values})
    assert frame[name].tolist() == list(values)
    assert (frame.dtypes == "float64").all()


def test_the_shuffled_index_that_pandas_saves_is_set_aside():
    text = pd.DataFrame({"a": NOISE}, index=COUNTS).to_csv()
    assert list(read_table(io.StringIO(text)).columns) == ["a"]


def test_row_numbers_are_judged_within_groups():
    frame = read({"k": ["x", "y"] * 15, "a": NOISE, "j": np.arange(ROWS) // 2}, by="k")
    assert list(frame.columns) == ["k", "a"]


def test_columns_choose_order_and_overrule_detection():
    frame = read({"n": np.arange(ROWS), "a": NOISE, "b": ["1", "x"] * 15}, columns=["A", "n"])
    assert list(frame.columns) == ["a", "n"]
    assert isinstance(frame.index, pd.RangeIndex)


def test_exclude_skips_a_bad_column():
    assert list(read({"a": NOISE, "b": ["1", "x"] * 15}, exclude=["b"]).columns) == ["a"]


def test_a_numeric_time_is_the_index():
    frame = read({"a": [1.5, 2.5, 3.5], "depth": [30, 20, 5]}, time="depth")
    assert frame["a"].to_dict() == {5: 3.5, 20: 2.5, 30: 1.5}
    assert frame.index.tolist() == [5, 20, 30]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["c"]}, "names 'c', but the columns are 'k', 'a'"),
        ({"columns": ["k"]}, "no numbers"),
        ({"exclude": ["a"]}, "no column of numbers"),
        ({"time": "k"}, "line 3, column 'k' is empty"),
        ({"time": "k", "by": "k"}, "cannot be both"),
        ({"by": "k"}, "line 3, column 'k' is empty"),
    ],
)
def test_impossible_choices_are_errors(options, message):
    with pytest.raises(ValueError, match=message):
        read({"k": ["x", None, "y"], "a": NOISE[:3]}, **options)


@pytest.mark.parametrize(
    ("name", "delimiter", "dated"),
    [
        ("european_stocks", ",", True),
        ("sanofi_download", ",", True),
        ("index_prices", ",", False),
        ("pump_sensors", ";", True),
    ],
)
def test_real_files_need_no_options(name, delimiter, dated):
    folder = os.environ.get("DEPTHCP_REFERENCE_DIR")
    if not folder:
        pytest.skip("DEPTHCP_REFERENCE_DIR is not set")
    path = Path(folder, "data", f"{name}.csv")
    expected = pd.read_csv(path, sep=delimiter, index_col=0)
    frame = read_table(path)
    assert list(frame.columns) == list(expected.columns)
    np.testing.assert_allclose(frame, expected, rtol=1e-14)
    assert list(frame.index) == list(pd.to_datetime(expected.index) if dated else range(len(frame)))
