"""The forms that data may take, and the errors for those it may not."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import depthcp

DATA = depthcp.simulate.series(120, 3, variances=[1, 100], seed=3).data.round(3)
DATES = pd.date_range("2021-03-01", periods=120)
FRAME = pd.DataFrame(DATA, columns=["a", "b", "c"])
EXPECTED = depthcp.kw_pelt(DATA, penalty=15)


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "data",
    [
        DATA.tolist(),
        np.asfortranarray(DATA),
        DATA[::-1].copy()[::-1],
        np.repeat(DATA, 2, axis=1)[:, ::2],
        DATA.astype(">f8"),
        DATA.astype(np.longdouble),
        DATA.astype(object),
        [[Decimal(str(x)) for x in row] for row in DATA],
        unaligned(DATA),
        np.ma.masked_array(DATA),
        FRAME,
        FRAME.astype("Float64"),
        FRAME.astype("float64[pyarrow]"),
        pl.from_pandas(FRAME),
        pa.table(FRAME),
        pa.RecordBatch.from_pandas(FRAME),
    ],
)
def test_any_layout_gives_the_same_ranks(data):
    result = depthcp.kw_pelt(data, penalty=15)
    np.testing.assert_array_equal(result.ranks, EXPECTED.ranks)
    assert result.labels is None


@pytest.mark.parametrize("wrap", [list, pd.Series, pl.Series, pa.array, lambda x: x[:, None]])
def test_one_column(wrap):
    np.testing.assert_array_equal(
        depthcp.depth_ranks(wrap(DATA[:, 0])), depthcp.depth_ranks(DATA[:, :1])
    )


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.set_index(DATES),
        FRAME.assign(day=DATES),
        FRAME.assign(day=DATES.date),
        FRAME.assign(day=DATES.strftime("%Y-%m-%d")),
        FRAME.assign(day=DATES).set_index("day", drop=False),
        FRAME.assign(day=DATES).set_axis(range(500, 620)),
        FRAME.assign(day=DATES).convert_dtypes(dtype_backend="pyarrow"),
        pl.from_pandas(FRAME.assign(day=DATES)),
        pl.from_pandas(FRAME.assign(day=DATES)).cast({"day": pl.Date}),
        pa.table(FRAME.assign(day=DATES.date)),
    ],
)
def test_dates_label_the_changes(frame):
    result = depthcp.kw_pelt(frame, penalty=15)
    assert result.columns == ("a", "b", "c")
    assert list(result.labels) == list(DATES[EXPECTED.change_points])


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
def test_time_zones_are_kept(convert):
    dates = DATES.tz_localize("Europe/Paris")
    (label,) = depthcp.kw_pelt(convert(FRAME.assign(t=dates)), penalty=15).labels
    assert str(label) == str(dates[EXPECTED.change_points[0]])


def test_any_index_labels_the_changes():
    frame = FRAME.set_axis([f"lot {120 - k}" for k in range(120)])
    assert list(depthcp.kw_pelt(frame, penalty=15).labels) == ["lot 60"]


def test_a_missing_value_is_named():
    frame = FRAME.set_index(DATES)
    frame.iloc[[17, 20, 99], 1] = np.nan
    message = r"column 'b' has 3 missing values, first at row 17 \(2021-03-18\)\. Pass missing="
    with pytest.raises(ValueError, match=message):
        depthcp.detect(frame)


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ([], ValueError, "empty"),
        (np.empty((5, 0)), ValueError, "empty"),
        (pd.DataFrame(), ValueError, "empty"),
        (pd.DataFrame({"day": DATES}), ValueError, "0 numeric columns"),
        (3.0, ValueError, r"shape \(N,\) or \(N, d\)"),
        (np.ones((4, 4, 4)), ValueError, "detect_many"),
        ([[1, 2], [3]], ValueError, "differ in length"),
        (DATA + 1j, TypeError, "complex"),
        (FRAME + 1j, TypeError, "column 'a' holds complex"),
        (["1", "2"], TypeError, "text"),
        ("prices.csv", TypeError, "read_table"),
        (None, TypeError, "NoneType"),
        ({"a": [1, 2]}, TypeError, "not dict"),
        (DATES.to_numpy(), TypeError, "dates"),
        (FRAME.assign(name="x"), TypeError, "column 'name' holds the text 'x' at row 0"),
        (pl.DataFrame({"a": [1.0], "name": ["x"]}), TypeError, "column 'name'"),
        (pl.from_pandas(FRAME).lazy(), TypeError, "Collect"),
        (FRAME.assign(s=DATES, t=DATES), ValueError, "columns 's' and 't' hold dates"),
        (FRAME.set_index(DATES[::-1]), ValueError, r"out of order: row 1 \(2021-06-27\)"),
        (FRAME.assign(t=DATES[::-1].astype(str)), ValueError, "column 't' are out of order"),
        (FRAME.set_index(DATES[::-1].astype(str)), ValueError, "out of order"),
        (FRAME.set_index(DATES.where(DATES.day != 3)), ValueError, "no date at row 2"),
        (pd.DataFrame({"t": [datetime.date.min, 3], "x": 1}), ValueError, "column 't'"),
        ([[1, 2], [3, -np.inf]], ValueError, "column 1 has 1 infinite value, at row 1"),
        ([1, None, 3], ValueError, "missing value, at row 1"),
        (np.ma.masked_equal([1, 2, 3], 3), ValueError, "missing value, at row 2"),
        (pd.Series([1, None], dtype="Int64", name="n"), ValueError, "column 'n' has 1 missing"),
        (pl.Series("n", [1, None]), ValueError, "column 'n' has 1 missing"),
        (np.broadcast_to(np.int8(1), (10**12, 5)), ValueError, "GB of memory"),
    ],
)
def test_bad_data(data, error, message):
    with pytest.raises(error, match=message):
        depthcp.kw_pelt(data)


def test_dropping_every_row_is_an_error():
    with pytest.raises(ValueError, match=r"column 'z' has 120 missing.*No row is complete"):
        depthcp.kw_pelt(FRAME.assign(z=np.nan), missing="drop")


def test_a_result_does_not_follow_later_edits_of_the_input():
    data = DATA.copy()
    result = depthcp.kw_pelt(data, penalty=15)
    data[:] = 0
    assert result == EXPECTED
