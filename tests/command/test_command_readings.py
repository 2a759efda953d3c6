"""--season and --missing mask."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def shifts(frame):
    times = pd.date_range("2024-01-01", periods=960, freq="30min", name="time")
    values = np.random.default_rng(0).normal(size=960) * np.where(times.hour < 12, 1, 5)
    pd.DataFrame({"load": values}, times).to_csv("shifts.csv")


@pytest.mark.parametrize(
    ("flag", "seasons", "shown"),
    [
        ("", ["1D"], "auto"),
        ("--season 48", [48], "48"),
        ("--season 24h,7", ["1D", 7], "1D,7"),
        ("--season none --dependence none", [], "none"),
    ],
)
def test_season(run, shifts, flag, seasons, shown):
    stored = run(f"detect shifts.csv {flag} --false-alarm 0.01 --format json").json
    assert stored["seasons"] == seasons
    assert bool(stored["change_points"]) == (not seasons)
    assert f"--season {shown}" in run(f"detect shifts.csv {flag}").out


def test_a_bad_season_is_a_usage_error(run, shifts):
    result = run("detect shifts.csv --season weekly")
    assert result.status == 2
    assert "--season must be auto, none" in result.failure


def test_the_error_offers_the_mask_and_it_works(run, frame):
    frame.iloc[::2, 0] = frame.iloc[1::2, 1] = np.nan
    frame.to_csv("gaps.csv")
    assert "Pass --missing mask" in run("detect gaps.csv").failure
    assert run("detect gaps.csv --missing mask --format json").json["change_points"] == [100]


@pytest.mark.parametrize(
    "words", ["sentinel.csv --missing-values -200", "retired_columns.csv", "one_value_a_row.csv"]
)
def test_exports_with_gaps_give_the_change_of_the_clean_file(run, shared, words):
    folder = shared / "data" / "exports"
    (clean,) = run(f"detect {folder}/clean.csv --format json").json["labels"]
    (label,) = run(f"detect {folder}/{words} --missing mask --format json").json["labels"]
    assert abs(pd.Timestamp(label) - pd.Timestamp(clean)) <= pd.Timedelta(hours=2)
