"""Prices in one frame get one treatment, and their covariance is that of their log returns."""

import numpy as np
import pandas as pd
import pytest

import depthcp


def market(seed, n_rows, width=20):
    """Stocks with a common factor, some of which drift back to their level."""
    random = np.random.default_rng(seed)
    moves = 0.01 * (random.standard_t(5, (n_rows, width)) + random.normal(size=(n_rows, 1)))
    moves[n_rows // 2 :] *= 2
    logs = moves.cumsum(axis=0)
    for row in range(1, n_rows):
        logs[row, :3] = 0.93 * logs[row - 1, :3] + moves[row, :3]
    return pd.DataFrame(np.round(random.uniform(5, 500, width) * np.exp(logs), 2))


def assert_of_log_returns(result, prices):
    returns = np.log(prices).diff()
    for segment in result.segments:
        expected = returns.iloc[segment.start : segment.stop].cov()
        np.testing.assert_allclose(segment.covariance(), expected, rtol=1e-8)


@pytest.mark.parametrize("n_rows", [120, 500, 2000])
@pytest.mark.parametrize("seed", range(4))
def test_the_covariance_is_that_of_log_returns(seed, n_rows):
    prices = market(seed, n_rows)
    result = depthcp.detect(prices)
    assert all(own.logarithm for own in result.adjustments)
    assert_of_log_returns(result, prices)
    assert_of_log_returns(depthcp.from_json(result.to_json()), prices)
    assert_of_log_returns(depthcp.detect(prices, transform="log-returns"), prices)


def test_windows_of_real_indices(shared):
    prices = depthcp.read_table(shared / "data" / "index_prices.csv")
    for start in range(0, 1600, 100):
        window = prices.iloc[start : start + 250]
        assert_of_log_returns(depthcp.detect(window), window)


def test_walks_whose_moves_plainly_ignore_their_level_are_no_prices():
    random = np.random.default_rng(0)
    walks = (random.normal(size=(3000, 4)) + random.normal(size=(3000, 1))).cumsum(axis=0)
    result = depthcp.detect(walks - walks.min(axis=0) + 5)
    assert not any(own.logarithm for own in result.adjustments)


def test_no_note_or_error_calls_a_column_a_price():
    timings = np.exp(0.05 * np.random.default_rng(0).normal(size=2000).cumsum())
    (note,) = depthcp.detect(timings).notes
    assert "log returns" in note
    assert "price" not in note
    with pytest.raises(ValueError, match="monitored by its log returns"):
        depthcp.Monitor(timings).update(0.0)


@pytest.mark.parametrize("period", [24, 48, 100])
def test_positive_columns_with_one_cycle_are_no_market(period):
    cycle = 100 + 10 * np.sin(2 * np.pi * np.arange(1000) / period)[:, None]
    result = depthcp.detect(cycle + np.random.default_rng(0).normal(size=(1000, 2)))
    assert [own.logarithm for own in result.adjustments] == [False, False]
    assert result.seasons
