"""Rows that are curves."""

import re

import numpy as np
import pandas as pd
import pytest

import depthcp
from benches.accuracy.groups import curves
from tests.test_awkward import draw

SMOOTHER = curves(100, False, 1, 2, 0).data


def plain_depths(data, sample, block):
    def features(rows):
        edges = np.arange(data.shape[1] // block + 1) * data.shape[1] // (data.shape[1] // block)
        means = np.add.reduceat(rows, edges[:-1], axis=1) / np.diff(edges)
        return means, np.diff(means)

    points, reference = [], []
    for own, known, size in zip(features(data), features(sample), (0.5**0.5, 1), strict=True):
        centre = np.median(known, axis=0)
        spreads = [np.median(column[column > 0]) for column in np.abs(known - centre).T]
        unit = size / (np.linalg.norm(spreads) or 1)
        points.append((own - centre) * unit)
        reference.append((known - centre) * unit)
    gaps = np.hstack(points)[:, None] - np.hstack(reference)
    units = gaps / np.linalg.norm(gaps, axis=2, keepdims=True).clip(min=1e-300)
    return 1 - np.linalg.norm(units.mean(axis=1), axis=1)


@pytest.mark.parametrize(
    ("width", "smoothing", "block"),
    [(1, 0.02, 1), (6, 0, 1), (7, 0, 1), (100, 0.02, 2), (97, 0.1, 10)],
)
def test_against_numpy(width, smoothing, block):
    data, depth = SMOOTHER[:, :width], depthcp.Functional(smoothing)
    np.testing.assert_allclose(
        depthcp.depth_values(data, depth), plain_depths(data, data, block), atol=1e-9
    )
    found = depthcp.depth_values(data[:50], depth, reference=data[50:])
    np.testing.assert_allclose(found, plain_depths(data[:50], data[50:], block), atol=1e-9)


def test_units_and_the_mean_curve_do_not_matter():
    ranks = depthcp.depth_ranks(SMOOTHER, "functional")
    for other in (SMOOTHER * 1e300, SMOOTHER * 1e-300, SMOOTHER + np.arange(100) ** 2):
        np.testing.assert_array_equal(depthcp.depth_ranks(other, "functional"), ranks)


@pytest.mark.parametrize("method", ["detect", "kw_pelt", "wbs", "single_change"])
def test_every_method_finds_a_change_in_roughness(method):
    result = getattr(depthcp, method)(SMOOTHER, "functional")
    assert np.abs(result.change_points - 100).min() <= 5
    assert depthcp.from_json(result.to_json()) == result


def test_roughness_is_told_from_variability():
    (event,) = depthcp.detect(SMOOTHER, "functional").events
    assert (event.main, event.roughness, event.given_others, event.grid) == (
        True,
        True,
        False,
        ((0, 99),),
    )
    assert "roughness fell x0.5" in str(event)
    (event,) = depthcp.detect(curves(100, False, 4, 1, 0).data, "functional").events
    assert (event.main, event.roughness) == (True, False)


def test_a_change_is_placed_on_the_grid():
    data = curves(150, False, 1, 1, 1).data - 5 * np.sin(6 * np.linspace(0, 1, 100))
    data[150:] *= 1 + 2 * np.exp(-(((np.arange(100) - 60) / 8) ** 2))
    result = depthcp.detect(pd.DataFrame(data, columns=400 + 2 * np.arange(100)), "functional")
    (change,) = result.changes
    ((first, last),) = change.grid
    assert 485 < first < 510 < 530 < last < 555
    assert f"at {first} to {last} on the grid" in str(result)


def test_curves_that_get_rougher_here_and_smoother_there_say_both():
    data = np.random.default_rng(0).normal(size=(400, 60))
    data[200:, :25] *= 3
    data[200:, 25:] /= 3
    (event,) = depthcp.detect(data, "functional", false_alarm=0.01).changes
    parts = re.findall(r"(rose|fell) x\S+ at (\d+) to (\d+) on the grid", str(event))
    assert [part[0] for part in parts] == ["rose", "fell"]
    ends = [int(end) for part in parts for end in part[1:]]
    assert (ends, event.direction) == (pytest.approx([0, 24, 25, 59], abs=2), "mixed")


def test_no_grid_point_has_a_model_of_its_own():
    data = curves(150, False, 1, 1, 2).data
    data[:, 10] = data[:, 10].cumsum()
    data[200:, 50] += 30
    result = depthcp.detect(data, "functional")
    assert (
        len({(own.autoregression, own.differenced, own.steps) for own in result.adjustments}) == 1
    )


def test_a_weekly_season_is_no_change():
    data = curves(200, False, 1, 1, 3).data
    data[np.arange(400) % 7 >= 5] *= 0.3
    result = depthcp.detect(pd.DataFrame(data, pd.date_range("2024", periods=400)), "functional")
    assert (result.seasons, result.changes) == (("1W",), ())


def test_awkward_series():
    outcomes = []
    for seed in range(200):
        frame, options = draw(seed)
        outcomes += depthcp.detect_many([frame], depth="functional", errors="collect", **options)
    results = [own for own in outcomes if not isinstance(own, ValueError)]
    assert len(results) > 100
    assert all(depthcp.from_json(own.to_json()) == own for own in results)


@pytest.mark.parametrize("missing", [0, 0.05])
def test_a_step_in_level_is_no_change_in_variability(missing):
    random = np.random.default_rng(0)
    data = random.normal(size=(400, 60)) + random.normal(size=(400, 1))
    data[250:, 20:] += 10
    data[random.random(data.shape) < missing] = np.nan
    result = depthcp.detect(data, "functional", missing="mask")
    (event,) = result.events
    assert (event.position, event.kinds, event.grid) == (250, ("level",), ((20, 59),))
    assert "at 20 to 59 on the grid" in str(event)
    assert result.level_changes[0].size == pytest.approx(10, rel=0.1)
