"""Local times stay local, through the end of summer time too, and a named zone must agree."""

import io

import numpy as np
import pandas as pd
import pytest

import depthcp


def read(times, name="time", keys=None, **options):
    table = pd.DataFrame({"k": keys, name: list(times), "a": np.arange(len(times)) + 0.5})
    return depthcp.read_table(io.StringIO(table.dropna(axis=1).to_csv(index=False)), **options)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("step", ["10min", "30min", "h"])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Berlin", "2024-10-26"),
        ("Europe/London", "2019-10-26"),
        ("America/Chicago", "2024-11-02"),
        ("America/Havana", "2024-11-02"),
        ("Asia/Beirut", "2024-10-26"),
        ("Australia/Sydney", "2024-04-06"),
    ],
)
def test_the_hour_that_repeats_keeps_its_order(zone, start, step, way):
    times = pd.date_range(start, periods=300, freq=step, tz=zone)
    local = times.tz_localize(None)
    for given, expected in ((None, local), (zone, times)):
        frame = read(local[::way], time_zone=given)
        assert list(frame.index) == list(expected)
        assert list(frame["a"][::way]) == list(np.arange(300) + 0.5)
        assert "/" not in " ".join(frame.attrs["notes"])


def test_summer_time_over_years_in_groups_and_with_sort():
    times = pd.date_range("2022-10-01", "2023-11-01", freq="30min", tz="Europe/Berlin")
    local = times.tz_localize(None)
    assert list(read(local).index) == list(local)
    grouped = read(local.repeat(2), keys=["x", "y"] * len(times), by="k")
    assert list(grouped.index) == list(local.repeat(2))
    rotated = read(np.roll(local, 5000), sort=True)
    assert list(rotated["a"]) == list(np.roll(np.arange(len(times)) + 0.5, -5000))


def test_summer_time_where_a_time_ends_its_interval():
    starts = pd.date_range("2024-10-26", periods=200, freq="15min", tz="Europe/Berlin")
    ends = starts.tz_localize(None) + starts.freq
    assert list(read(ends).index) == list(ends)
    assert list(read(ends, time_zone="Europe/Berlin").index) == list(starts + starts.freq)


@pytest.mark.parametrize(
    ("day", "name", "clocks", "zone"),
    [
        ("2024-10-20", "t", "01:30 02:00 02:30 02:00 02:30 03:00", None),
        ("2024-10-27", "t (UTC)", "01:30 02:00 02:30 02:00 02:30 03:00", None),
        ("2024-10-27", "t", "01:30 02:00 02:30 02:00 02:30 03:00", "America/Chicago"),
        ("2024-10-27", "t", "02:00 02:10 02:30 02:20 02:40 02:50", None),
        ("2024-10-27", "t", "01:30 02:00 02:30 02:00 02:30 02:00 02:30", None),
    ],
)
def test_a_step_back_for_another_reason_is_out_of_order(day, name, clocks, zone):
    with pytest.raises(ValueError, match=r"line 5.*out of order"):
        read([f"{day} {clock}" for clock in clocks.split()], name, time_zone=zone)


def local_frame():
    times = pd.date_range("2024-10-22", periods=600, freq="15min", tz="Europe/Berlin")
    values = np.random.default_rng(0).normal(size=600) * np.repeat([1, 5], [540, 60])
    return pd.DataFrame({"a": values}, times)


def test_detect_takes_the_repeated_hour_as_it_does_with_a_zone():
    zoned = local_frame()
    local = zoned.tz_localize(None)
    expected = list(depthcp.detect(zoned).change_points)
    assert expected
    assert list(depthcp.detect(local).change_points) == expected
    stacked = pd.concat([local.assign(k="x"), local.assign(k="y")])
    assert [list(own.change_points) for own in depthcp.detect_many(stacked, by="k").values()] == [
        expected
    ] * 2
    with pytest.raises(ValueError, match="out of order"):
        depthcp.detect(local.shift(freq="-7D"))


@pytest.mark.parametrize("history", [400, 492, 494, 500])
@pytest.mark.parametrize("size", [1, 200])
def test_a_monitor_takes_the_repeated_hour_wherever_its_rows_are_cut(history, size):
    def alarms(frame):
        monitor = depthcp.Monitor(frame[:history])
        parts = (frame[start : start + size] for start in range(history, 600, size))
        return [alarm.row for part in parts for alarm in monitor.update(part)]

    assert alarms(local_frame().tz_localize(None)) == alarms(local_frame()) != []


WINTER = pd.date_range("2024-01-10", periods=40, freq="h")


@pytest.mark.parametrize(
    ("word", "zone"),
    [
        ("PST", "America/Los_Angeles"),
        ("IST", "Asia/Kolkata"),
        ("CST", "Asia/Shanghai"),
        ("MEZ", "Europe/Berlin"),
        ("SGT", "Asia/Singapore"),
        ("Uhr", "Europe/Berlin"),
    ],
)
def test_an_abbreviation_that_agrees_with_the_zone(word, zone):
    frame = read(WINTER.strftime(f"%Y-%m-%d %H:%M {word}"), time_zone=zone)
    assert list(frame.index) == list(WINTER.tz_localize(zone))
    assert str(frame.index.tz) == zone
    assert list(read(WINTER.strftime(f"%Y-%m-%d %H:%M {word}")).index) == list(WINTER)


@pytest.mark.parametrize(
    ("word", "zone"),
    [("PST", "Europe/Berlin"), ("IST", "Europe/Berlin"), ("PDT", "US/Pacific"), ("PST", "UTC")],
)
def test_an_abbreviation_that_disagrees_with_the_zone_is_an_error(word, zone):
    with pytest.raises(ValueError, match=f"line 2.*{word}.*disagrees.*--time-zone"):
        read(WINTER.strftime(f"%Y-%m-%d %H:%M {word}"), time_zone=zone)


def test_abbreviations_settle_the_repeated_hour():
    times = pd.date_range("2024-11-03", periods=9, freq="30min", tz="America/Los_Angeles")
    cells = times.strftime("%Y-%m-%d %H:%M %Z")
    assert list(read(cells, time_zone="America/Los_Angeles").index) == list(times)
    with pytest.raises(ValueError, match="disagrees"):
        read(cells, time_zone="America/New_York")


def test_a_zone_in_the_name_of_the_column_is_heeded():
    frame = read(WINTER, "Date Time, GMT-05:00", time_zone="UTC")
    assert list(frame.index) == list(WINTER.tz_localize("Etc/GMT+5"))
    with pytest.raises(ValueError, match="says PST, which disagrees"):
        read(WINTER, "Time (PST)", time_zone="Europe/Berlin")


def test_a_column_of_abbreviations_must_agree_with_the_zone():
    text = pd.DataFrame({"time": WINTER, "tz_cd": "PST", "a": 1.5}).to_csv(index=False)
    assert len(depthcp.read_table(io.StringIO(text), time_zone="US/Pacific")) == 40
    with pytest.raises(ValueError, match="'tz_cd' holds PST, which disagrees"):
        depthcp.read_table(io.StringIO(text), time_zone="Europe/Berlin")
