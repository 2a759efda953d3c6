"""Workbooks, Parquet and npy."""

import io
import sys
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from depthcp import read_table

TABLE = [
    ["date", "a", "b"],
    [datetime(2024, 1, 1), 1.5, 7],
    [datetime(2024, 1, 2), "2.5", "#N/A"],
    [datetime(2024, 1, 3), 3.5, 4],
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return io.BytesIO(file.getvalue())


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return io.BytesIO(file.getvalue())


def test_a_table_is_found_below_a_title_on_a_later_sheet():
    rows = [["Report"], [], *([None, *row] for row in TABLE), [None, "Total", 7.5, 11]]
    frame = read_table(workbook(Notes=[["Read me"]], Data=rows))
    np.testing.assert_array_equal(frame, [[1.5, 7], [2.5, np.nan], [3.5, 4]])
    assert list(frame.index) == list(pd.date_range("2024-01-01", periods=3))


def test_several_tables_need_a_sheet():
    with pytest.raises(ValueError, match="--sheet One"):
        read_table(workbook(One=TABLE, Two=TABLE))
    with pytest.raises(ValueError, match="The sheets are 'One'"):
        read_table(workbook(One=TABLE), sheet="Two")
    assert len(read_table(workbook(One=TABLE, Two=TABLE[:2]), sheet="Two")) == 1


@pytest.mark.parametrize("cell", ["oops", True])
def test_a_stray_cell_in_a_sheet_is_named(cell):
    with pytest.raises(ValueError, match=f"row 5, column 'a' holds '{cell}'"):
        read_table(workbook(Data=[*TABLE, [datetime(2024, 1, 4), cell, 1]]))


def test_parquet_keeps_its_index_and_time_zone():
    index = pd.date_range("2024-03-30", periods=3, tz="Europe/Paris", name="at")
    saved = pd.DataFrame(
        {"a": pd.array([7, None, 3], dtype="Int64"), "b": [Decimal("1.125")] * 3, "k": list("xyz")},
        index=index,
    )
    frame = read_table(io.BytesIO(saved.to_parquet()))
    np.testing.assert_array_equal(frame, [[7, 1.125], [np.nan, 1.125], [3, 1.125]])
    assert list(map(str, frame.index)) == list(map(str, index))


def test_parquet_dates_newest_first():
    saved = pd.DataFrame({"day": [date(2024, 1, 2), date(2024, 1, 1)], "a": [1.5, 2.5]})
    assert read_table(io.BytesIO(saved.to_parquet()))["a"].tolist() == [2.5, 1.5]


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (np.array([1.5, 2.5], dtype=">f4"), {"1": [1.5, 2.5]}),
        (np.array([[9, 2], [3, 4]]), {"1": [9, 3], "2": [2, 4]}),
        (np.array([("x", 1.5)], dtype=[("k", "U1"), ("a", "f8")]), {"a": [1.5]}),
    ],
)
def test_npy(array, expected):
    assert read_table(npy(array)).to_dict("list") == expected


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((2, 2, 2)), "shape"),
        (np.ones(3, dtype=complex), "complex"),
        (np.zeros((0, 3)), "no rows"),
        (np.array([{}], dtype=object), "cannot be read"),
    ],
)
def test_unusable_npy(array, message):
    with pytest.raises(ValueError, match=message):
        read_table(npy(array))


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"PK\x03\x04cut", "xlsx"), (b"PAR1\0cut", "Parquet"), (b"\x93NUMPY\x01", "npy")],
)
def test_damaged_files(content, message):
    with pytest.raises(ValueError, match=message):
        read_table(io.BytesIO(content))


@pytest.mark.parametrize(
    ("module", "extra", "content"),
    [("openpyxl", "excel", workbook(Data=TABLE).read()), ("pyarrow", "parquet", b"PAR1\0")],
    ids=["xlsx", "parquet"],
)
def test_a_missing_extra_is_named(monkeypatch, module, extra, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf'needs the "{extra}" extra \({module}\)'):
        read_table(io.BytesIO(content))
