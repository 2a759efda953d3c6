import os
import pickle
import signal
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import polars as pl
import pytest

import depthcp
from depthcp.simulate import series

UNEVEN = [series(40 + 37 * k, 1 + k % 3, variances=[1, 9], seed=k).data for k in range(12)]
CUBE = np.stack([series(120, 2, variances=[1, 9], seed=k).data for k in range(70)])


@pytest.mark.parametrize("method", ["detect", "kw_pelt", "wbs"])
@pytest.mark.parametrize("data", [UNEVEN, CUBE, CUBE.astype(np.float32)[::-1, ::2]])
def test_results_equal_single_calls(method, data):
    expected = [getattr(depthcp, method)(one, min_size=5) for one in data]
    results = depthcp.detect_many(data, method=method, min_size=5)
    assert [result.to_json() for result in results] == [one.to_json() for one in expected]
    assert list(depthcp.detect_many(iter(data), method=method, min_size=5)) == expected
    assert (results[-1], results[2:4]) == (expected[-1], expected[2:4])


def test_a_mapping_keeps_its_keys():
    results = depthcp.detect_many({"b": UNEVEN[5], ("a", 1): UNEVEN[6]})
    assert list(results) == ["b", ("a", 1)]
    assert results["a", 1] == depthcp.detect(UNEVEN[6])
    assert results.to_frame()["series"].tolist() == ["b", ("a", 1)]
    assert pickle.loads(pickle.dumps(results)) == results


@pytest.mark.parametrize(
    "convert", [pd.DataFrame, pl.from_pandas, lambda f: f.set_index(["id", "t"])]
)
def test_a_long_frame_is_split_by_a_column(convert):
    dates = pd.date_range("2020", periods=120, name="t")
    frames = {key: pd.DataFrame(CUBE[k], dates, ["x", "y"]) for k, key in enumerate("zam")}
    long = pd.concat(frames, names=["id"]).reset_index().sort_values("t", kind="stable")
    assert depthcp.detect_many(convert(long), by="id") == depthcp.detect_many(frames)


def test_the_tidy_frame_has_a_row_for_each_change():
    results = depthcp.detect_many([CUBE[0], np.ones(50), pd.DataFrame(CUBE[1], range(5, 125))])
    frame = results.to_frame()
    assert frame["series"].tolist() == [0, 2]
    assert frame["label"][1] == frame["change_point"][1] + 5
    assert (
        len(depthcp.detect_many([]).to_frame()) == len(depthcp.detect_many([[1]]).to_frame()) == 0
    )


def test_errors_name_the_series():
    data = {"good": CUBE[0], "text": ["a"], "holed": [1, np.nan], "last": CUBE[1]}
    with pytest.raises(TypeError, match="series 'text': data holds text"):
        depthcp.detect_many(data)
    results = depthcp.detect_many(data, errors="collect")
    assert list(results.errors) == ["text", "holed"]
    assert "at row 1" in str(results["holed"])
    assert results["last"] == depthcp.detect(CUBE[1])
    assert "2 failed" in str(results)
    cube = CUBE.copy()
    cube[33, 7, 1] = np.inf
    with pytest.raises(ValueError, match="series 33: column 1 has 1 infinite value, at row 7"):
        depthcp.detect_many(cube)


def test_a_depth_function_that_fails_is_one_series_error():
    def depth(sample):
        return -np.abs(sample[:, 0]) / (len(sample) != 77)

    with np.errstate(divide="ignore"):
        results = depthcp.detect_many(UNEVEN, depth=depth, errors="collect")
    assert list(results.errors) == [1]
    assert results[2] == depthcp.detect(UNEVEN[2], depth)


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (CUBE[0], {}, ValueError, "series, N, d"),
        (pd.DataFrame(CUBE[0]), {}, TypeError, "by="),
        (pd.DataFrame(CUBE[0]), {"by": "id"}, ValueError, "exactly one of the columns"),
        (pd.DataFrame({"id": ["a", None], "x": 1}), {"by": "id"}, ValueError, "row 1"),
        (CUBE, {"penalty": 3}, TypeError, "detect has no option 'penalty'"),
        (CUBE, {"method": "pelt"}, ValueError, "method must be one of"),
        (CUBE, {"executor": 4}, TypeError, "Executor"),
    ],
)
def test_bad_requests(data, options, error, message):
    with pytest.raises(error, match=message):
        depthcp.detect_many(data, **options)


