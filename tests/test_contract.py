"""What every method promises, with every depth."""

import pickle

import numpy as np
import pandas as pd
import pytest

import depthcp


def closeness(sample):
    """A user's depth: minus the distance from the median, in each column's own scale."""
    gaps = np.abs(sample - np.median(sample, axis=0))
    scale = np.median(gaps, axis=0)
    return -np.log1p(gaps / np.where(scale > 0, scale, 1)).sum(axis=1)


METHODS = {
    "detect": lambda *args, **options: depthcp.detect(*args, false_alarm=0.002, **options),
    "kw_pelt": lambda *args, **options: depthcp.kw_pelt(*args, penalty=18, **options),
    "wbs": lambda *args, **options: depthcp.wbs(*args, intervals=12, threshold=2.3, **options),
    "single_change": depthcp.single_change,
    "penalty_path": lambda *args, **options: depthcp.penalty_path(
        *args, penalty_range=(10, 20), **options
    ).at(18),
}
DEPTHS = ["spatial", depthcp.Halfspace(200), "mahalanobis", "mcd", closeness]
DATA = depthcp.simulate.series(200, 3, variances=[1, 100], change_points=[110], seed=1).data
DATA.setflags(write=False)


@pytest.fixture(params=DEPTHS, ids=["spatial", "halfspace", "mahalanobis", "mcd", "callable"])
def depth(request):
    return request.param


@pytest.fixture(params=METHODS)
def run(request, depth):
    return lambda data, **options: METHODS[request.param](data, depth, **options)


def assert_finds(result, row=110):
    assert len(result.change_points) == 1
    assert abs(result.change_points[0] - row) <= 5


def test_finds_a_plain_change(run):
    result = run(DATA)
    assert_finds(result)
    assert result.change_points.dtype == np.int64
    assert result.labels is None
    assert result.segments[0].mean_rank > result.segments[1].mean_rank


def test_threads_do_not_change_a_bit(run):
    data = depthcp.simulate.series(900, 3, variances=[1, 4, 1], seed=2).data
    assert len({run(data, threads=threads).to_json() for threads in (1, 2, 5)}) == 1


def test_survives_pickling_and_json(run):
    result = run(pd.DataFrame(DATA, pd.date_range("2020", periods=200), ["a", "b", "c"]))
    for copy in (pickle.loads(pickle.dumps(result)), depthcp.from_json(result.to_json())):
        assert copy == result
        assert str(copy) == str(result)
        assert not copy.change_points.flags.writeable
        np.testing.assert_array_equal(copy.ranks, result.ranks)


def test_dropped_rows_keep_their_numbers(run):
    holed = np.insert(DATA, [0, 50, 50, 150], [np.nan, np.inf, 0], axis=0)
    with pytest.raises(ValueError, match=r"column 0 has 4 missing values, first at row 0\. Pass"):
        run(holed)
    result, whole = run(holed, missing="drop"), run(DATA)
    assert result.change_points.tolist() == (whole.change_points + 3).tolist()
    assert np.flatnonzero(np.isnan(result.ranks)).tolist() == [0, 51, 52, 153]
    assert [s.n_rows for s in result.segments] == [s.n_rows for s in whole.segments]
    np.testing.assert_allclose(result.segments[0].covariance(), whole.segments[0].covariance())


def test_segments_are_long_enough(run):
    assert min(np.diff([0, *run(DATA, min_size=95).breakpoints])) >= 95
    assert not len(run(DATA, min_size=101).change_points)


@pytest.mark.parametrize("data", [[5.0], [[1, 2], [3, 5]], np.ones((60, 3)), np.zeros(60)])
def test_short_or_constant_series_could_not_tell(run, data):
    result = run(data)
    assert result.breakpoints == [len(data)]
    assert not result.conclusive
    assert "could not tell" in str(result).splitlines()[0]


AWKWARD = {
    "constant column": lambda x: np.column_stack([x, np.full(len(x), 3.0)]),
    "duplicated column": lambda x: x[:, [0, 1, 2, 0]],
    "collinear column": lambda x: np.column_stack([x, 2 * x[:, 0] - x[:, 1] + 1]),
    "int32 near its limit": lambda x: (2**31 - 10**5 + 1000 * x).astype(np.int32),
    "offset": lambda x: x + 1e9,
    "tiny": lambda x: x * 1e-150,
    "huge": lambda x: x * 1e150,
    "mixed units": lambda x: x * [1e-150, 1, 1e150],
    "outlier": lambda x: np.where(np.arange(x.size).reshape(x.shape) == 450, 1e200, x),
    "float32": lambda x: x.astype(np.float32),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_input(run, case):
    data = AWKWARD[case](DATA)
    before = data.copy()
    assert_finds(run(data))
    np.testing.assert_array_equal(data, before)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"min_size": 0}, ValueError, "min_size must be at least 1"),
        ({"min_size": 2.5}, TypeError, "min_size must be a whole number"),
        ({"min_size": 10**30}, ValueError, "min_size must be at most"),
        ({"missing": "skip"}, ValueError, '"raise", "drop"'),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"progress": "yes"}, TypeError, "True or False"),
        ({"pen": 3}, TypeError, "pen"),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_bad_options(method, options, error, message):
    with pytest.raises(error, match=message):
        METHODS[method](DATA, **options)
