"""Encodings, delimiters, layouts and spellings of numbers in delimited text."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from depthcp import read_table

CLEAN = "date,a,b\n2024-01-12,1234.5,-0.25\n2024-01-13,2.25,0.5\n2024-01-14,-3.5,0.125\n"
HEADER, ROWS = CLEAN.split("\n", 1)
VALUES = [[1234.5, -0.25], [2.25, 0.5], [-3.5, 0.125]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(data), **options)


def notes(frame):
    return " ".join(frame.attrs["notes"])


SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")},
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "crcrlf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "blanks": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands blanks": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "currency": CLEAN.replace("1234.5", '"$1,234.50"'),
    "percent": CLEAN.replace("-0.25", "-25%").replace("0.5", "50 %").replace("0.125", "12.5%"),
    "negatives": CLEAN.replace("-0.25", "(0.25)").replace("-3.5", "\u22123.5"),
    "sep line": "sep=;\r\n" + EUROPEAN,
    "title": "Plant report\n\n" + CLEAN,
    "padded title": "Plant report,,\n" + CLEAN,
    "export details": "Site,North\nExported,2024-02-01\nRate,100\nRows,3\n" + CLEAN,
    "group names": ",Inlet,Inlet\n" + CLEAN,
    "units": f"{HEADER}\n,kg,m/s\n{ROWS}",
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in data": HEADER + "\n" + ROWS.replace("\n", ",\n"),
    "ragged separators": CLEAN.replace("0.5\n", "0.5,,,,\n"),
    "total and remark": CLEAN + "Total,1233.25,0.375\n\nSource: plant records\n",
    "newest first": "\n".join([HEADER, *ROWS.split()[::-1]]),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_gives_the_same_as_a_clean_file(name):
    frame = read(SAME_AS_CLEAN[name])
    assert list(frame.columns) == ["a", "b"]
    assert frame.to_numpy().tolist() == VALUES
    assert list(frame.index) == list(pd.date_range("2024-01-12", periods=3))


def test_reads_paths_and_text_files(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text(CLEAN)
    for source in (path, str(path), io.StringIO("\ufeff" + CLEAN)):
        frame = read_table(source)
        assert frame.to_numpy().tolist() == VALUES
        assert frame.index.name == "date"
        assert frame.attrs["notes"] == []


def test_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"cannot read .*absent\.csv"):
        read_table(tmp_path / "absent.csv")


def test_code_page_is_assumed_with_a_note_or_given():
    frame = read("°C,b\n1.5,2\n".encode("cp1252"))
    assert list(frame.columns) == ["°C", "b"]
    assert "--encoding" in notes(frame)
    assert list(read("Цена\n1.5\n".encode("cp1251"), encoding="cp1251").columns) == ["Цена"]


def test_a_given_encoding_gives_way_only_to_a_byte_order_mark():
    assert read(CLEAN.encode("utf-16-be"), encoding="utf-16-be").to_numpy().tolist() == VALUES
    assert read(CLEAN.encode("utf-16"), encoding="cp1251").to_numpy().tolist() == VALUES


def test_floats_are_read_exactly():
    values = np.random.default_rng(0).normal(size=(300, 3)) * [1, 1e-3, 1e200]
    text = pd.DataFrame(values, columns=list("abc")).to_csv(index=False)
    assert (read(text).to_numpy() == values).all()
    assert read("a\n0.00000000000000001234\n").iloc[0, 0] == 1.234e-17


@pytest.mark.parametrize("marker", ["", "NA", "null", "#N/A", " n/a ", "#DIV/0!", "-"])
def test_missing_cells_are_nan(marker):
    frame = read(f"a,b\n{marker},1.5\n2.5,{marker}\n3.5,4.5\n")
    np.testing.assert_array_equal(frame, [[np.nan, 1.5], [2.5, np.nan], [3.5, 4.5]])


def test_a_row_of_na_is_missing_and_not_blank():
    frame = read("a,b\nNA,NA\n1.5,2\n\nNA,NA\n3,4\n")
    assert frame["a"].isna().tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1.5,2\n3,4.5\n", {}, {"1": [1.5, 3], "2": [2, 4.5]}),
        ("Report\n1.5,2,3\n3,4.5,1\n", {}, {"1": [1.5, 3], "2": [2, 4.5], "3": [3, 1]}),
        ("0,1\n1.5,2.5\n3.5,4.5\n", {}, {"0": [1.5, 3.5], "1": [2.5, 4.5]}),
        ("date,2,10\n2024-01-01,1.5,2\n", {}, {"2": [1.5], "10": [2]}),
        ("400,410,420\n.1,.2,.3\n", {"header": 1}, {"400": [0.1], "410": [0.2], "420": [0.3]}),
        ('"a" "b"\n"1" 1.5 2\n"2" 3 4.5\n', {}, {"a": [1.5, 3], "b": [2, 4.5]}),
        ("# a b\n1.5 2\n3 4.5\n", {"header": 0}, {"1": [1.5, 3], "2": [2, 4.5]}),
        ("a,a\n1.5,2\n", {}, {"a": [1.5], "a (2)": [2]}),
        ("a\n1,5\n2,25\n", {}, {"a": [1.5, 2.25]}),
        ("a,b\n1,5\n2,25\n", {}, {"a": [1, 2], "b": [5, 25]}),
        ("a, b\n7, 5\n2, 25\n", {}, {"a": [7, 2], "b": [5, 25]}),
        ("flow rate\n1.5\n2\n", {}, {"flow rate": [1.5, 2]}),
        ("1,5\n2,25\n", {"decimal": ","}, {"1": [1.5, 2.25]}),
        ("a;b\n1,234;5\n", {"decimal": "."}, {"a": [1234], "b": [5]}),
        ("a;b\n1,234;5\n", {"decimal": ","}, {"a": [1.234], "b": [5]}),
        ('a,b\n"1,234",5\n', {}, {"a": [1234], "b": [5]}),
        ('a,b\n"1,25",5\n', {}, {"a": [1.25], "b": [5]}),
        ("Report\na\n1.5\n", {"header": 2}, {"a": [1.5]}),
        ("a:b\n1.5:2\n", {"delimiter": ":"}, {"a": [1.5], "b": [2]}),
    ],
)
def test_names_and_values(text, options, expected):
    assert read(text, **options).to_dict("list") == expected


def test_a_long_run_of_missing_rows_can_come_first():
    frame = read("a;b\n" + "NA;NA\n" * 300 + "1,5;2\n")
    assert frame.dropna().to_dict("index") == {300: {"a": 1.5, "b": 2}}


def test_decimal_mark_can_show_late_in_the_file():
    frame = read("a;b\n" + "1.234;7\n" * 500 + "2,5;7\n")
    assert frame["a"].iloc[[0, -1]].tolist() == [1234, 2.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows of data"),
        ("a,b\noops,1\n2,3\n4,5\n", "line 2, column 'a' holds 'oops'"),
        ("a,b\noops,\n2,3\n4,5\n", "line 2, column 'a' holds 'oops'"),
        ("a,b\nNA,NA\noops,NA\n2,3\n4,5\n", "line 3, column 'a' holds 'oops'"),
        ("a\noops\n2\n4\n", "line 2, column 'a' holds 'oops'"),
        ("a\n2\n4\noops\n", "line 4, column 'a' holds 'oops'"),
        ("k,a\nx,oops\nx,2\nx,4\n", "line 2, column 'a' holds 'oops'"),
        ("a,b\nbad,1\nbad,3\nbad,7\n4,5\n", "line 2, column 'a' holds 'bad'"),
        ("Title\n\na,b\n1,2\n\n3,oops\n", "line 6, column 'b' holds 'oops'"),
        ('k,a\n"x\ny",1\nz,2\nz,oops\nz,3\n', "line 5, column 'a' holds 'oops'"),
        ("a,b\n1,2\n3,True\n", "line 3, column 'b' holds 'True'"),
        ("a,b\n1,2\n3,4\u00b2\n", "line 3, column 'b'"),
        ("a,b\n1.5 kg,2\n2.5,3\n", "line 2, column 'a' holds '1.5 kg'"),
        (CLEAN.encode("utf-16-le"), "zero byte.*--encoding utf-16-le"),
        ("a,b\n5%,2\n6,3\n7%,1\n", "line 3, column 'a'.*percent"),
        ("a;b\n1,234;5\n", "line 2, column 'a'.*--decimal"),
        ("a;b\n1.234;5\n", "line 2, column 'a'.*--decimal"),
        ("1,5\n2,25\n", "--delimiter.*--decimal"),
        ("400,410,420\n.1,.2,.3\n", "line 1 may be column names or data.*--header 1"),
        ("oops,1.5\n2,3.5\n4,5.5\n", "line 1 may be column names or data"),
        ("a,b\n1.5,2\n3,4,5\n6,7\n", "line 3 has 3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 2 has 4 cells"),
        ("date,a\n2024-01-01,1,5\n2024-01-02,2,5\n", "line 2 has 3 cells"),
        ('a,b\n1,2\n3,"4\n5,6\n', "line 3 .*unclosed quote"),
        ('{"a": [1, 2]}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "zero byte"),
        (b"\x1f\x8b\x08broken", "gzip"),
        (b"\xd0\xcf\x11\xe0rest", "xls"),
    ],
)
def test_errors_name_the_cause_on_one_line(content, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("line", [1002, 1003, 1004, 4500])
@pytest.mark.parametrize(("row", "message"), [("1,oops", "holds 'oops'"), ("1,2,3,4", "4 cells")])
def test_faults_are_found_at_any_place_in_a_piece(monkeypatch, line, row, message):
    monkeypatch.setattr("depthcp._reading.records._PIECE_BYTES", 1)
    lines = ["a,b"] + ["1.5,2.5"] * 5000
    lines[line - 1] = row
    with pytest.raises(ValueError, match=f"line {line}.*{message}"):
        read("\n".join(lines))


@pytest.mark.parametrize("line", [1002, 1003, 1004, 4002])
def test_blank_rows_are_skipped_at_any_place_in_a_piece(monkeypatch, line):
    monkeypatch.setattr("depthcp._reading.records._PIECE_BYTES", 1)
    lines = ["a,b"] + ["1.5,2.5"] * 4002
    lines[line - 1] = ""
    assert read("\n".join(lines)).to_numpy().tolist() == [[1.5, 2.5]] * 4001


def test_a_quoted_cell_may_span_pieces(monkeypatch):
    monkeypatch.setattr("depthcp._reading.records._PIECE_BYTES", 1)
    lines = ["a,b,remark"] + ["1.5,2.5,fine"] * 3000
    lines[500] = '1.5,2.5,"' + "9,9,long\n" * 2000 + '"'
    assert read("\n".join(lines)).to_numpy().tolist() == [[1.5, 2.5]] * 3000


@pytest.mark.parametrize(
    "options",
    [
        {"header": -1},
        {"header": True},
        {"header": 99},
        {"decimal": ";"},
        {"date_order": "dym"},
        {"delimiter": "::"},
        {"encoding": "unheard-of"},
        {"suffixes": "kelvin"},
        {"columns": []},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match="--" + next(iter(options)).replace("_", "-")):
        read(CLEAN, **options)
