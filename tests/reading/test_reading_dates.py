"""Dates, time zones and the order of the rows."""

import io

import pandas as pd
import pytest

from depthcp import read_table


def read(dates, name="date", **options):
    rows = [f'"{date}",{number + 0.5}' for number, date in enumerate(dates)]
    return read_table(io.StringIO("\n".join([f"{name},a", *rows])), **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y%m%dT%H%M%S",
        "%d/%m/%Y",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y",
        "%d/%m/%y",
        "%y-%m-%d",
        "%d %b %Y",
        "%d-%b-%y %H:%M",
        "%d%b%Y",
        "%A, %B %d, %Y",
        "%Y-%m",
        "%b %Y",
        "%Y%m",
        "%Y%m%d",
        "%Y%m%d%H%M%S",
    ],
)
def test_spellings_agree_with_strptime(spelling):
    texts = pd.date_range("1999-11-20", periods=400, freq="101921123ms").strftime(spelling)
    assert list(read(texts).index) == list(pd.to_datetime(texts, format=spelling))


def test_spellings_may_vary_between_rows():
    frame = read(["1/9/2024", "1/13/2024 9:05", "2024-01-14 10:00:00.25", "2024年1月15日"])
    expected = ["2024-01-09", "2024-01-13 09:05", "2024-01-14 10:00:00.25", "2024-01-15"]
    assert list(frame.index) == [pd.Timestamp(text) for text in expected]


def test_a_long_date_after_many_short_ones_is_read_whole():
    frame = read(["2024-01-01"] * 300 + ["2024-01-01 10:00:00.123456"])
    assert frame.index[-1] == pd.Timestamp("2024-01-01 10:00:00.123456")


def test_ambiguous_order_is_an_error_that_the_option_settles():
    dates = ["01/02/2024", "01/03/2024"]
    with pytest.raises(ValueError, match=r'line 2.*date_order="dmy" \(--date-order dmy\)'):
        read(dates)
    assert read(dates, date_order="dmy").index[0] == pd.Timestamp("2024-02-01")
    assert read(dates, date_order="mdy").index[0] == pd.Timestamp("2024-01-02")


def test_one_offset_is_kept():
    frame = read(["2024-01-01T00:00+05:30", "2024-01-02T00:00+0530"])
    assert str(frame.index[0]) == "2024-01-01 00:00:00+05:30"


@pytest.mark.parametrize(("summer", "winter"), [("+02:00", "+01:00"), (" CEST", " CET")])
def test_the_end_of_summer_time_is_in_order(summer, winter):
    frame = read([f"2024-10-27 02:30{summer}", f"2024-10-27 02:00{winter}"])
    assert list(frame.index) == [pd.Timestamp(f"2024-10-27 {t}Z") for t in ("00:30", "01:00")]


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
def test_epoch_times_are_dates_whatever_their_name(scale):
    frame = read([(1_700_000_000 + 60 * step) * scale for step in range(6)], name="stamp")
    assert list(frame.columns) == ["a"]
    assert frame.index[1] == pd.Timestamp("2023-11-14 22:14:20")


def test_integer_dates_are_dates_whatever_their_name():
    frame = read([20240202, 20240201, 20240131, 20240130, 20240129], name="session")
    assert frame.index[0] == pd.Timestamp("2024-01-29")
    assert frame.to_dict("list") == {"a": [4.5, 3.5, 2.5, 1.5, 0.5]}


def test_spreadsheet_serial_numbers():
    assert read([45322, 45322.75]).index[1] == pd.Timestamp("2024-01-31 18:00")


def test_year_and_month_columns_are_joined():
    frame = read_table(io.StringIO("Year,Month,a\n2024,1,1.5\n2023,12,2.5\n"))
    assert list(frame["a"].items()) == [(pd.Timestamp("2023-12"), 2.5), (pd.Timestamp("2024"), 1.5)]


def test_times_of_day_order_the_rows_unless_they_pass_midnight():
    assert list(read(["0:02", "0:01"], name="time")["a"].items()) == [(60, 1.5), (120, 0.5)]
    assert read(["23:58", "23:59", "0:00"], name="time")["a"].to_dict() == {0: 0.5, 1: 1.5, 2: 2.5}


def test_date_and_time_columns_are_joined():
    text = "Date,Time,a\n2024-01-02,00:10,1.5\n2024-01-01,23:50,2.5\n2024-01-01,9:00,3.5\n"
    frame = read_table(io.StringIO(text))
    assert frame.index[1] == pd.Timestamp("2024-01-01 23:50")
    assert frame.to_dict("list") == {"a": [3.5, 2.5, 1.5]}


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["2024-01-01", "2024-01-03", "2024-01-02", "2024-01-04"], "line 4.*out of order.*line 3"),
        (["2024-01-04", "2024-01-02", "2024-01-03", "2024-01-01"], "line 4.*out of order"),
        (["2024-01-01", "2024-02-30"], "line 3.*'2024-02-30'"),
        (["2024-01-01 10:00", "2024-01-01 25:00"], "line 3"),
        (["2024-01-01", "", "2024-01-03"], "line 3, column 'date' is empty"),
        (["soon", "2024-01-02", "2024-01-03"], "line 2.*'soon'"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], "line 3.*offset"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "line 4.*day first"),
        ([20240130, 20240131, 20240132], "line 4"),
        (["1 janvier", "2 janvier"], "line 2.*--exclude date"),
    ],
)
def test_bad_dates_name_the_line(dates, message):
    with pytest.raises(ValueError, match=message):
        read(dates)


def test_excluding_the_dates_keeps_the_order_of_the_file():
    frame = read(["2024-01-02", "2024-01-03", "2024-01-01"], exclude="date")
    assert frame["a"].to_dict() == {0: 0.5, 1: 1.5, 2: 2.5}


def test_repeated_times_are_noted():
    assert "--by" in read(["2024-01-01", "2024-01-01", "2024-01-02"]).attrs["notes"][0]


def test_order_is_judged_within_groups():
    text = "k,date,a\nNA,2024-01-02,1.5\nNA,2024-01-01,2.5\n07,2024-01-01,3.5\n07,2024-01-02,4.5\n"
    frame = read_table(io.StringIO(text), by="k")
    assert frame.to_dict("list") == {"k": ["NA", "NA", "07", "07"], "a": [2.5, 1.5, 3.5, 4.5]}
    with pytest.raises(ValueError, match=r"several series.*--by k"):
        read_table(io.StringIO(text))
