"""Comments, Unix times, look-alike ids and dates, unusual names, headers that repeat, zones."""

import io

import numpy as np
import pandas as pd
import pytest

from depthcp import read_table

RANDOM = np.random.default_rng(0)
TIMES = pd.date_range("2024-10-12", periods=240, freq="30min", unit="us")
SECONDS = TIMES.as_unit("s").to_numpy().view(np.int64)
VALUES = RANDOM.normal(40, 3, size=(240, 3)).round(2)


def lines(times=None, sep=","):
    rows = VALUES.tolist() if times is None else np.column_stack([list(map(str, times)), VALUES])
    return [sep.join(map(str, row)) for row in rows]


def read(*parts, **options):
    return read_table(io.StringIO("\n".join(parts) + "\n"), **options)


def beside(name, cells, **options):
    table = pd.DataFrame({"time": TIMES, "load": VALUES[:, 0], name: cells})
    return read(table.to_csv(index=False), **options)


def check(frame, times=TIMES):
    np.testing.assert_array_equal(frame, VALUES)
    assert list(frame.index) == list(times)


@pytest.mark.parametrize(
    ("comments", "names"),
    [
        (["# Half-hourly means at the mast", "# (three readings, in that order)"], "123"),
        (["# two words"], "123"),
        (["# means of wind"], "123"),
        (["% Made by the logger in one night"], "123"),
        (['# station 12, 52.5 N, 13.4 E, "north"'] * 300, "123"),
        (["# Mast", "# a b c"], "abc"),
        (["# a b c", "# sampled at 2 Hz since 2024"], "abc"),
        (["a b c", "# all three are means"], "abc"),
    ],
)
def test_a_comment_names_the_columns_only_if_it_fits_them(comments, names):
    frame = read(*comments, *lines(sep=" "))
    check(frame, range(240))
    assert list(frame.columns) == list(names)


def test_a_comment_among_the_rows_is_skipped_with_a_note():
    rows = lines(TIMES)
    frame = read("time,a,b,c", *rows[:150], "# restarted, after 2 hours", *rows[150:])
    check(frame)
    assert "Comments were skipped (1), first at line 152." in frame.attrs["notes"]


@pytest.mark.parametrize("sep", [" ", ","])
@pytest.mark.parametrize(
    "spelling",
    ["%Y %m %d %H %M %S", "%d %m %Y %H %M", "%m %d %Y %R", "%Y %j %H %M", "%Y %m %d %H%M"],
)
def test_a_date_in_parts_needs_no_names(spelling, sep):
    times = TIMES.strftime(spelling.replace(" ", sep).replace("%R", "%H:%M"))
    check(read("# (the date in parts)   (three readings)", *lines(times, sep)))


def test_parts_with_no_names_may_need_the_date_order():
    times = TIMES - pd.Timedelta(days=10)
    rows = lines(times.strftime("%d %m %Y %H %M"), " ")
    with pytest.raises(ValueError, match="--date-order"):
        read(*rows)
    check(read(*rows, date_order="dmy"), times)


def test_a_decimal_year_beside_the_parts_is_no_data():
    weeks = pd.date_range("2020-01-05", periods=240, freq="7D")
    times = [f"{day:%Y %m %d} {day.year + day.day_of_year / 366:.4f}" for day in weeks]
    check(read("#  (yr, mon, day, decimal)  (ppm)  #days", *lines(times, " ")), weeks)


def test_counts_beside_a_date_in_parts_are_data():
    days = pd.date_range("2023-12-01", periods=240)
    counts = RANDOM.integers(0, 20, 240)
    frame = read(*(f"{day:%Y %m %d} {count}" for day, count in zip(days, counts, strict=True)))
    assert frame["4"].to_dict() == dict(zip(days, counts, strict=True))


@pytest.mark.parametrize("scales", [(1, 1), (1, 10**3), (10**3, 10**6), (10**9, 10**3)])
@pytest.mark.parametrize("header", [[], ["timestamp,a,b,c"]])
def test_unix_times_may_change_their_unit(scales, header):
    check(read(*header, *lines(SECONDS * np.repeat(scales, 120))))


@pytest.mark.parametrize("spelling", ["{}000", "{}.0", "host,{}"])
def test_unix_times_a_little_out_of_order_need_sort(spelling):
    rows = lines(map(spelling.format, SECONDS))
    shuffled = [rows[i] for i in np.argsort(np.arange(240) + RANDOM.normal(0, 1.5, 240))]
    with pytest.raises(ValueError, match="out of order"):
        read(*shuffled)
    check(read(*shuffled, sort=True))


