"""Labels that are not data, and labels that show the rows to be out of order or of many series."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import depthcp

DATA = depthcp.simulate.series(120, 3, variances=[1, 100], seed=3).data
DATES = pd.date_range("2021-03-01", periods=120, name="date")
FRAME = pd.DataFrame(DATA, DATES, ["a", "b", "c"])
RANKS = depthcp.depth_ranks(DATA)
TICKERS = pd.concat({"AA": FRAME, "BB": FRAME}, names=["ticker"])
ARRAY = xr.DataArray(DATA, {"time": DATES.rename("time")}, ("time", "site"))


def segment(data):
    result = depthcp.kw_pelt(data, penalty=15)
    np.testing.assert_array_equal(result.ranks, RANKS)
    return result


@pytest.mark.parametrize("name", [None, "lot"])
@pytest.mark.parametrize("labels", [np.arange(120) ** 2, [f"r{k}" for k in range(120)], DATES])
def test_an_index_saved_in_arrow_labels_the_rows(labels, name):
    frame = FRAME.set_axis(pd.Index(labels).rename(name))
    for table in (pa.table(frame), pa.RecordBatch.from_pandas(frame)):
        result = segment(table)
        assert result.columns == ("a", "b", "c")
        assert list(result.labels) == [labels[60]]


@pytest.mark.parametrize("convert", [pl.from_arrow, lambda table: pd.DataFrame(table.to_pydict())])
def test_a_saved_index_is_known_by_its_name_alone(convert):
    table = pa.table(FRAME.set_axis(np.arange(120) ** 2))
    assert list(segment(convert(table)).labels) == [3600]


def test_a_saved_index_may_have_been_dropped():
    assert segment(pa.table(FRAME).select(["a", "b", "c"])).labels is None


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table])
@pytest.mark.parametrize(
    "frame",
    [
        TICKERS,
        TICKERS.swaplevel().sort_index(),
        TICKERS.iloc[::-1],
        TICKERS.rename(index={"AA": 7, "BB": 9}),
        pd.concat({"AA": FRAME[::2], "BB": FRAME[1::2]}, names=["ticker"]),
    ],
)
def test_several_series_point_to_detect_many(frame, convert):
    with pytest.raises(ValueError, match=r"level 'ticker' .*detect_many with by=.ticker."):
        depthcp.kw_pelt(convert(frame))


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table])
def test_the_remedy_for_several_series_works(convert):
    batch = depthcp.detect_many(convert(TICKERS), by="ticker", method="kw_pelt", penalty=15)
    assert [list(batch[key].labels) for key in ("AA", "BB")] == [[DATES[60]]] * 2


def test_levels_with_no_times_are_one_series():
    parts = {"A": FRAME[:60].reset_index(drop=True), "B": FRAME[60:].reset_index(drop=True)}
    assert list(segment(pd.concat(parts, names=["part"])).labels) == [("B", 0)]


ONE_SERIES = [
    {"ticker": ["AA"] * 120, "date": DATES},
    {"year": DATES.year, "date": DATES.date},
    {"date": DATES[:5].repeat(24), "hour": np.arange(120) % 24},
    {"month": np.arange(120) % 12 + 1, "year": 2000 + np.arange(120) // 12},
    {"date": DATES[:60].repeat(2), "trade": np.arange(120)},
    {"weekday": DATES.day_name(), "date": DATES},
]


@pytest.mark.parametrize("levels", ONE_SERIES)
def test_one_series_with_several_levels_must_be_oldest_first(levels):
    frame = FRAME.set_axis(pd.MultiIndex.from_frame(pd.DataFrame(levels)))
    assert list(segment(frame).labels) == [frame.index[60]]
    with pytest.raises(ValueError, match=r"index level '(date|year)' are out of order.*Sort"):
        depthcp.kw_pelt(frame.iloc[::-1])


@pytest.mark.parametrize("array", [ARRAY, ARRAY.T, ARRAY.to_dataset("site").to_dataarray()])
def test_xarray_is_read_along_its_times(array):
    assert list(segment(array).labels) == [DATES[60]]


def test_xarray_without_times_is_a_plain_array():
    assert segment(xr.DataArray(DATA, {"depth": -np.arange(120)}, ("depth", "x"))).labels is None


@pytest.mark.parametrize(
    "array",
    [
        ARRAY[::-1],
        ARRAY[::-1].T,
        ARRAY[::-1, 0],
        ARRAY.assign_coords(time=-np.arange(120.0)),
        ARRAY[::-1].swap_dims(time="row"),
    ],
)
def test_xarray_times_must_not_run_backwards(array):
    with pytest.raises(ValueError, match=r"'time' are out of order.*sortby\('time'\)"):
        depthcp.kw_pelt(array)


def test_xarray_in_a_batch():
    cube = xr.concat([ARRAY, ARRAY], "run").transpose("time", ...)
    batch = depthcp.detect_many(cube, method="kw_pelt", penalty=15)
    assert [list(result.change_points) for result in batch] == [[60], [60]]
    with pytest.raises(ValueError, match="sortby"):
        depthcp.detect_many(cube[::-1])


def test_a_dataset_names_its_remedy():
    with pytest.raises(TypeError, match="to_dataarray"):
        depthcp.detect(ARRAY.to_dataset("site"))
