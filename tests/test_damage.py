"""A damaged saved result is refused on loading, or else it can be used in every way."""

import json
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import depthcp
from tests.test_storage import RESULTS, STORED

GONE = object()
WRONG = [GONE, None, True, -1, 0, 7, 10**6, 10**30, 0.5, "", "x", "nan", [], [1], [[1]], {}]


def places(value, place=()):
    """Every key, and the first and the last item of every list."""
    if place:
        yield place
    if isinstance(value, dict | list) and value:
        for key in value if isinstance(value, dict) else {0, len(value) - 1}:
            yield from places(value[key], (*place, key))


def damaged(text, place, wrong):
    stored = parent = json.loads(text)
    for key in place[:-1]:
        parent = parent[key]
    if wrong is GONE:
        del parent[place[-1]]
    else:
        parent[place[-1]] = wrong
    return json.dumps(stored)


def use(result, rows, draw):
    repr(result), str(result), result._repr_html_(), result.to_frame()
    pickle.loads(pickle.dumps(result))
    depthcp.from_json(result.to_json())
    if isinstance(result, depthcp.PenaltyPath):
        result.at(result.settings["penalty_range"][0])
    if not isinstance(result, depthcp.Segmentation):
        return
    result.to_frame("segments"), result.segment_numbers, [repr(own) for own in result.models]
    if isinstance(result, depthcp.Detection):
        result.to_frame("events")
        [(own.factor, own.size, str(own)) for own in (*result.changes, *result.level_changes)]
    if rows:
        _ = result.ranks
    # With ranks and no values, it is a lazy batch's.
    if not rows or result._series.data is None:
        return
    [segment.covariance() for segment in result.segments]
    if draw:
        result.plot(Figure().subplots(2))
        result.plot_covariance(Figure().subplots())
        result.plot_cusum(Figure().subplots())
        if getattr(result, "seasons", ()):
            result.plot_season(Figure().subplots())


def failures(text, use):
    for place in places(json.loads(text)):
        for wrong in WRONG:
            try:
                result = depthcp.from_json(damaged(text, place, wrong))
            except ValueError:
                continue
            try:
                use(result)
            except Exception as error:
                yield place, wrong, repr(error)


TEXTS = {
    f"{kind}, rows={rows}": (result.to_json(rows=rows), rows)
    for kind, result in RESULTS.items()
    for rows in ([False] if "batch" in kind or "path" in kind else [True, False])
} | {
    "seasons": ((STORED / "2" / "detect.json").read_text(encoding="utf-8"), False),
    "steps": (depthcp.from_json((STORED / "2" / "batch.json").read_bytes())[0].to_json(), False),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_result_is_refused_or_usable(name):
    matplotlib.use("Agg")
    text, rows = TEXTS[name]
    random = np.random.default_rng(0)
    # Plots are slow, so only some of the results are drawn.
    found = failures(text, lambda result: use(result, rows, draw=random.random() < 0.03))
    assert list(found) == []


def test_a_damaged_monitor_is_refused_or_usable():
    days = pd.date_range("2024-01-01", periods=70)
    frame = pd.DataFrame(depthcp.simulate.series(70, 1).data, days, ["a"])

    def use(monitor):
        repr(monitor), depthcp.from_json(monitor.to_json())
        try:
            monitor.update(frame[60:])
        except ValueError as error:
            # Another name, time or model cannot be known for damage. The rows then do not fit.
            if not any(words in str(error) for words in ("history", "goes back", "log returns")):
                raise

    assert list(failures(depthcp.Monitor(frame[:60]).to_json(), use)) == []


def test_the_error_names_the_place():
    text = damaged(RESULTS["detect"].to_json(), ("changes", 0, "interval"), [1])
    with pytest.raises(ValueError, match=r"damaged: changes\[0\].interval cannot be \[1\]"):
        depthcp.from_json(text)
