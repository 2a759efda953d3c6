"""Names, dates and comments that only the values of their column can settle."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from depthcp import read_table

DAYS = pd.date_range("2024-10-14", periods=240)
RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.integers(1, 5, size=240) + RANDOM.integers(0, 4, size=240)
VALUES = RANDOM.normal(40, 3, size=240).round(2)
EVENTS = DAYS[0] + pd.to_timedelta(RANDOM.integers(10**7, size=240), unit="s")


def read(heading, *columns, sep=",", **options):
    rows = (sep.join(map(str, row)) for row in zip(*columns, strict=True))
    return read_table(io.StringIO("\n".join([heading, *rows, ""])), **options)


def notes(frame):
    return " ".join(frame.attrs["notes"])


@pytest.mark.parametrize("name", ["day", "second", "hour", "week", "month", "minute"])
def test_counts_under_the_name_of_a_date_part_are_data(name):
    for frame in (read(f"date,{name},a", DAYS, COUNTS, VALUES), read(f"{name},a", COUNTS, VALUES)):
        assert frame[name].tolist() == COUNTS.tolist()
        assert "named like a part of a date" in notes(frame)


@pytest.mark.parametrize("part", ["year", "quarter", "month", "day", "weekday", "hour", "second"])
def test_true_date_parts_are_set_aside_in_any_order_of_rows(part):
    cells = EVENTS.day_of_week if part == "weekday" else getattr(EVENTS, part)
    frame = read(f"time,{part},a", EVENTS, cells, VALUES, sort=True)
    assert list(frame) == ["a"]


@pytest.mark.parametrize("cycle", [[0, 12], [0, 6, 12, 18], [1, 1, 2, 3, 5, 8, 13, 21]])
def test_an_hour_that_cycles_is_set_aside_with_no_times_beside_it(cycle):
    assert list(read("a,hour", VALUES, np.resize(cycle, 240))) == ["a"]


@pytest.mark.parametrize("title", ["", "Load at 100% duty\n"])
@pytest.mark.parametrize("sign", ["", "%"])
def test_percentiles_name_columns_of_numbers_or_of_percentages(title, sign):
    cells = [f"{value}{sign}" for value in VALUES]
    frame = read(f"{title}ts,50%,99.9%", DAYS.as_unit("s").asi8, cells, cells)
    assert (list(frame), list(frame.index)) == (["50%", "99.9%"], list(DAYS))


def test_percentiles_alone_above_percentages_are_not_taken_for_a_row():
    cells = [f"{value}%" for value in VALUES]
    with pytest.raises(ValueError, match="may be column names or data"):
        read("50%,95%,99%", cells, cells, cells)


@pytest.mark.parametrize("spelling", ["%d %m %y", "%m %d %y", "%y %m %d", "%d %m %y %H %M"])
def test_dates_with_blanks_and_a_short_year_are_read(spelling):
    assert list(read("taken,a", DAYS.strftime(spelling), VALUES).index) == list(DAYS)


def test_three_numbers_that_could_be_dates_are_text_unless_they_are_in_sequence():
    cells = [" ".join(map(str, row)) for row in RANDOM.integers(10, 13, size=(240, 3))]
    assert "'load' is text" in notes(read("load,a", cells, VALUES))


@pytest.mark.parametrize("comment", ["#Version: 1.0", "#Version: 1.0\n#Fields: a b", "%rate: 50"])
def test_a_comment_with_a_key_and_a_number_is_neither_names_nor_data(comment):
    frame = read(comment, VALUES, VALUES, sep=" ")
    assert (list(frame), len(frame)) == (["1", "2"], 240)


@pytest.mark.parametrize(("name", "jitter"), [("clock", 1), ("created_at", 20_000)])
def test_unix_times_with_jitter_are_not_data(name, jitter):
    times = DAYS.as_unit("s").asi8 + RANDOM.uniform(0, jitter, size=240).round(3)
    assert list(read(f"a,{name}", VALUES, times)) == ["a"]


def test_a_repeated_header_is_not_counted_as_a_blank_row():
    rows = [f"{day},{value}\n" for day, value in zip(DAYS, VALUES, strict=True)]
    text = "".join(["date,a\n", *rows[:150], "date,a\n", *rows[150:]])
    assert "Blank" not in notes(read_table(io.StringIO(text)))


def test_prometheus_series_whose_labels_share_a_value_are_all_kept():
    result = [
        {"metric": {label: "db"}, "values": [[1729900800 + i, str(v)] for i, v in enumerate(own)]}
        for label, own in (("job", VALUES), ("host", COUNTS))
    ]
    frame = read_table(io.StringIO(json.dumps({"data": {"result": result}})))
    assert frame.to_dict("list") == {"job=db": VALUES.tolist(), "host=db": COUNTS.tolist()}


def test_a_flat_key_does_not_hide_a_nested_one():
    with pytest.raises(ValueError, match=r"line 1 .* both flat and nested"):
        read_table(io.StringIO('{"a.b": 1, "a": {"b": 2}}\n' * 9))


def test_a_label_that_starts_with_a_percent_sign_is_no_comment():
    assert len(read("what,a", ["% used"] * 240, VALUES)) == 240
