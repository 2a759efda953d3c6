"""JSON Lines, arrays of records and Prometheus range queries."""

import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from depthcp import read_table

TIMES = pd.date_range("2024-10-12", periods=60, freq="30min", unit="us")
VALUES = np.random.default_rng(0).normal(40, 3, size=(60, 4)).round(2)
RECORDS = [
    {"time": time.isoformat(), "ok": True, "a": a, "wind": {"gust": b, "tags": [1, 2]}}
    for time, (a, b) in zip(TIMES, VALUES[:, :2].tolist(), strict=True)
]
LINES = "\n".join(map(json.dumps, RECORDS))


def read(content, **options):
    return read_table(
        io.BytesIO(content if type(content) is bytes else content.encode()), **options
    )


def zipped(text):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("readings.json", text)
    return file.getvalue()


def range_query(*labels, skip=0):
    result = [
        {"metric": own, "values": [[t.timestamp(), str(v)] for t, v in zip(TIMES, x, strict=True)]}
        for own, x in zip(labels, VALUES.T, strict=False)
    ]
    del result[0]["values"][:skip]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.replace("\n", "\r\n\r\n").encode("utf-16"),
        gzip.compress(LINES.encode(), mtime=0),
        zipped(LINES),
        json.dumps(RECORDS),
        json.dumps(RECORDS[::-1], indent=2),
        json.dumps({"count": 60, "page": {"rows": RECORDS}}),
    ],
    ids=range(7),
)
def test_records(content):
    frame = read(content)
    expected = pd.DataFrame(VALUES[:, :2], TIMES.rename("time"), ["a", "wind.gust"])
    pd.testing.assert_frame_equal(frame, expected, check_freq=False)


def test_absent_keys_and_nulls_are_missing():
    frame = read('{"a": 1.5, "b": null}\n{"b": "2.5"}\n{"b": NaN, "a": 7}')
    np.testing.assert_array_equal(frame, [[1.5, np.nan], [np.nan, 2.5], [7, np.nan]])


def test_the_series_of_a_range_query_become_columns():
    frame = read(
        range_query({"__name__": "up", "job": "x"}, {"__name__": "up", "job": "y"}, skip=2)
    )
    assert list(frame.columns) == ["x", "y"]
    assert list(frame.index) == list(TIMES)
    np.testing.assert_array_equal(frame["x"], [np.nan, np.nan, *VALUES[2:, 0]])
    np.testing.assert_array_equal(frame["y"], VALUES[:, 1])
    assert list(read(range_query({})).columns) == ["value"]


def test_a_label_makes_a_batch():
    labels = [{"__name__": n, "host": h, "ip": f"{h}:80"} for h in "xy" for n in ("cpu", "load")]
    frame = read(range_query(*labels), by="host")
    assert list(frame.columns) == ["host", "cpu", "load"]
    np.testing.assert_array_equal(frame[frame["host"] == "y"][["cpu", "load"]], VALUES[:, 2:])
    with pytest.raises(ValueError, match="the labels are '__name__', 'host', 'ip'"):
        read(range_query(*labels), by="job")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a": 1}\n\n{"a": 2', "line 3 is not valid JSON"),
        ('{"a": 1}\n\n{"a": "oops"}', "line 3, column 'a' holds 'oops'"),
        ('[{"a": 1}, {"a": "oops"}]', "record 2, column 'a' holds 'oops'"),
        ("[[1, 2], [3, 4]]", "record 1 of the JSON is not a record"),
        ("[]", "no rows"),
        ('{"x": [{"a": 1}], "y": [{"a": 1}]}', "several arrays of records: 'x', 'y'"),
        ('{"status": "error", "error": "bad step"}', "bad step"),
        ('{"data": {"result": [{"metric": {}, "value": [1, "2"]}]}}', "range query"),
        ('{"a":' * 40 + "1" + "}" * 40, "nested more than 32"),
        ("[" * 100_000, "nested more than 32"),
        (json.dumps([{f"k{n}": 1} for n in range(12_000)]), "12,000 keys"),
    ],
    ids=range(11),
)
def test_errors(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_size_is_limited(monkeypatch):
    monkeypatch.setattr("depthcp._reading.json_tables._MAX_BYTES", len(LINES) - 1)
    with pytest.raises(ValueError, match="larger than"):
        read(LINES)
