import numpy as np
import pandas as pd
import pytest

import depthcp


@pytest.fixture
def prices(frame):
    prices = 100 * np.exp(frame.cumsum() / 1000)
    prices.to_csv("prices.csv")
    return prices


@pytest.mark.parametrize("method", ["detect", "kw-pelt", "wbs", "single-change"])
@pytest.mark.parametrize("kind", ["returns", "log-returns", "diff"])
def test_rows_keep_their_numbers_and_dates(run, prices, method, kind):
    moves = {
        "returns": prices / prices.shift() - 1,
        "log-returns": np.log(prices).diff(),
        "diff": prices.diff(),
    }[kind]
    expected = getattr(depthcp, method.replace("-", "_"))(moves[1:])
    stored = run(f"{method} prices.csv --transform {kind} --format json").json
    assert stored["change_points"] == (expected.change_points + 1).tolist() != []
    assert stored["labels"] == expected.labels.strftime("%Y-%m-%d").tolist()
    assert stored["statistic"] == pytest.approx(expected.statistic)
    assert f"--transform {kind}" in stored["notes"][0]
    assert "Dropped" not in str(stored["notes"])
    assert stored["settings"]["missing"] == "raise"


@pytest.mark.parametrize("kind", ["returns", "log-returns"])
@pytest.mark.parametrize("value", [0, -2])
def test_prices_must_be_positive(run, prices, kind, value):
    prices.iloc[7, 1] = value
    prices.to_csv("prices.csv")
    line = run(f"kw-pelt prices.csv --transform {kind} --missing drop").failure
    assert f"column 'b' holds {value} at row 7 (2020-01-08)" in line
    assert line.endswith("Use --transform diff, or pass --exclude b.")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_no_return_spans_a_gap(run, prices, value):
    prices.iloc[7, 1] = value
    prices.to_csv("prices.csv")
    line = run("kw-pelt prices.csv --transform returns").failure
    assert line.endswith("at row 7 (2020-01-08). Pass --missing drop to skip such rows.")
    stored = run("kw-pelt prices.csv --transform returns --missing drop --format json").json
    assert sum(segment["n_rows"] for segment in stored["segments"]) == 197
    assert "Dropped 2 rows" in stored["notes"][1]
    assert stored["change_points"] == [100]


def test_overflow_is_not_skipped_in_silence(run, prices):
    prices.iloc[7:9, 0] = [1e-200, 1e200]
    prices.to_csv("prices.csv")
    assert "1 infinite value, at row 8" in run("kw-pelt prices.csv --transform returns").failure


def test_each_group_is_transformed_alone(run, prices):
    parts = [prices.assign(site="x"), (prices * 1000).assign(site="y"), prices[:1].assign(site="z")]
    pd.concat(parts).sort_index(kind="stable").to_csv("long.csv")
    done = run("kw-pelt long.csv --by site --transform log-returns --format json")
    batch = depthcp.from_json(done.out)
    assert batch["x"].change_points.tolist() == batch["y"].change_points.tolist() == [100]
    assert "series 'z': --transform log-returns needs two successive rows" in done.err
    assert done.status == 1
