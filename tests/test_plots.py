import io
import subprocess
import sys

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num

import depthcp
from depthcp.simulate import series

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning:matplotlib")

DATA = series(120, 3, variances=[1, 100, 1]).data
DAYS = pd.date_range("2020-01-01", periods=120)
PLOTS = ["plot", "plot_covariance", "plot_cusum"]


@pytest.fixture(autouse=True)
def _figures():
    mpl.use("Agg")
    yield
    plt.close("all")


def fit(data=DATA, index=None, columns=None, **options):
    return depthcp.kw_pelt(pd.DataFrame(data, index, columns), n_changes=2, min_size=10, **options)


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def remarks(ax):
    return " ".join(" ".join(text.get_text() for text in drawn(ax, "remarks")).split())


def spans(ax, gid):
    return [(min(p.vertices[:, 0]), max(p.vertices[:, 0])) for p in drawn(ax, gid)[0].get_paths()]


def names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def svg(ax):
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.StringIO(), format="svg")
    return file.getvalue()


def test_the_series_is_drawn_above_its_ranks():
    result = fit()
    (first, second), (top, bottom) = result.change_points, result.plot()
    assert names(top) == ["column 0", "column 1", "column 2"]
    for line, column in zip(drawn(top, "lane"), DATA.T, strict=True):
        assert np.corrcoef(line.get_ydata(), column)[0, 1] == pytest.approx(1)
    assert spans(top, "segments") == spans(bottom, "segments") == [(first, second)]
    assert spans(top, "changes") == [(first, first), (second, second)]
    assert drawn(bottom, "ranks")[0].get_ydata().tolist() == result.ranks.tolist()
    means = drawn(bottom, "means")[0].get_ydata()[:-1]
    assert means == pytest.approx([segment.mean_rank for segment in result.segments])


def test_the_ticks_of_a_lane_give_its_values():
    top, _ = fit(column := 5000 + DATA[:, 0]).plot()
    line = np.polyfit(drawn(top, "lane")[0].get_ydata(), column, 1)
    values = [float(text.get_text().replace(",", "")) for text in top.get_yticklabels(minor=True)]
    assert len(values) == 2
    assert values == pytest.approx(np.polyval(line, top.get_yticks(minor=True)))


def test_a_detection_shows_its_intervals_and_what_was_analysed():
    returns = 0.01 * series(600, 2, variances=[1, 16]).data
    frame = pd.DataFrame({"price": 100 * np.exp(returns[:, 0].cumsum()), "noise": returns[:, 1]})
    top, _ = (result := depthcp.detect(frame)).plot()
    assert spans(top, "intervals") == [change.interval for change in result.changes] != []
    assert names(top) == ["price", "as analysed", "noise"]


@pytest.mark.parametrize(
    ("index", "places", "title"),
    [
        (DAYS, date2num(DAYS), "date"),
        (DAYS.date, date2num(DAYS), "date"),
        (DAYS.strftime("%Y-%m-%d"), date2num(DAYS), "date"),
        (DAYS.to_period(), date2num(DAYS), "date"),
        (DAYS.tz_localize("Asia/Tokyo"), date2num(DAYS) - 9 / 24, "date (Asia/Tokyo)"),
        (pd.to_timedelta(range(120), "h"), np.arange(120) / 24, "time (days)"),
        (pd.Index(np.arange(120) ** 2 / 4, name="depth"), np.arange(120) ** 2 / 4, "depth"),
        (range(120, 0, -1), np.arange(120), "label"),
        (DAYS[:4].repeat(30), np.arange(120), "label"),
        (pd.date_range("2020", periods=120, freq="ns"), np.arange(120), "label"),
        (pd.MultiIndex.from_product([[*"abc"], range(40)], names=[*"xy"]), np.arange(120), "x, y"),
    ],
)
def test_rows_lie_at_their_labels(index, places, title):
    top, bottom = (result := fit(index=index)).plot()
    assert drawn(top, "lane")[0].get_xdata() == pytest.approx(places, abs=1e-6)
    assert spans(top, "segments")[0] == pytest.approx(places[result.change_points], abs=1e-6)
    assert bottom.get_xlabel() == title
    assert len({label.get_text() for label in bottom.get_xticklabels()}) > 1


