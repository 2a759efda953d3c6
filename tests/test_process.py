"""Being a good guest: interrupts, forks, threads and limits."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest

import depthcp
from depthcp import _core
from depthcp.simulate import series

DATA = series(3000, 3, variances=[1, 4]).data
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, signals or /proc")

# Each would run for minutes. benches/speed/test_process.py measures how soon they stop.
LONG_CALLS = {
    "spatial": lambda x: depthcp.kw_pelt(x),
    "one thread": lambda x: depthcp.depth_values(x, threads=1),
    "halfspace": lambda x: depthcp.kw_pelt(x[:5000], depthcp.Halfspace(10**7)),
    "wbs": lambda x: depthcp.wbs(x[:5000], "mcd", intervals=20_000),
    "permutations": lambda x: depthcp.single_change(
        x[:100], test="permutation", permutations=10**9
    ),
    "batch": lambda x: depthcp.detect_many([x[:50_000]] * 200, method="kw_pelt"),
}


@linux
@pytest.mark.parametrize("call", LONG_CALLS)
def test_ctrl_c_stops_a_call_and_the_library_goes_on(call):
    data, expected = series(600_000, 3).data, depthcp.detect(DATA)
    # A background job starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            LONG_CALLS[call](data)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert depthcp.detect(DATA) == expected


@linux
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_after_first_use_works():
    expected = depthcp.detect(DATA)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(depthcp.detect, [DATA] * 3).get(120) == [expected] * 3


@pytest.mark.parametrize("path", _core.SIMD[1:])
def test_slower_vector_instructions_find_the_same_changes(path):
    def answers():
        found = [
            method(DATA).change_points.tolist() for method in (depthcp.detect, depthcp.kw_pelt)
        ]
        return found, depthcp.depth_values(DATA)

    changes, depths = answers()
    _core.limit_simd(path)
    try:
        slower_changes, slower_depths = answers()
    finally:
        _core.limit_simd(_core.SIMD[0])
    assert slower_changes == changes
    np.testing.assert_allclose(slower_depths, depths, atol=1e-12)


def test_vector_instructions_that_the_processor_lacks_are_refused():
    with pytest.raises(ValueError, match='no path "mmx"'):
        _core.limit_simd("mmx")


def test_joblib():
    results = joblib.Parallel(2)(joblib.delayed(depthcp.detect)(DATA) for _ in range(3))
    assert results == [depthcp.detect(DATA)] * 3


def test_many_python_threads():
    with ThreadPoolExecutor(16) as executor:
        results = list(executor.map(depthcp.detect, [DATA] * 48))
    assert results == [depthcp.detect(DATA)] * 48


@linux
@pytest.mark.parametrize(("variable", "threads", "expected"), [("3", None, 3), ("3", 5, 5)])
def test_the_number_of_threads_is_honoured(variable, threads, expected):
    code = f"""
import os, depthcp
data = depthcp.simulate.series(5000, 3).data
before = len(os.listdir("/proc/self/task"))
depthcp.kw_pelt(data, threads={threads})
print(len(os.listdir("/proc/self/task")) - before)
"""
    environment = os.environ | {"RAYON_NUM_THREADS": variable}
    assert int(subprocess.check_output([sys.executable, "-c", code], env=environment)) == expected


LONG = np.broadcast_to(1.0, (10**7, 5))


@pytest.mark.parametrize(
    ("call", "way_out"),
    [
        (lambda: depthcp.kw_pelt(LONG), "reference_size"),
        (lambda: depthcp.depth_values(LONG), "reference_size"),
        (lambda: depthcp.detect(LONG[:, :2], "halfspace"), "reference_size"),
        (lambda: depthcp.wbs(DATA, intervals=10**9), "The default"),
        (lambda: depthcp.wbs(DATA, "halfspace", intervals=10**6), "fewer intervals"),
        (lambda: depthcp.single_change(DATA, test="permutation", permutations=10**11), "fewer"),
        (lambda: depthcp.kw_pelt(LONG[:, 0], n_changes=10**5), "penalty"),
        (lambda: depthcp.detect(np.ones((100, 5000)), correlation=True), "fewer columns"),
        (lambda: depthcp.kw_pelt(np.ones((10, 5000)), "mcd"), '"spatial"'),
    ],
)
def test_a_request_past_the_limits_names_a_cheaper_one(call, way_out):
    with pytest.raises(ValueError, match=way_out):
        call()


def test_ctrl_c_while_the_core_first_meets_numpy_is_no_panic():
    # rust-numpy runs this Python class to learn NumPy's version, so a signal can be raised in it.
    code = """
import numpy.lib
def interrupt(version):
    raise KeyboardInterrupt
usual, numpy.lib.NumpyVersion = numpy.lib.NumpyVersion, interrupt
data = numpy.random.default_rng(0).normal(size=(100, 2))
import depthcp
try:
    depthcp.depth_values(data)
except KeyboardInterrupt:
    numpy.lib.NumpyVersion = usual
    print(len(depthcp.depth_values(data)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "100\n"


def test_the_module_asks_for_the_gil():
    """Only a free-threaded Python, which cannot load this build, would show it at run time."""
    source = Path(__file__).parents[1] / "rust" / "bindings" / "src" / "lib.rs"
    assert "#[pymodule(gil_used = true)]" in source.read_text(encoding="utf-8")