def test_a_lazy_iterable_is_not_held_and_may_reuse_its_buffer(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    buffer = np.empty((100, 200))

    def refill():
        for seed in range(400):
            yield np.random.default_rng(seed).random(out=buffer)

    tracemalloc.start()
    results = depthcp.detect_many(refill(), method="kw_pelt")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400 * buffer.nbytes / 2
    assert results[3] == depthcp.kw_pelt(np.random.default_rng(3).random(buffer.shape))
    with pytest.raises(ValueError, match="lazy batch"):
        results[3].segments[0].covariance()


def test_one_warning_covers_the_batch():
    with pytest.warns(depthcp.DependenceWarning, match="series 1 are") as caught:
        depthcp.detect_many([CUBE[0], CUBE[1].cumsum(axis=0)], method="kw_pelt")
    assert len(caught) == 1


def test_progress_goes_to_standard_error(capsys):
    depthcp.detect_many(CUBE, progress=True)
    assert "70/70" in capsys.readouterr().err
    depthcp.wbs(CUBE[0], progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    "make", [ThreadPoolExecutor, lambda count: ProcessPoolExecutor(count, get_context("spawn"))]
)
def test_executors(make):
    data = [*CUBE, "bad", *UNEVEN]
    expected = depthcp.detect_many(data, errors="collect")
    with make(2) as executor:
        assert depthcp.detect_many(data, executor=executor, errors="collect") == expected
        assert depthcp.detect_many(iter(data), executor=executor, errors="collect") == expected
        with pytest.raises(TypeError, match="series 70"):
            depthcp.detect_many(data, executor=executor)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_dask_cluster_loses_nothing_when_a_worker_is_killed(tmp_path):
    from dask.distributed import Client, LocalCluster

    mark = tmp_path / "killed"

    def depth(sample):
        if len(sample) == 299 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return -np.abs(sample).sum(axis=1)

    data = [*CUBE[:40], *UNEVEN, *CUBE[40:]]
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        with Client(cluster) as client:
            executor = client.get_executor()
            results = depthcp.detect_many(data, depth=depth, executor=executor)
            assert depthcp.detect_many(CUBE, executor=executor) == depthcp.detect_many(CUBE)
        assert mark.exists()
    assert results == depthcp.detect_many(data, depth=depth)


class Failing(ThreadPoolExecutor):
    """Raises `error` in place of the tasks with these `numbers`."""

    def __init__(self, error, numbers):
        super().__init__(1)
        self.error = error
        self.numbers = numbers
        self.calls = 0

    def fail(self):
        raise self.error

    def submit(self, *task):
        self.calls += 1
        return super().submit(*((self.fail,) if self.calls in self.numbers else task))


# Dask takes a lost result apart as if it were an error, so what it raises depends on that result.
@pytest.mark.parametrize("error", [TypeError, ValueError, AttributeError])
def test_a_chunk_whose_result_the_executor_loses_is_sent_again(error):
    with Failing(error, [2]) as executor:
        assert depthcp.detect_many(CUBE, executor=executor) == depthcp.detect_many(CUBE)


def test_an_executor_that_keeps_failing_ends_the_batch():
    executor = Failing(OSError("no workers"), range(2, 1000))
    with executor, pytest.raises(OSError, match="no workers"):
        depthcp.detect_many(CUBE, executor=executor, errors="collect")


def test_a_long_frame_whose_series_fail_alone():
    frame = pd.DataFrame({"key": np.repeat(["a", "b"], 120), "x": CUBE[:2, :, 0].ravel()})
    expected = depthcp.detect(frame[["x"]][:120])
    days = pd.date_range("2024", periods=120)
    disordered = frame.set_axis(days.append(days[::-1]))
    wordy = frame.assign(x=frame["x"].astype(object).mask(frame.index == 200, "off"))
    for own in (disordered, wordy):
        batch = depthcp.detect_many(own, by="key", errors="collect")
        assert list(batch.errors) == ["b"]
        assert batch["a"].change_points.tolist() == expected.change_points.tolist()
    with pytest.raises(TypeError, match="Collect it first"):
        depthcp.detect_many(pl.from_pandas(frame).lazy(), by="key")
    with pytest.raises(TypeError, match="needs one long frame"):
        depthcp.detect_many(CUBE, by="key")
    with pytest.raises(ValueError, match="no column but 'key'"):
        depthcp.detect_many(frame[["key"]], by="key")