def test_dropped_rows_leave_a_gap():
    data = DATA.copy()
    data[10:20, 1] = data[21:25, 0] = np.nan
    top, _ = fit(data, missing="drop").plot()
    line = drawn(top, "lane")[2]
    x = line.get_xdata()
    assert np.array_equal(x[9:14], [9, np.nan, 20, np.nan, 25], equal_nan=True)
    assert x[line.get_markevery()].tolist() == [20]
    assert "Dropped 14 rows" in remarks(top)


def test_units_and_outliers_do_not_flatten_a_column():
    data = DATA * [1e-150, 1, 1e150]
    data[5, 1] = 1e200
    top, _ = (result := fit(data)).plot()
    assert all(np.ptp(line.get_ydata()[40:80]) > 0.5 for line in drawn(top, "lane"))
    assert [line.get_xdata().tolist() for line in drawn(top, "clipped")] == [[5]]
    assert "own scale. 1 extreme value is clipped" in remarks(top)
    ax = result.plot_covariance()
    assert ax.get_ylim()[1] < 1e4
    assert "divided by" in remarks(ax)
    assert "off the scale" in remarks(ax)


@pytest.mark.parametrize("method", PLOTS)
@pytest.mark.parametrize("data", [np.ones((30, 2)), [1.0, 2.0, 5.0], [-1.7e308, 1.7e308, 0] * 9])
def test_degenerate_series_can_be_drawn(method, data):
    ax = np.ravel(getattr(depthcp.kw_pelt(data), method)())[0]
    assert np.isfinite(ax.get_ylim()).all()
    ax.figure.canvas.draw()


def test_a_wide_series_shows_the_columns_that_changed():
    changed = list(range(40, 48))
    result = fit(series(120, 60, variances=[1, 100, 1], changed_columns=changed).data)
    top, _ = result.plot()
    assert names(top) == [f"column {number}" for number in changed]
    assert "8 of 60 columns" in remarks(top)
    assert "6 of 60 columns" in remarks(result.plot_covariance())
    assert names(result.plot(columns=[9, 3])[0]) == ["column 9", "column 3"]
    spread = drawn(result.plot(columns=result.columns)[0], "heatmap")[0].get_array()
    assert np.flatnonzero(spread[:, 2:4].min(axis=1) > 1.5).tolist() == changed


def test_a_long_series_makes_small_files():
    data = series(100_000, 2, variances=[1, 9] * 100, distribution="t").data
    result = depthcp.kw_pelt(data, depthcp.Spatial(reference_size=50), penalty=30)
    top, _ = result.plot()
    assert len(spans(top, "changes")) == len(result.change_points) > 150
    assert "middle 80%" in remarks(top)
    for ax in (top, result.plot_cusum(), result.plot_covariance()):
        assert len(svg(ax)) < 500_000


def test_names_and_labels_stay_text():
    index = pd.Index([f"${row}^$" for row in range(120)], name="$x_$")
    result = fit(index=index, columns=[r"$\bad$", "_hidden", "a$"])
    picture = svg(result.plot()[0])
    assert all(f">{text}<" in picture for text in (*result.columns, "$x_$", "$0^$"))
    picture = svg(result.plot_covariance())
    assert all(text in picture for text in ("var(_hidden)", r"cov($\bad$, a$)"))


def test_the_covariances_are_those_of_the_segments():
    ax = (result := fit()).plot_covariance()
    matrices = np.array([segment.covariance() for segment in result.segments])
    entries = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
    for line, (i, j) in zip(
        drawn(ax, "variances") + drawn(ax, "covariances"), entries, strict=True
    ):
        assert line.get_ydata() == pytest.approx(matrices[:, i, j])
        assert line.get_xdata().tolist() == [(s.start + s.stop) / 2 for s in result.segments]


