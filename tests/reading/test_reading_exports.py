"""Stacked names, text below the table, suffixes, codes for missing values, constant columns."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from depthcp import read_table

DATES = pd.date_range("2024-01-01", periods=300)
VALUES = np.random.default_rng(0).normal(40, 3, size=(300, 4)).round(2)
ROWS = [[date, *values] for date, values in zip(DATES, VALUES.tolist(), strict=True)]
NAMES = ["date", "a", "b", "c", "d"]


def as_text(rows, sep=","):
    return io.StringIO("\n".join(sep.join(map(str, row)) for row in rows) + "\n")


def as_semicolons(rows):
    return io.StringIO(as_text(rows, ";").read().replace("\n", "\r\n"))


def as_xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


formats = pytest.mark.parametrize("write", [as_text, as_semicolons, as_xlsx])


def notes(frame):
    return " ".join(frame.attrs["notes"])


def check(frame, count=300):
    np.testing.assert_array_equal(frame, VALUES[:count])
    assert list(frame.index) == list(DATES[:count])


@formats
@pytest.mark.parametrize(
    "headings",
    [
        ["Price,In,In,Out,Out", "Ticker,x,y,x,y", "date,,,,"],
        [",In,,Out,", "date,x,y,x,y"],
        ["date,In,,Out,", ",x,y,x,y"],
        ["Report,,,,", "date,In,In,Out,Out", ",x,y,x,y", ",kg,kg,kg,kg"],
        [",Plant,Plant,Plant,Plant", ",In,In,Out,Out", "date,x,y,x,y"],
    ],
)
def test_stacked_names_are_joined(write, headings):
    frame = read_table(write([*(line.split(",") for line in headings), *ROWS]))
    check(frame)
    assert [frame.index.name, *frame.columns] == ["date", "In x", "In y", "Out x", "Out y"]


def test_three_rows_of_names_as_pandas_writes_them():
    levels = pd.MultiIndex.from_tuples(map(tuple, ["aux", "auy", "avx", "bux"]))
    frame = read_table(io.StringIO(pd.DataFrame(VALUES, DATES.rename("at"), levels).to_csv()))
    check(frame)
    assert list(frame.columns) == ["a u x", "a u y", "a v x", "b u x"]


@formats
def test_a_row_of_numbers_can_be_part_of_the_names(write):
    frame = read_table(write([["date", *"TTSS"], ["", 10, 20, 10, 20], *ROWS]))
    check(frame)
    assert list(frame.columns) == ["T 10", "T 20", "S 10", "S 20"]


def test_a_logger_describes_itself_above_the_names():
    logger = ["TOA5", "north", "CR1000", "1234", "OS32", "mast.CR1", "567", "Daily"]
    units = ["TS", "Deg C", "%", "m/s", "hPa"]
    frame = read_table(as_text([logger, NAMES, units, ["", "Avg", "Smp", "Avg", "Avg"], *ROWS]))
    check(frame)
    assert list(frame.columns) == NAMES[1:]


BELOW = {
    "the same names": [[], ["Monthly means"], NAMES, *ROWS[:5], [], ["All rights reserved"]],
    "no title": [[], NAMES, *ROWS[:40]],
    "no blank": [["Table 2"], ["month", "e", "f", "g", "h"], *ROWS[:5]],
    "wider": [[], ["Extremes"], [*NAMES, "e", "f"], *([*row, 1, 2] for row in ROWS[:20])],
    "narrower": [[], ["site", "height"], *([f"s{k}", k] for k in range(20))],
    "longer": [[], [], ["date", "flow"], *(row[:2] for row in ROWS)],
    "statistics": [[], ["Summary"], ["Lowest", 1, 2, 3, 4], ["Highest", 5, 6, 7, 8]],
    "a total first": [["Total", 1, 2, 3, 4], [], ["Source: us", "them", "others"]],
    "remarks with separators": [["Source: us", " them", " others"], ["Made on", "2024-11-01"]],
    "many remarks": [[], *([f"{k}) Values are provisional"] for k in range(30))],
    "a legend": [[], ["Legend"], ["p", "provisional"], ["e", "estimated"]],
}


@formats
@pytest.mark.parametrize("count", [30, 300])
@pytest.mark.parametrize("below", BELOW)
def test_what_lies_below_the_table_is_skipped(write, count, below):
    frame = read_table(write([NAMES, *ROWS[:count], *BELOW[below]]))
    check(frame, count)
    assert list(frame.columns) == NAMES[1:]
    assert "below the" in notes(frame)


@formats
def test_the_note_tells_how_to_read_the_second_table(write):
    rows = [NAMES[1:], *VALUES.tolist(), [], ["Means"], ["x", "y"], [1.5, 2.5], [3.5, 4.5]]
    frame = read_table(write(rows))
    np.testing.assert_array_equal(frame, VALUES)
    assert "header=304" in notes(frame)
    assert read_table(write(rows), header=304).to_dict("list") == {"x": [1.5, 3.5], "y": [2.5, 4.5]}


@formats
@pytest.mark.parametrize("width", [2, 5, 7])
def test_a_short_table_above_describes_the_export(write, width):
    details = [[f"item {k}" for k in range(width)], [52.5] * width, []]
    check(read_table(write([*details, NAMES, *ROWS])))


@formats
def test_names_that_come_again_do_not_end_the_table(write):
    frame = read_table(write([NAMES, *ROWS[:100], NAMES, *ROWS[100:200], [], NAMES, *ROWS[200:]]))
    check(frame)
    assert "Repeated header lines were skipped (2)" in notes(frame)


@formats
@pytest.mark.parametrize(
    "text",
    [[[], ["Logger restarted"]], [["no signal"] * 5] * 300, [[], ["Stopped", "see the log"], []]],
)
def test_text_among_the_rows_loses_none_of_them(write, text):
    with pytest.raises(ValueError, match=r"(line|row) 20[23]"):
        read_table(write([NAMES, *ROWS[:200], *text, *ROWS[200:]]))


def column(cells, sep=",", **options):
    rows = [["date", "a"], *zip(DATES, cells, strict=False)]
    return read_table(as_text(rows, sep), **options)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["950", "1.2K", "3.45M", "0.5B", "2T"], [950, 1200, 3.45e6, 5e8, 2e12]),
        (["12k", "-3k", "-"], [12_000, -3000, np.nan]),
        (["1,2K", "3,45 Mio.", "1,5 Mrd."], [1200, 3.45e6, 1.5e9]),
        (["$1.5bn", "(2.5M)", "1,200.5K"], [1.5e9, -2.5e6, 1_200_500]),
        (["0.04003K", "0.00004136M"], [40.03, 41.36]),
    ],
)
def test_suffixes(cells, expected):
    frame = column(cells, sep=";")
    np.testing.assert_array_equal(frame["a"], expected)
    assert "suffixes" in notes(frame)


def test_a_file_of_nothing_but_suffixes():
    frame = read_table(io.StringIO("a;b\n1,5K;2,5M\n3,5K;4M\n"), suffixes="factors")
    assert frame.to_dict("list") == {"a": [1500, 3500], "b": [2.5e6, 4e6]}


def test_maturities_are_names_and_labels():
    frame = read_table(as_text([["date", "1M", "3M", "6M", "MM"], *ROWS]))
    assert list(frame.columns) == ["1M", "3M", "6M", "MM"]
    text = "tenor,a\n1M,1.5\n3M,2.5\n6M,3.5\n"
    assert list(read_table(io.StringIO(text)).columns) == ["a"]
    frame = read_table(io.StringIO(text), columns="tenor", suffixes="factors")
    assert list(frame["tenor"]) == [1e6, 3e6, 6e6]


@formats
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("code", ["MM", "M", "ND", "n/e", "k.A.", "x", ":", "***", "offline"])
def test_letters_that_mean_missing(write, dated, code):
    # Every row has a gap, and the first has little else.
    gaps = np.eye(4, dtype=bool)[np.arange(300) % 4]
    gaps[0, :3] = True
    rows = [NAMES, *np.column_stack([list(DATES), np.where(gaps, code, VALUES.astype(object))])]
    declared = "OFFLINE" if code == "offline" else None
    frame = read_table(write([list(row[not dated :]) for row in rows]), missing_values=declared)
    assert list(frame.columns) == NAMES[1:]
    np.testing.assert_array_equal(frame, np.where(gaps, np.nan, VALUES))
    assert f"{code!r} was read as missing" in notes(frame)


def test_another_word_names_the_option():
    with pytest.raises(ValueError, match=r"line 3.*--missing-values offline"):
        column([1.5, "offline", 2.5])


@pytest.mark.parametrize("declared", [-200, "-200", [7, -200.0], np.array([-200]), {"-2e2", "x"}])
def test_a_declared_number_matches_however_it_is_written(declared):
    frame = column(["1,5", "-200", "-200,0", "200"], sep=";", missing_values=declared)
    np.testing.assert_array_equal(frame["a"], [1.5, np.nan, np.nan, 200])


def test_a_declared_number_leaves_the_times_alone_and_may_empty_a_column():
    text = "year,month,day,hour,a,b\n2024,1,1,0,0,0\n2024,1,1,1,2.5,0.0\n"
    frame = read_table(io.StringIO(text), missing_values=0)
    np.testing.assert_array_equal(frame, [[np.nan], [2.5]])
    assert list(frame.index.hour) == [0, 1]


def test_a_declared_number_matches_in_32_bits():
    saved = pd.DataFrame({"a": np.float32([1.5, -999.9])}).to_parquet()
    assert list(read_table(io.BytesIO(saved), missing_values=-999.9)["a"].isna()) == [False, True]


@pytest.mark.parametrize("declared", [True, [None], {"a": 1}, [[1]]])
def test_missing_values_must_be_numbers_or_words(declared):
    with pytest.raises(ValueError, match="--missing-values"):
        column([1.5], missing_values=declared)


@pytest.mark.parametrize("share", [0.01, 0.2, 0.8])
@pytest.mark.parametrize("sentinel", [-200, 8000, 99.9])
def test_an_undeclared_sentinel_is_pointed_out(sentinel, share):
    values = np.where(np.arange(300) < share * 300, sentinel, VALUES[:, 0])
    frame = column(values)
    np.testing.assert_array_equal(frame["a"], values)
    assert f"The value {sentinel} occurs {share * 300:.0f} times in 'a'" in notes(frame)
    assert "--missing-values" in notes(frame)
    assert "far from" not in notes(column(values, missing_values=sentinel))


@pytest.mark.parametrize(
    "values",
    [
        np.r_[8000, VALUES[1:, 0]],
        VALUES[:, 0].clip(38, 42),
        np.maximum(VALUES[:, 0] - 42, 0),
        VALUES[:, 0].round(),
        100 * (VALUES[:, 0] > 40),
        np.random.default_rng(0).poisson(0.5, 300),
    ],
)
def test_spikes_limits_and_counts_are_not_sentinels(values):
    assert "far from" not in notes(column(values))


@formats
@pytest.mark.parametrize(("name", "value"), [("table", 0), ("latitude", 52.5)])
def test_a_constant_bookkeeping_column_is_left_out_unless_named(write, name, value):
    rows = [[name, *NAMES], *([value, *row] for row in ROWS)]
    frame = read_table(write(rows))
    check(frame)
    assert f"{name!r} never changes" in notes(frame)
    assert "The times are from 'date', and the data are 'a', 'b', 'c', 'd'." in notes(frame)
    assert list(read_table(write(rows), columns=[name, "a"]).columns) == [name, "a"]


def test_a_number_for_each_group_is_bookkeeping_and_a_stuck_sensor_is_not():
    rows = [[k, f"s{k}", 20.5, *row] for k in (0, 1) for row in ROWS]
    frame = read_table(as_text([["table", "k", "stuck", *NAMES], *rows]), by="k")
    assert list(frame.columns) == ["k", "stuck", *NAMES[1:]]


@pytest.mark.parametrize(
    "name",
    [
        *("annotated.csv", "buoy.txt", "dotted_times.csv", "german_months.csv", "suffixes.csv"),
        *("pages_out_of_order.csv", "readings.ods", "readings.xls", "readings.zip"),
        *("stacked_header.csv", "summer_time.csv", "time_spans.csv", "two_tables.csv"),
    ],
)
def test_exports_read_as_the_clean_file(shared, name):
    clean = pd.read_csv(shared / "data/exports/clean.csv", index_col=0, parse_dates=True)
    options = {
        "pages_out_of_order.csv": {"sort": True},
        "suffixes.csv": {"suffixes": "factors"},
        "summer_time.csv": {"time_zone": "Europe/Berlin"},
    }
    frame = read_table(shared / "data/exports" / name, **options.get(name, {}))
    np.testing.assert_array_equal(frame, clean)
    np.testing.assert_array_equal(
        pd.to_datetime(frame.index, utc=True), clean.index.tz_localize("UTC")
    )


@pytest.mark.parametrize("name", ["sentinel", "retired_columns", "one_value_a_row"])
def test_exports_with_gaps_have_nan_in_them(shared, name):
    path = shared / "data/exports" / f"{name}.csv"
    expected = pd.read_csv(path, index_col=0, parse_dates=True, na_values=[-200]).sort_index()
    frame = read_table(path, missing_values=-200 if name == "sentinel" else None)
    np.testing.assert_array_equal(frame, expected.dropna(axis=1, how="all"))
    assert list(frame.index) == list(expected.index)
    assert frame.isna().any(axis=None)


def test_only_the_real_sentinel_is_pointed_out(shared):
    paths = [*shared.glob("data/*.csv"), *shared.glob("data/*/*.csv")]
    frames = {
        path.stem: read_table(path, sort=path.parent.name != "data", suffixes="factors")
        for path in paths
    }
    assert [name for name in frames if "far from" in notes(frames[name])] == ["sentinel"]
