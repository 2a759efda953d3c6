"""Result objects, and how they fit with other libraries."""

import dataclasses
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
import ruptures
import ruptures.metrics
from scipy.stats import halfnorm

import depthcp

DATA = depthcp.simulate.series(300, 8, variances=[1, 100, 1], seed=2).data
FRAME = pd.DataFrame(DATA, pd.date_range("2022-01-01", periods=300, name="day"), list("abcdefgh"))


@pytest.fixture(scope="module")
def result():
    return depthcp.detect(FRAME, false_alarm=0.01)


def test_nothing_can_be_changed(result):
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.statistic = 0
    with pytest.raises(TypeError):
        result.settings["seed"] = 1
    for array in (result.change_points, result.ranks, result.statistics, result.segments[0].scale):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_segments_describe_their_rows(result):
    assert [(s.start, s.stop) for s in result.segments] == [(0, 100), (100, 200), (200, 300)]
    middle, rows = result.segments[1], DATA[100:200]
    assert middle.mean_rank == pytest.approx(result.ranks[100:200].mean())
    sizes = np.abs(rows - np.median(rows, axis=0))
    capped = np.minimum(sizes, 3 * np.median(sizes, axis=0)).mean(axis=0)
    of_normal = halfnorm.expect(lambda size: min(size, 3 * halfnorm.median()))
    np.testing.assert_allclose(middle.scale, capped / of_normal, rtol=1e-4)
    np.testing.assert_allclose(middle.covariance(), np.cov(rows.T))
    assert result.segment_numbers.tolist() == [0] * 100 + [1] * 100 + [2] * 100


def test_frames(result):
    changes, segments = result.to_frame(), result.to_frame("segments")
    assert changes["change_point"].tolist() == [100, 200]
    assert changes["direction"].tolist() == ["rose", "fell"]
    assert list(changes["label"]) == list(FRAME.index[[100, 200]]) == list(segments["label"][1:])
    assert segments["scale_a"].tolist() == [segment.scale[0] for segment in result.segments]
    quiet = depthcp.detect(FRAME[:100], false_alarm=0.001).to_frame()
    assert (len(quiet), list(quiet)) == (0, list(changes))


def test_the_printed_result_is_one_list(result):
    _, events, footer = str(result).split("\n\n")
    first, second = events.splitlines()
    change = result.changes[0]
    assert first.startswith(f"{change.time.date()}  variability rose x{change.factor:.2g} in all 8")
    assert ("fell" in second, footer.startswith("Columns: a, b")) == (True, True)


def test_names_stay_text():
    result = depthcp.kw_pelt(FRAME.rename(columns={"a": "<b>\x1b[2J"}))
    assert "<table>" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert "\x1b" not in str(result)


def test_only_repr_is_cut_short():
    result = depthcp.kw_pelt(DATA, n_changes=100)
    assert len(repr(result).splitlines()) < 80 < 200 < len(str(result).splitlines())


def test_ruptures_takes_the_breakpoints(result):
    matplotlib.use("Agg")
    assert ruptures.metrics.precision_recall([100, 200, 300], result.breakpoints) == (1, 1)
    figure, axes = ruptures.display(DATA[:, :2], result.breakpoints)
    assert len(axes[0].patches) == 3
    matplotlib.pyplot.close(figure)


def test_arrays_need_no_other_package():
    heavy = {"pandas", "narwhals", "tqdm", "jinja2", "matplotlib", "sklearn", "scipy"}
    code = f"""
import sys, depthcp
depthcp.Segmenter().fit([1, 5, 2, 9]).result_.to_json()
depthcp.detect_many([[0, 1] * 50 + [0, 9] * 50] * 3).__str__()
print(sorted({heavy} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_every_public_name_is_documented():
    assert all(getattr(depthcp, name).__doc__ for name in depthcp.__all__)