def test_the_cusum_peaks_at_the_single_change():
    data = series(8000, 1, variances=[1, 2]).data.round(1)
    data[100:300] = np.nan
    ax = (result := depthcp.single_change(data, missing="drop")).plot_cusum()
    x, y = drawn(ax, "cusum")[0].get_data()
    assert (x[y.argmax()], y.max()) == (result.change_point, pytest.approx(result.statistic))
    assert y[0] == y[-1] == 0
    band = drawn(ax, "band")[0].get_window_extent().transformed(ax.transData.inverted())
    assert band.intervaly == pytest.approx([-1.358, 1.358], abs=1e-3)


def test_the_path_has_a_step_for_each_solution():
    path = depthcp.penalty_path(DATA, penalty_range=(1, 100))
    x, y = drawn(path.plot(), "path")[0].get_data()
    assert x.tolist() == [*path.penalties[:, 0], 100]
    assert y[:-1].tolist() == [len(solution.change_points) for solution in path]


def test_given_axes_are_used_and_nothing_global_changes():
    result, settings = fit(index=DAYS), mpl.rcParams.copy()
    figure = mpl.figure.Figure()
    axes = figure.subplots(2, 3)
    assert result.plot(axes[0, :2]) == tuple(axes[0, :2])
    assert result.plot_cusum(axes[1, 0]) is axes[1, 0]
    assert result.plot_covariance(axes[1, 1]) is axes[1, 1]
    for ax in (axes[0, 2], figure.add_axes((0.7, 0.1, 0.2, 0.3))):
        room = ax.get_position().frozen()
        top, bottom = result.plot(ax)
        assert top is ax
        assert top.get_position().y0 > bottom.get_position().y1
        assert bottom.get_position().y0 == pytest.approx(room.y0)
    assert not plt.get_fignums()
    assert mpl.rcParams.copy() == settings


def test_mistakes_open_no_figure():
    saved = depthcp.from_json(fit().to_json(rows=False))
    path = depthcp.from_json(depthcp.penalty_path(DATA).to_json(rows=False))
    for plot in (path.plot, *(getattr(saved, method) for method in PLOTS)):
        with pytest.raises(ValueError, match="saved without them"):
            plot()
    with pytest.raises(ValueError, match="no column 'flow'"):
        fit().plot(columns="flow")
    with pytest.raises(ValueError, match="columns is empty"):
        fit().plot_covariance(columns=[])
    with pytest.raises(TypeError, match="pair of matplotlib Axes"):
        fit().plot(["top", "bottom"])
    assert not plt.get_fignums()


def test_missing_matplotlib_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; import depthcp._plotting"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert error.splitlines()[-1].startswith("ImportError")
    assert 'pip install ".[plot]"' in error


def test_only_main_events_are_drawn():
    data = depthcp.simulate.series(3000, 2, variances=[1, 9]).data
    data[1000:, 1] += 20
    result = depthcp.detect(data, false_alarm=0.01, max_changes=1)
    top, bottom = result.plot()
    (row,) = result.change_points
    assert (len(result.events), spans(top, "events")) == (2, [(row, row)])
    assert spans(top, "segments") == spans(bottom, "segments") == [(0, row), (row, 3000)]


def test_main_events_are_numbered_and_captioned():
    rows = np.arange(900)
    data = np.random.default_rng(1).normal(size=900) + np.interp(rows, [600, 900], [0, 20])
    top, _ = (result := depthcp.detect(data + 8 * (rows >= 300))).plot()
    step, slope = (event for event in result.events if event.main)
    assert spans(top, "events") == [(300, 300), (slope.position, slope.position)]
    assert spans(top, "gradual") == [(slope.position, 900)]
    assert spans(top, "intervals") == [step.interval]
    assert [text.get_text() for text in drawn(top, "number")] == ["1", "2"]
    assert drawn(top, "lead")[0].get_text().startswith("1. row 300: level rose from")


def test_a_path_of_many_changes_gets_a_logarithmic_axis():
    path = depthcp.penalty_path(series(600, 1).data, penalty_range=(1, 40))
    assert path.plot().get_yscale() == "symlog"


def test_a_season_in_rows_of_several_columns():
    data = series(600, 2).data * (1 + 5 * (np.arange(600) % 12 < 4))[:, None]
    ax = depthcp.detect(data, season=12).plot_season()
    assert ax.get_xlabel() == "rows into the cycle"
