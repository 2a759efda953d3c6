"""JSON Lines, arrays of records and Prometheus range queries."""

import gzip
import io
import json
import tracemalloc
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
        ('{"status": "error", "error": "bad step"}', "reports an error: 'bad step'"),
        (range_query({}).replace('"success"', '"error", "error": "timed out"'), "'timed out'"),
        (range_query({"job": "x"}).replace('"values"', '"histograms"'), "job.*holds histograms"),
        (range_query({}).replace('"values"', '"histograms": [], "values"'), "holds histograms"),
        ('{"data": {"resultType": "matrix", "result": []}}', "no series"),
        ('{"a": 1.5}\n{"a": 1e400}', "line 2, column 'a' holds too large a number"),
        ('{"a": "1.5"}\n{"a": -1e400}', "line 2, column 'a' holds too large a number"),
        ('{"a": 1.5}\n{"a": 1' + "0" * 400 + "}", "line 2, column 'a'.*too large a number"),
        ('{"a": 1.5}\n{"a": 1' + "0" * 5000 + "}", "number"),
        (range_query({}).replace(f'"{VALUES[0, 0]}"', '"1e400"'), "'1e400', which is too large"),
        ('{"data": {"result": [{"metric": {}, "value": [1, "2"]}]}}', "range query"),
        ('{"a":' * 40 + "1" + "}" * 40, "nested more than 32"),
        ("[" * 100_000, "nested more than 32"),
        (json.dumps([{f"k{n}": 1} for n in range(12_000)]), "12,000 keys"),
    ],
    ids=range(20),
)
def test_errors(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_size_is_limited(monkeypatch):
    monkeypatch.setattr("depthcp._reading.json_tables._MAX_BYTES", len(LINES) - 1)
    with pytest.raises(ValueError, match="larger than"):
        read(LINES)


def test_one_record_is_one_row():
    assert read(json.dumps(RECORDS[0]) + "\n").to_numpy().tolist() == [VALUES[0, :2].tolist()]


def test_the_warnings_of_a_query_become_notes():
    answer = json.loads(range_query({})) | {"warnings": ["partial response"], "infos": ["a hint"]}
    notes = " ".join(read(json.dumps(answer)).attrs["notes"])
    assert "'partial response'" in notes
    assert "'a hint'" in notes


@pytest.mark.parametrize("name", ["index", "id", "status", "year", "date", "timestamp"])
@pytest.mark.parametrize("values", [range(60), [7] * 60, range(1_728_691_200, 1_728_691_260)])
def test_what_a_query_returns_is_always_data(name, values):
    answer = json.loads(range_query({"job": name}, {"job": "load"}))
    for sample, value in zip(answer["data"]["result"][0]["values"], values, strict=True):
        sample[1] = str(value)
    frame = read(json.dumps(answer))
    assert (list(frame.iloc[:, 0]), list(frame.index)) == (list(values), list(TIMES))


@pytest.mark.parametrize(
    "labels",
    [
        [{"host": "a b", "path": "c"}, {"host": "a", "path": "b c"}],
        [{"host": "a  b"}, {"host": "a b"}],
        [{"host": "None"}, {}],
        [{"host": "a"}, {"host": "a"}],
    ],
)
def test_series_whose_labels_give_one_name_are_all_kept(labels):
    np.testing.assert_array_equal(read(range_query(*labels)), VALUES[:, :2])


def peak_memory(content, **options):
    tracemalloc.start()
    try:
        return read(content, **options), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_sparse_keys_take_memory_in_proportion_to_the_file():
    lines = "\n".join(json.dumps({"a": n + 0.5, f"k{n}": 1}) for n in range(5000))
    with pytest.raises(ValueError, match=r"5,001 keys.*--columns"):
        read(lines)
    frame, peak = peak_memory(lines, columns=["a", "k7"])
    assert frame.count().to_dict() == {"a": 5000, "k7": 1}
    assert peak < 100 * len(lines)


def test_a_batch_of_many_series_takes_memory_in_proportion_to_the_file():
    result = [
        {
            "metric": {"pod": f"p{n}", "ip": str(n)},
            "values": [[1.7e9 + n + k, "1.5"] for k in (0, 9)],
        }
        for n in range(10_000)
    ]
    answer = json.dumps({"data": {"result": result}})
    frame, peak = peak_memory(answer, by="pod")
    assert frame.shape == (20_000, 2)
    assert peak < 100 * len(answer)