@pytest.mark.parametrize("gap", [[], [""]])
@pytest.mark.parametrize("title", [[], ["procs --memory-- ---cpu---"], ["Page#{}"]])
@pytest.mark.parametrize("times", [None, TIMES.strftime("%Y-%m-%dT%H:%M")])
def test_a_header_that_repeats_is_not_a_second_table(times, title, gap):
    rows = lines(times, " ")
    heading = [*title, " a  b c" if times is None else "time a b c"]
    pages = ([*heading, *rows[start : start + 20], *gap] for start in range(0, 240, 20))
    frame = read(*(line.format(k) for k, page in enumerate(pages) for line in page))
    check(frame, range(240) if times is None else TIMES)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("id", RANDOM.binomial(100, 0.7, 240)),
        ("id", RANDOM.integers(40, 100, 240)),
        ("id", RANDOM.integers(95, 100, 240)),
        ("id", 100 - RANDOM.poisson(1, 240)),
        ("cpu_id", RANDOM.binomial(100, 0.7, 240)),
        ("memory", np.repeat([20_250_624, 20_271_104], 120)),
        ("memory", np.repeat([1_700_000_000, 1_800_003_584], 120)),
        ("memory", 1_500_000_000 + 4096 * np.arange(240)),
        ("lag timestamp", VALUES[:, 1]),
    ],
)
def test_a_name_or_a_look_alike_number_does_not_set_a_column_aside(name, cells):
    assert list(beside(name, cells)[name]) == list(cells)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("id", RANDOM.permutation(240)),
        ("sensor_id", RANDOM.integers(1, 4, 240)),
        ("id", np.arange(240) % 40),
        ("user_id", RANDOM.integers(10_000, 10_100, 240)),
        ("closed", SECONDS + 1799),
        ("due", TIMES.strftime("%Y%m%d")),
    ],
)
def test_values_show_an_id_or_a_date(name, cells):
    assert list(beside(name, cells).columns) == ["load"]


@pytest.mark.parametrize(
    "cells",
    [
        ["118,118,118"] * 240,
        [f"{n},{n + 1},{n}" for n in RANDOM.integers(100, 140, 240)],
        [",".join(map(str, row)) for row in RANDOM.integers(0, 256, (240, 3))],
        ["118", "118,118", "118,118,118"] * 80,
    ],
)
def test_a_list_is_not_one_number(cells):
    frame = beside("rates", cells)
    assert list(frame.columns) == ["load"]
    assert "'rates' is text" in " ".join(frame.attrs["notes"])


def test_a_lone_list_is_a_bad_cell_and_large_numbers_are_no_lists():
    with pytest.raises(ValueError, match=r"line 241.*is a list"):
        beside("rate", [*RANDOM.integers(100, 140, 239), "118,118,118"])
    volumes = [118_118_118, *RANDOM.integers(10**6, 10**9, 239)]
    assert list(beside("volume", [f"{n:,}" for n in volumes])["volume"]) == volumes


def test_names_in_angle_brackets():
    check(read("<TIME>\t<A>\t<B>\t<C>", *lines(TIMES.strftime("%Y.%m.%d %H:%M"), "\t")))
    check(read("<TICKER>,<DATE>,<TIME>,<A>,<B>,<C>", *lines(TIMES.strftime("X,%Y%m%d,%H%M%S"))))
    for markup in ("<?xml version='1.0'?>", "<table>\n<tr><td>1</td></tr>"):
        with pytest.raises(ValueError, match="XML or HTML"):
            read(markup)


@pytest.mark.parametrize("first", [SECONDS, TIMES, None])
def test_names_like_percentages(first):
    frame = read("Timestamp," * (first is not None) + "50%,95%,99.9%", *lines(first))
    check(frame, range(240) if first is None else TIMES)
    assert list(frame.columns) == ["50%", "95%", "99.9%"]


@pytest.mark.parametrize("header", [[], ["time,a,b,c"]])
@pytest.mark.parametrize("spelling", ["%d %m %Y %H:%M", "%Y %m %d %H:%M:%S", "%m %d %Y %H %M"])
def test_dates_with_blanks_between_their_parts(spelling, header):
    check(read(*header, *lines(TIMES.strftime(spelling))))


@pytest.mark.parametrize("zone", ["America/Chicago", "America/Havana", "Asia/Kolkata"])
def test_a_time_zone_places_local_times_and_converts_others(zone):
    times = pd.date_range("2024-11-01", periods=240, freq="30min", tz=zone)
    unix = [int(time.timestamp()) for time in times]
    for written in (times.tz_localize(None), times.tz_convert("UTC"), unix):
        frame = read("time,a,b,c", *lines(written), time_zone=zone)
        check(frame, times)
        assert str(frame.index.tz) == zone


@pytest.mark.parametrize("zone", ["Mars/Olympus", "", "../etc", 3])
def test_an_unknown_time_zone_is_named(zone):
    with pytest.raises(ValueError, match="--time-zone"):
        read(*lines(TIMES), time_zone=zone)


def test_text_that_its_encoding_cannot_hold():
    content = b"x,y\x81\n1.5,2.5\n0.5,3.5\n2.5,1.5\n"
    assert read_table(io.BytesIO(content)).shape == (3, 2)
    with pytest.raises(ValueError, match="line 1 is not valid"):
        read_table(io.BytesIO(content), encoding="utf-8")
    with pytest.raises(ValueError, match="opened in the wrong encoding"):
        read_table(io.TextIOWrapper(io.BytesIO(content), "utf-8"))
    with pytest.raises(TypeError, match="a path or an open file"):
        read_table(3)
