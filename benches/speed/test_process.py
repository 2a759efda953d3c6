"""Memory, start-up and the delay after Ctrl-C, each in a process of its own."""

import subprocess
import sys

import numpy as np
import pytest

from depthcp.simulate import series

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, sends signals")

PEAK = """
import numpy as np, depthcp
def megabytes(name):
    return int(open("/proc/self/status").read().split(name)[1].split()[0]) * 1024 / 1e6
before = megabytes("VmRSS:")
depthcp.{method}(np.load({path!r}))
print(megabytes("VmHWM:") - before)
"""
INTERRUPT = """
import os, signal, threading, time, numpy as np, depthcp
signal.signal(signal.SIGINT, signal.default_int_handler)
x, delays = np.random.default_rng(0).normal(size=({n_rows}, 5)), []
for after in {moments}:
    timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    start = time.perf_counter()
    timer.start()
    try:
        depthcp.{call}
        timer.cancel()
    except KeyboardInterrupt:
        delays.append(time.perf_counter() - start - after)
print(max(delays))
"""


def python(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


@pytest.mark.parametrize(
    ("method", "n_rows", "n_changes", "limit"),
    [
        ("kw_pelt", 50_000, 2, 100),
        ("wbs", 20_000, 2, 500),
        *(("detect", n, k, np.inf) for n in (10**5, 10**6, 10**7) for k in (0, 100)),
    ],
)
def test_memory(report, tmp_path, method, n_rows, n_changes, limit):
    path = tmp_path / "data.npy"
    np.save(path, series(n_rows, 5, variances=np.resize([1, 4], n_changes + 1)).data)
    peak = float(python(PEAK.format(method=method, path=str(path))))
    path.unlink()
    work = f"peak MB above the interpreter, `{method}`, N = {n_rows:,}, {n_changes} changes"
    report.figure(work, f"input of {40e-6 * n_rows:g} MB included", peak, high=limit)


def test_import(race, report):
    ours, numpy = race(
        lambda: python("from depthcp import detect"), lambda: python("import numpy"), budget=8
    )
    report.ratio("importing `detect` / `import numpy`, whole process", ours, numpy)


@pytest.mark.parametrize(
    ("call", "n_rows", "last"),
    [
        ("kw_pelt(x)", 500_000, 1),
        ('wbs(x, "mcd")', 20_000, 1),
        ("detect_many([x] * 1000)", 20_000, 1),
        ("detect(x)", 10**7, 7),
    ],
)
def test_interrupt(report, call, n_rows, last):
    moments = np.linspace(0.1, last, 2 + last).tolist()
    delay = float(python(INTERRUPT.format(call=call, n_rows=n_rows, moments=moments)))
    work = f"longest wait in seconds after Ctrl-C, `{call}`, N = {n_rows:,}"
    report.figure(work, f"{len(moments)} moments", delay, high=0.5)
