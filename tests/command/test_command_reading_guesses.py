"""The command and `watch` read units, customary codes and local times as `read_table` does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tests.command.watching import CLOCKS, RESUME, VALUES, table, warnings, write

DATES = CLOCKS["dates"]


def test_a_customary_code_is_named_with_the_missing_values_and_can_be_kept(run, frame):
    frame.iloc[20:30, 0] = -999
    frame.to_csv("gaps.csv")
    failure = run("detect gaps.csv").failure
    assert "10 missing values" in failure
    assert "-999 were read as missing" in failure
    assert run("detect gaps.csv --missing-values none").status == 0


def test_stacked_series_ask_for_by(run, frame):
    pd.concat([frame.assign(host="x"), frame.assign(host="y")]).to_csv("long.csv")
    assert "Pass --by host" in run("detect long.csv --sort").failure
    assert run("detect long.csv --by host").status == 0


def test_the_repeated_hour_is_analysed_and_drawn_with_no_zone(run):
    times = pd.date_range("2024-11-02", periods=300, freq="15min", tz="America/Chicago")
    header, lines = table(times.tz_localize(None), VALUES[:300] * np.repeat([[1], [6]], 150, 0))
    write(header, *lines)
    done = run("detect live.csv --report page.html")
    assert done.status == 0
    assert "2024-11-03 12:" in done.out
    assert "-06:00" not in done.out
    assert "-05:00" not in done.out


@pytest.mark.parametrize(("unit", "flags"), [(" rpm", ""), ("K", "--suffixes units")])
def test_watch_takes_off_the_unit_of_the_history(run, taken, unit, flags):
    header, lines = table(DATES)
    lines = [line.replace("\n", f"{unit}\n") for line in lines]
    write(header, *lines[:100])
    assert run(f"{RESUME} {flags}").status == 0
    write(header, *lines[:400])
    assert run(RESUME).status == 0
    assert_array_equal(taken(), VALUES[:400])


@pytest.mark.parametrize("count", [150, 1000])
@pytest.mark.parametrize("row", [30, 120])
@pytest.mark.parametrize(("flags", "expected"), [("", np.nan), ("--missing-values none", -999)])
def test_watch_takes_a_customary_code_for_missing(run, taken, count, row, flags, expected):
    values = VALUES[:count].copy()
    values[row, 0] = -999
    header, lines = table(DATES, values)
    for stop in (100, count):
        write(header, *lines[:stop])
        assert run(f"{RESUME} --missing mask {flags}").status == 0
    values[row, 0] = expected
    assert_array_equal(taken(), values)


def test_watch_names_a_line_whose_abbreviation_disagrees_with_the_zone(run, taken):
    header, lines = table(DATES.strftime("%Y-%m-%d %H:%M PST"))
    lines[80] = lines[80].replace("PST", "EST")
    write(header, *lines[:100])
    assert len(warnings(run(f"{RESUME} --time-zone America/Los_Angeles"))) == 1
    assert_array_equal(taken(), np.delete(VALUES[:100], 80, axis=0))
